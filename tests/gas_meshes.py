"""Seeded gas meshes whose flows and lengths span six orders, and their flows by Hardy Cross."""

from dataclasses import dataclass
from math import pi

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import brentq

from iegs_framework import Study

from support import make_case

SHED_COST = 10.0


@dataclass(frozen=True)
class Mesh:
    case: object
    cost: float
    flows: dict
    demand: float


def resistance(pipe):
    """In bar² per (kg/s)²."""
    area = pi * pipe["diameter_m"] ** 2 / 4
    return pipe["friction"] * 350**2 * 1e3 * pipe["length_km"] / pipe["diameter_m"] / area**2 / 1e10


def hardy_cross(pipes, taken):
    """The flows that bring `taken` from n0, by closing one loop at a time."""
    graph = nx.MultiGraph()
    for id, pipe in pipes.items():
        graph.add_edge(pipe["from_node"], pipe["to_node"], id, weight=resistance(pipe))
    tree, ids = nx.minimum_spanning_tree(graph), list(pipes)

    def path(start, end):
        along = np.zeros(len(ids))
        for one, other in nx.utils.pairwise(nx.shortest_path(tree, start, end)):
            [id] = tree[one][other]
            along[ids.index(id)] = 1 if pipes[id]["from_node"] == one else -1
        return along

    flows = sum(amount * path("n0", node) for node, amount in taken.items())
    loops = [
        path(pipe["to_node"], pipe["from_node"]) + np.eye(len(ids))[k]
        for k, pipe in enumerate(pipes.values())
    ]
    weights, total = np.array([resistance(pipe) for pipe in pipes.values()]), sum(taken.values())

    def drop(shift, loop):
        moved = flows + shift * loop
        return (loop * weights) @ (moved * np.abs(moved))

    for _ in range(5000):
        before = flows
        for loop in filter(np.any, loops):
            flows = flows + loop * brentq(drop, -2 * total, 2 * total, (loop,), 1e-13, maxiter=999)
        if np.abs(flows - before).max() < 1e-11 * total:
            return dict(zip(ids, flows, strict=True))
    raise AssertionError("Hardy Cross did not settle")


def random_mesh(seed, shuffle=0):
    """One well. Even seeds have firm loads of all sizes; odd ones, a pipe's limit that sheds."""
    random = np.random.default_rng(seed)
    nodes = [f"n{k}" for k in range(random.integers(3, 8))]
    pairs = [(nodes[random.integers(k)], nodes[k]) for k in range(1, len(nodes))]
    pairs += [random.choice(nodes, 2, replace=False).tolist() for _ in range(random.integers(1, 4))]
    # A ring that nothing passes through.
    pairs += [(nodes[-1], "x"), ("x", "y"), ("y", nodes[-1])] * (seed % 3 == 0)
    pipes = {
        f"p{k}": {
            **dict(zip(random.permutation(["from_node", "to_node"]).tolist(), pair, strict=True)),
            "length_km": 10 ** random.uniform(-4.5, 1.5),
            "diameter_m": random.uniform(0.7, 1.2),
            "friction": 0.01,
        }
        for k, pair in enumerate(pairs)
    }
    price = float(random.choice([0.2, -0.05]))
    if seed % 2:
        taken = {nodes[-1]: 10 ** random.uniform(-3, 2)}
        loads = {"q": {"node": nodes[-1], "flow_kg_s": taken[nodes[-1]]}}
        loads["q"]["shed_cost_per_kg"] = SHED_COST
    else:
        taken = dict(
            zip(nodes[1:], random.permutation(np.logspace(-4, 2, len(nodes) - 1)), strict=True)
        )
        loads = {f"q{node}": {"node": node, "flow_kg_s": flow} for node, flow in taken.items()}
    flows, demand, served = hardy_cross(pipes, taken), sum(taken.values()), 1.0
    if seed % 2:
        # With one load, every flow is in proportion to what is served.
        shared = [id for id, flow in flows.items() if 0.02 < abs(flow) / demand < 0.98]
        narrow, served = random.choice(shared or [max(flows, key=lambda id: abs(flows[id]))]), 0.6
        pipes[narrow]["max_kg_s"] = served * abs(flows[narrow])
    tables = {
        "gas_nodes": {
            node: {"p_min_bar": random.uniform(1, 30), "p_max_bar": random.uniform(60, 90)}
            for node in dict.fromkeys(node for pair in pairs for node in pair)
        }
        | {"dead": {"p_min_bar": 1, "p_max_bar": 5}},
        "pipes": pipes,
        "gas_loads": loads,
        "wells": {"s": {"node": "n0", "max_kg_s": 500, "cost_per_kg": price}},
    }
    order = np.random.default_rng(shuffle).permutation
    tables = {name: {id: t[id] for id in order(list(t)).tolist()} for name, t in tables.items()}
    cost = 3600 * demand * (price * served + SHED_COST * (1 - served))
    return Mesh(make_case(**tables), cost, {id: served * f for id, f in flows.items()}, demand)


def check_claims(mesh, **keys):
    """Run a study, and hold whatever it claims against the known answer."""
    result = Study(case=mesh.case, **keys).run()
    margin = 3e-4 * max(abs(mesh.cost), 1)
    assert result.status != "infeasible"
    assert result.lower_bound is None or result.lower_bound <= mesh.cost + margin / 10
    if result.physics.ok:
        assert result.objective >= mesh.cost - margin
    if result.status == "optimal":
        assert result.objective == pytest.approx(mesh.cost, rel=1.3e-3, abs=1.3e-3)
        assert not any("the physics" in note for note in result.notes)
    return result
