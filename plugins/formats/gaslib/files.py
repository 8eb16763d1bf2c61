"""The files of a GasLib instance, and their quantities in our units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from iegs_framework.reading import Source, suggestion

from ..record import Record

ROOTS = {"network": "net", "boundaryValue": "scn", "compressorStations": "cs"}
# By the unit's name: (factor, offset).
Scale = Mapping[str, tuple[float, float]]
PRESSURE: Scale = {"bar": (1, 0), "barg": (1, 1.01325), "Pa": (1e-5, 0)}
DIFFERENCE: Scale = {unit: (factor, 0) for unit, (factor, _) in PRESSURE.items()}
METRES: Scale = {"mm": (1e-3, 0), "cm": (0.01, 0), "m": (1, 0), "meter": (1, 0), "km": (1e3, 0)}
KELVIN: Scale = {"K": (1, 0), "Celsius": (1, 273.15), "Fahrenheit": (5 / 9, 459.67 * 5 / 9)}
M3_PER_S: Scale = {
    "m_cube_per_s": (1, 0),
    "m_cube_per_hour": (1 / 3600, 0),
    "1000m_cube_per_hour": (1 / 3.6, 0),
}
PLAIN: Scale = {"": (1, 0)}
SCALES: Mapping[str, Scale] = {
    name: scale
    for names, scale in (
        ("pressure pressureMin pressureMax pressureInMin pressureOutMax", PRESSURE),
        ("pseudocriticalPressure", PRESSURE),
        ("pressureLoss pressureLossIn pressureLossOut", DIFFERENCE),
        ("pressureDifferentialMin pressureDifferentialMax", DIFFERENCE),
        ("height length diameter diameterIn diameterOut roughness", METRES),
        ("gasTemperature pseudocriticalTemperature", KELVIN),
        ("flow flowMin flowMax", M3_PER_S),
        ("dragFactor dragFactorIn dragFactorOut", PLAIN),
        ("normDensity", {"kg_per_m_cube": (1, 0)}),
        ("molarMass", {"kg_per_kmol": (1e-3, 0)}),
    )
    for name in names.split()
}


def kind_of(source: Source) -> str | None:
    """net, scn or cs, by the root element."""
    if not source.mentions(r"gaslib\.zib\.de"):
        return None
    return next(
        (kind for root, kind in ROOTS.items() if source.mentions(rf"<(\w+:)?{root}\s")), None
    )


def unpacked(sources: Sequence[Source]) -> list[Source]:
    return [file for source in sources for file in source.members or [source]]


def to_record(source: Source, element: Element) -> Record:
    """Its attributes and quantities. A bound is `flow lower`, and what has no scale is True."""
    cells: dict[str, object] = dict(element.attrib)
    record = Record(source, f"{element.tag} {element.get('id', '')}".strip(), cells)
    for child in element:
        if (scale := SCALES.get(child.tag)) is None:
            cells[child.tag] = True
            continue
        if (unit := child.get("unit", "m" if child.tag == "height" else "")) not in scale:
            raise record.error(f"{child.tag} has the unit '{unit}'{suggestion(unit, scale)}")
        value = scale[unit][0] * to_number(record, child.tag, child.get("value")) + scale[unit][1]
        bounds = {
            None: [""],
            "both": [" lower", " upper"],
            "lower": [" lower"],
            "upper": [" upper"],
        }
        if child.get("bound") not in bounds:
            raise record.error(f"the bound of {child.tag} must be lower, upper or both")
        cells.update({child.tag + bound: value for bound in bounds[child.get("bound")]})
    return record


def to_number(record: Record, name: str, text: str | None) -> float:
    try:
        if math.isfinite(number := float(text or "")):
            return number
    except ValueError:
        pass
    raise record.error(f"{name} must be a number, got {text!r}")
