"""What many tests share."""

import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from iegs_framework import Case, InputError, Study
from iegs_framework.cli.app import app
from iegs_framework.conformance.subject import make_case

__all__ = ["CASES", "ROOT", "copy_case", "faults_of", "iegs", "make_case", "shared", "solve"]

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"


def shared(path):
    """A file that is not ours to commit."""
    found = ROOT.parent / "shared" / path
    if not found.exists():
        pytest.skip(f"needs ../shared/{path}, which is not part of the repository")
    return found


def copy_case(folder, name="small_meshed"):
    return Path(shutil.copytree(CASES / name, folder / name))


def small_case(name="small_meshed"):
    return Case.read(CASES / name)


def solve(case, **keys):
    """A result that passes verification."""
    result = Study(case=case, **keys).run()
    assert result.physics.ok, (result.status, result.physics.failures, result.notes)
    return result


def faults_of(action, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        action(*arguments, **keywords)
    return [str(fault) for fault in caught.value.faults]


def iegs(*arguments):
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )
