"""At the width of a desktop and of a phone, nothing overflows and no script fails."""

import pytest
from reporting import STUDIES, browser, congested, edited, for_a_month, solved

from iegs_framework import Case, Result, Study

from support import shared, solve

# Whatever sticks out of the page, its card or its figure, is cut off, or lies under a toolbar.
FAULTS = """(() => {
  document.querySelectorAll("details").forEach(one => (one.open = true));
  const all = (what, root = document) => [...root.querySelectorAll(what)];
  const box = one => one.getBoundingClientRect(), faults = [];
  const meet = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const within = (a, b) =>
    Math.min(a.left - b.left, b.right - a.right, a.top - b.top, b.bottom - a.bottom) > -2;
  const check = (ok, fault) => ok || faults.push(fault);
  check(document.documentElement.scrollWidth <= innerWidth, "the page scrolls sideways");
  for (const one of all(".card, .tile, .table, td")) {
    check(one.scrollWidth <= one.clientWidth + 1, `overflows: ${one.innerText.slice(0, 60)}`);
  }
  for (const figure of all("figure")) {
    const plot = figure.querySelector(".plot"), title = document.createRange();
    title.selectNodeContents(figure.querySelector("h3"));
    check(plot.querySelector(".trace, .hm"), `is empty: ${title}`);
    check(!all(".modebar", plot).some(bar => meet(box(bar), box(title))), `is covered: ${title}`);
    check(plot._fullLayout._size.w > 0.5 * box(figure).width, `is squeezed: ${title}`);
    for (const text of all("svg text", plot).filter(text => box(text).width)) {
      check(within(box(text), box(plot)), `is cut off in ${title}: ${text.textContent}`);
    }
  }
  return faults;
})()"""
LONG = "Kraftwerk_Oberhausen_Sterkrade_Block_4_Ersatzneubau_2031"


@pytest.fixture(scope="module")
def tab():
    with browser() as opened:
        yield opened


def check(tab, result, folder, **options):
    result.report(page := folder / "report.html", **options)
    assert page.stat().st_size < 15e6
    for width in (1280, 390):
        tab.open(page, width)
        assert (width, tab.complaints, tab.run(FAULTS)) == (width, [], [])


@pytest.mark.parametrize("name", STUDIES)
def test_every_problem(name, tab, tmp_path):
    check(tab, solved(name), tmp_path)


def test_security_windows_and_an_appraisal(tab, tmp_path):
    problem = {"name": "opgf", "security": "lines", "gas_security": ["pipes.p1", "pipes.p5"]}
    keys = {"rolling": {"window": 16, "keep": 12}, "limits": {"gap": 0.05}}
    check(tab, solve("pjm5_gas7", problem=problem, **keys), tmp_path)
    (plan := edited(solved("resilience"))).appraise()
    check(tab, plan, tmp_path)


def test_two_results(tab, tmp_path):
    check(tab, solved("commitment"), tmp_path, beside=solved("market"))


def test_long_ids_and_large_amounts(tab, tmp_path):
    case = congested().scaled("generators", cost_per_mwh=1e6).scaled("loads", shed_cost_per_mwh=1e6)
    renamed = {
        name: frame.rename(index={"007": LONG, "l": LONG})
        for name, frame in case.to_frames().items()
    }
    renamed["buses"] = renamed["buses"].rename(index={"01": LONG})
    renamed = {name: frame.replace("01", LONG) for name, frame in renamed.items()}
    result = Study(case=Case.from_frames(renamed, name=LONG, currency="EUR")).run()
    check(tab, result, tmp_path)
    check(tab, result, tmp_path, beside=result)


def test_a_window_that_is_narrowed(tab, tmp_path):
    solved("feeder").report(page := tmp_path / "report.html")
    tab.open(page, 1280)
    tab.run("delete document.body.dataset.drawn")
    tab.resize(390)
    tab.wait()
    assert (tab.complaints, tab.run(FAULTS)) == ([], [])


def test_a_sweep(tab, tmp_path):
    Study(case=congested()).sweep({"lines.limit_mw": [60, 90]}, tmp_path / "sweep", workers=1)
    [page] = (tmp_path / "sweep").glob("*.html")
    tab.open(page, 390)
    assert (tab.complaints, tab.run(FAULTS)) == ([], [])


def test_two_thousand_buses_for_a_month(tab, tmp_path):
    day = Study.read(shared("cases/grid2000_gas135/opgf.toml"), limits={"gap": 0.03}).run()
    check(tab, month := for_a_month(day), tmp_path)
    # The page of a plan has a second map, and is the largest.
    tables = month._quantities | {f"worst/{name}": q for name, q in month._quantities.items()}
    worst = {"scenarios": [{"name": "worst", "weight": 1.0, "cost": 0.0, "costs": {}}]}
    Result(month.summary | worst, month.case, tables).report(page := tmp_path / "plan.html")
    assert page.stat().st_size < 13e6
