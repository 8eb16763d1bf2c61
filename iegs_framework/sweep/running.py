"""Solving the points that are not stored yet."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..executors import Cluster, Executor, Processes
from ..executors.remote import WorkersLostError
from ..fingerprint import fingerprint, software
from ..interruption import Interruption, interruptible
from ..result import Result
from ..study import Study
from .grid import Point, as_cell, describe, points_of
from .outcome import Sweep, is_unfinished
from .store import Store

Outcomes = dict[str, Result | Exception]


def run_sweep(
    study: Study,
    grid: Mapping[str, Iterable[Any]],
    out: str | Path | None,
    workers: int | str | None,
    progress: Callable[[str], None] | None,
) -> tuple[Sweep, Interruption]:
    """The sweep as far as it came, and whether it was cut short."""
    workers = _workers(study, workers)
    points = points_of(study, grid)
    names = [fingerprint(point.study) for point in points]
    distinct = dict(zip(names, points, strict=True))
    store, tell = None if out is None else Store(Path(out)), progress or (lambda _: None)
    outcomes: Outcomes = {}
    for name in distinct:
        if store and (stored := store.load(name, study.registry)):
            outcomes[name] = stored
    missing = [name for name in distinct if name not in outcomes or is_unfinished(outcomes[name])]
    done = len(distinct) - len(missing)
    tell(f"{len(distinct)} point(s), of which {done} stored")
    solve, studies = partial(_solve, software()), [distinct[name].study for name in missing]
    with _executor(workers) if missing else Executor() as executor, interruptible() as interruption:
        try:
            for place, outcome in executor.until_interrupted(solve, studies):
                name = missing[place]
                if not _is_progress(outcome, outcomes.get(name)):
                    continue
                if store and isinstance(outcome, Result):
                    store.save(name, outcome)
                outcomes[name], done = outcome, done + 1
                what = outcome.status if isinstance(outcome, Result) else f"failed: {outcome}"
                tell(f"{done}/{len(distinct)}  {describe(distinct[name].values)}  {what}")
        except WorkersLostError:
            if not interruption.requested:
                raise
        finally:
            # Whatever happened, the folder must not show the table of an earlier grid.
            sweep = _collected(points, names, outcomes, store)
            if store:
                store.summarise(sweep)
    return sweep, interruption


def _is_progress(outcome: Result | Exception, earlier: Result | Exception | None) -> bool:
    """An interrupted point counts if it has an answer, and no better one is stored."""
    if not (isinstance(outcome, Result) and is_unfinished(outcome)):
        return True
    if outcome.objective is None:
        return False
    return not isinstance(earlier, Result) or _rank(outcome) < _rank(earlier)


def _rank(result: Result) -> tuple[bool, bool, float | None]:
    return not result.physics.ok, result.summary.get("worst_case") == "searched", result.objective


def _workers(study: Study, workers: int | str | None) -> int | str:
    from loky import cpu_count

    if workers is not None:
        return study.replace(workers=workers).workers
    return int(cpu_count()) if study.workers == 1 else study.workers


def _executor(workers: int | str) -> Executor:
    # Even one worker is another process, so that a solver that crashes costs one point.
    return Cluster(workers) if isinstance(workers, str) else Processes(workers)


def _solve(expected: Mapping[str, str], study: Study) -> Result:
    """A worker with other versions would store its answer under a wrong fingerprint."""
    for package, version in software().items():
        if expected.get(package, version) != version:
            raise InputError(f"the worker has {package} {version}, not {expected[package]}")
    return study.run()


def _collected(
    points: list[Point], names: list[str], outcomes: Outcomes, store: Store | None
) -> Sweep:
    from .table import row_of, table_of  # Workers import this module, and need no pandas.

    rows, results = [], []
    for point, name in zip(points, names, strict=True):
        outcome = outcomes.get(name)
        results.append(outcome if isinstance(outcome, Result) else None)
        cells = {key: as_cell(value) for key, value in point.values.items()}
        folder = store.place(name) if store and results[-1] else None
        rows.append({**cells, **row_of(outcome), "folder": folder})
    keys = tuple(points[0].values)
    return Sweep(keys, table_of(keys, rows), tuple(results))
