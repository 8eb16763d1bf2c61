"""One input of a reader, and the guarded ways to open it."""

from __future__ import annotations

import io
import json
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from .. import files
from ..case.cells import CellError, NumberReader, is_blank
from ..case.sheet import parse_sheet, plain_name
from ..errors import Fault, InputError
from ..files import decode, read_bytes

_JSON_STRING = re.compile(r'"[^"\\]*+(?:\\.?[^"\\]*+)*+"?', re.S)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class Source:
    """A file, a member of an archive, or a `live` object of another library.

    Whatever goes wrong in opening it is an `InputError`, and nothing in it is ever run.
    """

    def __init__(self, name: str, content: bytes | Callable[[], bytes] = b"", live: Any = None):
        self.name = name  # what messages call it: a file's name, or a member's path in its archive
        self.live = live  # the other library's object, or None for a file
        self._content = content
        self._notes: list[Fault] = []

    @classmethod
    def at(cls, path: Path) -> Source:
        """The file at a path, which is read at once, and refused if it is too large."""
        return cls(path.name, read_bytes(path))

    @cached_property
    def data(self) -> bytes:
        """Its bytes. A member of an archive is unpacked when they are first asked for."""
        return self._content if isinstance(self._content, bytes) else self._content()

    @cached_property
    def text(self) -> str:
        """Decoded as its byte-order mark says, and with Unix line ends."""
        return decode(self.data, self.name, self._notes)

    def mentions(self, pattern: str) -> bool:
        """Whether it is text in which the regular expression occurs; ^ is the start of a line."""
        try:
            return re.search(pattern, self.text, re.M) is not None
        except InputError:
            return False

    def error(self, message: str, line: int | None = None) -> InputError:
        """An error to raise, which names this source and perhaps a line of it."""
        return InputError(Fault(message, self.name, line))

    def json(self) -> Any:
        """Its text parsed as JSON. Nesting deeper than `NESTING` is refused."""
        structure = np.frombuffer(_JSON_STRING.sub("", self.text).encode(), np.uint8)
        opens, closes = np.isin(structure, list(b"[{")), np.isin(structure, list(b"]}"))
        if np.where(opens[opens | closes], 1, -1).cumsum().max(initial=0) > files.NESTING:
            raise self._too_deep()
        try:
            return json.loads(self.text)
        except ValueError as error:
            raise self.error(f"is not valid JSON: {error}") from None

    def xml(self) -> Element:
        """The root, with no prefixes in its tags. A DTD, and so any entity, is refused."""
        builder, depth = TreeBuilder(), 0

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal depth
            if (depth := depth + 1) > files.NESTING:
                raise self._too_deep()
            builder.start(tag.rpartition(":")[2], attributes)

        def end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            builder.end(tag.rpartition(":")[2])

        def refuse_dtd(*_: object) -> None:
            raise self.error("has a DOCTYPE, and XML entities are not expanded; remove it")

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse_dtd
        try:
            parser.Parse(self.text.lstrip(), True)
        except expat.ExpatError as error:
            raise self.error(f"is not valid XML: {error}") from None
        return builder.close()

    def records(self, key: str, numbers: str) -> list[tuple[int | None, dict[str, Any]]]:
        """A CSV table whose header names `key`, as row numbers and cells that are not blank.

        Columns whose lower-case names match the regular expression `numbers` hold floats.
        """
        sheet = parse_sheet(self.text, key, self.name)
        names = [plain_name(name) for name in sheet.header]
        numeric = [i for i, name in enumerate(names) if re.fullmatch(numbers, name)]
        read, records = NumberReader(sheet, numeric), []
        for row, cells in sheet.rows:
            if not all(map(is_blank, cells[len(names) :])):
                raise self.error(f"has {len(cells)} cells, but the header has {len(names)}", row)
            record = {}
            for i, (name, cell) in enumerate(zip(names, cells, strict=False)):
                try:
                    if not is_blank(cell):
                        record[name] = read(cell) if i in numeric else cell
                except CellError as error:
                    raise InputError(Fault(str(error), self.name, row, name)) from None
            records.append((row, record))
        return records

    @cached_property
    def members(self) -> list[Source]:
        """The files in a zip archive, each unpacked when it is used. Empty for anything else."""
        if not self.data.startswith(b"PK\x03\x04"):
            return []
        try:
            archive = zipfile.ZipFile(io.BytesIO(self.data))
        except _ZIP_ERRORS as error:
            raise self.error(f"is a damaged zip archive: {error}") from None
        entries = archive.infolist()
        if len(entries) > files.ARCHIVE_MEMBERS:
            raise self.error(f"holds more than the limit of {files.ARCHIVE_MEMBERS:,} files")
        if sum(entry.file_size for entry in entries) > files.UNPACKED_BYTES:
            limit = files.UNPACKED_BYTES / 1e6
            raise self.error(f"unpacks to more than the limit of {limit:g} MB")
        # Only these methods stop at the size that the archive declares.
        if any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries):
            raise self.error("is not packed with deflate; unpack it first")
        return [
            Source(entry.filename, partial(self._unpack, archive, entry))
            for entry in entries
            if not entry.filename.endswith("/")
            and not PurePosixPath(entry.filename).name.startswith("._")
        ]

    def _unpack(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
        try:
            with archive.open(entry) as file:
                return file.read(entry.file_size + 1)
        except _ZIP_ERRORS as error:
            raise self.error(f"{entry.filename} cannot be unpacked: {error}") from None

    def _too_deep(self) -> InputError:
        return self.error(f"is nested more than the limit of {files.NESTING} levels deep")
