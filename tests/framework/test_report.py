import html
import json
import re
import shutil
import subprocess
from functools import cache

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Case, Registry, Result, Study, recipes
from iegs_framework.report.binding import limits_reached, spans
from iegs_framework.report.schedule import Schedule

from support import CASES, faults_of, iegs, make_case, shared

MARKUP = '</script><b id="x">R&amp;D'
SCHEDULE = {"map", "dispatch", "gas_supply", "linepack", "pressures", "convergence"}
PRICES = {"power_prices", "gas_prices"}
WORST = {"contracts", "worst_dispatch", "worst_map"}


def congested():
    """60 MW cross a line that is drawn against its flow. At the peak, 10 MW are shed."""
    return make_case(
        name=MARKUP,
        period_hours=0.5,
        profiles={"day": [0.5, 1]},
        buses={"01": {"x": 0, "y": 0}, MARKUP: {"x": 1, "y": 0}},
        lines={"l": {"from_bus": MARKUP, "to_bus": "01", "x_pu": 0.1, "limit_mw": 60}},
        generators={
            "007": {"bus": "01", "p_max_mw": 200, "cost_per_mwh": 20},
            MARKUP: {"bus": MARKUP, "p_max_mw": 30, "cost_per_mwh": 50},
        },
        loads={"d": {"bus": MARKUP, "p_mw": 100, "profile": "day", "shed_cost_per_mwh": 900}},
    )


def ieee118():
    power = Case.read(shared("data/pglib-opf/pglib_opf_case118_ieee.m"))
    return Study(case=recipes.couple(power, periods=2))


def market(**options):
    problem, wind = {"name": "market", **options}, {"name": "box", "deviation": 0.2}
    return Study(case=CASES / "small_wind", problem=problem, uncertainty=wind, gas="steady")


STUDIES = {
    "market": (
        market,
        SCHEDULE - {"convergence"} | PRICES | WORST | {"wind", "contract_prices", "rounds"},
    ),
    "congested": (
        lambda: Study(case=congested()),
        {"map", "dispatch", "power_prices", "convergence"},
    ),
    "gas alone": (lambda: Study(case="belgian20"), SCHEDULE - {"dispatch"} | {"gas_prices"}),
    "feeder": (lambda: Study(case="feeder13_gas8", power="branch_flow"), SCHEDULE | PRICES),
    "commitment": (
        lambda: Study(case=CASES / "small_meshed", problem="unit_commitment"),
        SCHEDULE | PRICES | {"commitment"},
    ),
    "robust": (lambda: Study.read(CASES / "small_dro/dro.toml"), SCHEDULE | WORST | {"wind"}),
    "resilience": (lambda: Study.read(CASES / "small_outages/d0a1.toml"), SCHEDULE | WORST),
    "infeasible": (
        lambda: Study(case=congested().with_values("loads", shed_cost_per_mwh=None)),
        {"map"},
    ),
    "118 buses": (ieee118, SCHEDULE | PRICES),
}


@cache
def solved(name):
    return STUDIES[name][0]().run()


def text_of(result, folder):
    result.report(folder / "report.html")
    main = re.search("<main>(.*)</main>", (folder / "report.html").read_text("utf-8"), re.S)[1]
    return " ".join(html.unescape(re.sub("<script.*?</script>|<.*?>", " ", main)).split())


@pytest.mark.parametrize("name", STUDIES)
def test_each_result_gets_the_figures_that_fit(name, tmp_path):
    result = solved(name)
    assert set(result.figures()) == STUDIES[name][1]
    assert f"Status {result.status}" in text_of(result, tmp_path)


def test_the_page_leads_with_the_answer(tmp_path):
    text = text_of(solved("congested"), tmp_path)
    cost = (50 * 20 + 60 * 20 + 30 * 50 + 10 * 900) / 2
    facts = ["Status optimal", f"Cost {cost:,.2f}", "Physics verified", "Power shed 5.00 MWh"]
    facts += ["line rating l 60 MW 2", f"unit capacity {MARKUP} 30 MW 2", "power shed d 5.00 MWh 2"]
    assert [fact for fact in facts if fact not in text.partition("Networks")[0]] == []
    assert len(limits_reached(Schedule(solved("congested")))) == 2


def test_a_page_without_an_answer_says_what_falls_short(tmp_path):
    text = text_of(solved("infeasible"), tmp_path)
    assert ("loads d cannot be shed" in text, "verified" in text) == (True, False)


def test_the_worst_case_is_shown_with_the_status(tmp_path):
    result = solved("resilience")
    text, [line] = text_of(result, tmp_path), result.summary["worst_attack"]["lines"]
    assert f"optimal worst case: {result.summary['worst_case']}" in text
    assert f"Power shed {result.summary['shed_mwh']:,.2f} MWh worst case" in text
    assert f"attacked lines: {line}" in text


def test_a_market_shows_who_pays_whom(tmp_path):
    result = solved("market")
    text, payments = text_of(result, tmp_path), result.summary["settlement"]
    rows = [
        f"{p['payer']} {p['payee']} {p['what']} {p['amount']:,.2f}"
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
    text = text_of(result, tmp_path)
    assert (shown in text, absent in text) == (True, False)
    assert len({"dispatch", "gas_supply"} & set(result.figures())) == 1


@pytest.mark.parametrize("figure", ["dispatch", "worst_dispatch"])
def test_the_bars_add_up_to_the_demand(figure):
    *bars, demand = solved("robust").figures()[figure].data
    supply = sum(bar.y for bar in bars if bar.name != "curtailed")
    np.testing.assert_allclose(supply, demand.y, atol=1e-3)


def test_arrows_point_along_the_flow():
    for frame, flow in zip(solved("congested").figures()["map"].frames, (50, 60), strict=True):
        [arrow] = (trace for trace in frame.data if trace.marker.symbol == "arrow")
        assert (list(arrow.marker.angle), arrow.hovertext) == ([90], (f"l: {flow}.00 MW",))


def test_spans():
    assert spans(range(1, 7), np.array([1, 1, 1, 0, 1, 0], bool)) == "1–3, 5"


def test_edited_tables_and_missing_checkers_are_not_called_verified(tmp_path):
    folder = tmp_path / "result"
    solved("congested").write(folder)
    unchecked = text_of(Result.read(folder, registry=Registry(installed=False)), tmp_path)
    assert "Physics not rechecked" in unchecked
    flows = pd.read_csv(folder / "lines.p_mw.csv", index_col=0)
    (flows * 0.9).to_csv(folder / "lines.p_mw.csv")
    edited = text_of(Result.read(folder), tmp_path)
    assert ("Physics failed" in edited, "no longer bear out" in edited) == (True, True)


def test_a_report_replaces_only_a_report(tmp_path):
    folder, mine = tmp_path / "result", tmp_path / "mine.html"
    solved("congested").write(folder)
    assert [iegs("report", folder).exit_code for _ in range(2)] == [0, 0]
    mine.write_text("<!doctype html>\nmine")
    assert "not a page that iegs wrote" in faults_of(solved("congested").report, mine)[0]
    assert iegs("report", folder, "--out", mine / "below.html").exit_code == 2
    assert iegs("report", tmp_path).exit_code == 2
    assert mine.read_text() == "<!doctype html>\nmine"


# It moves the first slider as a click would, and leaves what it saw in the page's title.
PROBE = """<script>
addEventListener("load", async () => {
  const plots = [...document.querySelectorAll(".plot")], map = plots[0];
  const arrows = () => map._fullData.find(trace => trace.marker?.symbol == "arrow").hovertext[0];
  await new Promise(resolve => setTimeout(resolve, 1000));
  const before = arrows(), step = map.layout.sliders[0].steps.at(-1);
  Plotly[step.method](map, ...step.args);
  await new Promise(resolve => setTimeout(resolve, 1000));
  document.title = JSON.stringify({
    drawn: plots.filter(plot => plot.querySelector(".trace, .hm")).length,
    arrows: [before, arrows()],
    texts: [...document.querySelectorAll("h1, svg text")].map(text => text.textContent),
    injected: document.querySelectorAll("#x").length,
    fetched: performance.getEntriesByType("resource").length,
  });
});
</script>"""


def seen_in_chromium(result, folder):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    page = folder / "report.html"
    result.report(page)
    page.write_text(page.read_text("utf-8") + PROBE, encoding="utf-8")
    options = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    options += [
        f"--user-data-dir={folder}",
        "--virtual-time-budget=9000",
        "--enable-logging=stderr",
    ]
    done = subprocess.run([chromium, *options, page.as_uri()], capture_output=True, timeout=120)
    assert [line for line in done.stderr.splitlines() if b":CONSOLE" in line] == []
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", done.stdout.decode())[1]))


def test_in_a_browser_the_slider_works_and_ids_stay_text(tmp_path):
    seen = seen_in_chromium(solved("congested"), tmp_path)
    assert seen["arrows"] == ["l: 50.00 MW", "l: 60.00 MW"]
    assert {MARKUP, f"{MARKUP}: opgf", "01", "007"} <= set(seen["texts"])
    assert (seen["drawn"], seen["injected"], seen["fetched"]) == (4, 0, 0)


@pytest.mark.parametrize("name", ["market", "118 buses"])
def test_in_a_browser_every_figure_is_drawn(name, tmp_path):
    assert seen_in_chromium(solved(name), tmp_path)["drawn"] == len(STUDIES[name][1])
