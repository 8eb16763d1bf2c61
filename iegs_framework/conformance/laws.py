"""Checks that what a law offers to methods keeps the points that obey it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..arrays import Floats
from ..program import FEASIBLE, Extension, Law, Outcome, Program
from ..program.forms import evaluate
from ..solving import Context
from .subject import Subject, require

POINTS = 12
REACH = 3.0  # in typical sizes, where a column has no bound
# How far a box reaches from its point. A small one shows the least slip.
WIDTHS = (1e-4, 0.1, REACH)


def require_sound_laws(program: Program, subject: Subject) -> None:
    """Of each law that is not the framework's own."""
    random, context = np.random.default_rng(0), Context(subject.registry)
    for law in program.laws:
        if type(law).__module__.startswith("iegs_framework."):
            continue
        name, found = type(law).__name__, 0
        for one, x, lower, upper in _points(law, program, random):
            found += 1
            scale = random.uniform(0.5, 2, len(x))
            kept = np.abs(one.rescaled(scale).residual(x / scale)).max() < FEASIBLE
            require(kept, f"{name}.rescaled gives another law")
            require(_curves_hold(one, x), f"{name}.as_curves gives another law")
            for width in WIDTHS:
                below, above = width * random.random((2, len(x)))
                box = np.maximum(x - below, lower), np.minimum(x + above, upper)
                for part in _cutting_off(one, x, *box, context):
                    require(False, f"{name}.{part} cuts off a point that obeys the law")
        require(found, f"no point within the bounds was found to obey {name}")


def _points(
    law: Law, program: Program, random: np.random.Generator
) -> Iterator[tuple[Law, Floats, Floats, Floats]]:
    """Single equations over their own columns, each with a point that obeys it, and its bounds."""
    from scipy.optimize import least_squares

    for entry in random.integers(len(law), size=POINTS):
        columns = np.unique(law.columns[entry])
        one = law.where(np.array([entry])).moved(np.searchsorted(columns, range(program.size)))
        lower, upper = program.lower[columns], program.upper[columns]
        # A fixed pressure would hide half of the law, such as the flow that goes the other way.
        lower, upper = lower - 0.3 * np.abs(lower), upper + 0.3 * np.abs(upper) + 1e-3
        start = random.uniform(lower.clip(-REACH, upper), upper.clip(lower, REACH))
        start = start.clip(lower, upper)
        x = least_squares(one.residual, start, bounds=(lower, upper), xtol=1e-15, gtol=1e-15).x
        if np.abs(one.residual(x)).max() < 1e-11:
            yield one, x, lower, upper


def _curves_hold(law: Law, x: Floats) -> bool:
    total = np.zeros(1)
    for curve in law.as_curves() or ():
        at = evaluate((curve.argument, 0), x)
        shapes = {"line": at, "square": at**2, "signed square": at * np.abs(at)}
        total = total + np.multiply(curve.weight, shapes[curve.shape])
    return bool(np.abs(total).max() < FEASIBLE)


def _cutting_off(
    law: Law, x: Floats, lower: Floats, upper: Floats, context: Context
) -> Iterator[str]:
    """The parts of the law that lose `x` within these bounds."""
    low, high = lower.copy(), upper.copy()
    law.narrow(low, high)
    if not ((low - 1e-6 <= x) & (x <= high + 1e-6)).all():
        yield "narrow"

    def cone(extension: Extension) -> None:
        if surface := law.as_cone_surface(extension):
            extension.add_cones(surface.head, *surface.tail)

    parts: list[tuple[str, Callable[[Extension], None]]] = [
        ("relax", law.relax),
        *(("envelop", partial(law.envelop, near=near)) for near in (None, x)),
        ("outline", partial(law.outline, near=x)),
        ("as_cone_surface", cone),
    ]
    for name, add in parts:
        extension = Extension()
        extension.add_columns(len(x), lower, upper)
        add(extension)
        if not _keeps(extension.build(), x, context):
            yield name


def _keeps(relaxation: Program, x: Floats, context: Context) -> bool:
    """Whether the columns that a relaxation has added can complete `x`."""
    if relaxation.size == len(x):
        return relaxation.violation(x) <= 10 * FEASIBLE
    lower, upper = relaxation.lower.copy(), relaxation.upper.copy()
    lower[: len(x)], upper[: len(x)] = x - 10 * FEASIBLE, x + 10 * FEASIBLE
    solution = context.solve(relaxation.replace(lower=lower, upper=upper))
    return solution.outcome is not Outcome.INFEASIBLE
