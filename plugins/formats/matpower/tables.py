"""The matrices of a MATPOWER case, as rows with named cells."""

from __future__ import annotations

from iegs_framework.reading import Source

from ..matlab import NAMES, Matrix, Value
from ..record import Record

COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST COST",
}


def candidate_branches(source: Source, fields: dict[str, Value]) -> list[Record]:
    """The rows of PowerModels' `ne_branch`, whose columns a comment names in small letters."""
    matrix = fields.get("ne_branch")
    if not isinstance(matrix, Matrix) or not matrix.rows:
        return []
    standard = COLUMNS["branch"].split()
    names = [*standard, "construction_cost"]
    if NAMES in matrix.heading:
        words = matrix.heading.replace(NAMES, "").replace(",", " ").split()
        names = [word.upper() if word.upper() in standard else word for word in words]
        if len(set(names)) != width(matrix):
            raise source.error(f"{NAMES} must name each column of ne_branch once", matrix.lines[0])
    return records(source, fields, "ne_branch", " ".join(names))


def width(matrix: Value | None) -> int:
    return len(matrix.rows[0]) if isinstance(matrix, Matrix) and matrix.rows else 0


def records(source: Source, fields: dict[str, Value], table: str, columns: str) -> list[Record]:
    """The rows of a matrix, which is taken out of the fields."""
    if not isinstance(matrix := fields.pop(table, None), Matrix):
        raise source.error(f"has no matrix {table}")
    names, found = columns.split(), []
    for number, (line, row) in enumerate(zip(matrix.lines, matrix.rows, strict=True), start=1):
        cells = dict(zip(names, row, strict=False))
        if table.endswith("cost"):
            cells |= {f"term {k}": term for k, term in enumerate(row[4:], start=1)}
        elif len(row) != len(matrix.rows[0]):
            message = (
                f"has {len(row)} cells, but the first row of {table} has {len(matrix.rows[0])}"
            )
            raise source.error(message, line)
        found.append(Record(source, f"{table} {number}", cells, line))
    return found
