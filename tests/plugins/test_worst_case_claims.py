"""Inputs at the edges of scale and order, on which a worst case is easily overlooked."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from iegs_framework import Study
from iegs_framework.conformance.algorithms import BUDGET, windy
from iegs_framework.plugin import Registry
from iegs_framework.program import Extension
from iegs_framework.solving import Context
from iegs_framework.stages import Clearing, Game, Polytope
from iegs_plugins.algorithms.decompositions.extensive import Extensive
from iegs_plugins.algorithms.equilibria.best_response import BestResponse

from support import ROOT, make_case, solve

CLAIMS = ROOT / "tests/faults/claims"
DUAL = {"name": "ccg", "separation": "dual"}


@pytest.mark.parametrize("algorithm", [None, "extensive", "ccg", DUAL, "nested_ccg"])
def test_an_attack_may_use_its_whole_budget(algorithm):
    study = Study.read(CLAIMS / "attack_budget/study.toml", {"problem.trips": False})
    result = study.replace(algorithm=algorithm).run()
    assert (result.status, result.objective) == ("optimal", pytest.approx(102_000))


@pytest.mark.parametrize("seed", range(30))
def test_decimal_budgets_have_the_members_of_exact_arithmetic(seed):
    random = np.random.default_rng(seed)
    unit = Fraction(10) ** int(random.integers(-9, 9))
    costs = [int(count) * unit for count in random.integers(1, 10_000, 7)]
    budget = sum(costs[:3]) - seed % 2 * unit
    choices = Extension()
    choices.add_columns(7, 0, 1, integer=True)
    choices.add_matrix(np.array([costs], float), upper=float(budget))
    members = Polytope(np.zeros(7), sparse.eye_array(7), choices.build()).members(200)
    wanted = {pick for pick in product((0, 1), repeat=7) if np.dot(pick, costs) <= budget}
    assert set(map(tuple, members.tolist())) == wanted


def test_members_beyond_a_byte_and_vertices_of_any_size():
    wide = Extension()
    wide.add_columns(1, -200, 200, integer=True)
    members = Polytope(np.zeros(1), sparse.eye_array(1), wide.build()).members(500)
    assert sorted(members[:, 0]) == list(range(-200, 201))
    for size in (1e-9, 1e9):
        simplex = Extension()
        simplex.add_columns(3, 0, size)
        simplex.add_matrix(np.full((1, 3), 1e-4), upper=1e-4 * size)
        vertices = Polytope(np.zeros(3), sparse.eye_array(3), simplex.build()).members(9)
        assert sorted((vertices / size).round(9).tolist()) == [[0, 0, 0], *np.eye(3)[::-1].tolist()]


@pytest.mark.parametrize("algorithm", ["ccg", "nested_ccg"])
@pytest.mark.parametrize("unit", [1e-9, 0.1, 350.7, 1e9])
def test_budgets_in_any_currency(algorithm, unit):
    line = {"from_bus": "a", "to_bus": "b", "x_pu": 0.01, "attack_cost": unit}
    lines = {id: line | {"defence_cost": 3 * unit} for id in "lmn"}
    case = windy(lines=lines, profiles={"wind": [0.5]})
    for attack, defend, cost in ((3, 2.99, 60 * 930), (2.99, 0, 60 * 20), (3, 3, 60 * 20)):
        outages = {"name": "line_outages", "attack": attack * unit, "defend": defend * unit}
        result = solve(case, problem="resilience", uncertainty=outages, algorithm=algorithm)
        assert (result.status, result.objective) == ("optimal", pytest.approx(cost))


class TestARecourseThatMissesTheLaws:
    def test_the_default_proves_that_there_is_no_plan(self):
        assert Study.read(CLAIMS / "inexact_recourse/auto.toml").run().status == "infeasible"

    @pytest.mark.parametrize("name", ["ccg_gfc", "extensive_gfc", "extensive_s_misocp"])
    def test_proves_nothing(self, name):
        result = Study.read(CLAIMS / f"inexact_recourse/{name}.toml").run()
        assert result.status in ("inexact", "no_solution", "infeasible")
        assert result.summary["worst_case"] in ("searched", None)


@pytest.mark.parametrize("order", ["baxy", "bxay"])
def test_a_market_does_not_depend_on_the_order_of_rows(order):
    result = Study.read(CLAIMS / "market_row_order" / order / "study.toml").run()
    assert (result.status, result.objective) == ("equilibrium", pytest.approx(22_687, abs=1))


def test_a_market_with_too_many_uses_to_try_finds_the_hard_one():
    study = Study.read(CLAIMS / "market_row_order/baxy/study.toml")
    profiles = study.case["profiles"].loc[[1, 1, 1]].set_axis([1, 2, 3]).rename_axis("period")
    result = study.replace(case=study.case.replace(profiles=profiles)).run()
    assert result.objective == pytest.approx(3 * 22_687, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_rows_give_the_same_plan(seed):
    study, random = (
        Study.read(ROOT / "tests/cases/small_two_farms/budget.toml"),
        np.random.default_rng(seed),
    )
    frames = study.case.to_frames()
    shuffled = {n: f.iloc[random.permutation(len(f))] for n, f in frames.items() if n != "profiles"}
    algorithm = {"name": "periodwise_ccg", "exact_up_to": 0}
    result = study.replace(case=study.case.replace(**shuffled), algorithm=algorithm).run()
    assert result.summary["worst_case"] == "proven"
    assert result.objective == pytest.approx(66551.43, rel=2e-3)


class TestACostStatedInBothStages:
    # 60 MW in two periods, and 20 MW more in one of them at worst.
    PLAIN = 2 * 60 * 20 + 20 * 50

    def run(self, per_hour):
        def carbon(stage):
            for t in stage.periods:
                stage.add_cost("carbon", per_hour(stage, t))

        return solve(windy(), problem="robust_dispatch", uncertainty=BUDGET, extend=carbon), carbon

    def test_is_paid_once(self, tmp_path):
        result, carbon = self.run(lambda stage, t: 5 * stage["generators.p_mw"]["coal", t])
        assert result.objective == pytest.approx(self.PLAIN + 5 * 140)
        assert (result.costs["carbon"], result.costs["real_time_carbon"]) == pytest.approx(
            (600, 100)
        )
        (tmp_path / "wind.csv").write_text(
            "scenario,period,w\nas_forecast,1,40\nas_forecast,2,40\n"
        )
        table = result.evaluate(tmp_path / "wind.csv", extend=carbon)
        assert table["cost"].iloc[0] == pytest.approx(120 * 25)

    def test_also_if_it_rests_on_the_wind(self):
        result, _ = self.run(lambda stage, t: 2 * stage["wind_farms.p_mw"]["w", t])
        assert result.objective == pytest.approx(self.PLAIN + 2 * 60)

    def test_one_that_is_written_on_the_change_is_left_alone(self):
        def on_the_change(stage, t):
            planned = stage.earlier["generators.p_mw"]["coal", t] if stage.earlier else 0
            return 5 * (stage["generators.p_mw"]["coal", t] - planned)

        assert self.run(on_the_change)[0].objective == pytest.approx(self.PLAIN + 5 * 140)

    def test_one_that_differs_is_paid_in_each_with_a_note(self):
        result, _ = self.run(
            lambda stage, t: (1 if stage.earlier else 5) * stage["generators.p_mw"]["coal", t]
        )
        assert result.objective == pytest.approx(self.PLAIN + 5 * 120 + 140)
        assert any("paid in full in each" in note for note in result.notes)


def edited(**changes):
    class Edited(Extensive):
        name = "edited"

        def solve(self, problem, realisations, method, context):
            return super().solve(problem, realisations, method, context).replace(**changes)

    keys = {"algorithm": "edited", "registry": Registry(Edited)}
    return solve(windy(), problem="robust_dispatch", uncertainty=BUDGET, **keys)


def test_a_bound_above_a_verified_cost_is_shown():
    result = edited(bound=4000.0)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert any(note.startswith("error: the bound 4000") for note in result.notes)


class TestAnUnfinishedSearch:
    def test_says_how_far_it_came(self, tmp_path):
        case = windy().with_values("lines", "m", in_service=False).with_values("lines", r_pu=0.01)
        keys = {"power": "branch_flow", "algorithm": DUAL | {"exact_up_to": 0}}
        result = solve(case, problem="robust_dispatch", uncertainty=BUDGET, **keys)
        search = result.summary["search"]
        assert 1 <= search["examined"] <= 4
        result.report(tmp_path / "report.html")
        assert f"tried against {search['examined']}" in (tmp_path / "report.html").read_text(
            "utf-8"
        )

    def test_says_if_it_saw_only_the_forecast(self, monkeypatch):
        def out_of_time(*arguments):
            return None, np.inf

        path = "iegs_plugins.algorithms.decompositions.worst_case.dual_separation"
        monkeypatch.setattr(f"{path}.DualSeparation._most_violating", out_of_time)
        monkeypatch.setattr("iegs_framework.stages.Polytope.members", lambda *_: None)
        result = solve(windy(), problem="robust_dispatch", uncertainty=BUDGET, algorithm=DUAL)
        assert (result.status, result.summary["worst_case"]) == ("feasible", "searched")
        assert any("no outcome but the forecast" in note for note in result.notes)


def test_a_worse_clearing_confirms_no_equilibrium():
    class Erratic(Game):
        """Each market finds a dearer decision whenever it is cleared again."""

        names, cost = ("one", "other"), 100.0

        def opening(self):
            return np.ones(1), np.ones(1)

        def sizes(self, market):
            return np.ones(1)

        def clear(self, market, prices, supply, context):
            self.cost *= 2
            return Clearing(self.cost, np.ones(1), np.ones(1), np.ones(1))

        def clear_jointly(self, context):
            return None

    assert not BestResponse().equilibrate(Erratic(), Context(Registry())).reached


@pytest.mark.parametrize("size", [1e7, 1e9])
@pytest.mark.parametrize("pumped", [False, True])
def test_a_huge_unit_does_not_hide_an_attack(size, pumped):
    """One that can also pump leaves no small bound on the flows."""
    case = make_case(
        buses={"a": {}, "b": {}},
        generators={
            "g": {"bus": "a", "p_max_mw": size, "p_min_mw": -size * pumped, "cost_per_mwh": 20}
        },
        lines={"l": {"from_bus": "a", "to_bus": "b", "x_pu": 0.1}},
        loads={"d": {"bus": "b", "p_mw": 10, "shed_cost_per_mwh": 1000}},
    )
    attack = {"name": "line_outages", "attack": 1}
    result = Study(
        case=case, problem="resilience", uncertainty=attack, algorithm="nested_ccg"
    ).run()
    if not pumped or result.summary["worst_case"] == "proven":
        assert result.objective == pytest.approx(10 * 20 + 10 * 1000)
