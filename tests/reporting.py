"""Results to report on, and ways to read their pages."""

import html
import re
import runpy
from contextlib import contextmanager
from functools import cache

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Case, Result, Study, recipes
from iegs_framework.quantity import Quantity

from support import CASES, ROOT, make_case, shared

MARKUP = '</script><b id="x">R&amp;D'
SCHEDULE = {"map", "dispatch", "gas_supply", "linepack", "pressures", "convergence"}
PRICES = {"power_prices", "gas_prices"}
WORST = {"contracts", "worst_dispatch", "worst_gas_supply", "worst_map"}


def congested():
    """60 MW cross a line that is drawn against its flow. At the peak, 10 MW are shed."""
    return make_case(
        name=MARKUP,
        period_hours=0.5,
        profiles={"day": [0.5, 1]},
        buses={"01": {"x": 0, "y": 0}, MARKUP: {"x": 1, "y": 0}},
        lines={"l": {"from_bus": MARKUP, "to_bus": "01", "x_pu": 0.1, "limit_mw": 60}},
        generators={
            "007": {"bus": "01", "p_max_mw": 200, "cost_per_mwh": 20},
            MARKUP: {"bus": MARKUP, "p_max_mw": 30, "cost_per_mwh": 50},
        },
        loads={"d": {"bus": MARKUP, "p_mw": 100, "profile": "day", "shed_cost_per_mwh": 900}},
    )


def expansion(**options):
    """Two lines would pay, and so would a cheap unit; a line to a new bus would not."""
    line, new = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1, "limit_mw": 30}, {"candidate": True}
    case = make_case(
        profiles={"day": [1, 0.5]},
        buses={"a": {}, "b": {}, "far": new | {"build_cost": 2}},
        lines={
            "old": line,
            "twin": line | new | {"build_cost": 1000},
            MARKUP: line | new | {"build_cost": 9e4},
            "spur": line | new | {"to_bus": "far", "build_cost": 5},
        },
        generators={
            "cheap": {"bus": "a", "p_max_mw": 200, "cost_per_mwh": 10},
            "dear": {"bus": "b", "p_max_mw": 200, "cost_per_mwh": 50},
            "solar": new | {"bus": "b", "p_max_mw": 10, "build_cost": 300},
            "gold": new | {"bus": "far", "p_max_mw": 10, "build_cost": 7e4},
            "peaker": new | {"bus": "a", "p_max_mw": 10, "cost_per_mwh": 90, "build_cost": 1},
        },
        loads={"d": {"bus": "b", "p_mw": 100, "profile": "day"}},
    )
    return Study(case=case, problem={"name": "expansion", "day_weights": [2, 5], **options})


def ieee118():
    power = Case.read(shared("data/pglib-opf/pglib_opf_case118_ieee.m"))
    return Study(case=recipes.couple(power, periods=2))


def market(**options):
    problem, wind = {"name": "market", **options}, {"name": "box", "deviation": 0.2}
    return Study(case=CASES / "small_wind", problem=problem, uncertainty=wind, gas="steady")


STUDIES = {
    "market": (
        market,
        SCHEDULE - {"convergence"} | PRICES | WORST | {"wind", "contract_prices", "rounds"},
    ),
    "congested": (
        lambda: Study(case=congested()),
        {"map", "dispatch", "power_prices", "convergence"},
    ),
    "gas alone": (lambda: Study(case="belgian20"), SCHEDULE - {"dispatch"} | {"gas_prices"}),
    "feeder": (lambda: Study(case="feeder13_gas8", power="branch_flow"), SCHEDULE | PRICES),
    "commitment": (
        lambda: Study(case=CASES / "small_meshed", problem="unit_commitment"),
        SCHEDULE | PRICES | {"commitment"},
    ),
    "robust": (lambda: Study.read(CASES / "small_dro/dro.toml"), SCHEDULE | WORST | {"wind"}),
    "resilience": (lambda: Study.read(CASES / "small_outages/d0a1.toml"), SCHEDULE | WORST),
    "expansion": (expansion, {"map", "dispatch", "power_prices", "convergence"}),
    "infeasible": (
        lambda: Study(case=congested().with_values("loads", shed_cost_per_mwh=None)),
        {"map"},
    ),
    "118 buses": (ieee118, SCHEDULE | PRICES),
}


@cache
def solved(name):
    return STUDIES[name][0]().run()


def text_of(result, folder, **options):
    result.report(folder / "report.html", **options)
    main = re.search("<main>(.*)</main>", (folder / "report.html").read_text("utf-8"), re.S)[1]
    return " ".join(html.unescape(re.sub("<script.*?</script>|<.*?>", " ", main)).split())


def said(result):
    """The opening sentences by their title, as a notebook and the page both give them."""
    rows = re.findall("<th.*?>(.*?)</th><td.*?>(.*?)</td>", result._repr_html_(), re.S)
    return {title: " ".join(html.unescape(text).split()) for title, text in rows}


def edited(result, **summary):
    return Result(result.summary | summary, result.case, result._quantities)


def for_a_month(result):
    """A cyclic day thirty times over is a schedule too, with dates for its periods."""
    day = result.case["profiles"]
    times = pd.date_range("2027-01-01", periods=30 * len(day), freq="h").strftime("%Y-%m-%dT%H:%M")
    case = result.case.replace(profiles=pd.concat([day] * 30).set_axis(times.rename("period")))
    tables = {n: Quantity(q.ids, np.tile(q.values, (30, 1))) for n, q in result._quantities.items()}
    totals = {"objective": 30 * result.objective, "lower_bound": None, "gap": None}
    totals |= {"costs": {kind: 30 * cost for kind, cost in result.costs.items()}}
    return Result(result.summary | totals | {"status": "feasible"}, case, tables)


@contextmanager
def browser():
    driver = runpy.run_path(str(ROOT / "docs" / "chromium.py"))
    if not driver["PROGRAM"]:
        pytest.skip("needs Chromium on the PATH")
    with driver["chromium"]() as tab:
        yield tab
