"""From a stage's Pyomo model to a scaled program, once."""

from __future__ import annotations

from .pyomo_core import pyo  # isort: skip

from collections.abc import Iterator, Sequence
from dataclasses import MISSING, fields
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Period
from ..errors import InputError
from ..program import Cones, Law, Program, Smooth
from ..program.law import merged
from .compiled import Compiled
from .declarations import Declarations
from .expressions import Quadratic, Translator, Vector
from .labels import Labels, Run
from .layout import Layout, bounds

_HANDLED = {pyo.Var, pyo.Constraint, pyo.Block, pyo.Expression, pyo.Param, pyo.Set, pyo.RangeSet}


def compile_stages(
    stages: Sequence[tuple[Any, Declarations]], periods: Sequence[Period], hours: float
) -> list[Compiled]:
    """One program for all the stages, each of which gets its own view of it."""
    for model, _ in stages:
        _refuse_what_would_be_lost(model)
        # Holds any costs that turn out not to be convex quadratics.
        model.curved_cost = pyo.Var(bounds=(0, 0))
    layout = Layout(stages, periods)
    translate = layout.translate
    objectives = [_objective(model, said, translate, hours) for model, said in stages]
    total = sum((objective for objective, _ in objectives[1:]), objectives[0][0])
    parts = [
        part for stage, own in enumerate(stages) for part in _rows(*own, stage, layout, periods)
    ]
    program, row_labels, row_scale = _program(layout, parts, total)
    laws = [_law(law, rows, translate) for _, said in stages for law, rows in said.laws.items()]
    cones = _cones([cone for _, said in stages for cone in said.cones], translate)
    program = program.replace(laws=merged(laws), cones=cones, tags=layout.tags())
    _refuse_missing_numbers(program, layout.labels, row_labels)
    return [
        Compiled(
            program,
            stage,
            tuple(periods),
            column_scale=layout.scale,
            row_scale=row_scale,
            column_labels=layout.labels,
            row_labels=row_labels,
            _reports={
                name: (ids, layout.quantity(stage, ids, own))
                for name, (ids, own) in said.reports.items()
            },
            _costs=objectives[stage][1],
            _maxima=[
                (translate.column(v), translate.vector(pieces))
                for _, own in stages[: stage + 1]
                for v, pieces in own.maxima
            ],
            _prices=said.prices,
            _firm_loads={translate.column(shed): demand for shed, demand in said.firm_loads},
            _balances={rows.name: unit for rows, unit in said.balances},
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


class _Rows(NamedTuple):
    runs: list[Run]
    bodies: Vector
    limits: Floats


def _rows(
    model: Any, said: Declarations, stage: int, layout: Layout, periods: Sequence[Period]
) -> Iterator[_Rows]:
    """A stage's constraints: the balances and the others in bulk, and then Pyomo's."""
    for rows in (*(balance for balance, _ in said.balances), *said.bulk_rows):
        run = Run(rows.name, stage, rows.block.local_name, rows.ids, tuple(periods))
        limits = np.stack([rows.lower.T.ravel(), rows.upper.T.ravel()])
        yield _Rows([run], layout.bodies(stage, rows), limits)
    runs, bounded = [], []
    for component in model.component_objects(pyo.Constraint, active=True):
        active = {key: entry for key, entry in component.items() if entry.active}
        runs.append(Run.of(component, stage, list(active)))
        bounded += [entry.to_bounded_expression(True) for entry in active.values()]
    bodies = layout.translate.vector(body for _, body, _ in bounded)
    yield _Rows(runs, bodies, bounds([(low, high) for low, _, high in bounded]))


def _program(
    layout: Layout, parts: Sequence[_Rows], objective: Quadratic
) -> tuple[Program, Labels, Floats]:
    """The program, the labels of its rows, and what each row was divided by."""
    linear = np.concatenate([part.bodies.is_linear for part in parts])
    matrix = sparse.vstack([part.bodies.matrix for part in parts], "csr")[linear]
    row_lower, row_upper = np.hstack([part.limits - part.bodies.offset for part in parts])[
        :, linear
    ]
    row_scale = abs(matrix).max(axis=1).toarray().ravel() if linear.any() else np.zeros(0)
    row_scale[row_scale == 0] = 1
    lower, upper = layout.limits()
    program = Program(
        lower,
        upper,
        layout.integer,
        objective.linear,
        objective.hessian,
        objective.constant,
        sparse.csr_array(sparse.diags_array(1 / row_scale) @ matrix),
        row_lower / row_scale,
        row_upper / row_scale,
        smooth=tuple(
            Smooth(bodies.function, bodies.columns, *limits[:, bodies.curved])
            for _, bodies, limits in parts
            if len(bodies.curved)
        ),
    )
    return program, Labels([run for part in parts for run in part.runs]).where(linear), row_scale


def _refuse_what_would_be_lost(model: Any) -> None:
    for component in model.component_objects(active=True):
        if component.ctype is pyo.Objective:
            raise InputError(f"{component.name}: add costs with stage.add_cost, not an Objective")
        if component.ctype not in _HANDLED:
            raise InputError(f"{component.name}: {component.ctype.__name__} is not supported")


def _refuse_missing_numbers(program: Program, variables: Labels, constraints: Labels) -> None:
    rows = np.isnan(program.row_lower + program.matrix @ np.ones(program.size))
    rows |= np.isnan(program.row_upper)
    columns = ~np.isfinite(program.cost) | ~(program.lower <= program.upper)
    faults = [f"{constraints.spelt(row)} holds a NaN" for row in np.flatnonzero(rows)[:5]]
    faults += [
        f"{variables.spelt(column)} has crossed bounds, or a cost or bound that is not a number"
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
