"""Narrowed ranges keep every exact schedule that is cheap enough."""

import numpy as np
import pytest
from random_cases import random_case

from iegs_framework import Registry, Study
from iegs_framework.modelling import Stage
from iegs_framework.program import Extension, propagate
from iegs_framework.solving import Context
from iegs_plugins.algorithms.methods.windows import affordable, groups_of, tighten_by_windows
from iegs_plugins.algorithms.tightening import enveloped, law_columns
from iegs_plugins.problems.couplings import add_couplings

from support import shared, solve


def program_of(case):
    study, stage = Study(case=case), Stage(case)
    study.power.build(stage.power)
    study.gas.build(stage.gas)
    add_couplings(stage)
    return stage.compile()[0].program


def test_reduced_costs_give_what_the_cutoff_can_pay_for():
    extension = Extension()
    columns = extension.add_columns(3, 0, [10, 10, 2], cost=np.array([2.0, 7.0, 1.0]))
    extension.add_rows([(column, 1) for column in columns[:, None]], lower=5)
    program = extension.build()
    # The optimum (3, 0, 2) costs 8. Each unit of the second adds 5, and of the third saves 1.
    box = affordable(program, program, Context(Registry()).solve(program), cutoff=9)
    assert box.upper == pytest.approx([10, 0.2, 2], rel=0.02)
    assert box.lower == pytest.approx([0, 0, 1], rel=0.02)
    assert box.admits(np.array([2.8, 0.2, 2]))
    assert box.admits(np.array([4.0, 0, 1]))


@pytest.mark.parametrize("seed", range(6))
def test_exact_schedules_survive(seed):
    program, context = program_of(random_case(seed, 5, equipment=False)), Context(Registry())
    box, random = propagate(program), np.random.default_rng(seed)
    laws = law_columns(box)
    points = []
    for pull in (0, 0.01, 0.1, 0.1, 1, 1):
        cost = program.cost.copy()
        cost[laws] += pull * program.cost_scale * random.normal(size=len(laws))
        points.append(context.solve(program.replace(cost=cost), local=True).x)
    points = [x for x in points if x is not None]
    assert len(points) > 3
    assert len(set(groups_of(box)[laws])) >= 5

    relaxation = enveloped(box)
    cutoff = max(map(program.objective, points))
    tight = affordable(box, relaxation, context.solve(relaxation, proof=True), cutoff)
    tight = tighten_by_windows(tight, points[0], context)
    assert max(map(tight.violation, points)) <= 1e-6
    assert (tight.upper - tight.lower)[laws].sum() < 0.95 * (box.upper - box.lower)[laws].sum()


@pytest.mark.parametrize("seed", [4, 7, 13])
def test_windows_close_a_gap_that_the_first_envelopes_leave(seed):
    case, limits = random_case(seed, 5, equipment=False), {"gap": 2e-5, "time_s": 60}
    result = solve(case, method={"name": "auto", "small": 0}, limits=limits)
    assert any("window" in step["step"] for step in result.summary["steps"])
    assert result.status == "optimal"
    assert "scip" not in result.summary["solvers"]
    assert result.lower_bound <= solve(case, method="nlp").objective * (1 + 1e-6)


def test_windows_narrow_the_gap_where_pressures_bind():
    limits = {"gap": 0.015, "time_s": 600}
    result = Study.read(shared("cases/dtu24_tight/opgf.toml"), limits=limits).run()
    assert result.status == "optimal"
    assert 5250000 < result.lower_bound < 5323926.55
    assert "scip" not in result.summary["solvers"]
