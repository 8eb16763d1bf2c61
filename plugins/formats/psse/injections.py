"""Loads, machines and shunts."""

from __future__ import annotations

from math import acos, copysign, tan

from ..record import Record
from .network import LOAD_BUS, Cells, Network, id_of, is_on

UNLIMITED = 9999.0
# What WMOD says of a machine's reactive power.
LIMITS_FROM_FACTOR, FIXED_FACTOR, INFEED = 2, 3, 4


def add_injections(network: Network) -> None:
    sections = network.file.sections
    for row in sections["load"]:
        _add_load(network, row)
    for row in sections["generator"]:
        _add_machine(network, row)
    for row in filter(lambda row: is_on(row, "STATUS"), sections["fixed shunt"]):
        network.add_shunt(network.bus(row), _complex(row, "GL", "BL"))
    for row in filter(is_on, sections["switched shunt"]):
        network.add_shunt(network.bus(row), 1j * row.number("BINIT", 0))
        if row.number("MODSW", 1):
            network.note("switched shunts stay at their BINIT, and control nothing")
    for row in sections["FACTS device"]:
        _add_facts_device(network, row)
    for row in filter(is_on, sections["induction machine"]):
        network.lose("induction_machines", row, "has no table here")


def _complex(row: Record, real: str, imaginary: str) -> complex:
    return complex(row.number(real, 0), row.number(imaginary, 0))


def _add_load(network: Network, row: Record) -> None:
    bus, works = network.bus(row), is_on(row, "STATUS")
    power = _complex(row, "PL", "QL") + (by_current := _complex(row, "IP", "IQ"))
    if row.flag("DGENM", default=False):
        power -= _complex(row, "DGENP", "DGENQ")
    if works:
        network.add_shunt(bus, _complex(row, "YP", "YQ"))
        if by_current:
            network.lose("voltage_dependence", row, "draws a constant current, and here a power")
    cells = {"p_mw": power.real, "q_mvar": power.imag, "in_service": works}
    network.add("loads", row, id=id_of(row, "I"), bus=bus["id"], **cells)


def _add_machine(network: Network, row: Record) -> None:
    works = is_on(row)
    if works and network.listed_bus(row).number("IDE", LOAD_BUS) == LOAD_BUS:
        works = False
        network.note("machines at buses of type 1 are out of service, as in PSS/E")
    if works and row.number("PB", -UNLIMITED) <= -UNLIMITED:
        network.note(f"machines without a PB may take power, as PSS/E sets it to -{UNLIMITED:g} MW")
    network.add(
        "generators",
        row,
        id=id_of(row, "I"),
        bus=network.bus(row)["id"],
        p_min_mw=row.number("PB", -UNLIMITED),
        p_max_mw=row.number("PT", UNLIMITED),
        **_reactive(row),
        cost_per_mwh=1.0,
        in_service=works,
    )


def _reactive(row: Record) -> Cells:
    mode = row.choice("WMOD", (0, 1, LIMITS_FROM_FACTOR, FIXED_FACTOR, INFEED), 0)
    lowest, highest = row.number("QB", -UNLIMITED), row.number("QT", UNLIMITED)
    if mode == INFEED:
        lowest = highest = row.number("QG", 0)
    elif mode in (LIMITS_FROM_FACTOR, FIXED_FACTOR):
        if not 0 < abs(factor := row.number("WPF", 1)) <= 1:
            raise row.error(f"WPF must be a power factor, got {factor:g}")
        share = copysign(tan(acos(abs(factor))), factor)
        if mode == FIXED_FACTOR:
            return {"mvar_per_mw": share}
        highest = abs(share * row.number("PG", 0))
        lowest = -highest
    return {"q_min_mvar": lowest, "q_max_mvar": highest}


def _add_facts_device(network: Network, row: Record) -> None:
    if not row.number("MODE", 1):
        return
    if row.number("J", 0):
        network.lose("series_facts", row, "has a series element, which no table here holds")
        return
    most = row.number("SHMX", UNLIMITED)
    ranges = {"p_max_mw": 0.0, "q_min_mvar": -most, "q_max_mvar": most}
    bus = network.bus(row)["id"]
    network.add("generators", row, id=f"{bus}_{row.label('NAME')}", bus=bus, **ranges)
    network.note("a STATCOM is a unit that gives up to SHMX of reactive power, at any voltage")
