"""RAW files mean what PSS/E takes them to mean."""

import cmath
import re
from math import acos, radians, tan

import numpy as np
import pytest

from iegs_framework import Case
from iegs_plugins.formats.samples import PSSE

from support import CASES, faults_of, shared, solve

VERSIONS = {
    version: (CASES.parent / f"formats/files/grid{version}.raw") for version in (33, 34, 35)
}
SHUNTS = ("g_shunt_mw", "g_branch_mw", "b_shunt_mvar")


@pytest.fixture
def read(read_files):
    def changed(*changes, version=None, **options):
        text = VERSIONS[version].read_text() if version else PSSE
        return read_files({"grid.raw": text}, *changes, **options)

    return changed


def public(name, **options):
    return Case.read(shared(f"data/powermodels/pti/{name}.raw"), **options)


def stored(path):
    """The voltages and the outputs of machines that a solved file of version 33 holds."""
    sections = re.split(r"(?m)^ *0 */.*\n", path.read_text().split("\n", 3)[3])
    buses, machines = ([line.split(",") for line in sections[k].splitlines()] for k in (0, 3))
    voltages = {b[0].strip(): cmath.rect(float(b[7]), radians(float(b[8]))) for b in buses}
    outputs = [(m[0].strip(), complex(float(m[2]), float(m[3]))) for m in machines if int(m[14])]
    return voltages, outputs


def admittances(case):
    """In MVA, by the textbook's π circuit."""
    buses = case.table("buses")
    y = np.diag(buses["g_shunt_mw"] + 1j * buses["b_shunt_mvar"])
    for line in case.table("lines"):
        ends, turns = buses.positions([line.from_bus, line.to_bus]), line.tap
        turns *= cmath.rect(1, radians(line.shift_deg))
        series, own = 1 / complex(line.r_pu, line.x_pu), 0.5j * line.b_pu
        block = [[(series + own) / line.tap**2, -series / turns.conjugate()]]
        block += [[-series / turns, series + own]]
        y[np.ix_(ends, ends)] += case.settings.base_mva * np.array(block)
    return y


@pytest.mark.parametrize(
    ("name", "power", "cost", "within"),
    [
        ("case5_alc", "dc", 1000.0, 1e-6),
        ("case5_alc", "ac", 1005.31, 0.01),
        ("case30", "ac", 297.878089, 0.01),
        ("frankenstein_00_2", "ac", 29.4043, 0.001),
    ],
)
def test_the_costs_that_powermodels_publishes(name, power, cost, within):
    result = solve(public(name), power=power, method="nlp" if power == "ac" else "auto")
    assert result.objective == pytest.approx(cost, abs=within)


@pytest.mark.parametrize(
    ("windings", "tap", "cost"), [("two", 1.05, 701.637157), ("three", 1.1, 10.4001)]
)
def test_powermodels_puts_the_magnetising_admittance_behind_the_tap(windings, tap, cost):
    case = public(f"{windings}_winding_mag_test")
    moved = case.scaled("buses", **dict.fromkeys(SHUNTS, tap**-2))
    assert solve(moved, power="ac", method="nlp").objective == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize("name", ["case3", "case24", "case30", "case73"])
def test_the_voltages_of_a_solved_file_balance_each_bus(name):
    path = shared(f"data/powermodels/pti/{name}.raw")
    case, (voltages, outputs) = Case.read(path), stored(path)
    v = np.array([voltages[bus] for bus in case.table("buses").ids])
    net = dict(zip(case.table("buses").ids, v * (admittances(case) @ v).conj(), strict=True))
    for bus, power in [
        *outputs,
        *((d.bus, -complex(d.p_mw, d.q_mvar)) for d in case.table("loads")),
    ]:
        net[bus] -= power
    assert max(map(abs, net.values())) < 0.1  # MVA, as the files have five digits


def test_an_island_that_only_a_dc_line_feeds_is_alive():
    """Three loads, three shunts of 1 MW, and the standing losses of one line."""
    assert solve(public("case7_tplgy")).objective == pytest.approx(250 + 3 + 0.02)


def test_rts_gmlc_has_the_same_power_flow_in_both_formats():
    """With the dispatch and the voltages that its RAW file holds."""
    path = shared("data/rts-gmlc/RTS-GMLC.RAW")
    raw, matpower = Case.read(path), Case.read(shared("data/rts-gmlc/RTS_GMLC.m"))
    # One transformer has a resistance of 1e-7 pu in the RAW file, and none in the other.
    assert admittances(raw) == pytest.approx(admittances(matpower), rel=2e-5)
    voltages, outputs = stored(path)
    units = raw.table("generators")
    assert [bus for bus, _ in outputs] == [*units["bus"]]
    flows = []
    for case in (raw, matpower.replace(dc_links=None, cost_points=None)):
        held = raw["generators"].loc[[*units.ids]].assign(q_min_mvar=-9999, q_max_mvar=9999)
        held["p_min_mw"] = held["p_max_mw"] = [power.real for _, power in outputs]
        swing = held.index[held["bus"] == "113"][0]
        held.loc[swing, ["p_min_mw", "p_max_mw"]] = -999, 999
        buses = case["buses"].assign(v_min_pu=0.8, v_max_pu=1.2)
        for bus in set(units["bus"]):
            buses.loc[bus, ["v_min_pu", "v_max_pu"]] = abs(voltages[bus])
        case = case.replace(generators=held, buses=buses).with_values("lines", limit_mw=None)
        flows.append(solve(case, power="ac", method="nlp"))
    for quantity in ("buses.v_pu", "buses.angle_deg", "generators.p_mw"):
        first, second = (flow[quantity].to_numpy() for flow in flows)
        assert first == pytest.approx(second, rel=1e-6, abs=1e-5)


def test_the_three_versions_give_one_case(read):
    old, middle, new = (read(version=version).to_frames() for version in VERSIONS)
    assert set(old) == {"buses", "lines", "generators", "loads", "dc_links"}
    for name, table in old.items():
        for other in (middle[name], new[name]):
            columns = table.columns.drop("name", errors="ignore")
            assert other[columns].sort_index().equals(table[columns].sort_index()), name


def test_what_each_record_of_version_35_gives(read):
    case = read(version=35)
    units, lines, buses = (case[name] for name in ("generators", "lines", "buses"))
    limits = ["p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"]
    assert units.loc["1_1", limits].tolist() == [10, 400, -150, 200]
    assert units.loc["2_W", "mvar_per_mw"] == pytest.approx(-tan(acos(0.95)))
    assert units.loc["3_SVC", limits].tolist() == [0, 0, -40, 40]
    assert case["loads"].loc["3_1", ["p_mw", "q_mvar"]].tolist() == [90, 28]
    assert buses.loc["4", "b_shunt_mvar"] == 12
    assert lines.loc["1_2_1", ["x_pu", "limit_mw"]].tolist() == [0.08, 250]
    assert lines.loc["2_5_@1", ["x_pu", "limit_mw"]].tolist() == [0, 500]
    # Its ratio of 1.05 lies halfway between the points (1, 1) and (1.1, 1.2) of its table.
    assert lines.loc["2_3_1", "x_pu"] == pytest.approx(0.12 * 100 / 200 * 1.1)
    assert solve(case, power="ac", method="nlp").objective > 90 + 30


@pytest.mark.parametrize("version", VERSIONS)
def test_the_third_rating_is_for_emergencies(read, version):
    case = read("250,999,999", "250,275,300", version=version)
    assert case["lines"].loc["1_2_1", ["limit_mw", "emergency_mw"]].tolist() == [250, 300]
    assert any("third rating" in str(note) for note in case.notes)
    unknown = read("250,999,999", "250,275,0", version=version)
    assert np.isnan(unknown["lines"].loc["1_2_1", "emergency_mw"])


def test_dc_lines_lose_what_their_schedule_does(read):
    links = read(version=33)["dc_links"]
    # 50 MW at the inverter's 100 kV are 0.5 kA, through 4 Ω and two converters of 2·0.1 Ω.
    sent, arriving = 50 + 0.5**2 * (4 + 0.2), 50 - 0.5**2 * 0.2
    pole = links.loc["1_5_POLE"]
    assert pole["min_mw"] == pole["max_mw"] == pytest.approx(sent)
    assert sent * (1 - pole["loss_fraction"]) == pytest.approx(arriving)
    assert -sent < pole["q_from_min_mvar"] < pole["q_from_max_mvar"] < -sent * tan(radians(12))
    # 19.8 MW and a converter's 0.2 MW are 0.1 kA at 200 kV.
    cable = links.loc["1_3_CABLE"]
    assert cable[["max_mw", "loss_mw"]].tolist() == pytest.approx([60, 0.2])
    assert 20.2 * (1 - cable["loss_fraction"]) - cable["loss_mw"] == pytest.approx(19.8)


@pytest.mark.parametrize(
    "transformer",
    [
        # 80 MVA, 231/115.5 kV on buses of 220 and 110 kV, at a tap of 1.02 on its first winding
        "2,3,0,'1',1,1,1,{g},{b}\n0.00375,0.15\n1.071\n1.05",
        "2,3,0,'1',2,2,1,{g},{b}\n0.003,0.12,80\n235.62\n115.5",
        "2 3 0 1 3 3 2 40000 0.0013 / blanks\n2.4D5 {z} 80\n1.02 231\n1 115.5",
    ],
)
def test_a_transformer_is_the_same_in_any_units(read, transformer):
    own = re.search(r"2,3,0.*110.0", PSSE, re.S)[0]
    y = complex(0.0005, -0.0012) * 80 / 1.05**2
    case = read(own, transformer.format(g=y.real / 100, b=y.imag / 100, z=abs(0.003 + 0.12j)))
    # Between two ideal transformers, as the manual draws it.
    series, first, second = 100 / (0.00375 + 0.15j), 1.071, 1.05
    line = 100 / (0.01 + 0.1j) + 1j
    expected = [[series / first**2 + y + line, -series / first / second]]
    expected += [[-series / first / second, series / second**2 + 6.5 + 8j]]
    assert admittances(case)[1:, 1:] == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("status", "out"), [(0, "123"), (1, ""), (2, "2"), (3, "3"), (4, "1")])
def test_three_windings_meet_at_a_star_point(read, status, out):
    lines = read("'TERTIARY',1", f"'TERTIARY',{status}", version=33)["lines"]
    x = [lines.loc[f"1_3_4_1_{winding}", "x_pu"] for winding in "123"]
    assert [x[0] + x[1], x[1] + x[2], x[2] + x[0]] == pytest.approx([0.1, 0.16, 0.3])
    assert "".join(w for w in "123" if not lines.loc[f"1_3_4_1_{w}", "in_service"]) == out


def test_a_machine_at_a_load_bus_is_off(read):
    case = read("1,'North',220.0,3", "1,'O'Hare, 1/2',220.0,1")
    assert case["buses"].loc["1", "name"] == "O'Hare, 1/2"
    assert not case.table("generators")
    assert any("type 1 are out of service" in note for note in case.notes)


@pytest.mark.parametrize(
    ("old", "new", "loss"),
    [
        ("100.0,30.0,0,0", "100.0,30.0,5,0", "voltage_dependence"),
        ("'SVC',3,0", "'SVC',3,4", "series_facts"),
        ("1,2,'1','CB',2,1", "1,2,'1','CB',2,0", "split_buses"),
        ("BEGIN GNE DEVICE DATA", "\n'G','MODEL',1,3,0,0,0\n0,1,3", "gne_devices"),
        ("BEGIN INDUCTION MACHINE DATA", "\n3,'1',1", "induction_machines"),
        ("BEGIN MULTI-TERMINAL DC DATA", "\n'M',1,1,0,1\n1,2\n1,1", "multi_terminal_dc"),
    ],
)
def test_losses_are_named(read, old, new, loss):
    [fault] = faults_of(read, old, new, version=35)
    assert f"--accept-loss {loss}" in fault
    assert loss in read(old, new, version=35, accept_losses=[loss]).settings.description


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("100.0, 33", "100.0, 36", "row 1: is in version 36"),
        ("0, 100.0", "1, 100.0", "only changes another case"),
        ("1,2,'1',0.01,0.1", "1,2,'1',0.01,O.1", "row 14: branch 1 2 1: X must be a number"),
        ("1,2,'1'", "1,7,'1'", "row 14: branch 1 7 1: J is bus 7, which the file does not"),
        ("\n0 / END OF TRANSFORMER DATA\nQ", "", "ends within its transformer data"),
        ("0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA\n", "", "announces generator data"),
        ("'South',220.0", "'South',0", "row 5: bus 2: BASKV must be above 0"),
        ("'1',2,2,1", "'1',2,4,1", "row 16: transformer 2 3 1: CZ must be one of"),
    ],
)
def test_damage_is_named_with_its_line(read, old, new, message):
    assert message in faults_of(read, old, new)[0]
