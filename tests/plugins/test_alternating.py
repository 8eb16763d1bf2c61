"""The AC and branch flow models."""

import numpy as np
import pytest

from iegs_framework import Case, Study
from iegs_framework.conformance.power_models import CHEAP, LINE, LOAD, two_buses

from support import shared, solve

BOTH = pytest.mark.parametrize("power", ["ac", "branch_flow"])


@BOTH
def test_two_buses_in_closed_form(power):
    r, x, p, q = 0.03, 0.08, 1.0, 0.4
    case = two_buses(
        buses={"a": {"v_min_pu": 1, "v_max_pu": 1}, "b": {"v_min_pu": 0.8}},
        lines={"l": LINE | {"r_pu": r, "x_pu": x}},
        generators={"cheap": CHEAP},
        loads={"d": LOAD | {"q_mvar": 100 * q}},
    )
    half = 0.5 - r * p - x * q
    squared = half + np.sqrt(half**2 - (r**2 + x**2) * (p**2 + q**2))
    result = solve(case, power=power)
    assert result.status == "optimal"
    assert result["buses.v_pu"].loc[1, "b"] == pytest.approx(np.sqrt(squared))
    assert result.objective == pytest.approx(20 * 100 * (p + r * (p**2 + q**2) / squared))


def test_the_two_models_agree_with_taps_shunts_charging_and_reversed_lines():
    case = Case.read("feeder13_gas8").with_values(
        "lines", b_pu=0.01, angle_max_deg=0.9, angle_min_deg=-2
    )
    case = case.with_values("lines", "t1", tap=0.98, shift_deg=-0.5).with_values(
        "buses", "645", g_shunt_mw=0.05
    )
    case = case.with_values("lines", "l3", from_bus="645", to_bus="632")
    ac, radial = (solve(case, power=power, method="nlp") for power in ("ac", "branch_flow"))
    assert radial.objective == pytest.approx(ac.objective, rel=1e-6)
    assert radial["loads.shed_mw"].to_numpy() == pytest.approx(
        ac["loads.shed_mw"].to_numpy(), abs=1e-5
    )


@BOTH
def test_shedding_keeps_the_power_factor(power):
    unit = CHEAP | {"q_max_mvar": 20}
    case = two_buses(
        lines={"l": LINE | {"x_pu": 1e-5}},
        generators={"g": unit},
        loads={"d": LOAD | {"q_mvar": 50}},
    )
    assert solve(case, power=power, method="nlp")["loads.shed_mw"].loc[1, "d"] == pytest.approx(
        60, rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "dc", "ac", "cone_gap"),
    [
        ("case5_pjm", 1.7480e4, 1.7552e4, 14.55),
        ("case14_ieee", 2.0515e3, 2.1781e3, 0.11),
        ("case24_ieee_rts", 6.1001e4, 6.3352e4, 0.02),
        ("case39_epri", 1.3689e5, 1.3842e5, 0.56),
        ("case118_ieee", 9.3101e4, 9.7214e4, 0.91),
    ],
)
def test_pglib_baselines(name, dc, ac, cone_gap):
    case = Case.read(shared(f"data/pglib-opf/pglib_opf_{name}.m"))
    assert solve(case, power={"name": "dc", "susceptance": "pglib"}).objective == pytest.approx(
        dc, rel=1e-4
    )
    result = solve(case, power="ac", method={"name": "auto", "patience_s": 0})
    assert result.objective == pytest.approx(ac, rel=1e-4)
    assert 100 * result.gap == pytest.approx(cone_gap, abs=0.02)


def test_baran_and_wu_feeder():
    case = Case.read(shared("data/pandapower/case33bw.json"))
    result = Study(case=case, power="branch_flow").run()
    losses = (result["lines.p_mw"] + result["lines.p_to_mw"]).sum(axis=None)
    assert result.status == "optimal"
    assert 1000 * losses == pytest.approx(202.68, abs=0.005)
    assert result["buses.v_pu"].min(axis=None) == pytest.approx(0.9131, abs=5e-5)
