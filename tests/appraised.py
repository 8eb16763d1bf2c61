"""What the tests of appraisal share."""

import pytest

from iegs_framework.conformance.algorithms import BUDGET, _gas_fired

from support import solve

# 60 MW from gas in each of two periods, at 4 a MWh. Wind may move by 20 MW in one of them.
FIRED, FIRM = _gas_fired(200), 480
ERRORS = {"name": "linf", "errors": [-0.5, 0, 0.5], "radius": 0.1}


def robust(case, uncertainty=BUDGET, problem="robust_dispatch", **keys):
    keys = {"gas": "steady", "limits": {"gap": 1e-6}, **keys}
    return solve(case, problem=problem, uncertainty=uncertainty, **keys)


def values(appraisal):
    names = ("plan_forecast", "plan_worst", "baseline_forecast", "baseline_worst")
    return [getattr(appraisal, name).value for name in (*names, "premium", "protection")]


def near(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-2)
