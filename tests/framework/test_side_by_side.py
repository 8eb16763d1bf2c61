import pytest
from reporting import MARKUP, congested, edited, solved, text_of

from iegs_framework import Study
from iegs_framework.report import differences

from support import faults_of, iegs, solve


@pytest.fixture(scope="module")
def reinforced():
    return solve(congested().with_values("lines", limit_mw=150))


def test_it_says_what_changed_in_cost_dispatch_prices_and_limits(reinforced, tmp_path):
    text = text_of(solved("congested"), tmp_path, beside=reinforced)
    facts = [
        "A costs 6,350, and B costs 1,500: 4,850 (76 %) less.",
        "B spends 4,500 less on the penalty for shed power and 350.00 less on running",
        "The cases differ in lines (limit_mw).",
        f"unit 007 +20 MWh, {MARKUP} −15 MWh, shed −5 MWh",
        "Power prices average 240 per MWh in A and 20 in B, and peak at 900 and 20.",
        f"Only A reaches the rating of line l and the capacity of unit {MARKUP}.",
        "total 6,350.00 1,500.00 -4,850.00",
    ]
    assert [fact for fact in facts if fact not in text] == []
    assert "owe to the search" not in text
    assert '<b id="x">' not in (tmp_path / "report.html").read_text("utf-8")


def test_a_setting_that_only_one_case_has_is_an_input_that_differs():
    plain = solve(congested().with_values("generators", co2_t_per_mwh=0.5))
    taxed = solve(plain.case.replace(co2_price_per_t=80))
    assert "co2_price_per_t goes from none to 80" in differences.inputs(plain, taxed)
    assert "co2_price_per_t goes from 80.0 to none" in differences.inputs(taxed, plain)


def test_a_difference_within_the_gap_is_not_put_down_to_the_change(reinforced, tmp_path):
    loose = edited(solved("congested"), status="feasible", lower_bound=1270.0, gap=0.8)
    assert "not proven that A cannot be run as cheaply" in text_of(
        loose, tmp_path, beside=reinforced
    )


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(
    ("name", "other", "reason"),
    [
        ("resilience", lambda case: solve(case), "covers running both networks"),
        ("market", lambda case: solve(case, gas="steady"), "covers running both networks"),
        ("congested", lambda case: solve(case.replace(period_hours=1)), "2 hours"),
        ("congested", lambda case: solve(case.replace(currency="EUR")), "same currency"),
        ("congested", lambda _: solved("infeasible"), "has no answer"),
    ],
)
def test_costs_of_different_things_are_not_subtracted(name, other, reason, reverse, tmp_path):
    a, b = [solved(name), other(solved(name).case)][:: -1 if reverse else 1]
    text = text_of(a, tmp_path, beside=b)
    cost = text.partition("The costs cannot be compared:")[2].partition("Inputs")[0]
    assert reason in cost
    assert ("B spends" in text, "for A B B − A" in text) == (False, False)


def test_plans_against_different_risks_say_so(tmp_path):
    attack = solved("resilience")
    study = {key: attack.summary["study"][key] for key in ("problem", "gas", "uncertainty")}
    calm = Study(study, case=attack.case).replace({"uncertainty.attack": 0}).run()
    text = text_of(attack, tmp_path, beside=calm)
    assert "so they do not buy the same" in text
    assert "not proven, so its true cost" not in text
    searched = differences.cost(attack, edited(calm, worst_case="searched"), refusal="")
    assert "B's worst case is not proven, so its true cost may be higher" in searched
    assert "uncertainty.attack goes from 1.0 to 0.0" in text


def test_from_the_command_line(reinforced, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solved("congested").write("today")
    reinforced.write("new_line")
    assert iegs("report", "today", "--beside", "new_line").exit_code == 0
    assert "B · new_line" in (tmp_path / "today-beside-new_line.html").read_text("utf-8")
    assert iegs("report", "today", "--beside", "nowhere").exit_code == 2
    assert "must be a Result" in faults_of(reinforced.report, "page.html", beside="today")[0]
