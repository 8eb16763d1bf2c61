"""Security at real size, against other tools, and beside every other option."""

import pandas as pd
import pytest
from secure_cases import awkward_grid, corridor, one_pipe, ring, secure, secure_cost, surviving

from iegs_framework import Case, Study

from support import shared, small_case, solve


def test_the_operators_day_meets_a_separate_implementation():
    result = solve(shared("cases/dtu24_operator"), problem=secure())
    assert (result.status, result.objective) == ("optimal", pytest.approx(5077994.52, rel=1e-6))


def test_pypsas_published_secure_cost():
    """From test/test_sclopf_scigrid.py in PyPSA: the first hour, with three lines reinforced."""
    case = Case.read(shared("data/pypsa/scigrid-de"))
    series = {name: frame.iloc[:1] for name, frame in case.to_frames().items() if "." in name}
    case = case.replace(profiles=case["profiles"].iloc[:1], **series)
    case = case.with_values("lines", ["316", "527", "602"], limit_mw=1200)
    result = solve(case, problem=secure(security=["1", "2"]), limits={"gap": 1e-8})
    assert result.objective == pytest.approx(339758.4578, abs=0.05)


def test_an_hour_of_two_thousand_buses():
    case = Case.read(shared("cases/grid2000"))
    result = solve(case.replace(profiles=case["profiles"].iloc[[18]]), problem=secure())
    assert result.status == "optimal"
    assert len(result.summary["security"]["left_out"]) == len(case.topology.power.bridges)


@pytest.mark.parametrize("seed", range(10, 50))
def test_grids_with_reactances_over_six_orders(seed):
    case = awkward_grid(seed, orders=6)
    result = Study(case=case, problem=secure(), limits={"gap": 1e-7}).run()
    least = secure_cost(case)
    assert result.status == ("infeasible" if least is None else "optimal")
    assert result.objective == pytest.approx(least, rel=1e-6)


def test_the_susceptance_of_pglib():
    case, power = corridor(r_pu=0.1), {"name": "dc", "susceptance": "pglib"}
    assert solve(case, problem=secure(), power=power).objective == pytest.approx(5000)
    # A line without reactance then carries nothing, and is no way round.
    result = solve(case.with_values("lines", "one", x_pu=0), problem=secure(), power=power)
    assert list(result.summary["security"]["left_out"]) == ["two", "spur"]


def test_each_kind_of_security_does_nothing_without_its_network():
    both = secure() | surviving("all", 2)
    assert "gas_security has no effect" in " ".join(solve(corridor(), problem=both).notes)
    assert solve(one_pipe(), problem=both).notes[0].startswith("security has no effect")


@pytest.mark.parametrize("problem", ["opgf", "unit_commitment"])
def test_both_kinds_with_all_of_an_operators_equipment(problem):
    case = small_case("small_operator")
    case = case.with_values("reserves", "spin", deliverable=True)
    keys = {"limits": {"gap": 0.3}}
    result = solve(case, problem=secure(problem) | surviving(["pipes"], 2, problem), **keys)
    assert result.summary["gas_security"]["binding"]
    assert {"line_outages", "loss_weymouth", "called_weymouth"} <= set(result.physics.laws)


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        (ring().with_values("compressors", bypass=True, switchable=True), {}),
        (ring().with_values("gas_nodes", p_initial_bar=52), {}),
        (ring(), {"gas": {"name": "dynamic", "segment_km": 15, "compressors": "nonlinear"}}),
        (ring(), {"workers": 2}),
    ],
)
def test_gas_security_beside_other_options(case, keys):
    result = solve(case, problem=surviving("all", 2), limits={"gap": 0.1}, **keys)
    assert result.objective > 1.01 * solve(case, **keys).objective


def test_a_bid_goes_on_taking_its_gas():
    bid = pd.DataFrame([{"id": "y", "node": "b", "max_kg_s": 25, "price_per_kg": 2}])
    bought = solve(one_pipe(flow=0).replace(gas_bids=bid), problem=surviving("all", 2))
    shed = solve(one_pipe(), problem=surviving("all", 2))["gas_loads.shed_kg_s"]["q"].item()
    assert bought["gas_bids.flow_kg_s"]["y"].item() == pytest.approx(25 - shed, rel=1e-5)


@pytest.mark.parametrize("method", ["misocp", "s_misocp", "pla", "gfc"])
def test_no_method_claims_more_than_it_shows(method):
    keys = {"case": one_pipe(), "problem": surviving("all", 2)}
    result, least = Study(method=method, **keys).run(), Study(**keys).run().objective
    assert result.objective is not None
    assert result.status == "inexact" or result.objective >= least * (1 - 1e-5)
    assert (result.lower_bound or 0) <= least * (1 + 1e-6)
