"""A pipe law of one's own: the manual's Panhandle A, against the published formula."""

import re
import sys
from dataclasses import dataclass, replace
from math import sqrt
from types import ModuleType

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from iegs_framework import InputError, Registry, Study
from iegs_framework.conformance import ConformanceError, check_plugin
from iegs_framework.conformance.gas_models import FREE, PIPE, SOURCE, line
from iegs_framework.conformance.kit import checks_for
from iegs_framework.program import Weymouth
from iegs_plugins.bases import Steady, SteadyChecker

from support import ROOT, make_case, solve

METHODS = pytest.mark.parametrize("method", ["auto", "nlp"])
OUTAGES = {"name": "line_outages", "attack": 1, "pipes": True}


def manual(*slips):
    """The page's law, model and checker, after these replacements in their text."""
    page = (ROOT / "docs/pipe-laws.md").read_text("utf-8")
    code = "\n".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)[:3])
    for old, new in slips:
        assert old in code
        code = code.replace(old, new)
    module = ModuleType(f"panhandle_{abs(hash(slips))}")
    sys.modules[module.__name__] = module
    exec(code, vars(module))
    module.keys = {
        "gas": "panhandle",
        "registry": Registry(module.Panhandle, module.PanhandleChecker),
    }
    return module


DYNAMIC, STEADY = manual(), manual(("Dynamic", "Steady"))
NO_NARROW = manual(("Dynamic", "Steady"), ("def narrow", "def unused"))
MODELS = pytest.mark.parametrize("model", [STEADY, DYNAMIC], ids=["steady", "dynamic"])


def carried(inlet, outlet, km=50, diameter=0.4, kelvin=350**2 * 0.693 / 287.05):
    """In kg/s, between pressures in bar."""
    pressures = (inlet**2 - outlet**2) * 1e10 / (1e3 * km * 0.693**0.8539 * kelvin)
    volume = 158.02053 * 0.92 * (288.7 / 101325) ** 1.0788 * pressures**0.5394 * diameter**2.6182
    return volume * 0.693 * 101325 / (287.05 * 288.7)


def drop(flow, km=50):
    return (flow / carried(1, 0, km)) ** (1 / 0.5394)


def first(result, name):
    return result[name].iloc[0].to_dict()


@pytest.mark.parametrize("model", [DYNAMIC, NO_NARROW], ids=["dynamic", "no narrow"])
@pytest.mark.parametrize(("load", "cost"), [(0.99, 0), (1.01, 7)])
def test_expansion_goes_by_the_models_own_law(model, load, cost):
    pipe = {"from_node": "a", "to_node": "b", "length_km": 50, "diameter_m": 0.4, "friction": 0.1}
    case = make_case(
        gas_nodes={id: {"p_min_bar": 40, "p_max_bar": 70} for id in "ab"},
        pipes={"old": pipe, "new": pipe | {"candidate": True, "build_cost": 7}},
        wells={"s": {"node": "a", "max_kg_s": 500, "cost_per_kg": 0}},
        gas_loads={"q": {"node": "b", "flow_kg_s": load * carried(70, 40)}},
    )
    result = solve(case, problem="expansion", **model.keys)
    assert (result.status, result.objective) == ("optimal", cost)


def test_the_closed_form_is_the_published_one():
    density = 0.693 * 101325 / (287.05 * 288.7)
    assert carried(90, 20, 160, 0.34, 277.15) / density == pytest.approx(42.56082051, rel=1e-7)


@MODELS
@METHODS
@pytest.mark.parametrize("sign", [1, -1])
def test_one_pipe_either_way(model, method, sign):
    pipe = PIPE | dict(zip(("from_node", "to_node"), "ab"[::sign], strict=True))
    result = solve(line(150, pipes={"p": pipe}), method=method, **model.keys)
    assert first(result, "pipes.inflow_kg_s")["p"] == pytest.approx(sign * carried(60, 30), 1e-5)
    assert result.objective == pytest.approx(3600 * (750 - 4.8 * carried(60, 30)), 1e-5)
    assert {"panhandle", "panhandle_percent"} <= set(result.physics.laws)
    assert "weymouth" not in result.physics.laws


@METHODS
def test_unequal_parallel_pipes(method):
    pipes = {"p": PIPE, "q": PIPE | {"length_km": 120, "diameter_m": 0.3}}
    result = solve(line(30, pipes=pipes), method=method, **STEADY.keys)
    shares = np.array([carried(1, 0), carried(1, 0, 120, 0.3)])
    assert result["pipes.inflow_kg_s"].iloc[0].to_numpy() == pytest.approx(
        30 * shares / shares.sum(), 1e-5
    )


@MODELS
@METHODS
def test_no_flow_in_a_loop(model, method):
    case = line(0, pipes={"p": PIPE, "q": PIPE | {"length_km": 9}})
    result = solve(case, method=method, **model.keys)
    assert first(result, "gas_nodes.pressure_bar")["b"] == pytest.approx(60, 1e-6)
    # What circles drops the squared pressure by less than a solver can see.
    assert drop(result["pipes.inflow_kg_s"].abs().max().max()) < 1e-8 * 60**2


@METHODS
@pytest.mark.parametrize("height", [900, -900])
def test_a_slope_in_segments_follows_the_differential_equation(method, height):
    case = line(25, gas_nodes={"a": SOURCE, "b": FREE | {"height_m": height}})
    keys = DYNAMIC.keys | {"gas": {"name": "panhandle", "segment_km": 20}}
    result = solve(case, method=method, **keys)
    weight = 2 * 9.80665 * height / 50 / 350**2
    squared = solve_ivp(
        lambda _, y: -drop(25, 1) - weight * y, (0, 50), [3600.0], t_eval=[50 / 3, 50], rtol=1e-10
    ).y[0]
    assert first(result, "pipe_joints.pressure_bar")["p#1"] == pytest.approx(sqrt(squared[0]), 1e-6)
    assert first(result, "gas_nodes.pressure_bar")["b"] == pytest.approx(sqrt(squared[1]), 1e-6)


@METHODS
def test_line_pack_in_segments(method):
    load = {"node": "b", "flow_kg_s": 30, "profile": "day"}
    case = line(0, profiles={"day": [0.3, 1, 0.6]}, gas_loads={"q": load})
    keys = DYNAMIC.keys | {"gas": {"name": "panhandle", "segment_km": 25}}
    result = solve(case, method=method, **keys)
    inflow, middle = result["pipes.inflow_kg_s"]["p"], result["pipe_joints.flow_kg_s"]["p#1"]
    assert (inflow - middle).abs().max() > 0.1
    assert (3600 - result["pipe_joints.pressure_bar"]["p#1"] ** 2).to_numpy() == pytest.approx(
        drop((inflow + middle).to_numpy() / 2, 25), 1e-4
    )


def test_a_replay_follows_the_law():
    load = {"node": "b", "flow_kg_s": 30, "profile": "day"}
    case = line(0, profiles={"day": [0.3, 1]}, period_hours=24, gas_loads={"q": load})
    found = solve(case, method="nlp", **DYNAMIC.keys).replay(steps=4)
    assert 3600 - found.pressure_bar["b"].iloc[-1] ** 2 == pytest.approx(drop(30), 1e-4)


def test_the_checker_refuses_weymouth_flow():
    model = manual(("def pipe_law", "def unused"))
    result = Study(case=line(25), method="nlp", **model.keys).run()
    assert result.status == "inexact"
    assert not result.physics.laws["panhandle"].ok


def test_the_loop_check_follows_the_law():
    """The drops are too small to see, but Weymouth shares the flow as 2 to 1."""
    wide = PIPE | {"length_km": 0.001, "diameter_m": 1.5}
    case = line(30, pipes={"p": wide, "q": wide | {"length_km": 0.004}})
    laws = Study(case=case, **manual(("def pipe_law", "def unused")).keys).run().physics.laws
    assert laws["panhandle"].ok
    assert not laws["loop_drops"].ok


@pytest.mark.parametrize("model", [STEADY, NO_NARROW], ids=["narrow", "bare"])
@pytest.mark.parametrize("method", ["auto", "misocp", "gfc"])
def test_bounds_are_valid(model, method):
    result = Study(case=line(150), method=method, **model.keys).run()
    optimum = 3600 * (750 - 4.8 * carried(60, 30))
    assert 0 < result.lower_bound <= optimum * (1 + 1e-6)
    assert not result.physics.ok or result.objective >= optimum * (1 - 1e-6)


@pytest.mark.parametrize("method", ["s_misocp", "pla"])
def test_methods_that_need_squares_refuse(method):
    with pytest.raises(InputError, match="needs every nonlinear law"):
        Study(case=line(150), method=method, **STEADY.keys).run()


def coupled(**changes):
    """A gas unit that burns 1 kg/s for each MW, and stands in for the wind."""
    unit = {"bus": "a", "p_max_mw": 100, "cost_per_mwh": 0, "gas_node": "b", "contract": "h"}
    terms = {"firm_per_kg": 0.01, "reserve_up_per_kg": 0.001, "reserve_down_per_kg": 0.001}
    return line(
        0,
        buses={"a": {}},
        generators={"g": unit | {"fuel_kg_per_mwh": 3600}},
        loads={"d": {"bus": "a", "p_mw": 60, "shed_cost_per_mwh": 1000}},
        gas_contracts={"h": terms},
        **changes,
    )


def test_resilience_with_pipe_outages():
    """The attack takes the short pipe, and the load that the long one cannot serve is shed."""
    case = coupled(pipes={"p": PIPE, "q": PIPE | {"length_km": 100}})
    keys = {"problem": "resilience", "uncertainty": OUTAGES}
    steady, dynamic = (solve(case, **keys, **model.keys).summary for model in (STEADY, DYNAMIC))
    assert steady["worst_attack"] == dynamic["worst_attack"] == {"pipes": ["p"]}
    assert steady["shed_mwh"] == pytest.approx(60 - carried(60, 30, 100), 1e-5)
    # The long pipe must also end with the gas that it held in the plan.
    assert dynamic["shed_mwh"] > steady["shed_mwh"]


def windy(**changes):
    """The unit must make up to 50 MW."""
    farm = {"bus": "a", "capacity_mw": 40, "profile": "w"}
    case = coupled(profiles={"w": [0.5]}, wind_farms={"w": farm}, **changes)
    return {"case": case, "uncertainty": {"name": "box", "deviation": 0.5}}


@METHODS
def test_robust_dispatch_sheds_what_the_pipe_cannot_carry(method):
    keys = windy(pipes={"p": PIPE | {"length_km": 80}})
    result = solve(**keys, problem="robust_dispatch", method=method, **STEADY.keys)
    shed = result["worst/loads.shed_mw"].sum().sum()
    assert shed == pytest.approx(50 - carried(60, 30, 80), 1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {"problem": "market"},
        {"problem": "robust_dispatch", "algorithm": {"name": "periodwise_ccg", "exact_up_to": 0}},
    ],
)
def test_delivery_is_not_called_proven(keys):
    assert solve(**windy(), **keys, gas="steady").summary["certificate"] == "stored"
    summary = solve(**windy(), **keys, **STEADY.keys).summary
    assert summary["worst_case"] == "envelope"
    assert "certificate" not in summary


def circling(friction):
    """A compressor must drive gas round through the pipe, which a valve could cut off."""
    return make_case(
        gas_nodes={"a": SOURCE, "b": {"p_min_bar": 30, "p_max_bar": 30}},
        pipes={"p": PIPE | {"friction": friction}},
        compressors={"c": {"from_node": "b", "to_node": "a", "ratio_max": 3, "bypass": True}},
        wells={"s": {"node": "a", "max_kg_s": 9, "cost_per_kg": 0.2}},
        gas_loads={"q": {"node": "b", "flow_kg_s": 1}},
    )


def test_a_big_m_is_large_enough_or_refused():
    result = solve(circling(0.005), **STEADY.keys)
    assert first(result, "pipes.inflow_kg_s")["p"] == pytest.approx(carried(60, 30), 1e-5)
    for model, friction in ((STEADY, 1), (NO_NARROW, 0.005)):
        with pytest.raises(InputError, match="gas that can circle, and the law of pipe 'p'"):
            Study(case=circling(friction), **model.keys).run()


@dataclass(frozen=True, eq=False)
class Bent(Weymouth):
    def residual(self, x):
        return super().residual(x) + x[self.flow]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda law: None, "must return a Law"),
        (lambda law: Bent(**vars(law)), "derive Bent from Law"),
        (lambda law: replace(law, flow=0.3), "must give flow the segment's"),
        (lambda law: replace(law, resistance=float("nan")), "resistance = nan"),
    ],
)
def test_an_unusable_law_is_refused(change, message):
    class Odd(Steady):
        def pipe_law(self, segment):
            return change(super().pipe_law(segment))

    with pytest.raises(InputError, match=message):
        Study(case=line(25), gas=Odd()).run()


def test_weymouth_with_other_coefficients_keeps_its_methods():
    class Rough(Steady):
        name = "rough"

        def pipe_law(self, segment):
            law = super().pipe_law(segment)
            return replace(law, resistance=4 * law.resistance)

    class RoughChecker(SteadyChecker):
        name = "rough"

        def squared_drop(self, flow, segments):
            return 4 * super().squared_drop(flow, segments)

    keys = {"gas": "rough", "method": "s_misocp", "registry": Registry(Rough, RoughChecker)}
    rough, plain = solve(line(150), **keys), solve(line(150), gas="steady")
    roomy = windy(pipes={"p": PIPE | {"length_km": 12.5}})
    market = solve(**roomy, **keys | {"method": "auto"}, problem="market")
    assert market.summary["certificate"] == "unchecked"
    assert first(rough, "wells.flow_kg_s")["s"] == pytest.approx(
        first(plain, "wells.flow_kg_s")["s"] / 2, 1e-4
    )


def test_the_kit_passes_a_steady_model():
    check_plugin(STEADY.Panhandle, STEADY.keys["registry"])


def run_check(name, *slips):
    model = manual(*slips)
    [check] = (c for c in checks_for(model.Panhandle, model.keys["registry"]) if name in str(c))
    check()


def with_method(text):
    return "    def narrow", f"    def {text}\n\n    def narrow"


CURVES = "from iegs_framework.program import Curve; return [Curve(1, 'line', [(self.flow, 1)])]"
FLOOR = "extension.add_rows([(self.flow, 1)], lower=0)"
BY_ADDED_COLUMN = (
    "extension.add_rows([(self.flow, 1), (extension.add_columns(1, 0, {}), -1)], 0, 0)"
)


@pytest.mark.parametrize(
    ("check", "slips", "message"),
    [
        (
            "known_answer",
            [("0.5394", "0.54"), ("4.5965e-3", "4.5965e-3 * 1e3**0.0006")],
            "the objective should be",
        ),
        ("known_answer", [("0.8539", "0.8359")], "the objective should be"),
        ("known_answer", [("0.92", "0.921")], "the objective should be"),
        ("known_answer", [('s": 40', 's": 4'), ("3600 * (40", "0 * (40")], "cannot test"),
        (
            "segments",
            [
                ("segments.length_m", "segment.length_m"),
                ("segment.length_m", "1000 * segment.pipe.length_km"),
                ("segments", "segment"),
            ],
            "outlet pressure",
        ),
        ("own_laws", [with_method(f"as_curves(self): {CURVES}")], "as_curves gives another"),
        ("slope", [("exp(s / 2)", "exp(s)")], "inexact"),
        ("own_laws", [("** POWER / size", "** 2 / size")], "rescaled gives another"),
        ("own_laws", [("sign * most", "sign * most * 0.99")], "narrow cuts off"),
        ("own_laws", [with_method(f"relax(self, extension): {FLOOR}")], "relax cuts off"),
        (
            "own_laws",
            [with_method(f"envelop(self, extension, near): {BY_ADDED_COLUMN.format(9)}")],
            "envelop cuts off",
        ),
    ],
)
def test_the_kit_catches_a_slip(check, slips, message):
    with pytest.raises(ConformanceError, match=message):
        run_check(check, *slips)


def test_the_kit_passes_sound_relaxations():
    class Copy(Steady):
        def pipe_law(self, segment):
            return Same(**vars(super().pipe_law(segment)))

        def known_answer(self):
            return DYNAMIC.Panhandle().known_answer()

    [check] = (check for check in checks_for(Copy) if "own_laws" in str(check))
    check()


@dataclass(frozen=True, eq=False)
class Same(Weymouth):
    """With every envelope, cone and curve."""
