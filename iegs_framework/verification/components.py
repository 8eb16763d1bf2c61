"""What the components of a case add to the check of a network."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .findings import Cost, Finding

if TYPE_CHECKING:
    from ..modelling.component import Component
    from .evidence import Evidence

NODES = {"power": "buses", "gas": "gas_nodes"}


def built(evidence: Evidence) -> list[type[Component]]:
    """The components that were built as such, and not held by a network model itself."""
    names = evidence.summary.get("components", ())
    known = {one.name: one for one in evidence.case._contents.catalogue.components}
    for name in (name for name in names if name not in known):
        raise InputError(f"component '{name}' is not installed, so it cannot be verified")
    return [one for one in evidence.case._components if one.name in names]


def exchanged(evidence: Evidence, network: str, components: list[type[Component]]) -> Floats:
    """What their flows put in at each node."""
    case, nodes = evidence.case, evidence.case.table(NODES[network])
    total = np.zeros((len(case.periods), len(nodes)))
    for flow in (flow for one in components for flow in one.flows if flow in case.flows(network)):
        places = case.table(flow.table)[flow.column]
        total += flow.sign * evidence.at(nodes, places, evidence.values(flow.quantity))
    return total


def findings(evidence: Evidence, network: str) -> Iterator[Finding]:
    """Those of each component's checker. One that touches both networks goes with the power."""
    for component in built(evidence):
        checker = evidence._registry.checker("component", component.name)
        if component.day_ahead and evidence.earlier:
            continue
        if set(component.networks) == {"gas"}:
            yield from checker.check(evidence) if network == "gas" else ()
        elif network == "power":
            costs: dict[str, float] = defaultdict(float)
            for finding in checker.check(evidence):
                if isinstance(finding, Cost):
                    costs[finding.kind] += finding.amount
                else:
                    yield finding
            plan = evidence.earlier and replace(evidence.earlier, injection=evidence.injection)
            for finding in checker.check(plan) if plan else ():
                if isinstance(finding, Cost) and finding.kind in costs:
                    costs[finding.kind] -= finding.amount
            yield from (Cost(kind, amount, always=True) for kind, amount in costs.items())
