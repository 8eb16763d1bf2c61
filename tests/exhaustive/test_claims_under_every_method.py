"""Inputs at the edges of scale, sign and order: each method is right, or it claims less."""

import math

import pytest

from iegs_framework import InputError, Registry, Study

from support import ROOT

CLAIMS = ROOT / "tests/faults/claims"
METHODS = [*Registry().entries("method")]
ALGORITHMS = ["extensive", "ccg", "nested_ccg", "periodwise_ccg"]
# Closed forms, or enumerations of every member. Infinite where no schedule exists.
ONE_STAGE = {
    "short_parallel_pipes/auto.toml": 148_320,
    "short_parallel_pipes/ten_metres/auto.toml": 7_416,
    "tiny_backward_flow/auto.toml": 216_007.2,
    "shift150/study.toml": 805.56,
    "dead_section/study.toml": 805.56,
    "feeder_bound/study.toml": 81.555,
}
TWO_STAGES = {
    "mixed_member/study.toml": 117_369.6,
    "attack_budget/study.toml": 102_000,
    "inexact_recourse/auto.toml": math.inf,
    "negative_reactance/study.toml": 2_000,
}
ROUNDING = 2e-5  # of those figures


def outcome(name, **keys):
    try:
        return Study.read(CLAIMS / name).replace(limits={"time_s": 15}, **keys).run()
    except InputError as refusal:
        pytest.skip(str(refusal))


def assert_claims_no_more(result, right):
    assert not any(note.startswith("error") for note in result.notes)
    assert result.status != "infeasible" or right == math.inf
    assert result.lower_bound is None or result.lower_bound <= right * (1 + ROUNDING)
    if result.physics.ok and result.summary.get("worst_case") in (None, "proven"):
        assert result.objective >= right * (1 - ROUNDING)
    if result.status == "optimal":
        assert result.objective == pytest.approx(right, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ONE_STAGE)
def test_one_stage(name, method):
    assert_claims_no_more(outcome(name, method=method), ONE_STAGE[name])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("name", TWO_STAGES)
def test_two_stages(name, algorithm, method):
    assert_claims_no_more(outcome(name, algorithm=algorithm, method=method), TWO_STAGES[name])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", ["baxy", "bxay"])
def test_the_market(order, method):
    result = outcome(f"market_row_order/{order}/study.toml", method=method)
    assert result.status != "infeasible"
    if result.status == "equilibrium":
        assert result.objective == pytest.approx(22_687, rel=1e-3)
