"""What a problem is given."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..case import Case
from ..errors import InputError
from ..modelling import Compiled, Stage
from ..modelling.attaching import attach
from ..modelling.costs_once import charge_once
from ..modelling.joins import report_user_costs
from ..modelling.models import GasModel, PowerModel
from ..program import Outcome, Program, Solution
from ..stages import Deviations, Equilibrium, Game, Plan, Realisations, Scenarios, TwoStage
from .algorithm import Algorithm, Method
from .answer import Answer
from .context import Context
from .diagnosis import diagnose
from .exclusion import Solve, plan_exclusively, set_aside, solve_exclusively
from .problem import Uncertainty
from .staged import Staged

if TYPE_CHECKING:
    from ..study import Study


@dataclass
class Job:
    """What a problem is given: the study's case and plugins, and ways to solve its stages."""

    case: Case  # the data to solve; under `rolling`, of one window
    gas: GasModel  # the study's model, whose `build` fills a stage's gas network
    power: PowerModel  # the study's model, whose `build` fills a stage's power network
    method: Method  # what solves each nonconvex program
    context: Context  # solvers, limits, progress and notes
    uncertainty: Uncertainty | None = None  # the study's set, if the problem has two stages
    algorithm: Algorithm | None = None  # the study's own, or None for the one that suits best
    # The user's functions, which add to each stage before it is compiled.
    extensions: Sequence[Callable[[Stage], None]] = ()
    # The kinds of cost that those have added so far.
    user_costs: set[str] = field(default_factory=set)
    _approximate: bool = False  # The method said that its answer need not obey the laws.
    _explains: bool = True  # whether to look for the cause when there is no schedule

    @classmethod
    def of(cls, study: Study, context: Context) -> Job:
        """A job with the case, plugins and `extend` functions of a study."""
        models = study.case, study.gas, study.power, study.method
        return cls(*models, context, study.uncertainty, study.algorithm, study.extend)

    @property
    def uncertain(self) -> set[str]:
        """The parameters that the study's uncertainty affects."""
        return self.uncertainty.affects(self.case) if self.uncertainty else set()

    def stage(self, name: str = "schedule", case: Case | None = None) -> Stage:
        """An empty stage, by default on the job's case."""
        stage = Stage(case or self.case, name)
        stage._build_networks, stage._build_gas = self._build_networks, self.gas.build
        return stage

    def _build_networks(self, stage: Stage) -> None:
        self.power.build(stage.power)
        self.gas.build(stage.gas)

    def recourse(self, plan: Stage, case: Case | None = None) -> Stage:
        """An empty stage that follows `plan`, once the study's uncertainty is resolved."""
        recourse = plan.recourse(self.uncertain, case)
        if self.uncertainty:
            self.uncertainty.prepare(plan, recourse)
        return recourse

    def _compile(self, stage: Stage) -> list[Compiled]:
        """Let components and the user's functions add to a stage and any before it, and compile."""
        for one in filter(None, (stage.earlier, stage)):
            attach(one)
            costs = one._declarations.costs
            before = {kind: len(terms) for kind, terms in costs.items()}
            for extend in self.extensions:
                extend(one)
            for kind, terms in costs.items():
                if kind not in before:
                    self.user_costs.add(f"real_time_{kind}" if one.earlier else kind)
                elif len(terms) != before[kind]:
                    raise InputError(f"the cost '{kind}' is built in; give your own another name")
        for kind in sorted(self.user_costs) if stage.earlier else ():
            repeated = all(kind in one._declarations.costs for one in (stage, stage.earlier) if one)
            if repeated and not charge_once(stage, kind):
                self.context.note(
                    f"the cost '{kind}' differs between the stages, so it is paid in full in each"
                )
        if self.user_costs and not stage._window.is_whole:
            report_user_costs(stage, self.user_costs)
        return set_aside(stage.compile())

    def compile_stages(
        self,
        recourse: Stage,
        costless: Collection[str] = (),
        stated: Deviations | Scenarios | None = None,
    ) -> Staged:
        """`costless` blocks only have to be feasible. The set is by default the study's."""
        if stated is None:
            if self.uncertainty is None:
                raise InputError("the study names no uncertainty")
            stated = self.uncertainty.build(self.case)
        plan, real = self._compile(recourse)
        return Staged.of(plan, real, stated, costless)

    def solve_stages(self, staged: Staged) -> Answer:
        """Solve a problem of two stages: `decompose`, and then `answer`."""
        return self.answer(staged, self.decompose(staged.problem, staged.realisations))

    def decompose(self, problem: TwoStage, realisations: Realisations) -> Plan:
        """Solve with the study's algorithm, or with the one that suits best."""
        return plan_exclusively(
            lambda posed: self._decompose(posed, realisations), problem, self.context
        )

    def _decompose(self, problem: TwoStage, realisations: Realisations) -> Plan:
        if not problem.program.is_convex:
            self._require_solvers(problem.program, strict=False)
        algorithm = self._algorithm_for(problem, realisations)
        self.context._algorithms[algorithm.name] = None
        return algorithm.solve(problem, realisations, self.method, self.context)

    def equilibrate(self, game: Game) -> Equilibrium:
        """Solve with the study's algorithm if it finds equilibria, or else with one that does."""
        entries: dict[str, Any] = self.context.registry.entries(Algorithm.kind)
        able = [
            self.algorithm,
            *(entry.plugin() for entry in entries.values() if entry.plugin.finds == "equilibria"),
        ]
        algorithm = next((one for one in able if one and one.finds == "equilibria"), None)
        if algorithm is None:
            raise InputError("no algorithm finds equilibria")
        self.context._algorithms[algorithm.name] = None
        return algorithm.equilibrate(game, self.context)

    def answer(self, staged: Staged, plan: Plan) -> Answer:
        """A plan's tables, costs and bound, or without a plan, where the case falls short."""
        if plan.point is None:
            problem, shortfalls = staged.problem, []
            firm = staged.plan._firm_loads | staged.recourse._firm_loads
            # One of the realisations that were added last is the likeliest to have no recourse.
            for values in plan.critical[:-6:-1] or [problem.nominal]:
                one = replace(
                    staged.plan,
                    program=problem.program.fix(problem.parameters, values),
                    _firm_loads=firm,
                )
                if shortfalls := diagnose(one, self.context):
                    break
            infeasible = plan.bound == math.inf
            return Answer(
                bound=plan.bound,
                infeasible=infeasible,
                shortfalls=shortfalls,
                details={"worst_case": None},
            )
        costs, details = staged.describe(plan)
        names = [scenario["name"] for scenario in details["scenarios"]]
        return Answer(staged.quantities(plan, names), costs, plan.bound, details=details)

    def expand(
        self, compose: Callable[[Stage, Job], None], weights: Sequence[float], budget: float | None
    ) -> Answer:
        """Choose the candidates to build, for days of these weights that `compose` fills in."""
        from .expansion import expand

        return expand(self, compose, weights, budget)

    def solve(
        self, stage: Stage, rounds: Callable[[Compiled, Solve], Solution] | None = None
    ) -> Answer:
        """Solve a problem of one stage with the study's method.

        For constraints that are too many to state, `rounds(compiled, solve)` may call `solve` on
        ever larger extensions of the program, and returns the solution of the program itself.
        """
        [compiled] = self._compile(stage)
        self._require_solvers(compiled.program)

        def solve(program: Program) -> Solution:
            return solve_exclusively(
                lambda posed: self.method.solve(posed, self.context), program, self.context
            )

        solution = rounds(compiled, solve) if rounds else solve(compiled.program)
        if solution.x is None:
            if solution.outcome is Outcome.UNBOUNDED:
                self.context.note("the cost has no lower limit")
            elif solution.message:
                self.context.note(solution.message)
            infeasible = solution.outcome is Outcome.INFEASIBLE
            shortfalls = diagnose(compiled, self.context) if self._explains else []
            return Answer(bound=solution.bound, infeasible=infeasible, shortfalls=shortfalls)
        self._approximate = solution.outcome is Outcome.APPROXIMATE
        if compiled._prices and solution.duals is None:
            self.context.note(
                "prices are blank: they need a schedule that no small change improves, and the "
                "search ended short of one; allow more time, or a smaller limits.gap"
            )
        return Answer(
            compiled.quantities(solution.x) | compiled.price_tables(solution.duals),
            compiled.costs_by_kind(solution.x),
            solution.bound,
        )

    def _require_solvers(self, program: Program, *, strict: bool = True) -> None:
        """Refuse, before any solve, a method and solver that cannot work together."""
        context, posed = self.context, sorted(self.method.poses(program))
        intro = f"method '{self.method.name}' poses {' and '.join(posed)} programs here"
        if lacking := [kind for kind in posed if not any(context._able(kind, lambda _: True))]:
            raise InputError(f"{intro}, and no available solver takes {' or '.join(lacking)}")
        if (
            strict
            and context.preferred
            and not any(kind in context.preferred.takes for kind in posed)
        ):
            able = {solver.name for kind in posed for solver in context.solvers_for(kind)}
            others = ", ".join(sorted(able))
            raise InputError(
                f"{intro}, which solver '{context.preferred.name}' does not take; "
                f"leave solver out, or choose from {others}"
            )

    def _algorithm_for(self, problem: TwoStage, realisations: Realisations) -> Algorithm:
        entries: dict[str, Any] = self.context.registry.entries(Algorithm.kind)
        refusal, ranked = "no algorithm takes this problem", []
        chosen = self.algorithm
        if chosen:
            try:
                chosen.rank(problem, realisations)
                return chosen
            except InputError as error:
                refusal = f"algorithm '{chosen.name}' does not take this problem: {error}"
        for algorithm in (
            entry.plugin() for entry in entries.values() if not entry.plugin.unavailable()
        ):
            with suppress(InputError):
                ranked.append((algorithm.rank(problem, realisations), algorithm))
        if chosen or not ranked:
            others = ", ".join(algorithm.name for _, algorithm in ranked)
            raise InputError(refusal + (f"; choose from {others}" if others else ""))
        best: Algorithm = max(ranked, key=lambda pair: pair[0])[1]
        return best
