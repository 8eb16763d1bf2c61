import json

import pytest
from appraised import ERRORS, FIRED, FIRM, near, robust, values

from iegs_framework import Result, Study
from iegs_framework.conformance.algorithms import windy
from iegs_framework.evaluation.figures import Figure, cost_of, difference

from support import faults_of, iegs


@pytest.mark.parametrize(("up", "down"), [(0.005, 0.001), (0, 0)])
def test_the_baseline_holds_no_reserve_even_if_that_is_free(up, down):
    case = FIRED.with_values("gas_contracts", reserve_up_per_kg=up, reserve_down_per_kg=down)
    found, reserves = robust(case).appraise(), 2 * 20 * 200 * (up + down)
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
    unsure, sure = cost_of(searched), Figure(3000, 2990, 3000, "proven", "")
    assert (unsure.at_most, unsure.claim) == (None, "searched")
    assert "lower estimate" in unsure.remark
    more, less = (difference(*pair, ("a", "b")) for pair in ((unsure, sure), (sure, unsure)))
    assert (more.at_least, more.at_most) == (near(400), None)
    assert (less.at_least, less.at_most) == (None, near(-400))
    assert "a lower estimate" in more.remark
    assert "an upper estimate" in less.remark


def test_the_command_stores_the_figures_with_the_result(tmp_path):
    result = robust(FIRED)
    result.write(folder := tmp_path / "plan")
    ran = iegs("appraise", folder, "--quiet")
    assert (ran.exit_code, "17,952.00" in ran.output) == (0, True)
    stored = Result.read(folder)
    assert stored.summary["appraisal"]["premium"]["value"] == near(48)
    assert stored.verify().ok
    result.write(folder)
    assert "appraisal" not in json.loads((folder / "summary.json").read_text())


def test_what_cannot_be_appraised_is_refused():
    assert "two-stage" in faults_of(Study(case=windy()).run().appraise)[0]
    result = robust(windy())
    assert "linf, l1 or wasserstein" in faults_of(result.evaluate, distributions=3)[0]
    assert "how many" in faults_of(result.evaluate, radius=0.1)[0]


def test_distributions_from_the_command_line(tmp_path):
    robust(windy(), ERRORS).write(tmp_path / "plan")
    ran = iegs("evaluate", tmp_path / "plan", "--distributions", 5, "--radius", 0)
    assert ran.exit_code == 0
    assert "3,200.00" in ran.output
