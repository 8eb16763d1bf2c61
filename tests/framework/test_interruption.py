"""Whatever ends a run keeps what was reached, and leaves no process behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from iegs_framework.executors import Processes, remote
from iegs_framework.interruption import interruptible
from iegs_framework.solving import Clock

from signalling import (
    COMMAND,
    DOGGED,
    MESHED,
    assert_kept,
    ended,
    living_in,
    once,
    under_way,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds processes in /proc")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dogged.py").write_text(DOGGED)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_run_keeps_its_answer(number):
    with under_way(COMMAND, "run", MESHED, "--out", "out", "--quiet") as program:
        status, out, errors = ended(program, number)
    assert (status, errors, "interrupted" in out) == (0, "", True)
    assert_kept("out")


STUCK = """
import os
from pathlib import Path
from iegs_framework.executors import Processes

def stuck(_):
    Path(f"solving-{os.getpid()}").touch()
    sum(range(10**15))  # Like a solver, this never lets go of the interpreter's lock.

with Processes(2) as executor:
    executor.map(stuck, [1, 2])
"""


def test_workers_end_when_their_parent_is_killed_outright():
    with under_way(STUCK, sign=lambda _: len(list(Path().glob("solving-*"))) == 2) as program:
        assert len(living_in(program.pid)) >= 3
        program.kill()


def test_ctrl_c_does_not_reach_a_worker_that_is_still_starting():
    code = """
import os, signal
from iegs_framework.executors import Processes
from iegs_framework.interruption import interruptible

class Starting(Processes):
    def _submit(self, piece):
        future = super()._submit(piece)
        os.killpg(0, signal.SIGINT)
        return future

with Starting(1) as executor, interruptible():
    print(executor.map(abs, [-1]), executor.notes)
"""
    command = ["env", "--default-signal=INT", sys.executable, "-c", code]
    done = subprocess.run(command, start_new_session=True, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[1] ()\n", "")


def test_a_second_ctrl_c_aborts_and_a_programs_own_handler_stays():
    heard = []
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    before = signal.signal(signal.SIGTERM, lambda *_: heard.append("own"))
    try:
        clock = Clock()
        with interruptible(), clock.catching_ctrl_c():
            signal.raise_signal(signal.SIGTERM)
            assert (heard, clock.expired) == (["own"], False)
            signal.raise_signal(signal.SIGINT)
            assert clock.within(60).expired
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGTERM, before)
        signal.signal(signal.SIGINT, usual)


def test_a_worker_that_does_not_answer_is_given_up(tmp_path, monkeypatch):
    def deaf(_):
        (tmp_path / "draft").write_text(str(os.getpid()))
        (tmp_path / "draft").rename(tmp_path / "pid")
        time.sleep(600)

    monkeypatch.setattr(remote, "GRACE_S", 0.2)
    with Processes(1) as executor, interruptible() as interruption:
        once(tmp_path / "pid", interruption.request)
        assert list(executor.until_interrupted(deaf, [1, 2])) == []
    assert not Path("/proc", (tmp_path / "pid").read_text()).exists()


def test_the_work_of_a_dead_worker_is_done_by_another(tmp_path):
    def die_once(item):
        if item == 2 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return -item

    with Processes(1) as executor, interruptible() as interruption:
        assert executor.map(die_once, [1, 2, 3]) == [-1, -2, -3]
    assert (interruption.requested, "a worker died" in executor.notes[0]) == (False, True)
