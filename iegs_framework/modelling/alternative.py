"""A stage's gas network once more, as it would run under another load."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .network import Network
    from .stage import Stage


@contextmanager
def alternative_gas(stage: Stage, name: str) -> Iterator[Network]:
    """It is built as a recourse of its own, and then moved into the stage under NAME/."""
    other = stage.recourse(stage._declarations.uncertain if stage.is_screening else ())
    other._declarations.built = stage._declarations.built
    other._declarations.window = replace(stage._window, _folder=f"{name}/")
    other.gas.ignore_costs()
    stage._build_gas(other.gas)
    other.gas.add_components()
    yield other.gas

    block, home = other.gas.pyomo, stage.gas._pyomo
    for part in list(block.component_objects(descend_into=False)):
        label = f"{name}/{part.local_name}"
        block.del_component(part)
        home.add_component(label, part)
    ours, theirs, balance = stage._declarations, other._declarations, other.gas._balance
    entries = [one._replace(variable=f"{name}/{one.variable}") for one in balance.entries]
    balance = replace(balance, block=home, name=f"{name}/{balance.name}", entries=entries)
    ours.balances.append((balance, "kg/s"))
    ours.named |= {f"{name}/{label}": one for label, one in theirs.named.items()}
    for label, (ids, _) in theirs.reports.items():
        ours.reports[f"{name}/{label}"] = ids, theirs.named[label]
    ours.scales.update(theirs.scales)
    ours.cones += theirs.cones
    for law, equations in theirs.laws.items():
        ours.laws[law] += equations
