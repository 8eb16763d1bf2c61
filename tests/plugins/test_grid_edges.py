"""Power networks at the edges of scale, sign and order, against solutions found another way."""

import networkx as nx
import numpy as np
import pytest
from random_grids import ac_grid, attacked_cost, dc_cost, dc_grid

from iegs_framework import Case, Study
from iegs_framework.conformance.power_models import CHEAP, DEAR, two_buses
from iegs_framework.solving import Context, Job

from support import ROOT, faults_of, make_case, solve

RESONATOR = ROOT / "tests" / "faults" / "claims" / "negative_reactance"
ALGORITHMS = [None, "extensive", "nested_ccg", {"name": "ccg", "separation": "dual"}]
LINE = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1}


def attacked(case, attack=1, algorithm=None, **outages):
    return Study(
        case=case,
        problem={"name": "resilience", "trips": not isinstance(algorithm, dict)},
        uncertainty={"name": "line_outages", "attack": attack, **outages},
        algorithm=algorithm,
    )


def assert_is(result, cost):
    if cost == np.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(cost, rel=1e-5)
        assert result.lower_bound <= cost + 1e-6 * abs(cost)


@pytest.mark.parametrize("seed", range(20))
def test_dc_flow_over_six_orders(seed):
    case = dc_grid(seed, orders=6)
    assert_is(Study(case=case).run(), dc_cost(case))


@pytest.mark.parametrize(("seed", "orders"), [*((k, 6) for k in range(8)), (43, 6), (46, 1)])
def test_outages_agree_with_enumeration(seed, orders):
    case = dc_grid(seed, orders)
    assert_is(attacked(case, 2, ALGORITHMS[seed % 4]).run(), sum(attacked_cost(case, 2)))


@pytest.mark.parametrize(
    ("power", "orders", "loops"), [("branch_flow", 6, 0), ("ac", 4, 0), ("ac", 3, 2)]
)
@pytest.mark.parametrize("seed", range(2, 9))
def test_ac_flow_agrees_with_a_power_flow(seed, power, orders, loops):
    case, supplied, voltages = ac_grid(seed, orders, loops=loops)
    result = solve(case, power=power, method={"name": "auto", "patience_s": 0})
    cost = supplied * case["generators"].loc["g", "cost_per_mwh"]
    assert result.objective == pytest.approx(cost, rel=1e-5)
    assert result.lower_bound <= cost + 1e-6 * abs(cost)
    found = result["buses.v_pu"].loc[1].to_dict()
    assert found == pytest.approx(voltages | {"x": 0, "y": 0}, abs=1e-6)


def test_parallel_bus_bars_share_by_their_impedances():
    bars = {
        "k": LINE | {"x_pu": 1e-6, "r_pu": 1e-7},
        "l": {"from_bus": "b", "to_bus": "a", "x_pu": 3e-6, "r_pu": 3e-7},
        "m": LINE,
    }
    result = solve(two_buses(lines=bars), power="ac")
    assert result.status == "optimal"
    assert list(result["lines.p_mw"].loc[1]) == pytest.approx([75, -25, 0], abs=2e-3)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("x", [-0.08, -0.12, -0.0999])
def test_a_negative_reactance_carries_more_than_all_sources(x, algorithm):
    case = Case.read(RESONATOR).with_values("lines", "l2", x_pu=x)
    result = attacked(case, algorithm=algorithm).run()
    assert_is(result, 2000)
    assert result.summary["worst_case"] == "proven"


def test_a_resonance_needs_a_limit_even_if_only_an_outage_brings_it():
    lines = {"k": LINE | {"x_pu": 0.01}, "l": LINE, "m": LINE | {"x_pu": -0.1}}
    case = two_buses(lines=lines)
    assert "m, column limit_mw: is needed under outages" in faults_of(attacked(case).run)[0]
    case = case.with_values("lines", "m", limit_mw=500).with_values(
        "generators", "dear", p_max_mw=0
    )
    assert_is(attacked(case).run(), 2000 + 100 * 1000)


def test_the_screen_passes_nothing_at_a_resonance():
    lines = {
        id: LINE | {"x_pu": x, "limit_mw": 500}
        for id, x in zip("klm", (0.01, 0.1, -0.1), strict=True)
    }
    study = attacked(two_buses(lines=lines))
    context = Context(study.registry)
    staged = study.problem.stages(Job.of(study, context))
    screen, point = staged.realisations.screen, np.zeros(staged.problem.program.size)
    point[screen.columns] = [1, 0.1, -0.1]
    assert list(screen.within(np.zeros(3), np.eye(3))(point, np.arange(3))) == [False, True, True]
    assert not screen.within(np.eye(3)[0], np.eye(3)[:1])(point, np.arange(1)).any()


def test_outages_with_sources_beyond_the_ratings_and_angles_held_far_apart():
    load = {"bus": "b", "p_mw": 0, "shed_cost_per_mwh": 1000}
    case = two_buses(
        buses={"a": {"g_shunt_mw": -300}, "b": {"g_shunt_mw": 300}},
        lines={"k": LINE, "l": LINE},
        generators={"cheap": CHEAP | {"p_max_mw": 1, "cost_per_h": 7}},
        loads={"d": load},
    )
    assert_is(attacked(case).run(), 7)
    unlimited = two_buses(
        lines={"k": LINE, "l": LINE}, generators={"g": CHEAP | {"p_max_mw": None}}
    )
    assert_is(attacked(unlimited).run(), 2000)
    held = two_buses(
        buses={"a": {"fixed_angle_deg": 2}, "b": {"fixed_angle_deg": 0}},
        lines={"l": LINE},
        generators={"cheap": CHEAP, "dear": DEAR},
    )
    assert_is(attacked(held).run(), 5000 - 30 * 1000 * np.radians(2))


@pytest.mark.parametrize("seed", range(5))
def test_one_way_pipes_are_those_whose_loss_cuts_off_no_source(seed):
    rng = np.random.default_rng(seed)
    ends = [rng.permutation([k, rng.integers(k)]) for k in range(1, 40) if k != 9]
    ends += [rng.choice(40, 2, replace=False) for _ in range(4)]
    wells = set(rng.choice(40, 3).tolist())
    pipe = {"length_km": 1, "diameter_m": 0.5, "friction": 0.01}
    case = make_case(
        gas_nodes={str(k): {"p_min_bar": 1, "p_max_bar": 60} for k in rng.permutation(40)},
        pipes={
            f"p{k}": pipe | {"from_node": str(a), "to_node": str(b)}
            for k, (a, b) in enumerate(ends)
        },
        wells={f"w{k}": {"node": str(k), "max_kg_s": 1, "cost_per_kg": 1} for k in wells},
    )
    expected = {}
    for k, (start, end) in enumerate(ends):
        rest = nx.empty_graph(40)
        rest.add_edges_from(ends[:k] + ends[k + 1 :])
        for node, sign in ((start, -1), (end, 1)):
            beyond = nx.node_connected_component(rest, node)
            if not {start, end} <= beyond and wells.isdisjoint(beyond):
                expected[f"p{k}"] = sign
    assert expected
    assert case.topology.steady_directions() == expected
