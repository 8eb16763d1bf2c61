"""The thesis's main comparisons, on our reconstructions of its small systems."""

from iegs_framework import Case, Study

DAY = Case.read("pjm5_gas7")
EVENING = DAY.replace(profiles=DAY["profiles"].loc[17:20])
# Gas that is called or returned has the firm price. In real time it can be traded at a loss.
PRICED = EVENING.with_values(
    "gas_contracts",
    called_per_kg=0.24,
    returned_per_kg=0.24,
    realtime_up_per_kg=0.48,
    realtime_down_per_kg=0.12,
)
WIND = {"name": "budget", "deviation": 0.3, "per_farm": 2}


def compare(title, study, variants):
    """Print each variant's cost against that of the study itself."""
    print(f"\n{title}")
    results = {label: study.replace(changes).run() for label, changes in variants.items()}
    first = next(iter(results.values())).objective
    for label, result in results.items():
        if result.objective is None:
            print(f"  {label:<34}{result.status}")
            continue
        error = result.physics.worst[1].size
        change = result.objective / first - 1
        cost = f"{result.objective:>13,.0f}{change:>+9.2%}"
        print(f"  {label:<34}{result.status:<14}{cost}   physics error {error:.0e}")
    return results


def methods(*names):
    quick = {"pla": {"branching_s": 3}, "misocp": {"branching_s": 3}}
    return {name: {"method": {"name": name, **quick.get(name, {})}} for name in names}


def without_contracts(title, study):
    """Plan as if the burn could change for free, and then pay for each change in real time."""
    careless = study.replace({"problem.contracts": "none"}).run()
    print(f"\n{title}\n{study.run().appraise(against=careless)}")


def on_random_distributions(title, plans, radii=(0.1, 0.4)):
    """Print each plan's mean and largest expected cost, on the same draws."""
    print(f"\n{title}")
    for radius in radii:
        for label, plan in plans.items():
            cost = plan.evaluate(distributions=100, radius=radius)["cost"]
            print(f"  within {radius}: {label:<26}mean {cost.mean():,.0f}   most {cost.max():,.0f}")


def main():
    compare("Line pack (chapter 3)", Study(case=DAY), {"dynamic": {}, "steady": {"gas": "steady"}})
    compare(
        "Methods on a transmission system (chapter 3)",
        Study(case=EVENING),
        methods("auto", "pla", "misocp", "gfc", "s_misocp"),
    )
    feeder = Study(case="feeder13_gas8", power="branch_flow")
    compare(
        "Methods on a feeder with reverse flow (chapter 3)",
        feeder,
        methods("auto", "misocp", "s_misocp"),
    )
    baselines = {
        "gas network and contracts": {},
        "no contracts": {"problem.contracts": "none"},
        "no gas network": {"problem.gas_network": False},
    }
    attack = {"name": "line_outages", "defend": 1, "attack": 2}
    resilience = Study(case=EVENING, problem="resilience", uncertainty=attack)
    compare(
        "Resilience (chapter 4)", resilience, baselines | {"no trips": {"problem.trips": False}}
    )
    robust = Study(case=EVENING, problem="robust_dispatch", uncertainty=WIND)
    compare("Robust dispatch (chapter 5)", robust, baselines)
    priced = robust.replace(case=PRICED)
    without_contracts("No contracts, then real-time prices (chapter 5)", priced)
    errors = {"name": "linf", "errors": [-0.3, -0.15, 0, 0.15, 0.3]}
    radii = {"stochastic": 0, "distributionally robust": 0.1, "robust": 1}
    plans = compare(
        "Ambiguity (chapter 5)",
        priced,
        {label: {"uncertainty": errors | {"radius": r}} for label, r in radii.items()},
    )
    on_random_distributions("Random distributions (chapter 5)", plans)
    clearings = {
        "two markets": {},
        "one operator": {"problem.clearing": "central"},
        "deterministic": {"problem.deterministic": True},
        "steady gas": {"gas": "steady"},
        "fixed directions": {"problem.fixed_directions": True},
    }
    compare(
        "Markets (chapter 6)", Study(case=EVENING, problem="market", uncertainty=WIND), clearings
    )


if __name__ == "__main__":
    main()
