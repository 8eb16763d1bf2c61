"""The plugins and the manual of a release run unchanged."""

import os
import subprocess
import sys

import pytest

from .frozen import each_release, follow, install


@each_release
def test_the_plugins_pass_their_own_tests(release, tmp_path):
    """All in one process, which finds them by their entry points."""
    packages = sorted((release / "plugins").iterdir())
    for package in packages:
        install(package, tmp_path)
    command = [sys.executable, "-m", "pytest", "-q", "--import-mode=importlib"]
    done = subprocess.run(
        [*command, *(package.name for package in packages)],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "skipped" not in done.stdout


@each_release
@pytest.mark.parametrize("page", ["python", "plugins"])
def test_the_manual_runs(release, page, tmp_path, monkeypatch):
    """`tests/exhaustive/test_released_manual.py` runs every page."""
    follow(release / f"manual/{page}.txt", tmp_path, monkeypatch)
