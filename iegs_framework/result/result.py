"""The outcome of a study."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..case import Case
from ..case.display import shown_in, unit_of_quantity
from ..case.scales import SettingError
from ..case.sources import format_of
from ..errors import InputError, suggestion
from ..quantity import Quantity
from ..registry import Registry
from ..verification.verify import Verification, verify
from .folder import read_result, write_result
from .status import caveats, check_claims

if TYPE_CHECKING:
    import pandas as pd

    from ..evaluation import Appraisal
    from ..replay import Replay
    from ..solving import Progress


class Result:
    """A summary, the case as solved, and a table per quantity: `result["generators.p_mw"]`.

    A scenario's tables are under its name: `result["worst/generators.p_mw"]`.
    """

    def __init__(
        self,
        summary: Mapping[str, Any],
        case: Case,
        quantities: Mapping[str, Quantity],
        registry: Registry | None = None,
    ) -> None:
        self._summary = summary
        self._quantities = quantities
        self._registry = registry
        self.case = case  # the data as it was solved

    @classmethod
    def read(cls, folder: str | Path, *, registry: Registry | None = None) -> Result:
        """Open a result folder. Give a `registry` if it needs plugins that are not installed."""
        return cls(*read_result(Path(folder), registry), registry)

    def write(self, folder: str | Path) -> None:
        """Write a result folder, whole or not at all. It replaces nothing but another result."""
        write_result(Path(folder), self._summary, self.case, self._quantities)

    @property
    def summary(self) -> dict[str, Any]:
        """A copy of what `summary.json` holds."""
        return copy.deepcopy(dict(self._summary))

    @property
    def status(self) -> str:
        """What it guarantees: optimal, feasible, inexact, infeasible or no_solution.

        A market may also be equilibrium or not_converged.
        """
        return str(self._summary["status"])

    @property
    def objective(self) -> float | None:
        """The cost over the whole horizon, in the case's money; None without a schedule."""
        return self._number("objective")

    @property
    def lower_bound(self) -> float | None:
        """A cost that no schedule can undercut; None if none was proven."""
        return self._number("lower_bound")

    @property
    def gap(self) -> float | None:
        """The most that a better schedule could save, as a share of the cost; None if unknown."""
        return self._number("gap")

    @property
    def costs(self) -> dict[str, float]:
        """The parts of `objective` by kind, such as generation and wells. Income is negative."""
        return dict(self._summary["costs"])

    @property
    def physics(self) -> Verification:
        """The verification that was made when the result was found."""
        return Verification.from_dict(self._summary["physics"])

    @property
    def notes(self) -> list[str]:
        """Why the run stopped, where it falls short, and whatever else its reader should know."""
        shortfalls = [shortfall["message"] for shortfall in self._summary["shortfalls"]]
        return [*shortfalls, *self._summary["notes"], *caveats(self._summary)]

    def __getitem__(self, name: str) -> pd.DataFrame:
        """A copy of the table TABLE.QUANTITY, with a row per period and a column per element."""
        import pandas as pd

        if not self._quantities:
            raise InputError(f"there are no tables, as the status is {self.status}")
        if name not in self._quantities:
            raise InputError(f"no table '{name}'{suggestion(name, self._quantities)}")
        quantity = self._quantities[name]
        periods = pd.Index(self.case.periods, name="period")
        return pd.DataFrame(quantity.values, periods, list(quantity.ids), copy=True)

    def table(self, name: str, unit: str | None = None) -> pd.DataFrame:
        """As `result[name]`, in any unit such as "MW" or "/MMBtu", and with ISO dates as times."""
        from ..case.frames import as_times

        frame = self[name].set_axis(as_times(self.case.periods))
        if unit is None:
            return frame
        ours = unit_of_quantity(name)
        try:
            shown = shown_in(unit, ours, self.case.settings) if ours else None
        except SettingError as error:
            raise InputError(f"{name}: {error}") from None
        if shown is None:
            raise InputError(f"{name} cannot be converted from {ours or 'its unit'} to '{unit}'")
        frame[:] = shown(frame.to_numpy())
        return frame

    def __iter__(self) -> Iterator[str]:
        """The names of the tables."""
        return iter(self._quantities)

    def verify(self) -> Verification:
        """Recompute the physics and the cost from the tables, and check what the summary claims."""
        summary = self._summary
        if summary["objective"] is None:
            raise InputError(f"there is no schedule to verify, as the status is {self.status}")
        physics = verify(self.case, self._quantities, summary, self._registry or Registry())
        return Verification({**physics.laws, "summary": check_claims(summary)})

    def evaluate(
        self,
        scenarios: str | Path | None = None,
        *,
        samples: int = 100,
        deviation: float = 0.2,
        seed: int = 0,
        workers: int | str = 1,
        extend: Any = (),
        distributions: int | None = None,
        radius: float | None = None,
    ) -> pd.DataFrame:
        """Run this plan, with exact physics, on the wind in a file of scenarios.

        Without a file, each farm's wind in each period is drawn evenly from within `deviation` of
        its forecast. The table has a row per scenario: costs, shedding, whether the plan can be
        kept to (`plan_holds`), and whether the pipes' limits added no cost (`delivered`).
        With `distributions`, a row has the expected values under random probabilities of the
        plan's own scenarios, which are within `radius`, by default the plan's, of the nominal ones.
        """
        from ..evaluation import evaluate_some

        draws = samples, deviation, seed, workers, extend, distributions, radius
        table, omissions = evaluate_some(self, self._registry or Registry(), scenarios, *draws)
        for omission in omissions:
            warnings.warn(omission, RuntimeWarning, stacklevel=2)
        return table

    def appraise(
        self,
        against: Result | None = None,
        *,
        workers: int | str = 1,
        extend: Any = (),
        progress: Callable[[Progress], None] | None = None,
    ) -> Appraisal:
        """What this plan buys: its premium and protection over one that ignores the uncertainty.

        With `against`, that result's plan is the baseline, charged on this study's terms. The
        figures are also kept in the summary, under `appraisal`, and so are written and reported.
        """
        from ..evaluation import appraise

        found = appraise(self, against, self._registry or Registry(), workers, extend, progress)
        self._summary = {**self._summary, "appraisal": found._as_dict()}
        return found

    def replay(
        self, scenario: str | None = None, *, steps: int = 12, segment_km: float | None = 5
    ) -> Replay:
        """Simulate the gas network under this schedule, to see what its steps and segments hide.

        Each period is cut into `steps`, and each pipe into parts no longer than `segment_km`; None
        keeps the schedule's. Of a two-stage result it replays the plan, or a stored `scenario`.
        """
        from ..replay import replay

        return replay(self, self._registry or Registry(), scenario, steps, segment_km)

    def expanded_case(self) -> Case:
        """The case in which what an `expansion` study chose exists, for any other study."""
        if "built" not in self._summary:
            raise InputError("only an expansion study that found a design has an expanded case")
        return self.case._as_built(self._summary)

    def export(self, original: Any) -> Any:
        """A copy of the PyPSA network that the case came from, with this dispatch and prices."""
        return format_of(original, self._registry or Registry()).export(self, original)

    def figures(self) -> dict[str, Any]:
        """The plotly figures of the report, by name. Which there are depends on the tables."""
        from ..report import figures_of

        return figures_of(self)

    def report(self, path: str | Path, *, beside: Result | None = None) -> None:
        """Write one HTML page that needs no network. It replaces nothing but another report.

        With another result `beside` it, the page shows what changes from this one to that.
        """
        from ..report import write_comparison, write_report

        if beside is None:
            write_report(self, Path(path))
        elif isinstance(beside, Result):
            write_comparison(self, beside, Path(path))
        else:
            raise InputError("beside must be a Result; Result.read opens one from its folder")

    def _repr_html_(self) -> str:
        from ..report.notebook import of_result

        return of_result(self)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective}, bound {self.lower_bound}>"

    def _number(self, key: str) -> float | None:
        return None if self._summary[key] is None else float(self._summary[key])
