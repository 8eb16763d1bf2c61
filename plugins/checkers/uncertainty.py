"""Checks that the stored scenarios belong to the set, and that the worst of them is charged."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from iegs_framework.arrays import Floats
from iegs_framework.plugin import Checker
from iegs_framework.verification import Evidence, Finding, Residual, outside

THREATENED = ("lines", "generators", "pipes", "compressors", "wells")


def _one(law: str, id: str, value: ArrayLike) -> Residual:
    return Residual(law, [id], np.array([[value]]))


def _of_scenarios(evidence: Evidence, key: str) -> Floats:
    return np.array([scenario[key] for scenario in evidence.summary["scenarios"]], float)


def _charged(evidence: Evidence, worst: float) -> Iterator[Residual]:
    """The weights are a distribution under which the scenarios cost `worst`."""
    weights, costs = _of_scenarios(evidence, "weight"), _of_scenarios(evidence, "cost")
    yield _one("worst_case", "weights", abs(weights.sum() - 1) - weights.clip(max=0).sum())
    yield _one(
        "worst_case", "cost", (weights @ costs - worst) / max(abs(evidence.summary["objective"]), 1)
    )


def _demand_and_wind(evidence: Evidence) -> Floats:
    """As periods by farms and loads: a scenario's own, or else the forecast."""
    case = evidence.case
    wind = evidence.given(
        "wind_farms.available_mw", case.over_time(case.table("wind_farms"), "capacity_mw")
    )
    return np.hstack(
        [wind, evidence.given("loads.demand_mw", case.over_time(case.table("loads"), "p_mw"))]
    )


class BoxChecker(Checker):
    checks = "uncertainty"
    name = "box"
    description = "Each scenario within the intervals and any budgets"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        case, options, farms = evidence.case, evidence.options, evidence.case.table("wind_farms")
        ids, expected = [*farms.ids, *case.table("loads").ids], _demand_and_wind(evidence)
        shares = [options["deviation"] or 0] * len(farms) + [options["load_deviation"]] * (
            len(ids) - len(farms)
        )
        limits = {
            "lower": expected - np.abs(expected) * shares,
            "upper": expected + np.abs(expected) * shares,
        }
        capacity = case.over_time(farms, "capacity_mw", "")
        for k, farm in enumerate(farms):
            limits["upper"][:, k] = np.minimum(
                limits["upper"][:, k], np.maximum(capacity[:, k], expected[:, k])
            )
            for end, limit in limits.items():
                if (
                    profile := options[end].get(farm.id)
                    if isinstance(options[end], dict)
                    else options[end]
                ):
                    limit[:, k] = capacity[:, k] * case["profiles"][profile].clip(lower=0)
        for scenario in evidence.summary["scenarios"]:
            realised = _demand_and_wind(evidence.scenario(scenario["name"]))
            yield Residual(
                "uncertainty_set",
                ids,
                outside(realised, limits["lower"], limits["upper"], floor=1.0),
            )
            moved = ~np.isclose(realised, expected, rtol=1e-9, atol=1e-9)
            for axis, budget in ((1, "per_period"), (0, "per_farm")):
                if options.get(budget) is not None:
                    yield _one(
                        "uncertainty_set",
                        budget,
                        max(moved.sum(axis=axis).max(initial=0) - options[budget], 0),
                    )
        yield from _charged(evidence, _of_scenarios(evidence, "cost").max())


class BudgetChecker(BoxChecker):
    name = "budget"


class OutagesChecker(Checker):
    checks = "uncertainty"
    name = "line_outages"
    description = "The attack and defence budgets, and that only undefended candidates are out"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        options, case = evidence.options, evidence.case
        tables = [name for name in THREATENED if evidence.has(f"{name}.defended")]
        for scenario in evidence.summary["scenarios"]:
            real, spent = evidence.scenario(scenario["name"]), {"attack": 0.0, "defend": 0.0}
            for name in tables:
                table, chosen = case.table(name), options[name]
                candidate = np.isin(table.ids, chosen) if isinstance(chosen, list) else chosen
                defended, attacked = (
                    evidence.values(f"{name}.defended"),
                    real.values(f"{name}.attacked"),
                )
                for marks in (defended, attacked):
                    yield Residual(
                        "uncertainty_set", table.ids, marks - (marks[0] > 0.5) * candidate
                    )
                out = attacked * (1 - defended)
                yield Residual(
                    "uncertainty_set", table.ids, real.values(f"{name}.available") - (1 - out)
                )
                spent["attack"] += attacked[0] @ table["attack_cost"]
                spent["defend"] += defended[0] @ table["defence_cost"]
            yield from (
                _one(
                    "uncertainty_set",
                    key,
                    max(used - options[key], 0) / (options[key] or used or 1),
                )
                for key, used in spent.items()
            )
        yield from _charged(evidence, _of_scenarios(evidence, "cost").max())


class LinfChecker(Checker):
    checks = "uncertainty"
    name = "linf"
    description = "The weights within the radius, and no distribution within it costs more"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        nominal, weights = _of_scenarios(evidence, "probability"), _of_scenarios(evidence, "weight")
        radius = (
            evidence.summary["radius"]
            if evidence.options["radius"] is None
            else evidence.options["radius"]
        )
        beyond = self.distance(evidence, weights, nominal) - radius
        yield _one("uncertainty_set", "radius", max(beyond, 0) / max(radius, 1))
        yield from _charged(
            evidence, self.worst(evidence, _of_scenarios(evidence, "cost"), nominal, radius)
        )

    def distance(self, evidence: Evidence, weights: Floats, nominal: Floats) -> float:
        return float(np.abs(weights - nominal).max())

    def worst(self, evidence: Evidence, costs: Floats, nominal: Floats, radius: float) -> float:
        """Every probability as low as it may be, and the rest given to the costliest first."""
        weights = (nominal - radius).clip(min=0)
        for k in np.argsort(-costs):
            weights[k] = min(nominal[k] + radius, weights[k] + 1 - weights.sum())
        return float(weights @ costs)


class L1Checker(LinfChecker):
    name = "l1"

    def distance(self, evidence: Evidence, weights: Floats, nominal: Floats) -> float:
        return float(np.abs(weights - nominal).sum())

    def worst(self, evidence: Evidence, costs: Floats, nominal: Floats, radius: float) -> float:
        """Half the radius moves from the cheapest scenarios to the costliest."""
        order = np.argsort(costs)
        taken = np.diff(np.minimum(np.cumsum(nominal[order]), radius / 2), prepend=0)
        return float(nominal @ costs + taken @ (costs.max() - costs[order]))


class WassersteinChecker(LinfChecker):
    name = "wasserstein"

    def distance(self, evidence: Evidence, weights: Floats, nominal: Floats) -> float:
        from scipy.optimize import linprog

        count = len(nominal)
        if not np.isfinite(_apart(evidence)).all():
            return np.inf
        sums = np.vstack(
            [np.kron(np.eye(count), np.ones(count)), np.kron(np.ones(count), np.eye(count))]
        )
        plan = linprog(
            _apart(evidence).ravel(), A_eq=sums[:-1], b_eq=np.append(nominal, weights)[:-1]
        )
        return float(plan.fun) if plan.success else np.inf

    def worst(self, evidence: Evidence, costs: Floats, nominal: Floats, radius: float) -> float:
        """By duality, the least over λ ≥ 0 of λ·radius + Σ p_i·max_j (cost_j − λ·distance_ij)."""
        apart = _apart(evidence)

        def bound(price: float) -> float:
            return float(price * radius + nominal @ (costs - price * apart).max(axis=1))

        low, high = 0.0, np.ptp(costs) / apart[apart > 0].min(initial=np.inf)
        for _ in range(200):
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = (low, right) if bound(left) <= bound(right) else (left, high)
        return bound(low)


def _apart(evidence: Evidence) -> Floats:
    """The MWh between each two scenarios."""
    realised = [
        _demand_and_wind(evidence.scenario(s["name"])) for s in evidence.summary["scenarios"]
    ]
    hours = evidence.case.settings.period_hours
    return np.array([[hours * np.abs(a - b).sum() for b in realised] for a in realised])
