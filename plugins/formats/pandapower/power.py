"""A pandapower net, as its optimal power flow takes it, or else as its power flow does."""

from __future__ import annotations

from iegs_framework.reading import Conversion

from .branches import add_branches
from .costs import add_costs
from .dc_lines import add_dc_lines
from .grid import Grid
from .loads import add_loads
from .net import PandaNet
from .transformers import add_transformers
from .units import UNITS, add_units

TABLES = (
    *UNITS,
    *("bus", "switch", "line", "dcline", "impedance", "trafo", "trafo3w"),
    *("shunt", "ward", "xward", "motor", "poly_cost", "pwl_cost"),
)
# pandapower's power flow sums their phases, and its optimal power flow overlooks them.
UNBALANCED = ("asymmetric_load", "asymmetric_sgen")
# The options that change the equations of a power flow, with the values that we follow.
USUAL_OPTIONS = {
    "calculate_voltage_angles": (True, "auto"),
    "consider_line_temperature": (False,),
    "distributed_slack": (False,),
    "enforce_q_lims": (False,),
    "neglect_open_switch_branches": (False,),
    "switch_rx_ratio": (2,),
    "tdpf": (False,),
    "trafo3w_losses": ("hv",),
    "trafo_model": ("t",),
}


def read_power(net: PandaNet, into: Conversion) -> None:
    grid = Grid(net, into, optimal=_poses_an_optimal_flow(net))
    into.settings["base_mva"] = grid.base
    unbalanced = () if grid.optimal else UNBALANCED
    net.lose_other_tables((*TABLES, *unbalanced), into)
    if not grid.optimal:
        grid.note(
            "has no costs and no limits on output, so it is read as a power flow; any limits on "
            "loading and voltage still hold, though pandapower's power flow ignores them"
        )
        for name, usual in USUAL_OPTIONS.items():
            if (value := net.options.get(name, usual[0])) not in usual:
                message = f"user_pf_options sets {name} to {value!r:.40}, and here it is {usual[0]}"
                into.lose("power_flow_options", net.source, message)
    units = add_units(grid)
    add_costs(grid, units)
    add_loads(grid, unbalanced)
    add_branches(grid)
    add_transformers(grid)
    add_dc_lines(grid)
    grid.settle()


def _poses_an_optimal_flow(net: PandaNet) -> bool:
    """`controllable` says nothing of a gen, for which it is true unless someone changed it."""
    return bool(net.rows("poly_cost") or net.rows("pwl_cost")) or any(
        "min_p_mw" in row or "max_p_mw" in row
        if table in ("ext_grid", "gen")
        else row.flag("controllable", default=False)
        for table in UNITS
        for row in net.rows(table)
    )
