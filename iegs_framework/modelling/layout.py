"""Where each variable of some stages lies among the columns of their program."""

from __future__ import annotations

from .pyomo_core import pyo  # isort: skip

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Period, Sparse
from ..errors import InputError, suggestion
from .bulk import BulkRows, BulkVariable, Ids
from .declarations import Declarations
from .expressions import Translator, Vector
from .labels import Labels, Run


class Layout:
    """Pyomo's variables come first, and then those in bulk, each id after id."""

    def __init__(
        self, stages: Sequence[tuple[Any, Declarations]], periods: Sequence[Period]
    ) -> None:
        self._said, self._periods = [said for _, said in stages], tuple(periods)
        self._first: dict[BulkVariable, int] = {}
        variables, scales, runs = [], [], []
        for stage, (model, said) in enumerate(stages):
            for component in model.component_objects(pyo.Var, active=True):
                variables += (own := list(component.values()))
                scales += [said.scales.get(variable, 1.0) for variable in own]
                runs.append(Run.of(component, stage, [variable.index() for variable in own]))
        self._variables, sizes, size = variables, [np.array(scales)], len(variables)
        for stage, said in enumerate(self._said):
            for one in said.bulk_variables:
                self._first[one], size = size, size + one.scale.size
                sizes.append(one.scale.T.ravel())
                runs.append(Run(one.name, stage, one.block.local_name, one.ids, self._periods))
        self.scale = np.concatenate(sizes)
        self.integer = np.zeros(size, bool)
        self.integer[: len(variables)] = [v.is_integer() and not v.fixed for v in variables]
        self.labels, self.translate = Labels(runs), Translator(variables, self.scale)

    def limits(self) -> Floats:
        """The columns' lower and upper bounds, as they are now."""
        own = bounds([(v.value, v.value) if v.fixed else v.bounds for v in self._variables])
        in_bulk = ([one.lower.T.ravel(), one.upper.T.ravel()] for one in self._first)
        limits: Floats = np.hstack([own, *in_bulk]) / self.scale
        return limits

    def tags(self) -> dict[str, Ints]:
        """The columns of each variable, of each block and of each mark."""
        tags = defaultdict(list)
        for run, columns in self.labels.spans():
            marks = self._said[run.stage].marks
            for tag in (run.name, run.block, *(m for m in marks if run.name in marks[m])):
                tags[tag].append(columns)
        return {tag: joined for tag, own in tags.items() if len(joined := np.concatenate(own))}

    def quantity(self, stage: int, ids: Sequence[str], entries: Any) -> Vector:
        """Its values, period after period."""
        if not isinstance(entries, BulkVariable):
            return self.translate.vector(entries[id, t] for t in self._periods for id in ids)
        columns = self._columns(stage, entries.name, ids).ravel()
        return Vector.linear(self._matrix(np.arange(len(columns)), columns, 1, len(columns)))

    def bodies(self, stage: int, rows: BulkRows) -> Vector:
        """The rows' left-hand sides, id after id."""
        count, length = rows.lower.size, len(self._periods)
        matrix = sparse.csr_array((count, len(self.scale)))
        for places, name, ids, weights in rows.entries:
            at = places * length + np.arange(length)[:, None]
            matrix += self._matrix(at, self._columns(stage, name, ids), weights, count)
        matrix.eliminate_zeros()
        if not rows.expressions:
            return Vector.linear(matrix)
        keys = list(product(rows.ids, self._periods))
        if unknown := rows.expressions.keys() - keys:
            raise InputError(f"{rows.name} has no node and period {unknown.pop()}")
        return self.translate.vector(rows.expressions.get(key, 0) for key in keys).plus(matrix)

    def _columns(self, stage: int, name: str, ids: Ids) -> Ints:
        """Periods by ids."""
        named, length = self._said[stage].named, len(self._periods)
        if name not in named:
            raise InputError(f"the model has no variable '{name}'{suggestion(name, named)}")
        if isinstance(variable := named[name], BulkVariable):
            place = {id: k for k, id in enumerate(variable.ids)}
            if unknown := set(ids) - place.keys():
                raise InputError(f"{name} has no id '{min(unknown)}'")
            starts = self._first[variable] + length * np.array([place[id] for id in ids], np.intp)
            return starts + np.arange(length)[:, None]
        columns = [[self.translate.column(variable[id, t]) for id in ids] for t in self._periods]
        return np.array(columns, np.intp)

    def _matrix(self, rows: Ints, columns: Ints, weights: Floats | float, count: int) -> Sparse:
        entries = (weights * self.scale[columns]).ravel(), (rows.ravel(), columns.ravel())
        return sparse.csr_array(entries, (count, len(self.scale)))


def bounds(pairs: Sequence[tuple[float | None, float | None]]) -> Floats:
    """Pyomo's pairs of bounds as two rows."""
    filled = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in pairs]
    return np.array(filled, dtype=float).reshape(-1, 2).T
