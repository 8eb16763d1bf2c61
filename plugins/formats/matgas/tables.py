"""The tables of a MATGAS file, with their columns named as GasModels names them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from iegs_framework.reading import Conversion, Source

from ..matlab import NAMES, Matrix
from ..record import Record

_ENDS = "id fr_junction to_junction"
_PIPE = f"{_ENDS} diameter length friction_factor p_min p_max status"
_COMPRESSOR = (
    f"{_ENDS} c_ratio_min c_ratio_max power_max flow_min flow_max inlet_p_min inlet_p_max "
    "outlet_p_min outlet_p_max status"
)
_TAKEN = "id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable status"
# The order of the columns in a table that does not name them. Any later ones only describe.
COLUMNS = {
    table: names.split()
    for table, names in {
        "junction": "id p_min p_max p_nominal junction_type status pipeline_name edi_id lat lon",
        "pipe": f"{_PIPE} is_bidirectional",
        "ne_pipe": f"{_PIPE} construction_cost is_bidirectional",
        "compressor": f"{_COMPRESSOR} operating_cost directionality",
        "ne_compressor": f"{_COMPRESSOR} construction_cost operating_cost directionality",
        "short_pipe": f"{_ENDS} status is_bidirectional",
        "valve": f"{_ENDS} status",
        "regulator": f"{_ENDS} reduction_factor_min reduction_factor_max flow_min flow_max status",
        "resistor": f"{_ENDS} drag diameter status is_bidirectional",
        "loss_resistor": f"{_ENDS} p_loss status is_bidirectional",
        "receipt": "id junction_id injection_min injection_max injection_nominal is_dispatchable "
        "status offer_price",
        "delivery": f"{_TAKEN} bid_price",
        "transfer": f"{_TAKEN} bid_price offer_price",
        "storage": "id junction_id well_diameter well_depth well_friction_factor reservoir_p_max "
        "base_gas_capacity total_field_capacity initial_field_capacity_percent "
        "reduction_factor_max c_ratio_max status flow_injection_rate_min flow_injection_rate_max "
        "flow_withdrawal_rate_min flow_withdrawal_rate_max",
        "price_zone": "id cost_q_1 cost_q_2 cost_q_3 cost_p_1 cost_p_2 cost_p_3 min_cost "
        "constant_p comment",
    }.items()
}


def read_tables(
    source: Source, matrices: Mapping[str, Matrix], into: Conversion
) -> tuple[dict[str, list[Record]], list[str]]:
    """The rows of each table, and the names of the tables and columns that nothing reads."""
    filled = {name: matrix for name, matrix in matrices.items() if matrix.rows}
    tables = {name: _records(source, name, filled.pop(name, Matrix([])), into) for name in COLUMNS}
    if source.mentions(rf"^[ \t]*{NAMES}.*\n[ \t]*\n"):
        into.note(source, f"{NAMES} counts here across a blank line, where GasModels ignores it")
    unread = []
    for name, matrix in filled.items():
        if extended := next((table for table in COLUMNS if name.startswith(f"{table}_")), None):
            tables[extended] = _extended(tables[extended], source, name, matrix, into)
        elif name == "sources" or name.startswith("ne_"):
            unread.append(name)
        else:
            into.lose(name, source, f"no table here holds its {name}", matrix.lines[0])
    for table, rows in tables.items():
        names = dict.fromkeys(name for row in rows for name in row.cells)
        unread += [f"{table} {name}" for name in names if name not in _known_columns(table)]
    return tables, unread


def _known_columns(table: str) -> list[str]:
    """Its own, and those that count if the file adds them."""
    own = COLUMNS[table]
    if "fr_junction" not in own:
        return [*own, "elevation", "price_zone"] if table == "junction" else own
    flows = ["flow_direction", "flow_min", "flow_max"]
    return [*own, *flows] if "compressor" in table else [*own, *flows, "is_bidirectional"]


def _heading(matrix: Matrix) -> tuple[list[str], bool]:
    """The words of the comment above a table, and whether they name its columns."""
    if not matrix.heading.startswith("%"):
        return [], False
    words = matrix.heading.replace(NAMES, "").lstrip("%").replace(",", " ").split()
    return words, NAMES in matrix.heading


def _records(source: Source, table: str, matrix: Matrix, into: Conversion) -> list[Record]:
    words, is_named = _heading(matrix)
    names, widths = words if is_named else COLUMNS[table], set(map(len, matrix.rows))
    if is_named and (max(widths) > len(names) or len(set(names)) < len(names)):
        raise source.error(f"{NAMES} must name each column of {table} once", matrix.lines[0])
    if len(widths) > 1:
        into.note(source, f"the rows of {table} differ in length; short ones lack their last cells")
    if not is_named and words[:1] == ["id"]:
        for k, word in enumerate(words[: max(widths)]):
            if word in _known_columns(table) and names[k : k + 1] != [word]:
                message = f"the comment above {table} has {word} in column {k + 1}, but only"
                into.note(source, f"{message} {NAMES} names columns; they keep the standard order")
                break
    records = [
        Record(source, table, dict(zip(names, row, strict=False)), line)
        for line, row in zip(matrix.lines, matrix.rows, strict=True)
    ]
    return [replace(record, what=f"{table} {record.label('id')}") for record in records]


def _extended(
    records: list[Record], source: Source, name: str, matrix: Matrix, into: Conversion
) -> list[Record]:
    """With the columns of a table such as `pipe_data`, which go by the position of the row."""
    names, is_named = _heading(matrix)
    if not is_named:
        into.note(source, f"{name} is not read, as no {NAMES} line names its columns")
        return records
    if len(matrix.rows) > len(records) or any(len(row) != len(names) for row in matrix.rows):
        message = f"{name} has more rows than the table it extends, or lacks a name for each column"
        raise source.error(message, matrix.lines[0])
    if len(matrix.rows) < len(records):
        into.note(source, f"{name} covers only the first {len(matrix.rows)} rows")
    longer = []
    for record, row in zip(records, matrix.rows, strict=False):
        added = dict(zip(names, row, strict=True))
        if twice := [
            column for column in names if record.cells.get(column, added[column]) != added[column]
        ]:
            raise record.error(f"{name} gives it another {twice[0]}")
        longer.append(replace(record, cells={**record.cells, **added}))
    return longer + records[len(longer) :]
