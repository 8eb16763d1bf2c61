"""Formats with one deliberate fault each, which the conformance kit must find."""

import pytest

from iegs_framework.conformance import ConformanceError, checks_for
from iegs_framework.reading import Source
from iegs_plugins.formats.matpower.reader import Matpower


class DropsTheLimits(Matpower):
    def read(self, sources, into):
        super().read([Source("net.m", sources[0].text.replace("0 100 0", "0 0 0").encode())], into)


class GoesByName(Matpower):
    @classmethod
    def recognises(cls, sources):
        return sources[0].name.endswith(".m")


class Impostor(Matpower):
    name = "impostor"


class TrustsItsInput(Matpower):
    def read(self, sources, into):
        sources[0].text.index("mpc.gencost")
        super().read(sources, into)


class MisreadsWindows(Matpower):
    def read(self, sources, into):
        super().read(sources, into)
        into.settings["name"] = sources[0].data[:8].decode("latin-1")


class WritesSomethingElse(Matpower):
    writes = ".m"

    def write(self, case):
        return self.known_answer()[0]["two_buses.m"].encode()


@pytest.mark.parametrize(
    ("plugin", "check"),
    [
        (DropsTheLimits, "known_answer"),
        (GoesByName, "leaves_other_files_alone"),
        (Impostor, "no_other_format_claims_its_files"),
        (TrustsItsInput, "damage_gives_clear_errors"),
        (MisreadsWindows, "text_as_windows_saves_it"),
        (WritesSomethingElse, "reads_what_it_writes"),
    ],
)
def test_the_fault_is_caught(plugin, check):
    [catch] = [c for c in checks_for(plugin) if str(c).endswith(f"-{check}")]
    with pytest.raises(ConformanceError) as caught:
        catch()
    assert isinstance(caught.value.__cause__, ConformanceError)
