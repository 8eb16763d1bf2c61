"""The stored states of the gas network after the loss of each pipe, compressor and well."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.verification import Residual, outside

from .gas_components import peak_demand
from .line_outages import undeclared
from .pipes import _joints

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.arrays import Flags, Floats
    from iegs_framework.verification import Evidence

# The gas model's checker joins each period to the row before it, which is not the order of a loss.
OVER_TIME = ("pipe_mass", "linepack", "linepack_closing", "linepack_refill")


def check_gas_losses(evidence: Evidence, burnt: Floats) -> Iterator[Residual]:
    """`burnt` is what the schedule's units take at each node.

    A loss has a scenario for each of its steps. The row of period t in the scenario of step k
    belongs to the loss that began k periods before t.
    """
    case, chosen = evidence.case, evidence.options["gas_security"]
    hours, steps = evidence.options.get("gas_security_hours", 1), 1
    while hours / case.settings.period_hours - steps > 1e-9:
        steps += 1
    stored = evidence.summary.get("gas_security", {}).get("scenarios", {})
    schedule = _Schedule(evidence, burnt)
    ends = evidence.is_rolled  # Such a horizon does not repeat, so a loss ends with it.
    for table in ("pipes", "compressors", "wells"):
        for id in case.table(table).ids:
            name = f"{table}.{id}"
            if not (chosen == "all" or table in chosen or name in chosen):
                continue
            cut = (schedule.customers & ~schedule.supplied(name)).max(axis=1, initial=False)
            lasts, places = np.arange(len(cut))[:, None] + np.arange(steps), np.arange(len(cut))
            starts = ~cut[lasts.clip(max=places[-1]) if ends else lasts % len(cut)].max(axis=1)
            # A window cannot see all that later ones will, so only the start itself counts there.
            yield undeclared(evidence, "gas_security", [name], (cut if ends else ~starts)[:, None])
            complete = len(stored.get(name, ())) == steps
            yield Residual("loss_evidence", [name], np.where(starts, not complete, 0.0)[:, None])
            if complete and starts.any():
                without = case.with_values(table, id, in_service=False)
                for step, found in schedule.check(without, stored[name]):
                    ids = [f"{own} after the loss of {name}" for own in found.ids]
                    counts = np.roll(starts, step) & (places >= step * ends)
                    values = np.where(counts[:, None], found.values, 0.0)
                    yield Residual(f"loss_{found.law}", ids, values)


def _while_in_service(found: Residual, case: Case) -> Residual:
    """In steady flow, what a shut pipe holds is no state of a loss, and no window hands it on."""
    if found.law != "linepack":
        return found
    pipes = case.table("pipes")
    working = case.by_period(pipes, "in_service")[:, pipes.positions(found.ids)]
    return replace(found, values=np.where(working, found.values, 0.0))


class _Schedule:
    """What every loss starts from, and must go on delivering."""

    def __init__(self, evidence: Evidence, burnt: Floats) -> None:
        self._evidence, case = evidence, evidence.case
        self._nodes, self._seconds = case.table("gas_nodes"), 3600 * case.settings.period_hours
        self._gas, self._put_in = evidence.summary["study"]["gas"], -burnt
        self._linepack = "refill" in self._gas  # an option of every model with line pack
        self._stores = any(flow.table == "gas_storage" for flow in case.flows("gas"))
        self.customers = self._where("generators", "gas_node")
        loads = case.table("gas_loads")
        demand = case.over_time(loads, "flow_kg_s")
        self.customers |= self._any_at(loads["node"], demand > 0)
        for flow in case.flows("gas"):
            if flow.sign < 0:
                self.customers |= self._where(flow.table, flow.column)
            if flow.table != "gas_storage":
                places, amounts = (
                    case.table(flow.table)[flow.column],
                    evidence.values(flow.quantity),
                )
                self._put_in = self._put_in + flow.sign * evidence.at(self._nodes, places, amounts)
        self.customers &= self.supplied()  # The others are cut off before any loss.
        self._total = peak_demand(replace(evidence, injection=self._put_in))

    def supplied(self, lost: str = "") -> Flags:
        """Periods by nodes: where gas can get to from a well, a store or a pipe's line pack."""
        case, reached = self._evidence.case, self._where("wells", "node", lost)
        if self._stores:
            reached |= self._where("gas_storage", "node")
        if self._linepack:
            reached |= self._where("pipes", "from_node", lost) | self._where(
                "pipes", "to_node", lost
            )
        ways = []
        for name in ("pipes", "compressors", "valves", "regulators", "resistors"):
            table, forwards = case.table(name), self._working(name, lost)
            if name == "valves":
                forwards &= table["open"] | table["switchable"]
            backwards = forwards
            if name in ("compressors", "regulators"):
                backwards = forwards & (
                    table["bypass"] | (name == "compressors" and table["two_way"])
                )
            ends = table["from_node"], table["to_node"]
            ways += [(*ends, forwards), (*ends[::-1], backwards)]
        count = -1
        while count < (count := reached.sum()):
            for start, end, passable in ways:
                arriving = reached[:, self._nodes.positions(start)] & passable
                reached |= self._any_at(end, arriving)
        return reached

    def _working(self, name: str, lost: str = "") -> Flags:
        table = self._evidence.case.table(name)
        spared = np.array([f"{name}.{id}" != lost for id in table.ids], bool)
        working: Flags = self._evidence.case.by_period(table, "in_service") & spared
        return working

    def _where(self, name: str, column: str, lost: str = "") -> Flags:
        places = self._evidence.case.table(name)[column]
        return self._any_at(places, self._working(name, lost))

    def _any_at(self, places: Any, flags: Flags) -> Flags:
        return self._evidence.at(self._nodes, places, flags.astype(float)) > 0

    def check(self, case: Case, scenarios: list[str]) -> Iterator[tuple[int, Residual]]:
        """Each step's residuals, on the case that lacks the element."""
        plan, nodes, plants = self._evidence, self._nodes, case.table("p2g")
        if case.by_period(case.table("wells"), "min_kg_s").any():
            case = case.with_values("wells", min_kg_s=None)
        for machines in ("compressors", "regulators"):  # Any may be shut in an emergency.
            if len(case.table(machines)):
                case = case.with_values(machines, switchable=True)
        bare = replace(plan, summary={**plan.summary, "components": []}).on(case)
        before = self._opening(case)
        for step, name in enumerate(scenarios):
            state, after, found = bare.scenario(name), dict[str, "Floats"](), list[Residual]()
            made = state.values("p2g.flow_kg_s")
            put_in = self._put_in + state.at(nodes, plants["gas_node"], made)
            shed = plan.values("gas_loads.shed_kg_s")
            found += [
                self._within(state, "p2g.flow_kg_s", 0, plan.values("p2g.flow_kg_s"), "p2g"),
                self._within(state, "gas_loads.shed_kg_s", shed, shed, "shedding"),
            ]
            if self._stores:
                after[""] = state.values("gas_storage.level_kg")
                given = (before[""] - after[""]) / self._seconds
                put_in += state.at(nodes, case.table("gas_storage")["node"], given)
                found += self._check_stores(after[""], given)
            own = [one for one in state.check("gas", put_in) if isinstance(one, Residual)]
            found += [one for one in own if not (self._linepack and one.law in OVER_TIME)]
            if plan.is_rolled and not self._linepack:
                found = [_while_in_service(one, case) for one in found]
            for pipe in case.table("pipes") if self._linepack else ():
                mass, gained, working = self._contents(state, pipe)
                after[pipe.id] = mass = np.where(working[:, None], mass, before[pipe.id])
                error = (mass - before[pipe.id] - gained) / self._seconds / self._total
                held = mass.sum(axis=1, keepdims=True)
                reported = state.values("pipes.linepack_kg", [pipe.id])
                found += [
                    Residual("pipe_mass", [pipe.id], np.abs(error).max(axis=1, keepdims=True)),
                    Residual("linepack", [pipe.id], outside(reported, held, held, floor=1.0)),
                ]
            yield from ((step, one) for one in found if one.decisive)
            before = {key: np.roll(amounts, 1, axis=0) for key, amounts in after.items()}

    def _opening(self, case: Case) -> dict[str, Floats]:
        """What each pipe's segments, and under "" the stores, hold as each period opens."""
        plan, opening = self._evidence, {}
        if self._stores:
            into, out = (plan.values(f"gas_storage.{w}_kg_s") for w in ("injection", "withdrawal"))
            opening[""] = plan.values("gas_storage.level_kg") - self._seconds * (into - out)
        for pipe in case.table("pipes") if self._linepack else ():
            mass, gained, working = self._contents(plan, pipe)
            before = mass - gained
            kept = before[working.argmax()].copy()  # A pipe that is out keeps its gas.
            for t, works in enumerate(working):
                before[t], kept = (before[t], mass[t]) if works else (kept, kept)
            opening[pipe.id] = before
        return opening

    def _contents(self, state: Evidence, pipe: Any) -> tuple[Floats, Floats, Flags]:
        """The kg in each segment, and what its flows added in the period; and when it works."""
        case, joints = state.case, _joints(pipe, self._gas.get("segment_km"))
        ends = state.values("gas_nodes.pressure_bar", [pipe.from_node, pipe.to_node])
        bar = np.column_stack(
            [ends[:, 0], state.values("pipe_joints.pressure_bar", joints), ends[:, 1]]
        )
        flow = np.hstack(
            [
                state.values("pipes.inflow_kg_s", [pipe.id]),
                state.values("pipe_joints.flow_kg_s", joints),
                state.values("pipes.outflow_kg_s", [pipe.id]),
            ]
        )
        volume = math.pi * pipe.diameter_m**2 / 4 * 1e3 * pipe.length_km / (len(joints) + 1)
        mass = volume * 1e5 * (bar[:, :-1] + bar[:, 1:]) / 2 / case.sound_speed_m_s**2
        pipes = case.table("pipes")
        working = case.by_period(pipes, "in_service")[:, pipes.positions([pipe.id])[0]]
        return mass, -np.diff(flow, axis=1) * self._seconds, working

    def _check_stores(self, level: Floats, given: Floats) -> list[Residual]:
        case, stores = self._evidence.case, self._evidence.case.table("gas_storage")
        into, out = (
            case.over_time(stores, f"{w}_max_kg_s", "") for w in ("injection", "withdrawal")
        )
        limits = (case.by_period(stores, name) for name in ("min_kg", "capacity_kg"))
        beyond = outside(level, *limits, floor=self._total * self._seconds)
        return [
            Residual("storage_rate", stores.ids, outside(given, -into, out, floor=self._total)),
            Residual("storage_level", stores.ids, beyond),
        ]

    def _within(self, state: Evidence, name: str, low: Any, high: Any, law: str) -> Residual:
        ids = state.case.table(name.partition(".")[0]).ids
        return Residual(law, ids, outside(state.values(name), low, high, floor=self._total))
