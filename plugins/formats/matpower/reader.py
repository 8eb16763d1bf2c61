"""MATPOWER case files."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from math import inf, isinf
from typing import Any

from iegs_framework.plugin import Format
from iegs_framework.reading import Conversion, Source

from .. import samples
from ..matlab import Matrix, Value, read_struct
from ..record import Record, as_candidate
from .costs import PIECEWISE, POLYNOMIAL, add_cost, is_free
from .extensions import add_dc_lines, add_reserves, add_storage
from .tables import COLUMNS, candidate_branches, records, width

# Fields that only label things, or that belong to coupled studies.
DESCRIPTIVE = re.compile(
    r"areas|gen(type|fuel|_gas)|ne_\w+|\w+_(names?|geo|length|weight)|success|iterations|et|f"
)
REFERENCE, ISOLATED = 3, 4
NO_RATING = 1e10  # and more, in MVA
LOWEST_MW = -1e7  # stands for no limit, which p_min_mw cannot hold
# The struct's name, which is empty in a file of version 1 that returns its matrices one by one.
STRUCT = r"^[ \t]*(?:(\w+)\.baseMVA[ \t]*=|function[ \t]*\[[ \t]*baseMVA\b)"


class Matpower(Format):
    name = "matpower"
    description = "A MATPOWER or PGLib case file"

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        return len(sources) == 1 and sources[0].mentions(STRUCT)

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        read_power(sources[0], into)

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        return {"two_buses.m": samples.MATPOWER}, samples.MATPOWER_COST


def read_power(source: Source, into: Conversion) -> dict[str, dict[str, Any]]:
    """Add the network, and return the generators' rows by id, which is the row number."""
    fields = _read_fields(source)
    if "version" not in fields and _has_angle_limits_of_version_1(fields):
        message = "gives no version, so MATPOWER would take it for 1, and drop its angle limits"
        into.note(source, f"{message}; they are kept, as in PowerModels")
    if (version := fields.pop("version", "2" if _is_wide(fields) else "1")) not in ("1", "2", 1, 2):
        raise source.error(
            f"is in version {version!r:.20} of the format, and only 1 and 2 are read"
        )
    if version in ("1", 1):
        _drop_old_results(fields)
    base = Record(source, "the case", {"baseMVA": fields.pop("baseMVA", None)})
    into.settings["base_mva"] = base.positive("baseMVA")
    if "gencost" not in fields:
        into.note(source, "has no gencost, so generation costs nothing")
        fields["gencost"] = Matrix([])
    buses, units, branches, costs = (records(source, fields, *table) for table in COLUMNS.items())
    rows = [_add_bus(bus, into) for bus in buses]
    if isinstance(names := fields.get("bus_name"), Matrix) and len(names.rows) == len(rows):
        for row, (name, *_) in zip(rows, fields.pop("bus_name").rows, strict=True):  # type: ignore[union-attr]
            row["name"] = name
    by_id = {row["id"]: row for row in rows}
    _fix_reference_angles(buses, by_id)
    for number, branch in enumerate(branches, start=1):
        if branch.label("F_BUS") != branch.label("T_BUS"):
            _add_branch(str(number), branch, into)
        elif branch.number("BR_STATUS") > 0:
            _add_self_loop(branch, branch.lookup("F_BUS", by_id), into)
    for number, branch in enumerate(candidate_branches(source, fields), start=1):
        _add_branch(f"ne_{number}", branch, into).update(as_candidate(branch, into))
    generators = {str(n): _add_unit(str(n), unit, into) for n, unit in enumerate(units, start=1)}
    if len(costs) not in (0, len(units), 2 * len(units)):
        raise source.error(f"gencost has {len(costs)} rows for {len(units)} generators")
    for generator, cost in zip(generators.values(), costs, strict=False):
        add_cost(generator, cost, into)
    for generator, cost in zip(generators.values(), costs[len(units) :], strict=False):
        if generator["in_service"] and not is_free(cost):
            into.lose("reactive_costs", source, "reactive power has no cost here", cost.line)
    add_dc_lines(source, fields, into)
    add_reserves(source, fields, units, into)
    add_storage(source, fields, into)
    _account_for_the_rest(source, fields, into)
    return generators


def _read_fields(source: Source) -> dict[str, Value]:
    """Those of the struct that the function returns, where the file fills more than one."""
    structs = re.findall(STRUCT, source.text, re.M)
    returned = re.findall(r"^[ \t]*function[ \t\[]+(\w+)", source.text, re.M)[:1]
    struct = next((name for name in returned if name in structs), structs[0])
    fields = read_struct(source, struct, _indices())
    if struct:
        return fields
    return {name: fields[name] for name in ("baseMVA", *COLUMNS) if name in fields} | {
        "version": "1"
    }


def _is_wide(fields: dict[str, Value]) -> bool:
    """How MATPOWER tells version 2 where the file does not say."""
    return width(fields.get("gen")) >= len(COLUMNS["gen"].split())


def _has_angle_limits_of_version_1(fields: dict[str, Value]) -> bool:
    return not _is_wide(fields) and width(fields.get("branch")) == len(COLUMNS["branch"].split())


def _fix_reference_angles(buses: list[Record], rows: dict[str, dict[str, Any]]) -> None:
    """MATPOWER holds every reference bus at its VA. One alone at 0 needs only its flag."""
    held = {b.label("BUS_I"): b.number("VA") for b in buses if b.number("BUS_TYPE") == REFERENCE}
    if len(held) > 1 or any(held.values()):
        for id, angle in held.items():
            rows[id]["fixed_angle_deg"] = angle


def _indices() -> dict[str, dict[str, int]]:
    """What MATPOWER's index functions return, in their order."""
    bus, gen, branch, cost = (
        {name: number for number, name in enumerate(names.split(), start=1)}
        for names in COLUMNS.values()
    )

    def with_results(columns: dict[str, int], after: int, results: str) -> dict[str, int]:
        pairs = list(columns.items())
        added = [(name, len(pairs) + k) for k, name in enumerate(results.split(), start=1)]
        return dict(pairs[:after] + added + pairs[after:])

    return {
        "idx_bus": {"PQ": 1, "PV": 2, "REF": REFERENCE, "NONE": ISOLATED, **bus},
        "idx_gen": with_results(gen, 10, "MU_PMAX MU_PMIN MU_QMAX MU_QMIN"),
        "idx_brch": with_results(branch, 11, "PF QF PT QT MU_SF MU_ST"),
        "idx_cost": {"PW_LINEAR": PIECEWISE, "POLYNOMIAL": POLYNOMIAL, **cost},
    }


def _drop_old_results(fields: dict[str, Value]) -> None:
    """Version 1 keeps results where version 2 has more data, and never has 13 branch columns."""
    for table, data, widths in (("gen", 10, (14,)), ("branch", 11, (15, 17))):
        if isinstance(matrix := fields.get(table), Matrix):
            rows = [row[:data] if len(row) in widths else row for row in matrix.rows]
            fields[table] = Matrix(rows, matrix.lines)


def _add_bus(bus: Record, into: Conversion) -> dict[str, Any]:
    id, kind = bus.label("BUS_I"), bus.choice("BUS_TYPE", (0, 1, 2, REFERENCE, ISOLATED))
    if kind == 0:
        into.note(bus.source, "buses of type 0 are read as ordinary ones, as in PowerModels")
    active, reactive = bus.number("PD"), bus.number("QD")
    if active or reactive:
        into.add("loads", bus.source, bus.line, id=id, bus=id, p_mw=active, q_mvar=reactive)
    return into.add(
        "buses",
        bus.source,
        bus.line,
        id=id,
        reference=kind == REFERENCE,
        v_min_pu=bus.number("VMIN"),
        v_max_pu=bus.number("VMAX"),
        g_shunt_mw=bus.number("GS"),
        b_shunt_mvar=bus.number("BS"),
        in_service=kind != ISOLATED,
    )


def _add_branch(id: str, branch: Record, into: Conversion) -> dict[str, Any]:
    lowest, highest = branch.limit("ANGMIN", 0), branch.limit("ANGMAX", 0)
    limited, rating = lowest or highest, branch.limit("RATE_A")
    rating = rating if 0 != rating < NO_RATING else inf
    # MATPOWER takes 0 for no limit, but files write it where the rating is not known.
    emergency = branch.limit("RATE_C", 0)
    if emergency >= NO_RATING:
        emergency = inf
    if (status := branch.number("BR_STATUS")) not in (0, 1):
        taken = "in" if status > 0 else "out of"
        message = f"a BR_STATUS of {status:g} is read as {taken} service"
        into.note(branch.source, f"{message}; MATPOWER would multiply the admittance by it")
    return into.add(
        "lines",
        branch.source,
        branch.line,
        id=id,
        from_bus=branch.label("F_BUS"),
        to_bus=branch.label("T_BUS"),
        r_pu=branch.number("BR_R"),
        x_pu=branch.number("BR_X"),
        b_pu=branch.number("BR_B"),
        limit_mw=rating,
        emergency_mw=emergency if 0 < emergency != rating else None,
        tap=branch.number("TAP") or 1.0,
        shift_deg=branch.number("SHIFT"),
        angle_min_deg=lowest if limited and lowest > -360 else -inf,
        angle_max_deg=highest if limited and highest < 360 else inf,
        in_service=status > 0,
    )


def _add_self_loop(branch: Record, bus: dict[str, Any], into: Conversion) -> None:
    """With the same voltage at both ends, only its charging does anything."""
    bus["b_shunt_mvar"] += branch.number("BR_B") * into.settings["base_mva"]
    what = f"{branch.what} joins bus {bus['id']} to itself"
    into.note(branch.source, f"{what}, and only its charging is kept, as a shunt with no limit")
    if branch.number("TAP") not in (0, 1) or branch.number("SHIFT"):
        into.lose("self_loops", branch.source, f"{what} through a tap or a shift", branch.line)


def _add_unit(id: str, unit: Record, into: Conversion) -> dict[str, Any]:
    ramp = 2 * unit.limit("RAMP_30", 0) or inf
    row = into.add(
        "generators",
        unit.source,
        unit.line,
        id=id,
        bus=unit.label("GEN_BUS"),
        p_min_mw=max(unit.limit("PMIN"), LOWEST_MW),
        p_max_mw=unit.limit("PMAX"),
        q_min_mvar=unit.limit("QMIN"),
        q_max_mvar=unit.limit("QMAX"),
        ramp_up_mw_h=ramp,
        ramp_down_mw_h=ramp,
        in_service=unit.number("GEN_STATUS") > 0,
    )
    if not row["in_service"]:
        return row
    if unit.limit("PMIN") < LOWEST_MW:
        into.note(unit.source, f"units with no lowest output may take up to {-LOWEST_MW:,.0f} MW")
    if unit.number("PC1", 0) != unit.number("PC2", 0):
        message = f"{unit.what} has a sloped capability curve, and our limits are a box"
        into.lose("capability_curves", unit.source, message, unit.line)
    low, high = row["q_min_mvar"], row["q_max_mvar"]
    if row["p_min_mw"] < 0 == row["p_max_mw"] and (low or high):
        if (low and high) or isinf(low + high):
            message = "units that only take power, and give no power factor to hold, keep their"
            into.note(unit.source, f"{message} reactive range, as in PowerModels")
        else:
            row["mvar_per_mw"] = (low + high) / row["p_min_mw"]
    return row


def _account_for_the_rest(source: Source, fields: dict[str, Value], into: Conversion) -> None:
    unused = []
    for name, value in fields.items():
        if isinstance(value, Matrix) and not value.rows:
            continue
        if isinstance(value, str) or DESCRIPTIVE.fullmatch(name):
            unused.append(name)
        else:
            line = value.lines[0] if isinstance(value, Matrix) else None
            into.lose(name.partition(".")[0], source, f"no table here holds its {name}", line)
    if unused:
        into.note(source, f"not read, as they take no part in a dispatch: {', '.join(unused)}")
