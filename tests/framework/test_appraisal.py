import json
import math

import pytest
from appraised import ERRORS, FIRED, FIRM, near, robust, values

from iegs_framework import Appraisal, AppraisedCost, Result, Study
from iegs_framework.conformance.algorithms import windy
from iegs_framework.evaluation.figures import cost_of, difference

from support import faults_of, iegs


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(("up", "down"), [(0.005, 0.001), (0, 0)])
def test_the_baseline_holds_no_reserve_even_if_that_is_free(up, down):
    case = FIRED.with_values("gas_contracts", reserve_up_per_kg=up, reserve_down_per_kg=down)
    found, reserves = robust(case).appraise(), 2 * 20 * 200 * (up + down)
    assert isinstance(found, Appraisal)
    own, shed = FIRM + reserves, 20 * 900
    assert values(found) == near([own, own, FIRM, FIRM + shed, reserves, shed - reserves])
    assert not found.baseline["gas_contracts.reserve_up_kg"].to_numpy().any()
    for figure in (found.baseline_worst, found.premium, found.protection):
        assert figure.claim == "proven"
        assert figure.at_least - 1e-9 <= figure.value <= figure.at_most + 1e-9


def test_it_defends_nothing():
    case = windy().with_values("lines", "l", limit_mw=45).with_values("lines", "m", limit_mw=35)
    attack = {"name": "line_outages", "attack": 1, "defend": 1}
    found = robust(case, attack, "resilience").appraise()
    lost = 2 * (900 + 10)  # a MW shed, and a MW less from coal, in both periods
    assert values(found) == near([2400, 2400 + 15 * lost, 2400, 2400 + 25 * lost, 0, 10 * lost])
    assert not found.baseline["lines.defended"].to_numpy().any()


def test_the_outcome_is_named_as_the_set_names_it():
    firm = FIRED.with_values("loads", shed_cost_per_mwh=None)
    assert robust(firm, ERRORS).appraise().baseline_worst.outcome == "scenario '-50%'"
    weak = FIRED.with_values("lines", "m", limit_mw=35)
    stuck = robust(
        weak, {"name": "line_outages", "attack": 1}, {"name": "resilience", "trips": False}
    )
    assert "cannot be run under an attack on lines.l" in str(stuck.appraise())


def test_a_plan_without_contracts_is_charged_real_time_prices():
    case = FIRED.with_values("gas_contracts", realtime_up_per_kg=0.05, realtime_down_per_kg=0.001)
    careless = robust(case, problem={"name": "robust_dispatch", "contracts": "none"})
    assert careless.objective == near(FIRM)
    result = robust(case)
    found = result.appraise(against=careless)
    assert values(found)[2:4] == near([FIRM, FIRM + 20 * 200 * 0.05])
    assert "problem.contracts = none" in found.baseline_name
    assert (found.baseline.status, found.baseline.lower_bound) == ("feasible", None)
    assert found.baseline.evaluate(samples=1, deviation=0.5, seed=2)["real_time_cost"].min() > 0
    assert "does not fit this study: it breaks gas_contracts.reserve" in "".join(
        faults_of(careless.appraise, against=result)
    )


def test_a_difference_claims_no_more_than_its_parts():
    result = robust(windy())
    searched = Result(result.summary | {"worst_case": "searched"}, result.case, {})
    unsure, sure = cost_of(searched), AppraisedCost(3000, 2990, 3000, "proven", "")
    assert (unsure.at_most, unsure.claim) == (None, "searched")
    assert "lower estimate" in unsure.remark
    more, less = (difference(*pair, ("a", "b")) for pair in ((unsure, sure), (sure, unsure)))
    assert (more.at_least, more.at_most) == (near(400), None)
    assert (less.at_least, less.at_most) == (None, near(-400))
    assert "a lower estimate" in more.remark
    assert "an upper estimate" in less.remark


def test_the_command_stores_the_figures_and_changes_nothing_else(tmp_path):
    result = robust(FIRED)
    Result(result.summary | {"own": ["é", math.nan]}, result.case, result._quantities).write(
        folder := tmp_path / "plan"
    )
    (folder / "mine.txt").write_text("kept")
    (path := folder / "summary.json").chmod(0o640)
    before, mode = files_in(folder), path.stat().st_mode
    for _ in range(2):
        ran = iegs("appraise", folder, "--quiet")
        assert (ran.exit_code, "17,952.00" in ran.output) == (0, True)
    after = files_in(folder)
    assert after.pop(path).startswith(before.pop(path).removesuffix(b"\n}\n"))
    assert (after, path.stat().st_mode) == (before, mode)
    stored = Result.read(folder)
    assert stored.summary["appraisal"]["premium"]["value"] == near(48)
    assert stored.verify().ok
    (folder / "mine.txt").unlink()
    result.write(folder)
    assert "appraisal" not in json.loads(path.read_text())


def test_nothing_is_stored_with_a_plan_that_has_taken_the_folder(tmp_path, monkeypatch):
    robust(windy()).write(folder := tmp_path / "plan")
    other, read = robust(windy(), ERRORS), Result.read

    def overtaken(path):
        first = read(path)
        other.write(path)
        return first

    monkeypatch.setattr(Result, "read", overtaken)
    ran = iegs("appraise", folder, "--quiet")
    assert (ran.exit_code, "now holds another result" in ran.output) == (2, True)
    assert "appraisal" not in read(folder).summary


def test_a_cost_that_was_altered_is_not_called_proven():
    result = robust(windy())
    lower = {key: result.summary[key] - 100 for key in ("objective", "lower_bound")}
    altered = Result(result.summary | lower, result.case, result._quantities)
    assert "no longer passes verification" in faults_of(altered.appraise)[0]


def test_what_cannot_be_appraised_is_refused():
    result, one_stage = robust(windy()), Study(case=windy()).run()
    assert "two-stage" in faults_of(one_stage.appraise)[0]
    assert "against: only the plan of a two-stage" in faults_of(result.appraise, one_stage)[0]
    assert "must be a Result" in faults_of(result.appraise, "folder")[0]
    assert "whole number" in faults_of(result.evaluate, distributions=2.5)[0]
    assert "seed must be" in faults_of(result.evaluate, seed=-1)[0]
    assert "linf, l1 or wasserstein" in faults_of(result.evaluate, distributions=3)[0]
    assert "how many" in faults_of(result.evaluate, radius=0.1)[0]


def test_distributions_from_the_command_line(tmp_path):
    robust(windy(), ERRORS).write(tmp_path / "plan")
    ran = iegs("evaluate", tmp_path / "plan", "--distributions", 5, "--radius", 0)
    assert ran.exit_code == 0
    assert "3,200.00" in ran.output
