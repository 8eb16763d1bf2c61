"""Whatever is done to a file, reading it gives a case or an `InputError`."""

import re
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iegs_framework import Case, InputError, Registry
from iegs_framework.plugin import Format

from support import CASES

REGISTRY = Registry()
CONVERSION = """define_constants; k = mpc.bus(1, BASE_KV)^2 / mpc.baseMVA;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (k * sqrt(4));
"""
TOKEN = re.compile(rb"[\w.]+|[^\w.]")
PATCHES = [
    *b"0 -1 1e999 1e19 1e-300 NaN Inf null true x".split(),
    *b"[] {} [[1]] [ ] ( ) ; , : = % ' \" < > \\ ...".split(),
    *(b"", b"\n", b"\0", b"\xff", b"'text'", b'"text"', b"9" * 400),
]


def sample(name):
    if name == "folder":
        return {path.name: path.read_bytes() for path in (CASES / "small_meshed").iterdir()}
    if reason := REGISTRY.find(Format, name).unavailable():
        pytest.skip(f"{name} {reason}")
    files, _ = REGISTRY.create(Format, name).known_answer()
    if name == "matpower":
        files = {file: text + CONVERSION for file, text in files.items()}
    return {file: data.encode() if isinstance(data, str) else data for file, data in files.items()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["folder", *REGISTRY.entries("format")])
def test_only_our_own_errors(name):
    files = sample(name)

    @settings(max_examples=150)
    @given(
        st.randoms(use_true_random=False),
        st.lists(st.sampled_from(PATCHES), min_size=1, max_size=3),
    )
    def damage(chance, patches):
        damaged = dict(files)
        for patch in patches:
            file = chance.choice(sorted(files))
            tokens = TOKEN.findall(damaged[file]) or [b""]
            tokens[chance.randrange(len(tokens))] = patch
            damaged[file] = b"".join(tokens)
        with tempfile.TemporaryDirectory() as folder, suppress(InputError):
            for file, data in damaged.items():
                Path(folder, file).write_bytes(data)
            Case.read(folder, registry=REGISTRY, accept_losses=True)

    damage()
