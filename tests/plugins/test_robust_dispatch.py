import numpy as np
import pandas as pd
import pytest
from random_cases import with_contracts

from iegs_framework import Case, Result, Study
from iegs_framework.conformance.algorithms import BUDGET, COAL, windy
from iegs_framework.quantity import Quantity

from support import CASES, faults_of, iegs, shared, small_case, solve

DECOMPOSITIONS = [
    "extensive",
    "ccg",
    {"name": "ccg", "separation": "dual"},
    "nested_ccg",
    "periodwise_ccg",
]
SMALL_WIND = Study.read(CASES / "small_wind" / "budget.toml")


def robust(case, **keys):
    return solve(
        case, **{"problem": "robust_dispatch", "gas": "steady", "uncertainty": BUDGET, **keys}
    )


@pytest.mark.parametrize(
    ("study", "optimum"),
    [
        ("small_wind/budget0", 62522.23),
        ("small_wind/budget", 65454.64),
        ("small_wind/budget_dynamic", 64295.05),
        ("small_wind/box", 65584.34),
        ("small_two_farms/budget", 66551.43),
        ("small_dro/stochastic", 80055.01),
        ("small_dro/dro", 85735.36),
        ("small_dro/worst", 100267.89),
    ],
)
def test_references(study, optimum):
    result = Study.read(CASES / f"{study}.toml").run()
    assert (result.status, result.summary["worst_case"]) == ("optimal", "proven")
    assert result.objective == pytest.approx(optimum, rel=1e-3)
    assert result.lower_bound <= optimum * (1 + 1e-6)


@pytest.mark.parametrize(
    ("study", "best", "bound"), [("morning", 378379, 378089), ("mild", 1265473, 1264281)]
)
def test_dtu24(study, best, bound):
    result = Study.read(shared(f"cases/dtu24_{study}/budget.toml")).run()
    assert (result.status, result.summary["worst_case"]) == ("optimal", "proven")
    assert result.lower_bound <= best
    assert bound <= result.objective <= best * 1.001
    burn = 3600 * result["high_end/generators.fuel_kg_s"]["g11"]
    contracted = (result["gas_contracts.firm_kg"] + result["gas_contracts.reserve_up_kg"])["h11"]
    assert list(burn) == pytest.approx(list(contracted), abs=0.1)


def test_dtu24_where_gas_binds():
    study = Study.read(shared("cases/dtu24_morning/budget.toml"), limits={"gap": 0.01})
    result = study.replace(case=study.case.scaled("gas_loads", flow_kg_s=1 / 0.7)).run()
    assert (result.status, result.summary["worst_case"]) == ("optimal", "proven")
    assert result.lower_bound > 2 * 378379


@pytest.mark.parametrize("algorithm", DECOMPOSITIONS)
def test_the_decompositions_agree(algorithm):
    result = SMALL_WIND.replace(algorithm=algorithm).run()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(65454.64, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_random_cases_agree_with_the_extensive_form(seed):
    # Odd seeds have slow units; the thin pipes make pressure bind in about half of all.
    case = with_contracts(seed, ramps=0.1 if seed % 2 else 1)
    keys = {"gas": ("steady", "dynamic")[seed // 2 % 2], "uncertainty": BUDGET | {"deviation": 0.4}}
    results = [robust(case, algorithm=algorithm, **keys) for algorithm in DECOMPOSITIONS]
    # Without enumeration the plan must serve both ends at once, which may cost more.
    results.append(robust(case, algorithm={"name": "periodwise_ccg", "exact_up_to": 0}, **keys))
    costs = [result.objective for result in results]
    assert costs[1:-1] == pytest.approx([costs[0]] * 4, rel=2e-3)
    assert max(result.lower_bound for result in results) <= min(costs) + 1e-6 * abs(costs[0])


def test_the_quadruple_loop():
    method = {"name": "s_misocp", "branch_up_to": 0}
    result = SMALL_WIND.replace(algorithm="nested_ccg", method=method).run()
    assert result.physics.ok
    assert result.objective == pytest.approx(65454.64, rel=0.01)
    assert (result.summary["algorithm"], result.summary["method"]) == ("nested_ccg", "s_misocp")


def test_branch_flow_with_an_electric_compressor():
    case = Case.read("feeder13_gas8")
    case = case.replace(profiles=case["profiles"].loc[4:5])
    keys = {"power": "branch_flow", "gas": "dynamic", "uncertainty": BUDGET | {"deviation": 0.2}}
    generated, written_out = (robust(case, algorithm=name, **keys) for name in ("ccg", "extensive"))
    assert generated.summary["worst_case"] == "proven"
    assert generated.objective == pytest.approx(written_out.objective, rel=1e-3)


def test_budget_zero_holds_no_reserves():
    result = Study.read(CASES / "small_wind" / "budget0.toml").run()
    assert result.costs["gas_reserves"] == pytest.approx(0, abs=0.01)


def test_load_uncertainty_and_profiles_as_limits():
    loads = {"name": "budget", "deviation": 0, "load_deviation": 0.1, "per_farm": 1}
    assert robust(windy(), uncertainty=loads).objective == pytest.approx(2400 + 10 * 50)
    case = windy(profiles={"wind": [0.5, 0.5], "low": [0.45, 0.25], "high": [0.5, 1]})
    limits = {"name": "box", "lower": "low", "upper": {"w": "high"}}
    assert robust(case, uncertainty=limits).objective == pytest.approx(2400 + (4 + 20) * 50)


def test_plants_under_one_contract_net_out(tmp_path):
    # Wind moves between two islands, and the plants follow it.
    terms = {"sale_per_kg": 0.5, "shortfall_per_kg": 1, "surplus_per_kg": 0}
    plant = {"gas_node": "n", "p_max_mw": 80, "yield_kg_per_mwh": 40, **terms}
    case = windy(
        lines=None,
        loads=None,
        generators=None,
        profiles={"wind": [0.5]},
        wind_farms={
            b: {"bus": b, "capacity_mw": 80, "profile": "wind", "curtail_cost_per_mwh": 99}
            for b in "ab"
        },
        p2g={b: {"bus": b, **plant, "contract": "both"} for b in "ab"},
        p2g_contracts={"both": terms},
        gas_nodes={"n": {"p_min_bar": 30, "p_max_bar": 60}},
        wells={"s": {"node": "n", "max_kg_s": 9, "cost_per_kg": 0}},
        gas_loads={"q": {"node": "n", "flow_kg_s": 5}},
    )
    file = tmp_path / "wind.csv"
    file.write_text("scenario,period,a,b\nx,1,20,60\ny,1,60,20\n")
    wind = {"name": "linf", "scenarios": file, "radius": 1}
    apart = case.with_values("p2g", contract=None)
    assert robust(case, uncertainty=wind).objective == pytest.approx(-80 * 40 * 0.5)
    assert robust(apart, uncertainty=wind).objective == pytest.approx(-80 * 40 * 0.5 + 20 * 40)


class TestBaselines:
    def test_ignoring_gas_is_cheaper_and_cannot_be_delivered(self):
        result = SMALL_WIND.replace({"problem.gas_network": False}).run()
        assert (result.status, result.summary["deliverable"]) == ("inexact", False)
        assert result.objective < 65454.64 * 0.99
        assert {
            law.removeprefix("real_time_") for law, w in result.physics.laws.items() if not w.ok
        } == {"pressure_limits", "loop_drops"}  # a path between two limits counts as a loop

        # The relaxation that it names is enough, and half of it is not.
        def relaxed(share):
            case = SMALL_WIND.case
            for item in result.summary["shortfalls"]:
                column, sign = ("p_max_bar", 1) if "upper" in item["name"] else ("p_min_bar", -1)
                limit = (
                    case["gas_nodes"].loc[item["id"], column] + sign * share * item["amounts"][0]
                )
                case = case.with_values("gas_nodes", item["id"], **{column: limit})
            return SMALL_WIND.replace({"problem.gas_network": False}, case=case).run()

        assert relaxed(1.001).physics.ok
        assert relaxed(0.5).status == "inexact"

    def test_contract_options_are_ordered_by_cost(self):
        study = Study.read(CASES / "small_dro" / "dro.toml")
        none, full, ahead = (
            study.replace({"problem.contracts": c}).run() for c in ("none", "all", "day_ahead")
        )
        assert all(result.status == "optimal" for result in (none, full, ahead))
        assert none.objective < full.objective < ahead.objective


class TestVerification:
    @pytest.fixture(scope="class")
    def result(self):
        return SMALL_WIND.replace(gas="dynamic").run()

    def changed(self, result, name, change):
        tables = {n: Quantity(tuple(result[n]), result[n].to_numpy()) for n in result}
        tables[name] = Quantity(tables[name].ids, change(tables[name].values))
        return Result(result.summary, result.case, tables).verify().failures

    def test_the_folder_holds_and_verifies_the_scenarios(self, result, tmp_path):
        result.write(tmp_path / "out")
        assert (tmp_path / "out/scenarios/worst/generators.p_mw.csv").exists()
        assert iegs("verify", tmp_path / "out").exit_code == 0
        result.write(tmp_path / "out")

    def test_too_little_reserve(self, result):
        failures = self.changed(result, "gas_contracts.reserve_down_kg", lambda values: values / 2)
        assert any(failure.startswith("real_time_contracts") for failure in failures)

    def test_a_scenario_that_chooses_its_own_past(self, result):
        failures = self.changed(result, "gas_nodes.pressure_bar", lambda values: values + 0.5)
        assert any(failure.startswith("real_time_pipe_mass") for failure in failures)

    def test_wind_outside_the_set(self, result):
        failures = self.changed(result, "worst/wind_farms.available_mw", lambda values: 0 * values)
        assert any(failure.startswith("uncertainty_set") for failure in failures)


class TestEvaluation:
    def test_costs_follow_in_closed_form(self, tmp_path):
        file = tmp_path / "wind.csv"
        file.write_text("scenario,period,w\ncalm,1,10\ncalm,2,40\ngale,1,70\ngale,2,50\n")
        table = robust(windy()).evaluate(file)
        assert list(table["cost"]) == pytest.approx([2400 + 30 * 50, 2400 + 40 * 10])
        assert table[["delivered", "verified"]].all(axis=None)

    def test_no_sample_within_a_box_costs_more_than_planned(self):
        result = Study.read(CASES / "small_wind" / "box.toml", gas="dynamic").run()
        table = result.evaluate(samples=10, deviation=0.3)
        assert table["verified"].all()
        assert table["cost"].max() <= result.objective * (1 + 1e-6)
        assert result.evaluate(samples=10, deviation=0.9)["cost"].max() > result.objective

    def test_a_plan_that_ignored_gas_has_failed_deliveries(self, tmp_path):
        SMALL_WIND.replace({"problem.gas_network": False}).run().write(tmp_path / "plan")
        outcome = iegs(
            "evaluate", tmp_path / "plan", "--samples", 5, "--out", tmp_path / "samples.csv"
        )
        assert "5 of 5 had a failed gas delivery" in outcome.stdout
        assert "0 of 5 failed verification" in outcome.stdout
        assert pd.read_csv(tmp_path / "samples.csv")["cost"].notna().all()

    def test_distributions_do_not_claim_that_units_burnt_less(self, tmp_path):
        wind = {"name": "linf", "errors": [-0.3, 0.3], "radius": 0.1}
        blind = SMALL_WIND.replace({"problem.gas_network": False, "uncertainty": wind})
        blind.run().write(tmp_path / "plan")
        printed = iegs("evaluate", tmp_path / "plan", "--distributions", 2).stdout
        assert "2 of 2 had a failed gas delivery, so that the plan could not be kept to" in printed

    def test_only_two_stage_plans(self):
        assert "two-stage" in faults_of(solve(small_case()).evaluate)[0]


def test_an_unproven_search_is_never_optimal():
    algorithm = {"name": "ccg", "separation": "dual", "exact_up_to": 0}
    case = windy().with_values("lines", "m", in_service=False).with_values("lines", r_pu=0.01)
    result = robust(case, power="branch_flow", algorithm=algorithm)
    assert (result.status, result.summary["worst_case"], result.gap) == (
        "feasible",
        "searched",
        None,
    )


def test_no_plan_says_where_it_falls_short():
    case = windy(
        generators={"coal": COAL | {"p_max_mw": 70}}, loads={"d": {"bus": "b", "p_mw": 100}}
    )
    result = Study(case=case, problem="robust_dispatch", uncertainty=BUDGET).run()
    assert result.status == "infeasible"
    assert result.notes[0].startswith("loads d cannot be shed, and lacks up to 10 MW")
    assert result.notes[0].endswith("in real time")


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"uncertainty": None}, "needs an uncertainty"),
        ({"problem": "opgf"}, "takes no uncertainty"),
        ({"uncertainty.per_perod": 1}, "did you mean 'per_period'"),
        ({"uncertainty.lower": "wind"}, "either deviation, or lower and upper"),
        ({"algorithm": "best_response"}, "it finds equilibria; choose from extensive"),
        ({"algorithm": {"name": "extensive", "most": 3}}, "more than 3 outcomes"),
        ({"case": SMALL_WIND.case.with_values("generators", contract=None)}, "g2, column contract"),
        ({"case": SMALL_WIND.case.with_values("p2g", surplus_per_kg=-1)}, "may earn at most"),
    ],
)
def test_refusals(changes, complaint):
    assert complaint in faults_of(lambda: SMALL_WIND.replace(changes).run())[0]


def test_an_extension_reaches_both_stages():
    def cap(stage):
        for t in stage.periods:
            stage["generators.p_mw"]["coal", t].setub(70 if stage.earlier else 65)

    result = robust(windy(), extend=cap)
    assert result.objective == pytest.approx(2400 + 10 * 50 + 10 * 900)
    assert np.max(result["worst/generators.p_mw"]) == pytest.approx(70)


@pytest.mark.parametrize("algorithm", DECOMPOSITIONS[2:])
def test_a_search_that_runs_out_of_time_says_so(algorithm):
    result = SMALL_WIND.replace(algorithm=algorithm, limits={"time_s": 1e-9}).run()
    assert result.status != "optimal"
    assert "the search for a plan used up its share of the time limit" in result.notes
