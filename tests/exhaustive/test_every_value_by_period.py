"""Each value by period, against the same periods solved one by one."""

import pytest
from by_period import ALTERNATING, CHANGES, one_of_everything, period_by_period, with_series

from support import solve

GRID = ("buses", "lines", "dc_links")
TRIALS = [
    *(("dc", *change) for change in CHANGES),
    *(
        (power, *change)
        for power in ("ac", "branch_flow")
        for change in (*ALTERNATING, *(c for c in CHANGES if c[0].startswith(GRID)))
    ),
]


@pytest.mark.parametrize(("power", "name", "id", "value"), TRIALS)
def test_a_value_holds_in_its_period_alone(power, name, id, value):
    case, keys = one_of_everything(2), {"gas": "steady", "power": power}
    result = solve(with_series(case, name, **{id: [value, None]}), **keys)
    expected = period_by_period(case, name, id, [value, None], **keys)
    assert result.objective == pytest.approx(expected, rel=2e-4)
