"""Checks for methods, by their nature: exact, a relaxation or an approximation."""

from __future__ import annotations

from ..program import Outcome, Program, Solution
from ..program.classes import ProgramClass
from ..solving import Clock, Context
from .programs import KNOWN, Known, parallel_pipes, pipe
from .subject import Subject, expect, require


def _solve(subject: Subject, program: Program, clock: Clock | None = None) -> Solution:
    context = Context(subject.registry, clock=clock or Clock())
    solution: Solution = subject.plugin.solve(program, context)
    return solution


def _require_optimum(subject: Subject, known: Known) -> None:
    solution = known.solve_with(lambda program: _solve(subject, program))
    require(solution.x is not None, f"it finds no point: {solution.message}")
    nature = subject.plugin.nature
    if nature == "exact":
        expect("the optimum", solution.objective, known.optimum, 1e-3)
        require(solution.outcome is not Outcome.APPROXIMATE, "its point does not obey the laws")
    elif nature == "relaxation":
        require(solution.objective <= known.optimum * (1 + 1e-3), "it cuts off the optimum")
        require(solution.bound > -float("inf"), "a relaxation must give a bound")
    else:
        expect("the optimum", solution.objective, known.optimum, 0.1)


def check_convex_program(subject: Subject) -> None:
    known = KNOWN[ProgramClass.LP]
    solution = known.solve_with(lambda program: _solve(subject, program))
    expect("the optimum", solution.objective, known.optimum)


def check_pipe_at_its_capacity_and_drawn_backwards(subject: Subject) -> None:
    _require_optimum(subject, KNOWN[ProgramClass.NLP])


def check_parallel_pipes(subject: Subject) -> None:
    _require_optimum(subject, Known(parallel_pipes(), 5 * 0.6 + 0.3))


def check_infeasible_program(subject: Subject) -> None:
    solution = _solve(subject, pipe(backup=0.1))
    honest = (Outcome.INFEASIBLE, Outcome.NOTHING, Outcome.APPROXIMATE)
    require(solution.outcome in honest, f"it calls an infeasible program '{solution.outcome}'")


def check_limit_gives_a_status(subject: Subject) -> None:
    clock = Clock()
    clock.interrupt()
    KNOWN[ProgramClass.NLP].solve_with(lambda program: _solve(subject, program, clock))


def check_repeats_itself(subject: Subject) -> None:
    first, second = (_solve(subject, parallel_pipes()) for _ in range(2))
    require(first.objective == second.objective, "a second run gives another cost")
