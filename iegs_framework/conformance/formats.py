"""Checks for formats, on the sample that each gives as its known answer."""

from __future__ import annotations

import codecs
import random
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from ..case import Case
from ..case.catalogue import Catalogue
from ..case.validate import validate
from ..errors import InputError
from ..reading import Conversion, Source
from ..study import Study
from .gas_models import line
from .subject import ConformanceError, Subject, expect, only_if, require

FOREIGN = (b"", b"Dear reader,\n", b"a,b\n1,2\n", b'{"a": [1]}', b"<a><b/></a>", bytes(range(256)))


def _sample(subject: Subject) -> dict[str, bytes]:
    files, _ = subject.plugin.known_answer()
    return {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}


def _read(subject: Subject, files: Mapping[str, bytes]) -> Case:
    sources, conversion = [Source(*file) for file in files.items()], Conversion()
    conversion._raw.catalogue = Catalogue.of(subject.registry)
    if not subject.plugin.recognises(sources):
        raise InputError("the files are not recognised")
    subject.plugin.read(sources, conversion)
    return Case(validate(conversion._finish(sources, accepted=False)))


def check_known_answer(subject: Subject) -> None:
    case, (_, cost) = _read(subject, _sample(subject)), subject.plugin.known_answer()
    keys = {"case": case, "gas": "steady", "limits": {"gap": 1e-5}}
    result = Study(keys, registry=subject.registry).run()
    require(result.physics.ok, f"the status is {result.status}")
    expect("the cost", result.objective, cost)


def check_leaves_other_files_alone(subject: Subject) -> None:
    for name in _sample(subject):
        for data in FOREIGN:
            claimed = subject.plugin.recognises([Source(name, data)])
            require(not claimed, f"it claims {data[:20]!r} when that is named {name}")


def check_no_other_format_claims_its_files(subject: Subject) -> None:
    sources = [Source(*file) for file in _sample(subject).items()]
    for name, entry in subject.registry.entries("format").items():
        other = entry.plugin
        if name != subject.plugin.name:
            require(not other.recognises(sources), f"{name} claims them too")  # type: ignore[attr-defined]


def check_converting_changes_nothing(subject: Subject) -> None:
    case = _read(subject, _sample(subject))
    require(case == _read(subject, _sample(subject)), "a second reading gives another case")
    with TemporaryDirectory() as folder:
        case.write(Path(folder, "case"))
        require(Case.read(Path(folder, "case")) == case, "the case folder holds another case")


def check_text_as_windows_saves_it(subject: Subject) -> None:
    files, _ = subject.plugin.known_answer()
    clean = _sample(subject)
    for mark, encoding in ((codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")):
        saved = {
            name: mark + text.replace("\n", "\r\n").encode(encoding)
            for name, text in files.items()
            if isinstance(text, str)
        }
        same = _read(subject, clean | saved) == _read(subject, clean)
        require(same, f"{encoding} with a byte-order mark gives another case")


def check_damage_gives_clear_errors(subject: Subject) -> None:
    files, chance = _sample(subject), random.Random(0)
    for name, data in files.items():
        for _ in range(60):
            start = chance.randrange(len(data))
            end = start + chance.choice((0, 1, 3, 20, len(data)))
            patch = chance.choice((b"", b"0", b"-", b"x", b"\n", b"1e999"))
            try:
                _read(subject, files | {name: data[:start] + patch + data[end:]})
            except InputError:
                pass
            except Exception as error:
                where = f"{patch!r} for bytes {start} to {end} of {name}"
                raise ConformanceError(f"{where} gives {error!r}, not an InputError") from error


@only_if(lambda plugin: bool(plugin.writes))
def check_reads_what_it_writes(subject: Subject) -> None:
    awkward = ["=1+1", "01", "NA", "Liège", "-x"]
    case = line(
        1 / 3,
        profiles={"day": [0.1, 1 / 7]},
        wells={id: {"node": "a", "max_kg_s": 9, "cost_per_kg": 0.2} for id in awkward},
    )
    written = {f"case{subject.plugin.writes}": subject.plugin.write(case)}
    require(_read(subject, written) == case, "the file holds another case")
