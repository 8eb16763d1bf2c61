"""The files of a GasLib instance, and their quantities in our units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from iegs_framework.reading import Conversion, Source

from ..record import Record

ROOTS = {
    "network": "net",
    "boundaryValue": "scn",
    "compressorStations": "cs",
    "combinedDecisions": "cdf",
}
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
MW: Scale = {"W": (1e-6, 0), "kW": (1e-3, 0), "MW": (1, 0)}
PLAIN: Scale = {"": (1, 0)}
SCALES: Mapping[str, Scale] = {
    name: scale
    for names, scale in (
        ("pressure pressureMin pressureMax pressureInMin pressureOutMax", PRESSURE),
        ("pseudocriticalPressure contractPressureMin contractPressureMax", PRESSURE),
        ("pressureLoss pressureLossIn pressureLossOut", DIFFERENCE),
        ("pressureDifferentialMin pressureDifferentialMax", DIFFERENCE),
        ("height length diameter diameterIn diameterOut roughness", METRES),
        ("gasTemperature pseudocriticalTemperature", KELVIN),
        ("flow flowMin flowMax", M3_PER_S),
        ("power", MW),
        ("dragFactor dragFactorIn dragFactorOut", PLAIN),
        ("normDensity", {"kg_per_m_cube": (1, 0)}),
        ("molarMass", {"kg_per_kmol": (1e-3, 0)}),
    )
    for name in names.split()
}
_FLOWS, _NODE = "flowMin flowMax", "height pressureMin pressureMax"
_GAS = "gasTemperature normDensity molarMass pseudocriticalPressure pseudocriticalTemperature"
_STATION = (
    f"{_FLOWS} pressureInMin pressureOutMax pressureLossIn pressureLossOut dragFactorIn "
    "dragFactorOut diameterIn diameterOut"
)
# What is read of each element. A nomination's `node` is not the network's.
QUANTITIES = {
    element: names.split()
    for element, names in {
        "source": f"{_NODE} {_FLOWS} {_GAS}",
        "sink": f"{_NODE} {_FLOWS}",
        "innode": _NODE,
        "pipe": f"{_FLOWS} length diameter roughness pressureMin pressureMax",
        "shortPipe": _FLOWS,
        "valve": f"{_FLOWS} pressureDifferentialMax",
        "resistor": f"{_FLOWS} dragFactor diameter pressureLoss",
        "controlValve": f"{_STATION} pressureDifferentialMin pressureDifferentialMax",
        "compressorStation": _STATION,
        "node": "pressure flow power contractPressureMin contractPressureMax",
    }.items()
}
# An isothermal model of one gas has no use for these.
THERMAL = ("calorificValue", "coefficient-", "heatTransfer", "soilTemp", "cooler", "increasedOut")
BOUNDS = {None: [""], "both": [" lower", " upper"], "lower": [" lower"], "upper": [" upper"]}


def kind_of(source: Source) -> str | None:
    """net, scn, cs or cdf, by the root element."""
    if not source.mentions(r"gaslib\.zib\.de"):
        return None
    return next(
        (kind for root, kind in ROOTS.items() if source.mentions(rf"<(\w+:)?{root}\s")), None
    )


def unpacked(sources: Sequence[Source]) -> list[Source]:
    return [file for source in sources for file in source.members or [source]]


def to_record(source: Source, element: Element, into: Conversion) -> Record:
    """Its attributes, and its quantities in our units. A bound is a cell such as `flow lower`."""
    cells: dict[str, Any] = dict(element.attrib)
    record = Record(source, f"{element.tag} {element.get('id', '')}".strip(), cells)
    quantities: dict[str, float] = {}
    for child in element:
        if child.tag not in QUANTITIES.get(element.tag, ()):
            if element.tag in QUANTITIES and not child.tag.startswith(THERMAL):
                into.lose(
                    child.tag, source, f"no column here holds the {child.tag} of {record.what}"
                )
            continue
        if child.get("bound") not in BOUNDS:
            raise record.error(f"the bound of {child.tag} must be lower, upper or both")
        value = quantity(record, child, SCALES[child.tag])
        for bound in BOUNDS[child.get("bound")]:
            earlier = quantities.get(child.tag + bound, value)
            if not bound and earlier != value:
                raise record.error(f"has two values of {child.tag}")
            quantities[child.tag + bound] = (max if bound == " lower" else min)(earlier, value)
    cells.update(quantities)
    return record


def quantity(record: Record, element: Element, scale: Scale) -> float:
    if (unit := element.get("unit", "m" if element.tag == "height" else "")) not in scale:
        units = ", ".join(name or "none" for name in scale)
        raise record.error(f"{element.tag} has the unit '{unit}', and not one of: {units}")
    factor, offset = scale[unit]
    return factor * to_number(record, element.tag, element.get("value")) + offset


def to_number(record: Record, name: str, text: str | None) -> float:
    try:
        if math.isfinite(number := float(text or "")):
            return number
    except ValueError:
        pass
    raise record.error(f"{name} must be a number, got {text!r}")
