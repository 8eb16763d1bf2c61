"""The pipes, valves and compressors of a pandapipes net."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from iegs_framework.reading import Conversion

from ..record import Record
from .net import PandaNet, add, in_service


@dataclass(frozen=True)
class Link:
    """In SI units."""

    start: str
    end: str
    works: bool
    diameter: float = 1.0
    length: float = 0.0
    roughness: float = 0.01  # over the diameter
    drag: float = 0.0
    ratio: float = 1.0


def read_links(net: PandaNet, into: Conversion) -> list[tuple[Record, Link]]:
    junctions, pipes = net.indexed("junction"), net.indexed("pipe")

    def link(row: Record, works: bool, **more: float) -> Link:
        ends = ("junction", "element") if "et" in row else ("from_junction", "to_junction")
        start, end = (row.lookup(name, junctions).label("index") for name in ends)
        return Link(start, end, works, **more)

    links = {
        row.what: (row, link(row, in_service(row), **_pipe(row, into))) for row in pipes.values()
    }
    on_pipes = defaultdict(list)
    for row in net.rows("valve"):
        if row.cells.get("et") == "pi":
            on_pipes[row.lookup("element", pipes).what, row.label("junction")].append(row)
        else:
            drag = row.number("loss_coefficient", 0)
            size = {"drag": drag, "diameter": _diameter(row)} if drag else {}
            links[row.what] = row, link(row, row.flag("opened", default=True), **size)
    for (what, _), valves in on_pipes.items():
        row, pipe = links[what]
        links[what] = row, _behind_valves(pipe, valves)
    for row in net.rows("compressor"):
        links[row.what] = row, link(row, in_service(row), ratio=row.positive("pressure_ratio"))
    for row, loop in links.values():
        if loop.start == loop.end:
            into.note(net.source, f"{row.what} has both ends at one junction, and is left out")
    return [(row, each) for row, each in links.values() if each.start != each.end]


def _diameter(row: Record) -> float:
    if "inner_diameter_mm" in row:
        return row.positive("inner_diameter_mm") / 1e3
    return row.positive("diameter_m" if "diameter_m" in row else "inner_diameter_mm")


def _pipe(row: Record, into: Conversion) -> dict[str, float]:
    diameter, drag = _diameter(row), row.number("loss_coefficient", 0)
    if (roughness := row.positive("k_mm") / 1e3 / diameter) >= 1:
        raise row.error("the roughness must be less than the diameter")
    if (sections := row.positive("sections", 1)) > 1 and drag:
        into.note(row.source, "a loss_coefficient counts once in each section, as in pandapipes")
    length = 1e3 * row.positive("length_km") if row.number("length_km") else 0
    return {"diameter": diameter, "length": length, "roughness": roughness, "drag": drag * sections}


def _behind_valves(pipe: Link, valves: list[Record]) -> Link:
    """The valves at one end of a pipe lie side by side."""
    opened = [valve for valve in valves if valve.flag("opened", default=True)]
    if not opened:
        return replace(pipe, works=False)
    drags = [valve.number("loss_coefficient", 0) for valve in opened]
    if min(drags) <= 0:
        return pipe
    width = sum(_diameter(v) ** 2 / drag**0.5 for v, drag in zip(opened, drags, strict=True))
    return replace(pipe, drag=pipe.drag + (pipe.diameter**2 / width) ** 2)


def add_link(
    into: Conversion, row: Record, link: Link, friction: float, *, backwards: bool = False
) -> None:
    """A pipe's drag is spread over its length. One without a length is a fitting."""
    cells: dict[str, Any] = {"from_node": link.start, "to_node": link.end}
    if row.what.startswith("compressor"):
        cells.update(ratio_min=link.ratio, ratio_max=link.ratio, bypass=bool(backwards))
        add(into, "compressors", row, **cells)
        if backwards:
            into.note(row.source, f"gas flows backwards through {row.what}, so it has a bypass")
        else:
            into.note(row.source, "gas may not flow backwards through a compressor with no bypass")
    elif link.length:
        friction += link.drag * link.diameter / link.length
        cells.update(length_km=row.number("length_km"), diameter_m=link.diameter)
        add(into, "pipes", row, **cells, friction=float(friction), in_service=link.works)
    elif link.works and link.drag:
        add(into, "resistors", row, **cells, drag=float(link.drag), diameter_m=link.diameter)
    else:
        add(into, "valves", row, **cells, open=link.works)
