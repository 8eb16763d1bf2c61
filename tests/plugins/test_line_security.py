"""The loss of any one line."""

import pandas as pd
import pytest
from by_period import with_series
from secure_cases import awkward_grid, claiming, corridor, failures, secure, secure_cost

from iegs_framework import Case, Result, Study
from iegs_framework.solving import Clock
from iegs_plugins.problems.security import lines, rounds

from support import faults_of, iegs, small_case, solve


def cost(sent):
    return 10 * sent + 50 * (180 - sent)


def test_two_lines_carry_what_one_can_in_an_emergency():
    result = solve(corridor(emergency_mw=120).replace(period_hours=2), problem=secure())
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 * cost(120)))
    assert list(result["buses.price_per_mwh"].iloc[0]) == pytest.approx([10, 50, 50])
    found = result.summary["security"]
    assert {(one["outage"], one["line"]) for one in found["binding"]} <= {
        ("one", "two"),
        ("two", "one"),
    }
    assert sum(one["price_per_mwh"] for one in found["binding"]) == pytest.approx(40)
    assert found["binding"][0]["flow_mw"] == pytest.approx(120)
    assert found["left_out"] == {"spur": [1]}
    assert "would split an island: spur" in result.notes[0]


@pytest.mark.parametrize(
    ("line", "sent"),
    [
        ({}, 100),
        ({"limit_mw": None}, 180),
        ({"limit_mw": None, "emergency_mw": 70}, 70),
        ({"emergency_mw": 0}, 0),
        ({"x_pu": -0.1}, 100),
        ({"x_pu": 0, "limit_mw": None}, 180),
    ],
)
def test_ratings_and_reactances(line, sent):
    assert solve(corridor(**line), problem=secure()).objective == pytest.approx(cost(sent))


def test_a_list_narrows_the_outages():
    case = corridor().with_values("lines", "two", emergency_mw=130)
    for lost, sent in ((["one"], 130), (["two"], 100), (["spur"], 180), ([], 180)):
        assert solve(case, problem=secure(security=lost)).objective == pytest.approx(cost(sent))


def test_ratings_and_topology_vary_by_period():
    case = with_series(corridor(3), "lines.in_service", one=[None, False, None])
    case = with_series(case, "lines.emergency_mw", one=[150, 1, None], two=[140, 1, None])
    result = solve(case, problem=secure())
    assert list(result["generators.p_mw"]["cheap"]) == pytest.approx([140, 100, 100])
    assert result.summary["security"]["left_out"] == {"two": [2], "spur": [1, 2, 3]}


def test_a_rolling_horizon_lists_the_outages_of_its_kept_periods():
    case = with_series(corridor(5), "lines.in_service", one=[None, None, False, False, None])
    keys = {"problem": secure(security=["two"])}
    whole, rolled = solve(case, **keys), solve(case, rolling={"window": 2, "keep": 1}, **keys)
    assert rolled.objective == pytest.approx(5 * cost(100))
    assert "line_outages" in rolled.physics.laws
    assert [one["period"] for one in rolled.summary["security"]["binding"]] == [1, 2, 5]
    assert rolled.summary["security"]["left_out"] == whole.summary["security"]["left_out"]


def test_a_link_keeps_its_flow_and_joins_no_island():
    link = {"id": ["k"], "from_bus": ["a"], "to_bus": ["c"], "max_mw": [30]}
    case = corridor().replace(dc_links=pd.DataFrame(link))
    result = solve(case, problem=secure())
    assert result.objective == pytest.approx(cost(130))
    assert list(result.summary["security"]["left_out"]) == ["spur"]


@pytest.mark.parametrize("seed", range(4))
def test_awkward_grids_against_every_outage_written_out(seed, monkeypatch):
    monkeypatch.setattr(lines, "MOST_KEPT", seed % 2 * 10**6)
    case = awkward_grid(seed)
    result = solve(case, problem=secure(), limits={"gap": 1e-7})
    assert result.objective == pytest.approx(secure_cost(case), rel=1e-6)
    plain = solve(case)
    assert "line_outages" in failures(plain, summary=claiming(plain, secure()))


def test_prices_agree_with_finite_differences():
    case, step = awkward_grid(1), 1e-3
    result = solve(case, problem=secure())
    for load in case.table("loads"):
        more = secure_cost(case.with_values("loads", load.id, p_mw=load.p_mw + step))
        price = min(result["buses.price_per_mwh"][load.bus].item(), 500)
        assert price == pytest.approx((more - result.objective) / step, abs=1e-3)
    line = result.summary["security"]["binding"][0]
    worth = [one for one in result.summary["security"]["binding"] if one["line"] == line["line"]]
    more = case.with_values("lines", line["line"], emergency_mw=abs(line["flow_mw"]) + step)
    saved = (result.objective - secure_cost(more)) / step
    assert sum(one["price_per_mwh"] for one in worth) == pytest.approx(saved, rel=1e-4)


def test_the_operators_case_meets_a_separate_implementation():
    result = solve(small_case("small_operator"), problem=secure(), method="nlp")
    assert result.objective == pytest.approx(306212.85, rel=1e-6)
    assert result.lower_bound < result.objective


def test_a_unit_is_committed_for_security_alone():
    case = corridor().with_values("generators", "dear", p_min_mw=90, cost_per_h=7)
    assert solve(case, problem="unit_commitment").objective == pytest.approx(cost(180))
    result = solve(case, problem=secure("unit_commitment"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost(90) + 7))


def test_a_commitment_that_a_later_round_finds_insecure_is_chosen_again():
    """Half a unit at the town looks secure. A whole one is too dear, until the outage is known."""
    case = corridor().with_values("generators", "cheap", p_min_mw=50, cost_per_mwh=20)
    case = case.with_values("generators", "dear", cost_per_mwh=5, cost_per_h=4000)
    result = solve(case, problem=secure("unit_commitment"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(180 * 5 + 4000))


def test_an_outage_that_no_schedule_survives_is_named():
    case = corridor().with_values("generators", "dear", p_max_mw=50)
    result = Study(case=case, problem=secure(security=["one"])).run()
    assert result.status == "infeasible"
    assert result.notes[0] == (
        "after the loss of line one, line two carries up to 30 MW too much in period 1"
    )


@pytest.mark.parametrize("steps", range(1, 7))
def test_a_run_that_is_cut_short_claims_only_what_is_true(steps, monkeypatch):
    case, seen = awkward_grid(1), []
    monkeypatch.setattr(rounds, "FINISHING_S", 0.0)
    monkeypatch.setattr(Clock, "interrupted", property(lambda _: len(seen) > steps))
    result, least = Study(case=case, problem=secure()).run(seen.append), secure_cost(case)
    assert result.status == "no_solution" or result.physics.ok
    assert result.status == "no_solution" or result.objective == pytest.approx(least)
    assert (result.lower_bound or 0) <= least * (1 + 1e-9)
    assert steps > 1 or result.status == "no_solution"


def test_the_checker_names_the_outage():
    result = solve(corridor(), problem=secure(security=["two"]))
    forged = Result(result.summary, corridor(emergency_mw=80), result._quantities)
    assert forged.verify().failures == [
        "line_outages: 2.5e-01 at one after the loss of two in period 1"
    ]


@pytest.mark.parametrize(
    ("case", "keys", "words"),
    [
        (corridor(), {"power": "ac"}, 'needs power = "dc"'),
        (corridor(), {"problem": secure(security="all")}, 'must be "lines"'),
        (corridor(), {"problem": secure(security=True)}, 'must be "lines"'),
        (corridor(), {"problem": secure(security=["six"])}, "names six, not found in lines"),
        (corridor(x_pu=0), {}, "is 0 all round a loop"),
        (corridor().with_values("lines", "one", x_pu=-0.1), {}, "cancel round a loop"),
        (
            corridor()
            .with_values("lines", "one", x_pu=-0.1)
            .with_values("lines", "spur", from_bus="a", to_bus="b"),
            {},
            "when this line is lost",
        ),
    ],
)
def test_refusals(case, keys, words):
    [fault] = faults_of(lambda: Study(case=case, **{"problem": secure(), **keys}).run())
    assert words in fault


def test_a_column_of_that_name_may_be_the_users_own():
    case = corridor(emergency_mw="ask Ann")
    assert list(case["lines"]["emergency_mw"])[:2] == ["ask Ann"] * 2
    assert solve(case).objective == pytest.approx(cost(180))


def test_the_command_prints_and_stores_what_binds(tmp_path):
    corridor().write(tmp_path / "case")
    study = tmp_path / "study.toml"
    study.write_text('case = "case"\nproblem = { name = "opgf", security = ["one"] }')
    done = iegs("run", study, "--out", tmp_path / "out")
    assert "loss of one, on line two: 1 period(s), up to 40.00/MWh" in done.stdout
    assert "line_outages" in iegs("verify", tmp_path / "out").stdout
    stored = Result.read(tmp_path / "out")
    assert stored.summary["security"]["binding"][0]["period"] == 1
    assert stored.case == Case.read(tmp_path / "case")


def test_a_line_that_is_left_out_must_be_named():
    result = solve(corridor(), problem=secure())
    summary = result.summary
    summary["security"]["left_out"] = {}
    assert failures(result, summary=summary) == {"outages_left_out"}


def test_an_emergency_limit_may_be_infinite(tmp_path):
    case = corridor(emergency_mw=float("inf")).with_values("lines", "two", emergency_mw=150)
    case.write(tmp_path / "c")
    result = solve(Case.read(tmp_path / "c"), problem=secure())
    assert result["generators.p_mw"]["cheap"].item() == pytest.approx(150)


def test_load_that_is_shed_in_advance_gets_a_note():
    case = corridor().with_values("generators", "dear", p_max_mw=50)
    result = solve(case.with_values("loads", "town", shed_cost_per_mwh=500), problem=secure())
    assert any("even if nothing is lost (loads.town)" in note for note in result.notes)
