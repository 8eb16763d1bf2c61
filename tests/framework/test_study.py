import os
import pickle
import signal

import pyomo.environ as pyo
import pytest

from iegs_framework import Study
from iegs_framework.conformance.power_models import two_buses

from support import CASES, faults_of, small_case, solve

FILE = CASES / "small_meshed" / "opgf_steady.toml"


def test_file_dict_and_keywords_are_the_same_study():
    keys = {"case": CASES / "small_meshed", "gas": {"name": "steady"}}
    studies = [
        Study.read(FILE),
        Study(keys),
        Study(**keys),
        pickle.loads(pickle.dumps(Study(keys))),
    ]
    assert all(s.as_dict() == studies[0].as_dict() and s.case == small_case() for s in studies)


def test_replace_reaches_into_tables():
    study = Study.read(FILE).replace({"gas.segment_km": 9, "gas": "dynamic", "limits.gap": 0.01})
    assert (study.gas.segment_km, study.limits.gap) == (9, 0.01)
    assert study.replace({"limits.time_s": 5}).limits.gap == 0.01


def test_every_fault_of_a_study_is_reported_at_once():
    assert faults_of(
        Study,
        case="pjm5_gas",
        metod="nlp",
        gas={"name": "dynamic", "segments_km": 3},
        power="DC_",
        limits={"gap": -1, "time": 3},
    ) == [
        "unknown key 'metod'; did you mean 'method'?",
        "unknown key 'gas.segments_km'; did you mean 'segment_km'?",
        "unknown power 'DC_'; did you mean 'dc'?",
        "limits.gap = -1: Input should be greater than or equal to 0",
        "unknown key 'limits.time'; did you mean 'time_s'?",
        "no case folder at pjm5_gas, and no built-in case of that name; did you mean 'pjm5_gas7'?",
    ]


def test_an_impossible_combination_is_refused_before_any_solve():
    steps = []
    [fault] = faults_of(Study.read(FILE, method="nlp", solver="highs").run, steps.append)
    assert "which solver 'highs' does not take" in fault
    assert "ipopt" in fault
    assert [step.step for step in steps] == ["building the model"]


def test_the_result_names_the_solvers_that_ran():
    assert Study.read(FILE, solver="highs").run().summary["solvers"] == {"highs": 1, "ipopt": 1}
    assert "ipopt" in solve(two_buses(), solver="ipopt").summary["solvers"]


@pytest.mark.parametrize("solver", ["highs", "clarabel", "ipopt"])
def test_a_bad_solver_option_is_bad_input(solver):
    study = Study(case=two_buses(), solver={"name": solver, "options": {"nonsense": 1}})
    assert "nonsense" in faults_of(study.run)[0]


def test_a_local_method_claims_no_bound():
    result = Study.read(FILE, method="nlp").run()
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)


def test_own_constraint():
    def cap(stage):
        stage.pyomo.cap = pyo.Constraint(expr=stage["generators.p_mw"]["cheap", 1] <= 30)

    result = solve(two_buses(), extend=cap)
    assert (result.status, result.objective) == ("optimal", pytest.approx(30 * 20 + 70 * 50))
    assert result.summary["extensions"] == ["cap"]


def test_own_nonlinear_constraint_keeps_the_bound_valid():
    def cap(stage):
        stage.pyomo.cap = pyo.Constraint(
            expr=pyo.sqrt(stage["generators.p_mw"]["cheap", 1] + 9) <= 7
        )

    result = solve(two_buses(), extend=cap)
    assert result.objective == pytest.approx(40 * 20 + 60 * 50)
    assert result.lower_bound <= result.objective


def test_own_binary_variable():
    def all_or_nothing(stage):
        stage.pyomo.on = on = pyo.Var(domain=pyo.Binary)
        stage.pyomo.block = pyo.Constraint(expr=stage["generators.p_mw"]["dear", 1] == 70 * on)
        stage["generators.p_mw"]["cheap", 1].setub(90)

    result = solve(two_buses(), extend=all_or_nothing)
    assert (result.status, result.objective) == ("optimal", pytest.approx(30 * 20 + 70 * 50))


@pytest.mark.parametrize(("power", "output"), [(2, 60), (3, 40**0.5)])
def test_own_cost(power, output):
    def tax(stage):
        stage.add_cost("tax", stage["generators.p_mw"]["cheap", 1] ** power / 4)

    result = solve(two_buses(), extend=tax)
    assert result["generators.p_mw"].loc[1, "cheap"] == pytest.approx(output, rel=1e-5)
    assert result.costs["tax"] == pytest.approx(output**power / 4, rel=1e-4)
    assert result.verify().ok


def test_what_an_extension_cannot_do_is_refused():
    def objective(stage):
        stage.pyomo.goal = pyo.Objective(expr=0)

    for extend, complaint in (
        (objective, "stage.add_cost"),
        (lambda stage: stage.add_cost("generation", 1), "give your own another name"),
        (lambda stage: stage["generator.p_mw"], "did you mean 'generators.p_mw'?"),
    ):
        assert complaint in faults_of(Study(case=two_buses(), extend=extend).run)[0]


def test_ctrl_c_keeps_the_best_answer_so_far():
    def press_ctrl_c(step):
        if step.objective is not None and step.step != "done":
            os.kill(os.getpid(), signal.SIGINT)

    before = signal.getsignal(signal.SIGINT)
    result = Study(case="pjm5_gas7", limits={"gap": 1e-9}).run(press_ctrl_c)
    assert (result.status, result.notes) == ("feasible", ["interrupted"])
    assert result.lower_bound < result.objective
    assert signal.getsignal(signal.SIGINT) is before


def test_a_time_limit_is_a_status():
    result = Study.read(FILE, limits={"time_s": 1e-9}).run()
    assert (result.status, result.objective) == ("no_solution", None)
    assert "stopped at the time limit" in result.notes


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ('gas = { name = "dynamic", segment_km = true }', "segment_km must be a number, not true"),
        ("method = “auto”", "use straight quotes"),
        ('method =\u00a0"auto"', "no-break space"),
        (r'commitment = "C:\Users\day"', "single quotes"),
    ],
)
def test_a_slip_in_a_study_file_is_named(tmp_path, line, complaint):
    (tmp_path / "study.toml").write_text(f'case = "pjm5_gas7"\n{line}\n', encoding="utf-8")
    assert complaint in faults_of(Study.read, tmp_path / "study.toml")[0]
