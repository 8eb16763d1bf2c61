"""Solving in rounds gives what one solve of the whole program gives."""

import signal

import numpy as np
import pytest

from iegs_framework import Study
from iegs_framework.program.working_set import WorkingSet
from iegs_framework.solving import rounds
from iegs_plugins.solvers.highs import Highs

from support import make_case, solve

BUSES = 14


def grid(seed, quadratic=0.0, shed=3000, **settings):
    """Two meshed islands with tight lines and ramps, a phase shifter and a negative reactance."""
    random = np.random.default_rng(seed)
    buses, lines, units, loads = {}, {}, {}, {}
    for island in "xy":
        names = [f"{island}{k}" for k in random.permutation(BUSES)]
        ends = [(k, random.integers(k)) for k in range(1, BUSES)]
        ends += [random.choice(BUSES, 2, replace=False) for _ in range(7)]
        for k, (one, other) in enumerate(ends):
            lines[f"{island}l{k}"] = {
                "from_bus": names[one],
                "to_bus": names[other],
                "x_pu": random.uniform(0.02, 0.3) if k else -0.004,
                "limit_mw": random.uniform(25, 90),
                "shift_deg": 1.0 * (k == BUSES),
                "angle_min_deg": -7,
                "angle_max_deg": 7,
            }
        for k, bus in enumerate(names):
            buses[bus] = {}
            demand = {"p_mw": random.uniform(5, 40), "profile": "day", "shed_cost_per_mwh": shed}
            loads[f"d{bus}"] = {"bus": bus, **demand}
            if k % 3 == 0:
                cost = {"cost_per_mwh": random.uniform(10, 60), "cost_quadratic": quadratic}
                ramps = {"ramp_up_mw_h": 50, "ramp_down_mw_h": 50}
                units[f"g{bus}"] = {"bus": bus, "p_max_mw": 120, **cost, **ramps}
    tables = {"buses": buses, "lines": lines, "generators": units, "loads": loads}
    return make_case(**tables, **settings, profiles={"day": [0.5, 1, 0.7]})


@pytest.fixture
def both(monkeypatch):
    """The results of a study with and without rounds."""

    def run(case, **keys):
        whole, parts, part = Study(case=case, **keys).run(), [], WorkingSet.part
        with monkeypatch.context() as patch:
            patch.setattr(rounds, "LARGE", 10)
            patch.setattr(rounds, "SHARE", 0)
            patch.setattr(WorkingSet, "part", lambda self: parts.append(1) or part(self))
            in_rounds = Study(case=case, **keys).run()
        assert len(parts) > 1
        return whole, in_rounds

    return run


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("solver", ["highs", "clarabel", "barrier_qp"])
def test_cost_bound_and_prices(both, seed, solver):
    whole, part = both(grid(seed, quadratic=0.05 * (solver != "highs")), solver=solver)
    assert (part.status, part.notes) == ("optimal", [])
    assert part.objective == pytest.approx(whole.objective, rel=1e-7)
    assert part.lower_bound == pytest.approx(whole.objective, rel=1e-7)
    ours, theirs = (result["buses.price_per_mwh"].to_numpy() for result in (part, whole))
    assert ours == pytest.approx(theirs, rel=1e-4, abs=0.02)


def test_the_grids_shed_and_are_congested():
    result = solve(grid(2))
    assert result["loads.shed_mw"].to_numpy().sum() > 1
    assert result["buses.price_per_mwh"].loc[2].round(3).nunique() > 4


def test_commitment(both):
    case = grid(1).with_values("generators", p_min_mw=15, cost_per_h=200)
    whole, part = both(case, problem="unit_commitment", limits={"gap": 1e-6})
    assert (part.status, part.objective) == ("optimal", pytest.approx(whole.objective, rel=2e-6))


@pytest.mark.parametrize("solver", ["highs", "barrier_qp"])
def test_infeasibility_is_proven_on_the_whole(both, solver):
    whole, part = both(grid(2, shed=None), solver=solver)
    assert whole.status == part.status == "infeasible"


def test_a_users_constraint_on_flows_over_time(both):
    def cap(stage):
        flow = stage["lines.p_mw"]
        stage.constrain("cap", "xl5", 1, (-4, sum(flow["xl5", t] for t in stage.periods), 4))

    whole, part = both(grid(2), extend=cap)
    assert whole.objective > 1.0001 * solve(grid(2)).objective
    assert part.objective == pytest.approx(whole.objective, rel=1e-7)


def test_a_cost_that_only_a_row_of_the_grid_bounds(both):
    def toll(stage):
        for t in stage.periods:
            flow = stage["lines.p_mw"]["xl5", t]
            stage.add_largest_cost("toll", "xl5", t, [9 * flow, -9 * flow], scale=100)

    whole, part = both(grid(2), extend=toll, solver="scip")
    assert part.objective == pytest.approx(whole.objective, rel=1e-6)


def test_a_commitment_that_time_cuts_short_keeps_its_schedule(both, monkeypatch):
    def solve_and_interrupt(self, program, request):
        found = solve_with_highs(self, program, request)
        if program.integer.any():
            signal.raise_signal(signal.SIGINT)
        return found

    solve_with_highs = Highs.solve
    monkeypatch.setattr(Highs, "solve", solve_and_interrupt)
    case = grid(1).with_values("generators", p_min_mw=15, cost_per_h=200)
    for result in both(case, problem="unit_commitment", limits={"gap": 1e-6}):
        assert (result.physics.ok, "interrupted" in result.notes) == (True, True)


@pytest.mark.parametrize("seed", range(6))
def test_a_secure_study_goes_on_from_the_basis_of_its_last_round(both, seed, monkeypatch):
    followed, follow = [], WorkingSet.follow
    monkeypatch.setattr(WorkingSet, "follow", lambda *given: followed.append(follow(*given)))
    whole, part = both(grid(seed), problem={"name": "opgf", "security": "lines"})
    assert followed
    assert part.status == whole.status == "optimal"
    assert part.objective == pytest.approx(whole.objective, rel=1e-7)
    assert part.lower_bound == pytest.approx(whole.objective, rel=1e-7)
