"""Reading text as people save it, and writing files and folders whole or not at all."""

from __future__ import annotations

import codecs
import errno
import os
import re
import shutil
import tempfile
import tomllib
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from .errors import Fault, InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SLIPS = {
    "“”„‘’": "use straight quotes",
    "\u00a0\u202f": "the line holds a no-break space",
    "\\": "write a path with / or in 'single quotes'",
}
_SCRATCH = ".iegs-scratch-"
# The finished windows of a rolling horizon, inside the folder of its result.
WINDOWS = ".iegs-windows"
# The files by which a folder is known as a result or a case.
_SEALS = ("summary.json", "case.toml")

# Sizes far above real use, beyond which input is refused before it can exhaust the machine.
FILE_BYTES = 200_000_000
UNPACKED_BYTES = 500_000_000
ARCHIVE_MEMBERS = 50_000
NESTING = 50  # the deepest that JSON or XML may be nested
CELLS = 50_000_000  # the most periods × elements of a case, or rows × columns of one table


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size <= FILE_BYTES:
            with path.open("rb") as file:
                # A pipe or a device has no size to go by, so there the read itself is bounded.
                data = file.read(-1 if path.is_file() else FILE_BYTES + 1)
            if len(data) <= FILE_BYTES:
                return data
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}", str(path))) from None
    limit = FILE_BYTES / 1e6
    raise InputError(Fault(f"is larger than the limit of {limit:g} MB", path.name))


def read_text(path: Path, notes: list[Fault] | None = None) -> str:
    return decode(read_bytes(path), path.name, notes)


def decode(data: bytes, file: str, notes: list[Fault] | None = None) -> str:
    """A file's text, with Unix line ends. A guessed code page is added to `notes`."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    not_text = InputError(Fault("is not text that can be read; save it as UTF-8", file))
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise not_text from None
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            raise not_text from None
        if notes is not None:
            notes.append(Fault("is not UTF-8, and was read as Windows-1252", file))
    if "\0" in text:
        raise not_text
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            Fault(f"is not valid TOML: {error}{_hint(text, error)}", path.name)
        ) from None
    except RecursionError:
        raise InputError(Fault("is nested too deeply to be read", path.name)) from None


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """What is hard to see on the line at fault."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    return next((f"; {hint}" for signs, hint in _SLIPS.items() if set(signs) & set(line)), "")


def write_new_file(path: Path, data: bytes) -> None:
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
        try:
            path.write_bytes(data)
        except BaseException:
            path.unlink()
            raise


def replace_file(path: Path, text: str | bytes) -> None:
    """Whole or not at all, unless the file is itself a mount point."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with _scratch_in(path.parent) as scratch:
            draft = scratch / "draft"
            draft.write_bytes(text if isinstance(text, bytes) else text.encode())
            with suppress(OSError):  # There may be no file yet, or no permissions on this volume.
                shutil.copymode(path, draft)
            try:
                draft.replace(path)
            except OSError as error:
                if error.errno != errno.EBUSY:
                    raise
                shutil.copyfile(draft, path)


def write_or_rescue(write: Callable[[Path], None], path: Path) -> None:
    """What cannot be written to `path` goes to a temporary folder, which the error names."""
    try:
        write(path)
    except InputError as error:
        try:
            refuge = Path(tempfile.mkdtemp(prefix="iegs-result-"), path.name)
            write(refuge)
        except (InputError, OSError) as second:
            raise InputError(*error.faults, f"nor can it be kept elsewhere: {second}") from None
        raise InputError(*error.faults, f"the result is in {refuge} instead") from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Within the block, a refusal by the file system is bad input."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def real_path(path: Path) -> Path:
    """Without links. Unlike `Path.resolve`, it leaves a loop of them for the first use to find."""
    return Path(os.path.realpath(path))


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or filled. It tries, as permissions tell only part."""
    target = real_path(folder)
    with writing(folder):
        nearest = next(path for path in (target, *target.parents) if os.path.lexists(path))
        with _scratch_in(nearest) as scratch:
            (scratch / target.relative_to(nearest)).mkdir(parents=True, exist_ok=True)


def require_vacant(folder: Path) -> None:
    """Refuse a path that holds anything, or that cannot be written."""
    with writing(folder):
        if folder.exists() and (not folder.is_dir() or contents(folder)):
            raise InputError(f"{folder} already holds files; choose a new or empty folder")
    require_writable(folder)


def contents(folder: Path) -> list[Path]:
    """What it holds, but for what every new volume does and what an unfinished run left."""
    return [
        path
        for path in folder.iterdir()
        if path.name not in ("lost+found", WINDOWS) and not path.name.startswith(_SCRATCH)
    ]


@contextmanager
def whole_folder(folder: Path) -> Iterator[Path]:
    """A scratch folder whose contents become those of `folder` once the block has filled it.

    A folder that exists is never moved: it may be a mount point, or the user's working directory.
    """
    target = real_path(folder)
    with writing(folder):
        target.parent.mkdir(parents=True, exist_ok=True)
        with _scratch_in(target if target.exists() else target.parent) as scratch:
            new, old = scratch / "new", scratch / "old"
            new.mkdir()
            yield new
            if target.exists():
                old.mkdir()
                _rename_all([*reversed(_moves(target, old)), *_moves(new, target)])
            else:
                new.rename(target)


def _moves(source: Path, destination: Path) -> list[tuple[Path, Path]]:
    """The seal comes last, so that a folder that is half filled passes for nothing."""
    paths = sorted(contents(source), key=lambda path: path.name in _SEALS)
    return [(path, destination / path.name) for path in paths]


def _rename_all(moves: list[tuple[Path, Path]]) -> None:
    """All or none."""
    with ExitStack() as undo:
        for source, destination in moves:
            source.rename(destination)
            undo.callback(destination.rename, source)
        undo.pop_all()


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    scratch = folder / f"{_SCRATCH}{uuid.uuid4().hex[:8]}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
