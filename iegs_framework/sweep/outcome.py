"""What a sweep gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..result import Result

if TYPE_CHECKING:
    import pandas as pd


def is_unfinished(outcome: Result | Exception) -> bool:
    """Whether it is the best answer of a point that was interrupted."""
    return isinstance(outcome, Result) and "interrupted" in outcome.notes


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What `Study.sweep` gives: a result for each combination of values, and a table of all."""

    keys: tuple[str, ...]  # what was varied, as it was named in the grid
    table: pd.DataFrame  # a row for each point: its values of `keys`, then its status and figures
    # In the order of `table`, with None for a point that failed or is pending.
    results: tuple[Result | None, ...]

    def figure(self, column: str = "objective") -> Any:
        """A plotly figure of a column over the first key, with a line for each of the others."""
        from .plot import figure_of

        return figure_of(self.table, self.keys, column)

    def __repr__(self) -> str:
        return f"<Sweep: {len(self.table)} points over {', '.join(self.keys)}>"
