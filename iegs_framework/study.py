"""A case, a problem, and the plugins with which to solve it."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from .case import Case
from .errors import Fault, InputError, key_faults, suggestion
from .files import read_toml, write_or_rescue
from .interruption import interruptible
from .limits import Limits
from .modelling.models import GasModel, PowerModel
from .registry import Plugin, Registry
from .rolling.spans import Rolling, read_rolling, require_rolling
from .solving.algorithm import Algorithm, Method
from .solving.problem import Problem, Uncertainty
from .solving.solver import Solver

if TYPE_CHECKING:
    from .modelling import Stage
    from .result import Result
    from .solving import Progress
    from .sweep import Sweep

T = TypeVar("T")
Extend = Callable[["Stage"], None]

DEFAULTS: Mapping[str, Any] = {
    "case": None,
    "commitment": None,
    "problem": "opgf",
    "gas": "dynamic",
    "power": "dc",
    "uncertainty": None,
    "algorithm": None,
    "method": "auto",
    "solver": None,
    "limits": {},
    "rolling": None,
    "workers": 1,
}


class Study:
    """Takes the keys of a study file, as a dict or as keywords, and checks them all at once.

    `case` is a `Case`, a folder or a built-in's name. A plugin is a name, a dict with its name
    and options, or an instance. `extend` is a function, or several, that add Pyomo constraints
    or costs to each stage.
    """

    def __init__(
        self,
        settings: Mapping[str, Any] | None = None,
        /,
        *,
        extend: Extend | Iterable[Extend] = (),
        registry: Registry | None = None,
        **keys: Any,
    ) -> None:
        self.registry = registry or Registry()  # the plugins among which its names were looked up
        self.extend = _functions(extend)  # your own functions that add to each stage, as a tuple
        self._configure({**(settings or {}), **keys}, file=None)

    @classmethod
    def read(
        cls,
        path: str | Path,
        changes: Mapping[str, Any] | None = None,
        /,
        *,
        extend: Extend | Iterable[Extend] = (),
        registry: Registry | None = None,
        **keys: Any,
    ) -> Study:
        """Read a study file, with changes as for `replace`."""
        study = cls.__new__(cls)
        study.registry = registry or Registry()
        study.extend = _functions(extend)
        if Path(path).is_dir():
            studies = [p.name for p in sorted(Path(path).glob("*.toml")) if p.name != "case.toml"]
            hint = f", such as {Path(path, studies[0])}" if studies else "; iegs init writes one"
            raise InputError(f"{path} is a folder; name a study file{hint}")
        study._configure(_changed(read_toml(Path(path)), {**(changes or {}), **keys}), Path(path))
        return study

    def replace(self, changes: Mapping[str, Any] | None = None, /, **keys: Any) -> Study:
        """A copy with other values. A dotted key, such as "limits.gap", reaches into a table."""
        keys = {**(changes or {}), **keys}
        extend, registry = keys.pop("extend", self.extend), keys.pop("registry", self.registry)
        study = copy.copy(self)
        study.registry, study.extend = registry, _functions(extend)
        study._configure(_changed(self._settings, keys), self._file)
        return study

    def run(
        self, progress: Callable[[Progress], None] | None = None, *, out: str | Path | None = None
    ) -> Result:
        """Solve and verify. The time limit, Ctrl-C or SIGTERM keeps the best answer so far.

        The result is also written to the folder `out`. With `rolling`, windows are saved there as
        they finish, and a run that was cut short resumes from them.
        """
        return self._run(progress, None if out is None else Path(out))

    def _run(
        self,
        progress: Callable[[Progress], None] | None,
        out: Path | None,
        before_writing: Callable[[Result], object] = lambda _: None,
    ) -> Result:
        from .result.folder import require_replaceable
        from .runner import run

        solve = saved = None
        if out:
            require_replaceable(out)
        if self.rolling and len(spans := self.rolling.spans(len(self.case.periods))) > 1:
            from .rolling.running import roll
            from .rolling.saved import Saved

            saved = Saved(out, self) if out else None
            solve = partial(roll, self, spans, saved)
        with interruptible():  # also while the answer is verified and written
            result = run(self, progress, solve=solve)
            before_writing(result)
            if out:
                write_or_rescue(result.write, out)
            if saved and result.objective is not None and "interrupted" not in result.notes:
                saved.clear()
        return result

    def sweep(
        self,
        grid: Mapping[str, Iterable[Any]],
        out: str | Path | None = None,
        *,
        workers: int | str | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> Sweep:
        """Solve every combination of the values in `grid`, by default on all cores.

        A key is a study key, a case setting, TABLE[.ID].COLUMN, or scale.TABLE[.ID].COLUMN.
        Points are saved in the folder `out` as they arrive, and are not solved a second time.
        Ctrl-C raises once they are saved; without `out`, it returns the points that were reached.
        """
        from .sweep.running import run_sweep

        sweep, interruption = run_sweep(self, grid, out, workers, progress)
        if out is not None:
            interruption.pass_on()
        return sweep

    def as_dict(self) -> dict[str, Any]:
        """Every key but `case`, with every default filled in. `rolling` is there only if given."""
        plugins = (self.problem, self.gas, self.power, self.method)
        return {
            **{plugin.kind: plugin.as_choice() for plugin in plugins},
            "uncertainty": self.uncertainty and self.uncertainty.as_choice(),
            "algorithm": self.algorithm and self.algorithm.as_choice(),
            "solver": self.solver and self.solver.as_choice(),
            "limits": self.limits.model_dump(),
            **({"rolling": self.rolling.model_dump()} if self.rolling else {}),
        }

    def _repr_html_(self) -> str:
        from .report.notebook import of_study

        return of_study(self)

    def __repr__(self) -> str:
        plugins = (self.problem, self.gas, self.power, self.method)
        return f"<Study: {', '.join(f'{p.kind} {p.name}' for p in plugins)}>"

    def _configure(self, given: Mapping[str, Any], file: Path | None) -> None:
        self._file = file and file.absolute()
        source = file.name if file else None
        faults = [
            Fault(f"unknown key '{key}'{suggestion(str(key), DEFAULTS)}", source)
            for key in given
            if key not in DEFAULTS
        ]
        settings = {**DEFAULTS, **given}

        def attempt(make: Callable[[], T]) -> Any:
            try:
                return make()
            except InputError as error:
                faults.extend(f if f.file else Fault(f.message, source) for f in error.faults)

        def plugin(base: Any) -> Any:
            if settings[base.kind] is None and DEFAULTS[base.kind] is None:
                return None
            return attempt(lambda: self._plugin(base, settings[base.kind]))

        # The question to answer, as a plugin with its options.
        self.problem: Problem = plugin(Problem)
        self.gas: GasModel = plugin(GasModel)  # the model of the pipes, with its options
        self.power: PowerModel = plugin(PowerModel)  # the model of the grid, with its options
        self.method: Method = plugin(Method)  # how the nonlinear laws are treated
        # The one to try first; None leaves the choice open.
        self.solver: Solver | None = plugin(Solver)
        # The outcomes to plan for; None if the problem has one stage.
        self.uncertainty: Uncertainty | None = plugin(Uncertainty)
        # How two stages are solved; None for whichever suits best.
        self.algorithm: Algorithm | None = plugin(Algorithm)
        # How many processes share the solves, or a Dask scheduler's address.
        self.workers: int | str = attempt(lambda: _workers(settings["workers"]))
        if self.problem:
            attempt(lambda: _require_fitting_stages(self.problem, settings))
        # When to stop: it has the `gap` that is good enough, and `time_s`.
        self.limits: Limits = attempt(lambda: _limits(settings["limits"]))
        # The `window` and `keep` of a rolling horizon; None to solve all periods at once.
        self.rolling: Rolling | None = attempt(lambda: read_rolling(settings["rolling"]))
        if self.rolling and self.problem:
            attempt(lambda: require_rolling(self.problem, self.extend))
        # The data that it solves, with any `commitment` put in.
        self.case: Case = attempt(lambda: _case(settings["case"], file, self.registry))
        if settings["commitment"] is not None and not faults:
            base = file.parent if file else Path()
            self.case = attempt(
                lambda: _committed(self.case, settings["commitment"], base, self.registry)
            )
        if faults:
            raise InputError(*faults)
        self._settings = {**settings, "case": self.case}

    def _plugin(self, base: type[Plugin], choice: Any) -> Plugin:
        plugin = self.registry.create(base, choice, self._file.parent if self._file else Path())
        if isinstance(choice, Mapping):
            _require_numbers(plugin, choice)
        if base in (Problem, GasModel, PowerModel):
            self.registry.checker(base.kind, plugin.name)
        return plugin


def _functions(extend: Extend | Iterable[Extend]) -> tuple[Extend, ...]:
    return (extend,) if callable(extend) else tuple(extend)


def _require_numbers(plugin: Plugin, options: Mapping[str, Any]) -> None:
    """Pydantic takes `segment_km = true` for 1 km."""
    for key, value in options.items():
        if isinstance(value, bool) and type(getattr(plugin, key, None)) in (int, float):
            raise InputError(f"{plugin.kind}.{key} must be a number, not {str(value).lower()}")


def _case(source: object, file: Path | None, registry: Registry) -> Case:
    if not isinstance(source, Case):
        source = Case.read(source, base=file.parent if file else Path(), registry=registry)
    case = source._under(registry)
    for component in case._components:
        if reason := component.unavailable():
            raise InputError(f"component '{component.name}' is not available: it {reason}")
        registry.checker("component", component.name)
    return case


def _committed(case: Case, source: object, base: Path, registry: Registry) -> Case:
    """The case under the commitment that a result chose, or that is in its folder."""
    from .result import Result

    if isinstance(source, str | Path):
        source = Result.read(base / source, registry=registry)
    if not isinstance(source, Result) or "generators.on" not in set(source):
        raise InputError(
            "commitment must be the result of a study that chose one, as unit_commitment does, "
            "or its folder"
        )
    return case.replace(commitment=source["generators.on"].round())


def _require_fitting_stages(problem: Problem, settings: Mapping[str, Any]) -> None:
    given = [key for key in ("uncertainty", "algorithm") if settings[key] is not None]
    if problem.two_stages and "uncertainty" not in given:
        raise InputError(f"problem '{problem.name}' needs an uncertainty")
    if given and not problem.two_stages:
        raise InputError(f"problem '{problem.name}' has one stage, so it takes no {given[0]}")


def _workers(value: object) -> int | str:
    if (type(value) is int and value >= 1) or (isinstance(value, str) and ":" in value):
        return value
    raise InputError(
        f"workers must be a number from 1 or a Dask scheduler's address, not {value!r}"
    )


def _limits(table: object) -> Limits:
    if not isinstance(table, Mapping | Limits):
        raise InputError("limits must be a table, with gap or time_s")
    try:
        return Limits.model_validate(dict(table))
    except ValidationError as error:
        raise InputError(*key_faults(error, Limits.model_fields, "limits.")) from None


def _changed(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    changed = dict(settings)
    # Whole values first, so that `gas=steady` does not undo `gas.segment_km=10`.
    for key, value in sorted(changes.items(), key=lambda change: "." in change[0]):
        head, dot, option = key.partition(".")
        if dot:
            table = changed.get(head, DEFAULTS.get(head)) or {}
            if isinstance(table, Plugin):
                table = table.as_choice()
            table = {"name": table} if isinstance(table, str) else table
            value = {
                **(dict(table) if isinstance(table, Mapping | Limits | Rolling) else {}),
                option: value,
            }
        changed[head] = value
    return changed
