"""Direct-current lines. Currents are in kA, voltages in kV and resistances in ohms."""

from __future__ import annotations

from math import acos, cos, pi, radians, sqrt, tan

from ..record import UNLIMITED_MW, Record
from .file import Entry
from .network import Cells, Network

BLOCKED, POWER, CURRENT = 0, 1, 2  # MDC
HOLDS_VOLTAGE, HOLDS_POWER = 1, 2  # the TYPE of a VSC converter


def add_dc_lines(network: Network) -> None:
    for section, convert in (("two-terminal dc line", _thyristors), ("VSC dc line", _vsc)):
        for row in network.file.sections[section]:
            start, end = (network.bus(converter)["id"] for converter in row.parts)
            id = "_".join([start, end, *([row.label("NAME")] if "NAME" in row else [])])
            cells = convert(network, row) or {"max_mw": 0.0, "in_service": False}
            network.add("dc_links", row, id=id, from_bus=start, to_bus=end, **cells)
    for row in network.file.sections["multi-terminal dc line"]:
        if row.number("MDC", BLOCKED):
            network.lose("multi_terminal_dc", row, "has no table here")


def _thyristors(network: Network, row: Entry) -> Cells | None:
    """It has no rating, so it keeps its schedule. VSCHD is the voltage RCOMP from the inverter."""
    if (mode := row.choice("MDC", (BLOCKED, POWER, CURRENT), BLOCKED)) == BLOCKED:
        return None
    voltage, demand = row.positive("VSCHD"), row.number("SETVL")
    ohms = row.number("RDC") - row.number("RCOMP", 0), -row.number("RCOMP", 0)
    if mode == CURRENT:
        current = abs(demand) / 1e3
    else:
        current = _current(row, abs(demand), voltage, ohms[demand < 0])
    cells, powers = {}, []
    for end, sign, converter, r in zip(("from", "to"), (1, -1), row.parts, ohms, strict=True):
        bridges = converter.positive("NB")
        behind = voltage + current * (r + sign * 2 * bridges * converter.number("RC"))
        if behind <= 0:
            raise row.error("its schedule leaves no voltage at a converter")
        powers.append(behind * current)
        overlap = 3 / pi * bridges * abs(converter.number("XC")) * current / behind
        for side, angle in (("min", "ANMX"), ("max", "ANMN")):
            factor = cos(radians(min(abs(converter.number(angle)), 90))) / (1 + overlap)
            cells[f"q_{end}_{side}_mvar"] = -min(powers[-1] * tan(acos(factor)), UNLIMITED_MW)
    network.note("two-terminal dc lines keep their schedule, as the file gives them no rating")
    sent, arriving = powers
    lost = 1 - arriving / sent if sent else 0
    return cells | {"min_mw": sent, "max_mw": sent, "loss_fraction": lost}


def _vsc(network: Network, row: Entry) -> Cells | None:
    """It is dispatched within its ratings, with losses that are exact at its schedule."""
    kinds = [converter.choice("TYPE", (0, HOLDS_VOLTAGE, HOLDS_POWER)) for converter in row.parts]
    if not row.choice("MDC", (0, 1), 1) or 0 in kinds:
        return None
    standing, fraction = sum(_converter_loss(converter, 0) for converter in row.parts), 0.0
    if sorted(kinds) == [HOLDS_VOLTAGE, HOLDS_POWER]:
        voltage = row.parts[kinds.index(HOLDS_VOLTAGE)].positive("DCSET")
        fraction = _share_lost(row, row.parts[kinds.index(HOLDS_POWER)], voltage, standing)
    else:
        network.note(f"{row.what} has no one dc voltage, so it keeps only its standing losses")
    cells = {"max_mw": min(_rating(network, converter) for converter in row.parts)}
    for end, converter in zip(("from", "to"), row.parts, strict=True):
        cells[f"q_{end}_min_mvar"] = converter.number("MINQ", -9999)
        cells[f"q_{end}_max_mvar"] = converter.number("MAXQ", 9999)
    network.note(
        "VSC dc lines are dispatched within their ratings and from MINQ to MAXQ, "
        "with losses that are linear through those at their schedule"
    )
    return cells | {"loss_mw": standing, "loss_fraction": fraction}


def _share_lost(row: Entry, scheduled: Record, voltage: float, standing: float) -> float:
    """Of what is sent, beyond the standing loss. DCSET is what the converter gives to its bus."""
    if not (given := scheduled.number("DCSET")):
        return sum(converter.number("BLOSS", 0) for converter in row.parts) / voltage
    current = 0.0
    for _ in range(20):  # The converter's loss and the current settle each other quickly.
        drawn = given + _converter_loss(scheduled, current)
        current = abs(_current(row, drawn, voltage, -row.number("RDC")))
    lost = sum(_converter_loss(c, current) for c in row.parts) + row.number("RDC") * current**2
    return (lost - standing) / (abs(given) + abs(lost) * (given > 0))


def _current(row: Record, power: float, voltage: float, ohms: float) -> float:
    """That at which power = (voltage + ohms·current)·current."""
    if (square := voltage**2 + 4 * ohms * power) < 0:
        raise row.error(f"cannot carry {abs(power):g} MW at {voltage:g} kV")
    return 2 * power / (voltage + sqrt(square))


def _converter_loss(converter: Record, current: float) -> float:
    """In MW, from kW and kW/A."""
    fixed, per_ampere, least = (converter.number(n, 0) for n in ("ALOSS", "BLOSS", "MINLOSS"))
    return max(fixed / 1e3 + per_ampere * current, least / 1e3)


def _rating(network: Network, converter: Record) -> float:
    """A rating of 0 is none."""
    kv = network.listed_bus(converter).number("BASKV", 0)
    by_current = sqrt(3) * kv * converter.number("IMAX", 0) / 1e3
    return min(converter.number("SMAX", 0) or UNLIMITED_MW, by_current or UNLIMITED_MW)
