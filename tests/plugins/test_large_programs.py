"""What `auto` does for large programs, tried on small ones against other solvers."""

import math
import time

import pytest
from random_cases import random_case

from iegs_framework import Case, Study
from iegs_framework.solving import Clock
from iegs_plugins.algorithms.methods import switches

from support import small_case, solve


@pytest.mark.parametrize("seed", range(6))
def test_the_barrier_solver_agrees_with_ipopt(seed):
    ours, theirs = (
        Study(case=random_case(seed, 3), method="nlp", solver=solver).run()
        for solver in ("barrier", "ipopt")
    )
    assert (ours.status, list(ours.summary["solvers"])) == ("feasible", ["barrier"])
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)


def test_its_prices_are_derivatives():
    case, keys = small_case(), {"method": "nlp", "solver": "barrier"}
    load, result = next(iter(case.table("gas_loads"))), solve(case, **keys)
    more, less = (
        solve(case.scaled("gas_loads", load.id, flow_kg_s=k), **keys) for k in (1.001, 0.999)
    )
    kg = (
        3600
        * case.settings.period_hours
        * case.over_time(case.table("gas_loads"), "flow_kg_s")[:, 0]
    )
    expected = result["gas_nodes.price_per_kg"][load.node].to_numpy() @ kg
    assert (more.objective - less.objective) / 0.002 == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("solver", ["barrier", "ipopt"])
def test_an_answer_has_prices_and_no_crumbs_of_shedding(solver):
    result = solve(Case.read("pjm5_gas7"), solver=solver, limits={"gap": 0.05})
    assert result["buses.price_per_mwh"].notna().all().all()
    for name in ("loads.shed_mw", "gas_loads.shed_kg_s"):
        shed = result[name].to_numpy()
        assert not ((shed > 0) & (shed < 1e-3)).any()


@pytest.mark.parametrize("seed", range(3))
def test_fitted_modes_give_a_schedule_within_valid_bounds(seed, monkeypatch):
    case, keys = random_case(seed, 2, equipment=True), {"limits": {"gap": 1e-4}}
    case = case.with_values("compressors", two_way=True, switchable=True, bypass=True)
    branched = solve(case, **keys)
    monkeypatch.setattr(switches, "MANY", 1)
    monkeypatch.setattr(switches, "PROMISING", -1)
    fitted = solve(case, **keys)
    assert any("choosing the modes" in step["step"] for step in fitted.summary["steps"])
    assert fitted.objective == pytest.approx(branched.objective, rel=2e-4)
    assert fitted.lower_bound <= branched.objective * (1 + 1e-6)


@pytest.mark.parametrize(
    ("gap", "known_bound", "ends_at"),
    [
        (lambda t: 5.0, -math.inf, 4),
        (lambda t: 50 / t, -math.inf, None),
        (lambda t: 50 / min(t, 20), -math.inf, 36),
        (lambda t: 50 / t, 99.9, 4),  # It gains, but is far behind what was known.
        (lambda t: math.inf, -math.inf, None),
    ],
)
def test_a_clock_that_runs_while_the_gap_closes(monkeypatch, gap, known_bound, ends_at):
    now, ended = [0], []
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    clock = Clock().while_gaining(4, 100, known_bound).within(None)
    for now[0] in range(1, 200):
        clock.reached(math.inf, 100 - gap(now[0]))
        ended += [now[0]] * clock.expired
    assert min(ended, default=None) == pytest.approx(ends_at, abs=2) if ends_at else not ended


def test_a_day_from_a_given_state_needs_no_branching():
    day = Case.read("pjm5_gas7")
    start = solve(day)["gas_nodes.pressure_bar"].iloc[-1].to_numpy()
    result = solve(day.with_values("gas_nodes", p_initial_bar=start).scaled("loads", p_mw=1.1))
    assert result.status == "optimal"
    assert "scip" not in result.summary["solvers"]
