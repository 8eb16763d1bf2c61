"""Reading text as people save it, and writing files and folders whole or not at all."""

from __future__ import annotations

import codecs
import shutil
import tomllib
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import ceilings
from .errors import Fault, InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size <= ceilings.FILE_BYTES:
            with path.open("rb") as file:
                # A pipe or a device has no size to go by, so there the read itself is bounded.
                data = file.read(-1 if path.is_file() else ceilings.FILE_BYTES + 1)
            if len(data) <= ceilings.FILE_BYTES:
                return data
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}", str(path))) from None
    limit = ceilings.FILE_BYTES / 1e6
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
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(Fault(f"is not valid TOML: {error}", path.name)) from None
    except RecursionError:
        raise InputError(Fault("is nested too deeply to be read", path.name)) from None


def write_new_file(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def replace_file(path: Path, text: str) -> None:
    """Whole or not at all."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            scratch.write_text(text, encoding="utf-8", newline="")
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def require_vacant(folder: Path) -> None:
    """Refuse a path that holds anything."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already holds files; choose a new or empty folder")


@contextmanager
def whole_folder(folder: Path) -> Iterator[Path]:
    """A scratch folder that takes the place of `folder` once the block has filled it."""
    target = folder.resolve()
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    previous = scratch.with_suffix(".previous")
    try:
        scratch.mkdir(parents=True)
        yield scratch
        if target == Path.cwd() and not any(target.iterdir()):
            # Replacing it would leave the user's shell in a folder that no longer exists.
            for path in scratch.iterdir():
                path.rename(target / path.name)
            return
        if target.exists():
            target.rename(previous)
        scratch.rename(target)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from error
    finally:
        if previous.exists() and not target.exists():
            previous.rename(target)
        shutil.rmtree(scratch, ignore_errors=True)
        shutil.rmtree(previous, ignore_errors=True)
