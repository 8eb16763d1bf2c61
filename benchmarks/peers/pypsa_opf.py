"""PyPSA's optimisation, with HiGHS. Usage: pypsa_opf.py FOLDER [HOURS].

The folder is PyPSA's own, or one of our cases with only lines, loads, wind and linear costs.
"""

import json
import os
import sys
from pathlib import Path

os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"

import pandas as pd
import pypsa

BASE_MVA = 100


def from_our_case(folder):
    def table(name):
        ends = dict.fromkeys(("id", "bus", "from_bus", "to_bus"), str)
        rows = pd.read_csv(folder / f"{name}.csv", dtype=ends).set_index("id")
        return rows[rows["in_service"]] if "in_service" in rows else rows

    def shapes(rows):
        return profiles[rows["profile"]].set_axis(rows.index, axis="columns")

    profiles = pd.read_csv(folder / "profiles.csv", index_col="period")
    lines, units, loads, farms = map(table, ("lines", "generators", "loads", "wind_farms"))
    n = pypsa.Network(snapshots=profiles.index)
    n.add("Bus", table("buses").index)
    ohms = lines["x_pu"] * lines["tap"] / BASE_MVA  # at PyPSA's default of 1 kV
    n.add("Line", lines.index, bus0=lines.from_bus, bus1=lines.to_bus, x=ohms, s_nom=lines.limit_mw)
    size = units["p_max_mw"]
    ramps = {f"ramp_limit_{way}": units[f"ramp_{way}_mw_h"] / size for way in ("up", "down")}
    n.add(
        "Generator",
        units.index,
        bus=units.bus,
        p_nom=size,
        marginal_cost=units.cost_per_mwh,
        **ramps,
    )
    n.add("Generator", farms.index, bus=farms.bus, p_nom=farms.capacity_mw, p_max_pu=shapes(farms))
    n.add("Load", loads.index, bus=loads.bus, p_set=shapes(loads) * loads["p_mw"])
    shed = {
        "p_nom": loads.p_mw,
        "p_max_pu": shapes(loads),
        "marginal_cost": loads.shed_cost_per_mwh,
    }
    n.add("Generator", loads.index, suffix=" shed", bus=loads.bus, **shed)
    return n


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    network = from_our_case(folder) if (folder / "case.toml").exists() else pypsa.Network(folder)
    snapshots = network.snapshots[: int(sys.argv[2])] if sys.argv[2:] else network.snapshots
    _, status = network.optimize(snapshots, io_api="direct", solver_options={"output_flag": False})
    print(json.dumps({"status": status, "objective": network.objective}))
