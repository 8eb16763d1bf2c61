"""Checks for problems."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from ..result import Result
from .joins import require_sound_joins
from .subject import Subject, expect, make_case, only_if, require


def known_study(problem: Any) -> tuple[dict[str, Any], float]:
    """The problem's own known answer, or else a dispatch in merit order over two half hours."""
    case = make_case(
        period_hours=0.5,
        profiles={"day": [0.5, 1]},
        buses={"a": {}},
        generators={
            "cheap": {"bus": "a", "p_max_mw": 70, "cost_per_mwh": 20},
            "dear": {"bus": "a", "p_max_mw": 70, "cost_per_mwh": 50},
        },
        loads={"d": {"bus": "a", "p_mw": 100, "profile": "day"}},
    )
    return problem.known_answer() or (
        {"case": case, **problem.example_keys()},
        (50 * 20 + 70 * 20 + 30 * 50) / 2,
    )


def check_known_answer(subject: Subject) -> None:
    keys, optimum = known_study(subject.plugin)
    result = subject.solve(**keys)
    expect("the objective", result.objective, optimum)
    valid = result.lower_bound is None or result.lower_bound <= optimum + 1e-6 * abs(optimum)
    require(valid, f"the bound {result.lower_bound} is above the optimum {optimum}")


def check_result_folder_verifies_by_itself(subject: Subject) -> None:
    result = subject.solve(**known_study(subject.plugin)[0])
    with tempfile.TemporaryDirectory() as scratch:
        result.write(Path(scratch, "result"))
        stored = Result.read(Path(scratch, "result"), registry=subject.registry)
    require(stored.verify().ok, f"the stored result fails: {stored.verify().failures}")
    require(set(stored) == set(result), "tables are lost on the way")


@only_if(lambda problem: problem.known_answer() is None)
def check_impossible_demand_gets_no_schedule(subject: Subject) -> None:
    keys = known_study(subject.plugin)[0]
    status = subject.run(keys.pop("case").scaled("loads", p_mw=2), **keys).status
    require(status in ("infeasible", "no_solution"), f"an infeasible case is called {status}")


@only_if(lambda problem: problem.rolls and not problem.two_stages and not problem.known_answer())
def check_rolling_horizon_joins_or_is_refused(subject: Subject) -> None:
    require_sound_joins(subject, **known_study(subject.plugin)[0])


def check_time_limit_gives_a_status(subject: Subject) -> None:
    keys, optimum = known_study(subject.plugin)
    keys["limits"] = {"time_s": 1e-9}
    result = subject.run(**keys)
    require(result.status != "infeasible", "running out of time is taken for a proof")
    if result.status == "optimal":
        expect("the objective", result.objective, optimum, 1e-3)
