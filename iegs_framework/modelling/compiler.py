"""From a stage's Pyomo model to a scaled program, once."""

from __future__ import annotations

from .pyomo_core import pyo  # isort: skip

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import MISSING, fields
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Period
from ..errors import InputError
from ..program import Cones, Law, Program, Smooth
from ..program.law import merged
from .block import Declarations
from .compiled import Compiled, Label
from .expressions import Quadratic, Translator, Vector

_HANDLED = {pyo.Var, pyo.Constraint, pyo.Block, pyo.Expression, pyo.Param, pyo.Set, pyo.RangeSet}


def compile_stages(
    stages: Sequence[tuple[Any, Declarations]], periods: Sequence[Period], hours: float
) -> list[Compiled]:
    """One program for all the stages, each of which gets its own view of it."""
    for model, _ in stages:
        _refuse_what_would_be_lost(model)
        # Holds any costs that turn out not to be convex quadratics.
        model.curved_cost = pyo.Var(bounds=(0, 0))
    owned = [list(model.component_data_objects(pyo.Var, active=True)) for model, _ in stages]
    variables = [variable for own in owned for variable in own]
    scales = [
        said.scales.get(v, 1.0) for own, (_, said) in zip(owned, stages, strict=True) for v in own
    ]
    translate = Translator(variables, np.array(scales))
    objectives = [_objective(model, said, translate, hours) for model, said in stages]

    rules = [list(model.component_data_objects(pyo.Constraint, active=True)) for model, _ in stages]
    constraints = [constraint for own in rules for constraint in own]
    total = sum((objective for objective, _ in objectives[1:]), objectives[0][0])
    program, linear, row_scale = _program(variables, constraints, total, translate)
    laws = [_law(law, rows, translate) for _, said in stages for law, rows in said.laws.items()]
    cones = _cones([cone for _, said in stages for cone in said.cones], translate)
    program = program.replace(laws=merged(laws), cones=cones, tags=_tags(variables))
    _refuse_missing_numbers(program, variables, [constraints[row] for row in linear])

    column_labels = [_label(v, stage) for stage, own in enumerate(owned) for v in own]
    row_labels = [_label(c, stage) for stage, own in enumerate(rules) for c in own]
    return [
        Compiled(
            program,
            stage,
            tuple(periods),
            column_scale=translate.scale,
            row_scale=row_scale,
            column_labels=column_labels,
            row_labels=[row_labels[row] for row in linear],
            _reports={
                name: (ids, translate.vector(entries[id, t] for t in periods for id in ids))
                for name, (ids, entries) in said.reports.items()
            },
            _costs=objectives[stage][1],
            _maxima=[(translate.column(v), translate.vector(pieces)) for v, pieces in said.maxima],
            _prices={name: (rows.local_name, per) for name, (rows, per) in said.prices.items()},
            _firm_loads={translate.column(shed): demand for shed, demand in said.firm_loads},
            _balances={rows.local_name: unit for rows, unit in said.balances},
            _parameters=tuple(said.parameters),
        )
        for stage, (_, said) in enumerate(stages)
    ]


def _objective(
    model: Any, declared: Declarations, translate: Translator, hours: float
) -> tuple[Quadratic, dict[str, Quadratic | Vector]]:
    """A stage's part of the objective, and its costs by kind."""
    costs = {kind: hours * pyo.quicksum(terms) for kind, terms in declared.costs.items()}
    forms = {kind: translate.quadratic(cost) for kind, cost in costs.items()}
    size = len(translate.scale)
    nothing = Quadratic(np.zeros(size), sparse.csr_array((size, size)), 0.0)
    objective = sum(filter(None, forms.values()), nothing)
    if curved := [costs[kind] for kind, form in forms.items() if form is None]:
        typical = _move_into_a_constraint(model, sum(curved), translate)
        objective += translate.quadratic(typical * model.curved_cost) or nothing
    return objective, {
        kind: forms[kind] or translate.vector([cost]) for kind, cost in costs.items()
    }


def _program(
    variables: Sequence[Any],
    constraints: Sequence[Any],
    objective: Quadratic,
    translate: Translator,
) -> tuple[Program, Ints, Floats]:
    """The program, which of the constraints are its rows, and what each row was divided by."""
    bounded = [constraint.to_bounded_expression(True) for constraint in constraints]
    bodies = translate.vector(body for _, body, _ in bounded)
    row_lower, row_upper = _bounds([(low, high) for low, _, high in bounded]) - bodies.offset
    linear, curved = np.setdiff1d(np.arange(len(constraints)), bodies.curved), bodies.curved
    matrix = bodies.matrix[linear]
    row_scale = abs(matrix).max(axis=1).toarray().ravel() if len(linear) else np.zeros(0)
    row_scale[row_scale == 0] = 1
    limits = _bounds([(v.value, v.value) if v.fixed else v.bounds for v in variables])
    smooth = Smooth(bodies.function, bodies.columns, row_lower[curved], row_upper[curved])
    program = Program(
        limits[0] / translate.scale,
        limits[1] / translate.scale,
        np.array([variable.is_integer() and not variable.fixed for variable in variables]),
        objective.linear,
        objective.hessian,
        objective.constant,
        sparse.csr_array(sparse.diags_array(1 / row_scale) @ matrix),
        row_lower[linear] / row_scale,
        row_upper[linear] / row_scale,
        smooth=(smooth,) if len(curved) else (),
    )
    return program, linear, row_scale


def _refuse_what_would_be_lost(model: Any) -> None:
    for component in model.component_objects(active=True):
        if component.ctype is pyo.Objective:
            raise InputError(f"{component.name}: add costs with stage.add_cost, not an Objective")
        if component.ctype not in _HANDLED:
            raise InputError(f"{component.name}: {component.ctype.__name__} is not supported")


def _refuse_missing_numbers(
    program: Program, variables: Sequence[Any], constraints: Sequence[Any]
) -> None:
    rows = np.isnan(program.row_lower + program.matrix @ np.ones(program.size))
    rows |= np.isnan(program.row_upper)
    columns = ~np.isfinite(program.cost) | ~(program.lower <= program.upper)
    faults = [f"{constraints[row].name} holds a NaN" for row in np.flatnonzero(rows)[:5]]
    faults += [
        f"{variables[column].name} has crossed bounds, or a cost or bound that is not a number"
        for column in np.flatnonzero(columns)[:5]
    ]
    if faults:
        raise InputError(*faults)


def _move_into_a_constraint(model: Any, cost: Any, translate: Translator) -> float:
    """Keep `curved_cost` above the cost, in multiples of the size that is returned."""
    at_typical_values = translate.vector([cost])(np.ones(len(translate.scale)))[0]
    typical = float(np.nan_to_num(abs(at_typical_values), posinf=1.0)) or 1.0
    model.curved_cost.bounds = (None, None)
    model.curved_cost_floor = pyo.Constraint(expr=cost / typical - model.curved_cost <= 0)
    return typical


def _bounds(pairs: Sequence[tuple[float | None, float | None]]) -> Floats:
    filled = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in pairs]
    return np.array(filled, dtype=float).reshape(-1, 2).T


def _cones(cones: Sequence[Sequence[Any]], translate: Translator) -> Cones | None:
    if not cones:
        return None
    entries = translate.vector(entry for cone in cones for entry in cone)
    if len(entries.curved):
        raise InputError("limit_norm takes only linear expressions")
    unscaled = Cones(entries.matrix, entries.offset, np.array([len(cone) for cone in cones]))
    sizes = np.maximum(abs(entries.matrix).max(axis=1).toarray().ravel(), np.abs(entries.offset))
    shrink = np.repeat(1 / np.maximum.reduceat(sizes, unscaled.heads).clip(1e-12), unscaled.sizes)
    return Cones(
        sparse.diags_array(shrink) @ entries.matrix, shrink * entries.offset, unscaled.sizes
    )


def _tags(variables: Sequence[Any]) -> dict[str, Ints]:
    tags: dict[str, list[int]] = defaultdict(list)
    for _, columns in groupby(range(len(variables)), lambda c: id(variables[c].parent_component())):
        members = list(columns)
        component = variables[members[0]].parent_component()
        tags[component.local_name] += members
        tags[component.parent_block().local_name] += members
    return {name: np.array(columns) for name, columns in tags.items()}


def _law(law: type[Law], rows: list[dict[str, Any]], translate: Translator) -> Law:
    arrays: dict[str, Any] = {}
    for field in fields(law):
        if field.name in law.variables:
            arrays[field.name] = np.array([translate.column(row[field.name]) for row in rows])
        elif field.default is MISSING:
            arrays[field.name] = np.array([row[field.name] for row in rows], float)
        else:
            arrays[field.name] = np.array(
                [row.get(field.name, field.default) for row in rows], float
            )
    return law(**arrays).rescaled(translate.scale)


def _label(entry: Any, stage: int) -> Label:
    component = entry.parent_component()
    return Label(component.local_name, entry.index(), stage, component.parent_block().local_name)
