"""The candidates of a case, and which of them may be built together."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import networkx as nx

from ...case import Case
from ...case.candidates import COLUMNS, hosts_of, in_words, may_hold_candidates
from ...errors import Fault, InputError

Candidate = tuple[str, str]  # table, id
Design = frozenset[Candidate]  # those that are built
ROUNDING = 1e-9  # the share by which a sum of costs may exceed the budget


class Rule(NamedTuple):
    """Σ weight·built ≤ most."""

    weights: Mapping[Candidate, float]
    most: float

    def holds(self, design: Design) -> bool:
        return sum(weight for one, weight in self.weights.items() if one in design) <= self.most


class Choices:
    def __init__(self, case: Case, budget: float | None, *, radial: bool) -> None:
        _require_readable(case)
        self._case, self._radial = case, radial
        self.cost: dict[Candidate, float] = {}
        self.rules: list[Rule] = []
        self.notes: list[str] = []
        for name, ids in case._candidates.items():
            rows = {row.id: row for row in case._all_built.table(name)}
            self.cost |= {(name, id): rows[id].build_cost or 0.0 for id in ids}
            if free := [id for id in ids if rows[id].build_cost is None]:
                self.notes.append(
                    f"no build_cost is given for {in_words({name: free})}, so it is 0"
                )
        if not self.cost:
            self.notes.append("no row in service has candidate = true, so nothing can be built")
        self._add_hosts()
        self._add_groups()
        if budget is not None:
            self.rules.append(Rule(self.cost, budget * (1 + ROUNDING)))

    def cost_of(self, design: Design) -> float:
        return math.fsum(self.cost[one] for one in design)

    def by_table(self, design: Collection[Candidate]) -> dict[str, list[str]]:
        """In the order of the case."""
        ids = defaultdict(list)
        for table, id in (one for one in self.cost if one in design):
            ids[table].append(id)
        return dict(ids)

    def allow(self, design: Design) -> bool:
        """A loop that a radial model cannot take becomes a rule when it is first met."""
        if not all(rule.holds(design) for rule in self.rules):
            return False
        if self._radial and (loop := self._loop_in(design)):
            self.rules.append(Rule(dict.fromkeys(loop, 1), len(loop) - 1))
            return False
        return True

    def fullest(self) -> Design:
        """As much as may be built together, taking nodes first and then the dearest."""
        design: Design = frozenset()
        if self.allow(frozenset(self.cost)):
            return frozenset(self.cost)
        for one in sorted(self.cost, key=lambda c: (c not in self._hosts, -self.cost[c])):
            design |= {one} if self.allow(design | {one}) else set()
        return design

    def subsets(self, among: Collection[Candidate]) -> Iterator[Design]:
        """Every set of these, from the cheapest up."""
        order = sorted(among, key=lambda one: (self.cost[one], one))
        waiting: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
        while waiting:
            _, places = heapq.heappop(waiting)
            yield frozenset(order[k] for k in places)
            if (following := places[-1] + 1 if places else 0) < len(order):
                for grown in {(*places, following), (*places[:-1], following)}:
                    heapq.heappush(waiting, (sum(self.cost[order[k]] for k in grown), grown))

    def _add_hosts(self) -> None:
        """Equipment needs its nodes. What belongs to a unit comes and goes with it."""
        self._hosts, faults = set[Candidate](), []
        for table in self._case._all_built._active.values():
            for id, *host in hosts_of(table):
                if (needed := (host[0], host[1])) not in self.cost:
                    continue
                if (table.name, id) in self.cost:
                    self._hosts.add(needed)
                    self.rules.append(Rule({(table.name, id): 1, needed: -1}, 0))
                elif host[0] != "generators":
                    message = (
                        f"stands at '{host[1]}', which is only a candidate; flag both or neither"
                    )
                    faults.append(table.fault(id, None, message))
        if faults:
            raise InputError(*faults)

    def _add_groups(self) -> None:
        groups: dict[str, list[Candidate]] = defaultdict(list)
        for table in filter(may_hold_candidates, self._case._all_built._active.values()):
            for row in (row for row in table if row.exclusive_group):
                groups[row.exclusive_group].append((table.name, row.id))
        for label, members in groups.items():
            new = [one for one in members if one in self.cost]
            if new:
                self.rules.append(Rule(dict.fromkeys(new, 1), int(new == members)))
            if new and new != members:
                self.notes.append(f"one of the group '{label}' exists, so no other can be built")

    def _loop_in(self, design: Design) -> list[Candidate]:
        """The new lines of one loop. A loop of existing lines is for the model to refuse."""
        if not any(table == "lines" for table, _ in design):
            return []
        case = self._case._with_built(self.by_table(design))
        for layout in dict.fromkeys(case.topology.power_by_period):
            if not layout.is_radial:
                edges: Any = nx.find_cycle(layout.graph)
                return [key for *_, key in edges if key in design]
        return []


def _require_readable(case: Case) -> None:
    """A column that does not fit is kept as the user's own, and here it was surely meant."""
    faults: list[Fault] = []
    for name, table in case._contents.tables.items():
        meant = COLUMNS if name in case._candidates else COLUMNS[:1]
        faults += [table._misfits[c.name][1] for c in meant if c.name in table._misfits]
    if faults:
        raise InputError(*faults)
