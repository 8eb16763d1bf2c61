"""Constraints that make a candidate vanish unless it is built, while designs are screened."""

from __future__ import annotations

from .pyomo_core import pyo  # isort: skip

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .block import Block, Key


def limit_to_built(block: Block, name: str) -> None:
    """built·low ≤ amount ≤ built·high."""
    built = block.built(block.case.table(name.partition(".")[0]))
    for (id, t), amount in block[name].items() if block.is_screening else ():
        if not isinstance(built[id], int):
            low, high = amount.bounds
            amount.bounds = low and min(low, 0), high and max(high, 0)
            if low:
                block.constrain(f"{name}.min_if_built", id, t, amount >= low * built[id])
            if high:
                block.constrain(f"{name}.max_if_built", id, t, amount <= high * built[id])


def if_built(block: Block, name: str, key: Key, amount: Any, built: Any) -> Any:
    """The product built·amount, by four inequalities that are exact where `built` is 0 or 1."""
    if isinstance(built, int):
        return built * amount
    if (variable := block._pyomo.component(name)) is None:
        block._pyomo.add_component(name, variable := pyo.Var(pyo.Any, dense=False))
    if key not in variable:
        part, (low, high), scales = variable[key], amount.bounds, block._declarations.scales
        part.bounds = min(low, 0), max(high, 0)
        scales[part] = scales.get(amount, 1.0)
        for side, own, share in (("in", part, built), ("out", amount - part, 1 - built)):
            block.constrain(f"{name}.{side}_min", *key, own >= low * share)
            block.constrain(f"{name}.{side}_max", *key, own <= high * share)
    return variable[key]
