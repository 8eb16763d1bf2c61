"""Long feeders, and an interrupt deep inside SCIP."""

import signal
import threading

import pytest
from scaled_feeders import Feeder

from iegs_framework import Study
from iegs_plugins.solvers import attendance

from support import shared, solve


@pytest.mark.parametrize(("seed", "buses", "units"), [(3, 1000, 0), (1, 69, 3), (3, 141, 4)])
def test_long_feeders_agree_with_sweeps(seed, buses, units):
    feeder = Feeder(seed, buses, units)
    problem = "unit_commitment" if units else "opgf"
    result = solve(feeder.case(), power="branch_flow", problem=problem)
    assert result.status == "optimal"
    assert result.lower_bound <= feeder.least_cost() * (1 + 1e-7) <= result.objective * (1 + 1e-6)


def test_ctrl_c_ends_the_first_linear_program_of_scip(monkeypatch):
    monkeypatch.setattr(attendance, "GRACE_S", 60)  # A busy machine must not decide this.
    study = Study.read(shared("cases/dtu24/opgf.toml"), method="nlp", solver="scip")
    ctrl_c = threading.Timer(6, signal.raise_signal, [signal.SIGINT])
    ctrl_c.start()
    try:
        result = study.run()
    finally:
        ctrl_c.cancel()
    assert "interrupted" in result.notes
    # SCIP's own word for it, which it would not have given had it been left behind.
    assert "scip: userinterrupt" in [step["step"] for step in result.summary["steps"]]
