"""Every name, argument, flag, key, option and column of a release is still there."""

import hashlib
import subprocess
import sys
from importlib import metadata

from iegs_framework import Case, Registry, Study

from .compatibility import breaks
from .frozen import each_release, register, surface_of
from .surface import surface

DIGESTS = {"ae792b4": "01ccec4c5843cbde"}


@each_release
def test_nothing_is_broken(release):
    released = surface_of(release)
    current = surface(released["modules"], released["hooks"], release / "cases/blanks")
    found = breaks(released["entries"], current)
    assert not found, "\n".join(found)


@each_release
def test_every_hook_is_called(release, tmp_path, monkeypatch):
    hooks = surface_of(release)["hooks"]
    source = ["from iegs_framework.plugin import hookimpl", "called = []"]
    source += [f"@hookimpl\ndef {h}(): called.append({h!r}); return []" for h in hooks.values()]
    name = f"hooks_of_{release.name}"
    (tmp_path / f"{name}.py").write_text("\n".join(source))
    register(tmp_path, name, {name: name})
    monkeypatch.syspath_prepend(tmp_path)
    registry = Registry()
    for kind, hook in hooks.items():
        registry.entries(kind)
        assert hook in sys.modules[name].called
    assert registry.failures == []


@each_release
def test_every_study_key_is_taken(release):
    """The surface has their defaults, but `case` and `commitment` leave no trace in it."""
    case = Case.read(release / "cases/two_buses")
    committed = Study(case=case, problem="unit_commitment").run()
    study = Study(case=case, commitment=committed, limits={"gap": 0.5, "time_s": 9}, workers=2)
    assert list(study.case["commitment"]) == ["g"]
    assert (study.limits.gap, study.limits.time_s, study.workers) == (0.5, 9, 2)


def test_the_command_starts_both_ways():
    [script] = metadata.entry_points(group="console_scripts", name="iegs")
    assert callable(script.load())
    command = [sys.executable, "-m", "iegs_framework", "--version"]
    assert subprocess.check_output(command, text=True).startswith("iegs-framework ")


@each_release
def test_the_frozen_files_are_as_they_were(release):
    files = {path.relative_to(release).as_posix(): path for path in release.rglob("[!.]*.*")}
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode() + files[name].read_bytes())
    assert digest.hexdigest()[:16] == DIGESTS.get(release.name), "restore them; see README.md"
