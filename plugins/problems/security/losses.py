"""The gas network without one element, in the periods after its loss."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework import InputError
from iegs_framework.program import Extension, columns_used, select
from iegs_framework.solving import Quantity

from ..couplings import SECONDS_PER_HOUR

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints
    from iegs_framework.modelling import Compiled, Stage
    from iegs_framework.program import Program
    from iegs_framework.solving import Job

    from .joins import Course

# What a loss takes from the schedule. The first two are carried from each period to the next.
PACKED, STORED = "pipe_segments.before_kg", "gas_storage.before_kg"
TAKEN, MADE = "gas_nodes.taken_kg_s", "p2g.planned_kg_s"
AFTER = {PACKED: "pipe_segments.after_kg", STORED: "gas_storage.level_kg"}
SHED, SLACKS = "gas_loads.shed_kg_s", ("gas_nodes.lacking_kg_s", "gas_nodes.surplus_kg_s")
STOPPABLE = ("compressors", "regulators")  # in a loss, even if the schedule may not shut them
# The ids of each of those, and its typical size.
Given = dict[str, tuple[tuple[str, ...], float]]


def twin(name: str) -> str:
    """The variable that is equal to a quantity."""
    return f"security/{name}"


def state_given(stage: Stage) -> Given:
    """Give the schedule a variable for all that a loss takes from it."""
    case, gas, seconds = stage.case, stage.gas, SECONDS_PER_HOUR * stage.hours
    taken: dict[Any, Any] = gas.keyed(gas.nodes.ids, 0)
    takers = [
        ("generators.fuel_kg_s", "generators", "gas_node", 1),
        (SHED, "gas_loads", "node", -1),
    ]
    takers += [
        (flow.quantity, flow.table, flow.column, -flow.sign)
        for flow in case.flows("gas")
        if flow.table != "gas_storage"
    ]
    for name, table, column, sign in takers:
        for row, t in stage.each(case.table(table)):
            if node := getattr(row, column):
                taken[node, t] += sign * stage[name][row.id, t]
    amounts = {TAKEN: taken, MADE: stage["p2g.flow_kg_s"]}
    if PACKED in stage:
        amounts[PACKED] = stage[PACKED]
    if AFTER[STORED] in stage:
        into, out = (stage[f"gas_storage.{way}_kg_s"] for way in ("injection", "withdrawal"))
        levels = stage[AFTER[STORED]].items()
        amounts[STORED] = {key: level - seconds * (into[key] - out[key]) for key, level in levels}
    given: Given = {}
    for name, own in amounts.items():
        if ids := tuple(dict.fromkeys(id for id, _ in own)):
            given[name] = ids, gas.scale * (seconds if name in AFTER else 1)
            _equate(stage, name, given[name], own)
    return given


def _equate(stage: Stage, name: str, shape: tuple[tuple[str, ...], float], amounts: Any) -> None:
    same = stage.gas.variable(twin(name), shape[0], scale=shape[1], report=False)
    for id, t in same:
        stage.gas.constrain(f"{twin(name)}.is", id, t, same[id, t] - amounts[id, t] == 0)


def _without(job: Job, table: str, id: str, given: Given) -> Compiled:
    """The network in every period, each by itself: what it opens with and must give is free."""
    case = job.case.with_values(table, id, in_service=False)
    if case.by_period(case.table("wells"), "min_kg_s").any():
        case = case.with_values("wells", min_kg_s=None)
    for machines in STOPPABLE:
        if len(case.table(machines)):
            case = case.with_values(machines, switchable=True)
    stage = job.stage("loss", case)
    stage.leave_out_components()
    gas = stage.gas
    gas.ignore_costs()
    for name, (ids, scale) in given.items():
        gas.variable(name, ids, scale=scale, report=False)
    job.gas.build(gas)
    for shed in gas[SHED].values():
        shed.bounds = 0, 0  # What the schedule sheds is part of what is taken.
    lacking, surplus = (
        gas.variable(name, gas.nodes.ids, 0, 0, scale=given[TAKEN][1], report=False)
        for name in SLACKS
    )
    for (node, t), taken in gas[TAKEN].items():
        gas.withdraw(node, t, taken - lacking[node, t] + surplus[node, t])
    if MADE in given:
        _add_plants(stage)
    if STORED in given:
        _add_stores(stage, given[STORED][1])
    for name in given.keys() & AFTER.keys():
        kept = {**dict(gas[name].items()), **dict(gas[AFTER[name]].items())}  # by a lost pipe
        _equate(stage, AFTER[name], given[name], kept)
    return stage.compile()[0]


def _add_plants(stage: Stage) -> None:
    """Power-to-gas may be turned down."""
    gas, plants = stage.gas, stage.case.table("p2g")
    flow = gas.variable("p2g.flow_kg_s", plants.ids, 0, scale=gas.scale)
    for plant, t in gas.each(plants):
        gas.constrain("p2g.at_most", plant.id, t, flow[plant.id, t] <= gas[MADE][plant.id, t])
        gas.inject(plant.gas_node, t, flow[plant.id, t])


def _add_stores(stage: Stage, scale: float) -> None:
    """A store may run at any of its rates, and down to its lowest level."""
    case, gas, stores = stage.case, stage.gas, stage.case.table("gas_storage")
    limits = [case.by_period(stores, name) for name in ("min_kg", "capacity_kg")]
    level = gas.variable(AFTER[STORED], stores.ids, *limits, scale=scale)
    into, out = (case.over_time(stores, f"{w}_max_kg_s", "") for w in ("injection", "withdrawal"))
    flow = gas.variable(
        "gas_storage.net_kg_s", stores.ids, -into, out, scale=gas.scale, report=False
    )
    for store, t in gas.each(stores):
        key = store.id, t
        drawn = SECONDS_PER_HOUR * gas.hours * flow[key]
        gas.constrain("gas_storage.inventory", *key, level[key] == gas[STORED][key] - drawn)
        gas.inject(store.node, t, flow[key])


def _idle_nodes(schedule: Compiled) -> Flags:
    """Periods by nodes: where no schedule can take or give any gas, but for fixed loads."""
    program, rows = schedule.program, schedule.rows(f"{twin(TAKEN)}.is")
    free, own = program.lower < program.upper, program.matrix[rows.ravel()]
    rest = program.row_lower[rows.ravel()] - own @ np.where(free, 0, program.lower)
    idle: Flags = ((own != 0) @ (1.0 * free) == 1) & (rest == 0)
    return idle.reshape(rows.shape)


def _settled(copy: Compiled, idle: Flags) -> Program:
    """Without the balances that hold every flow at a limit, as that of a well which is cut off.

    Any price fits such a balance, and an interior-point solver would give it a huge one.
    """
    program, rows = copy.program, copy.rows("gas_nodes.balance")[idle]
    taken, lower, upper = copy.columns(TAKEN)[idle], program.lower.copy(), program.upper.copy()
    lower[taken] = upper[taken] = 0
    keep, balances = np.ones(program.rows, bool), program.matrix[rows].tolil()
    count = None
    while count != (count := keep.sum()):
        for row, columns, weights in zip(rows, balances.rows, balances.data, strict=True):
            ends, rising = (lower[columns], upper[columns]), np.array(weights) > 0
            for extreme in (np.where(rising, *ends), np.where(~rising, *ends)):
                if not extreme.any() and program.row_lower[row] == 0:
                    lower[columns], upper[columns], keep[row] = 0, 0, False
    return program.replace(lower=lower, upper=upper).with_rows(keep)


class Loss:
    """One element's loss, for every period in which it may begin.

    Its program holds the network over the horizon once for each step of the loss. In the first,
    each period opens as the schedule's does. In a later one, it opens as the period before it
    closed in the step before. So the starts share nothing but the columns of the schedule.
    """

    def __init__(
        self, job: Job, table: str, id: str, course: Course, given: Given, schedule: Compiled
    ) -> None:
        self.name, self._copy = f"{table}.{id}", _without(job, table, id, given)
        self.course = course
        self.idle = _idle_nodes(schedule)
        copy, part, self._count = self._copy, _settled(self._copy, self.idle), len(schedule.periods)
        period = self._periods_of_columns(job)
        inputs = np.concatenate([copy.columns(name).ravel() for name in given])
        self.in_schedule = np.concatenate([schedule.columns(twin(n)).ravel() for n in given])
        own = np.setdiff1d(np.flatnonzero(period >= 0), inputs)
        extension, at = Extension(), np.full(part.size, -1)
        at[inputs] = extension.add_columns(len(inputs))
        self._steps, starts = list[Any](), [np.full(len(inputs), -1)]
        for step, needed in enumerate(course.needed):
            for name in sorted(given.keys() & AFTER.keys()) if step else ():
                opening = np.roll(at[copy.columns(twin(AFTER[name]))], 1, axis=0)
                if needed[0] and not course.is_cyclic:
                    held = self._carried(name, step - 1, given[name][0])
                    opening[0] = extension.add_columns(len(held), held, held)
                    starts.append(np.full(len(held), -step % self._count))
                at[copy.columns(name)] = opening
            # A state that is not needed has no constraints, and may rest anywhere.
            live = np.zeros(part.size, bool)
            live[own] = needed[period[own]]
            rest = np.clip(0, part.lower, part.upper)
            limits = (np.where(live, limit, rest)[own] for limit in (part.lower, part.upper))
            at[own] = extension.add_columns(len(own), *limits)
            extension.integer[at[own]] = (part.integer & live)[own]
            extension.include(select(part, touching=live), at)
            self._steps.append(at.copy())
            starts.append((period[own] - step) % self._count)
        self._program, self.start = extension.build(), np.concatenate(starts)
        # Starts by steps by the two kinds by nodes.
        slacks = np.stack([copy.columns(name) for name in SLACKS], axis=1)
        self.slacks = np.stack(
            [np.roll(at[slacks], -step, axis=0) for step, at in enumerate(self._steps)], axis=1
        )
        places = {(label.name, label.key): k for k, label in enumerate(schedule.column_labels)}
        self._like = np.array([places.get((c.name, c.key), -1) for c in copy.column_labels])
        # The switches that shut equipment, and those of them that the schedule lacks.
        shuts = np.array([label.name.endswith(".is_closed") for label in copy.column_labels])
        self.closers, self.stops = (
            np.concatenate([at[part.integer & flags] for at in self._steps])
            for flags in (shuts, shuts & (self._like < 0))
        )
        self._own, self._units = own, schedule.column_scale[self._like] / copy.column_scale

    def _carried(self, name: str, step: int, ids: tuple[str, ...]) -> Floats:
        """What the window before this one left after a step, in the columns' units."""
        course, scale = self.course, self._copy.column_scale[self._copy.columns(name)[0]]
        held = course.packed(step, ids, self.name) if name == PACKED else course.stored(step, ids)
        scaled: Floats = held / scale
        return scaled

    @property
    def size(self) -> int:
        return self._program.size

    def columns(self, starts: Flags) -> Flags:
        """Those that belong to losses which begin in these periods."""
        flags: Flags = np.append(starts, False)[self.start]
        return flags

    def add_to(self, extension: Extension, starts: Flags, inputs: Ints) -> Ints:
        """Add these losses, fed by the columns `inputs`. Returns where each column is, or −1."""
        program, own, at = self._program, self.columns(starts), np.full(self.size, -1)
        at[: len(inputs)] = inputs
        at[own] = extension.add_columns(int(own.sum()), program.lower[own], program.upper[own])
        extension.integer[at[own]] = program.integer[own]
        extension.include(select(program, touching=own), at)
        return at

    def trial(self, starts: Flags, x: Floats) -> tuple[Program, Ints]:
        """The least gas that these losses lack after a schedule, and where each column is."""
        extension, given = Extension(), x[self.in_schedule]
        at = self.add_to(extension, starts, extension.add_columns(len(given), given, given))
        slacks = at[self.slacks[starts]]
        extension.upper[slacks], extension.cost[slacks] = np.inf, 1
        return extension.build(), at

    def as_scheduled(self, x: Floats) -> Floats:
        """A point in which the network runs on as if nothing had happened."""
        values, point = (
            np.where(self._like >= 0, x[self._like] * self._units, 0),
            np.zeros(self.size),
        )
        point[: len(self.in_schedule)] = x[self.in_schedule]
        for at in self._steps:
            point[at[self._own]] = values[self._own]
            for name in AFTER.keys() & self._copy.program.tags.keys():
                opening = self._steps[0][self._copy.columns(name)]
                point[at[self._copy.columns(twin(AFTER[name]))]] = np.roll(point[opening], -1, 0)
        return point.clip(self._program.lower, self._program.upper)

    def tables(self, point: Floats, shed: Quantity | None) -> list[dict[str, Quantity]]:
        """For each step, the state in each period. It is blank if that loss is left out."""
        steps = []
        for step, at in enumerate(self._steps):
            found = self._copy.quantities(np.where(at >= 0, point[at], 0))
            found |= {SHED: shed} if shed else {}
            known = self.course.needed[step, :, None]
            steps.append(
                {
                    name: Quantity(one.ids, np.where(known, one.values, np.nan))
                    for name, one in found.items()
                    if one.ids
                }
            )
        return steps

    def _periods_of_columns(self, job: Job) -> Ints:
        """The place of each column's period, or −1. No constraint may tie two periods together."""
        place, part = {t: k for k, t in enumerate(self._copy.periods)}, self._copy.program
        keys = (label.key for label in self._copy.column_labels)
        period = np.array([place.get(k[-1], -1) if isinstance(k, tuple) else -1 for k in keys])
        for t in range(self._count):
            if (period[columns_used(select(part, touching=period == t))] != t).any():
                raise InputError(
                    f"problem.gas_security cannot use the gas model '{job.gas.name}', which ties "
                    "periods together in a way of its own"
                )
        return period
