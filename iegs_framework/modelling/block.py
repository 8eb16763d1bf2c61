"""A Pyomo block whose variables, constraints and costs are kept by element and period."""

from __future__ import annotations

from .pyomo_core import pyo  # isort: skip

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Period
from ..case import Case, Table
from ..errors import InputError, suggestion
from ..program import Law
from ..program.program import DETERMINED
from . import unbuilt
from .bulk import BulkRows, BulkVariable, Term
from .declarations import Declarations
from .window import Window, window_of

Key = tuple[str, Period]


class Block:
    """Where a model writes. Variables and constraints are indexed by (id, period)."""

    def __init__(self, case: Case, pyomo: Any, declarations: Declarations) -> None:
        self.case = case  # the data to build from; under `rolling`, of this window alone
        self._pyomo = pyomo
        self.periods = case.periods  # the labels of the periods, in order
        self.hours = case.settings.period_hours  # the length of one period
        self._declarations = declarations
        self._counted: set[str] | None = None
        self._previous = dict(zip(self.periods[1:], self.periods, strict=False))

    @property
    def pyomo(self) -> Any:
        """The Pyomo block, with all that is in it."""
        if not any(held is self._pyomo for held in self._declarations.exposed):
            self._declarations.exposed.append(self._pyomo)
            self._expose()
        return self._pyomo

    @pyomo.setter
    def pyomo(self, block: Any) -> None:
        self._pyomo = block

    @property
    def window(self) -> Window:
        """Where these periods lie in a rolling horizon, and what the periods before them left."""
        self._declarations.looks_at_window += 1
        return self._window

    @property
    def _window(self) -> Window:
        said = self._declarations
        said.window = said.window or window_of(self.case)
        return said.window

    def __getitem__(self, name: str) -> Any:
        """A variable or reported quantity of the stage, such as "generators.p_mw"."""
        named = self._declarations.named
        if name not in named:
            raise InputError(f"the model has no quantity '{name}'{suggestion(name, named)}")
        if isinstance(one := named[name], BulkVariable):
            return self._make(one.block, name, one.ids, one.lower, one.upper, one.scale)
        return named[name]

    def __contains__(self, name: str) -> bool:
        """Whether the stage has a variable or quantity of this name so far."""
        return name in self._declarations.named

    def each(self, rows: Iterable[Any]) -> Iterator[tuple[Any, Period]]:
        """Every row in every period. A row of the case then holds that period's values."""
        for row in rows:
            yield from zip(self.case._in_each_period(row), self.periods, strict=True)

    def previous(self, period: Period) -> Period | None:
        """The period before this one, or None for the first."""
        return self._previous.get(period)

    def keyed(self, ids: Sequence[str], values: ArrayLike) -> dict[Key, float]:
        """An array of periods by ids, or one that broadcasts to it, by (id, period)."""
        return dict(zip(product(ids, self.periods), self._flat(ids, values), strict=True))

    def variable(
        self,
        name: str,
        ids: Sequence[str],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        *,
        scale: ArrayLike = 1.0,
        integer: bool = False,
        report: bool = True,
    ) -> Any:
        """A variable named TABLE.QUANTITY, whose values are typically of the size `scale`."""
        self._require_free(name)
        variable = self._make(self._pyomo, name, ids, lower, upper, scale, integer=integer)
        if report:
            self._declarations.reports[name] = (tuple(ids), variable)
        return variable

    def bulk_variable(
        self,
        name: str,
        ids: Sequence[str],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        *,
        scale: ArrayLike = 1.0,
        report: bool = True,
        determined: bool = False,
    ) -> None:
        """As `variable`, for very many ids: its Pyomo object is made only if someone asks for it.

        Say `determined` if equations fix its values once the other variables have theirs, as with
        flows and angles. A large program is then solved without it, but for the limits that bind.
        """
        self._require_free(name)
        said = self._declarations
        said.in_bulk.add(name)
        grids = (self._grid(ids, values) for values in (lower, upper, scale))
        said.named[name] = BulkVariable(self._pyomo, name, tuple(ids), *grids)
        if report:
            said.reports[name] = (tuple(ids), said.named[name])
        if determined:
            said.marks[DETERMINED].append(name)
        self._expose()

    def bulk_constrain(
        self,
        name: str,
        ids: Sequence[str],
        terms: Sequence[Term],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> None:
        """lower ≤ Σ weight·variable ≤ upper, for each id and period.

        Each term is (a variable's name, its id for each of `ids`, weights).
        """
        rows = BulkRows(
            self._pyomo, name, tuple(ids), self._grid(ids, lower), self._grid(ids, upper)
        )
        for term in terms:
            rows.add(np.arange(len(ids)), term)
        if len(ids):
            self._declarations.bulk_rows.append(rows)
        self._expose()

    def decision(
        self, name: str, ids: Sequence[str], lower: float, upper: float, *, integer: bool = False
    ) -> Any:
        """A variable by id alone, which holds for the whole horizon."""
        if len(ids) and not self._window.is_whole:
            raise InputError(f"{name} holds for the whole horizon, so rolling cannot choose it")
        variable = pyo.Var(
            ids, domain=pyo.Integers if integer else pyo.Reals, bounds=(lower, upper)
        )
        self._pyomo.add_component(name, variable)
        self.quantity(name, ids).update({(id, t): variable[id] for id in ids for t in self.periods})
        return variable

    def quantity(self, name: str, ids: Sequence[str], *, report: bool = True) -> dict[Key, Any]:
        """A quantity that follows from the variables. Fill it with an expression per key."""
        expressions: dict[Key, Any] = {}
        self._declarations.named[name] = expressions
        if report:
            self._declarations.reports[name] = (tuple(ids), expressions)
        return expressions

    def is_uncertain(self, name: str) -> bool:
        """Whether the parameter of this name takes its values from the uncertainty set here."""
        return name in self._declarations.uncertain

    def parameter(
        self, name: str, ids: Sequence[str], values: ArrayLike, *, scale: float = 1.0
    ) -> Any:
        """Input data by (id, period): numbers, or where it is uncertain, variables held at them."""
        if not self.is_uncertain(name):
            return self.keyed(ids, values)
        if name in self:
            return self[name]
        held = self.variable(name, ids, values, values, scale=scale)
        self._declarations.parameters[name] = held
        return held

    def availability(self, table: Table) -> Any:
        """1 where an element works and 0 where it is out; None if none of the table can fail."""
        name = f"{table.name}.available"
        if table.name in self._declarations.built and self.is_uncertain(name) and name not in self:
            works, built = self.variable(name, table.ids, 0, 1), self.built(table)
            for id, t in works:
                self.constrain(f"{name}_if_built", id, t, works[id, t] == built[id])
        return self.parameter(name, table.ids, 1) if self.is_uncertain(name) else None

    @property
    def is_screening(self) -> bool:
        """Whether `expansion` uses the stage to bound the cost of all designs at once.

        It must then allow whatever any design could do, at no higher cost, and may allow more.
        """
        return bool(self._declarations.built)

    def built(self, table: Table) -> dict[str, Any]:
        """By id: 1, or for a candidate that is still undecided, a variable that is 1 or 0.

        Whoever asks must see to it that a row at 0 imposes nothing and costs nothing.
        """
        self.case._asked_for_built(table.name)
        undecided = self._declarations.built.get(table.name, {})
        return {id: undecided.get(id, 1) for id in table.ids}

    def limit_to_built(self, name: str) -> None:
        """Multiply the finite bounds of the variable TABLE.QUANTITY by `built`."""
        unbuilt.limit_to_built(self, name)

    def if_built(self, name: str, key: Key, amount: Any, built: Any) -> Any:
        """built·amount, for a variable with finite bounds, as a new variable under `name`.

        It is within built·[low, high], and the rest of `amount` within (1 − built)·[low, high].
        """
        return unbuilt.if_built(self, name, key, amount, built)

    def opening(self, name: str, id: str, amount: Any) -> Any:
        """What a store holds before the first period.

        A recourse starts with the amount of the stage before it, or it could choose its own past.
        """
        first = self._declarations.earlier or self._declarations
        return first.states.setdefault((f"opening {name}", id), amount)

    def closing(self, name: str, id: str, amount: Any) -> None:
        """Say what a store ends with. A recourse must end with no less than the stage before."""
        if earlier := self._declarations.earlier:
            planned = earlier.states[f"closing {name}", id]
            self.constrain(f"{name}.closing", id, self.periods[-1], amount >= planned)
        else:
            self._declarations.states[f"closing {name}", id] = amount

    def constrain(self, name: str, id: str, period: Period, relation: Any) -> None:
        """Add a Pyomo relation, or (lower, expression, upper), to the constraint `name`."""
        self._constraint(name)[id, period] = relation

    def limit_norm(self, entries: Sequence[Any], limit: Any) -> None:
        """‖entries‖ ≤ limit, for linear expressions."""
        self._declarations.cones.append([limit, *entries])

    def declare(self, law: type[Law], **fields: Any) -> None:
        """One equation of a law: a variable for each of its variables, and its coefficients."""
        self._declarations.laws[law].append(fields)

    def report_dual(self, name: str, constraint: str, *, per: float) -> None:
        """Report what one more of a constraint's constant side would cost, divided by `per`."""
        self._declarations.prices[name] = (constraint, per)

    def add_cost(self, kind: str, per_hour: Any) -> None:
        """Add one period's cost per hour to the objective."""
        if self.counts(kind):
            self._declarations.costs[kind].append(per_hour)

    def add_largest_cost(
        self, kind: str, id: str, period: Period, pieces: Sequence[Any], *, scale: float
    ) -> None:
        """Add the largest of several linear costs per hour: a convex piecewise-linear cost."""
        if not self.counts(kind):
            return
        if (variable := self._pyomo.component(f"{kind}.largest")) is None:
            variable = pyo.Var(pyo.Any, dense=False)
            self._pyomo.add_component(f"{kind}.largest", variable)
        largest = variable[id, period]
        self._declarations.scales[largest] = scale
        for number, piece in enumerate(pieces):
            self._constraint(f"{kind}.pieces")[number, id, period] = largest >= piece
        self._declarations.maxima.append((largest, pieces))
        self.add_cost(kind, largest)

    def ignore_costs(self, keep: Collection[str] = ()) -> None:
        """From here on, drop the costs that are added to this block, but for the kinds `keep`."""
        self._counted = set(keep)

    def counts(self, kind: str) -> bool:
        """Whether costs of this kind reach the objective; see `ignore_costs`."""
        return self._counted is None or kind in self._counted

    def _constraint(self, name: str, block: Any = None) -> Any:
        block = self._pyomo if block is None else block
        if (constraint := block.component(name)) is None:
            constraint = pyo.Constraint(pyo.Any)
            block.add_component(name, constraint)
        return constraint

    def _require_free(self, name: str) -> None:
        """Rows in bulk find their variables by name."""
        if name in self._declarations.in_bulk:
            raise InputError(f"the model has a variable '{name}' already")

    def _grid(self, ids: Sequence[str], values: ArrayLike) -> Floats:
        return np.broadcast_to(np.array(values, float), (len(self.periods), len(ids)))

    def _flat(self, ids: Sequence[str], values: ArrayLike) -> list[float]:
        """Id after id, as Pyomo orders its entries."""
        flat: list[float] = self._grid(ids, values).T.ravel().tolist()
        return flat

    def _make(
        self,
        block: Any,
        name: str,
        ids: Sequence[str],
        lower: ArrayLike,
        upper: ArrayLike,
        scale: ArrayLike,
        *,
        integer: bool = False,
    ) -> Any:
        variable = pyo.Var(ids, self.periods, domain=pyo.Integers if integer else pyo.Reals)
        block.add_component(name, variable)
        values = (self._flat(ids, one) for one in (lower, upper, scale))
        for key, low, high, size in zip(product(ids, self.periods), *values, strict=True):
            entry = variable[key]
            entry.bounds = low, high
            self._declarations.scales[entry] = size
        self._declarations.named[name] = variable
        return variable

    def _expose(self) -> None:
        """Whoever holds a Pyomo block must find in it all that was stated there."""
        said = self._declarations

        def is_exposed(block: Any) -> bool:
            return any(held is block or held is block.parent_block() for held in said.exposed)

        for variable in said.bulk_variables:
            if is_exposed(variable.block):
                self[variable.name]
        for rows in [rows for rows in said.bulk_rows if is_exposed(rows.block)]:
            said.bulk_rows.remove(rows)
            for key, relation in rows.relations(self.periods, self):
                self._constraint(rows.name, rows.block)[key] = relation
