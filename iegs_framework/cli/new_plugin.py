"""`iegs new-plugin`: a package that works, from the templates."""

from __future__ import annotations

import re
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from ..errors import InputError, suggestion
from ..files import require_vacant, whole_folder

TEMPLATES = Path(__file__).parent.parent / "templates"


def new_plugin(
    kind: Annotated[
        str,
        typer.Argument(
            help="component, problem, gas, power, uncertainty, algorithm, method, solver, format "
            "or checker."
        ),
    ],
    name: Annotated[str, typer.Argument(help="What a study will call it, in snake_case.")],
    out: Annotated[Path | None, typer.Option(help="A new folder. [default: iegs-NAME]")] = None,
) -> None:
    """Start a plugin: a package that installs, and passes the conformance kit."""
    _require_usable(kind, name)
    words = _words(kind, name)
    out = out or Path(words["distribution"])
    require_vacant(out)
    with whole_folder(out) as scratch:
        for file, template in _files(kind, words["package"]).items():
            (scratch / file).parent.mkdir(parents=True, exist_ok=True)
            text = Template(template.read_text(encoding="utf-8")).substitute(words)
            (scratch / file).write_text(text, encoding="utf-8")
    typer.echo(f"Wrote {out}. In that folder: pip install -e '.[test]' && pytest")


def _require_usable(kind: str, name: str) -> None:
    from ..registry import HOOK_OF_KIND, Registry

    if kind not in HOOK_OF_KIND:
        raise InputError(f"unknown kind '{kind}'{suggestion(kind, HOOK_OF_KIND)}")
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", name):
        raise InputError(f"the name must be in snake_case, such as my_{kind}, not '{name}'")
    if name in ("framework", "plugins"):
        raise InputError(f"iegs_{name} is a package of the framework itself; choose another name")
    if taken := Registry().entries(_host(kind)).get(name):
        raise InputError(f"the {_host(kind)} name '{name}' is taken by {taken.origin}")


def _host(kind: str) -> str:
    """A checker goes by the name of what it checks, so its template brings a gas model along."""
    return "gas" if kind == "checker" else kind


def _words(kind: str, name: str) -> dict[str, str]:
    from importlib.metadata import version

    from ..registry import HOOK_OF_KIND

    stem = name.title().replace("_", "")
    return {
        "name": name,
        "kind": _host(kind),
        "hook": HOOK_OF_KIND[_host(kind)],
        "package": f"iegs_{name}",
        "distribution": f"iegs-{name.replace('_', '-')}",
        "Plugin": stem + _host(kind).title(),
        "Checker": f"{stem}Checker",
        "version": version("iegs-framework"),
    }


def _files(kind: str, package: str) -> dict[str, Path]:
    checked = (TEMPLATES / kind / "checker.py.tmpl").exists()
    suffix = "_with_checker" if checked else ""
    return {
        "pyproject.toml": TEMPLATES / "pyproject.toml.tmpl",
        "README.md": TEMPLATES / "README.md.tmpl",
        f"src/{package}/__init__.py": TEMPLATES / f"hooks{suffix}.py.tmpl",
        f"src/{package}/plugin.py": TEMPLATES / kind / "plugin.py.tmpl",
        **({f"src/{package}/checker.py": TEMPLATES / kind / "checker.py.tmpl"} if checked else {}),
        "tests/test_conformance.py": TEMPLATES / f"test_conformance{suffix}.py.tmpl",
        "tests/test_behaviour.py": TEMPLATES / kind / "test_behaviour.py.tmpl",
    }
