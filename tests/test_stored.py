"""What was stored in each format version must open for good. Never regenerate these files."""

import shutil

import pytest

from iegs_framework import Result, Study

from support import ROOT

VERSIONS = pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests/stored").iterdir()), ids=lambda path: path.name
)


@VERSIONS
def test_the_result_verifies_and_its_study_gives_it_again(folder):
    stored, study = Result.read(folder / "result"), Study.read(folder / "study.toml")
    assert stored.verify().ok
    assert stored.case == study.case
    assert len(list(stored)) == len(
        [p for p in (folder / "result").rglob("*.csv") if p.parent.name != "case"]
    )
    assert study.run().objective == pytest.approx(stored.objective)


@VERSIONS
def test_the_sweep_goes_on(folder, tmp_path):
    shutil.copytree(folder / "sweep", tmp_path / "sweep")
    [point] = map(Result.read, (tmp_path / "sweep/points").iterdir())
    sweep = Study(case=point.case).sweep({"gas": ["steady"]}, tmp_path / "sweep", workers=1)
    assert list(sweep.table["objective"]) == pytest.approx([point.objective])
