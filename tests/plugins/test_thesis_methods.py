import itertools

import numpy as np
import pytest
from random_cases import random_case

from iegs_framework import Case, InputError, Registry, Study
from iegs_framework.conformance.gas_models import FREE, PIPE, line
from iegs_plugins.algorithms.methods import breakpoints

from support import CASES, iegs, shared, small_case, solve

LOCAL_SOLVERS = {"ipopt", "cyipopt"}
FEEDER = Case.read("feeder13_gas8")


def study_of(name):
    if name == "dtu24":
        return Study.read(shared("cases/dtu24/opgf.toml")), 4141985.09
    if name == "small_meshed":
        return Study(case=small_case()), 122268.64
    study = Study(case=name, power="branch_flow" if name.startswith("feeder") else "dc")
    return study, study.run().objective


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *itertools.product(["small_meshed", "pjm5_gas7", "dtu24"], ["s_misocp", "gfc"]),
        ("feeder13_gas8", "s_misocp"),
    ],
)
def test_exact_methods_get_there_without_a_nonlinear_solver(name, method):
    study, best_known = study_of(name)
    result = study.replace(method=method).run()
    assert result.physics.ok
    assert result.lower_bound <= best_known * (1 + 1e-6)
    assert result.objective == pytest.approx(best_known, rel=0.01)
    assert not LOCAL_SOLVERS & set(result.summary["solvers"])


@pytest.mark.parametrize("start", ["zero", "relaxed", "penalised"])
@pytest.mark.parametrize("penalty", ["adaptive", "fixed"])
def test_s_misocp_variants(start, penalty):
    method = {"name": "s_misocp", "start": start, "penalty": penalty, "freeze_after": 2}
    assert solve(small_case(), method=method).objective == pytest.approx(122268.64, rel=0.01)


def test_s_misocp_owns_up_when_it_runs_out_of_steps():
    method = {"name": "s_misocp", "steps": 1, "first_penalty": 1e-6}
    result = Study(case=FEEDER, power="branch_flow", method=method).run()
    assert result.status == "inexact"
    assert "s_misocp ended before its schedule obeyed the physics" in result.notes


def test_the_bare_relaxation_burns_wind_in_losses_that_do_not_exist():
    exact = solve(FEEDER, power="branch_flow")
    relaxed = Study(case=FEEDER, power="branch_flow", method="misocp").run()
    assert exact["lines.p_mw"].loc[1, "l5"] < -0.5
    assert relaxed.status == "inexact"
    assert relaxed.physics.laws["ac_flow"].residual > 1e-3
    assert relaxed.lower_bound <= relaxed.objective < exact.objective


def open_directions(case, gas):
    steps = Study(case=case, gas=gas, method="misocp").run().summary["steps"]
    [step] = [s["step"] for s in steps if "flows of either way" in s["step"]]
    return int(step.split()[-5])


def test_binaries_only_where_the_direction_is_not_provably_fixed():
    # A bridge into a ring without a source: fixed in steady flow, but not with line pack.
    ring = {f"p{a}": PIPE | {"from_node": a, "to_node": b} for a, b in ("bc", "cd", "db")}
    nodes = dict.fromkeys("abcd", FREE)
    case = line(
        2, gas_nodes=nodes, pipes={"feed": PIPE | {"from_node": "b", "to_node": "a"}, **ring}
    )
    case = case.replace(profiles=small_case()["profiles"][:2])
    assert open_directions(case, "steady") == 3 * 2
    assert open_directions(case, "dynamic") == 4 * 2


@pytest.mark.parametrize("seed", range(6))
def test_misocp_bounds_the_exact_optimum(seed):
    case = random_case(seed, periods=2)
    relaxed = Study(case=case, method="misocp").run()
    assert relaxed.lower_bound <= solve(case).objective * (1 + 1e-7)


def test_gfc_keeps_the_dispatch_and_the_limits():
    case = small_case()
    relaxed = Study(case=case, method="misocp").run()
    corrected = solve(case, method={"name": "gfc", "redispatch": False})
    assert relaxed.status == "inexact"
    assert corrected["generators.p_mw"].to_numpy() == pytest.approx(
        relaxed["generators.p_mw"].to_numpy()
    )


def test_gfc_says_when_the_limits_stop_it():
    stuck = Study(
        case=FEEDER, power="branch_flow", method={"name": "gfc", "redispatch": False}
    ).run()
    assert stuck.status == "inexact"
    assert any("could not obey the physics within the limits" in note for note in stuck.notes)
    assert stuck.physics.laws["pressure_limits"].ok


def weymouth_error(**options):
    case = line(30, pipes={"p": PIPE, "long": PIPE | {"length_km": 130}})
    result = Study(case=case, gas="steady", method={"name": "pla", **options}).run()
    assert result.lower_bound is None
    assert not LOCAL_SOLVERS & set(result.summary["solvers"])
    return result.physics.laws["weymouth"].residual


def test_pla_error_falls_as_segments_are_added():
    def error(segments):
        result = Study(
            case=small_case(), gas="steady", method={"name": "pla", "segments": segments}
        ).run()
        assert result.status == "inexact"
        return result.physics.laws["weymouth"].residual

    assert error(2) > 2 * error(5) > 4 * error(12)


def test_pla_refinement_closes_in_on_the_exact_law():
    assert weymouth_error(breakpoints="refined", refinements=8) < 1e-3 * weymouth_error(
        breakpoints="even"
    )


def test_pla_on_branch_flow():
    case = FEEDER.replace(profiles=FEEDER["profiles"].loc[[5]]).with_values(
        "gas_nodes", in_service=False
    )
    case = case.with_values("gas_nodes", "n1", in_service=True)
    coarse, fine = (
        Study(
            case=case, power="branch_flow", method={"name": "pla", "segments": n, "branching_s": 20}
        ).run()
        for n in (2, 6)
    )
    assert fine.physics.laws["ac_flow"].residual < coarse.physics.laws["ac_flow"].residual
    assert fine.objective == pytest.approx(solve(case, power="branch_flow").objective, rel=0.02)


@pytest.mark.parametrize(("low", "high"), [(-1, 1), (-1, 3), (-3, 0.2), (0.5, 2), (-2, -1)])
def test_optimal_breakpoints_beat_a_search(low, high):
    x = np.linspace(low, high, 2001)

    def error(points):
        return np.abs(np.interp(x, points, points * np.abs(points)) - x * np.abs(x)).max()

    grid = np.linspace(low, high, 61)[1:-1]
    searched = min(
        error(np.array([low, *inner, high])) for inner in itertools.combinations(grid, 2)
    )
    [found] = breakpoints.least_error(np.array([low], float), np.array([high], float), 3)
    assert (found[0], found[-1]) == pytest.approx((low, high))
    assert error(found) <= searched * (1 + 1e-3)


def test_help_is_owned_up_to():
    result = solve(small_case(), method={"name": "misocp", "start": "nlp", "polish": True})
    assert result.notes == [
        "misocp started from a local solution of the exact model",
        "the answer of misocp was refined with the exact model",
    ]
    assert result["gas_nodes.price_per_kg"].notna().all(axis=None)


REGISTRY = Registry()
ONE_PERIOD = FEEDER.replace(profiles=FEEDER["profiles"].loc[[4]])
MESHED = small_case().replace(profiles=small_case()["profiles"][:1])


@pytest.mark.parametrize("case", [ONE_PERIOD, MESHED], ids=["radial", "meshed"])
@pytest.mark.parametrize(
    ("gas", "power", "method"),
    list(itertools.product(*(REGISTRY.entries(kind) for kind in ("gas", "power", "method")))),
)
def test_every_combination_solves_or_is_refused_beforehand(case, gas, power, method):
    steps, refusal = [], ""
    quick = {"branching_s": 1} if method in ("pla", "misocp") else {}
    if method == "pla" and power == "branch_flow":
        quick["start"] = "nlp"
    try:
        result = Study(case=case, gas=gas, power=power, method={"name": method, **quick}).run(
            steps.append
        )
    except InputError as error:
        refusal = str(error)
    if power == "branch_flow" and case is MESHED:
        assert "needs a radial network" in refusal
    elif power == "ac" and method in ("pla", "s_misocp"):
        assert "use auto, nlp, misocp or gfc" in refusal
    else:
        assert not refusal
        assert result.objective is not None
        assert result.physics.ok or method in ("pla", "misocp")
    assert len(steps) == 1 or not refusal


def test_compare(tmp_path):
    study = CASES / "small_meshed" / "opgf.toml"
    outcome = iegs("compare", study, "--out", tmp_path / "all", "--quiet")
    statuses = dict(row.split()[:2] for row in outcome.stdout.splitlines()[1:7])
    assert outcome.exit_code == 0
    assert statuses.keys() == {path.name for path in (tmp_path / "all").iterdir()}
    assert [statuses[name] for name in ("auto", "nlp", "misocp")] == [
        "optimal",
        "feasible",
        "inexact",
    ]
    assert "refused" in iegs("compare", study, "--methods", "pla", "--set", "power=ac").stdout
