"""Runs us and our peers as whole processes, one after the other, and prints a row for each."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from fnmatch import fnmatch
from pathlib import Path

from entries import ENTRIES, Bench

HEADER = ("entry", "seconds", "MB", "status", "cost", "bound", "physics error")


def measure(command, scratch):
    """Wall time, peak memory and what the command found."""
    with (scratch / "printed").open("w+") as printed:
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=printed, stderr=subprocess.STDOUT
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        printed.seek(0)
        last = ["", *printed.read().splitlines()][-1]
    if (summary := scratch / "out/summary.json").exists():
        found = json.loads(summary.read_text())
        laws = found["physics"]["laws"].values()
        found["physics_error"] = max(
            (law["residual"] for law in laws if law["decisive"]), default=None
        )
        found["status"] += f", {found['worst_case']}" if found.get("worst_case") else ""
        if any("time limit" in note for note in found["notes"]):
            found["status"] += f", time limit after {found['seconds']:.1f} s"
    else:
        found = (
            json.loads(last)
            if last.startswith("{")
            else {"status": f"failed: {last}" if status else "ok"}
        )
    return seconds, usage.ru_maxrss / 1024, found


def row(name, seconds, megabytes, found):
    def shown(key, form):
        return "" if found.get(key) is None else format(found[key], form)

    figures = (
        shown("objective", ",.1f"),
        shown("lower_bound", ",.1f"),
        shown("physics_error", ".0e"),
    )
    return name, f"{seconds:.1f}", f"{megabytes:.0f}", found["status"], *figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", type=Path, help="a folder with the reference cases/ and data/")
    parser.add_argument(
        "patterns", nargs="*", default=["*"], help="entries to run, such as 'opgf/*'"
    )
    parser.add_argument("--repeat", type=int, default=1, help="report the median of so many runs")
    arguments = parser.parse_args()
    print("| " + " | ".join(HEADER) + " |\n" + "|---" * len(HEADER) + "|")
    for name, prepare in ENTRIES.items():
        if any(fnmatch(name, pattern) for pattern in arguments.patterns):
            runs = []
            for _ in range(arguments.repeat):
                with tempfile.TemporaryDirectory() as scratch:
                    command = prepare(Bench(arguments.inputs.resolve(), Path(scratch)))
                    runs.append(measure(command, Path(scratch)))
            median = sorted(runs, key=lambda run: run[0])[len(runs) // 2]
            print("| " + " | ".join(row(name, *median)) + " |", flush=True)


if __name__ == "__main__":
    main()
