"""The rows of `gencost`."""

from __future__ import annotations

from itertools import groupby, pairwise
from typing import Any

from iegs_framework.reading import Conversion

from ..record import Record

POLYNOMIAL, PIECEWISE = 2, 1
ROUNDING = 1e-5  # of the largest cost: a curve that bends the wrong way by less is kept as it is

Point = tuple[float, float]  # MW, and cost per hour
Piece = tuple[float, float]  # slope, and cost at 0


def cost_terms(cost: Record) -> list[float]:
    """Without the padding that follows them."""
    count = cost.number("NCOST")
    if count < 0 or not count.is_integer():
        raise cost.error(f"NCOST must be a count, got {count:g}")
    per_point = 2 if cost.choice("MODEL", (PIECEWISE, POLYNOMIAL)) == PIECEWISE else 1
    return [cost.number(f"term {k + 1}") for k in range(int(count) * per_point)]


def is_free(cost: Record) -> bool:
    terms = cost_terms(cost)
    return not any(terms[1::2] if cost.number("MODEL") == PIECEWISE else terms)


def add_cost(generator: dict[str, Any], cost: Record, into: Conversion) -> None:
    terms = cost_terms(cost)
    generator.update(startup_cost=cost.number("STARTUP"), shutdown_cost=cost.number("SHUTDOWN"))
    if cost.number("MODEL") == POLYNOMIAL:
        *higher, quadratic, linear, fixed = [0.0, 0.0, 0.0, *terms]
        generator.update(cost_quadratic=quadratic, cost_per_mwh=linear, cost_per_h=fixed)
        if any(higher) and generator["in_service"]:
            into.lose("cubic_costs", cost.source, f"{cost.what} has terms above p²", cost.line)
        return
    points = [point for point, _ in groupby(zip(terms[::2], terms[1::2], strict=True))]
    if len(points) == 1:
        generator["cost_per_h"] = points.pop()[1]
    for number, (output, per_hour) in enumerate(_convex(points, cost, into), start=1):
        point = {"generator": generator["id"], "p_mw": output, "cost_per_h": per_hour}
        into.add("cost_points", cost.source, cost.line, id=f"{generator['id']}.{number}", **point)


def _convex(points: list[Point], cost: Record, into: Conversion) -> list[Point]:
    """MATPOWER charges the highest of the lines through neighbouring points, convex or not."""
    pieces = []
    for (output, here), (further, there) in pairwise(points):
        if output == further:
            raise cost.error(f"has two costs at {output:g} MW")
        slope = (there - here) / (further - output)
        pieces.append((slope, here - slope * output))
    excess = max((_highest(pieces, output) - given for output, given in points), default=0)
    if excess <= ROUNDING * max((abs(given) for _, given in points), default=0):
        return points
    message = f"{cost.what} is not convex; as in MATPOWER, the highest of its pieces counts"
    into.note(cost.source, f"{message}, which adds up to {excess:.3g} an hour")
    first, last = min(points)[0], max(points)[0]
    corners = sorted({first, last, *(p for p in _corners(pieces) if first < p < last)})
    return [(output, _highest(pieces, output)) for output in corners]


def _highest(pieces: list[Piece], output: float) -> float:
    return max(slope * output + fixed for slope, fixed in pieces)


def _corners(pieces: list[Piece]) -> list[float]:
    """The outputs at which the highest piece changes."""

    def crossing(one: Piece, other: Piece) -> float:
        return round((one[1] - other[1]) / (other[0] - one[0]), 6)

    hull: list[Piece] = []
    for piece in dict(sorted(pieces)).items():
        while len(hull) > 1 and crossing(hull[-1], piece) <= crossing(*hull[-2:]):
            hull.pop()
        hull.append(piece)
    return [crossing(*pair) for pair in pairwise(hull)]
