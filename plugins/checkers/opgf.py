"""Checks of what couples the two networks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iegs_framework import Case
from iegs_framework.arrays import Floats
from iegs_framework.plugin import Checker
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .gas_losses import check_gas_losses
from .line_outages import check_line_outages
from .power_equipment import switches

SECURE = ("opgf", "unit_commitment")


def burn(case: Case, output: Floats, tripped: Floats) -> Floats:
    """The gas that each unit takes for this output from gas, in kg/s."""
    units, (starts, stops) = case.table("generators"), switches(case)
    heat_rate = units["fuel_kg_per_mwh"] + units["fuel_quadratic"] * output
    running = (heat_rate * output + units["fuel_kg_per_h"] * (case.commitment - tripped)) / 3600
    switching = starts * units["startup_gas_kg"] + stops * units["shutdown_gas_kg"]
    return np.where(
        units["gas_node"] != "", running + switching / 3600 / case.settings.period_hours, 0.0
    )


def from_gas(evidence: Evidence) -> Floats:
    """Each unit's output, less what it makes from a second fuel."""
    if "second_fuels" in evidence.summary.get("components", ()):
        return evidence.values("generators.p_mw") - evidence.values("generators.backup_mw")
    return evidence.values("generators.p_mw")


class OpgfChecker(Checker):
    checks = "problem"
    name = "opgf"
    description = "Fuel, power-to-gas and electric drives, then both networks"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        return self.check_with(evidence, np.zeros(()))

    def check_with(self, evidence: Evidence, more_gas: Floats) -> Iterator[Finding]:
        """With this much more gas put in at the nodes."""
        table, values, at = evidence.case.table, evidence.values, evidence.at
        units, plants, compressors = table("generators"), table("p2g"), table("compressors")
        buses, nodes = table("buses"), table("gas_nodes")

        fuel = burn(evidence.case, from_gas(evidence), evidence.given("generators.tripped", 0.0))
        reported = values("generators.fuel_kg_s")
        yield Residual("fuel", units.ids, outside(reported, fuel, fuel, floor=1.0))
        intake = values("p2g.p_mw")
        largest = evidence.case.over_time(plants, "p_max_mw", "")
        yield Residual("p2g_limits", plants.ids, outside(intake, 0, largest, floor=largest.clip(1)))
        made = intake * plants["yield_kg_per_mwh"] / 3600
        reported = values("p2g.flow_kg_s")
        yield Residual("p2g_yield", plants.ids, outside(reported, made, made, floor=1.0))

        drives = at(buses, compressors["bus"], values("compressors.p_mw"))
        yield from evidence.check("power", -at(buses, plants["bus"], intake) - drives)
        burnt = at(nodes, units["gas_node"], fuel)
        yield from evidence.check("gas", at(nodes, plants["gas_node"], made) - burnt + more_gas)
        # Another package's problem may have an option `security` that means something else.
        options = evidence.options
        if options.get("name") not in SECURE and "gas_security_hours" not in options:
            return
        if options.get("security"):
            yield from check_line_outages(evidence)
        if options.get("gas_security"):
            yield from check_gas_losses(evidence, burnt)
