"""Each of PowerModels' RAW files is read, or is refused for the reason given here."""

import re

import pytest

from iegs_framework import Case, InputError

from support import shared

LOSSES = ["voltage_dependence", "multi_terminal_dc", "series_facts"]
REFUSED = {
    "case0": "not in any of the formats",
    "parser_test_[befghl]": "has no buses",
    "parser_test_c": "is in version 32",
    "parser_test_d": "without the closing line Q",
    "parser_test_defaults": "row 28: VSC dc line VSC: cannot carry 1 MW at 1 kV",
    "parser_test_j": "row 5: bus 1005: IDE must be a number",
}


def test_every_public_file_is_read_or_refused_for_its_reason(tmp_path):
    files = sorted(shared("data/powermodels/pti").glob("*.raw"))
    assert len(files) == 35
    for path in files:
        if why := next((why for name, why in REFUSED.items() if re.fullmatch(name, path.stem)), 0):
            with pytest.raises(InputError, match=why):
                Case.read(path, accept_losses=True)
        else:
            case = Case.read(path, accept_losses=LOSSES)
            case.write(tmp_path / path.stem)
            assert Case.read(tmp_path / path.stem) == case, path
