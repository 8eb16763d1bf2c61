"""What the tests of replays share."""

import numpy as np
from scipy.integrate import solve_ivp

from iegs_framework.conformance.gas_models import CHI, KG_PER_BAR, PIPE, SOURCE

from support import make_case, solve

WIDE = {"p_min_bar": 1, "p_max_bar": 90}


def scheduled(draws, a=SOURCE, b=WIDE, keys=(), **changes):
    """A well at a, one pipe, and a load at b that draws so many kg/s in each period."""
    parts = {
        "profiles": {"draw": draws},
        "gas_nodes": {"a": a, "b": b},
        "pipes": {"p": PIPE},
        "wells": {"s": {"node": "a", "max_kg_s": 200, "cost_per_kg": 0.2}},
        "gas_loads": {"q": {"node": "b", "flow_kg_s": 1, "profile": "draw"}},
    }
    keys = {"gas": {"name": "dynamic", "refill": False}, "method": "nlp", **dict(keys)}
    return solve(make_case(**(parts | changes)), **keys)


def from_steady(flow, **limits):
    """The two nodes, with the pressures of this steady flow from 60 bar."""
    outlet = np.sqrt(60**2 - flow**2 / CHI)
    return {"a": SOURCE | {"p_initial_bar": 60}, "b": WIDE | {"p_initial_bar": outlet, **limits}}


def integrated(flow, draws, seconds=3600, cells=100):
    """The outlet's pressure after each period, by the method of lines on cells with centres."""
    centres = (np.arange(cells) + 0.5) / cells
    pressure, outlets = np.sqrt(60**2 - flow**2 / CHI * centres), []

    def rates(_, p, draw):
        falls = -np.diff(np.append(60, p) ** 2) / np.diff(centres, prepend=0)
        flows = np.append(np.sign(falls) * np.sqrt(CHI * np.abs(falls)), draw)
        return -np.diff(flows) * cells / KG_PER_BAR

    keys = {"method": "LSODA", "lband": 1, "uband": 1, "rtol": 1e-9, "atol": 1e-9}
    for draw in draws:
        pressure = solve_ivp(rates, (0, seconds), pressure, args=(draw,), **keys).y[:, -1]
        outlets.append(np.sqrt(pressure[-1] ** 2 - draw**2 / CHI / (2 * cells)))
    return np.array(outlets)


def orders(errors):
    """Of errors that were made with ever half the size."""
    return np.log2(np.abs(errors[:-1]) / np.abs(errors[1:]))


def gives_itself_back(result, scenario=None):
    plain = result.replay(scenario, steps=1, segment_km=None)
    assert (plain.failure, plain.notes, len(plain.breaks)) == (None, [], 0), plain
    assert plain.moves["move_bar"].abs().max() < 1e-3
    assert plain.linepack_drift_kg.abs().max().max() < 10
