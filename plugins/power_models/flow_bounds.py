"""The most that each line carries in DC flow, whichever lines are out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from iegs_framework import InputError

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints
    from iegs_framework.modelling import Network

MOST_WORK = 40_000  # lines, over all the subnetworks that are looked at
RESONANT = 1e-6  # the share of a loop's reactance that is left once the negative part cancels


def most_flows(power: Network, stiffness: Floats, shift: Floats, allowed: Floats) -> Floats:
    """In MW, from each line's MW per degree, the size of its shift, and the most angle it allows.

    Among positive reactances flow runs downhill, so no line carries more than is put in. A shift
    counts as a transfer between its line's ends, and so does all that a negative reactance carries.
    """
    lines = power.case.table("lines")
    limit = power.case.by_period(lines, "limit_mw").max(axis=0)
    with np.errstate(invalid="ignore"):
        rated = np.where(stiffness == 0, 0, np.fmin(limit, np.abs(stiffness) * allowed))
        rated = np.where(np.isinf(stiffness), limit, rated)
        driven = np.where(shift == 0, 0, np.abs(stiffness) * shift)
    by_rating = (rated <= driven) | (np.isfinite(rated) & (stiffness < 0))
    put_in = _most_put_in(power) + np.where(by_rating, rated, driven).sum()
    negative = (stiffness < 0) & ~by_rating
    if negative.any():
        ends = [power.nodes.positions(lines[end]) for end in ("from_bus", "to_bus")]
        gains = _gains(np.column_stack(ends), stiffness, ~by_rating)
        for line in np.flatnonzero(np.isinf(gains))[:1]:
            message = (
                "is needed under outages and beside candidates, as the line's negative reactance "
                "may cancel that of a loop, and then nothing else bounds the flow"
            )
            raise InputError(lines.fault(lines.ids[line], "limit_mw", message))
        rated[negative] = gains[negative] * put_in
        put_in += rated[negative].sum()
    most: Floats = np.minimum(rated, put_in)
    for line in np.flatnonzero(np.isinf(most))[:1]:
        message = "is needed under outages and beside candidates, as nothing else bounds the flow"
        raise InputError(lines.fault(lines.ids[line], "limit_mw", message))
    return most


def _most_put_in(power: Network) -> float:
    """What all sources can give, or what can be taken if that is less."""
    case = power.case
    either = np.abs(case.over_time(case.table("loads"), "p_mw")).sum(axis=1).max()
    either += np.abs(power.nodes["g_shunt_mw"]).sum() + power.most_from_components

    def most(table: str, column: str) -> Floats:
        sizes: Floats = np.abs(case.by_period(case.table(table), column)).max(axis=0)
        return sizes

    blowing = case.over_time(case.table("wind_farms"), "capacity_mw").max(axis=0)
    wind = np.maximum(most("wind_farms", "capacity_mw"), blowing)
    given = either + most("generators", "p_max_mw").sum() + wind.sum()
    open_ended = any(case.table("compressors")["bus"]) or power.is_uncertain("loads.demand_mw")
    taken = either + most("generators", "p_min_mw").sum() + most("p2g", "p_max_mw").sum()
    return float(given if open_ended else min(given, taken))


def _gains(ends: Ints, stiffness: Floats, present: Flags) -> Floats:
    """For each negative line, the most that it carries of each MW that is put in.

    Let f be the flows if all reactances were positive, so |f| ≤ 1, and f + c the true ones. The
    circulation c obeys Σ x·c·z = 2·Σ' |x|·f·z for every circulation z, where Σ' takes the negative
    lines. So √(Σ |x|·c²) ≤ 2·√(Σ' |x|) / detuning, in each part that shares loops.
    """
    gains = np.ones(len(stiffness))
    for block in _blocks(ends, np.flatnonzero(present)):
        negative = block[stiffness[block] < 0]
        if len(negative):
            size, least = -1 / stiffness[negative], _detuning(ends, stiffness, block)
            gains[negative] += 2 * np.sqrt(size.sum() / size) / least if least else np.inf
    return gains


def _blocks(ends: Ints, lines: Ints) -> Iterator[Ints]:
    """The sets of lines of which any two lie on one loop."""
    # A negative node in the middle of each line keeps parallel lines apart.
    graph = nx.Graph([(-1 - k, bus) for k in lines.tolist() for bus in ends[k].tolist()])
    parts: Any = nx.biconnected_components(graph)
    for nodes in parts:
        if len(block := sorted(-1 - node for node in nodes if node < 0)) > 1:
            yield np.array(block)


def _detuning(ends: Ints, stiffness: Floats, block: Ints) -> float:
    """How far from 0 the eigenvalues of Σ x·c² against Σ |x|·c² stay, whichever lines are out.

    Outages only remove circulations c, so where all are positive they stay at least as large. The
    result is 0 at a resonance, and if there are too many subnetworks to look at.
    """
    least, waiting, seen = 1.0, [block], set()
    while waiting:
        lines = waiting.pop()
        values = _eigenvalues(ends[lines], stiffness[lines])
        least = min(least, np.abs(values).min())
        if least < RESONANT:
            return 0.0
        for out in range(len(lines)) if values.min() < 0 else ():
            for rest in _blocks(ends, np.delete(lines, out)):
                if (stiffness[rest] < 0).any() and rest.tobytes() not in seen:
                    seen.add(rest.tobytes())
                    waiting.append(rest)
            if len(seen) * len(block) > MOST_WORK:
                return 0.0
    return float(least)


def _eigenvalues(ends: Ints, stiffness: Floats) -> Floats:
    """Those other than 1, from the negative lines' shares of transfers between their ends."""
    _, local = np.unique(ends, return_inverse=True)
    ends, coupler = local.reshape(ends.shape), np.isinf(stiffness)
    joined = sparse.coo_array(
        (np.ones(coupler.sum()), tuple(ends[coupler].T)), (ends.max() + 1,) * 2
    )
    count, merged = connected_components(joined, directed=False)
    start, end = merged[ends[~coupler]].T
    node, negative = sparse.eye_array(count, format="csr"), stiffness[~coupler] < 0
    # The first node is grounded.
    weighted = (sparse.diags_array(np.abs(stiffness[~coupler]) ** 0.5) @ (node[start] - node[end]))[
        :, 1:
    ]
    own = weighted[np.flatnonzero(negative)].toarray()
    taken = own @ splu((weighted.T @ weighted).tocsc()).solve(own.T) if count > 1 else own @ own.T
    values: Floats = 2 * np.linalg.eigvalsh(taken) - 1
    return values
