"""A known case in the windows of a rolling horizon."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..case import Case
from ..errors import InputError
from .subject import Subject, require


def require_sound_joins(subject: Subject, case: Case, **keys: Any) -> None:
    """The case three times over must join into one schedule, unless `rolling` is refused."""
    count = len(case.periods)
    timed = {name: pd.concat([case[name]] * 3, ignore_index=True) for name in case._contents.series}
    longer = case.replace(**{name: frame.rename_axis(None) for name, frame in timed.items()})
    try:
        result = subject.run(longer, **keys, rolling={"window": max(count, 2), "keep": 1})
    except InputError as refusal:
        require("rolling" in str(refusal), f"in a rolling horizon: {refusal}")
        return
    failures = "; ".join(result.physics.failures)
    require(result.status != "inexact", f"its windows do not join: {failures}")
    require("fails verification" not in " ".join(result.notes), "; ".join(result.notes))
