"""A network from PyPSA's own object, which is left as it is."""

from __future__ import annotations

from typing import Any

from iegs_framework.reading import Source

from ..record import Record
from .network import COMPONENTS, Network


def is_live(source: Source) -> bool:
    kinds = type(source.live).__mro__
    return any(kind.__name__ == "Network" and kind.__module__[:6] == "pypsa." for kind in kinds)


def read_live(source: Source) -> Network:
    n = source.live
    network = Network(source, str(n.name or ""))
    if n.has_scenarios:
        network.refuse("scenarios")
    if n.snapshots.nlevels > 1:
        network.refuse("investment periods")
    for _, label, cells in _rows(n.snapshot_weightings):
        network.snapshots.append(Record(source, "snapshot", {"snapshot": label} | cells))
    for component in n.components.values():
        if (table := component.list_name) not in COMPONENTS:
            continue
        network.add_table(table, source, _rows(component.static))
        for attribute, frame in component.dynamic.items():
            if (numbers := frame.select_dtypes(["number", "bool"])).size:
                values = numbers.reindex(n.snapshots).to_numpy(float)
                network.add_series(table, attribute, source, numbers.columns, values)
        curves = getattr(component, "piecewise", {})
        network.piecewise += [f"{table} {name}" for name, curve in curves.items() if curve.size]
    return network


def _rows(frame: Any) -> list[tuple[None, Any, dict[str, Any]]]:
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [
        (None, name, dict(zip(frame.columns, row, strict=True)))
        for name, row in zip(frame.index, cells, strict=True)
    ]
