"""Our answers beside those of PyPSA's own optimisation."""

import logging
import os

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Case

from support import solve

EXACT = {"limits": {"gap": 1e-8}}
QUIET = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def library():
    os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"  # It would look for updates.
    pypsa = pytest.importorskip("pypsa", reason="needs pypsa, from the extra `pypsa`")
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return pypsa


def optimised(network):
    network = network.copy()
    status = network.optimize(solver_options={"output_flag": False, "mip_rel_gap": 0, "threads": 1})
    assert status == ("ok", "optimal")
    network.model.solver_model = None  # With it, PyPSA would make no further copy.
    return network


def check_cost(network, **keys):
    """Gives our result and their solved network."""
    result, theirs = solve(Case.read(network), **EXACT, **keys), optimised(network)
    assert result.objective == pytest.approx(theirs.objective, rel=1e-6)
    return result, theirs


def random_network(seed, snapshots=6):
    """Two meshed AC islands, a DC grid and a hydrogen bus, with all that is read without a loss."""
    chance, n = np.random.default_rng(seed), library().Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=snapshots, freq="h"))
    n.snapshot_weightings.loc[:, :] = chance.choice([0.5, 1, 3])
    n.snapshot_weightings[["objective", "generators"]] *= chance.choice([1, 1, 7], 2)
    draw = chance.uniform

    def series(low, high):
        return pd.Series(draw(low, high, snapshots), n.snapshots)

    def either(low, high):
        return series(low, high) if chance.random() < 0.5 else draw(low, high)

    def once(value):
        held = pd.Series(np.nan, n.snapshots)
        held.iloc[chance.integers(1, snapshots)] = value
        return held

    n.add("Carrier", ["coal", "gas"], co2_emissions=[0.34, 0.2])
    buses = [f"{island}{k}" for island in "ab" for k in range(4)]
    for bus in buses:
        n.add("Bus", bus, v_nom=110 if bus[1] == "3" else 380)
        n.add("Load", bus, bus=bus, p_set=either(-10, 90), q_set=5)
        n.add(
            "Generator",
            f"{bus} shed",
            bus=bus,
            p_nom=1e6,
            sign=1e-3,
            marginal_cost=series(0.3, 0.6),
        )
        n.add("Generator", f"{bus} dump", bus=bus, p_nom=500, sign=-1, marginal_cost=series(30, 50))
    for i in "ab":
        for name, start, end in ((f"{i}1", 0, 1), (f"{i}2", 1, 2)):
            limit = {"s_nom": draw(30, 150), "s_max_pu": either(0.6, 1)}
            n.add("Line", name, bus0=f"{i}{start}", bus1=f"{i}{end}", x=draw(5, 40), r=1, **limit)
        typed = {"type": "Al/St 240/40 4-bundle 380.0", "length": 90, "num_parallel": 1.5}
        n.add(
            "Line", f"{i}3", bus0=f"{i}2", bus1=f"{i}0", s_nom=90, v_ang_max=draw(0.2, 1), **typed
        )
        n.add("Line", f"{i}4", bus0=f"{i}2", bus1=f"{i}1", s_nom=90, x=1, active=False)
        taps = {"tap_ratio": draw(0.9, 1.1), "tap_side": chance.integers(2), "b": -0.01, "g": 0.002}
        taps["phase_shift"] = draw(-2, 2)
        n.add("Transformer", f"{i}1", bus0=f"{i}0", bus1=f"{i}3", x=0.12, s_nom=90, **taps)
        typed = {"type": "160 MVA 380/110 kV", "tap_position": chance.integers(-5, 5)}
        n.add("Transformer", f"{i}2", bus0=f"{i}1", bus1=f"{i}3", **typed)
    n.add("ShuntImpedance", "coil", bus="a1", g=1e-4, b=-1e-4)
    n.add("Bus", ["d0", "d1", "d2"], v_nom=320, carrier="DC")
    for k, bus in enumerate(("a0", "a2", "b1")):
        n.add(
            "Line", f"d{k}", bus0=f"d{k}", bus1=f"d{(k + 1) % 3}", r=draw(1, 5), s_nom=draw(9, 40)
        )
        n.add("Link", f"d{k}", bus0=bus, bus1=f"d{k}", p_nom=60, p_min_pu=either(-1, -0.3))
    for k, (start, end) in enumerate((("a1", "b2"), ("b0", "a3"), ("a0", "h"), ("h", "b3"))):
        terms = {"efficiency": draw(0.6, 1), "marginal_cost": either(0, 3), "p_set": once(4)}
        n.add("Link", f"l{k}", bus0=start, bus1=end, p_nom=40, p_max_pu=either(0.5, 1), **terms)
    n.add("Bus", "h", carrier="hydrogen")
    for k, bus in enumerate(chance.choice(buses, 5)):
        terms = {"marginal_cost": either(15, 70), "efficiency": draw(0.3, 0.6), "p_set": once(30)}
        terms |= {"ramp_limit_up": either(0.1, 0.6), "ramp_limit_down": draw(0.1, 0.6)}
        terms |= {"p_min_pu": either(0, 0.1), "p_init": [np.nan, 0, 20][k % 3]}
        terms["p_set"] = terms["p_set"] / 2
        n.add("Generator", f"g{k}", bus=bus, carrier=["coal", "gas"][k % 2], p_nom=150, **terms)
    for k, bus in enumerate(chance.choice(buses, 3)):
        wind = {"p_max_pu": series(0, 1), "marginal_cost": [0, 0.1, -20][k]}
        n.add("Generator", f"w{k}", bus=bus, carrier="wind", p_nom=draw(50, 200), **wind)
    for k, bus in enumerate(chance.choice(buses, 3)):
        terms = {"efficiency_store": draw(0.7, 1), "efficiency_dispatch": draw(0.7, 1)}
        terms |= {"standing_loss": draw(0, 0.05), "marginal_cost": either(0, 2)}
        terms |= {"cyclic_state_of_charge": k == 0, "state_of_charge_initial": [0, 120, 9][k]}
        terms |= {"inflow": either(0, 9), "p_max_pu": either(0.7, 1), "p_min_pu": -draw(0.8, 1)}
        terms["state_of_charge_set"] = once(np.nan if k == 1 else 20)
        n.add("StorageUnit", f"s{k}", bus=bus, p_nom=40, max_hours=3, **terms)
    for k, bus in enumerate(("h", chance.choice(buses))):
        terms = {"e_min_pu": either(0, 0.1), "e_max_pu": either(0.8, 1), "e_cyclic": k == seed % 2}
        n.add("Store", f"s{k}", bus=bus, e_nom=80, e_initial=60, standing_loss=0.01, **terms)
    hours = n.snapshot_weightings["generators"].sum()
    n.add("GlobalConstraint", "co2", sense="<=", constant=hours * draw(70, 130))
    return n
