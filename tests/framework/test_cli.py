import json
import subprocess
import sys

import pytest

from iegs_framework import Case

from support import CASES, copy_case, iegs

STUDY = CASES / "small_meshed" / "opgf.toml"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_run_shows_progress_and_takes_changes(tmp_path):
    outcome = iegs("run", STUDY, "--set", "gas=steady", "--set", "limits.gap=1e-4")
    summary = json.loads((tmp_path / "results/small_meshed-opgf/summary.json").read_text())
    assert (outcome.exit_code, summary["status"]) == (0, "optimal")
    assert summary["study"]["limits"]["gap"] == 1e-4
    assert "123,751.3" in outcome.stdout or "123,751.4" in outcome.stdout
    assert "bound 123," in outcome.stderr


def test_init_check_run_verify():
    for arguments in (
        ["init", "mine"],
        ["check", "mine"],
        ["check", "mine/study.toml"],
        ["run", "mine/study.toml", "--out", "out"],
        ["verify", "out"],
    ):
        assert iegs(*arguments).exit_code == 0
    assert iegs("init", "mine").exit_code == 2


def test_init_beside_an_existing_case_keeps_its_tables(tmp_path):
    folder = copy_case(tmp_path)
    assert iegs("init", folder).exit_code == 0
    assert (folder / "pipes.csv").read_text() == (STUDY.parent / "pipes.csv").read_text()
    assert (folder / "study.toml").exists()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["run", "absent.toml"], "absent.toml: cannot be read"),
        (["run", STUDY.parent], "is a folder; name a study file, such as"),
        (["run", STUDY, "--set", "gap"], "--set needs KEY=VALUE"),
        (["run", STUDY, "--set", "limits.gap=small"], "limits.gap = 'small'"),
        (["run", STUDY, "--out", STUDY.parent], "not a result"),
        (["run", STUDY, "--out", STUDY], "is a file"),
        (["run", STUDY, "--out", STUDY / "below"], "cannot write"),
        (["run", STUDY, "--out", "."], "working directory"),
        (["check", "absent"], "no case folder"),
        (["verify", "."], "not a result folder"),
    ],
)
def test_bad_input_exits_with_2_before_solving(arguments, complaint):
    outcome = iegs(*arguments)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert complaint in outcome.stderr


def test_no_answer_exits_with_1_and_says_where(tmp_path):
    folder = copy_case(tmp_path)
    (folder / "gas_loads.csv").write_text("id,node,flow_kg_s,profile\ncity,n3,90,gas\n")
    outcome = iegs("run", folder / "opgf.toml", "--out", "out")
    assert outcome.exit_code == 1
    assert "infeasible" in outcome.stdout
    assert "gas_loads city cannot be shed" in outcome.stdout
    assert iegs("verify", "out").exit_code == 1


def test_plugins_lists_options_and_origins():
    text = iegs("plugins").stdout
    assert all(
        word in text for word in ("segment_km", "iegs-framework", "clarabel", "proves bounds")
    )


@pytest.mark.parametrize("arguments", [["--help"], ["check", "pjm5_gas7"], ["plugins"]])
def test_no_solver_is_imported_until_one_is_needed(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "iegs_framework", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"pyomo", "casadi", "highspy", "clarabel", "pyscipopt", "gurobipy"}


def test_scipy_is_whole_after_pyomo_was_imported_without_it():
    code = "import iegs_framework.modelling, scipy; print(scipy.stats.norm.cdf(0))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "0.5"


def test_after_a_failed_conversion_the_example_does_not_pass_for_the_users_case(tmp_path):
    failed = iegs("convert", "absent.m", "--out", "linked")
    assert failed.stderr.endswith("no case was written to linked\n")
    refused = iegs("init", "linked", "--existing")
    assert (refused.exit_code, "holds no case" in refused.stderr) == (2, True)
    assert not (tmp_path / "linked").exists()
    example = "pjm5_gas7 (from the built-in example): 5 bus(es), 7 gas node(s), 24 × 1 h"
    started = iegs("init", "linked").stdout
    assert ("not your own data" in started, example in started) == (True, True)
    assert example in iegs("run", "linked/study.toml", "--set", "gas=steady").stdout


def test_init_and_run_name_the_users_own_case():
    Case.read(STUDY.parent).replace(name="our valley").write("mine")
    for outcome in (iegs("init", "mine", "--existing"), iegs("run", "mine/study.toml")):
        assert ("our valley: 5 bus(es), 3 gas" in outcome.stdout, "example" in outcome.stdout) == (
            True,
            False,
        )


@pytest.mark.parametrize(
    "command", [["run", STUDY], ["sweep", STUDY, "--vary", "period_hours=1", "--workers", 1]]
)
def test_an_inexact_answer_fails_only_when_asked_to(command):
    relaxed = [*command, "--set", "method=misocp"]
    for flags, status in (([], 0), (["--require-exact"], 1)):
        outcome = iegs(*relaxed, *flags)
        assert (outcome.exit_code, "inexact" in outcome.stdout) == (status, True)
    assert iegs(*command, "--require-exact").exit_code == 0


def test_a_method_that_fails_costs_a_comparison_its_own_row(monkeypatch):
    monkeypatch.setattr("iegs_plugins.algorithms.methods.auto.Auto.solve", lambda *_: 1 / 0)
    outcome = iegs("compare", STUDY, "--methods", "auto,nlp")
    rows = [line.split()[:2] for line in outcome.stdout.splitlines()[1:3]]
    assert (outcome.exit_code, rows) == (1, [["auto", "failed"], ["nlp", "feasible"]])
    assert "ZeroDivisionError" in outcome.stdout
