"""From whatever a user names as a case to its raw tables, and back to a file."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import product
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, suggestion
from ..files import write_new_file
from .catalogue import Catalogue
from .folder import built_in_names, case_folder, read_folder
from .validate import RawCase

if TYPE_CHECKING:
    from ..reading import Source
    from ..reading.format import Format
    from ..registry import Registry
    from .case import Case

WHAT_A_CASE_IS = "a case folder, a built-in case, a file, or a list of files"


def read_source(
    source: Any,
    base: Path,
    registry: Registry,
    options: Mapping[str, Any],
) -> RawCase:
    """`source` may also be a table of `path` and options, as in a study file."""
    options = dict(options)
    if type(source) is dict:
        options = {**source, **options}
        # `--set case.option=value` moves a plain path to `name`, as it does for a plugin.
        source = options.pop("path", None) or options.pop("name", None)
    parts = list(source) if isinstance(source, list | tuple) else [source]
    if not parts or any(isinstance(part, int | float | list | None) for part in parts):
        raise InputError(f"the key 'case', or its 'path', must name {WHAT_A_CASE_IS}")
    accepted, name = options.pop("accept_losses", False), options.pop("format", None)
    accepted = [accepted] if isinstance(accepted, str) else accepted
    if not isinstance(accepted, bool | Collection):
        raise InputError("accept_losses must be true, false or a list of names")
    if len(parts) > 1 and not name and (halves := _halves(parts, base, registry)):
        from ..reading.joining import join

        # Each option goes to the format that has it, and the first refuses any that none has.
        later = {key: options.pop(key) for key in [*options] if key in halves[1][1]}
        first, second = (
            read_source(half, base, registry, {**own, "accept_losses": accepted})
            for (half, _), own in zip(halves, (options, later), strict=True)
        )
        return join(first, second)
    if folder := _folder_among(parts, base):
        if len(parts) > 1 or options or name:
            raise InputError(f"{folder} is a case folder, which takes no other files or options")
        return read_folder(folder, Catalogue.of(registry))

    from ..reading import Conversion
    from ..reading.format import Format

    sources = [found for part in parts for found in _open(part, base)]
    choice = {**options, "name": name or _recognise(sources, parts, registry)}
    reader = registry.create(Format, choice)  # type: ignore[type-abstract]
    if name and not reader.recognises(sources):
        raise InputError(f"{_names(parts)}: not in the format {name} ({reader.description})")
    conversion = Conversion()
    conversion._raw.catalogue = Catalogue.of(registry)
    reader.read(sources, conversion)
    return conversion._finish(sources, accepted)


def write_file(case: Case, path: Path, registry: Registry | None) -> bool:
    """Write the case in the format that the path's suffix stands for, if there is one."""
    from ..reading.format import Format
    from ..registry import Registry

    registry = registry or Registry()
    for name, plugin in _formats(registry).items():
        if plugin.writes == path.suffix.lower():
            write_new_file(path, registry.create(Format, name).write(case))  # type: ignore[type-abstract]
            return True
    return False


def format_of(live: Any, registry: Registry) -> Format:
    """The one that reads this object of another library."""
    from ..reading import Source
    from ..reading.format import Format

    for name, plugin in _formats(registry).items():
        if plugin.recognises([Source(type(live).__name__, live=live)]):
            return registry.create(Format, name)  # type: ignore[type-abstract]
    raise InputError(f"needs the live network that was read, and not a {type(live).__name__}")


def _folder_among(parts: list[Any], base: Path) -> Path | None:
    folders = (case_folder(part, base) for part in parts if isinstance(part, str | PathLike))
    return next(filter(None, folders), None)


def _halves(
    parts: list[Any], base: Path, registry: Registry
) -> list[tuple[list[Any], Collection[str]]] | None:
    """If the parts are two networks: those of each, with the options of its format."""
    formats = _formats(registry).values()
    opened = [None if _folder_among([part], base) else _open(part, base) for part in parts]

    def readers(span: slice) -> list[type[Format] | None]:
        """None stands for a case folder."""
        if None in opened[span]:
            return [None] if len(opened[span]) == 1 else []
        sources = [source for part in opened[span] for source in part or ()]
        return [plugin for plugin in formats if sources and plugin.recognises(sources)]

    # A format that reads a folder passes over strange files, so it would take the other's too.
    if readers(slice(None)) and not any(len(part or ()) > 1 for part in opened):
        return None
    for cut in range(1, len(parts)):
        for pair in product(readers(slice(cut)), readers(slice(cut, None))):
            if pair[0] is not pair[1] or pair[0] is None:
                first, second = (plugin.model_fields if plugin else () for plugin in pair)
                return [(parts[:cut], first), (parts[cut:], second)]
    return None


def _open(part: Any, base: Path) -> list[Source]:
    from ..reading import Source

    if not isinstance(part, str | PathLike):
        return [Source(type(part).__name__, live=part)]
    path = base / Path(part).expanduser()
    if path.is_dir():
        files = [file for file in sorted(path.iterdir()) if file.is_file()]
        return [Source.at(file) for file in files if not file.name.startswith((".", "~"))]
    if not path.exists():
        hint = suggestion(str(part), built_in_names())
        raise InputError(f"no case folder at {path}, and no built-in case of that name{hint}")
    return [Source.at(path)]


def _formats(registry: Registry) -> dict[str, type[Format]]:
    from ..reading.format import Format

    return {name: registry.find(Format, name) for name in registry.entries(Format.kind)}  # type: ignore[type-abstract]


def _recognise(sources: list[Source], parts: list[Any], registry: Registry) -> str:
    formats = _formats(registry)
    willing = [name for name, plugin in formats.items() if sources and plugin.recognises(sources)]
    if len(willing) > 1:
        raise InputError(f"{_names(parts)}: could be {' or '.join(willing)}; choose a format")
    if not willing:
        # In a folder, the missing case.toml is the likelier cause.
        for source in sources if len(sources) == len(parts) else ():
            if source.live is None and not source.members and not source.text.strip():
                raise source.error("is empty")
        together = " together" if len(parts) > 1 else ""
        failed = "".join(f" ({failure})" for failure in registry.failures)
        raise InputError(
            f"{_names(parts)}: not a case folder, as it has no case.toml, and not{together} in "
            f"any of the formats {', '.join(formats)}{failed}"
        )
    return willing[0]


def _names(parts: list[Any]) -> str:
    return ", ".join(str(p) if isinstance(p, str | PathLike) else type(p).__name__ for p in parts)
