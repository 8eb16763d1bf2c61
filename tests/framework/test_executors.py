import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Study
from iegs_framework.executors import Cluster, Executor, Processes

from support import CASES, faults_of

MESHED = CASES / "small_meshed" / "opgf.toml"


def troubled():
    """Local, so that it travels by value: workers cannot import this module."""

    def work(item):
        if item == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        return 1 / item

    return work


def outcomes_of(executor, items):
    found = dict(executor.as_completed(troubled(), items))
    return [type(v) if isinstance(v := found[k], Exception) else v for k in range(len(items))]


@pytest.fixture(scope="module")
def cluster():
    """A scheduler on loopback, and two worker processes that are restarted when they die."""
    distributed = pytest.importorskip("distributed", reason="needs the extra 'dask'")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as running:
        yield running


@pytest.mark.parametrize("make", [Executor, lambda: Processes(2)])
def test_an_error_costs_one_piece_and_map_keeps_the_order(make):
    with make() as executor:
        assert outcomes_of(executor, [1, 0, 4]) == [1, ZeroDivisionError, 0.25]
        assert executor.map(troubled(), [1, 2, 4, 8, 16]) == [1, 0.5, 0.25, 0.125, 0.0625]
        assert executor.map(troubled(), []) == []
        with pytest.raises(ZeroDivisionError):
            executor.map(troubled(), [1, 0])


def test_a_crashed_process_costs_one_piece():
    with Processes(2) as executor:
        found = outcomes_of(executor, [1, "crash", 2, "crash", 4, 8])
    assert found == [1, RuntimeError, 0.5, RuntimeError, 0.25, 0.125]


def test_a_piece_that_kills_every_cluster_worker_costs_itself_alone(cluster):
    with Cluster(cluster.scheduler_address) as executor:
        assert outcomes_of(executor, [1, "crash", 0, 4]) == [
            1,
            RuntimeError,
            ZeroDivisionError,
            0.25,
        ]


def test_a_sweep_survives_the_death_of_a_cluster_worker(cluster, tmp_path):
    victim = tmp_path / "victim"

    def die_once(stage):
        if stage.case.settings.period_hours == 0.5 and not victim.exists():
            victim.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)

    hours, study = [1, 2, 0.5, 0.25, 3], Study.read(MESHED)
    swept = study.replace(extend=die_once).sweep(
        {"period_hours": hours}, workers=cluster.scheduler_address
    )
    assert int(victim.read_text()) != os.getpid()
    serial = [study.replace(case=study.case.replace(period_hours=h)).run() for h in hours]
    assert list(swept.table["objective"]) == [result.objective for result in serial]


@pytest.mark.parametrize(
    ("file", "changes"),
    [
        ("small_dro/dro.toml", {}),
        ("small_wind/budget.toml", {"algorithm": "periodwise_ccg"}),
        ("small_outages/d0a1.toml", {"algorithm": "ccg"}),
    ],
)
@pytest.mark.parametrize("where", ["processes", "cluster"])
def test_two_stages_on_workers_equal_the_serial_answer(request, monkeypatch, file, changes, where):
    # So few that even this small set of attacks is shared out.
    monkeypatch.setattr(
        "iegs_plugins.algorithms.decompositions.worst_case.enumeration.NEIGHBOURS", 2
    )
    kind, sent = {"processes": Processes, "cluster": Cluster}[where], []

    def counting(self, function, items):
        sent.extend(items)
        return Executor.map(self, function, items)

    monkeypatch.setattr(kind, "map", counting)
    workers = 2 if kind is Processes else request.getfixturevalue("cluster").scheduler_address
    study = Study.read(CASES / file, changes)
    serial, parallel = study.run(), study.replace(workers=workers).run()
    assert sent
    assert (parallel.status, parallel.summary["worst_case"]) == (
        "optimal",
        serial.summary["worst_case"],
    )
    assert parallel.objective == pytest.approx(serial.objective, rel=1e-7)
    np.testing.assert_allclose(parallel["generators.p_mw"], serial["generators.p_mw"], atol=1e-4)


def test_a_scheduler_without_workers_or_a_dead_one_is_bad_input():
    distributed = pytest.importorskip("distributed", reason="needs the extra 'dask'")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local) as empty:
        address = empty.scheduler_address
        assert "has no workers" in faults_of(Cluster, address, patience_s=2)[0]
    assert "cannot reach" in faults_of(Cluster, address, patience_s=0.5)[0]


SCRIPT = """
import os, sys, time
from pathlib import Path
from iegs_framework import Study

def stall(stage):
    if stage.case.settings.period_hours == 2 and not Path("stalled").exists():
        Path("stalled").write_text(str(os.getpid()))
        time.sleep(600)

study = Study.read(sys.argv[1], extend=stall)
study.sweep({"period_hours": [1, 2]}, "out", workers=1, progress=print)
"""


def test_ctrl_c_stops_the_workers_and_a_second_run_resumes(tmp_path):
    """The script has no `__main__` guard, and needs none."""
    (tmp_path / "script.py").write_text(SCRIPT)
    command, stalled = [sys.executable, "-u", "script.py", MESHED], tmp_path / "stalled"
    pipes = {"cwd": tmp_path, "text": True, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, start_new_session=True, **pipes) as first:
        try:
            assert any("1/2" in line for line in first.stdout)
            while first.poll() is None and not (stalled.exists() and stalled.read_text()):
                time.sleep(0.05)
            os.killpg(first.pid, signal.SIGINT)  # As a terminal does.
            assert first.communicate(timeout=60)[1].count("KeyboardInterrupt") == 1
        finally:
            first.kill()
    with pytest.raises(ProcessLookupError):
        os.kill(int(stalled.read_text()), 0)
    assert list(pd.read_csv(tmp_path / "out/sweep.csv")["status"]) == ["optimal", "pending"]
    second = subprocess.run(command, check=True, **pipes)
    assert ("1 stored" in second.stdout, second.stderr) == (True, "")
    assert list(pd.read_csv(tmp_path / "out/sweep.csv")["status"]) == ["optimal", "optimal"]
