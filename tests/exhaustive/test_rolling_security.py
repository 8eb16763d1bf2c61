"""Losses of gas equipment that last beyond the join of two windows."""

import pandas as pd
import pytest
from rolling_cases import out_in, windows
from secure_cases import one_pipe, ring, surviving

from iegs_framework import Result, Study

from support import solve

LOCAL = {"method": "nlp"}


def longer(case, times=2):
    return case.replace(profiles=pd.concat([case["profiles"]] * times, ignore_index=True))


@pytest.mark.parametrize(
    ("hours", "rolling", "gas"),
    [
        (1, windows(2, 2), "dynamic"),
        (2, windows(3, 2), {"name": "dynamic", "segment_km": 8}),
        (3, windows(2, 1), "dynamic"),
        (2, windows(2, 2), "steady"),
    ],
)
def test_every_loss_is_survived_across_the_joins(hours, rolling, gas, tmp_path):
    # While bc is out, the loss of ac would cut the town off, so it is left out.
    case = out_in(longer(ring()), "pipes", "bc", [3, 4])
    problem = surviving(["pipes.ac", "wells.main"], hours)
    result = solve(case, problem=problem, gas=gas, rolling=rolling, **LOCAL)
    result.write(tmp_path / "r")
    assert Result.read(tmp_path / "r").verify().ok
    assert result.physics.laws["loss_pipe_mass"].ok
    assert all(not one["details"] for one in result.summary["rolling"]["windows"])
    assert {3, 4} <= set(result.summary["gas_security"]["left_out"]["pipes.ac"]) <= {1, 2, 3, 4}


def test_a_loss_that_began_in_the_window_before_holds_the_next_one_back():
    case, problem = one_pipe([0.4, 0.4, 1, 0.4], [1, 1, 1, 1]), surviving(["wells.s"], 2)
    case = case.with_values("gas_nodes", p_initial_bar=45)
    result = solve(case, problem=problem, rolling=windows(2, 2), **LOCAL)
    found = result.summary["gas_security"]
    assert 2 in [one["period"] for one in found["binding"]]
    first, second = (f"{name}/pipes.linepack_kg" for name in found["scenarios"]["wells.s"])
    served = 25 - result["gas_loads.shed_kg_s"]["q"][3]
    assert served < 24
    assert result[first]["p"][2] - result[second]["p"][3] == pytest.approx(3600 * served)
    assert pd.isna(result[second]["p"][1])
    # The same state, a period off, is caught at the join.
    tables = dict(result._quantities)
    for name in (name for name in tables if name.startswith(second.partition("/")[0])):
        tables[name] = type(tables[name])(tables[name].ids, tables[name].values[[0, 1, 1, 3]])
    assert not Result(result.summary, case, tables).verify().ok

    firm = case.with_values("gas_loads", shed_cost_per_kg=None)
    failed = Study(case=firm, problem=problem, rolling=windows(2, 2), **LOCAL).run()
    assert failed.status == "no_solution"
    assert any("if wells.s is lost in period" in note for note in failed.notes)
