"""The tables of a MATGAS file, and the units that they are in."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from iegs_framework.reading import Conversion, Source

from ..matlab import Matrix, read_struct
from ..record import Record

STRUCT = r"^[ \t]*(\w+)\.junction[ \t]*="
_ENDS = "id fr_junction to_junction"
_TAKEN = "id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable status"
# The order of the columns, where no comment above a table names them.
COLUMNS = {
    "junction": "id p_min p_max p_nominal junction_type status pipeline_name edi_id lat lon",
    "pipe": f"{_ENDS} diameter length friction_factor p_min p_max status is_bidirectional",
    "compressor": f"{_ENDS} c_ratio_min c_ratio_max power_max flow_min flow_max inlet_p_min "
    "inlet_p_max outlet_p_min outlet_p_max status operating_cost directionality",
    "short_pipe": f"{_ENDS} status is_bidirectional",
    "valve": f"{_ENDS} status",
    "regulator": f"{_ENDS} reduction_factor_min reduction_factor_max flow_min flow_max status",
    "resistor": f"{_ENDS} drag diameter status is_bidirectional",
    "loss_resistor": f"{_ENDS} p_loss status is_bidirectional",
    "receipt": "id junction_id injection_min injection_max injection_nominal is_dispatchable "
    "status offer_price",
    "delivery": f"{_TAKEN} bid_price",
    "transfer": f"{_TAKEN} bid_price offer_price",
    "storage": "id junction_id",
    "price_zone": "id",
}
EXTENSIONS = {
    "elevation",
    "flow_direction",
    "flow_min",
    "flow_max",
    "is_bidirectional",
    "price_zone",
}
AIR_KG_MOL, GAS_CONSTANT = 0.02896, 8.314


@dataclass(frozen=True)
class Units:
    """What one unit of the file is in ours."""

    bar: float = 1e-5
    km: float = 1e-3
    diameter_m: float = 1.0
    kg_s: float = 1.0
    mw: float = 1e-6


class MatgasFile:
    def __init__(self, source: Source, into: Conversion) -> None:
        self.source = source
        fields = read_struct(source, re.findall(STRUCT, source.text, re.M)[0])
        matrices = {name: value for name, value in fields.items() if isinstance(value, Matrix)}
        self.gas = Record(source, "the gas", {k: v for k, v in fields.items() if k not in matrices})
        self.tables = {name: self._records(name, matrices.pop(name, None)) for name in COLUMNS}
        unused = []
        for name, matrix in matrices.items():
            if name.removesuffix("_data") in COLUMNS and matrix.rows:
                unused += self._extend(name.removesuffix("_data"), matrix, into)
            elif matrix.rows and (name == "sources" or name.startswith("ne_")):
                unused.append(name)
            elif matrix.rows:
                into.lose(name, source, f"no table here holds its {name}", matrix.lines[0])
        if unused:
            into.note(source, f"not read, as they take no part in a dispatch: {', '.join(unused)}")
        system = self.gas.label("units").lower() if "units" in self.gas else "si"
        if system not in ("si", "usc", "english"):
            raise self.gas.error(f"units must be 'si' or 'usc', got '{system}'")
        self.plain_units = Units() if system == "si" else self.us_units
        self.is_per_unit = self.gas.flag("is_per_unit", default=False)
        self.units = self._per_unit(self.plain_units) if self.is_per_unit else self.plain_units

    @property
    def gravity(self) -> float:
        return self.gas.positive("gas_specific_gravity", 0.6)

    @property
    def standard_density(self) -> float:
        """At one atmosphere and the file's own temperature, as GasModels takes it."""
        return 101325 * self.gravity * AIR_KG_MOL / GAS_CONSTANT / self.gas.positive("temperature")

    @property
    def us_units(self) -> Units:
        """psi, miles, inches, MMSCFD and horsepower."""
        kg_s = 1e6 * 0.3048**3 / 86400 * self.standard_density
        return Units(0.06894757293168, 1.609344, 0.0254, kg_s, 745.7e-6)

    @property
    def sound_speed(self) -> float:
        gas = self.gas
        if "sound_speed" in gas:
            return gas.positive("sound_speed")
        molar = gas.positive("R", GAS_CONSTANT) * gas.positive("temperature")
        molar_mass = gas.positive("gas_molar_mass", self.gravity * AIR_KG_MOL)
        return float((gas.positive("compressibility_factor", 1) * molar / molar_mass) ** 0.5)

    def _per_unit(self, plain: Units) -> Units:
        pressure, length, flow = (
            self.gas.positive(f"base_{x}") for x in ("pressure", "length", "flow")
        )
        return replace(
            plain,
            bar=plain.bar * pressure,
            km=plain.km * length,
            kg_s=plain.kg_s * flow,
            mw=1e-6 * plain.kg_s * flow,
        )

    def _records(self, table: str, matrix: Matrix | None) -> list[Record]:
        if matrix is None:
            return []
        names, records = _named_columns(matrix), []
        names = names if "id" in names[:1] else COLUMNS[table].split()
        for line, row in zip(matrix.lines, matrix.rows, strict=True):
            record = Record(self.source, table, dict(zip(names, row, strict=False)), line)
            records.append(replace(record, what=f"{table} {record.label('id')}"))
        return records

    def _extend(self, table: str, matrix: Matrix, into: Conversion) -> list[str]:
        """Add columns to a table, row by row. Returns those that nothing reads."""
        names, records = _named_columns(matrix), self.tables[table]
        if len(matrix.rows) > len(records) or any(len(row) != len(names) for row in matrix.rows):
            message = f"{table}_data has more rows than {table}, or lacks a name for each column"
            raise self.source.error(message, matrix.lines[0])
        if len(matrix.rows) < len(records):
            into.note(self.source, f"{table}_data covers only the first {len(matrix.rows)} rows")
        for k, row in enumerate(matrix.rows):
            added = dict(zip(names, row, strict=True))
            records[k] = replace(records[k], cells={**records[k].cells, **added})
        return [f"{table} {n}" for n in names if n not in {*EXTENSIONS, *COLUMNS[table].split()}]


def _named_columns(matrix: Matrix) -> list[str]:
    if not matrix.heading.startswith("%"):
        return []
    return matrix.heading.removeprefix("%column_names%").lstrip("%").replace(",", " ").split()
