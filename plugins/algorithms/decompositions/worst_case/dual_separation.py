"""The worst case of a plan, by maximising the dual of its recourse over the set.

No big-M is guessed. The recourse gets one more row, "cost at most η", and may break that row and
those with parameters at a price of 1. Their duals are then at most 1, and the largest violation
over the set is 0 exactly when no realisation costs more than η.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import Extension, Program, Square
from iegs_framework.stages import Polytope, Recourse, Scenario, TwoStage

from ..duals import add_dual
from .separation import Separation

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints, Sparse
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context

NO_VIOLATION = 2e-6
ROUNDING = 50  # times that, which a solver's tolerance on integers can add over many choices
ROUNDS = 200
FAINTEST = 1e-4
SEARCH_S = 5.0  # for each dual of a relaxation, which could prove nothing however long it ran


class DualSeparation:
    """With integer recourse it is the inner loop of nested C&CG: a dual for each pattern met."""

    def __init__(
        self, problem: TwoStage, polytope: Polytope, method: Method, context: Context
    ) -> None:
        polytope, problem = _by_vertices(polytope), problem.switched()
        self._problem, self._polytope, self._context = problem, polytope, context
        self._exact, self._convex = Recourse(problem, method), Recourse(problem.relaxed(), method)
        self._last, self._blurred = context.solve(polytope.choices).x, False

    def __call__(self, point: Floats, allowed: float) -> Separation:
        problem, context = self._problem, self._context
        size, point = len(point), np.pad(point, (0, problem.program.size - len(point)))
        scenarios: list[Scenario] = []
        patterns: list[Floats] = []
        choice, violation, examined = self._last, np.inf, set()
        for _ in range(ROUNDS):
            if choice is None:
                break
            realised = problem.realised(point, self._polytope.values(choice))
            scenario = self._convex.solve(realised, context)
            if context.clock.expired:
                break
            if not np.array_equal(realised[problem.parameters], problem.nominal):
                examined.add(realised[problem.parameters].tobytes())
            pattern = scenario.point[problem.program.integer & problem.second]
            is_new = not any(np.array_equal(pattern, known) for known in patterns)
            if not scenarios or scenario.cost > scenarios[0].cost:
                scenarios.insert(0, scenario)
                self._last, violation = choice, np.inf
            elif not is_new:
                # The recourse refutes what the dual found, which only rounding may explain.
                violation /= ROUNDING
                break
            if np.isinf(scenario.cost):
                break
            patterns += [pattern] * is_new
            choice, violation = self._most_violating(point, scenarios[0].cost, patterns)
        if not problem.recourse_part.is_convex:
            # The worst case of a relaxation says nothing certain about the exact recourse.
            scenarios = [self._exact.solve(scenario.point, context) for scenario in scenarios[:3]]
            scenarios.sort(key=lambda scenario: -scenario.cost)
            violation = np.inf
        if self._blurred:
            context.note(
                "the worst case is not proven, as some limit is over 10,000 times a typical flow; "
                "give the lines their limit_mw, or use ccg with separation = enumerate"
            )
            violation = np.inf
        scenarios = [replace(scenario, point=scenario.point[:size]) for scenario in scenarios]
        return Separation(scenarios, violation <= NO_VIOLATION, len(examined))

    def _most_violating(
        self, point: Floats, cost: float, patterns: list[Floats]
    ) -> tuple[Floats | None, float]:
        """Any choice under which no pattern keeps to this cost, and a bound on the violation."""
        choices = self._polytope.choices
        extension = Extension(choices.with_linear_cost(np.zeros(choices.size)))
        violation = extension.add_columns(1, 0, 1, cost=-1)
        for pattern in patterns:
            recourse, shifts = self._parametric(point, cost, pattern)
            self._blurred |= _is_blurred(recourse, shifts)
            soft = np.diff(shifts.indptr) > 0
            soft[-1] = True
            dual = add_dual(extension, recourse, np.where(soft, 1, np.inf))
            slopes = sparse.csr_array(-shifts.T @ dual.row_duals)
            products = _add_products(extension, choices, slopes, dual.columns)
            columns = np.concatenate([violation, dual.columns, products])
            weights = np.concatenate([[-1], dual.objective, np.ones(len(products))])
            extension.add_matrix(sparse.coo_array((weights, (0 * columns, columns))), lower=0)
        # The offset makes the solver's relative gap an absolute one.
        found = self._context.solve(
            extension.build().replace(offset=-1.0),
            proof=True,
            gap=NO_VIOLATION / 4,
            seconds=None if self._problem.recourse_part.is_convex else SEARCH_S,
        )
        if found.x is not None and -1 - found.objective > NO_VIOLATION / 2:
            choice = found.x[: choices.size]
            return np.where(choices.integer, np.round(choice), choice), -1 - found.bound
        return None, -1 - found.bound

    def _parametric(self, point: Floats, cost: float, pattern: Floats) -> tuple[Program, Sparse]:
        """The recourse at the nominal values, and what each choice adds to its rows."""
        recourse, problem = self._convex, self._problem
        program = recourse.at(problem.realised(point, self._polytope.nominal))
        extension, unit = Extension(program), max(abs(cost), 10 * program.cost_scale) / 10
        extension.add_matrix(sparse.csr_array([program.cost / unit]), upper=cost / unit)
        program = extension.build().fix(
            np.flatnonzero(program.integer), pattern[self._integer_places()]
        )
        used = np.isin(problem.parameters, recourse.columns)
        places = np.searchsorted(recourse.columns, problem.parameters[used])
        shifts = sparse.csr_array(program.matrix[:, places] @ self._polytope.effect[used])
        shifts.eliminate_zeros()
        return program.with_linear_cost(np.zeros(program.size)).substituted(), shifts

    def _integer_places(self) -> Ints:
        integers = np.flatnonzero(self._problem.program.integer & self._problem.second)
        return np.flatnonzero(np.isin(integers, self._convex.columns))


def _is_blurred(recourse: Program, shifts: Sparse) -> bool:
    """A big-M shrinks the rest of its row, until a real violation would pass for rounding."""
    if not recourse.size:
        return False
    sizes, soft = abs(recourse.matrix[:-1]), np.diff(shifts.indptr)[:-1] > 0
    # Such as whether a line is available, which a soft row ties to the attack.
    steered = (soft & (np.diff(sizes.indptr) == 1)) @ sizes > 0
    rest = (sizes * ~steered).max(axis=1).toarray().ravel()
    return bool(((soft | (sizes @ steered > 0)) & (rest > 0) & (rest < FAINTEST)).any())


def _by_vertices(polytope: Polytope) -> Polytope:
    """A continuous set as a choice of one vertex, which spares the search a global solver."""
    choices = polytope.choices
    if (
        choices.integer[choices.lower < choices.upper].all()
        or (vertices := polytope.members(500)) is None
    ):
        return polytope
    one = Extension()
    one.add_columns(len(vertices), 0, 1, integer=True)
    one.add_matrix(np.ones((1, len(vertices))), 1, 1)
    return Polytope(polytope.nominal, sparse.csr_array(polytope.effect @ vertices.T), one.build())


def _add_products(extension: Extension, choices: Program, slopes: Sparse, duals: Ints) -> Ints:
    """Columns that are at most ξ_k·g_k, where g = slopes·duals."""
    count, reach = choices.size, abs(slopes) @ np.ones(len(duals))
    choice, g = np.arange(count), extension.add_columns(count, -reach, reach)
    entries = sparse.hstack([slopes, -sparse.eye_array(count)]).tocoo()
    places = np.append(duals, g)[entries.col]
    extension.add_matrix(sparse.coo_array((entries.data, (entries.row, places))), 0, 0)
    low, high, product = choices.lower, choices.upper, extension.add_columns(count)
    # These are exact at both ends of a choice's range.
    extension.add_rows([(product, 1), (g, -low), (choice, -reach)], upper=-reach * low)
    extension.add_rows([(product, 1), (g, -high), (choice, reach)], upper=reach * high)
    if len(inner := np.flatnonzero((high - low > choices.integer) & (reach > 0))):
        widest = (np.maximum(-low, high) + reach)[inner]
        roots = extension.add_columns((2, len(inner)), -widest, widest)
        squares = extension.add_columns(roots.shape, 0, widest**2)
        extension.add_rows([(roots, -1), (g[inner], 1), (inner, np.array([[1], [-1]]))], 0, 0)
        extension.add_rows([(product[inner], 4), (squares[0], -1), (squares[1], 1)], upper=0)
        extension.add_law(Square(roots.ravel(), squares.ravel(), np.ones(roots.size)))
    return product
