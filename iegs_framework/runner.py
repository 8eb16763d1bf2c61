"""Running a study: solve, verify, and say no more than was proven."""

from __future__ import annotations

import math
import platform
from collections.abc import Callable, Collection
from dataclasses import asdict
from importlib import metadata
from typing import TYPE_CHECKING, Any

import numpy as np

from .case import Case
from .case.candidates import in_words
from .executors import executor_for
from .limits import relative_gap
from .modelling.attaching import recording_components
from .modelling.collector import collecting_rarely
from .quantity import Quantity, table_of
from .result import Result
from .result.folder import FORMAT
from .result.status import RULES, status_of
from .solving import Answer, Clock, Context, Job, Progress
from .verification.verify import TOLERANCE, Verification, verify

if TYPE_CHECKING:
    from .registry import Plugin
    from .study import Study


def run(
    study: Study,
    listener: Callable[[Progress], None] | None,
    job_of: Callable[[Study, Context], Job] = Job.of,
    solve: Callable[[Job, set[str]], Answer] | None = None,
) -> Result:
    """`solve` stands in for the problem's own. It also gets the components built so far."""
    clock = Clock(study.limits.time_s)
    with executor_for(study.workers) as executor, clock.catching_ctrl_c(), collecting_rarely():
        context = Context(
            study.registry,
            study.limits,
            study.solver,
            _listener=listener,
            clock=clock,
            executor=executor,
        )
        job = job_of(study, context)
        with recording_components() as components:
            if solve is None:
                context.report("building the model")
            answer = solve(job, components) if solve else study.problem.solve(job)
    if clock.expired:
        context.note("interrupted" if clock.interrupted else "stopped at the time limit")
    if (candidates := study.case._candidates) and study.problem.name != "expansion":
        context.note(
            f"candidates are left unbuilt ({in_words(candidates)}); the problem expansion chooses "
            "among them"
        )
    case = study.case._as_built(answer.details)
    quantities = {
        name: _with_every_id(name, quantity, case) for name, quantity in answer.quantities.items()
    }
    verdict = _verdict(study, job, answer, quantities, sorted(components))
    log = context.log
    summary = {
        "format": FORMAT,
        **verdict,
        **{key: value for key, value in answer.details.items() if key not in verdict},
        **(
            {"candidates": {name: [*ids] for name, ids in candidates.items()}} if candidates else {}
        ),
        "user_costs": sorted(job.user_costs),
        "components": sorted(components),
        "shortfalls": list(answer.shortfalls),
        "notes": [*log.notes, *executor.notes, *study.case.notes, *study.registry.failures],
        "seconds": clock.elapsed,
        "method": study.method.name,
        "algorithm": ", ".join(log.algorithms) or None,
        "solvers": log.solver_calls,
        "steps": [asdict(step) for step in log.steps],
        "study": {"case": "case", **study.as_dict()},
        "extensions": _extensions(study),
        "versions": _versions(study, log.solver_calls),
    }
    return Result(summary, study.case, quantities, study.registry)


def _verdict(
    study: Study, job: Job, answer: Answer, quantities: dict[str, Quantity], components: list[str]
) -> dict[str, Any]:
    bound = answer.bound if math.isfinite(answer.bound) and not answer.infeasible else None
    objective = gap = None
    claims = {key: answer.details[key] for key in ("worst_case",) if key in answer.details}
    if not quantities:
        status = "infeasible" if answer.infeasible else "no_solution"
        physics: dict[str, Any] = {"ok": False, "tolerance": TOLERANCE, "laws": {}}
    else:
        objective = float(sum(answer.costs.values()))
        stated = statement(study, job, answer, components)
        checked = verify(study.case, quantities, stated, study.registry)
        if not checked.ok and study.rolling and "rolling" in answer.details:
            job.context.note(_where_it_fails(study, answer.details["rolling"]["windows"], checked))
        worst_case = claims.get("worst_case")
        beyond = bound is not None and relative_gap(objective, bound) < -TOLERANCE
        if checked.ok and worst_case == "envelope" and beyond:
            job.context.note("the bound shows that some outcome costs more than any found")
            worst_case = claims["worst_case"] = "searched"
        elif checked.ok and worst_case == "searched":
            job.context.note(_how_far(answer.details.get("search")))
        elif worst_case and not checked.ok:
            claims["worst_case"] = "searched"
        # A gap means something only between a bound and the true cost of a schedule that can run.
        if checked.ok and bound is not None and worst_case != "searched":
            if beyond:
                job.context.note(
                    f"error: the bound {bound:.9g} is above a verified cost, so a solver or a "
                    "model is at fault; no bound is claimed"
                )
                bound = None
            else:
                bound = min(bound, objective)  # They differ by rounding at most.
                gap = relative_gap(objective, bound)
        status = status_of(checked.ok, gap, study.limits.gap, worst_case)
        status, physics = (
            answer.status if answer.status and checked.ok else status,
            checked.as_dict(),
        )
    return {
        "status": status,
        "objective": objective,
        "lower_bound": bound,
        "gap": gap,
        "costs": answer.costs,
        "physics": physics,
        **claims,
        "rules": RULES,
    }


def statement(
    study: Study, job: Job, answer: Answer, components: Collection[str]
) -> dict[str, Any]:
    """As much of the summary as the checkers are given."""
    objective = float(sum(answer.costs.values()))
    stated = {"objective": objective, "costs": answer.costs, "user_costs": job.user_costs}
    stated |= {"study": study.as_dict(), "extensions": _extensions(study), **answer.details}
    return stated | {"components": sorted(components)}


def _where_it_fails(study: Study, windows: list[dict[str, Any]], checked: Verification) -> str:
    """The note on windows that do not join into a schedule."""
    (law, worst), place = checked.worst, study.case.periods.index
    where = "over the horizon"
    if worst.period is not None:
        number = sum(place(window["first"]) <= place(worst.period) for window in windows)
        where = f"in window {number}"
    cause = "; a plugin may not carry its state from one window to the next"
    return f"the joined schedule fails {law} {where}{cause * (study.method.nature == 'exact')}"


def _extensions(study: Study) -> list[str]:
    return [getattr(extend, "__name__", repr(extend)) for extend in study.extend]


def _how_far(search: dict[str, Any] | None) -> str:
    """The note on a search for the worst case that proved nothing."""
    if search is None:
        return "the worst case is not proven, and a costlier one may exist"
    if not search["examined"] and not search["planned_for"]:
        return (
            "the worst case is not proven: no outcome but the forecast was ever examined, so "
            "the plan holds nothing in reserve for any other"
        )
    of_all = f" of {search['members']:,}" if search["members"] else ""
    return (
        f"the worst case is not proven: beside the forecast, the plan was made for "
        f"{search['planned_for']:,} outcome(s) and tried against {search['examined']:,}{of_all}"
    )


def _with_every_id(name: str, quantity: Quantity, case: Case) -> Quantity:
    """Add the elements that take no part: nothing flows in them, and such nodes have no state."""
    table = table_of(name)
    if table not in case._contents.tables or quantity.ids != case.table(table).ids:
        return quantity
    everything = case.table(table, everything=True)
    idle = np.nan if table in ("buses", "gas_nodes") else 0.0
    values = np.full((len(case.periods), len(everything)), idle)
    values[:, everything.positions(quantity.ids)] = quantity.values
    return Quantity(everything.ids, values)


def _versions(study: Study, used: Collection[str]) -> dict[str, str]:
    solvers: dict[str, Any] = study.registry.entries("solver")
    libraries = [solvers[name].plugin.library for name in used if name in solvers]
    versions = {"python": platform.python_version()}
    for package in ("iegs-framework", "pyomo", "numpy", "scipy", *libraries):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    chosen: list[Plugin | type[Plugin]] = [study.problem, study.gas, study.power, study.method]
    chosen += study.case._components
    for plugin in chosen:
        if entry := study.registry.entries(plugin.kind).get(plugin.name):
            package, _, version = entry.origin.partition(" ")
            versions.setdefault(package, version or "unknown")
    return versions
