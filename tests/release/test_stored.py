"""What a release stored opens whole, verifies, and is what its study still gives."""

import csv
import json
import math
import re
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Case, InputError, Result, Study

from .frozen import each, each_release
from support import iegs


def unpacked(archive, folder):
    shutil.unpack_archive(archive, folder / archive.stem)
    return folder / archive.stem


def stored(release, name, folder):
    return Result.read(unpacked(release / f"results/{name}.zip", folder))


def rows_of(file):
    with file.open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


def holds(value, cell):
    if isinstance(value, str):
        return value == cell
    return value == float({"true": 1, "false": 0}.get(cell.lower(), cell))


def assert_case_is_whole(case, folder):
    """Against the files themselves, as the standard library reads them."""
    settings = tomllib.loads((folder / "case.toml").read_text("utf-8"))
    del settings["format"]
    assert settings.items() <= case.settings.model_dump().items()
    for file in folder.glob("*.csv"):
        (_, *columns), *rows = rows_of(file)
        frame = case[file.stem]
        assert list(map(str, frame.index)) == [row[0] for row in rows]
        for place, (id, *cells) in enumerate(rows):
            for column, cell in zip(columns, cells, strict=True):
                assert not cell or holds(frame[column].iloc[place], cell), (file.name, id, column)


def assert_result_is_whole(result, folder):
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    tables = [name for name in summary.pop("files") if not name.startswith("case/")]
    files = {name.removeprefix("scenarios/").removesuffix(".csv"): name for name in tables}
    assert {key: result.summary[key] for key in summary} == summary
    assert set(result) == set(files)
    for name, file in files.items():
        (_, *ids), *rows = rows_of(folder / file)
        table = result[name]
        assert (list(table), list(map(str, table.index))) == (ids, [row[0] for row in rows])
        values = [[float(cell or math.nan) for cell in row[1:]] for row in rows]
        np.testing.assert_array_equal(table.to_numpy(), values)
    assert_case_is_whole(result.case, folder / "case")


@each("results/*.zip")
def test_a_result_opens_whole_and_can_be_written_again(release, file, tmp_path):
    folder = unpacked(file, tmp_path)
    result = Result.read(folder)
    assert_result_is_whole(result, folder)
    result.write(tmp_path / "again")
    assert_result_is_whole(Result.read(tmp_path / "again"), folder)


@each("results/*.zip")
def test_a_result_verifies(release, file, tmp_path):
    result = Result.read(unpacked(file, tmp_path))
    if result.objective is None:
        with pytest.raises(InputError, match=result.status):
            result.verify()
    else:
        verification = result.verify()
        assert verification.ok, verification.failures
        assert result.physics.ok


@each("results/*.zip")
def test_a_result_has_a_report(release, file, tmp_path):
    folder = unpacked(file, tmp_path)
    assert iegs("report", folder).exit_code == 0
    result, page = Result.read(folder), (folder / "report.html").read_text("utf-8")
    if result.objective is None:
        assert result.notes[0] in page
    else:
        text = " ".join(part.partition("<script")[0] for part in page.split("</script>"))
        numbers = [float(number) for number in re.findall(r"\d+\.?\d*", text.replace(",", ""))]
        assert pytest.approx(result.objective, abs=0.5) in numbers


@each("results/*.evaluation.csv")
def test_a_plan_fares_as_it_did(release, file, tmp_path):
    then = pd.read_csv(file)
    now = stored(release, file.name.split(".")[0], tmp_path).evaluate(samples=2, deviation=0.1)
    assert set(then) - {"scenario"} <= set(now)
    assert list(now["cost"]) == pytest.approx(list(then["cost"]), rel=1e-4)
    assert list(now["delivered"]) == list(then["delivered"])
    assert now["verified"].all()


@each("studies/*.members.csv")
def test_an_envelope_was_right(release, file, tmp_path):
    """Every member of its set is delivered at no higher cost, so it has to verify for good."""
    result = stored(release, file.name.split(".")[0], tmp_path)
    assert (result.status, result.summary["worst_case"]) == ("optimal", "envelope")
    members = result.evaluate(file)
    assert members[["delivered", "verified"]].all(axis=None)
    assert members["cost"].max() == pytest.approx(result.objective, rel=1e-6)


@each("studies/*.toml")
def test_a_study_gives_its_result_again(release, file, tmp_path):
    then, study = stored(release, file.stem, tmp_path), Study.read(file)
    assert study.case == then.case
    now = study.run()
    assert now.status == then.status
    if then.objective is not None:
        assert now.objective == pytest.approx(then.objective, rel=study.limits.gap)
    assert set(now.summary) >= set(then.summary)
    assert set(now.costs) >= set(then.costs)
    # Which scenarios are kept depends on the path that the search took.
    assert {n.split("/")[-1] for n in now} >= {n.split("/")[-1] for n in then}


@each("cases/*.xlsx")
def test_a_workbook_opens_whole(release, file):
    assert Case.read(file) == Case.read(file.with_suffix(""))


@each_release
def test_a_case_keeps_what_is_the_users_own(release, tmp_path):
    folder = shutil.copytree(release / "cases/equipment", tmp_path / "case")
    case = Case.read(folder)
    assert any("phone_book.csv" in str(note) for note in case.notes)
    (folder / "phone_book.csv").unlink()
    assert_case_is_whole(case, folder)


@each("sweeps/*.zip")
def test_a_sweep_opens_whole_and_goes_on(release, file, tmp_path):
    folder = unpacked(file, tmp_path)
    then = pd.read_csv(folder / "sweep.csv")
    case = Result.read(folder / then["folder"][0]).case
    now = Study(case=case).sweep({"gas": list(then["gas"])}, folder, workers=1).table
    assert set(now) >= set(then)
    assert list(now["objective"]) == pytest.approx(list(then["objective"]), rel=1e-3)
    for point in then["folder"]:
        result = Result.read(folder / point)
        assert_result_is_whole(result, folder / point)
        assert result.verify().ok
