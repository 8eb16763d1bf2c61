import os
import signal

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Result, Study
from iegs_framework import fingerprint as fingerprints
from iegs_framework.cli.sweep import parse_grid
from iegs_framework.fingerprint import fingerprint
from iegs_framework.sweep.running import _solve

from support import CASES, copy_case, faults_of, iegs, make_case

MESHED = CASES / "small_meshed" / "opgf.toml"
MERIT = Study(
    case=make_case(
        period_hours=0.5,
        buses={"a": {}},
        generators={
            "no.1": {"bus": "a", "p_max_mw": 70, "cost_per_mwh": 20},
            "dear": {"bus": "a", "p_max_mw": 70, "cost_per_mwh": 50},
        },
        loads={"d": {"bus": "a", "p_mw": 100, "shed_cost_per_mwh": 900}},
    )
)


def test_the_table_has_the_merit_order_costs():
    grid = {"scale.loads.p_mw": np.array([0.5, 1.5]), "generators.no.1.cost_per_mwh": [20, 30]}
    swept = MERIT.sweep(grid, workers=2)
    table = swept.table
    assert table[list(grid)].to_numpy().tolist() == [[0.5, 20], [0.5, 30], [1.5, 20], [1.5, 30]]
    hourly = [50 * 20, 50 * 30, 70 * 20 + 70 * 50 + 9000, 70 * 30 + 70 * 50 + 9000]
    assert list(2 * table["objective"]) == pytest.approx(hourly)
    assert list(table["shed_mwh"]) == pytest.approx([0, 0, 5, 5], abs=1e-5)
    assert list(table["cost_power_shedding"]) == pytest.approx([0, 0, 4500, 4500], abs=1e-2)
    assert [result.objective for result in swept.results] == list(table["objective"])
    cheap, _ = swept.figure().data
    assert (cheap.x, cheap.y) == ((0.5, 1.5), pytest.approx((hourly[0] / 2, hourly[2] / 2)))
    assert "did you mean 'objective'" in faults_of(swept.figure, "objectiv")[0]


def test_a_failure_or_a_crash_costs_one_point_and_is_tried_again(tmp_path):
    cured = tmp_path / "cured"

    def trouble(stage):
        if not cured.exists() and stage.hours == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        if not cured.exists() and stage.hours == 3:
            raise ValueError("no threes")

    study, grid = MERIT.replace(extend=trouble), {"period_hours": [1, 2, 3, 4]}
    table = study.sweep(grid, tmp_path / "out", workers=1).table
    assert list(table["status"]) == ["optimal", "failed", "failed", "optimal"]
    assert ("crashed" in table["error"][1], table["error"][2]) == (True, "ValueError: no threes")
    cured.touch()
    lines = []
    table = study.sweep(grid, tmp_path / "out", workers=1, progress=lines.append).table
    assert lines[0] == "4 point(s), of which 2 stored"
    assert list(table["objective"]) == pytest.approx([2900, 5800, 8700, 11600])


def test_the_command_resumes_repairs_and_recomputes(tmp_path):
    folder, out = copy_case(tmp_path, "small_dro"), tmp_path / "out"

    def sweep(radii):
        vary = ["--vary", f"uncertainty.radius={radii}"]
        outcome = iegs("sweep", folder / "dro.toml", *vary, "--out", out, "--workers", 1)
        assert outcome.exit_code == 0
        return outcome.stderr.splitlines()[0], pd.read_csv(out / "sweep.csv")

    _, first = sweep("0,0.1")
    assert first["objective"][1] == pytest.approx(Study.read(folder / "dro.toml").run().objective)
    assert list(first["worst_case"]) == ["proven", "proven"]
    assert Result.read(out / first["folder"][1]).verify().ok
    (out / first["folder"][0] / "lines.p_mw.csv").unlink()
    line, second = sweep("0:0.2:3")
    assert line == "3 point(s), of which 1 stored"
    assert second["seconds"][1] == first["seconds"][1]
    assert list(second["objective"][:2]) == list(first["objective"])
    file = folder / "scenarios.csv"
    scenarios = pd.read_csv(file)
    scenarios.iloc[:, -1] *= 0.5
    scenarios.to_csv(file, index=False)
    line, third = sweep("0")
    assert line == "1 point(s), of which 0 stored"
    assert third["objective"][0] > 1.01 * first["objective"][0]


def test_every_input_is_in_the_fingerprint(monkeypatch):
    def capped(limit):
        return lambda stage: stage["wells.flow_kg_s"].setub(limit)

    study = Study.read(MESHED)
    case, same = study.case, fingerprint(study)
    variants = [
        study,
        study.replace({"limits.gap": 1e-4}),
        study.replace({"gas.segment_km": 10}),
        study.replace(solver="scip"),
        study.replace(case=case.scaled("pipes", friction=1 + 1e-12)),
        study.replace(case=case.replace(profiles=case["profiles"] * 0.99)),
        study.replace(case=case.replace(period_hours=2)),
        study.replace(extend=capped(50)),
        study.replace(extend=capped(51)),
    ]
    assert len(set(map(fingerprint, variants))) == len(variants)
    assert fingerprint(Study.read(MESHED, workers=3)) == same
    monkeypatch.setattr(fingerprints, "software", lambda: {"iegs-framework": "99"})
    assert fingerprint(study) != same


def test_a_worker_of_another_version_refuses():
    assert "not 99" in faults_of(_solve, {"iegs-framework": "99"}, MERIT)[0]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.3:3", [0.1, 0.2, 0.3]),
        ("0:4:3", [0, 2, 4]),
        ("steady, dynamic", ["steady", "dynamic"]),
        ('["a", "b"],["c"]', [["a", "b"], ["c"]]),
        ("true,1e-3", [True, 0.001]),
    ],
)
def test_values(text, values):
    assert repr(parse_grid([f"key={text}"])) == repr({"key": values})


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["gas"], "needs KEY=VALUES"),
        (["gas=steady", "--vary", "gas=dynamic"], "twice"),
        (["load.p_mw=1"], "did you mean 'loads'"),
        (["loads.p=1"], "has no column 'p'"),
        (["loads.nobody.p_mw=1"], "has no row 'nobody'"),
        (["loads=1"], "TABLE.COLUMN"),
        (["valves.open=true"], "the case has no valves"),
        (["scale.loads.p_mw=more"], "a factor must be a number"),
        (["scale.loads.p_mw=1:2"], "FIRST:LAST:COUNT"),
        (["pipes.length_km=5,0"], "at pipes.length_km=0: "),
        (["limits.gap=0.1,-1"], "at limits.gap=-1: "),
        (["case.scenario=a"], "vary 'case' whole"),
        (["workers=1,2"], "cannot vary workers"),
        (["gas=steady", "--workers", "0"], "workers must be"),
        (["base_mva=1:2:200", "--vary", "period_hours=1:2:200"], "40,000 points"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, arguments, complaint):
    outcome = iegs("sweep", MESHED, "--out", tmp_path / "out", "--vary", *arguments)
    assert (outcome.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert complaint in outcome.stderr


@pytest.mark.parametrize(
    ("file", "text", "complaint"),
    [
        ("sweep.csv", "mine", "already holds files"),
        ("sweep.json", "[]", "does not mark a sweep"),
        ("sweep.json", '{"format": 2}', "upgrade"),
    ],
)
def test_a_foreign_folder_is_left_alone(tmp_path, file, text, complaint):
    (tmp_path / file).write_text(text)
    assert complaint in faults_of(MERIT.sweep, {"period_hours": [1]}, tmp_path)[0]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(file, text)]


def test_a_sweep_without_any_answer_exits_with_1(tmp_path):
    folder = copy_case(tmp_path)
    (folder / "gas_loads.csv").write_text("id,node,flow_kg_s\ncity,n3,900\n")
    outcome = iegs("sweep", folder / "opgf.toml", "--vary", "gas=steady", "--out", tmp_path / "out")
    assert (outcome.exit_code, "infeasible" in outcome.stdout) == (1, True)
    assert "1 infeasible" in (tmp_path / "out/sweep.html").read_text("utf-8")
