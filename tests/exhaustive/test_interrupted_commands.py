"""Every command and every kind of worker, interrupted."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from iegs_framework import Result, Study
from iegs_framework.executors import Cluster, Processes
from iegs_framework.interruption import interruptible
from iegs_framework.solving import Clock

from signalling import (
    COMMAND,
    DOGGED,
    MESHED,
    SWEEP,
    WIND,
    assert_kept,
    ended,
    once,
    searching,
    under_way,
    wait_until,
)
from support import iegs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds processes in /proc")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dogged.py").write_text(DOGGED)


def test_run_keeps_its_answer_when_the_terminal_is_gone():
    with under_way(COMMAND, "run", MESHED, "--out", "out") as program:
        program.stdout.close()
        program.stderr.close()
        program.send_signal(signal.SIGHUP)
        program.wait(60)
    assert_kept("out")


def test_compare_keeps_its_rows_and_starts_no_other_method():
    arguments = ["compare", MESHED, "--methods", "nlp,auto,gfc", "--out", "out"]
    with under_way(COMMAND, *arguments) as program:
        status, out, _ = ended(program, signal.SIGTERM)
    assert (status, "gfc: not run" in out) == (0, True)
    assert sorted(path.name for path in Path("out").iterdir()) == ["auto", "nlp"]
    assert_kept("out/auto")


def test_after_sigterm_a_program_stores_its_answer_and_starts_no_other_run():
    code = f"""
import dogged; dogged.be_dogged()
from iegs_framework import Study
for name in ("first", "second"):
    Study.read({str(MESHED)!r}).run().write(name)
"""
    with under_way(code) as program:
        program.terminate()
        assert ended(program, signal.SIGTERM)[0] == 143  # Twice, as from `timeout`.
    assert_kept("first")
    assert not Path("second").exists()


def test_a_sweep_keeps_the_point_under_way_and_finishes_it_later():
    with under_way(SWEEP, MESHED) as program:
        status, _, errors = ended(program, signal.SIGTERM)
    assert (status, errors) == (143, "")
    table = pd.read_csv("out/sweep.csv")
    assert (table["error"][0].startswith("interrupted"), table["status"][1]) == (True, "pending")
    assert_kept(Path("out", table["folder"][0]))
    Path("hurry").touch()
    subprocess.run([sys.executable, "-c", SWEEP, MESHED], check=True, capture_output=True)
    table = pd.read_csv("out/sweep.csv")
    assert (list(table["status"]), table["error"].isna().all()) == (["optimal"] * 2, True)


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan") / "result"
    Study.read(WIND).run().write(folder)
    return folder


def test_evaluate_keeps_the_samples_that_were_solved_to_the_end(plan):
    code = """
import itertools, time
from pathlib import Path
from iegs_framework.cli import main
from iegs_framework.evaluation.samples import _Trial

solve, count = _Trial._solve, itertools.count(1)

def third_is_slow(self, point):
    if next(count) == 3:
        Path("solving-3").touch()
        while not self.context.clock.expired:
            time.sleep(0.02)
    return solve(self, point)

_Trial._solve = third_is_slow
main()
"""
    with under_way(code, "evaluate", plan, "--samples", 50, "--out", "some.csv") as program:
        status, out, _ = ended(program, signal.SIGINT)
    assert (status, "48 of 50 samples are left out: interrupted" in out) == (130, True)
    assert iegs("evaluate", plan, "--samples", 2, "--out", "two.csv").exit_code == 0
    some, two = (pd.read_csv(f"{name}.csv").drop(columns="probability") for name in ("some", "two"))
    pd.testing.assert_frame_equal(some, two)


def test_an_error_in_one_sample_costs_that_sample(plan, monkeypatch):
    from iegs_framework.evaluation.samples import _Trial

    solve, fates = _Trial._solve, iter([1, 0, 1])
    monkeypatch.setattr(_Trial, "_solve", lambda *given: 1 / next(fates) and solve(*given))
    with pytest.warns(RuntimeWarning, match="1 of 3 samples are left out: division by zero"):
        assert list(Result.read(plan).evaluate(samples=3).index) == ["1", "3"]


@contextmanager
def local_cluster(**settings):
    distributed = pytest.importorskip("distributed", reason="needs the extra 'dask'")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, **local, **settings
    ) as running:
        yield running


@pytest.fixture(scope="module")
def cluster():
    with local_cluster() as running:
        yield running


@pytest.fixture(params=["processes", "cluster"])
def executor(request):
    local = request.param == "processes"
    with (
        Processes(1)
        if local
        else Cluster(request.getfixturevalue("cluster").scheduler_address) as made
    ):
        yield made


def test_an_interruption_runs_out_the_clocks_on_workers(executor, tmp_path):
    search, clocks = searching(tmp_path), [Clock(100)] * 3
    with interruptible() as interruption:
        once(tmp_path / "begun", interruption.request)
        assert executor.map(search, clocks) == [True] * 3
        # What completes the answer afterwards has its own time.
        assert executor.map(search, [Clock(0.1)]) == [False]
    (tmp_path / "begun").unlink()
    with interruptible() as interruption:
        once(tmp_path / "begun", interruption.request)
        assert list(executor.until_interrupted(search, clocks)) == [(0, True)]


def test_a_cluster_worker_stops_when_its_client_is_killed_outright(cluster, tmp_path):
    code = f"""
import time
from pathlib import Path
from iegs_framework.executors import Cluster
from iegs_framework.solving import Clock

def search(clock, folder=Path.cwd()):
    (folder / "solving-1").touch()
    while not clock.expired:
        time.sleep(0.02)
    (folder / str(clock.interrupted)).touch()

Cluster({cluster.scheduler_address!r}).map(search, [Clock(100)])
"""
    with under_way(code) as program:
        program.kill()
    wait_until((tmp_path / "True").exists)


@pytest.mark.parametrize("lost", ["scheduler", "worker"])
def test_a_cluster_that_is_lost_ends_the_run_as_an_interruption_does(tmp_path, lost):
    pytest.importorskip("distributed", reason="needs the extra 'dask'")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common = [*local, "--scheduler-file", "scheduler.json"]
    own = {"scheduler": ["--port", "0"], "worker": ["--no-nanny", "--nthreads", "1"]}
    parts = {
        part: subprocess.Popen([sys.executable, "-m", f"distributed.cli.dask_{part}", *common, *o])
        for part, o in own.items()
    }
    try:
        file = Path("scheduler.json")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with Cluster(address) as executor, interruptible() as interruption:

            def lose():
                parts[lost].kill()
                if lost == "worker":  # New ones are awaited until the user gives up.
                    interruption.request()

            once(tmp_path / "begun", lose)
            assert executor.map(searching(tmp_path), [Clock(100)] * 2) == [True] * 2
            assert (interruption.requested, "Dask scheduler" in executor.notes[0]) == (True, True)
    finally:
        for part in parts.values():
            part.kill()
            part.wait()


def test_work_that_kills_every_worker_ends_two_stages_with_the_plan_so_far(monkeypatch):
    from iegs_plugins.algorithms.decompositions import extensive

    class OutOfMemory(extensive.Recourse):
        def solve(self, point, context):
            if not context.clock.expired:
                os.kill(os.getpid(), signal.SIGKILL)
            return super().solve(point, context)

    study = Study.read(WIND, {"algorithm": "extensive", "uncertainty.per_farm": 1})
    whole = study.run()
    monkeypatch.setattr(extensive, "Recourse", OutOfMemory)
    kept = study.replace(workers=2).run()
    assert ("interrupted" in kept.notes, kept.verify().ok) == (True, True)
    assert kept.objective == pytest.approx(whole.objective, rel=1e-3)
