"""The package works where there is no checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from iegs_framework.registry import HOOK_OF_KIND

from support import ROOT


def run(*command, cwd=None):
    done = subprocess.run([*map(str, command)], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def clean_environment(folder):
    """A new environment that borrows the dependencies, but not this project, from ours."""
    venv.create(folder)
    borrowed = folder / "borrowed"
    borrowed.mkdir()
    for entry in os.scandir(sysconfig.get_path("purelib")):
        if "iegs" not in entry.name:
            (borrowed / entry.name).symlink_to(entry.path)
    site = run(
        folder / "bin/python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))"
    )
    (folder / site.strip() / "borrowed.pth").write_text(str(borrowed))
    return folder / "bin"


def install(scripts, *sources):
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    run(scripts / "python", "-m", "pip", "install", *offline, *sources)


def copy_source(folder):
    for name in ("iegs_framework", "plugins"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def as_wheel(source):
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    run(sys.executable, "-m", "pip", "wheel", *offline, source, "-w", source.parent)
    return next(source.parent.glob("*.whl"))


def as_git_url(source):
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "Snapshot"]):
        run("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packaged", [as_wheel, as_git_url])
def test_demo(tmp_path, packaged):
    source = copy_source(tmp_path / "source")
    scripts = clean_environment(tmp_path / "env")
    install(scripts, packaged(source))
    shutil.rmtree(source)
    assert "optimal" in run(scripts / "iegs", "demo", cwd=tmp_path)
    home = run(
        scripts / "python", "-c", "import iegs_plugins as p; print(p.__file__)", cwd=tmp_path
    )
    assert home.startswith(str(tmp_path))


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """An environment with the wheel installed, to which tests add plugins."""
    folder = tmp_path_factory.mktemp("author")
    scripts = clean_environment(folder / "env")
    install(scripts, as_wheel(copy_source(folder / "source")))
    return scripts


def test_the_example_plugin(tmp_path, scripts):
    ignore = shutil.ignore_patterns("build", "*.egg-info")
    package = shutil.copytree(ROOT / "examples/iegs-leaks", tmp_path / "package", ignore=ignore)
    install(scripts, package)
    run(scripts / "python", "-m", "pytest", "-q", cwd=package)
    assert "from iegs-leaks 0.1.0" in run(scripts / "iegs", "plugins")
    holes = ["--set", "gas=leaks", "--set", "gas.holes_mm={n5 = 20}", "--set", "method=nlp"]
    run(scripts / "iegs", "demo", "--out", "result", *holes, cwd=tmp_path)
    assert "leaks " in run(scripts / "iegs", "verify", "result", cwd=tmp_path)
    run(scripts / "iegs", "report", "result", cwd=tmp_path)
    assert "<td>leaks</td><td>ok</td>" in (tmp_path / "result/report.html").read_text("utf-8")


def test_two_components_from_two_packages(tmp_path, scripts):
    ignore = shutil.ignore_patterns("build", "*.egg-info")
    for name in ("iegs-boilers", "iegs-shifting"):
        package = shutil.copytree(ROOT / "examples" / name, tmp_path / name, ignore=ignore)
        install(scripts, package)
        run(scripts / "python", "-m", "pytest", "-q", cwd=package)
    listed = run(scripts / "iegs", "plugins")
    assert "from iegs-boilers 0.1.0" in listed
    assert "from iegs-shifting 0.1.0" in listed


@pytest.mark.parametrize("kind", HOOK_OF_KIND)
def test_a_new_plugin_passes_its_own_tests(tmp_path, scripts, kind):
    run(scripts / "iegs", "new-plugin", kind, f"my_{kind}", cwd=tmp_path)
    package = tmp_path / f"iegs-my-{kind}"
    install(scripts, package)
    outcome = run(scripts / "python", "-m", "pytest", "-q", cwd=package)
    assert "skipped" not in outcome
