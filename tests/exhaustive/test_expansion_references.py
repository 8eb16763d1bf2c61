"""Expansion against published optima, and against the enumeration of random cases' designs."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from designs import assert_equals_enumeration, flagged, random_candidates, with_rows
from random_grids import ac_grid, dc_cost, dc_grid

from iegs_framework import Case, Registry, Result, Study

from support import make_case, shared, solve

GASMODELS = "gasmodels/examples/matgas"


def read(*paths):
    return Case.read([shared(f"data/{path}") for path in paths], accept_losses=True)


def coupled(gas, grid, link):
    paths = f"matgas/{gas}.m", f"matpower/{grid}.m", f"json/{link}.json"
    return read(*(f"gaspowermodels/examples/{path}" for path in paths))


def expanded(case, power="dc"):
    return Study(case=case, problem="expansion", gas="steady", power=power).run()


@pytest.mark.parametrize(
    ("path", "power", "published"),
    [
        (f"{GASMODELS}/A1.m", "dc", 144.45),
        (f"{GASMODELS}/A2.m", "dc", 1687.46),
        *(
            (f"{GASMODELS}/gaslib-40-E-{more}.m", "dc", cost)
            for more, cost in (
                *((5, 11.92), (10, 32.83), (25, 41.08), (50, 156.06), (75, 333.01), (100, 551.64)),
                *((125, None), (150, None)),
            )
        ),
        ("gasmodels/test/matgas/case-6-ne.m", "dc", 1476),
        *(("powermodels/matpower/case3_tnep.m", power, 2) for power in ("dc", "ac")),
        *(("powermodels/matpower/case5_tnep.m", power, 1) for power in ("dc", "ac")),
    ],
)
def test_published_optima_are_met_and_proven(path, power, published):
    result = expanded(read(path), power)
    assert result.status == ("optimal" if published else "infeasible")
    assert result.objective == (published and pytest.approx(published, abs=0.01))


def test_the_belgian_case_has_the_published_pipes_once_its_line_can_run():
    case = coupled("belgian_ne-100", "case14-ne-100", "belgian-case14-ne")
    # Its charging alone, at the lowest voltage, is more than its two ends may pass.
    line = case["lines"].loc["1"]
    assert 100 * line["b_pu"] * 0.94**2 > 2 * line["limit_mw"] + 2
    assert expanded(case).status == "infeasible"
    result = expanded(case.with_values("lines", "1", limit_mw=None), "ac")
    assert result.status == "optimal"
    assert len(result.summary["built"]["lines"]) == 1
    assert result.objective + 2 * 7_226_588 == pytest.approx(1.648420334e9, abs=1)


@pytest.mark.parametrize("seed", [0, 1, 4, 5, 6, 7, 8, 9, 12, 13, 14, 16, 18, 19])
def test_steady_cases_equal_the_enumeration(seed):
    assert_equals_enumeration(random_candidates(seed), gas="steady")


@pytest.mark.parametrize("seed", [20, 21, 23, 25, 29, 30])
def test_cases_with_line_pack_equal_the_enumeration(seed):
    assert_equals_enumeration(random_candidates(seed), gas={"name": "dynamic", "segment_km": 50})


@pytest.mark.parametrize("seed", [44, 45, 47, 49])
def test_ac_cases_equal_the_enumeration(seed):
    case = random_candidates(seed).with_values("lines", r_pu=0.004)
    assert_equals_enumeration(case.with_values("buses", g_shunt_mw=0.3), gas="steady", power="ac")


@pytest.mark.parametrize("seed", range(12))
def test_dc_grids_at_the_edges_equal_a_program_without_big_numbers(seed):
    """With shifts, couplers, negative reactances, angle limits and sections that may be dead."""
    ids, case = ["l0", "l2", "l5", "l6"], dc_grid(seed, orders=2)
    case = case.with_values("lines", limit_mw=case["lines"]["limit_mw"].clip(upper=400))
    least = min(
        dc_cost(case, out) + 40 * (len(ids) - size)
        for size in range(len(ids) + 1)
        for out in combinations(ids, size)
    )
    study = Study(case=flagged(case, "lines", ids, 40), problem="expansion", limits={"gap": 1e-6})
    result = study.run()
    assert result.status == ("optimal" if least < np.inf else "infeasible"), result.notes
    assert least == np.inf or result.objective == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_ac_grids_with_taps_and_shifts_equal_the_enumeration(seed):
    case = ac_grid(seed, orders=1, size=4, loops=1)[0].with_values("loads", shed_cost_per_mwh=90)
    case = flagged(case.with_values("generators", cost_per_mwh=20), "lines", ["l1", "l3"], 30)
    assert_equals_enumeration(case, power="ac", method={"name": "auto", "patience_s": 1})


@pytest.mark.parametrize("problem", ["robust_dispatch", "market"])
def test_two_stages_leave_candidates_unbuilt(problem, tmp_path):
    day = Case.read("pjm5_gas7")
    plain = day.replace(profiles=day["profiles"].head(2))
    new = {"candidate": True, "build_cost": 1}
    case = plain
    for table in ("lines", "pipes", "generators", "wind_farms"):
        case = with_rows(case, table, new=plain[table].iloc[0].to_dict() | new)
    keys = {"problem": problem, "uncertainty": {"name": "box", "deviation": 0.1}}
    result = solve(case, **keys)
    assert result.objective == pytest.approx(solve(plain, **keys).objective)
    result.write(tmp_path / "out")
    assert Result.read(tmp_path / "out").verify().ok


def known_case(name):
    return make_case(**Registry().entries("component")[name].plugin().known_answer()[0])


@pytest.mark.parametrize("name", ["reserves", "deliverable_reserves", "second_fuels", "emissions"])
@pytest.mark.parametrize("gas", ["steady", "dynamic"])
def test_rules_for_units_hold_for_candidates(name, gas):
    case = known_case(name).with_values("loads", shed_cost_per_mwh=300)
    case = case.with_values("generators", candidate=True, build_cost=[40, 900])
    if case.table("pipes"):
        case = case.with_values("pipes", candidate=True, build_cost=10)
    if case.table("reserves"):
        store = {"bus": "a", "capacity_mwh": 9, "charge_max_mw": 5, "discharge_max_mw": 5}
        case = with_rows(case, "storage_units", cell=store | {"candidate": True, "build_cost": 70})
        offer = {"reserve": "spin", "unit": "cell"}
        case = with_rows(case, "reserve_offers", three=offer)
    assert assert_equals_enumeration(case, gas=gas).status == "optimal"


def test_hills_outages_and_many_pipes_side_by_side_equal_the_enumeration():
    case = random_candidates(2, count=0, periods=2)
    case = with_rows(case, "gas_nodes", peak={"p_min_bar": 30, "p_max_bar": 70, "height_m": 900})
    case = with_rows(case, "gas_loads", inn={"node": "peak", "flow_kg_s": 9, "shed_cost_per_kg": 4})
    size = {"length_km": 30, "diameter_m": 0.13, "friction": 0.01}
    ways = {"from_node": "n0", "to_node": "peak"}, {"from_node": "peak", "to_node": "n0"}
    rows = {
        f"new{k}": size | ways[k % 2] | {"candidate": True, "build_cost": 900 * k} for k in range(4)
    }
    case = with_rows(case, "pipes", old=size | ways[1], **rows)
    out = pd.DataFrame({"old": [True, False], "new1": [False, True]})
    case = case.replace(**{"pipes.in_service": out})
    assert assert_equals_enumeration(case, gas="steady").summary["built"]
    two_days = solve(case, problem={"name": "expansion", "day_weights": [1, 1]}, gas="steady")
    assert two_days.status == "optimal"


def test_many_candidates_are_searched_with_changes_to_the_best():
    """Of twelve units, those whose saving exceeds their cost."""
    case = known_case("emissions").replace(co2_cap_t=None, co2_price_per_t=None)
    unit = {"bus": "a", "p_max_mw": 1, "candidate": True}
    units = {f"u{k}": unit | {"build_cost": 4.5 + k} for k in range(12)}
    result = solve(
        with_rows(case, "generators", **units), problem="expansion", limits={"gap": 1e-6}
    )
    assert result.status == "optimal"
    assert result.summary["built"] == {"generators": [f"u{k}" for k in range(6)]}
