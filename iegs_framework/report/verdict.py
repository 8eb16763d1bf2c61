"""How far an answer can be trusted. No sentence here may say more than its status guarantees."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .opening import Topic, sheds_load
from .schedule import schedules_of
from .scope import is_expectation, problem_of, windows_of
from .words import called, listed, money, percent, prose, sentence, spaced

if TYPE_CHECKING:
    from ..result import Result
    from ..verification import Verification

_TONES = {"optimal": "good", "equilibrium": "good", "feasible": "doubt", "not_converged": "doubt"}
_MODELS = {
    "dc": "DC power flow",
    "ac": "AC power flow",
    "branch_flow": "AC power flow",
    "dynamic": "gas flow with line pack",
    "steady": "steady gas flow",
}
_MARKETS = {
    "equilibrium": "The markets have settled: cleared again alone at these prices, neither found "
    "a noticeable gain. That does not make it the cheapest way to run both.",
    "not_converged": "The markets did not settle, so these prices are no equilibrium, and should "
    "not be relied on.",
}
_LAWS = {"weymouth": "the pipe law", "loop_drops": "the pressure drops around a loop"}
_ENDINGS = {
    "interrupted": "The run was interrupted.",
    "stopped at the time limit": "The run stopped at its time limit.",
}
MOST_SHORTFALLS = 3


@dataclass(frozen=True)
class Audit:
    """The verification done afresh, as a folder may have been edited since it was solved."""

    verification: Verification
    caveat: str = ""
    warning: str = ""
    repeated: bool = True

    @classmethod
    def of(cls, result: Result) -> Audit:
        if result.objective is None:
            return cls(result.physics)
        try:
            fresh = result.verify()
        except InputError as error:
            caveat = f"The stored verification could not be repeated: {error}"
            return cls(result.physics, caveat, repeated=False)
        if result.physics.ok and not fresh.ok:
            failures = "; ".join(fresh.failures)
            return cls(
                fresh, warning=f"The tables no longer bear out the stored status: {failures}."
            )
        return cls(fresh)


def tone_of(result: Result, audit: Audit) -> str:
    tone = "bad" if audit.warning else _TONES.get(result.status, "bad")
    unproven = result._summary.get("worst_case") in ("envelope", "searched")
    return "doubt" if tone == "good" and (unproven or audit.caveat) else tone


def no_answer(result: Result) -> Topic:
    summary = result._summary
    lead = (
        "It is proven that no schedule meets every limit."
        if result.status == "infeasible"
        else "No schedule was found, which does not prove that there is none."
    )
    if result.status == "infeasible" and problem_of(result)["name"] == "expansion":
        lead = "It is proven that no allowed choice of candidates lets a schedule meet every limit."
    shortfalls = summary["shortfalls"][:MOST_SHORTFALLS]
    more = len(summary["shortfalls"]) - len(shortfalls)
    texts = [*map(_shortfall, shortfalls)] + [f"and {more} more, in the notes"] * bool(more)
    cause = f"One set of things that would have to give way: {'; '.join(texts)}." * bool(texts)
    bound = result.lower_bound
    least = "" if bound is None else f"None can cost less than {money(result.case, bound)}."
    named = [(one["name"].partition(".")[0], one["id"]) for one in shortfalls if one.get("id")]
    return Topic("No answer", prose(lead, _ending(result), cause, least), tuple(named))


def _shortfall(one: Mapping[str, Any]) -> str:
    """Its message begins with the name of a table, which a sentence has in the singular."""
    table, id, message = one["name"].partition(".")[0], one.get("id"), str(one["message"])
    rest = message.removeprefix(f"{table} {id} ")
    return message if rest == message else f"{called(table, str(id))} {rest}"


def trust(result: Result, audit: Audit) -> Topic:
    if audit.warning:
        text = "Do not rely on this page: its tables fail the checks that they once passed."
    elif not result.physics.ok:
        text = prose(
            "The schedule fails the check against the exact physics, and cannot be run as it is.",
            sentence(f"the largest fault is in {_law_in_words(law)}, at {worst.id}")
            if (law := result.physics.worst[0]) and (worst := result.physics.worst[1]).id
            else "",
            _ending(result),
        )
    else:
        parts = _checked(result, audit), _closeness(result), _worst_case(result), _ending(result)
        text = prose(*parts)
    return Topic("Trust", text)


def _law_in_words(law: str) -> str:
    name = law.removeprefix("real_time_")
    return (_LAWS.get(name) or spaced(name)) + " in real time" * (name != law)


def _checked(result: Result, audit: Audit) -> str:
    summary, tables = result._summary, {name.partition(".")[0] for name in result}
    used = [
        summary["study"][kind]["name"]
        for kind, nodes, own in (("power", "buses", "loads"), ("gas", "gas_nodes", "gas_nodes"))
        if own in tables and result.case.table(nodes)
    ]
    laws = listed(_MODELS.get(name, f"the model '{name}'") for name in used) or "its problem"
    did = "confirms" if audit.repeated else "confirmed, when it was solved,"
    own = summary["user_costs"] or summary.get("extensions")
    hours = result.case.settings.period_hours
    return prose(
        f"An independent check {did} that the schedule keeps its limits and the laws of {laws}.",
        f"It works in steps of {hours:g} h, within which pressures may swing further."
        * ("dynamic" in used and hours >= 1),
        "Constraints and costs that the user added are not checked." * bool(own),
    )


def _closeness(result: Result) -> str:
    if result.status in _MARKETS:
        return _MARKETS[result.status]
    gap, bound, cost = result.gap, result.lower_bound, result.objective
    if (count := len(windows_of(result))) > 1:
        return (
            f"It was solved in {count:,} windows, none of which saw the whole horizon, so a "
            "cheaper schedule may exist, by an amount that is not known."
        )
    if gap is None or bound is None or cost is None:
        return "It is not known how much cheaper another answer could be."
    other = "design" if problem_of(result)["name"] == "expansion" else "schedule"
    if result.status == "optimal" and gap < 1e-4:
        return f"No {other} is cheaper by more than {percent(1e-4)}."
    room = f"{money(result.case, cost - bound)} ({percent(gap)})"
    if result.status == "optimal":
        return f"No {other} is cheaper by more than {room}."
    return f"A cheaper {other} may exist, but by no more than {room}."


def _worst_case(result: Result) -> str:
    summary = result._summary
    claim, of_market = summary.get("worst_case"), "reserve_uses" in summary
    if claim == "searched":
        return "The worst case is only the worst that a search found: a costlier one may exist."
    if claim == "envelope":
        return (
            "That the pipes can deliver the gas was tested for the burns that looked hardest, but "
            "is not proven for all."
        )
    if claim != "proven":
        return ""
    if of_market:
        return "It is proven that the pipes can deliver any use of the gas reserves."
    proven = "every outcome that the plan is made for can be met within this cost"
    if is_expectation(result):
        proven = "every scenario can be met, though one may cost more than this"
    sheds = any(sheds_load(one) for one in schedules_of(result)[1:])
    return f"It is proven that {proven}." + " Meeting one may mean shedding load." * sheds


def _ending(result: Result) -> str:
    return prose(*(text for note, text in _ENDINGS.items() if note in result._summary["notes"]))
