"""What a result's cost covers, which differs from one problem to the next."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .words import counted, horizon, listed, spaced

if TYPE_CHECKING:
    from ..result import Result

_KINDS = {
    "generation": "running the power plants",
    "switching": "starts and stops",
    "building": "building",
    "wells": "gas from the wells",
    "power_shedding": "the penalty for shed power",
    "gas_shedding": "the penalty for shed gas",
    "curtailment": "the penalty for curtailment",
    "carbon": "the CO₂ price",
    "backup_fuel": "second fuels",
    "reserves": "power reserves",
    "reserve_shortfall": "the penalty for missing reserves",
    "discharge": "discharging the stores",
    "transfer": "using the DC links",
    "storage": "gas storage",
    "compression": "running the compressors",
    "gas_sales": "gas sold to bidders",
    "firm_gas": "firm gas under contract",
    "gas_reserves": "gas reserves under contract",
    "p2g_sales": "gas sold by power-to-gas plants",
    "p2g_deviation": "changes in power-to-gas output",
    "regulation": "moving units off their plan",
    "gas": "gas bought",
    "called_gas": "reserve gas called or returned",
    "supply_reserves": "reserves of wells and gas loads",
    "unmet_contracts": "the penalty for unmet gas contracts",
    "imbalance": "the penalty for gas imbalances",
    "gas_purchases": "gas bought from the gas market",
    "power_purchases": "power bought for power-to-gas plants",
    "worst_case_allowance": "an allowance for outcomes that were not tried",
}


@dataclass(frozen=True)
class Scope:
    """Two costs measure the same thing only if their scopes have the same `covers`."""

    covers: str  # completes "The cost covers …"
    short: str
    caveat: str = ""
    counts_wells: bool = True
    weighted: bool = False  # whether `covers` says itself for how long


def kind_in_words(kind: str) -> str:
    if kind.startswith("real_time_"):
        return f"{kind_in_words(kind.removeprefix('real_time_'))} in real time"
    return _KINDS.get(kind) or spaced(kind)


def problem_of(result: Result) -> dict[str, Any]:
    problem: dict[str, Any] = result._summary["study"]["problem"]
    return problem


def problem_in_words(result: Result) -> str:
    name = problem_of(result)["name"]
    power, gas = (bool(result.case.table(nodes)) for nodes in ("buses", "gas_nodes"))
    flow = f"optimal {'power-gas' if power and gas else 'gas' if gas else 'power'} flow"
    return {"opgf": flow, "market": "markets"}.get(name) or spaced(name)


def windows_of(result: Result) -> list[dict[str, Any]]:
    """Those of a rolling horizon."""
    rolled = result._summary["study"].get("rolling") and result._summary.get("rolling")
    return list(rolled.get("windows", ())) if rolled else []


def day_weights(result: Result) -> list[float]:
    """How many times the cost of each equal part of the horizon counts."""
    problem = problem_of(result)
    if problem["name"] != "expansion":
        return [1.0]
    given = problem.get("operation_weight"), result.case.settings.operation_weight, 1.0
    weight = next(weight for weight in given if weight is not None)
    return [weight * own for own in problem.get("day_weights", [1.0])]


def is_expectation(result: Result) -> bool:
    """Whether real time counts as an average over scenarios, and not as its one worst case."""
    return any("probability" in one for one in result._summary.get("scenarios") or [])


def scope_of(result: Result) -> Scope:
    problem = problem_of(result)
    power, gas = (bool(result.case.table(nodes)) for nodes in ("buses", "gas_nodes"))
    system = "both networks" if power and gas else "the gas network" if gas else "the power system"
    if problem["name"] in ("opgf", "unit_commitment"):
        return Scope(f"running {system}", system)
    if problem["name"] in ("robust_dispatch", "resilience"):
        return _of_the_power_operator(result, gas)
    if problem["name"] == "expansion":
        return _of_an_expansion(result, system)
    if problem["name"] == "market":
        return _of_markets(result, system)
    return Scope(f"whatever the problem '{problem['name']}' counts", "as its problem counts it")


def _of_an_expansion(result: Result, system: str) -> Scope:
    weights = day_weights(result)
    if not any(weights):
        caveat = "Operation is not counted, so the schedule shows only that the design can be run."
        return Scope("building alone", "building only", caveat, counts_wells=False, weighted=True)
    case, times = result.case, listed(f"{weight:,.6g}" for weight in weights)
    counts = f"for {horizon(case)}" + f", counted {times} times" * (weights != [1])
    if len(weights) > 1:
        each = counted(len(case.periods) // len(weights) * case.settings.period_hours, "hour")
        counts = f"on {len(weights)} days of {each}, counted {times} times"
    caveat = "Amounts other than costs count each period once." * (set(weights) != {1})
    covers = f"building, and running {system} {counts}"
    return Scope(covers, "building and running", caveat, weighted=True)


def _real_time(result: Result) -> str:
    if is_expectation(result):
        return "its average adjustment in real time, at the least favourable odds allowed"
    found = " found" * (result._summary.get("worst_case") == "searched")
    return f"its adjustment in the worst case{found}"


def _of_the_power_operator(result: Result, gas: bool) -> Scope:
    free = problem_of(result).get("contracts") == "none" and gas
    covers = f"the power operator's day-ahead plan and {_real_time(result)}"
    caveat = (
        "It leaves out the wells, and so the gas of all other customers. An optimal flow counts "
        "those, so the difference from its cost is no saving."
    )
    return Scope(
        covers + ", where changing the burn of gas is free" * free,
        "power operator only" if gas else "plan and real time",
        caveat * gas,
        counts_wells=False,
    )


def _of_markets(result: Result, system: str) -> Scope:
    problem = problem_of(result)
    clearing = problem.get("clearing")
    if clearing == "gas":
        covers = "the gas market alone, at given power prices and contracts"
        return Scope(covers, "gas market only", "It leaves out the power system.")
    later = "" if problem.get("deterministic") else f", and {_real_time(result)}"
    if clearing == "electricity":
        covers = f"the electricity market's day-ahead plan at given gas prices{later}"
        caveat = "It leaves out the wells, and so the gas of all other customers."
        return Scope(covers, "electricity market only", caveat)
    caveat = "What the two markets pay each other cancels out, and is not in it."
    return Scope(f"the day-ahead plan of {system}{later}", system, caveat * (clearing != "central"))
