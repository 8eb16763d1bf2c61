"""Piecewise-linear approximation of the laws, in the incremental model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from iegs_framework import InputError
from iegs_framework.plugin import ProgramClass
from iegs_framework.program import (
    FEASIBLE,
    Curve,
    Extension,
    Outcome,
    Program,
    Solution,
    evaluate,
    propagate,
)

from ..convex import solve_convex
from ..tightening import law_columns, tighten
from . import breakpoints
from .reformulating import Reformulating, worst_violation

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Context

    Placing = Callable[[Curve, Floats, Floats, Floats | None], Floats]

COLD_UP_TO = 100  # equations; beyond it open solvers rarely find any point by themselves
NARROWING = 0.3


class PiecewiseLinear(Reformulating):
    name = "pla"
    description = "Each square in the laws replaced by straight segments, with binaries in between"
    nature = "approximation"

    segments: int = Field(
        4, ge=2, le=200, description="How many straight pieces stand for each curve"
    )
    breakpoints: Literal["even", "optimal", "refined"] = Field(
        "optimal",
        description="Where the pieces meet: evenly spaced, where the largest error is least, or "
        "gathered ever closer around the last answer",
    )
    refinements: int = Field(
        6, ge=1, description="With refined breakpoints: the most solves after the first"
    )
    start: Literal["cold", "nlp", "by_size"] = Field(
        "by_size",
        description="With nlp, the exact model is first solved locally, and one breakpoint of "
        "each curve is put there. With cold it is not. by_size takes cold for at "
        f"most {COLD_UP_TO} nonlinear equations",
    )
    branching_s: float = Field(
        60, gt=0, description="The most seconds, in all, to search for the best pieces"
    )

    def poses(self, program: Program) -> set[ProgramClass]:
        if program.smooth or any(law.as_curves() is None for law in program.laws):
            raise InputError(
                "method 'pla' needs every nonlinear law to be a sum of squares, as Weymouth and "
                "branch flow are and AC flow is not; use auto, nlp, misocp or gfc"
            )
        plain = program.without_laws()
        if program.is_convex:
            return {plain.kind}
        return {
            ProgramClass.MISOCP if program.cones else ProgramClass.MILP,
            plain.continuous().kind,
        }

    def solve_box(self, box: Program, context: Context) -> Solution:
        small = sum(map(len, box.laws)) <= COLD_UP_TO
        if small:
            context.report("narrowing the ranges that the straight pieces must cover")
            tight = tighten(box, law_columns(box), np.inf, [], context)
            if (tight := tight and propagate(tight)) is None:
                return Solution(Outcome.INFEASIBLE)
            box = tight
        cold = self.start == "cold" or (self.start == "by_size" and small)
        start = None if cold else self.exact_start(box, context)
        if context.clock.expired:
            return Solution(Outcome.NOTHING, message="pla had no time left to search")
        clock, best = context.clock.within(self.branching_s), None
        for refinement in range(1 + self.refinements * (self.breakpoints == "refined")):
            model = Incremental(box, self._placing(refinement), start if best is None else best)
            context.report(f"searching among {int(model.program.integer.sum())} on-off choices")
            hint = model.point_at(start) if start is not None and best is None else None
            gap = context.limits.gap / 2
            found = solve_convex(
                model.program, context, gap=gap, start=hint, seconds=clock.seconds_left
            )
            if found.x is None:
                break
            best = found.x[: box.size]
            if clock.expired or worst_violation(box, best) <= FEASIBLE:
                break
        if best is None:
            # An approximation without a point proves nothing about the exact program.
            return Solution(Outcome.NOTHING, message=f"pla found no schedule ({found.message})")
        return Solution(Outcome.APPROXIMATE, best)

    def _placing(self, refinement: int) -> Placing:
        def place(curve: Curve, low: Floats, high: Floats, centre: Floats | None) -> Floats:
            if refinement and centre is not None:
                share = NARROWING**refinement / self.segments
                return breakpoints.around(centre, low, high, max(self.segments, 4), share)
            optimal = self.breakpoints != "even" and curve.shape == "signed square"
            points = (breakpoints.least_error if optimal else breakpoints.even)(
                low, high, self.segments
            )
            if centre is not None:
                nearest = np.abs(points[:, 1:-1] - centre[:, None]).argmin(axis=1) + 1
                points[np.arange(len(points)), nearest] = np.clip(centre, low, high)
            return np.sort(points, axis=1)

        return place


@dataclass(frozen=True)
class _Chain:
    curve: Curve
    points: Floats
    gates: Ints


class Incremental:
    """x = x₁ + Σ (x_(k+1) − x_k)·fill_k, where fill_(k+1) ≤ gate_k ≤ fill_k for binary gates."""

    def __init__(self, box: Program, place: Placing, centre: Floats | None) -> None:
        self._extension = extension = Extension(box.without_laws())
        self._chains: list[_Chain] = []
        # The column that holds each curve's value, so that a node's p² is made only once.
        self._values: dict[tuple[object, ...], int] = {}
        for law in box.laws:
            curves = law.as_curves() or []
            terms = [(self._value(curve, place, centre), curve.weight) for curve in curves]
            extension.add_rows(terms, 0, 0)
        self.program = extension.build()

    def point_at(self, x: Floats) -> Floats:
        """A point whose gates select the segments in which `x` lies."""
        point = np.append(x, np.zeros(self.program.size - len(x)))
        for chain in self._chains:
            point[chain.gates] = (
                evaluate((chain.curve.argument, 0), x)[:, None] >= chain.points[:, 1:-1]
            )
        return point

    def _value(self, curve: Curve, place: Placing, centre: Floats | None) -> Ints:
        if curve.shape == "line":
            [(columns, _)] = curve.argument
            return np.asarray(columns)
        terms = [np.broadcast_arrays(columns, weights) for columns, weights in curve.argument]
        keys = [
            (curve.shape, *row) for row in np.column_stack([a for t in terms for a in t]).tolist()
        ]
        new = {key: row for row, key in enumerate(keys) if key not in self._values}
        if rows := list(new.values()):
            fresh = Curve(
                1, curve.shape, [(columns[rows], weights[rows]) for columns, weights in terms]
            )
            self._values.update(
                zip(new, self._add_chain(fresh, place, centre).tolist(), strict=True)
            )
        return np.array([self._values[key] for key in keys])

    def _add_chain(self, curve: Curve, place: Placing, centre: Floats | None) -> Ints:
        extension = self._extension
        ends = [
            weights * np.stack([extension.lower, extension.upper])[:, columns]
            for columns, weights in curve.argument
        ]
        low, high = np.sort(ends, axis=1).sum(axis=0)
        points = place(
            curve, low, high, None if centre is None else evaluate((curve.argument, 0), centre)
        )
        heights = points * (np.abs(points) if curve.shape == "signed square" else points)
        count, segments = len(points), points.shape[1] - 1
        fills = extension.add_columns((count, segments), 0, 1)
        gates = extension.add_columns((count, segments - 1), 0, 1, integer=True)
        value = extension.add_columns(count)
        for terms, at in ((curve.argument, points), ([(value, 1)], heights)):
            steps = zip(fills.T, -np.diff(at).T, strict=True)
            extension.add_rows([*terms, *steps], at[:, 0], at[:, 0])
        extension.add_rows([(gates, 1), (fills[:, :-1], -1)], upper=0)
        extension.add_rows([(fills[:, 1:], 1), (gates, -1)], upper=0)
        self._chains.append(_Chain(curve, points, gates))
        return value
