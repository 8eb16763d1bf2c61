import pickle

import pandas as pd
import pytest
from random_cases import random_case

from iegs_framework import Case

from support import faults_of, make_case, small_case


@pytest.mark.parametrize("seed", range(5))
def test_round_trips_change_nothing(seed, tmp_path):
    case = random_case(seed).with_values("lines", "l0", in_service=False, limit_mw=None)
    case.write(tmp_path / "case")
    assert Case.read(tmp_path / "case") == case
    assert Case.from_frames(case.to_frames(), **case.settings.model_dump()) == case
    assert pickle.loads(pickle.dumps(case)) == case
    assert case != random_case(seed)


def test_copies_leave_the_original_alone():
    case = small_case()
    changed = case.scaled("loads", p_mw=2).with_values("pipes", ["p1", "p2"], diameter_m=0.5)
    frame = case["loads"]
    frame["p_mw"] = 0.0
    case.table("loads")["p_mw"][:] = 0
    assert case == small_case()
    assert list(changed["loads"]["p_mw"]) == [608, 510, 692]
    assert list(changed["pipes"]["diameter_m"]) == [0.5, 0.5, 0.2, 0.15]


def test_changes_are_validated():
    case = small_case()
    assert faults_of(case.with_values, "pipes", "p1", length_km=-1) == [
        "pipes, p1, column length_km: must be above 0, got -1"
    ]
    assert faults_of(case.with_values, "pipes", "p9", lenght_km=1) == [
        "pipes: has no row 'p9'; choose from p1, p2, p3, p4",
        "pipes: has no column 'lenght_km'; did you mean 'length_km'?",
    ]
    assert faults_of(case.replace, pipe=case["pipes"]) == [
        "unknown table 'pipe'; did you mean 'pipes'?"
    ]


def test_numeric_ids_in_frames_match_their_references():
    units = pd.DataFrame(
        {
            "id": [1, 2],
            "bus": 1,
            "p_max_mw": 9,
            "gas_node": [7, None],
            "fuel_kg_per_mwh": [150, None],
        }
    )
    nodes = pd.DataFrame({"p_min_bar": [30], "p_max_bar": [60]}, index=[7])
    case = Case.from_frames(buses=pd.DataFrame({"id": [1]}), generators=units, gas_nodes=nodes)
    assert [unit.gas_node for unit in case.table("generators")] == ["7", None]


def test_a_node_out_of_service_takes_its_elements_with_it():
    case = small_case().with_values("gas_nodes", "n3", in_service=False)
    assert case.table("pipes").ids == ("p1", "p4")
    assert case.table("generators").ids == ("g1", "g2")
    assert any(note.startswith("generators, g3: takes no part") for note in case.notes)


def test_cost_curves_must_be_convex_up_to_rounding():
    def with_curve(*costs):
        points = {
            f"k{k}": {"generator": "g", "p_mw": 10 * k, "cost_per_h": c}
            for k, c in enumerate(costs)
        }
        return make_case(
            buses={"a": {}}, generators={"g": {"bus": "a", "p_max_mw": 30}}, cost_points=points
        )

    assert len(with_curve(0, 333.33, 666.67, 1000).table("cost_points")) == 4
    assert (
        "k1, column cost_per_h: the curve of g must be convex"
        in faults_of(with_curve, 0, 500, 600)[0]
    )
    assert "two or more points" in faults_of(with_curve, 5)[0]


def test_topology():
    case = Case.read("pjm5_gas7")
    assert case.topology.gas.is_radial
    assert not case.topology.power.is_radial
    assert case.topology.power.bridges == []
    assert case.topology.steady_directions() == {"p1": 1, "p3": 1}
    cut = case.with_values("lines", ["l1", "l5"], in_service=False).topology
    assert cut.power.islands == [["b1", "b4", "b5"], ["b2", "b3"]]
    assert cut.power.bridges == [("lines", "l4")]
    assert cut.reference_buses() == ["b4", "b2"]


def test_parallel_pipes_are_no_bridge():
    case = small_case().with_values("pipes", "p3", in_service=False)
    assert case.topology.gas.bridges == [("pipes", "p2")]
