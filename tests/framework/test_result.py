import json
from pathlib import Path

import pandas as pd
import pytest

from iegs_framework import Result
from iegs_framework.result import folder as result_folder
from iegs_framework.solving import Answer

from support import faults_of, iegs, small_case, solve


@pytest.fixture(scope="module")
def result():
    return solve(small_case())


@pytest.fixture
def stored(result, tmp_path):
    result.write(tmp_path / "out")
    return tmp_path / "out"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_folder_holds_the_whole_result(result, stored):
    again = Result.read(stored)
    assert (again.summary, again.case) == (result.summary, result.case)
    for name in result:
        pd.testing.assert_frame_equal(again[name], result[name], check_exact=True)


def test_the_fixed_names(stored):
    summary = json.loads((stored / "summary.json").read_text())
    keys = "format status objective lower_bound gap costs physics seconds study versions"
    assert set(keys.split()) <= set(summary)
    assert {"weymouth", "weymouth_percent", "gas_balance"} <= set(summary["physics"]["laws"])
    tables = """generators.p_mw lines.p_mw loads.shed_mw wind_farms.curtailed_mw p2g.p_mw
        gas_nodes.pressure_bar pipes.inflow_kg_s pipes.outflow_kg_s pipes.linepack_kg
        compressors.inflow_kg_s wells.flow_kg_s gas_loads.shed_kg_s buses.price_per_mwh
        gas_nodes.price_per_kg"""
    for name in tables.split():
        assert list(pd.read_csv(stored / f"{name}.csv")["period"]) == [1, 2, 3, 4]


def test_a_result_replaces_a_result(result, stored):
    (stored / "report.html").write_text("stale")
    solve(small_case(), gas="steady").write(stored)
    assert Result.read(stored).summary["study"]["gas"]["name"] == "steady"
    assert not (stored / "report.html").exists()
    assert [path.name for path in stored.parent.iterdir()] == ["out"]


@pytest.mark.parametrize("name", ["notes.txt", "case/notes.txt", "mine.p_mw.csv", "summary.json"])
def test_a_result_replaces_nothing_else(result, stored, name):
    (stored / name).write_text('{"format": 1, "status": "mine"}')
    before = contents(stored)
    assert "not a result" in faults_of(result.write, stored)[0]
    assert contents(stored) == before


def test_a_failed_write_leaves_the_old_result_whole(result, stored, monkeypatch):
    def full_disk(path, *_):
        Path(path).write_text("period,")
        raise OSError(28, "No space left on device")

    before = contents(stored.parent)
    monkeypatch.setattr(result_folder, "write_csv", full_disk)
    assert "No space left" in faults_of(result.write, stored)[0]
    assert contents(stored.parent) == before


def test_verify_finds_the_place_of_a_changed_value(stored):
    assert iegs("verify", stored).exit_code == 0
    path = stored / "gas_nodes.pressure_bar.csv"
    table = pd.read_csv(path, index_col="period")
    table.loc[3, "n3"] += 0.001
    table.to_csv(path)
    worst = Result.read(stored).verify().laws["weymouth"]
    assert (worst.ok, worst.period) == (False, 3)
    assert worst.id in ("p2", "p3")
    assert iegs("verify", stored).exit_code == 1


@pytest.mark.parametrize(
    "claim",
    [{"objective": 1e5}, {"lower_bound": 2e5}, {"lower_bound": None}, {"gap": 0.0}, {"costs": {}}],
)
def test_verify_catches_a_false_claim(stored, claim):
    path = stored / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | claim))
    assert not Result.read(stored).verify().ok


def test_verify_uses_the_stored_case(stored):
    path = stored / "case" / "pipes.csv"
    path.write_text(path.read_text().replace("43.3", "43.4"))
    assert not Result.read(stored).verify().laws["weymouth"].ok


@pytest.mark.parametrize(
    ("file", "text", "complaint"),
    [
        ("summary.json", "{", "not valid JSON"),
        ("summary.json", "[]", "summary.json"),
        ("summary.json", '{"format": 99}', "is in format 99"),
        ("wells.flow_kg_s.csv", "period,s1\n1,2\n", "must list the periods"),
        ("wells.flow_kg_s.csv", "period,s1\n1,x\n2,1\n3,1\n4,1\n", "row 2, column s1"),
        ("wells.flow_kg_s.csv", "period\n1\n2\n3\n4\n", "column s1: is missing"),
    ],
)
def test_a_damaged_folder_is_bad_input(stored, file, text, complaint):
    (stored / file).write_text(text)
    outcome = iegs("verify", stored)
    assert outcome.exit_code == 2
    assert complaint in outcome.stderr


def test_a_problem_cannot_call_its_own_answer_optimal():
    with pytest.raises(ValueError, match="give its bound"):
        Answer(status="optimal")
