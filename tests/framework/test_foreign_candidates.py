"""Candidates beside code that knows nothing of them, and code that asks what is built."""

import pytest
from designs import assert_equals_enumeration

from iegs_framework import Registry, Study
from iegs_framework.case import Column, Flow, TableSchema
from iegs_framework.conformance import ConformanceError, components
from iegs_framework.conformance.subject import Subject
from iegs_framework.plugin import Checker, Component
from iegs_framework.solving import Context, Job
from iegs_framework.solving.expansion.foreign import tables_read_blindly
from iegs_framework.verification import Residual, outside
from iegs_plugins.bases import DC, DCChecker, add_networks

from support import make_case, solve

BUS = Column("bus", "Where", refers_to="buses", required=True)
COLUMNS = [BUS, Column("p_mw", "Output", unit="MW"), Column("rent_per_h", "Rent", unit="/h")]


class Barges(Component):
    """Each gives half its output or more, and pays a rent."""

    name, description = "barges", "Power barges"
    tables, flows = [TableSchema("barges", "Barges.", COLUMNS)], [Flow("barges.p_mw", feeds="bus")]

    def build(self, stage):
        barges = stage.case.table("barges")
        p = stage.variable("barges.p_mw", barges.ids, barges["p_mw"] / 2, barges["p_mw"])
        paying = self.switch(stage, barges)
        for barge, t in stage.each(barges):
            stage.power.inject(barge.bus, t, p[barge.id, t])
            stage.add_cost("rent", barge.rent_per_h * paying[barge.id])

    def switch(self, stage, barges):
        return dict.fromkeys(barges.ids, 1)

    def known_answer(self):
        return TABLES | {"barges": {"b": BARGE}}, 90 * 50 + 100


class AskingBarges(Barges):
    def switch(self, stage, barges):
        stage.limit_to_built("barges.p_mw")
        return stage.built(barges)


class ForgetfulBarges(Barges):
    def switch(self, stage, barges):
        stage.limit_to_built("barges.p_mw")
        return dict.fromkeys(barges.ids, 1)


class BargesChecker(Checker):
    checks, name, description = "component", "barges", "Limits and rent"

    def check(self, evidence):
        barges, p = evidence.case.table("barges"), evidence.values("barges.p_mw")
        yield Residual(
            "barges", barges.ids, outside(p, barges["p_mw"] / 2, barges["p_mw"], floor=1)
        )
        yield evidence.cost("rent", barges["rent_per_h"] + 0 * p)


BARGE = {"bus": "a", "p_mw": 10, "rent_per_h": 100}
TABLES = {
    "buses": {"a": {}},
    "generators": {"oil": {"bus": "a", "p_max_mw": 200, "cost_per_mwh": 50}},
    "loads": {"d": {"bus": "a", "p_mw": 100}},
}
COAL = {"bus": "a", "p_max_mw": 20, "cost_per_mwh": 10, "candidate": True, "build_cost": 700}


def harbour(registry=None, **parts):
    units = TABLES["generators"] | {"coal": COAL}
    return make_case(registry=registry, **TABLES | {"generators": units} | parts)


def blind(case, **keys):
    study = Study(case=case, **keys)
    return [*tables_read_blindly(Job.of(study, Context(study.registry)), add_networks)]


@pytest.mark.parametrize(("component", "tables"), [(Barges, ["barges"]), (AskingBarges, [])])
def test_a_third_partys_equipment_may_be_a_candidate(component, tables):
    registry = Registry(component, BargesChecker)
    costs = {"cheap": 399, "dear": 401}
    barges = {id: BARGE | {"candidate": True, "build_cost": cost} for id, cost in costs.items()}
    case = harbour(registry, barges=barges)
    assert blind(case, registry=registry) == tables
    result = solve(case, problem="expansion", registry=registry, limits={"gap": 1e-6})
    assert result.status == "optimal"
    assert result.summary["built"] == {"generators": ["coal"], "barges": ["cheap"]}
    assert result.objective == pytest.approx(5000 - 100 - 1)
    components.check_its_equipment_may_be_a_candidate(Subject(component(), registry))


def test_it_serves_beside_new_lines_that_a_radial_model_cannot_all_take():
    registry = Registry(Barges, BargesChecker)
    line = {"from_bus": "a", "to_bus": "b", "x_pu": 0.01, "candidate": True}
    lines = {"one": line | {"build_cost": 5}, "two": line | {"build_cost": 3}}
    barges = {"b": BARGE | {"bus": "b", "candidate": True}}
    case = harbour(registry, buses={"a": {}, "b": {}}, lines=lines, barges=barges)
    keys = {"power": "branch_flow", "registry": registry, "limits": {"gap": 1e-5}}
    assert solve(case, problem="expansion", **keys).summary["built"]["lines"] == ["two"]


def test_the_kit_catches_a_cost_that_an_unbuilt_row_pays():
    subject = Subject(ForgetfulBarges(), Registry(ForgetfulBarges, BargesChecker))
    with pytest.raises(ConformanceError, match="with b not built"):
        components.check_its_equipment_may_be_a_candidate(subject)


def test_a_users_rule_for_every_unit_does_not_bind_one_that_is_not_built():
    def must_run(stage):
        for key, output in stage["generators.p_mw"].items():
            stage.constrain("must_run", *key, output >= 5)

    case = harbour().with_values("generators", "coal", build_cost=900)
    assert blind(case, extend=must_run) == ["generators"]
    result = solve(case, problem="expansion", extend=must_run)
    assert (result.status, result.objective) == ("optimal", pytest.approx(5000))
    assert result.lower_bound == pytest.approx(5000)


def test_a_third_partys_model_is_shown_one_design_at_a_time():
    class Mine(DC):
        name = "mine"

        def build(self, power):
            super().build(power)

    registry = Registry(Mine, type("MineChecker", (DCChecker,), {"name": "mine"}))
    assert blind(harbour(), power="mine", registry=registry) == ["generators"]
    result = solve(harbour(), problem="expansion", power="mine", registry=registry)
    assert result.objective == assert_equals_enumeration(harbour()).objective == 4900


def test_a_component_keeps_its_own_use_of_the_names():
    class Sited(Barges):
        tables = [TableSchema("barges", "", [*COLUMNS, Column("candidate", "", kind="flag")])]
        columns = {"generators": [Column("build_cost", "Its own", default=0)]}

    registry = Registry(Sited, BargesChecker)
    case = harbour(registry, barges={"b": BARGE | {"candidate": True}})
    result = solve(case, problem="expansion", registry=registry)
    assert not registry.failures
    assert result.objective == pytest.approx(5000 - 100 - 400)
