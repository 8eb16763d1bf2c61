"""Checks for solvers, on each class of program that they declare."""

from __future__ import annotations

import numpy as np

from ..program import Outcome, Program, Solution
from ..program.classes import ProgramClass
from ..solving import Clock, Request
from ..solving.audit import Audit
from .programs import KNOWN
from .subject import Subject, expect, only_if, require


def check_known_optima(subject: Subject) -> None:
    solver = subject.plugin
    for kind in solver.takes:
        known = KNOWN[kind]
        solution = known.solve_with(lambda program: solver.solve(program, Request()))
        expect(f"the optimum of the {kind}", solution.objective, known.optimum, 1e-5)
        if solver.proves:
            require(solution.outcome is Outcome.OPTIMAL, f"it does not prove the {kind} optimal")


def check_duals_are_derivatives(subject: Subject) -> None:
    known_duals: dict[ProgramClass, list[float]] = {
        ProgramClass.LP: [-2.5, -0.5, 0],
        ProgramClass.QP: [3.9],
        ProgramClass.NLP: [10],
    }
    for kind in known_duals.keys() & subject.plugin.takes.keys():
        duals = subject.plugin.solve(KNOWN[kind].program, Request()).duals
        if duals is not None:
            expect(f"the duals of the {kind}", duals, known_duals[kind])


@only_if(lambda solver: solver.proves)
def check_multipliers_prove_the_claims(subject: Subject) -> None:
    def solve(program: Program) -> Solution:
        solution: Solution = subject.plugin.solve(program, Request())
        return solution

    convex = {ProgramClass.LP, ProgramClass.QP, ProgramClass.SOCP}
    for kind in convex & subject.plugin.takes.keys():
        known = KNOWN[kind].program
        for program in (known, known.fix(np.array([0]), np.array([-40.0]))):
            fault = Audit(program).check(program, solve(program), 1e-6, None, solve).fault
            require(not fault, f"on the {kind} it {fault}")


def check_infeasible_programs(subject: Subject) -> None:
    solver = subject.plugin
    for kind in solver.takes:
        program = KNOWN[kind].program
        # The first column is held far from anything that the constraints allow.
        solution = solver.solve(program.fix(np.array([0]), np.array([-40.0])), Request())
        require(solution.x is None, f"it returns a point for an infeasible {kind}")
        proven = solution.outcome is Outcome.INFEASIBLE
        require(proven == solver.proves, f"it calls an infeasible {kind} '{solution.outcome}'")


@only_if(lambda solver: ProgramClass.LP in solver.takes)
def check_unbounded_program(subject: Subject) -> None:
    program = KNOWN[ProgramClass.LP].program
    endless = program.replace(upper=np.full(3, np.inf), row_upper=np.array([np.inf, 0.5, np.inf]))
    solution = subject.plugin.solve(endless, Request())
    require(solution.bound == -np.inf, "it bounds an unbounded program")
    claims = (Outcome.OPTIMAL, Outcome.STATIONARY, Outcome.INFEASIBLE)
    require(solution.outcome not in claims, f"it calls an unbounded program '{solution.outcome}'")


def check_limit_gives_a_status(subject: Subject) -> None:
    clock = Clock()
    clock.interrupt()
    for kind in subject.plugin.takes:
        solution = KNOWN[kind].solve_with(lambda p: subject.plugin.solve(p, Request(clock)))
        require(isinstance(solution, Solution), "it returns no Solution when time is up")


@only_if(lambda solver: ProgramClass.LP in solver.takes)
def check_variants_of_one_program(subject: Subject) -> None:
    program = KNOWN[ProgramClass.LP].program
    solve = subject.plugin.open(program)
    variants = [program.replace(cost=cost) for cost in np.array([[1.0, 0, 0], [0, -1, 0]])]
    variants += [program.fix(np.array([0]), np.array([2.0])), program]
    optima = [solve(variant, Request()).objective for variant in variants]
    expect("the optima", optima, [8.7, 5.2, -2, -2.375])
