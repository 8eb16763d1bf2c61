"""Programs in sessions of their own, to be signalled once they say that they are under way."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from iegs_framework import Result

from support import CASES

MESHED, WIND = CASES / "small_meshed/opgf.toml", CASES / "small_wind/budget.toml"
MESHED_COST = 122_268.67
# `auto`, which after its first answer searches on until its clock runs out.
DOGGED = """
import os, time
from pathlib import Path
from iegs_plugins.algorithms.methods.auto import Auto

solve = Auto.solve

def dogged(self, program, context):
    solution = solve(self, program, context)
    Path(f"solving-{os.getpid()}").touch()
    while not context.clock.expired and not Path("hurry").exists():
        time.sleep(0.02)
    return solution

def be_dogged(_=None):
    Auto.solve = dogged
"""
COMMAND = "import dogged; dogged.be_dogged(); from iegs_framework.cli import main; main()"
SWEEP = """
import sys, dogged
from iegs_framework import Study
study = Study.read(sys.argv[1], extend=dogged.be_dogged)
study.sweep({"period_hours": [1, 2]}, "out", workers=1, progress=print)
"""


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def living_in(session):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, _, own = stat.read_text().rpartition(")")[2].split()[:4]
            found += [int(stat.parent.name)] * (int(own) == session and state != "Z")
    return found


@contextmanager
def under_way(code, *arguments, sign=lambda _: any(Path().glob("solving-*"))):
    """The program, once `sign` shows. After the block, none of its processes may be left."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    # As on a terminal, even if the tests themselves run in the background or under nohup.
    usual = ["env", "--default-signal=INT,TERM,HUP"]
    pipes = {"text": True, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(usual + command, start_new_session=True, **pipes) as program:
        try:
            wait_until(lambda: sign(program) or program.poll() is not None)
            assert program.poll() is None, program.stderr.read()
            yield program
            wait_until(lambda: not living_in(program.pid), 60)
        finally:
            for pid in living_in(program.pid):
                os.kill(pid, signal.SIGKILL)


def ended(program, number):
    """Signalled with its group, as by a terminal or a job scheduler."""
    os.killpg(program.pid, number)
    out, errors = program.communicate(timeout=60)
    return program.returncode, out, errors


def assert_kept(folder):
    result = Result.read(folder)
    assert "interrupted" in result.notes
    assert result.objective == pytest.approx(MESHED_COST, rel=1e-3)
    assert result.verify().ok


def searching(folder):
    """Local, so that it travels by value: workers cannot import this module."""

    def search(clock):
        (folder / "begun").touch()
        while not clock.expired:
            time.sleep(0.02)
        (folder / "ended").write_text(str(clock.interrupted))
        return clock.interrupted

    return search


def once(path, action):
    def watch():
        wait_until(path.exists)
        action()

    threading.Thread(target=watch, daemon=True).start()
