"""Plugins with one deliberate fault each, which the conformance kit must find."""

from dataclasses import replace

import numpy as np
import pytest

from iegs_framework import Registry, Study
from iegs_framework.conformance import ConformanceError, checks_for
from iegs_framework.conformance.gas_models import line
from iegs_framework.program import Outcome, Solution, Weymouth
from iegs_framework.registry import HOOK_OF_KIND
from iegs_framework.verification import Cost, Residual
from iegs_plugins.algorithms.decompositions.ccg import Ccg
from iegs_plugins.algorithms.decompositions.extensive import Extensive
from iegs_plugins.algorithms.methods.auto import Auto
from iegs_plugins.algorithms.methods.nlp import Nlp
from iegs_plugins.checkers.dc import DCChecker
from iegs_plugins.checkers.pipes import SteadyChecker
from iegs_plugins.gas_models.dynamic import Dynamic
from iegs_plugins.gas_models.steady import Steady
from iegs_plugins.power_models.dc import DC
from iegs_plugins.problems.opgf import OptimalPowerGasFlow
from iegs_plugins.solvers.highs import Highs
from iegs_plugins.solvers.ipopt import Ipopt
from iegs_plugins.uncertainty.intervals import Box


class FanningFriction(Steady):
    def build(self, gas):
        declare = gas.declare
        gas.declare = lambda law, resistance, **rest: declare(
            Weymouth, resistance=resistance / 4, **rest
        )
        super().build(gas)


class OneWayPipes(Steady):
    def build(self, gas):
        super().build(gas)
        for flow in gas["pipe_segments.flow_kg_s"].values():
            flow.setlb(0)


class NoLinepackAfterAll(Dynamic):
    def build(self, gas):
        Steady().build(gas)


class Copperplate(DC):
    def build(self, power):
        super().build(power)
        for flow in power["lines.p_mw"].values():
            flow.bounds = None, None


class NoRamps(DC):
    def build(self, power):
        super().build(power)
        if ramps := power.pyomo.component("generators.ramp_up"):
            ramps.deactivate()


class FlippedDuals(Highs):
    def solve(self, program, request):
        solution = super().solve(program, request)
        return solution if solution.duals is None else solution.replace(duals=-solution.duals)


class IgnoresIntegers(Highs):
    def solve(self, program, request):
        return super().solve(program.replace(integer=np.zeros(program.size, bool)), request)


class FailureAsProof(Ipopt):
    def solve(self, program, request):
        solution = super().solve(program, request)
        return Solution(Outcome.INFEASIBLE) if solution.x is None else solution


class Vandal(Highs):
    def solve(self, program, request):
        solution = super().solve(program, request)
        program.upper[0] = 0
        return solution


class DropsTheLaws(Nlp):
    def solve(self, program, context):
        return context.solve(program.without_laws())


class Boastful(Auto):
    def solve(self, program, context):
        solution = super().solve(program, context)
        return solution.replace(bound=solution.bound * 1.01)


class ForgetsTheHours(OptimalPowerGasFlow):
    def solve(self, job):
        job.case = job.case.replace(period_hours=1.0)
        return super().solve(job)


class Optimist(Extensive):
    def solve(self, problem, realisations, method, context):
        choices = realisations.choices
        calm = replace(realisations, choices=choices.replace(upper=0 * choices.upper))
        return super().solve(problem, calm, method, context)


class ForgetsTheGas(Ccg):
    def solve(self, problem, realisations, method, context):
        return super().solve(problem.core(), realisations, method, context)


class NegativeWind(Box):
    def build(self, case):
        stated = super().build(case)
        return replace(
            stated, effects={name: 9 * effect for name, effect in stated.effects.items()}
        )


class BlindToLinepack(SteadyChecker):
    def check(self, evidence):
        return (f for f in super().check(evidence) if getattr(f, "law", "") != "linepack")


class BlindToAngles(DCChecker):
    def check(self, evidence):
        for finding in super().check(evidence):
            if isinstance(finding, Cost) or finding.law not in ("dc_flow", "angle_limits"):
                yield finding


class Paranoid(DCChecker):
    def check(self, evidence):
        yield from super().check(evidence)
        yield Residual("doubt", ["all"], np.ones((1, 1)))


def registry_with(replacement):
    """The built-ins, with one of them swapped for a subclass of its own."""
    installed = Registry()
    plugins = [entry.plugin for kind in HOOK_OF_KIND for entry in installed.entries(kind).values()]
    swapped = [replacement if p is replacement.__base__ else p for p in plugins]
    return Registry(*swapped, installed=False)


@pytest.mark.parametrize(
    ("plugin", "check"),
    [
        (FanningFriction, "pressure_drop_and_cost"),
        (OneWayPipes, "pipe_drawn_against_its_flow"),
        (NoLinepackAfterAll, "dead_end_stores_gas"),
        (Copperplate, "congestion_splits_prices"),
        (NoRamps, "ramps_and_commitment"),
        (FlippedDuals, "duals_are_derivatives"),
        (IgnoresIntegers, "known_optima"),
        (FailureAsProof, "infeasible_programs"),
        (Vandal, "known_optima"),
        (DropsTheLaws, "parallel_pipes"),
        (Boastful, "parallel_pipes"),
        (ForgetsTheHours, "known_answer"),
        (Optimist, "one_bad_period"),
        (ForgetsTheGas, "gas_that_cannot_be_delivered"),
        (NegativeWind, "wind_is_possible_and_its_worst_is_paid_for"),
        (BlindToLinepack, "every_table_is_checked"),
        (BlindToAngles, "every_table_is_checked"),
        (Paranoid, "every_table_is_checked"),
    ],
)
def test_the_fault_is_caught(plugin, check):
    [catch] = [c for c in checks_for(plugin, registry_with(plugin)) if str(c).endswith(f"-{check}")]
    with pytest.raises(ConformanceError) as caught:
        catch()
    assert isinstance(caught.value.__cause__, ConformanceError)


def test_wrong_physics_is_never_called_optimal():
    result = Study(case=line(25), gas=FanningFriction()).run()
    assert (result.status, result.gap) == ("inexact", None)
    assert result.physics.worst[0] == "weymouth"


def test_a_bound_above_a_verified_cost_is_dropped():
    result = Study(case=line(25), method=Boastful()).run()
    assert (result.status, result.lower_bound) == ("feasible", None)
