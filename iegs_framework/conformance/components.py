"""Checks for components, on the small case that each brings."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from ..case import Case, Column
from ..case.candidates import may_hold_candidates
from ..errors import InputError
from ..result import Result
from ..solving.problem import Problem
from .joins import require_sound_joins
from .subject import ConformanceError, Subject, expect, make_case, require

NUDGE = 0.8


def known_case(subject: Subject, component: Any = None) -> Case:
    parts = (component or subject.plugin).known_answer()[0]
    return make_case(registry=subject.registry, **parts)


def check_known_answer(subject: Subject) -> None:
    component, case = subject.plugin, known_case(subject)
    result = subject.solve(case, gas="steady")
    require(component.name in result.summary["components"], "its known case holds no data for it")
    expect("the objective", result.objective, component.known_answer()[1])
    for flow in component.flows:
        moved = np.abs(result[flow.quantity].to_numpy()).max(initial=0)
        require(moved > 1e-4, f"{flow.quantity} is 0 in its known case, which so cannot test it")


def check_model_and_checker_agree_on_every_number(subject: Subject) -> None:
    """A value of 0 or 1, as a known case often has, hides a wrong sign or a wrong division."""
    for what, case in _nudged(subject.plugin, known_case(subject)):
        result = subject.run(case, gas="steady")
        failures = "; ".join(result.physics.failures)
        require(result.status != "inexact", f"with another {what}, verification fails: {failures}")


def check_periods_of_another_length(subject: Subject) -> None:
    case = known_case(subject)
    result = subject.run(case.replace(period_hours=0.4 * case.settings.period_hours), gas="steady")
    require(result.status != "inexact", f"it fails: {'; '.join(result.physics.failures)}")


def check_every_network_model(subject: Subject) -> None:
    case = known_case(subject)
    subject.solve(case, gas="dynamic")
    for power in ("ac", "branch_flow")[: 1 + case.topology.power.is_radial]:
        subject.solve(case, gas="steady", power=power)


def check_every_problem(subject: Subject) -> None:
    case = known_case(subject)
    for name, entry in subject.registry.entries(Problem.kind).items():
        if entry.is_built_in:
            problem = subject.registry.create(Problem, name)  # type: ignore[type-abstract]
            try:
                subject.solve(case, gas="steady", problem=name, **problem.example_keys())
            except (InputError, ConformanceError) as error:
                require("schedules apart" in str(error), f"under {name}: {error}")


def check_rolling_horizon_joins_or_is_refused(subject: Subject) -> None:
    require_sound_joins(subject, known_case(subject), gas="steady")


def check_its_equipment_may_be_a_candidate(subject: Subject) -> None:
    """One that asks for `built` must leave an unbuilt row without effect and without cost."""
    case, keys = known_case(subject), {"gas": "steady"}
    for name in (table.name for table in subject.plugin.tables):
        if not (may_hold_candidates(table := case.table(name)) and table):
            continue
        try:
            absent = subject.run(case.with_values(name, table.ids[0], in_service=False), **keys)
        except (InputError, LookupError):  # The rest of its case cannot do without that row.
            continue
        if absent.objective is None:
            continue
        cost = 1 + 2 * abs(absent.objective - subject.plugin.known_answer()[1])
        dear = case.with_values(name, table.ids[0], candidate=True, build_cost=cost)
        result = subject.solve(dear, problem="expansion", **keys)
        expect(f"the cost without {name} {table.ids[0]}", result.objective, absent.objective)
        for note in result.notes:
            require(not note.startswith("error"), f"with {table.ids[0]} not built, {note}")


def check_result_folder_verifies_and_reports(subject: Subject) -> None:
    result = subject.solve(known_case(subject), gas="steady")
    with tempfile.TemporaryDirectory() as scratch:
        result.write(Path(scratch, "result"))
        stored = Result.read(Path(scratch, "result"), registry=subject.registry)
    require(stored.case == result.case, "its data changes on the way through a folder")
    require(stored.verify().ok, f"the stored result fails: {stored.verify().failures}")
    stored.figures()


def _nudged(component: Any, case: Case) -> Iterator[tuple[str, Case]]:
    """The case with each of the component's numbers changed in turn, where that is valid."""
    columns = {table.name: table.columns for table in component.tables} | dict(component.columns)
    for table, column in ((table, c) for table, own in columns.items() for c in own):
        if column.kind == "number" and case.table(table, everything=True):
            values = [_nudge(column, value) for value in case[table][column.name]]
            try:
                yield (
                    f"{table}.{column.name}",
                    case.with_values(table, None, **{column.name: values}),
                )
            except InputError:
                continue
    for key in (key for key in component.settings if key.kind == "number"):
        if (value := _nudge(key, getattr(case.settings, key.name) or 0.0)) and isfinite(value):
            yield key.name, case.replace(**{key.name: value})


def _nudge(column: Column, value: float) -> float | None:
    if not isfinite(value):
        return None
    tried = (NUDGE * value, value / NUDGE) if value else (1 - NUDGE, NUDGE - 1)
    return next((new for new in tried if not column._out_of_range(new)), value)
