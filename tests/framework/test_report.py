import numpy as np
import pandas as pd
import pytest
from reporting import (
    MARKUP,
    STUDIES,
    browser,
    congested,
    edited,
    expansion,
    market,
    said,
    solved,
    text_of,
)

from iegs_framework import Case, Registry, Result, Study
from iegs_framework.report.binding import limits_reached
from iegs_framework.report.loading import loading
from iegs_framework.report.schedule import Schedule
from iegs_framework.report.words import labels, number, spans

from support import faults_of, iegs, make_case, solve


@pytest.mark.parametrize("name", STUDIES)
def test_each_result_gets_the_figures_that_fit(name, tmp_path):
    result = solved(name)
    assert set(result.figures()) == STUDIES[name][1]
    assert f"Status {result.status}" in text_of(result, tmp_path)


def test_the_page_leads_with_the_answer_and_ends_with_the_solver(tmp_path):
    text = text_of(solved("congested"), tmp_path)
    opening, _, rest = text.partition("Networks")
    facts = [
        f"The cost is {(50 * 20 + 60 * 20 + 30 * 50 + 10 * 900) / 2:,.0f} over 1 hour",
        "the penalty for shed power (4,500) and running the power plants (1,850)",
        "Line l is at its rating of 60 MW in period 2; prices at its two ends differ by up to 880",
        f"Unit {MARKUP} is at its capacity of 30 MW in period 2; the price there reaches 900",
        "5 MWh of the demand for power (6.7 %) is shed in period 2, at load d.",
        "the laws of DC power flow. No schedule is cheaper by more than 0.01 %.",
    ]
    assert [fact for fact in facts if fact not in opening] == []
    assert ("residual" in opening, "residual" in rest.split("How it was solved")[-1]) == (
        False,
        True,
    )


def star(**spokes):
    """Each spoke has a line of its own rating, a load of 100 MW, and a unit at its own price."""
    return make_case(
        buses={"hub": {}, **{id: {} for id in spokes}},
        lines={
            id: {"from_bus": "hub", "to_bus": id, "x_pu": 0.1, "limit_mw": rating}
            for id, (rating, _) in spokes.items()
        },
        generators={
            "hub": {"bus": "hub", "p_max_mw": 900, "cost_per_mwh": 20},
            "base": {"bus": "hub", "p_max_mw": 150, "cost_per_mwh": -100},
            **{id: {"bus": id, "p_max_mw": 90, "cost_per_mwh": c} for id, (_, c) in spokes.items()},
        },
        loads={
            id: {"bus": id, "p_mw": 100, "shed_cost_per_mwh": 25 + c}
            for id, (_, c) in spokes.items()
        },
    )


def test_limits_rank_by_shedding_and_then_by_money():
    congestion = solve(star(a=(50, 21), b=(50, 80), c=(90, 30)))
    ranked = limits_reached(Schedule(congestion))
    assert [one.id for one in ranked] == ["b", "c", "a", "base"]
    assert [one.worth.sum() for one in ranked] == pytest.approx([3000, 900, 50, 18000], rel=0.05)
    assert "base" not in said(congestion)["Limits"]
    peak = congested().with_values("loads", p_mw=100)
    assert [one.shedding for one in limits_reached(Schedule(solve(peak)))] == [True, True]


def piped(**source):
    return make_case(
        sound_speed_m_s=350,
        gas_nodes={
            "in": {"p_min_bar": 60, "p_max_bar": 60} | source,
            "out": {"p_min_bar": 40, "p_max_bar": 70},
        },
        pipes={
            "p": {
                "from_node": "out",
                "to_node": "in",
                "length_km": 80,
                "diameter_m": 0.5,
                "friction": 0.01,
            }
        },
        wells={"w": {"node": "in", "max_kg_s": 500, "cost_per_kg": 0.2}},
        gas_loads={"q": {"node": "out", "flow_kg_s": 30, "shed_cost_per_kg": 5}},
    )


def test_a_fixed_pressure_is_no_limit_and_a_pipe_is_loaded_by_what_it_could_carry():
    easy = solve(piped(), gas="steady")
    full = solve(piped().with_values("gas_loads", flow_kg_s=400), gas="steady")
    assert limits_reached(Schedule(easy)) == []
    assert [(r.id, r.limit) for r in limits_reached(Schedule(full))] == [("out", "lowest pressure")]
    [fixed] = (trace for trace in easy.figures()["pressures"].data if trace.name == "fixed")
    assert list(fixed.x) == ["in"]
    most = full["wells.flow_kg_s"].iloc[0, 0]
    shares = [loading(Schedule(one), "pipes").item() for one in (easy, full)]
    assert shares == pytest.approx([30 / most, 1], rel=1e-4)


def test_a_full_pipe_is_named_in_place_of_the_pressures_at_its_ends():
    case = piped(p_min_bar=40).with_values("gas_loads", flow_kg_s=400)
    full = solve(case, gas="steady")
    assert said(full)["Limits"] == (
        "Pipe p is full, as the pressure at each end is at its limit; prices at its two ends "
        f"differ by up to {5 - 0.2} per kg."
    )
    assert "pipe p" in [flag.text for flag in full.figures()["map"].layout.annotations]
    beyond = Result(full.summary, case.with_values("gas_nodes", p_max_bar=55), full._quantities)
    assert "is full" not in said(beyond)["Limits"]


def test_a_compressors_ratio_matters_though_the_prices_at_its_ends_are_level():
    case = piped()
    nodes = case["gas_nodes"].rename(index={"in": "source"})
    nodes.loc["in"] = nodes.loc["out"]
    compressor = {"from_node": "source", "to_node": "in", "ratio_max": 1.1}
    case = case.replace(
        gas_nodes=nodes,
        compressors=pd.DataFrame([compressor], pd.Index(["c"], name="id")),
        wells=case["wells"].assign(node="source"),
        gas_loads=case["gas_loads"].assign(flow_kg_s=400),
    )
    held = solve(case, gas="steady")
    assert solve(case.with_values("compressors", ratio_max=1.15), gas="steady").objective < (
        held.objective - 1000
    )
    assert "Compressor c is at its highest pressure ratio of 1.1" in said(held)["Limits"]


def test_the_limits_that_are_not_named_are_counted():
    told = said(solve(star(a=(50, 21), b=(50, 80), c=(90, 30))))["Limits"]
    assert (told.count("is at its rating"), "reach 1 more limit." in told) == (2, True)


def test_the_worst_wind_is_told():
    plan = solved("market")
    forecast = plan.case.over_time(plan.case.table("wind_farms"), "capacity_mw").sum(axis=1)
    lull = f"wind is up to {number(0.2 * forecast.max())} MW below its forecast in every period."
    assert lull in said(plan)["Plan"]
    assert "forecast" not in said(solved("resilience"))["Plan"]


def test_a_date_does_not_read_as_the_number_of_a_period():
    days = pd.DataFrame({"day": [0.5, 1]}, pd.Index(["2027-01-31", "2027-02-01"], name="period"))
    told = said(solve(congested().replace(profiles=days, period_hours=24)))
    assert "is shed in the period of 1 Feb, at load d" in told["Shedding"]


def test_the_power_operators_cost_says_what_it_leaves_out():
    for name in ("robust", "resilience"):
        assert "It leaves out the wells" in said(solved(name))["Cost"]
    assert "average adjustment" in said(solved("robust"))["Cost"]
    assert "though one may cost more" in said(solved("robust"))["Trust"]
    assert "leaves out" not in said(solved("market"))["Cost"] + said(solved("feeder"))["Cost"]


@pytest.mark.parametrize(
    ("claims", "says", "not_said"),
    [
        ({}, "It is proven that every outcome", "may exist"),
        ({"status": "feasible", "worst_case": "envelope"}, "is not proven for all", "It is proven"),
        (
            {"status": "feasible", "gap": 0.2},
            "A cheaper schedule may exist",
            "No schedule is cheaper",
        ),
        ({"status": "feasible", "worst_case": "searched", "gap": None}, "a costlier one", "proven"),
        ({"status": "not_converged"}, "no equilibrium", "have settled"),
        ({"notes": ["interrupted"]}, "was interrupted", "time limit"),
        ({"user_costs": ["tax"]}, "the user added are not checked", "fails"),
    ],
)
def test_trust_says_no_more_than_the_status(claims, says, not_said):
    trust = said(edited(solved("resilience"), **claims))["Trust"]
    assert (says in trust, not_said in trust) == (True, False)


def test_a_proven_plan_does_not_promise_to_serve_load_that_it_sheds():
    told = ["may mean shedding" in said(solved(name))["Trust"] for name in ("resilience", "robust")]
    assert told == [True, False]


def test_an_inexact_answer_is_not_called_checked():
    physics = solved("feeder").summary["physics"]
    physics["laws"]["weymouth"]["residual"] = 0.1
    told = said(edited(solved("feeder"), status="inexact", physics=physics))
    assert "not the cost of a schedule that can be run" in told["Cost"]
    assert ("cannot be run" in told["Trust"], "confirm" in told["Trust"]) == (True, False)


def test_a_problem_of_another_package_is_not_given_a_meaning():
    study = solved("congested").summary["study"] | {"problem": {"name": "my_own"}}
    assert (
        "whatever the problem 'my_own' counts"
        in said(edited(solved("congested"), study=study))["Cost"]
    )


def test_security_names_the_outage_that_binds_and_those_left_out(tmp_path):
    pair = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1}
    case = make_case(
        buses={"a": {}, "b": {}, "c": {}},
        lines={
            "big": pair | {"limit_mw": 200},
            "small": pair | {"limit_mw": 60},
            "spur": pair | {"to_bus": "c"},
        },
        generators={
            id: {"bus": id, "p_max_mw": 200, "cost_per_mwh": c} for id, c in (("a", 20), ("b", 50))
        },
        loads={"d": {"bus": "b", "p_mw": 100}},
    )
    secure = solve(case, problem={"name": "opgf", "security": "lines"})
    told = said(secure)
    assert told["Limits"] == (
        "If line big were lost, line small would be at its emergency limit of 60 MW; a higher "
        "limit would save up to 30 per MWh."
    )
    assert "leaves out the loss of line spur whenever it would split" in told["Security"]
    assert "without line big, line small carries 60 MW" in text_of(secure, tmp_path)
    both = text_of(solve(case), tmp_path, beside=secure)
    assert "A is made for no outage, and B for the loss of any one line" in both


def test_a_rolling_horizon_claims_no_bound(tmp_path):
    rolled = solve(congested(), rolling={"window": 1, "keep": 1})
    assert "solved in 2 windows, none of which saw the whole horizon" in said(rolled)["Trust"]
    assert "convergence" not in rolled.figures()
    assert "1 to 1, kept to 1 0.000% 500.00" in text_of(rolled, tmp_path)


def test_an_appraised_plan_says_what_it_buys(tmp_path):
    plan = edited(solved("resilience"))
    found = plan.appraise()
    told = said(plan)["What it buys"]
    assert f"costs {found.premium.value:,.{0 if found.premium.value >= 1000 else 2}f} more" in told
    assert found.plan_worst.remark in text_of(plan, tmp_path).partition("What the plan buys")[2]
    lost = {"value": None, "claim": "cannot_run", "remark": ""}
    stored = plan.summary["appraisal"]
    failing = edited(plan, appraisal=stored | {"baseline_worst": lost, "protection": lost})
    assert "baseline cannot be run in every outcome" in said(failing)["What it buys"]
    of_another = stored | {"plan_worst": stored["plan_worst"] | {"value": plan.objective + 1}}
    for foreign in (of_another, {"grade": "A"}, "a plugin's own"):
        assert "baseline" not in text_of(edited(plan, appraisal=foreign), tmp_path)


def test_an_expansion_lists_and_draws_what_is_built_and_what_is_not(tmp_path):
    result = solved("expansion")
    told, drawn = said(result), result.figures()["map"]
    assert f"The cost is {1300 + 2 * (600 + 1500) + 5 * 400:,}, and covers building" in told["Cost"]
    assert "on 2 days of 1 hour, counted 2 and 5 times" in told["Cost"]
    assert told["Built"] == "Of 7 candidates, it builds line twin and unit solar, for 1,300."
    assert "twin is at its rating of 30 MW in period 1" in told["Limits"]
    assert f"Not built candidate cost of building line {MARKUP} 90,000.00" in text_of(
        result, tmp_path
    )
    assert [len(trace.x) for trace in drawn.data if trace.name == "built"] == [3, 1]
    [left] = (trace for trace in drawn.data if trace.name == "not built" and trace.showlegend)
    assert len(left.x) == 5
    assert {"line twin", "unit solar"} < {flag.text for flag in drawn.layout.annotations}
    bars = {bar.name: bar.y for bar in result.figures()["dispatch"].data}
    assert list(bars["solar"]) == pytest.approx([10, 10])
    plain = solve(result.expanded_case())
    assert "cannot be compared" in text_of(result, tmp_path, beside=plain)
    assert "Built" not in said(plain)


def test_a_design_that_counts_no_operation_says_so():
    told = said(expansion(operation_weight=0).run())
    assert "covers building alone. Operation is not counted" in told["Cost"]
    assert told["Built"] == "Of 7 candidates, none is built."


def test_the_units_that_run_are_named():
    result = solved("commitment")
    on, told = result["generators.on"].round(), said(result)["Units"]
    for id, runs in on.items():
        [clause] = (one for one in told.split(". ") if id in one)
        assert ("throughout" if runs.all() else "part of" if runs.any() else "off") in clause


def test_free_reserve_gas_is_pointed_out():
    plan = solved("robust")
    priced = plan.case.with_values("gas_contracts", called_per_kg=0.3)
    assert "is free, as its contract" in said(plan)["Cost"]
    assert "is free" not in said(Result(plan.summary, priced, plan._quantities))["Cost"]


def test_a_page_without_an_answer_says_what_falls_short(tmp_path):
    text = text_of(solved("infeasible"), tmp_path)
    assert ("give way: load d cannot be shed" in text, "verified" in text) == (True, False)


def test_the_worst_case_is_shown_with_the_status(tmp_path):
    result = solved("resilience")
    text, [line] = text_of(result, tmp_path), result.summary["worst_attack"]["lines"]
    assert f"optimal worst case: {result.summary['worst_case']}" in text
    assert f"Power shed {number(result.summary['shed_mwh'])} MWh in the worst case" in text
    assert f"The worst attack takes out line {line}." in text
    assert f"line {line}" in [
        flag.text for flag in result.figures()["worst_map"].layout.annotations
    ]


def test_a_market_shows_who_pays_whom(tmp_path):
    result = solved("market")
    text, payments = text_of(result, tmp_path), result.summary["settlement"]
    rows = [
        f"{p['payer']} → {p['payee']} {p['what']} {p['amount']:,.2f}"
        for p in payments
        if p["amount"] > 1
    ]
    assert rows
    assert [row for row in rows if row not in text] == []


@pytest.mark.parametrize(
    ("clearing", "shown", "absent"),
    [("gas", "Gas shed", "Power shed"), ("electricity", "Power shed", "Gas shed")],
)
def test_one_market_alone_claims_nothing_of_the_other(tmp_path, clearing, shown, absent):
    result = market(clearing=clearing).run()
    assert f"{clearing} market" in said(result)["Cost"]
    text = text_of(result, tmp_path)
    assert (shown in text, absent in text) == (True, False)
    assert len({"dispatch", "gas_supply"} & set(result.figures())) == 1


@pytest.mark.parametrize("figure", ["dispatch", "worst_dispatch"])
def test_the_bars_add_up_to_the_demand(figure):
    *bars, demand = solved("robust").figures()[figure].data
    supply = sum(bar.y for bar in bars if bar.name != "curtailed")
    np.testing.assert_allclose(supply, demand.y, atol=1e-3)


def test_the_markets_worst_case_has_the_gas_flows_that_meet_its_reserves():
    result = solved("market")
    figures = result.figures()
    *bars, _, demand = figures["worst_gas_supply"].data
    np.testing.assert_allclose(sum(bar.y for bar in bars), demand.y, atol=1e-3)
    drawn, t = figures["worst_map"], figures["worst_map"].layout.sliders[0].active
    [arrows] = (one for one in drawn.data if one.marker.symbol == "arrow" and one.xaxis == "x2")
    flows = result["all_up/pipes.inflow_kg_s"].iloc[t].abs()
    assert arrows.customdata[: len(flows), 0] == pytest.approx(flows.to_numpy(), abs=1e-3)
    assert "all gas reserves called up" in drawn.layout.meta["caption"]


def test_the_map_opens_at_the_peak_with_its_equipment_loading_and_names():
    drawn = solved("congested").figures()["map"]
    traces = {trace.name: trace for trace in drawn.data}
    assert drawn.layout.sliders[0].active == 1
    assert [len(traces[band].x) for band in ("over 80 %", "at its limit")] == [0, 3]
    assert list(traces["power plant"].customdata) == pytest.approx([60, 30])
    assert [traces[name].customdata[0] for name in ("load", "load being shed")] == pytest.approx(
        [90, 10]
    )
    assert {"line l", "load d"} < {flag.text for flag in drawn.layout.annotations}
    for frame, flow in zip(drawn.frames, (50, 60), strict=True):
        [arrow] = (trace for trace in frame.data if trace.marker.angle is not None)
        assert [*arrow.marker.angle, *arrow.customdata[0]] == pytest.approx([90, flow, flow / 60])


def test_a_unit_keeps_its_colour():
    def colours(case):
        return {bar.name: bar.marker.color for bar in solve(case).figures()["dispatch"].data}

    before = star(g1=(50, 21), g2=(20, 80), g3=(90, 30))
    after = star(new=(10, 25), g3=(15, 30), g2=(95, 80))
    first, second = colours(before), colours(after)
    assert [first[id] for id in ("g2", "g3", "base")] == [second[id] for id in ("g2", "g3", "base")]
    assert len({first[id] for id in ("g1", "g2", "g3")}) == 3


def test_convergence_does_not_magnify_rounding():
    steps = [
        {"step": "", "seconds": k, "objective": 5e5 + 1e-4 / k, "lower_bound": 5e5} for k in (1, 2)
    ]
    low, high = edited(solved("congested"), steps=steps).figures()["convergence"].layout.yaxis.range
    assert low < 5e5 - 2000 < 5e5 + 2000 < high


def test_periods_and_numbers_in_words():
    assert spans(range(1, 7), np.array([1, 1, 1, 0, 1, 0], bool)) == "1–3, 5"
    assert spans(range(100), np.arange(100) % 2 == 1) == "50 in all, from 1 on"
    assert labels(("2027-01-05T18:00", "2027-01-05T19:00")) == ("5 Jan 18:00", "5 Jan 19:00")
    autumn = ("2027-10-31T02:00+02:00", "2027-10-31T02:00+01:00")
    assert labels(autumn) == autumn
    shown = [number(v) for v in (0, -1e-9, 0.001234, 10, 99.96, -1234.4, 2e7)]
    assert shown == ["0", "0", "0.00123", "10", "100", "-1,234", "20,000,000"]


def test_a_notebook_shows_a_case_a_study_and_a_result_as_text():
    result = solved("congested")
    for shown, fact in (
        (result.case, "100 MW"),
        (Study(case=result.case, limits={"gap": 0.02}), "gap = 0.02"),
        (result, "generators.p_mw"),
        (solved("infeasible"), "no schedule meets every limit"),
        (Case.read("belgian20"), "gas_nodes"),
    ):
        page = shown._repr_html_()
        assert (fact in page, "<script" in page, '<b id="x">' in page) == (True, False, False)
    assert "&lt;/script&gt;" in result.case._repr_html_()


def test_edited_tables_and_missing_checkers_are_not_called_verified(tmp_path):
    folder = tmp_path / "result"
    solved("congested").write(folder)
    unchecked = text_of(Result.read(folder, registry=Registry(installed=False)), tmp_path)
    assert "physics not rechecked" in unchecked
    flows = pd.read_csv(folder / "lines.p_mw.csv", index_col=0)
    (flows * 0.9).to_csv(folder / "lines.p_mw.csv")
    text = text_of(Result.read(folder), tmp_path)
    assert ("no longer bear out" in text, "check confirms" in text) == (True, False)
    assert "cannot be compared" in text_of(
        Result.read(folder), tmp_path, beside=solved("congested")
    )


def test_a_report_replaces_only_a_report(tmp_path):
    folder, mine = tmp_path / "result", tmp_path / "mine.html"
    solved("congested").write(folder)
    assert [iegs("report", folder).exit_code for _ in range(2)] == [0, 0]
    mine.write_text("<!doctype html>\nmine")
    assert "not a page that iegs wrote" in faults_of(solved("congested").report, mine)[0]
    assert iegs("report", folder, "--out", mine / "below.html").exit_code == 2
    assert iegs("report", tmp_path).exit_code == 2
    assert mine.read_text() == "<!doctype html>\nmine"


# It moves the slider and presses the legend, as clicks would.
PROBE = """(async () => {
  const map = document.querySelector(".plot"), step = map.layout.sliders[0].steps[0];
  const trace = name => map._fullData.find(one => one.name == name);
  const state = () => [trace("power plant").customdata[0], trace("at its limit").x?.length ?? 0];
  const states = [state()];
  await Plotly[step.method](map, ...step.args);
  states.push(state());
  const curveNumber = map._fullData.findIndex(one => one.marker?.symbol == "arrow");
  Plotly.Fx.hover(map, [{curveNumber, pointNumber: 0}]);
  const pointed = map.querySelector(".hoverlayer").textContent;
  [...map.parentNode.querySelectorAll("button")].find(b => b.textContent == "load").click();
  return {
    states,
    pointed,
    loads: trace("load").visible,
    texts: [...document.querySelectorAll("h1, button, svg text")].map(text => text.textContent),
    injected: document.querySelectorAll("#x").length,
    fetched: performance.getEntriesByType("resource").length,
  };
})()"""


def test_in_a_browser_the_slider_works_and_ids_stay_text(tmp_path):
    solved("congested").report(page := tmp_path / "report.html")
    with browser() as tab:
        tab.open(page, 1280)
        seen = tab.run(PROBE)
    assert (seen["states"], seen["loads"]) == ([[60, 3], [50, 0]], False)
    assert seen["pointed"] == "line l: 50.00 MW, 83% loaded"
    assert {MARKUP, f"{MARKUP}: optimal power flow", "01", "007"} <= set(seen["texts"])
    assert (tab.complaints, seen["injected"], seen["fetched"]) == ([], 0, 0)


def test_long_steps_are_owned_up_to_where_pipes_store_gas():
    day = Case.read("pjm5_gas7")
    case = day.replace(profiles=day["profiles"].head(2), period_hours=4)
    told = ["steps of 4 h" in said(solve(case, gas=gas))["Trust"] for gas in ("dynamic", "steady")]
    assert told == [True, False]
