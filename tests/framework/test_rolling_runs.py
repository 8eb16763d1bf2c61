"""A rolling horizon that stops and resumes, and other people's code in one."""

import pytest
from rolling_cases import one_bus, windows

from iegs_framework import Registry, Result, Study
from iegs_framework.case import Column
from iegs_framework.conformance import ConformanceError, checks_for
from iegs_framework.interruption import current
from iegs_framework.plugin import Checker, Component, Problem
from iegs_framework.solving import Answer
from iegs_framework.verification import Cost, Residual, outside
from iegs_plugins.checkers.opgf import OpgfChecker
from iegs_plugins.problems.opgf import OptimalPowerGasFlow, add_networks

from support import faults_of, iegs, solve

SLOW = {"p_max_mw": 100, "cost_per_mwh": 10, "ramp_up_mw_h": 10, "p_initial_mw": 5}
COST = sum(10 * p + 100 * (90 - p) for p in range(15, 66, 10))


def ramping(**keys):
    keys = {"case": one_bus([90] * 6, generators={"slow": SLOW}), "rolling": windows(2, 1), **keys}
    return Study(**keys)


def stopped(study, out, at="window 4"):
    return study.run(lambda step: step.step.startswith(at) and current().request(), out=out)


def reused(study, out):
    steps = []
    result = study.run(steps.append, out=out)
    assert result.physics.ok
    return sum("saved earlier" in step.step for step in steps), result


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rolling": 48}, "rolling must be a table"),
        ({"rolling": {"window": 4}}, "'rolling.keep' is required"),
        ({"rolling": windows(2, 3)}, "rolling.keep, 3, is more than rolling.window, 2"),
        ({"rolling": windows(2, 0)}, "rolling.keep = 0"),
        ({"rolling": windows(2.5, True)}, "rolling.window = 2.5"),
        (
            {"problem": "robust_dispatch", "uncertainty": "box"},
            "two stages, so it takes no rolling",
        ),
        ({"problem": "expansion"}, "all periods at once, so it takes no rolling"),
        ({"extend": lambda stage: None}, "function.rolls = True"),
    ],
)
def test_what_cannot_roll_is_refused(keys, words):
    assert any(words in fault for fault in faults_of(ramping, **keys))


def test_ctrl_c_leaves_the_finished_windows_and_the_run_resumes(tmp_path):
    first = stopped(ramping(), tmp_path)
    assert (first.status, first.objective, list(first)) == ("no_solution", None, [])
    assert first.notes[0].startswith("window 4 of 5 (periods 4 to 5)")
    assert "3 window(s) before it are saved" in first.notes[1]
    assert "interrupted" in first.notes
    count, result = reused(ramping(limits={"time_s": 1000}), tmp_path)
    assert (count, result.objective) == (3, pytest.approx(COST))
    assert Result.read(tmp_path).verify().ok
    assert not list(tmp_path.glob(".*"))
    assert "were not saved" in stopped(ramping(), None).notes[1]


def test_the_windows_of_another_study_are_neither_used_nor_lost(tmp_path):
    study = ramping()
    stopped(study, tmp_path)
    for change in (
        {"case": study.case.with_values("generators", "slow", ramp_up_mw_h=11)},
        {"rolling.window": 3},
        {"limits.gap": 0.1},
    ):
        count, result = reused(study.replace(change), tmp_path)
        assert count == 0
        assert "were not used" in result.notes[0]
    assert reused(study, tmp_path)[0] == 3


def test_a_damaged_window_is_solved_again_with_all_that_follow_it(tmp_path):
    stopped(ramping(), tmp_path)
    [file] = tmp_path.glob(".*/*/2.npz")
    file.write_bytes(file.read_bytes()[:200])
    stopped(ramping(), tmp_path, at="window 3")
    count, result = reused(ramping(), tmp_path)
    assert (count, result.objective) == (2, pytest.approx(COST))


def test_nothing_is_saved_among_a_users_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert "notes.txt" in faults_of(ramping().run, out=tmp_path)[0]
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_window_without_a_schedule_proves_nothing_about_the_horizon():
    case = one_bus([90, 90, 20], generators={"g": SLOW | {"p_initial_mw": None}})
    case = case.with_values("generators", "g", ramp_down_mw_h=10)
    result = Study(case=case, rolling=windows(2, 2)).run()
    assert (result.status, result.lower_bound) == ("no_solution", None)
    assert any(note.startswith("window 2 of 2 (period 3) has no schedule") for note in result.notes)
    assert result.summary["shortfalls"][0]["periods"] == [3]
    assert solve(case).status == "optimal"


def test_a_time_limit_names_the_window():
    result = ramping(limits={"time_s": 1e-9}).run()
    assert result.status == "no_solution"
    assert "stopped at the time limit" in result.notes
    assert result.notes[0] == "window 1 of 5 (periods 1 to 2) was not reached in time"


class Unproven(OptimalPowerGasFlow):
    """It gives no bound, and needs more than a fair share of the time for its first window."""

    def solve(self, job):
        if job.case.periods[0] == 1 and job.context.limits.time_s < 500:
            return Answer()
        answer = super().solve(job)
        return Answer(answer.quantities, answer.costs)


def test_windows_that_a_time_limit_may_have_hurried_serve_only_that_limit(tmp_path):
    study = ramping(problem=Unproven(), limits={"time_s": 1000})
    for limit, count in ((1000, 3), (2000, 0)):
        stopped(study, tmp_path)
        assert reused(study.replace({"limits.time_s": limit}), tmp_path)[0] == count


def test_the_commands(tmp_path):
    ramping().case.write(tmp_path / "case")
    study = tmp_path / "study.toml"
    study.write_text('case = "case"\nrolling = { window = 3, keep = 1 }\n')
    done = iegs("run", study, "--out", tmp_path / "r", "--set", "rolling.keep=3")
    assert done.exit_code == 0
    assert "window 2 of 2 (periods 4 to 6)" in done.output
    assert iegs("verify", tmp_path / "r").exit_code == 0
    assert iegs("report", tmp_path / "r").exit_code == 0
    table = iegs("compare", study, "--methods", "auto,nlp", "--quiet").output
    assert table.count(f"feasible  {COST:,.2f}") == 2


def test_a_function_carries_its_budget_and_pays_for_kept_periods_only():
    def budget(stage):
        output, window = stage["generators.p_mw"], stage.window
        left = 60 - window.past("generators.p_mw", ["slow"]).sum()
        used = sum(output["slow", t] for t in stage.periods)
        stage.constrain("budget", "slow", stage.periods[-1], used <= window.share * left)
        for t in stage.periods:
            stage.add_cost("wear", 2 * output["slow", t] + 1)

    budget.rolls = True
    result = ramping(extend=budget).run()
    assert result["generators.p_mw"]["slow"].sum() == pytest.approx(60)
    assert result.costs["wear"] == pytest.approx(126)
    assert result.verify().ok
    assert not any("user_costs" in name for name in result)


def test_a_users_cost_of_no_one_period_is_refused():
    def lump(stage):
        stage.add_cost("lump", sum(stage["generators.p_mw"].values()))

    lump.rolls = True
    assert "exactly one period" in faults_of(ramping(extend=lump).run)[0]


class Quota(Component):
    name = "quota"
    description = "A limit on the energy of the unit slow, which knows nothing of windows"
    settings = [Column("quota_mwh", "The limit")]

    def left(self, stage):
        return stage.case.settings.quota_mwh

    def build(self, stage):
        used = sum(stage["generators.p_mw"]["slow", t] for t in stage.periods)
        stage.constrain("quota", "slow", stage.periods[-1], used <= self.left(stage))

    def known_answer(self):
        units = {"slow": SLOW, "dear": {"p_max_mw": 99, "cost_per_mwh": 100}}
        return {
            "quota_mwh": 20,
            "profiles": {"unused": [1, 1]},
            "buses": {"a": {}},
            "generators": {id: unit | {"bus": "a"} for id, unit in units.items()},
            "loads": {"d": {"bus": "a", "p_mw": 50}},
        }, 8200


class CarriedQuota(Quota):
    def left(self, stage):
        return super().left(stage) - stage.window.past("generators.p_mw", ["slow"]).sum()


class MiscarriedQuota(Quota):
    def left(self, stage):
        return super().left(stage) * stage.window.share


class QuotaChecker(Checker):
    checks = "component"
    name = "quota"
    description = "The energy so far"

    def check(self, evidence):
        used = evidence.values("generators.p_mw", ["slow"]).cumsum(axis=0)
        yield Residual(
            "quota", ["slow"], outside(used, 0, evidence.case.settings.quota_mwh, floor=1)
        )


def with_quota(component, rolling):
    registry = Registry(component, QuotaChecker)
    case = ramping(registry=registry).case.replace(quota_mwh=20)
    return ramping(case=case, registry=registry, rolling=rolling).run()


def test_a_component_carries_its_state_or_is_refused_or_caught():
    assert with_quota(CarriedQuota, windows(2, 1)).objective == pytest.approx(200 + 52000)
    assert "constraint quota ties periods" in faults_of(with_quota, Quota, windows(2, 1))[0]
    result = with_quota(Quota, windows(1, 1))  # One period shows no tie.
    assert result.status == "inexact"
    assert "fails quota in window 6" in " ".join(result.notes)


def test_the_kit_catches_a_wrong_join():
    def check(component):
        checks = checks_for(component, Registry(component, QuotaChecker))
        next(one for one in checks if "rolling" in str(one))()

    check(CarriedQuota)
    check(Quota)  # A clear refusal is no fault.
    with pytest.raises(ConformanceError, match="quota"):
        check(MiscarriedQuota)


class Own(Problem):
    name = "own"
    description = "A dispatch, with a fee that its checker does not know, or with a decision"
    fee: float = 0
    decides: bool = False

    def solve(self, job):
        stage = job.stage()
        add_networks(stage, job)
        stage.add_cost("fee", self.fee)
        if self.decides:
            stage.decision("sites.open", ["s"], 0, 1)
        return job.solve(stage)


class OwnChecker(OpgfChecker):
    name = "own"


class AllAtOnce(Own):
    rolls = False


def test_a_third_partys_problem():
    def run(problem):
        return ramping(problem=problem, registry=Registry(Own, OwnChecker)).run()

    assert run(Own()).objective == pytest.approx(COST)
    assert "differ on the cost 'fee'" in run(Own(fee=5)).notes[0]
    assert "sites.open holds for the whole horizon" in faults_of(run, Own(decides=True))[0]
    assert "takes no rolling" in faults_of(run, AllAtOnce())[0]


class Wear(Problem):
    name = "wear"
    description = "A dispatch that pays 3 for each MW by which the unit slow rises"
    late_fee: float = 0

    def solve(self, job):
        stage = job.stage()
        add_networks(stage, job)
        past = stage.window.past("generators.p_mw", ["slow"])[-1:, 0]
        outputs = [*map(float, past), *(stage["generators.p_mw"]["slow", t] for t in stage.periods)]
        stage.add_cost("wear", 3 * (outputs[-1] - outputs[0]))
        if 5 in stage.periods:
            stage.add_cost("fee", self.late_fee)
        return job.solve(stage)


class WearChecker(OpgfChecker):
    name = "wear"

    def check(self, evidence):
        yield from super().check(evidence)
        output = evidence.values("generators.p_mw", ["slow"])[:, 0]
        yield Cost("wear", 3 * float(output[-1] - output[0]))


def worn(**options):
    return ramping(problem=Wear(**options), registry=Registry(Wear, WearChecker)).run()


def test_a_cost_may_span_a_join():
    result = worn()
    assert (result.status, result.objective) == ("feasible", pytest.approx(COST + 3 * (65 - 15)))


def test_model_and_checker_must_agree_on_the_cost_of_every_window():
    result = worn(late_fee=7)
    assert result.status == "no_solution"
    assert "window 4 of 5" in result.notes[0]
    assert "differ on the cost 'fee'" in result.notes[0]
