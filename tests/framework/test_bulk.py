"""Variables and constraints in bulk are the same as Pyomo's, to whoever looks."""

import numpy as np
import pyomo.environ as pyo
import pytest
from random_cases import random_case

from iegs_framework import InputError, Study
from iegs_framework.conformance.power_models import two_buses

from support import solve


@pytest.mark.parametrize("seed", range(3))
def test_handing_out_the_pyomo_model_changes_nothing(seed):
    study = Study(case=random_case(seed, 2), limits={"gap": 1e-7})
    plain, exposed = study.run(), study.replace(extend=lambda stage: stage.pyomo).run()
    assert exposed.objective == pytest.approx(plain.objective, rel=1e-6)


def test_a_flow_takes_a_bound_and_a_constraint():
    def bound(stage):
        next(iter(stage["lines.p_mw"].values())).setub(25)

    def constrain(stage):
        stage.pyomo.cap = pyo.Constraint(expr=next(iter(stage["lines.p_mw"].values())) <= 25)

    for extend in (bound, constrain):
        assert solve(two_buses(), extend=extend)["lines.p_mw"].iloc[0, 0] == pytest.approx(25)


def test_the_pyomo_model_holds_the_laws_of_the_lines():
    def look(stage):
        seen.extend(stage.power.pyomo.component("lines.flow").values())

    seen = []
    solve(two_buses(), extend=look)
    assert len(seen) == 1
    assert seen[0].equality


def test_a_curved_injection_beside_flows_in_bulk():
    def leak(stage):
        bus = stage.case.table("loads")["bus"][0]
        stage.power.withdraw(bus, 1, stage["generators.p_mw"]["cheap", 1] ** 2 / 1000)
        stage._declarations.prices.clear()

    result = Study(case=two_buses(), extend=leak).run()
    output, load = result["generators.p_mw"].loc[1], result.case["loads"]["p_mw"].sum()
    assert output.sum() == pytest.approx(load + output["cheap"] ** 2 / 1000)


def test_unknown_names_are_refused():
    with pytest.raises(InputError, match="nowhere"):
        solve(two_buses(), extend=lambda stage: stage.power.inject("nowhere", 1, 5))
    with pytest.raises(InputError, match=r"lines\.p_mw"):
        solve(two_buses(), extend=lambda s: s.bulk_constrain("x", ["a"], [("lines.pmw", ["a"], 1)]))


@pytest.mark.parametrize(
    ("extend", "cause"),
    [
        (lambda s: s.bulk_constrain("x", ["a"], [("lines.p_mw", ["l", "l"], 1)]), "one id"),
        (lambda s: s.bulk_constrain("x", ["a"], [("lines.p_mw", ["zz"], 1)]), "no id 'zz'"),
        (lambda s: s.variable("lines.p_mw", ["l"]), "already"),
    ],
)
def test_a_misuse_is_refused(extend, cause):
    with pytest.raises(InputError, match=cause):
        solve(two_buses(), extend=extend)


def test_an_array_may_be_used_again():
    def cap(stage):
        stage.bulk_constrain(
            "cap", ["l"], [("lines.p_mw", ["l"], 1)], upper=(most := np.array([25.0]))
        )
        most[:] = 1000

    assert solve(two_buses(), extend=cap)["lines.p_mw"].iloc[0, 0] == pytest.approx(25)
