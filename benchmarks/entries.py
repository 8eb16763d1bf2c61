"""What the benchmark runs. Each entry prepares its input, and gives the command to time."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from iegs_framework import Case
from iegs_framework.recipes import couple

PEERS = Path(__file__).parent / "peers"
IEGS = str(Path(sys.executable).with_name("iegs"))
TEXTBOOK = {"name": "ccg", "separation": "dual"}
SHORT = {"time_s": 20, "gap": 1e-6}


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f'"{key}" = {toml(item)}' for key, item in value.items()) + " }"
    return json.dumps(str(value) if isinstance(value, Path) else value)


def budget(per_period, per_farm):
    return {"name": "budget", "deviation": 0.2, "per_period": per_period, "per_farm": per_farm}


def outages(defend, attack):
    return {"name": "line_outages", "defend": defend, "attack": attack}


@dataclass
class Bench:
    """`inputs` holds the folders cases/ and data/."""

    inputs: Path
    scratch: Path

    def case(self, name):
        return Case.read(self.inputs / "cases" / name)

    def pglib(self, name):
        return self.inputs / "data/pglib-opf" / f"pglib_opf_case{name}.m"

    def coupled(self, name, periods):
        return couple(self.pglib(name), periods=periods)

    def study(self, case, **keys):
        if isinstance(case, Case):
            case.write(self.scratch / "case")
            case = self.scratch / "case"
        lines = (f"{key} = {toml(value)}\n" for key, value in {"case": case, **keys}.items())
        (self.scratch / "study.toml").write_text("".join(lines))
        return self.scratch / "study.toml"

    def ours(self, case, **keys):
        return [IEGS, "run", self.study(case, **keys), "--out", self.scratch / "out", "--quiet"]

    def robust(self, case, uncertainty, **keys):
        return self.ours(case, problem="robust_dispatch", uncertainty=uncertainty, **keys)

    def resilient(self, case, defend, attack, **keys):
        return self.ours(case, problem="resilience", uncertainty=outages(defend, attack), **keys)

    def plain(self, name, solver, seconds):
        return [
            sys.executable,
            PEERS / "plain_pyomo.py",
            self.inputs / "cases" / name,
            solver,
            seconds,
        ]

    def sweep(self, workers):
        vary = ["--vary", "scale.loads.p_mw=0.85:1.0:16", "--workers", workers]
        return [
            IEGS,
            "sweep",
            self.study(self.case("dtu24")),
            *vary,
            "--out",
            self.scratch / "sweep",
        ]

    @cached_property
    def linear(self):
        """small_wind with pipes so wide, and no P2G, that only the linear power side matters."""
        return self.case("small_wind").scaled("pipes", diameter_m=3).replace(p2g=None)

    def pyros(self):
        self.linear.write(self.scratch / "case")
        return [sys.executable, PEERS / "pyros_dispatch.py", self.scratch / "case", 0.3, 60]

    def pandapower(self):
        python = os.environ.get("PANDAPOWER_PYTHON", sys.executable)
        return [python, PEERS / "pandapower_opf.py", self.pglib("118_ieee")]

    def pypsa(self, folder):
        python = os.environ.get("PYPSA_PYTHON", sys.executable)
        return [python, PEERS / "pypsa_opf.py", self.inputs / folder]

    def commitment(self, name="dtu24", gap=0.01):
        size = (case := self.case(name))["generators"]["p_max_mw"].to_numpy()
        times = {"min_up_h": 4, "min_down_h": 3}
        case = case.with_values(
            "generators", p_min_mw=0.3 * size, startup_cost=20 * size, cost_per_h=2 * size, **times
        )
        return self.ours(case, problem="unit_commitment", limits={"gap": gap})

    def clustered(self, limits):
        case, wind = self.coupled("118_ieee", 6), self.inputs / "data/rts-gmlc-wind"
        series = ["309_WIND_1", "317_WIND_1", "303_WIND_1", "122_WIND_1"] * 3
        history = {
            "forecasts": wind / "DAY_AHEAD_wind.csv",
            "outcomes": wind / "REAL_TIME_wind.csv",
        }
        history["columns"] = dict(zip(case.table("wind_farms").ids, series, strict=False))
        return self.robust(
            case, {"name": "linf", "history": history, "confidence": 0.95}, limits=limits
        )

    def feeder(self, **keys):
        return self.robust(
            "feeder13_gas8", budget(1, 4), power="branch_flow", limits={"gap": 0.01}, **keys
        )

    def long_feeder(self):
        case = couple(next((self.inputs / "data/ieee-feeders").glob("*123*")), periods=6)
        return self.robust(case, budget(2, 4), power="branch_flow", limits={"gap": 0.01})

    def with_a_battery(self):
        battery = {"bus": "b4", "capacity_mwh": 200, "charge_max_mw": 50, "discharge_max_mw": 50}
        battery |= {"charge_efficiency": 0.92, "discharge_efficiency": 0.92}
        return Case.read("pjm5_gas7").replace(storage_units=pd.DataFrame([battery], ["battery"]))

    def with_slow_units(self):
        """pjm5_gas7 with minimum outputs, costs of starting, and minimum times."""
        columns = ("p_min_mw", "startup_cost", "cost_per_h", "min_up_h", "min_down_h")
        units = {
            "coal": (200, 12000, 1500, 6, 6),
            "ccgt": (160, 6000, 800, 4, 3),
            "ocgt": (90, 1500, 900, 2, 2),
        }
        case = Case.read("pjm5_gas7")
        for id, values in units.items():
            case = case.with_values("generators", id, **dict(zip(columns, values, strict=True)))
        return case

    def committed(self, case):
        problem = {"name": "robust_dispatch", "unit_commitment": True}
        return self.ours(case, problem=problem, uncertainty=budget(1, 4), limits={"gap": 0.01})

    def secure(self, name):
        return self.ours(
            self.inputs / "cases" / name, problem={"name": "opgf", "security": "lines"}
        )

    def expansion(self, case, **keys):
        return self.ours(case, problem="expansion", gas="steady", **keys)

    def gasmodels(self, name):
        path = self.inputs / f"data/gasmodels/examples/matgas/{name}.m"
        return Case.read(path, accept_losses=True)

    def gaspowermodels(self, gas, grid, link):
        folder = self.inputs / "data/gaspowermodels/examples"
        files = f"matgas/{gas}.m", f"matpower/{grid}.m", f"json/{link}.json"
        return Case.read([folder / file for file in files], accept_losses=True)

    def belgium(self):
        """At 100 % stress, without the rating of line 1, which no AC flow can keep."""
        case = self.gaspowermodels("belgian_ne-100", "case14-ne-100", "belgian-case14-ne")
        return case.with_values("lines", "1", limit_mw=None)

    def northeast(self):
        return self.gaspowermodels("northeast-ne-1.0", "case36-ne-1.1", "northeast-case36")

    def after(self, command, case, **keys):
        """A command on a result that is made beforehand."""
        run = [IEGS, "run", self.study(case, **keys), "--out", self.scratch / "result"]
        subprocess.run(run, check=True, capture_output=True)
        return [IEGS, command, self.scratch / "result"]

    def evening(self):
        case = Case.read("pjm5_gas7")
        return case.replace(profiles=case["profiles"].loc[16:21])


ENTRIES = {
    "help": lambda b: [IEGS, "--help"],
    "check": lambda b: [IEGS, "check", b.inputs / "cases/dtu24"],
    "opgf/dtu24": lambda b: b.ours(b.case("dtu24")),
    "opgf/dtu24/pyomo-ipopt": lambda b: b.plain("dtu24", "ipopt", 60),
    "opgf/dtu24/scip": lambda b: b.plain("dtu24", "scip", 60),
    "opgf/dtu24-loads-0.9": lambda b: b.ours(
        b.case("dtu24").scaled("gas_loads", flow_kg_s=0.9).scaled("loads", p_mw=1.05)
    ),
    "opgf/dtu24-pressures-0.9": lambda b: b.ours(
        b.case("dtu24").scaled("gas_nodes", p_min_bar=0.9, p_max_bar=0.9)
    ),
    "opgf/dtu24_15min": lambda b: b.ours(b.case("dtu24_15min")),
    "opgf/dtu24_x10": lambda b: b.ours(b.case("dtu24_x10")),
    "opgf/dtu24_tight": lambda b: b.ours(b.case("dtu24_tight"), limits={"time_s": 60}),
    "opgf/dtu24_tight-changed": lambda b: b.ours(
        b.case("dtu24_tight")
        .scaled("gas_loads", flow_kg_s=0.97)
        .scaled("gas_nodes", p_min_bar=0.9),
        limits={"time_s": 60},
    ),
    "opgf/dtu24_week": lambda b: b.ours(b.case("dtu24_week")),
    **{
        f"large/{name}": lambda b, name=name, gap=gap: b.ours(
            b.inputs / "cases" / name, limits={"gap": gap}
        )
        for name, gap in (
            ("grid500_gas135", 0.015),
            ("grid2000_gas135", 0.015),
            ("grid500_gas135_two_way", 0.02),
            ("grid500_gas582", 0.03),
        )
    },
    "large/grid500_gas135/closer": lambda b: b.ours(
        b.inputs / "cases/grid500_gas135", limits={"gap": 0.003, "time_s": 120}
    ),
    "large/grid2000/commitment": lambda b: b.commitment("grid2000", 0.01),
    "large/grid500_gas135/commitment": lambda b: b.commitment("grid500_gas135", 0.015),
    "ac/14": lambda b: b.ours(b.pglib("14_ieee"), power="ac", limits={"time_s": 60}),
    "ac/118": lambda b: b.ours(b.pglib("118_ieee"), power="ac", limits={"gap": 0.01}),
    "ac/118/pandapower": Bench.pandapower,
    "dc/scigrid-de": lambda b: b.ours(b.inputs / "data/pypsa/scigrid-de"),
    "dc/scigrid-de/pypsa": lambda b: b.pypsa("data/pypsa/scigrid-de"),
    "dc/grid2000": lambda b: b.ours(b.inputs / "cases/grid2000"),
    "dc/grid2000/pypsa": lambda b: b.pypsa("cases/grid2000"),
    "robust/morning": lambda b: b.robust(b.case("dtu24_morning"), budget(2, 3)),
    "robust/morning/ccg": lambda b: b.robust(
        b.case("dtu24_morning"), budget(2, 3), algorithm=TEXTBOOK, limits={"time_s": 75}
    ),
    "robust/morning/nested_ccg": lambda b: b.robust(
        b.case("dtu24_morning"), budget(2, 3), algorithm="nested_ccg", limits={"time_s": 75}
    ),
    "robust/mild": lambda b: b.robust(b.case("dtu24_mild"), budget(2, 8)),
    "robust/mild/ccg": lambda b: b.robust(
        b.case("dtu24_mild"), budget(2, 8), algorithm=TEXTBOOK, limits={"time_s": 360}
    ),
    "robust/battery": lambda b: b.robust(b.with_a_battery(), budget(1, 6), limits={"gap": 0.005}),
    "robust/grid500_gas135": lambda b: b.robust(
        b.inputs / "cases/grid500_gas135", budget(3, 6), limits={"gap": 0.015}
    ),
    "robust/linear": lambda b: b.robust(b.linear, {"name": "box", "deviation": 0.3}, gas="steady"),
    "robust/linear/pyros": Bench.pyros,
    "operate/secure/dtu24_operator": lambda b: b.secure("dtu24_operator"),
    "operate/secure/grid2000": lambda b: b.secure("grid2000"),
    "operate/secure/gas": lambda b: b.ours(
        "pjm5_gas7",
        problem={"name": "opgf", "gas_security": "all", "gas_security_hours": 2},
        limits={"gap": 0.01},
    ),
    "operate/rolling": lambda b: b.ours(b.case("dtu24_week"), rolling={"window": 48, "keep": 24}),
    "operate/commitment": lambda b: b.committed("pjm5_gas7"),
    "operate/commitment/slow-units": lambda b: b.committed(b.with_slow_units()),
    "expansion/A2": lambda b: b.expansion(b.gasmodels("A2")),
    **{
        f"expansion/gaslib-40+{more}": lambda b, more=more: b.expansion(
            b.gasmodels(f"gaslib-40-E-{more}")
        )
        for more in (25, 100, 150)
    },
    "expansion/belgium": lambda b: b.expansion(b.belgium(), power="ac"),
    "expansion/northeast/dc": lambda b: b.expansion(b.northeast()),
    "expansion/northeast/ac": lambda b: b.expansion(
        b.northeast(), power="ac", limits={"time_s": 120}
    ),
    "after/appraise": lambda b: b.after(
        "appraise", "pjm5_gas7", problem="robust_dispatch", uncertainty=budget(1, 4)
    ),
    "after/replay": lambda b: b.after("replay", b.case("dtu24")),
    "after/report": lambda b: b.after("report", b.case("grid2000_gas135"), limits={"gap": 0.015}),
    "sweep/1": lambda b: b.sweep(1),
    "sweep/2": lambda b: b.sweep(2),
    **{
        f"thesis/dtu24/{method}": lambda b, method=method: b.ours(b.case("dtu24"), method=method)
        for method in ("s_misocp", "gfc", "misocp", "pla")
    },
    "thesis/commitment": Bench.commitment,
    "thesis/robust/gas-binds": lambda b: b.robust(
        b.case("dtu24_morning").scaled("gas_loads", flow_kg_s=1 / 0.7),
        budget(2, 3),
        limits={"gap": 0.01},
    ),
    "thesis/robust/feeder13": Bench.feeder,
    "thesis/robust/feeder13-quadruple": lambda b: b.feeder(
        algorithm="nested_ccg", method="s_misocp"
    ),
    "thesis/robust/feeder123": Bench.long_feeder,
    "thesis/robust/118-linf": lambda b: b.clustered({"gap": 0.01}),
    "thesis/resilience/pjm5": lambda b: b.resilient("pjm5_gas7", 1, 2),
    "thesis/resilience/39-d3a2": lambda b: b.resilient(b.coupled("39_epri", 2), 3, 2),
    "thesis/resilience/39-d1a4": lambda b: b.resilient(b.coupled("39_epri", 2), 1, 4),
    "thesis/resilience/118-d3a2": lambda b: b.resilient(b.coupled("118_ieee", 2), 3, 2),
    "thesis/market/pjm5": lambda b: b.ours(b.evening(), problem="market", uncertainty=budget(1, 4)),
    "thesis/market/118": lambda b: b.ours(
        b.coupled("118_ieee", 6), problem="market", uncertainty=budget(2, 3)
    ),
    **{
        f"limit/{method}": lambda b, method=method: b.ours(
            b.case("dtu24_x10"), method=method, limits=SHORT
        )
        for method in ("auto", "nlp", "s_misocp", "gfc", "misocp", "pla")
    },
    "limit/extensive": lambda b: b.clustered(SHORT),
    "limit/ccg": lambda b: b.resilient(b.coupled("118_ieee", 2), 3, 2, limits=SHORT),
    **{
        f"limit/{algorithm}": lambda b, algorithm=algorithm: b.robust(
            b.case("dtu24"), budget(2, 8), algorithm=algorithm, limits=SHORT
        )
        for algorithm in ("nested_ccg", "periodwise_ccg")
    },
    "limit/best_response": lambda b: b.ours(
        b.coupled("118_ieee", 6), problem="market", uncertainty=budget(2, 3), limits=SHORT
    ),
}
