"""A name for everything on which a study's answer depends."""

from __future__ import annotations

import hashlib
import inspect
import json
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cloudpickle

from .case.folder import sheets_of
from .errors import InputError
from .files import read_bytes

if TYPE_CHECKING:
    from .study import Study


def fingerprint(study: Study) -> str:
    digest = hashlib.sha256()
    for part in _inputs(study):
        data = part if isinstance(part, bytes) else json.dumps(part, sort_keys=True).encode()
        digest.update(hashlib.sha256(data).digest())
    return digest.hexdigest()[:16]


@cache
def software() -> dict[str, str]:
    """The version of this package, and of every other that offers plugins."""
    packages = filter(None, (point.dist for point in metadata.entry_points(group="iegs")))
    return {package.name: package.version for package in packages}


def _inputs(study: Study) -> Iterator[Any]:
    yield software()
    yield study.as_dict()
    contents = study.case._contents
    yield contents.settings.model_dump()
    for name, sheet in sorted(sheets_of(contents).items()):
        yield [name, sheet.header, [cells for _, cells in sheet.rows]]
    chosen = (study.problem, study.gas, study.power, study.method)
    for plugin in filter(None, (*chosen, study.uncertainty, study.algorithm, study.solver)):
        yield from _files(plugin.model_dump())
        yield from _code(type(plugin))
    for code in (*study.case._components, *study.extend):
        yield from _code(code)


def _files(option: Any) -> Iterator[bytes]:
    """The content of each file that an option names, at any depth."""
    if isinstance(option, Path):
        yield from map(read_bytes, _under(option) if option.is_dir() else [option])
    elif isinstance(option, Mapping | list | tuple):
        for part in option.values() if isinstance(option, Mapping) else option:
            yield from _files(part)


def _under(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def _code(thing: Any) -> Iterator[bytes]:
    """What is pickled by value holds its own code; of the rest, its module's file does."""
    try:
        yield cloudpickle.dumps(thing)
    except Exception as error:
        raise InputError(
            f"{thing!r} cannot be sent to a worker, or recognised in a later run: {error}"
        ) from None
    module = inspect.getmodule(getattr(thing, "func", thing))
    file = getattr(module, "__file__", None)
    if file and module is not sys.modules["__main__"]:
        yield read_bytes(Path(file))
