"""Components from other packages: their data, their costs, and their place in every study."""

import pickle
import runpy
import tomllib

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Case, Registry, Result, Study
from iegs_framework.case import Column, Flow, TableSchema
from iegs_framework.conformance import ConformanceError, check_plugin, checks_for
from iegs_framework.conformance.algorithms import BUDGET, COAL, windy
from iegs_framework.modelling import Stage
from iegs_framework.plugin import Checker, Component, Problem
from iegs_framework.solving import Answer
from iegs_framework.verification import Cost, Residual, outside
from iegs_plugins.bases import Steady, SteadyChecker

from support import ROOT, faults_of, iegs, make_case, solve

BOILERS = ROOT / "examples/iegs-boilers/src/iegs_boilers.py"
BOILER = {"bus": "b", "heat_mw": 8, "efficiency": 0.8, "backup_cost_per_mwh": 100}
EXAMPLES = runpy.run_path(str(BOILERS)) | runpy.run_path(
    str(ROOT / "examples/iegs-shifting/src/iegs_shifting.py")
)
NODE = {"p_min_bar": 40, "p_max_bar": 70}


class Cells(Component):
    """Touches both networks."""

    name = "cells"
    description = "Fuel cells"
    networks = ("power", "gas")
    tables = (
        TableSchema(
            "cells",
            "Fuel cells.",
            (
                Column("bus", "Its bus", refers_to="buses", required=True),
                Column("node", "Its gas node", refers_to="gas_nodes", required=True),
                Column("p_max_mw", "Highest output", unit="MW", required=True, at_least=0),
                Column("fuel_kg_per_mwh", "Gas burnt", unit="kg/MWh", default=120, at_least=0),
            ),
        ),
    )
    flows = (Flow("cells.p_mw", feeds="bus"), Flow("cells.fuel_kg_s", takes_from="node"))

    def build(self, stage):
        cells = stage.case.table("cells")
        output = stage.variable("cells.p_mw", cells.ids, 0, cells["p_max_mw"], scale=50)
        fuel = stage.quantity("cells.fuel_kg_s", cells.ids)
        for cell, t in stage.each(cells):
            fuel[cell.id, t] = cell.fuel_kg_per_mwh / 3600 * output[cell.id, t]
            stage.power.inject(cell.bus, t, output[cell.id, t])
            stage.gas.withdraw(cell.node, t, fuel[cell.id, t])
            stage.power.add_cost("stacks", 7 * output[cell.id, t])

    def known_answer(self):
        case = {
            "buses": {"b": {}},
            "loads": {"d": {"bus": "b", "p_mw": 10}},
            "gas_nodes": {"n": NODE},
            "wells": {"s": {"node": "n", "max_kg_s": 9, "cost_per_kg": 0.1}},
            "cells": {"c": {"bus": "b", "node": "n", "p_max_mw": 20}},
        }
        return case, 10 * (7 + 12)


class CellsChecker(Checker):
    checks = "component"
    name = "cells"
    description = "Limits, fuel and wear"

    def check(self, evidence):
        cells, output = evidence.case.table("cells"), evidence.values("cells.p_mw")
        burnt = evidence.values("cells.fuel_kg_s") - output * cells["fuel_kg_per_mwh"] / 3600
        yield Residual("cell_fuel", cells.ids, burnt)
        yield Residual("cell_limits", cells.ids, outside(output, 0, cells["p_max_mw"], floor=1))
        yield evidence.cost("stacks", 7 * output)


PLUGINS = [
    *(EXAMPLES[name] for name in ("Boilers", "BoilersChecker", "Shifting", "ShiftingChecker")),
    Cells,
    CellsChecker,
]
REGISTRY = Registry(*PLUGINS)


def heated(**changes):
    return windy(**{"registry": REGISTRY, "boilers": {"h": BOILER}, **changes})


def run(case, **keys):
    return solve(case, registry=REGISTRY, **keys)


@pytest.mark.parametrize(
    "check", [c for plugin in PLUGINS[4:] for c in checks_for(plugin, REGISTRY)], ids=str
)
def test_a_component_of_both_networks_conforms(check):
    check()


@pytest.mark.parametrize("power", ["dc", "branch_flow", "ac"])
@pytest.mark.parametrize("problem", Registry().entries("problem"))
def test_two_components_run_together(problem, power):
    case = heated(
        profiles={"wind": [0.5, 0.5], "price": [1, 2]},
        lines={"l": {"from_bus": "a", "to_bus": "b", "x_pu": 0.001}},
        generators={"coal": COAL | {"cost_profile": "price"}},
        loads={"d": {"bus": "b", "p_mw": 100, "shed_cost_per_mwh": 900, "movable": 0.1}},
        shifting_cost_per_mwh=3,
    )
    calm = {"uncertainty": {"name": "box", "deviation": 0}}
    keys = {} if problem in ("opgf", "unit_commitment", "expansion") else calm
    result = run(case, problem=problem, power=power, **keys)
    assert result.summary["components"] == ["boilers", "shifting"]
    assert result.objective == pytest.approx(80 * 20 + 60 * 40 + 10 * 3, rel=1e-4)


class TestTwoStages:
    @pytest.mark.parametrize("algorithm", ["extensive", "ccg", "nested_ccg", "periodwise_ccg"])
    def test_a_cost_is_paid_once_and_then_on_the_change(self, algorithm):
        # Heat is worth 24 a MWh of power. With 20 MW less wind the boiler gives up its 10 MW.
        case = heated(
            boilers={"h": BOILER | {"backup_cost_per_mwh": 30}, "off": BOILER | {"heat_mw": 0}}
        )
        result = run(case, problem="robust_dispatch", uncertainty=BUDGET, algorithm=algorithm)
        assert result.objective == pytest.approx(2 * 70 * 20 + 10 * 24 + 10 * 50)
        assert result.costs["real_time_backup_heat"] == pytest.approx(240)

    def test_a_plan_is_evaluated_with_it(self, tmp_path):
        case = heated(boilers={"h": BOILER | {"backup_cost_per_mwh": 20}})
        result = run(case, problem="robust_dispatch", uncertainty=BUDGET | {"per_farm": 0})
        (tmp_path / "wind.csv").write_text("scenario,period,w\ngale,1,45\ngale,2,40\n")
        table = result.evaluate(tmp_path / "wind.csv")
        assert table["verified"].all()
        assert table["cost"].iloc[0] == pytest.approx(2 * (60 * 20 + 8 * 20) - 5 * 16)

    def test_outages_leave_room_for_its_flow(self):
        # Without the cell, no line could carry more than the 1 MW of the only unit.
        line = {"from_bus": "a", "to_bus": "b", "x_pu": 0.01}
        case = heated(
            profiles={"flat": [1]},
            wind_farms=None,
            loads=None,
            lines={"l": line, "m": line},
            generators={"coal": COAL | {"p_max_mw": 1}},
            boilers={"h": BOILER | {"heat_mw": 80}},
            gas_nodes={"n": NODE},
            wells={"s": {"node": "n", "max_kg_s": 9, "cost_per_kg": 0}},
            cells={"c": {"bus": "a", "node": "n", "p_max_mw": 100}},
        )
        result = run(case, problem="resilience", uncertainty={"name": "line_outages", "attack": 1})
        assert result.objective == pytest.approx(100 * 7)

    def test_its_burn_is_part_of_the_proven_range(self):
        pipe = {"from_node": "m", "to_node": "n", "length_km": 40, "diameter_m": 0.3}
        case = heated(
            generators=None,
            gas_nodes={"m": NODE, "n": NODE},
            pipes={"p": pipe | {"friction": 0.01}},
            wells={"s": {"node": "m", "max_kg_s": 9, "cost_per_kg": 0}},
            cells={"c": {"bus": "a", "node": "n", "p_max_mw": 100}},
        )
        algorithm = {"name": "periodwise_ccg", "exact_up_to": 0}
        result = run(case, problem="robust_dispatch", uncertainty=BUDGET, algorithm=algorithm)
        assert (result.status, result.summary["certificate"]) == ("optimal", "stored")
        assert result.objective == pytest.approx(7 * (2 * 70 + 20))
        assert "delivery_limits" in result.physics.laws


class TestItsData:
    def test_is_converted_and_checked_as_ours_is(self):
        typed = {"bus": "b", "heat_kw": 8000, "efficiency_percent": 80, "backup_cost_per_kwh": 0.1}
        assert heated(boilers={"h": typed}) == heated()
        assert heated(shifting_cost_per_kwh=0.003).settings.shifting_cost_per_mwh == 3
        assert heated().settings.shifting_cost_per_mwh == 0
        assert faults_of(heated, boilers={"h": BOILER | {"efficiency": 0, "bus": "c"}}) == [
            "boilers, h, column efficiency: must be above 0, got 0",
            "boilers, h, column bus: 'c' is not in buses; choose from a, b",
        ]
        assert "must be at least 0" in faults_of(heated, shifting_cost_per_mwh=-1)[0]
        assert "'shifting_cost_per_mwh'" in faults_of(heated, shiftng_cost_per_mwh=1)[0]

    @pytest.mark.parametrize("name", ["folder", "book.xlsx"])
    def test_is_written_and_read(self, tmp_path, name):
        case = heated(shifting_cost_per_mwh=3).with_values("loads", movable=0.2)
        case.write(tmp_path / name)
        assert Case.read(tmp_path / name, registry=REGISTRY) == case

    def test_is_swept(self):
        grid = {"boilers.h.heat_mw": [0, 8], "shifting_cost_per_mwh": [1]}
        registry = Registry(*PLUGINS[:4])  # A worker cannot import this file's own.
        sweep = Study(case=heated(registry=registry), registry=registry).sweep(grid, workers=1)
        assert list(sweep.table["objective"]) == pytest.approx([2400, 2800])

    def test_out_of_service_it_takes_no_part(self):
        case = heated(boilers={"h": BOILER, "idle": BOILER | {"in_service": False}})
        assert list(run(case)["boilers.p_mw"].iloc[0]) == pytest.approx([10, 0])
        assert run(case.with_values("boilers", in_service=False)).summary["components"] == []

    def test_a_column_that_was_the_users_own_is_read_under_the_studys_registry(self):
        case = windy(loads={"d": {"bus": "b", "p_mw": 100, "movable": 0.1}})
        assert "no built-in model reads it" in solve(case).notes[0]
        assert run(case).summary["components"] == ["shifting"]

    def test_a_case_without_it_is_written_as_before(self, tmp_path):
        windy(registry=REGISTRY).write(tmp_path / "case")
        assert "shifting" not in (tmp_path / "case/case.toml").read_text()
        assert Case.read(tmp_path / "case") == windy()
        assert pickle.loads(pickle.dumps(windy())) == windy()


class TestNotInstalled:
    @pytest.fixture
    def folder(self, tmp_path):
        run(heated(shifting_cost_per_mwh=3)).write(tmp_path / "result")
        return tmp_path / "result"

    def test_the_case_opens_whole_but_is_not_solved(self, folder, tmp_path):
        assert (
            tomllib.loads((folder / "case/case.toml").read_text())["components"]
            == "boilers, shifting"
        )
        case = Case.read(folder / "case")
        assert "needs the component 'boilers'" in iegs("check", folder / "case").stdout
        assert "needs the component 'boilers'" in faults_of(Study, case=case)[0]
        case.scaled("loads", p_mw=1).write(tmp_path / "copy")
        assert Case.read(tmp_path / "copy", registry=REGISTRY) == heated(shifting_cost_per_mwh=3)
        assert run(case).objective == pytest.approx(2800)

    def test_the_result_opens_but_is_not_verified(self, folder):
        result = Result.read(folder)
        assert list(result["boilers.p_mw"]["h"]) == pytest.approx([10, 10])
        assert "'boilers' is not installed" in faults_of(result.verify)[0]
        assert Result.read(folder, registry=REGISTRY).verify().ok

    def test_a_typed_case_gets_a_note(self, tmp_path):
        windy().write(tmp_path / "case")
        pd.DataFrame([{"id": "h", **BOILER}]).to_csv(tmp_path / "case/boilers.csv", index=False)
        assert "installed component" in solve(tmp_path / "case").notes[0]


def test_the_report_balances_with_it():
    figures = run(heated()).figures()
    traces = {trace.name: np.array(trace.y) for trace in figures["dispatch"].data}
    assert traces["boilers"] == pytest.approx(-10)
    assert sum(traces.values()) == pytest.approx(2 * traces["demand"])
    [mark] = [trace for trace in figures["map"].data if trace.name == "boilers"]
    assert (mark.hovertext, *mark.customdata) == (("boiler h",), 10)
    assert "takes" in mark.hovertemplate


def test_the_market_settles_with_it():
    result = run(heated(), problem="market", uncertainty={"name": "box", "deviation": 0})
    paid = {(row["payer"], row["payee"]): row["amount"] for row in result.summary["settlement"]}
    assert paid["boilers", "electricity market"] == pytest.approx(2 * 10 * 20, rel=1e-4)
    assert paid["electricity market", "power network"] == pytest.approx(0, abs=0.1)


def test_an_island_that_only_it_feeds_is_live():
    parts = Cells().known_answer()[0] | {"buses": {"b": {"g_shunt_mw": 1}}}
    result = run(make_case(registry=REGISTRY, **parts), power="ac")
    assert result["cells.p_mw"]["c"].iloc[0] == pytest.approx(10 + 0.9**2, rel=1e-4)


@pytest.mark.parametrize(
    "slips",
    [
        {"power.withdraw(": "power.inject("},
        {"power.withdraw(": "power.inject(", "takes_from=": "feeds="},
        {"boiler.efficiency * intake[boiler.id, t]": "intake[boiler.id, t] / boiler.efficiency"},
        {
            "boiler.efficiency * intake[boiler.id, t]": "intake[boiler.id, t] / boiler.efficiency",
            'demand / boilers["efficiency"]': 'demand * boilers["efficiency"]',
            '* boilers["efficiency"]\n': '/ boilers["efficiency"]\n',
        },
        {
            "boiler.efficiency * intake[boiler.id, t]": "intake[boiler.id, t] / boiler.efficiency",
            '"efficiency": 0.8': '"efficiency": 1',
            "4 * 50": "2 * 50",
        },
    ],
    ids=["sign", "sign in both", "efficiency", "efficiency in both", "efficiency hidden by a 1"],
)
def test_the_kit_catches_a_wrong(slips):
    source, names = BOILERS.read_text("utf-8"), {"__name__": __name__}
    for right, wrong in slips.items():
        assert right in source
        source = source.replace(right, wrong)
    exec(source, names)
    with pytest.raises(ConformanceError, match=r"known_answer|agree_on_every_number"):
        check_plugin(names["Boilers"], Registry(names["Boilers"], names["BoilersChecker"]))


def test_two_that_claim_one_table_are_reported():
    class Rival(Cells):
        name = "rival"

    registry = Registry(Cells, CellsChecker, Rival)
    assert "the table cells is taken" in solve(windy(), registry=registry).notes[0]


def test_one_without_a_checker_does_not_run():
    registry = Registry(Cells)
    case = make_case(registry=registry, **Cells().known_answer()[0])
    assert "has no checker" in faults_of(Study, case=case, registry=registry)[0]


def test_a_gas_model_may_use_the_stores_quantities():
    class Capped(Steady):
        name = "capped"

        def build(self, gas):
            super().build(gas)
            for level in gas["gas_storage.level_kg"].values():
                level.setub(3600)

    class CappedChecker(SteadyChecker):
        name = "capped"

    registry = Registry(Capped, CappedChecker)
    case = make_case(**registry.create(Component, "gas_storage").known_answer()[0])
    result = solve(case, gas="capped", registry=registry)
    assert result.objective == pytest.approx(3600 * (11 * 0.1 + 9 * 0.3 + 0.01))


def component(name, build, check=lambda evidence: (), **declared):
    """A component with one column on `loads`, and its checker."""
    about = {"name": name, "description": name}
    declared = {"columns": {"loads": [Column(f"{name}_size", "Its size", default=0)]}} | declared
    methods = {"build": lambda _, stage: build(stage), "known_answer": lambda _: None}
    checks = {"checks": "component", "check": lambda _, evidence: iter(check(evidence))}
    return type(name, (Component,), about | declared | methods), type(
        name, (Checker,), about | checks
    )


def with_component(plugins, size=20, **keys):
    registry = Registry(*plugins)
    case = windy(registry=registry).with_values(
        "loads", **{f"{one.name}_size": size for one in plugins[::2]}
    )
    return solve(case, registry=registry, **keys)


def relieve(stage, cost, name="relief"):
    loads = stage.case.table("loads")
    relief = stage.variable("loads.relief_mw", loads.ids, 0, loads[f"{name}_size"])
    for load, t in stage.each(loads):
        stage.power.inject(load.bus, t, relief[load.id, t])
        cost(load.id, t, relief[load.id, t])


RELIEF = {"flows": [Flow("loads.relief_mw", feeds="bus")]}
ROBUST = {"problem": "robust_dispatch", "uncertainty": BUDGET}


def test_a_fee_that_only_the_plan_states_is_not_refunded():
    def build(stage):
        if not stage.earlier:
            stage.add_cost("fee", 70)

    def check(evidence):
        return [] if evidence.earlier else [Cost("fee", 70.0)]

    result = with_component(component("fee", build, check), **ROBUST)
    assert result.objective == pytest.approx(solve(windy(), **ROBUST).objective + 70)
    assert "real_time_fee" not in result.costs


def test_a_piecewise_cost_in_two_stages_is_that_of_its_only_piece_in_use():
    def piecewise(stage):
        relieve(
            stage,
            lambda id, t, x: stage.add_largest_cost("wear", id, t, [5 * x, 9 * x - 900], scale=100),
        )

    def linear(stage):
        relieve(stage, lambda id, t, x: stage.add_cost("wear", 5 * x))

    def check(evidence):
        return [evidence.cost("wear", 5 * evidence.values("loads.relief_mw"))]

    bent, straight = (
        with_component(component("relief", build, check, **RELIEF), **ROBUST)
        for build in (piecewise, linear)
    )
    assert bent.objective == pytest.approx(straight.objective)
    assert bent.evaluate(samples=2)["verified"].all()


def test_two_that_report_one_flow_are_refused():
    plugins = [
        one
        for name in ("first", "second")
        for one in component(name, lambda s, name=name: relieve(s, lambda *_: None, name), **RELIEF)
    ]
    [fault] = faults_of(with_component, plugins)
    assert "loads.relief_mw, as another part of the model does" in fault


def test_its_limit_on_a_line_is_seen_under_attack():
    """Enough lines for the screen, which passes over attacks that overload none."""

    def build(stage):
        stage.constrain("gate.limit", "l0", 1, stage["lines.p_mw"]["l0", 1] <= 40)

    registry = Registry(*component("gate", build))
    line = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1}
    spur = {"from_bus": "a", "to_bus": "c", "x_pu": 0.1}
    case = make_case(
        registry=registry,
        buses={"a": {}, "b": {}, "c": {}},
        lines={f"l{k}": line if k < 3 else spur for k in range(13)},
        generators={"g": {"bus": "a", "p_max_mw": 200, "cost_per_mwh": 20}},
        loads={"d": {"bus": "b", "p_mw": 90, "shed_cost_per_mwh": 1000, "gate_size": 1}},
    )
    attack = {"name": "line_outages", "attack": 2}
    result = solve(case, registry=registry, problem="resilience", uncertainty=attack)
    assert result.costs["real_time_power_shedding"] == pytest.approx(1000 * (90 - 40))


def test_a_problem_that_compiles_its_own_stage_still_has_its_components():
    class ByHand(Problem):
        name = description = "by_hand"

        def solve(self, job):
            stage = Stage(job.case)
            job.power.build(stage.power)
            [compiled] = stage.compile()
            x = job.method.solve(compiled.program, job.context).x
            return Answer(compiled.quantities(x), compiled.costs_by_kind(x))

    class ByHandChecker(Checker):
        checks = "problem"
        name = description = "by_hand"

        def check(self, evidence):
            yield from evidence.check("power")

    registry = Registry(*PLUGINS, ByHand, ByHandChecker)
    result = solve(heated(registry=registry), registry=registry, problem="by_hand")
    assert result.summary["components"] == ["boilers"]
