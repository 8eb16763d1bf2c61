"""Every public network loads, or is refused for the reason given here."""

import re

import pytest

from iegs_framework import Case, InputError

from support import shared

LOSSES = {"compressor_maps", "economic_weighting", "price_zones", "storage_wells"}
REFUSED = {
    r"GasLib-134.zip": "choose one with the option scenario",
    r"damage_scenario.json": "is a patch",
    r".*-(case\d+|EP36)(-ne)?.json": "is a link file",
    r"case6_base_solution.json|(ng|connect_pg)_case\d+.m": "not in any of the formats",
}


@pytest.mark.parametrize(
    "folder",
    ["pglib-opf", "dvorkin-ldr", "mpng", "gasmodels", "gaspowermodels", "gaslib", "pandapower"],
)
def test_each_file_loads_and_converts_unchanged(folder, tmp_path):
    files = [
        p
        for p in shared(f"data/{folder}").rglob("*")
        if p.suffix in (".m", ".json", ".zip", ".net")
    ]
    assert files
    for number, path in enumerate(files):
        reason = next((why for name, why in REFUSED.items() if re.fullmatch(name, path.name)), None)
        if reason:
            with pytest.raises(InputError, match=reason):
                Case.read(path)
            continue
        case = Case.read(path, accept_losses=LOSSES)
        case.write(tmp_path / str(number))
        assert Case.read(tmp_path / str(number)) == case, path
