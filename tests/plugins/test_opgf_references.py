"""Optima from a separate implementation."""

import pytest

from iegs_framework import Case, Study

from support import CASES, shared, solve


def check_against(result, best_known, status):
    assert result.status == status
    assert result.objective == pytest.approx(best_known, rel=1e-5)
    assert result.lower_bound <= best_known * (1 + 1e-6)
    assert result.verify().ok


@pytest.mark.parametrize(("study", "optimum"), [("opgf", 122268.64), ("opgf_steady", 123751.37)])
@pytest.mark.parametrize("gap", [1e-3, 2e-6])
def test_small_meshed(study, optimum, gap):
    result = Study.read(CASES / "small_meshed" / f"{study}.toml", limits={"gap": gap}).run()
    check_against(result, optimum, "optimal")


@pytest.mark.parametrize(
    ("study", "best_known", "status"),
    [
        ("dtu24/opgf", 4141985.09, "optimal"),
        ("dtu24/opgf_steady", 5827305.70, "optimal"),
        ("dtu24_tight/opgf", 5323926.55, "feasible"),
    ],
)
def test_dtu24(study, best_known, status):
    check_against(Study.read(shared(f"cases/{study}.toml")).run(), best_known, status)


def test_pressure_and_line_pack_matter_in_the_demo():
    case = Case.read("pjm5_gas7")
    result = solve(case)
    assert result.status == "optimal"
    assert solve(case, gas="steady").objective > 1.02 * result.objective
    assert solve(case.scaled("pipes", friction=1e-3)).objective < 0.999 * result.objective
    lowest = result["gas_nodes.pressure_bar"].min() - case["gas_nodes"]["p_min_bar"]
    assert lowest.min() == pytest.approx(0, abs=1e-4)
    assert result["p2g.p_mw"].max().item() > 10
