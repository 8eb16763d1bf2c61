"""The leaks once more, from the state of the gas in the throat of each hole."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from iegs_framework.verification import Evidence, Finding, Residual, outside
from iegs_plugins.bases import DynamicChecker


class LeaksChecker(DynamicChecker):
    name = "leaks"
    description = "Each leak from its pressure, and then as for dynamic"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        options, nodes = evidence.options, evidence.case.table("gas_nodes")
        if ids := [id for id in options["holes_mm"] if id in nodes.ids]:
            gamma, gas_constant_times_t = options["heat_ratio"], evidence.case.sound_speed_m_s**2
            # The gas expands without loss until it moves at its own speed of sound.
            cooling = 1 / (1 + (gamma - 1) / 2)
            speed = np.sqrt(gamma * gas_constant_times_t * cooling)
            at_rest = 1e5 * evidence.values("gas_nodes.pressure_bar", ids) / gas_constant_times_t
            density = at_rest * cooling ** (1 / (gamma - 1))
            radius = np.array([options["holes_mm"][id] for id in ids]) / 2000
            lost = options["discharge"] * np.pi * radius**2 * density * speed
            reported = evidence.values("leaks.flow_kg_s", ids)
            yield Residual("leaks", ids, outside(reported, lost, lost, floor=1.0))
            injection = evidence.injection - evidence.at(nodes, ids, lost)
            evidence = replace(evidence, injection=injection)
        yield from super().check(evidence)
