"""The junctions of a MATGAS file, and the branches between them."""

from __future__ import annotations

from math import inf, radians, sin
from typing import Any

from pydantic import Field

from iegs_framework.plugin import Format

from ..record import Record, branch_cells
from .file import PASCAL_PER_BAR, MatgasFile

BOTH_WAYS, ONE_WAY, BYPASSED_BACKWARDS = 0, 1, 2
AIR_CONSTANT = 286.76  # J/(kg·K), as in GasModels' compressor power
GASMODELS_LEVEL_DEG = 5


class MatgasOptions(Format):
    """GasModels' own physics, where ours is closer to the truth."""

    level_below_deg: float = Field(
        0, ge=0, le=90, description="Pipes no steeper than this are level; GasModels takes 5"
    )
    resistor_pressure_bar: float | None = Field(
        None,
        gt=0,
        description="Scale drags so that, at this mean pressure, resistors lose what they do in "
        "GasModels, which takes the gas at standard density",
    )


class GasNetwork:
    def __init__(self, file: MatgasFile, options: MatgasOptions) -> None:
        self.file, self.options, self.into, self.units = file, options, file.into, file.units
        self.nodes: dict[str, dict[str, Any]] = {}

    def read(self) -> None:
        self.into.settings["sound_speed_m_s"] = self.file.sound_speed
        for table, add in (
            ("junction", self.add_junction),
            ("pipe", self.add_pipe),
            ("ne_pipe", self.add_pipe),
            ("compressor", self.add_compressor),
            ("ne_compressor", self.add_compressor),
            ("short_pipe", lambda row: self.add_passive("valves", row, "short_")),
            ("valve", self.add_valve),
            ("regulator", self.add_regulator),
            ("resistor", self.add_resistor),
            ("loss_resistor", self.add_loss_resistor),
        ):
            for row in self.file.tables[table]:
                add(row)

    def add_junction(self, row: Record) -> None:
        is_slack = row.choice("junction_type", (0, 1), 0)
        low, high = (row.number("p_nominal" if is_slack else end) for end in ("p_min", "p_max"))
        if is_slack and not row.limit("p_min", 0) <= low <= row.limit("p_max", inf):
            self.file.note(f"slack {row.what} keeps its p_nominal, which is outside its limits")
        node = self.file.add(
            "gas_nodes",
            row,
            p_min_bar=low * self.units.bar,
            p_max_bar=high * self.units.bar,
            height_m=row.number("elevation", 0) * (self.units.km * 1e3),
        )
        self.nodes[node["id"]] = node
        if "lat" in row and "lon" in row:
            node.update(x=row.number("lon"), y=row.number("lat"))

    def flow_range(self, row: Record, *, one_way: bool) -> tuple[float, float]:
        low, high = row.limit("flow_min", -inf), row.limit("flow_max", inf)
        direction = row.choice("flow_direction", (-1, 0, 1), 0)
        low = max(low, 0) if direction == 1 or one_way else low
        high = min(high, 0) if direction == -1 else high
        return low * self.units.kg_s, high * self.units.kg_s

    def add_passive(
        self, table: str, row: Record, prefix: str = "", **cells: Any
    ) -> dict[str, Any]:
        flows = self.flow_range(row, one_way=_is_one_way(row))
        branch = branch_cells(row, _ends(row), *flows, self.into, reversible=True)
        return self.file.add(table, row, prefix, **branch, **cells)

    def switched_range(self, row: Record) -> tuple[float, float]:
        """GasModels asks for no least flow through what may be closed, even while it is open."""
        low, high = self.flow_range(row, one_way=_is_one_way(row))
        return min(low, 0), max(high, 0)

    def note_own_limits(self, row: Record, from_side: str = "", to_side: str = "") -> None:
        for end, side in (("fr_junction", from_side), ("to_junction", to_side)):
            node = row.lookup(end, self.nodes)
            low = row.number(f"{side}p_min", 0) * self.units.bar
            high = row.limit(f"{side}p_max", inf) * self.units.bar
            is_narrower = low > node["p_min_bar"] or high < node["p_max_bar"]
            if is_narrower and row.flag("status", default=True):
                self.file.note(
                    "some branches have narrower pressure limits than their junctions; as in "
                    "GasModels, only those of the junctions hold"
                )

    def add_pipe(self, row: Record) -> None:
        self.note_own_limits(row)
        length_km = row.number("length") * self.units.km
        diameter_m = row.number("diameter") * self.units.diameter_m
        friction = row.number("friction_factor")
        if not (length_km and friction):
            self.file.note("pipes without length or friction are short pipes, which hold no gas")
            self.add_passive("valves", row, "pipe_")
        elif not diameter_m:
            self.file.note("pipes without a diameter are closed valves")
            ends = branch_cells(row, _ends(row), -inf, inf, self.into)
            self.file.add("valves", row, "pipe_", **ends, open=False)
        else:
            size = {"length_km": length_km, "diameter_m": diameter_m, "friction": friction}
            self.level(self.add_passive("pipes", row, "", **size), row)

    def level(self, pipe: dict[str, Any], row: Record) -> None:
        """Heights belong to nodes, so a pipe is made level by an end of its own."""
        start, end = self.nodes[pipe["from_node"]], self.nodes[pipe["to_node"]]
        rise_km = abs(end["height_m"] - start["height_m"]) / 1e3
        if 0 < rise_km <= pipe["length_km"] * sin(radians(self.options.level_below_deg)):
            id = pipe["to_node"] = f"pipe_{pipe['id']}_end"
            own_end = {"id": id, "height_m": start["height_m"]}
            self.into.add("gas_nodes", row.source, row.line, **(end | own_end))
            step = self.file.add("valves", row, "step_", from_node=id, to_node=end["id"])
            if step.pop("candidate", False):  # It leads nowhere until the pipe is built.
                del step["build_cost"]
        elif 0 < rise_km <= pipe["length_km"] * sin(radians(GASMODELS_LEVEL_DEG)):
            self.file.note(
                f"slopes of up to {GASMODELS_LEVEL_DEG}° count here, while GasModels takes them "
                "for level; see the option level_below_deg"
            )

    def add_compressor(self, row: Record) -> None:
        self.note_own_limits(row, "inlet_", "outlet_")
        way = row.choice("directionality", (BOTH_WAYS, ONE_WAY, BYPASSED_BACKWARDS), BOTH_WAYS)
        low, high = self.flow_range(row, one_way=way == ONE_WAY)
        if (kappa := self.file.constant("specific_heat_capacity_ratio")) <= 1:
            raise self.file.gas.error("specific_heat_capacity_ratio must be above 1")
        if row.number("operating_cost", 0):
            self.file.note("operating_cost is not read, as GasModels does not charge it")
        exponent = (kappa - 1) / kappa
        gas_constant = AIR_CONSTANT / self.file.constant("gas_specific_gravity")
        self.file.add(
            "compressors",
            row,
            **branch_cells(row, _ends(row), low, high, self.into, reversible=way == BOTH_WAYS),
            **self.ratios(row, "c_ratio", bypass=low < 0 and way == BYPASSED_BACKWARDS),
            two_way=low < 0 and way == BOTH_WAYS,
            power_max_mw=row.limit("power_max", inf) * self.units.mw,
            work_kj_per_kg=gas_constant * self.file.constant("temperature") / exponent / 1e3,
            work_exponent=exponent,
        )

    def add_valve(self, row: Record) -> None:
        branch = branch_cells(row, _ends(row), *self.switched_range(row), self.into)
        self.file.add("valves", row, **branch, switchable=True)

    def add_regulator(self, row: Record) -> None:
        low, high = self.switched_range(row)
        branch = branch_cells(row, _ends(row), low, high, self.into)
        ratios = self.ratios(row, "reduction_factor", bypass=low < 0)
        self.file.add("regulators", row, **branch, **ratios, switchable=True)

    def ratios(self, row: Record, name: str, *, bypass: bool) -> dict[str, Any]:
        low, high = row.number(f"{name}_min"), row.number(f"{name}_max")
        if bypass and not low <= 1 <= high:
            message = f"{row.what} may be bypassed only backwards, and our bypass works both ways"
            self.into.lose("one_way_bypass", row.source, message, row.line)
        return {"ratio_min": low, "ratio_max": high, "bypass": bypass}

    def add_resistor(self, row: Record) -> None:
        drag = row.number("drag")
        if not drag or self.flow_range(row, one_way=_is_one_way(row)) == (0, 0):
            self.add_passive("valves", row, "resistor_")
            return
        if bar := self.options.resistor_pressure_bar:
            drag *= bar * PASCAL_PER_BAR / self.file.sound_speed**2 / self.file.standard_density
            self.file.note(
                f"at the mean pressure p, resistors lose {bar:g} bar / p times what they do in "
                "GasModels"
            )
        else:
            self.file.note(
                "resistors act on the gas at its real density; GasModels takes the standard "
                "density, so its drops are many times larger; see the option resistor_pressure_bar"
            )
        diameter_m = row.number("diameter") * self.units.diameter_m
        self.add_passive("resistors", row, drag=drag, diameter_m=diameter_m)

    def add_loss_resistor(self, row: Record) -> None:
        if drop := row.number("p_loss") * self.units.bar:
            self.file.note("a loss_resistor without flow may lose less, where GasModels loses all")
            self.add_passive("resistors", row, "loss_", drop_bar=drop)
        else:
            self.add_passive("valves", row, "loss_resistor_")


def _ends(row: Record) -> tuple[str, str]:
    return row.label("fr_junction"), row.label("to_junction")


def _is_one_way(row: Record) -> bool:
    return not row.flag("is_bidirectional", default=True)
