"""DC lines, reserves and storage in MATPOWER files."""

import pytest

from iegs_framework import Case
from iegs_plugins.formats.samples import MATPOWER, MATPOWER_COST

from support import faults_of, shared, solve

LINK = "mpc.dcline = [{} 1 0 0 0 0 1 1 {} -10 10 -20 20 {}];\n"
STORE = "mpc.storage = [2 0 0 20 100 50 70 0.8 0.9 {} 0 0 {} 0 0 0 1];\n"


@pytest.fixture
def read(read_files):
    return lambda tail, **options: read_files({"net.m": MATPOWER + tail}, **options)


def public(name, **options):
    return Case.read(shared(f"data/powermodels/matpower/{name}.m"), **options)


@pytest.mark.parametrize(
    ("name", "power", "cost"),
    [("case3", "ac", 5907), ("case3", "dc", 5782), ("case5_dc", "ac", 18156.2)],
)
def test_the_hvdc_costs_that_powermodels_publishes(name, power, cost):
    """case3 also has made-up fields, with which PowerModels tests its parser."""
    made_up = "const_int const_float areas_named branch_limit areas_cells areas_named_cells "
    case = public(name, accept_losses=(made_up + "bus_data load_data component").split())
    model = {"name": "dc", "susceptance": "pglib"} if power == "dc" else power
    result = solve(case, power=model, method="nlp" if power == "ac" else "auto")
    assert result.objective == pytest.approx(cost, abs=1)


@pytest.mark.parametrize(("power", "cost"), [("dc", 225806.07), ("ac", 231536.19)])
def test_rts_gmlc_has_its_published_costs_with_no_loss(power, cost):
    case = Case.read(shared("data/rts-gmlc/RTS_GMLC.m"))
    assert len(case.table("dc_links")) == 1
    if power == "ac":  # The published run leaves the link out, and its converters' Mvar would help.
        case = case.replace(dc_links=None)
    result = solve(case, power=power, method="nlp" if power == "ac" else "auto")
    assert result.objective == pytest.approx(cost, abs=0.02)


def saving(sent, arriving):
    """The cheap unit sends beyond its 100 MW, and the other one gives that much less at 40."""
    return 40 * arriving - 20 * sent - 0.01 * ((100 + sent) ** 2 - 100**2)


@pytest.mark.parametrize(
    ("ends", "limits", "losses", "sent", "arriving"),
    [
        ("1 2", "5 30", "1 0.1", 30, 26),
        ("2 1", "-30 10", "2 0", 32, 30),  # PMIN holds at the from end, where the power arrives.
        ("2 1", "-30 -5", "2 0", 32, 30),
        ("1 2", "-Inf Inf", "0 0", 50, 50),
    ],
)
def test_a_dc_line_follows_matpowers_law(read, ends, limits, losses, sent, arriving):
    result = solve(read(LINK.format(ends, limits, losses)), limits={"gap": 1e-7})
    assert result.objective == pytest.approx(MATPOWER_COST - saving(sent, arriving))


def test_a_store_starts_with_its_energy_and_may_end_empty(read):
    case = read(STORE.format(100, 0) + "mpc.time_elapsed = 0.5;")
    assert solve(case).objective == pytest.approx(0.5 * MATPOWER_COST - 40 * 20 * 0.9)
    assert solve(read(STORE.format(5, 0))).objective == pytest.approx(MATPOWER_COST - 40 * 5)


def test_powermodels_storage_has_its_published_dc_cost_without_its_converters():
    assert "--accept-loss storage" in faults_of(public, "case5_strg")[0]
    case = public("case5_strg", accept_losses=["storage", "time_elapsed"])
    model = {"name": "dc", "susceptance": "pglib"}
    result = solve(case.with_values("lines", shift_deg=0), power=model)
    given = result["storage_units.discharge_mw"].iloc[0].to_numpy()
    assert given == pytest.approx([20 * 0.9, 30 * 0.8])
    assert result.objective == pytest.approx(16840.7, abs=1)


ZONES = "mpc.reserves.zones = [{}];\nmpc.reserves.req = [{}];\nmpc.reserves.cost = [{}];\n"


@pytest.mark.parametrize(
    ("tail", "extra"),
    [
        (ZONES.format("1 1", 120, "1; 3"), 100 * 1 + 20 * 3),
        (ZONES.format("1 1", 120, "1; 3") + "mpc.reserves.qty = [25; 200];", 25 * 1 + 95 * 3),
        (ZONES.format("1 0; 0 1", "10; 20", "1; 3"), 10 * 1 + 20 * 3),
        (ZONES.format("0 1", 20, 3), 20 * 3),  # a cost only for each unit that is in a zone
        (ZONES.format("1 0", 110, "1; 3"), 110 - saving(-10, -10)),
    ],
)
def test_reserves_cost_their_offers_and_the_output_that_they_displace(read, tail, extra):
    result = solve(read(tail), limits={"gap": 1e-7})
    assert result.objective == pytest.approx(MATPOWER_COST + extra)


def test_ramp_10_limits_a_units_reserve(read_files):
    wide = MATPOWER.replace("200 0;", "200 0 0 0 0 0 0 0 0 15 0 0 0;")
    case = read_files({"net.m": wide + ZONES.format("1 1", 20, "1; 3")})
    assert solve(case).objective == pytest.approx(MATPOWER_COST + 15 * 1 + 5 * 3)


@pytest.mark.parametrize(
    ("tail", "loss"),
    [
        (LINK.format("1 2", "-30 30", "0 0.1"), "dcline"),
        (LINK.format("1 2", "0 30", "0 0") + "mpc.dclinecost = [2 0 0 3 1 2 0];", "dclinecost"),
        (LINK.format("1 2", "-9 30", "0 0") + "mpc.dclinecost = [2 0 0 2 2 0];", "dclinecost"),
        (ZONES.format("1 1; 0 1", "10; 20", "1; 3"), "reserves"),
        (STORE.format(100, 0.1), "storage"),
    ],
)
def test_what_we_cannot_follow_keeps_the_name_of_its_field(read, tail, loss):
    [fault] = faults_of(read, tail)
    assert f"--accept-loss {loss}," in fault
    assert f"Read without: {loss}" in read(tail, accept_losses=[loss]).settings.description


def test_accepting_a_loss_that_is_none_changes_nothing(read):
    tail = LINK.format("1 2", "0 30", "0 0") + STORE.format(100, 0)
    assert read(tail, accept_losses=["dcline", "storage", "reserves"]) == read(tail)


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        (ZONES.format("1 1 1", 10, "1; 3"), "a column for each of 2 units"),
        (ZONES.format("1 1", 10, 1), "a row for each of the 2 units"),
        (LINK.format("1 9", "0 30", "0 0"), "net.m as dc_links, row 19"),
        (STORE.format(100, 0).replace("0.8", "1.8"), "charge_efficiency"),
    ],
)
def test_bad_input_is_named(read, tail, message):
    assert message in faults_of(read, tail)[0]
