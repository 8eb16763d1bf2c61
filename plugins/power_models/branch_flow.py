"""The branch flow model of a radial feeder."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from iegs_framework import Case, InputError
from iegs_framework.plugin import PowerModel

from .angles import held_angles
from .equipment import add_equipment
from .reactive import (
    add_voltages,
    close_balances,
)
from .screening import add_every_design
from .series import add_series_lines
from .supply import dead_buses

if TYPE_CHECKING:
    from iegs_framework.modelling import Network


class BranchFlowModel(PowerModel):
    name = "branch_flow"
    description = "Exact AC flow on radial networks, in either direction"
    meshed = False
    lossless = False

    def build(self, power: Network) -> None:
        add_equipment(power)
        if power.is_screening:
            add_every_design(power)
            return
        _require_radial(power.case)
        dead = dead_buses(power)
        add_voltages(power, dead)
        add_series_lines(power, dead)
        close_balances(power, dead)


def _require_radial(case: Case) -> None:
    for layout in dict.fromkeys(case.topology.power_by_period):
        _require_a_forest(case, layout)


def _require_a_forest(case: Case, layout: Any) -> None:
    if not layout.is_radial:
        in_loops = {key for *_, key in layout.graph.edges(keys=True)} - set(layout.bridges)
        looped = next(id for id in case.table("lines").ids if ("lines", id) in in_loops)
        raise InputError(
            f"power 'branch_flow' needs a radial network, but line {looped} is in a loop; "
            "use 'ac' or 'dc', or take a line of each loop out of service"
        )
    held = held_angles(case)
    for island in layout.islands:
        if len(fixed := [bus for bus in island if bus in held]) > 1:
            raise InputError(
                f"power 'branch_flow' has no angles, but buses {fixed[0]} and {fixed[1]} of one "
                "island both have a fixed_angle_deg; use 'ac' or 'dc'"
            )
