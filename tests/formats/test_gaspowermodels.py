import json

import pytest

from iegs_framework import Case, Study
from iegs_plugins.formats import samples

from support import ROOT, faults_of, shared, solve

LINKED = {"gas.m": samples.MATGAS, "power.m": samples.MATPOWER, "link.json": samples.LINK}
EXACT = {"gas": "steady", "limits": {"gap": 1e-5, "time_s": 30}}
# For 100 MW, unit 1 costs 100 and burns 5 kg/s at 0.1 per kg, and unit 2 costs 8,000.
LINK_OFF = {
    path.name: path.read_text() for path in (ROOT / "tests/faults/files/link_off").iterdir()
}
ON = '"status": 0', '"status": 1'
DELIVERY = "1 2 0 20 2 1 1"
UNIT_OFF = "[1 0 0 90 -90 1 100 1", "[1 0 0 90 -90 1 100 0"


def cost(case):
    result = solve(case, **EXACT)
    assert result.status == "optimal"
    return pytest.approx(result.objective, rel=1e-5)


def test_a_link_that_is_off_switches_its_unit_off(read_files):
    case = read_files(LINK_OFF)
    assert cost(case) == 8000
    assert "generator 1 is off, as its link 1 is" in " ".join(case.notes)
    assert cost(read_files(LINK_OFF, *ON)) == 100 + 3600 * 5 * 0.1


def test_a_delivery_that_is_off_switches_its_unit_off(read_files):
    must_run = "1 100 1 200 0; 2", "1 100 1 200 50; 2"
    assert cost(read_files(LINK_OFF, *ON, *must_run, DELIVERY, "1 2 0 20 2 1 0")) == 8000


@pytest.mark.parametrize("changes", [(), (*ON, *UNIT_OFF)])
def test_a_delivery_without_working_links_is_an_ordinary_one(read_files, changes):
    case = read_files(LINK_OFF, *changes, DELIVERY, "1 2 3 20 2 1 1")
    assert cost(case) == 8000 + 3600 * 3 * 0.1


def test_one_link_that_is_off_ends_the_others_of_its_unit(read_files):
    content = json.loads(LINK_OFF["l.json"])
    links = content["it"]["dep"]["delivery_gen"]
    links["0"] = links["1"] | {"status": 1}
    for order in (links, dict(reversed(links.items()))):
        text = json.dumps({"it": {"dep": {"delivery_gen": order}}})
        assert cost(read_files(LINK_OFF | {"l.json": text})) == 8000


def test_a_delivery_that_is_not_dispatchable_is_a_load_and_fuels_nothing(read_files):
    case = read_files(LINK_OFF, *ON, DELIVERY, "1 2 0 20 2 0 1")
    assert cost(case) == 8000 + 3600 * 2 * 0.1
    assert "their units get no gas" in " ".join(case.notes)


def test_gas_prices_may_be_left_out(read_files):
    assert "option gas_prices" in " ".join(read_files(LINK_OFF, *ON).notes)
    bid = DELIVERY, f"{DELIVERY} 7"
    assert "--accept-loss fuel_bids" in faults_of(read_files, LINK_OFF, *ON, *bid)[0]
    assert cost(read_files(LINK_OFF, *ON, *bid, gas_prices=False)) == 100


def test_a_link_gives_the_heat_rate_and_the_delivery_limit(read_files):
    case = read_files(LINKED, "[0, 2.5e6, 0]", "[1e3, 2.5e6, 4e6]")
    rates = case["generators"].loc["1", ["fuel_quadratic", "fuel_kg_per_mwh", "fuel_kg_per_h"]]
    assert rates.tolist() == pytest.approx([0.072, 180, 288])
    cheap = read_files(LINKED).with_values("wells", cost_per_kg=0.01)
    assert solve(cheap, **EXACT)["generators.p_mw"].iloc[0].tolist() == pytest.approx([80, 70])
    assert (
        "gen is 9" in faults_of(read_files, LINKED, '"gen": {"id": "1"}', '"gen": {"id": "9"}')[0]
    )


@pytest.mark.parametrize(
    ("folder", "link", "power", "gas", "fired"),
    [
        ("test", "GasLib-11-case5", "case5-GPF", "GasLib-11-GPF", 2),
        ("examples", "belgian-case14-ne", "case14-ne", "belgian_ne", 2),
        ("examples", "northeast-case36", "case36-ne-1.0", "northeast-ne-1.0", 34),
    ],
)
def test_the_coupled_cases_solve(folder, link, power, gas, fired):
    files = [f"json/{link}.json", f"matpower/{power}.m", f"matgas/{gas}.m"]
    paths = [shared(f"data/gaspowermodels/{folder}/{file}") for file in files]
    case = Case.read(paths, accept_losses=["price_zones"])
    assert case["generators"]["gas_node"].notna().sum() == fired
    assert solve(case, gas="steady", limits={"time_s": 60}).status == "optimal"


def test_ep36_is_short_of_power_as_its_linked_deliveries_are_fixed():
    files = ["json/NG146-EP36.json", "matpower/EP36.m", "matgas/NG146.m"]
    paths = [shared(f"data/gaspowermodels/examples/{file}") for file in files]
    case = Case.read(paths, accept_losses=["price_zones"])
    assert Study(case=case, **EXACT).run().status == "infeasible"
