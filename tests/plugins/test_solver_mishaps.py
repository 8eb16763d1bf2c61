"""Errors, interrupts, licences and options: none loses a run, and none goes unsaid."""

import gc
import signal
import sys
import threading

import cloudpickle
import numpy as np
import pyscipopt
import pytest
from mock_solvers import context_with, mock, program_of
from scipy import sparse

from iegs_framework import Case, InputError, Registry, Study
from iegs_framework.conformance.programs import KNOWN
from iegs_framework.executors import executor_for
from iegs_framework.plugin import ProgramClass
from iegs_framework.program import Outcome, Solution
from iegs_framework.solving import Clock, Context, Request
from iegs_plugins.solvers import attendance, gurobi, gurobi_licence, highs
from iegs_plugins.solvers.ipopt import Ipopt

from support import shared, small_case, solve


def solver_named(name, **options):
    plugin = Registry().entries("solver")[name].plugin
    if reason := plugin.unavailable():
        pytest.skip(reason)
    return plugin(options=options)


def raises(program, solution):
    raise MemoryError("no room")


def gives_up(program, solution):
    return Solution(Outcome.NOTHING, message="mock: singular", failed=True)


@pytest.mark.parametrize(
    ("solver", "note"),
    [
        (mock(raises), "mock failed (MemoryError: no room)"),
        (mock(gives_up), "mock failed (singular)"),
        (mock(raises, Ipopt), "mock failed (MemoryError: no room)"),
    ],
)
def test_another_solver_takes_over(solver, note):
    result = solve(small_case(), gas="steady", solver=solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(123751.37, rel=1e-3)
    assert any(one.startswith(note) and one.endswith("took over") for one in result.notes)
    assert result.summary["solvers"]["mock"] >= 1


def test_a_run_ends_with_a_result_when_every_solver_fails(monkeypatch):
    for entry in Registry().entries("solver").values():
        monkeypatch.setattr(entry.plugin, "solve", lambda *_: 1 / 0)
    result = Study(case=small_case()).run()
    assert result.status == "no_solution"
    assert any("ZeroDivisionError" in note for note in result.notes)


@pytest.mark.parametrize("limit", [1e10, 1e14])
def test_a_far_line_limit(limit):
    case = Case.read(shared("data/pglib-opf/pglib_opf_case24_ieee_rts.m"))
    result = solve(case.with_values("lines", case.table("lines").ids[0], limit_mw=limit))
    assert (result.status, round(result.objective, 2)) == ("optimal", 61001.24)


def test_a_far_limit_that_binds_is_kept():
    program = program_of([-1, 0], [0, 0], [3e5, 1], [1, -1], [0], [np.inf])
    solution = context_with("clarabel").solve(program)
    assert (solution.objective, solution.bound) == pytest.approx((-3e5, -3e5))


def test_an_error_in_scip_keeps_its_point(monkeypatch):
    class Breaking(pyscipopt.Model):
        def optimizeNogil(self):  # noqa: N802
            super().optimizeNogil()
            raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr(pyscipopt, "Model", Breaking)
    known, context = KNOWN[ProgramClass.MINLP], context_with("scip")
    assert known.solve_with(context.solve).objective == pytest.approx(known.optimum)
    assert context.log.notes[0].startswith("scip failed (error in LP solver)")


def market_split(kind="MILP"):
    """Points are easy to find, and a proof takes hours (Cornuéjols and Dawande)."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60))
    half, slack = weights.sum(axis=1) // 2, np.eye(7)
    program = program_of(
        [0] * 60 + [1] * 14,
        np.zeros(74),
        [1] * 60 + [np.inf] * 14,
        np.hstack([weights, slack, -slack]),
        half,
        half,
    )
    if kind == "QP":
        return program.replace(hessian=sparse.csr_array(sparse.eye_array(74)))
    return program.replace(integer=np.arange(74) < 60)


ENDLESS = ["highs", "scip", "gurobi"]
EVERY = [*ENDLESS, "clarabel", "ipopt", "cyipopt"]


class SignallingClock(Clock):
    """Sends Ctrl-C once the solver has looked at it so many times."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    @property
    def seconds_left(self):
        self.looks -= 1
        if self.looks == 0:
            signal.raise_signal(signal.SIGINT)
            threading.Event().wait(2 * attendance.GLANCE_S)
        return super().seconds_left


def solve_until_signalled(name, clock):
    program = market_split("MILP" if name in ENDLESS else "QP")
    return program, solver_named(name).solve(program, Request(clock, gap=0))


@pytest.mark.parametrize("name", EVERY)
def test_ctrl_c_stops_a_solver_with_what_it_reached(name):
    clock = SignallingClock(25 if name in ENDLESS else 4)
    with clock.catching_ctrl_c():
        program, solution = solve_until_signalled(name, clock)
    assert clock.interrupted
    assert solution.outcome in (Outcome.FEASIBLE, Outcome.NOTHING)
    assert not solution.failed
    assert name not in ENDLESS or program.admits(solution.x)


@pytest.mark.parametrize("name", EVERY)
def test_no_solver_swallows_an_abort(name):
    with pytest.raises(KeyboardInterrupt):
        solve_until_signalled(name, SignallingClock(4))
    threads = sum(thread.name == "solver" for thread in threading.enumerate())
    for _ in range(300):
        threading.Event().wait(0.1 * (len(attendance._idle) < threads))
    assert len(attendance._idle) == threads


def test_scip_survives_a_hundred_nonlinear_solves():
    """It crashes the process if each runs in a new thread."""
    known, scip = KNOWN[ProgramClass.NLP], solver_named("scip")
    costs = [scip.solve(known.program, Request()).objective for _ in range(100)]
    assert costs == pytest.approx([known.optimum] * 100, rel=1e-5)


def solves_and_notes(item, context):
    context.note(f"item {item}")
    return context.solve(KNOWN[ProgramClass.LP].program).objective


def test_what_happens_on_a_worker_reaches_the_result():
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    with executor_for(2) as executor:
        context = Context(Registry(), executor=executor)
        costs = context.map(solves_and_notes, [1, 2])
    assert costs == pytest.approx([KNOWN[ProgramClass.LP].optimum] * 2)
    assert (context.log.notes, context.log.solver_calls) == (["item 1", "item 2"], {"highs": 2})


def test_ctrl_c_does_not_cut_short_the_finishing_of_a_plan():
    context = Context(Registry(), clock=Clock(1000))
    finishing = context.for_finishing()
    context.clock.interrupt()
    assert 0 < finishing.clock.seconds_left <= 1000


def test_a_solver_that_does_not_listen_is_left_behind(monkeypatch):
    monkeypatch.setattr(attendance, "GRACE_S", 0.1)
    clock, release, kept = Clock(), threading.Event(), Solution(Outcome.NOTHING)

    def deaf(request):
        clock.interrupt()
        release.wait()

    assert attendance.attended(deaf, Request(clock), reached=lambda: kept) is kept
    release.set()


def test_a_large_warm_program_is_attended_at_each_solve(monkeypatch):
    monkeypatch.setattr(highs, "QUICK", 0)
    known, context = KNOWN[ProgramClass.LP], context_with("highs")
    warm = context.open(known.program)
    assert warm(known.program.replace(cost=np.array([1.0, 0, 0]))).bound == pytest.approx(8.7)
    assert warm(known.program).bound == pytest.approx(known.optimum)
    context.clock.interrupt()
    assert warm(known.program).outcome is Outcome.NOTHING
    assert context.log.notes == []


@pytest.fixture
def environments(monkeypatch, tmp_path):
    """Gurobi's environments, in the order of opening: whether each is still held."""
    gp, held = pytest.importorskip("gurobipy"), []

    class Counted(gp.Env):
        def __init__(self, **keys):
            super().__init__(**keys)
            self.place = len(held)
            held.append(True)

        def dispose(self):
            held[self.place] = False
            super().dispose()

        def __exit__(self, *_):
            self.dispose()

    monkeypatch.setattr(gp, "Env", Counted)
    gurobi_licence.has_full_licence.cache_clear()
    yield held
    gurobi_licence.has_full_licence.cache_clear()


def test_gurobi_is_not_opened_for_another_solvers_work(environments, monkeypatch):
    monkeypatch.setattr(gurobi_licence, "_may_have_own_licence", lambda: True)
    context = context_with("highs")
    for kind in (ProgramClass.LP, ProgramClass.MILP, ProgramClass.NLP):
        KNOWN[kind].solve_with(context.solve)
    assert environments == []
    context.solvers_for(ProgramClass.LP)
    assert environments == [False]


def test_gurobi_is_not_opened_to_find_the_bundled_licence(environments):
    if gurobi_licence._may_have_own_licence():
        pytest.skip("there may be another licence here")
    solve(small_case())
    assert environments == []


def test_each_use_of_gurobi_has_an_environment_and_releases_it(environments):
    known, context = KNOWN[ProgramClass.LP], context_with("gurobi")
    known.solve_with(context.solve)
    assert environments == [False]
    warm = context.open(known.program)
    known.solve_with(warm)
    known.solve_with(warm)
    assert environments == [False, True]
    del warm
    gc.collect()
    assert environments == [False, False]


def test_gurobi_works_to_the_promised_tolerances(monkeypatch):
    solver, used = solver_named("gurobi"), {}
    names = ["FeasibilityTol", "OptimalityTol", "IntFeasTol", "BarConvTol", "BarQCPConvTol"]

    def look(gp, model, *_):
        used.update({name: model.getParamInfo(name)[2] for name in names})
        model.optimize()

    monkeypatch.setattr(gurobi, "_optimise", look)
    solver.solve(KNOWN[ProgramClass.MILP].program, Request())
    assert max(used.values()) <= 1e-7


WRONG = [{"no_such_option": 1}]
MISTYPED = {
    "highs": [{"presolve": "maybe"}, {"time_limit": "soon"}, {"threads": 2.5}, {"threads": 10**30}],
    "clarabel": [{"max_iter": "many"}, {"max_iter": -1}, {"direct_solve_method": "qdld"}],
    "scip": [{"limits/gap": "small"}, {"limits/gap": -1}, {"limits/nodes": 10**30}],
    "gurobi": [{"MIPGap": "small"}, {"Method": 99}, {"Threads": 2.5}, {"LogFile": 3}],
    "ipopt": [{"max_iter": "many"}, {"tol": -1.0}, {"mu_strategy": "adaptiv"}],
    "cyipopt": [{"max_iter": "many"}, {"tol": -1.0}, {"mu_strategy": "adaptiv"}],
}


@pytest.mark.parametrize(
    ("name", "options"), [(name, one) for name, some in MISTYPED.items() for one in WRONG + some]
)
def test_a_mistyped_option_is_refused(name, options):
    with pytest.raises(InputError, match=f"{name} does not take the option.*{next(iter(options))}"):
        context_with(solver_named(name, **options)).solve(KNOWN[ProgramClass.LP].program)
