"""What a replay found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

SHOWN = 8  # broken limits in the text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Replay:
    """What `Result.replay` finds with shorter steps and segments. Hours count from the start."""

    # Each node's largest difference in pressure from the schedule, at the end of a period.
    moves: pd.DataFrame
    breaks: pd.DataFrame  # each limit that is broken: by how much, when, and for how long
    pressure_bar: pd.DataFrame  # the pressure at each node after every step
    # By period, the gas that each pipe has gained beyond the schedule.
    linepack_drift_kg: pd.DataFrame
    # Why the simulation stopped early, if it did. The tables then end there.
    failure: str | None
    notes: list[str]  # what makes the figures less sure

    def __str__(self) -> str:
        lines = [f"The simulation failed: {self.failure}."] if self.failure else []
        if len(self.moves):
            node, move = self.moves.index[0], self.moves.head(1).to_dict("records")[0]
            lines.append(
                f"The largest move of a pressure is {move['move_bar']:+.3f} bar "
                f"({move['move_percent']:+.2f} %), at {node} in period {move['period']}."
            )
            drift = self.linepack_drift_kg.iloc[-1]
            pipe = str(drift.abs().idxmax())
            lines.append(
                f"After period {drift.name}, the line pack has drifted by "
                f"{round(drift.sum()):+,} kg in all, and most in {pipe}, "
                f"by {round(drift[pipe]):+,} kg."
            )
        count, until = len(self.breaks), " until then" if self.failure else ""
        lines.append(f"{count} limit(s) break{until}:" if count else f"No limit breaks{until}.")
        for row in self.breaks.head(SHOWN).to_dict("records"):
            amount = f"{row['by']:.3g} {row['unit']}".rstrip()
            lines.append(
                f"  {row['limit']} of {row['id']}, by {amount} at hour {row['hour']:.4g} "
                f"(period {row['period']}), and for {row['hours']:.3g} h in all"
            )
        if count > SHOWN:
            lines.append(f"  and {count - SHOWN} more")
        return "\n".join([*lines, *(f"Note: {note}." for note in self.notes)])

    def __repr__(self) -> str:
        return str(self)
