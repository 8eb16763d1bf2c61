"""Flows in pipes that are too short for their pressures to show them."""

from math import sqrt

import numpy as np
import pytest
from gas_meshes import check_claims, random_mesh, resistance

from iegs_framework import Case, Result, Study
from iegs_framework.modelling import Stage
from iegs_framework.program import Extension, Weymouth, propagate
from iegs_plugins.gas_models.equipment import largest_flow

from support import ROOT, make_case, solve

CLAIMS = ROOT / "tests" / "faults" / "claims"
KNOWN = {
    "short_parallel_pipes": 148_320,
    "short_parallel_pipes/ten_metres": 7_416,
    "tiny_backward_flow": 216_007.2,
}


def ends(pair, **own):
    return {"from_node": pair[0], "to_node": pair[1], **own}


def pipe(pair, metres=10, **own):
    return ends(pair, length_km=metres / 1e3, diameter_m=1, friction=0.01, **own)


def station(demand=1.0, nodes=None, **tables):
    """A well at a, and a load at b that may be shed. The nodes' limits, and so scales, differ."""
    named = {row[end] for t in tables.values() for row in t.values() for end in ends("ab")}
    limits = {n: {"p_min_bar": 40, "p_max_bar": 70 + k} for k, n in enumerate(sorted(named))}
    return make_case(
        gas_nodes={n: own | (nodes or {}).get(n, {}) for n, own in limits.items()},
        wells={"s": {"node": "a", "max_kg_s": 10, "cost_per_kg": 0.2}},
        gas_loads={"q": {"node": "b", "flow_kg_s": demand, "shed_cost_per_kg": 10}},
        **tables,
    )


def cost(served, demand=1.0):
    return 3600 * (0.2 * served + 10 * (demand - served))


def pinned(bar):
    return {"p_min_bar": bar, "p_max_bar": bar}


NARROW = pipe("ab", max_kg_s=0.3)
DRAG = {"drag": 0.4, "diameter_m": 1}  # as 40 m of pipe
# Each with what reaches b. A way that is four times as long carries half as much.
STATIONS = {
    "millimetres": (
        station(pipes={"p": pipe("ab", 1e-3, max_kg_s=0.3), "o": pipe("ba", 4e-3)}),
        0.45,
    ),
    "triangle": (station(pipes={"p": NARROW, "o": pipe("ac", 30), "r": pipe("bc")}), 0.45),
    "resistor": (station(pipes={"p": NARROW}, resistors={"o": ends("ba", **DRAG)}), 0.45),
    "valve in line": (
        station(
            pipes={"p": NARROW, "o": pipe("cd", 40)}, valves={"v": ends("ca"), "w": ends("db")}
        ),
        0.45,
    ),
    "valve alongside": (
        station(pipes={"o": pipe("ab")}, valves={"v": ends("ab", max_kg_s=0.3)}),
        0.3,
    ),
    "valve worth opening": (
        station(
            pipes={"p": NARROW, "o": pipe("cb", 40)}, valves={"v": ends("ac", switchable=True)}
        ),
        0.45,
    ),
    "valve worth closing": (
        station(
            pipes={"o": pipe("ab", max_kg_s=0.8)},
            valves={"v": ends("ab", max_kg_s=0.3, switchable=True)},
        ),
        0.8,
    ),
    "bypass": (
        station(
            pipes={"p": NARROW, "o": pipe("cb", 40)},
            compressors={"c": ends("ca", ratio_min=1.2, ratio_max=1.5, bypass=True)},
        ),
        0.45,
    ),
    "compressor that cannot lower": (
        station(
            pipes={"o": pipe("ab")}, compressors={"c": ends("ab", ratio_max=1.5, max_kg_s=0.3)}
        ),
        0.3,
    ),
    "regulator that cannot raise": (
        station(pipes={"p": NARROW, "o": pipe("cb", 40)}, regulators={"r": ends("ac")}),
        0.45,
    ),
    "slope": (
        station(
            pipes={"p": pipe("ab", 100, max_kg_s=0.3), "o": pipe("ba", 400)},
            nodes={"b": {"height_m": 50}},
        ),
        0.45,
    ),
    "pinned alike": (
        station(pipes={"o": pipe("ab", 0.01)}, nodes={"a": pinned(60), "b": pinned(60)}),
        0,
    ),
    "ceiling meets floor": (
        station(
            pipes={"o": pipe("ac"), "r": pipe("bc")},
            nodes={"a": {"p_max_bar": 60}, "b": {"p_min_bar": 60}},
        ),
        0,
    ),
    "pinned apart": (
        station(
            pipes={"o": pipe("ab", 100)},
            nodes={"a": pinned(60), "b": {"p_min_bar": sqrt(3600 - resistance(pipe("ab", 25)))}},
        ),
        0.5,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("method", ["auto", "s_misocp", "gfc"])
def test_exact_methods_prove_the_known_cost(name, method):
    result = solve(Case.read(CLAIMS / name), gas="steady", method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(KNOWN[name]))
    assert not any("obey the physics" in note for note in result.notes)


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("method", ["nlp", "misocp", "pla"])
def test_other_methods_claim_nothing_false(name, method):
    result = Study(case=Case.read(CLAIMS / name), gas="steady", method=method).run()
    assert result.status != "infeasible"
    assert (result.lower_bound or 0) <= KNOWN[name] * (1 + 1e-6)
    assert not result.physics.ok or result.objective == pytest.approx(KNOWN[name])


@pytest.mark.parametrize("name", STATIONS)
@pytest.mark.parametrize("gas", ["steady", "dynamic"])
def test_what_a_station_passes(name, gas):
    case, served = STATIONS[name]
    result = solve(case, gas=gas)
    assert result.objective == pytest.approx(cost(served), rel=2e-4)
    assert result.status == "optimal"


def test_segments_share_a_flow_as_whole_pipes_do():
    case = station(pipes={"p": pipe("ab", 200, max_kg_s=0.3), "o": pipe("ba", 800)})
    result = solve(case, gas={"name": "dynamic", "segment_km": 0.1})
    assert result.objective == pytest.approx(cost(0.45), rel=2e-4)


def test_a_firm_load_that_a_loop_cannot_pass_is_infeasible():
    case = STATIONS["millimetres"][0].with_values("gas_loads", shed_cost_per_kg=None)
    assert Study(case=case, gas="steady").run().status == "infeasible"


def failures(result, case):
    """The laws that a result's tables break in another case."""
    laws = Result(result.summary, case, result._quantities).verify().laws
    return {law for law, worst in laws.items() if not worst.ok}


@pytest.mark.parametrize(
    "name",
    [
        "millimetres",
        "triangle",
        "resistor",
        "valve in line",
        "valve worth opening",
        "bypass",
        "regulator that cannot raise",
        "slope",
        "pinned apart",
    ],
)
def test_verification_sees_a_hundredth_more_friction(name):
    case, _ = STATIONS[name]
    result, id = solve(case, gas="steady"), "p" if name == "resistor" else "o"
    assert failures(result, case) == set()
    assert failures(result, case.scaled("pipes", id, friction=1.01)) == {"loop_drops"}


def test_verification_sees_flow_between_equal_pressures():
    free = station(pipes={"o": pipe("ab", 1e-3)}, nodes={"a": pinned(60)})
    assert failures(solve(free), free.with_values("gas_nodes", **pinned(60))) == {"loop_drops"}


@pytest.mark.parametrize(
    ("circling", "limit", "passes"), [(5e-4, 1, True), (5e-3, 1, False), (5e-4, 6e-4, False)]
)
def test_next_to_nothing_may_circle_where_it_meets_no_limit(circling, limit, passes):
    ring = {"r1": pipe("bc"), "r2": pipe("cd", max_kg_s=limit), "r3": pipe("db")}
    result = solve(station(pipes={"main": pipe("ab"), **ring}), gas="steady")
    for end in ("inflow", "outflow"):
        result._quantities[f"pipes.{end}_kg_s"].values[:, 1:] = circling
    assert failures(result, result.case) == (set() if passes else {"loop_drops"})


def twin_pipes(resistance, lowest=0.5):
    extension = Extension()
    flows, (p_from, p_to) = extension.add_columns(2), extension.add_columns(2, lowest, 1)
    ones = np.ones(2)
    extension.add_law(
        Weymouth(flows, np.full(2, p_from), np.full(2, p_to), resistance * ones, ones, ones)
    )
    return extension.build()


def test_a_program_admits_only_equal_flows_in_equal_pipes():
    assert twin_pipes(1e-12).admits(np.array([0.5, 0.5, 1, 1]))
    assert not twin_pipes(1e-12).admits(np.array([0.499, 0.501, 1, 1]))


def test_a_program_goes_by_the_pressure_as_it_is():
    off = np.array([0, 0, 0.02, 0.02 + 1e-6])
    assert not twin_pipes(1.0, lowest=0).admits(off)


def test_a_flow_too_small_for_rounding_is_not_ruled_out():
    """60/70 · 70/60 is not quite 1, and over this resistance the rest would be a flow."""
    for ceiling in np.linspace(61, 99, 20):
        extension = Extension()
        flow, p_from, p_to = extension.add_columns(
            (3, 1), [[0], [1], [60 / ceiling]], [[0], [1], [60 / ceiling]]
        )
        extension.add_law(Weymouth(flow, p_from, p_to, *np.array([[1e-12], [1], [ceiling / 60]])))
        assert propagate(extension.build()) is not None


def test_a_compressor_may_recycle_more_than_the_wells_give():
    case = station(
        compressors={"c": ends("ab", ratio_max=1.5, min_kg_s=50, max_kg_s=80, switchable=True)},
        regulators={"r": ends("ba", switchable=True)},
    )
    result = solve(case, gas="steady")
    assert result.objective == pytest.approx(cost(1))


@pytest.mark.parametrize(
    ("problem", "valve"), [("opgf", {"switchable": True}), ("expansion", {"candidate": True})]
)
def test_a_compressor_may_recycle_to_burn_what_p2g_makes(problem, valve):
    """It spares the curtailment of all the wind, but needs 50 times the flow that is made."""
    case = make_case(
        buses={"x": {}},
        wind_farms={"w": {"bus": "x", "capacity_mw": 40, "curtail_cost_per_mwh": 80}},
        p2g={"z": {"bus": "x", "gas_node": "a", "p_max_mw": 40, "yield_kg_per_mwh": 45}},
        gas_nodes={id: {"p_min_bar": 40, "p_max_bar": 70} for id in "ab"},
        compressors={"c": ends("ab", ratio_max=1.5, fuel_fraction=0.02)},
        valves={"v": ends("ba", **valve)},
    )
    assert solve(case, problem=problem, gas="steady").objective == pytest.approx(0, abs=1e-3)


def test_a_limit_that_stands_for_none_does_not_become_a_big_m():
    case = station(compressors={"c": ends("ab", ratio_max=1.5, max_kg_s=1e12, switchable=True)})
    assert largest_flow(Stage(case).gas) == 10


def test_a_method_that_says_it_missed_the_laws_is_not_optimal():
    """Four steps leave a point that verification passes, but the method does not."""
    method = {"name": "gfc", "steps": 4, "redispatch": False}
    result = solve(Case.read("pjm5_gas7"), method=method, limits={"gap": 0.05})
    assert any("obey the physics" in note for note in result.notes)
    assert result.status == "feasible"


@pytest.mark.parametrize("seed", range(12))
def test_meshes_over_six_orders_match_hardy_cross(seed):
    mesh = random_mesh(seed, shuffle=seed)
    result = check_claims(mesh, gas=["steady", "dynamic"][seed // 2 % 2])
    assert result.status == "optimal"
    flows = result["pipes.inflow_kg_s"].iloc[0].to_dict()
    assert flows == pytest.approx(mesh.flows, rel=2e-4, abs=3e-6 * mesh.demand)
