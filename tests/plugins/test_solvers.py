"""Whole studies on each solver."""

import pytest
from random_cases import random_case

from iegs_framework import Case, Study
from iegs_framework.conformance.power_models import LINE, two_buses
from iegs_plugins.solvers.gurobi import Gurobi

from support import faults_of, small_case, solve


@pytest.fixture(params=["scip", "gurobi"])
def global_solver(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


def test_a_global_solver_proves_the_reference(global_solver):
    result = solve(small_case(), gas="steady", method="nlp", solver=global_solver)
    assert (result.status, result.summary["solvers"]) == ("optimal", {global_solver: 1})
    assert result.lower_bound <= 123751.42
    assert result.objective == pytest.approx(123751.37, rel=1e-3)


def test_a_global_solver_takes_ac_flow(global_solver):
    case = two_buses(lines={"l": LINE | {"r_pu": 0.02, "x_pu": 0.1}})
    result = Study(case=case, power="ac", method="nlp", solver=global_solver).run()
    assert result.objective == pytest.approx(solve(case, power="ac").objective, rel=1e-3)


def test_cyipopt_agrees_on_cost_and_prices():
    pytest.importorskip("cyipopt")
    ours, theirs = solve(small_case()), solve(small_case(), solver="cyipopt")
    assert theirs.summary["solvers"] == {"clarabel": 1, "cyipopt": 1}
    assert theirs.objective == pytest.approx(ours.objective, rel=1e-6)
    prices = [result["gas_nodes.price_per_kg"].to_numpy() for result in (ours, theirs)]
    assert prices[1] == pytest.approx(prices[0], rel=1e-3)


def test_a_small_licence_is_explained_and_passed_over():
    pytest.importorskip("gurobipy")
    if Gurobi.volunteers():
        pytest.skip("this Gurobi licence has no size limit")
    case = Case.read("pjm5_gas7")
    assert "licence is too small" in faults_of(Study(case=case, solver="gurobi").run)[0]
    assert "gurobi" not in solve(case).summary["solvers"]


def test_auto_branches_when_envelopes_leave_a_gap():
    result = solve(random_case(78))
    assert result.status == "optimal"
    assert "scip" in result.summary["solvers"]
