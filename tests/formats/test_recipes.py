import math

import pytest

from iegs_framework import Case
from iegs_framework.recipes import BALANCING, couple
from iegs_plugins.formats.samples import FEEDER, MATPOWER

from support import faults_of, iegs, make_case, shared, solve

KG_S_PER_MM3_DAY = 1e6 * 0.7965 / 86400


def feeder(folder, **changes):
    for name, text in (FEEDER | {f"{k}.csv": v for k, v in changes.items()}).items():
        (folder / name).write_text(text)
    return folder


def test_belgium_costs_what_de_wolf_and_smeers_found():
    result = solve("belgian20", gas="steady")
    assert result.status == "optimal"
    assert result.objective / 3600 * 20 / KG_S_PER_MM3_DAY == pytest.approx(91.0562, abs=2e-3)


def test_belgian_pipes_obey_the_published_law():
    result, pipes = solve("belgian20", gas="steady"), Case.read("belgian20").table("pipes")
    pressure = result["gas_nodes.pressure_bar"].iloc[0]
    flow = result["pipes.inflow_kg_s"].iloc[0] / KG_S_PER_MM3_DAY
    for pipe in pipes:
        mm = 1e3 * pipe.diameter_m
        constant = 96.07483e-15 * mm**5 * (2 * math.log10(3.7 * mm / 0.05)) ** 2
        constant /= 0.8 * 281.15 * pipe.length_km * 0.616
        drop = pressure[pipe.from_node] ** 2 - pressure[pipe.to_node] ** 2
        assert flow[pipe.id] * abs(flow[pipe.id]) == pytest.approx(constant * drop, rel=2e-3)


def test_a_balanced_line_has_its_positive_sequence_impedance(tmp_path):
    [line] = Case.read(feeder(tmp_path)).table("lines")
    assert (line.r_pu, line.x_pu) == pytest.approx((0.5 * 0.4 / 10, 0.5 * 0.6 / 10))
    assert line.b_pu == pytest.approx(0.5 * 5e-6 * 10)


def test_a_single_phase_lateral_loses_as_much_as_its_equivalent(tmp_path):
    header = FEEDER["line_configurations.csv"].split("\n")[0]
    folder = feeder(tmp_path, line_configurations=f"{header}\ncable,km,0.5,0.9{',0' * 16}\n")
    assert "--accept-loss unbalance" in faults_of(Case.read, folder)[0]
    case = Case.read(folder, accept_losses=BALANCING).with_values(
        "buses", "2", v_min_pu=1, v_max_pu=1
    )
    amperes = abs(300e3 + 90e3j) / (10e3 / math.sqrt(3))
    supply = solve(case, power="branch_flow")["generators.p_mw"].iloc[0, 0]
    assert supply - 0.3 == pytest.approx(amperes**2 * 0.25 / 1e6, rel=2e-3)


@pytest.mark.parametrize(
    ("path", "power", "counts", "fired"),
    [
        ("pglib-opf/pglib_opf_case39_epri.m", "dc", {"buses": 39, "generators": 10}, 3),
        (
            "pglib-opf/pglib_opf_case118_ieee.m",
            "dc",
            {"generators": 54, "p2g": 4, "gas_contracts": 10, "p2g_contracts": 4},
            18,
        ),
        (
            "ieee-feeders/ieee-123",
            "ac",
            {"lines": 124, "loads": 85, "generators": 10, "wind_farms": 3, "gas_contracts": 4},
            5,
        ),
    ],
)
def test_the_thesis_systems_serve_every_load_with_pressure_at_its_limit(path, power, counts, fired):
    case = couple(shared(f"data/{path}"), periods=2)
    assert {name: len(case[name]) for name in counts} == counts
    assert case["generators"]["gas_node"].notna().sum() == fired
    result = solve(case, power=power, limits={"time_s": 60, "gap": 0.05})
    assert result.costs["power_shedding"] + result.costs["gas_shedding"] < 1e-3
    assert result["gas_nodes.pressure_bar"]["Petange"].min() == pytest.approx(25, abs=0.05)


def test_the_feeder_has_the_thesis_farms_and_contracts():
    case = couple(shared("data/ieee-feeders/ieee-123"), periods=6, first_hour=1)
    farms = case["wind_farms"].set_index("bus")["capacity_mw"]
    assert farms.to_dict() == {"54": 0.5, "72": 1, "35": 0.5}
    contracts = case["generators"]["contract"].dropna()
    assert contracts.to_dict() == {"G2": "h1", "G4": "h1", "G6": "h2", "G8": "h3", "G10": "h4"}
    assert case.topology.power.is_radial
    assert case["loads"]["p_mw"].sum() == pytest.approx(3.49)


def test_any_radial_network_is_a_feeder(tmp_path):
    (tmp_path / "net.m").write_text(MATPOWER)
    assert (
        iegs("couple", tmp_path / "net.m", "--out", tmp_path / "out", "--periods", 2).exit_code == 0
    )
    case = Case.read(tmp_path / "out")
    assert case == couple(tmp_path / "net.m", periods=2)
    assert (len(case.periods), len(case["generators"])) == (2, 10)
    assert case["generators"].loc["2", "up_cost_per_mwh"] == 1.5 * 40
    assert solve(case).costs["power_shedding"] < 1e-3


def test_what_a_recipe_cannot_do_is_refused(tmp_path):
    ends = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1}
    loop = make_case(
        buses={"a": {}, "b": {}}, lines={"1": ends, "2": ends}, loads={"d": {"bus": "a", "p_mw": 1}}
    )
    assert "no recipe is for 2 meshed buses" in faults_of(couple, loop)[0]
    assert "did you mean 'ieee39'" in faults_of(couple, loop, "iee39")[0]
    assert "needs 3 generators" in faults_of(couple, loop, "ieee39")[0]
    assert "would replace the case's gas_nodes" in faults_of(couple, "pjm5_gas7")[0]
    assert "hours 1 to 24" in faults_of(couple, feeder(tmp_path), periods=25)[0]
