"""Where commands write: a bad place is refused first, and no result is lost."""

import errno
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from iegs_framework import Case, Result, Study, runner
from iegs_framework.cli import evaluate
from iegs_framework.sweep import running

from support import CASES, faults_of, iegs

STUDY = CASES / "small_meshed" / "opgf.toml"
COMMANDS = {
    "run": ["run", STUDY, "--out"],
    "demo": ["demo", "--out"],
    "compare": ["compare", STUDY, "--methods", "nlp,auto", "--out"],
    "sweep": ["sweep", STUDY, "--vary", "period_hours=1", "--workers", 1, "--out"],
    "evaluate": ["evaluate", "../plan", "--samples", 1, "--out"],
    "report": ["report", "../plan", "--out"],
    "convert": ["convert", STUDY.parent, "--out"],
    "new-plugin": ["new-plugin", "solver", "mine", "--out"],
    "init": ["init"],
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("writing")
    Study.read(CASES / "small_wind/budget0.toml").run().write(folder / "plan")
    return folder


@pytest.fixture(autouse=True)
def in_scratch(home, monkeypatch):
    scratch = tempfile.mkdtemp(dir=home)
    monkeypatch.chdir(scratch)
    monkeypatch.setattr(tempfile, "tempdir", scratch)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("out", ["file", "file/below", "loop/below", "x" * 300, "new/" + "x" * 300])
def test_a_bad_place_is_refused_before_anything_is_solved(command, out, monkeypatch):
    for module, name in ((runner, "run"), (running, "_executor"), (evaluate, "evaluate_some")):
        monkeypatch.setattr(module, name, lambda *_: pytest.fail("it began to solve"))
    monkeypatch.setattr("iegs_framework.report.contents.body_of", lambda _: "")
    Path("file").write_text("mine")
    Path("loop").symlink_to("loop")
    outcome = iegs(*COMMANDS[command], out)
    assert (outcome.exit_code, outcome.stdout, out in outcome.stderr) == (2, "", True)
    assert Path("file").read_text() == "mine"


def with_volumes(script):
    """Run a shell script whose mounts only it can see. It finds the command as $IEGS."""
    private = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    trial = [*private, "mount -t tmpfs none ."]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("needs a mount namespace")
    script = f"iegs() {{ '{sys.executable}' -m iegs_framework \"$@\"; }}\n{script}"
    return subprocess.run([*private, script], capture_output=True, text=True)


def test_a_mount_point_takes_a_case_and_a_result_even_in_a_read_only_folder():
    done = with_volumes(f"""
        mkdir root; mount -t tmpfs none root; mkdir root/case root/out; touch root/page.html
        mount -t tmpfs none root/case; mount -t tmpfs none root/out; mount -o remount,ro root
        mkdir root/case/lost+found root/out/lost+found
        iegs init root/case --case '{STUDY.parent}'
        cp -r ../plan/. root/out
        iegs run root/case/study.toml --out root/out
        cp -r root/out copy
        iegs run root/case/study.toml --out root/other || echo "refused with $?"
    """)
    assert done.stdout.endswith("root/out\nrefused with 2\n"), done.stderr
    assert "Read-only file system" in done.stderr
    result = Result.read("copy")
    assert (result.status, result.verify().ok) == ("optimal", True)
    assert (Path("copy/lost+found").exists(), Path("copy/scenarios").exists()) == (True, False)


def test_a_result_too_large_for_its_volume_is_kept_elsewhere():
    done = with_volumes(f"""
        mkdir out; mount -t tmpfs -o size=8k none out; export TMPDIR="$PWD"
        iegs run '{STUDY}' --quiet --out out || ls -A out > left
    """)
    assert ("No space left" in done.stderr, Path("left").read_text()) == (True, "")
    assert Result.read(refuge_in(done.stderr)).verify().ok


def refuge_in(errors):
    return re.search(r"the result is in (\S+) instead", errors)[1]


@pytest.mark.parametrize("command", ["run", "compare", "sweep", "evaluate"])
def test_a_result_whose_place_goes_bad_during_the_solve_is_kept_elsewhere(command, monkeypatch):
    module, name = {"sweep": (running, "_executor"), "evaluate": (evaluate, "evaluate_some")}.get(
        command, (runner, "run")
    )
    solve = getattr(module, name)

    def spoiling(*arguments, **keywords):
        blocked = Path("out/points" if command == "sweep" else "out")
        blocked.write_text("mine")
        return solve(*arguments, **keywords)

    monkeypatch.setattr(module, name, spoiling)
    outcome = iegs(*COMMANDS[command], "out")
    assert outcome.exit_code == 2
    if command == "evaluate":
        assert len(pd.read_csv(refuge_in(outcome.stderr))) == 1
    else:
        assert Result.read(refuge_in(outcome.stderr)).verify().ok
    if command == "compare":
        assert outcome.stderr.count("the result is in") == outcome.stdout.count("122,268.") == 2


def test_a_replacement_that_fails_halfway_leaves_the_old_result(monkeypatch):
    shutil.copytree("../plan", "out")
    before = {path: path.is_file() and path.read_bytes() for path in Path("out").rglob("*")}
    rename = Path.rename

    def failing(source, destination):
        if source.parts[-2:] == ("new", "summary.json"):
            raise OSError(errno.EIO, "Input/output error")
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", failing)
    assert "Input/output error" in faults_of(Study.read(STUDY).run().write, "out")[0]
    assert before == {path: path.is_file() and path.read_bytes() for path in Path("out").rglob("*")}


def test_what_a_killed_writer_left_does_not_block_the_folder():
    Path("out/.iegs-scratch-0123abcd/new").mkdir(parents=True)
    Path("out/.iegs-scratch-0123abcd/new/buses.csv").touch()
    Case.read(STUDY.parent).write("out")
    assert Case.read("out").table("buses").ids == Case.read(STUDY.parent).table("buses").ids
