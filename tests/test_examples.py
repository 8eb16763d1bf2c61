import runpy

import numpy as np
import pytest

from iegs_framework import Registry, Study

from support import ROOT

EXAMPLES = ROOT / "examples"


def script(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["main"]


@pytest.mark.parametrize("problem", Registry().entries("problem"))
def test_each_problem_has_a_study_that_solves(problem):
    result = Study.read(EXAMPLES / "studies" / f"{problem}.toml").run()
    assert result.summary["study"]["problem"]["name"] == problem
    assert result.status in ("optimal", "equilibrium")


def test_ignoring_gas():
    table = script("ignoring_gas")(samples=4)
    assert list(table["status"]) == ["optimal", "inexact"]
    assert list(table["failed deliveries"])[1] == 4


def test_line_pack_or_a_pipe():
    spared, check = script("line_pack_or_a_pipe")()
    assert spared == ["narrow_loop"]
    assert check.physics.ok


def test_attack_and_defence():
    costs = script("attack_and_defence")(attacks=(0, 2), defences=(0, 1)).to_numpy()
    assert (np.diff(costs, axis=1) > 0).all()
    assert costs[1, 1] < costs[0, 1]


def test_thesis_comparisons(capsys):
    script("thesis_comparisons")()
    printed = capsys.readouterr().out
    assert printed.count("(chapter") == 9
    assert "no_solution" not in printed
