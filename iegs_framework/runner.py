"""Running a study: solve, verify, and say no more than was proven."""

from __future__ import annotations

import math
import platform
from collections.abc import Callable
from dataclasses import asdict
from importlib import metadata
from typing import TYPE_CHECKING, Any

import numpy as np

from .case import Case
from .case.schema import SCHEMA
from .executors import executor_for
from .limits import relative_gap
from .quantity import Quantity, table_of
from .result import Result
from .result.folder import FORMAT
from .result.status import status_of
from .solving import Answer, Clock, Context, Job, Progress
from .verification.verify import TOLERANCE, verify

if TYPE_CHECKING:
    from .study import Study


def run(study: Study, listener: Callable[[Progress], None] | None) -> Result:
    clock = Clock(study.limits.time_s)
    with executor_for(study.workers) as executor, clock.catching_ctrl_c():
        context = Context(
            study.registry,
            study.limits,
            study.solver,
            _listener=listener,
            clock=clock,
            executor=executor,
        )
        job = Job.of(study, context)
        context.report("building the model")
        answer = study.problem.solve(job)
    if clock.expired:
        context.note("interrupted" if clock.interrupted else "stopped at the time limit")
    quantities = {
        name: _with_every_id(name, quantity, study.case)
        for name, quantity in answer.quantities.items()
    }
    summary = {
        "format": FORMAT,
        **_verdict(study, job, answer, quantities),
        **answer.details,
        "user_costs": sorted(job.user_costs),
        "shortfalls": list(answer.shortfalls),
        "notes": [*context._notes, *study.case.notes, *study.registry.failures],
        "seconds": clock.elapsed,
        "method": study.method.name,
        "algorithm": ", ".join(context._algorithms) or None,
        "solvers": context._solver_calls,
        "steps": [asdict(step) for step in context._history],
        "study": {"case": "case", **study.as_dict()},
        "extensions": [getattr(extend, "__name__", repr(extend)) for extend in study.extend],
        "versions": _versions(study, context),
    }
    return Result(summary, study.case, quantities, study.registry)


def _verdict(
    study: Study, job: Job, answer: Answer, quantities: dict[str, Quantity]
) -> dict[str, Any]:
    bound = answer.bound if math.isfinite(answer.bound) and not answer.infeasible else None
    objective = gap = None
    if not quantities:
        status = "infeasible" if answer.infeasible else "no_solution"
        physics: dict[str, Any] = {"ok": False, "tolerance": TOLERANCE, "laws": {}}
    else:
        objective = float(sum(answer.costs.values()))
        claims = {"objective": objective, "costs": answer.costs, "user_costs": job.user_costs}
        claims |= {"study": study.as_dict(), **answer.details}
        checked = verify(study.case, quantities, claims, study.registry)
        # A gap means something only between a bound and the true cost of a schedule that can run.
        if checked.ok and bound is not None and answer.details.get("worst_case") != "searched":
            if relative_gap(objective, bound) < -TOLERANCE:
                job.context.note(f"the bound {bound:.9g} is above a verified cost, and is dropped")
                bound = None
            else:
                bound = min(bound, objective)
                gap = relative_gap(objective, bound)
        status, physics = status_of(checked.ok, gap, study.limits.gap), checked.as_dict()
        status = answer.status if answer.status and checked.ok else status
    return {
        "status": status,
        "objective": objective,
        "lower_bound": bound,
        "gap": gap,
        "costs": answer.costs,
        "physics": physics,
    }


def _with_every_id(name: str, quantity: Quantity, case: Case) -> Quantity:
    """Add the elements that take no part: nothing flows in them, and such nodes have no state."""
    table = table_of(name)
    if table not in SCHEMA or quantity.ids != case.table(table).ids:
        return quantity
    everything = case.table(table, everything=True)
    idle = np.nan if table in ("buses", "gas_nodes") else 0.0
    values = np.full((len(case.periods), len(everything)), idle)
    values[:, everything.positions(quantity.ids)] = quantity.values
    return Quantity(everything.ids, values)


def _versions(study: Study, context: Context) -> dict[str, str]:
    solvers: dict[str, Any] = study.registry.entries("solver")
    libraries = [solvers[name].plugin.library for name in context._solver_calls if name in solvers]
    versions = {"python": platform.python_version()}
    for package in ("iegs-framework", "pyomo", "numpy", "scipy", *libraries):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    for plugin in (study.problem, study.gas, study.power, study.method):
        if entry := study.registry.entries(plugin.kind).get(plugin.name):
            package, _, version = entry.origin.partition(" ")
            versions.setdefault(package, version or "unknown")
    return versions
