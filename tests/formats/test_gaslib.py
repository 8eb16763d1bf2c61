import io
import zipfile
from math import exp, log10, pi, sqrt

import pytest

from iegs_framework import Case, Study
from iegs_plugins.formats.samples import GASLIB_NET, GASLIB_SCN

from support import ROOT, faults_of, shared, solve

FILES = {"line.net": GASLIB_NET, "line.scn": GASLIB_SCN}
PIPE = GASLIB_NET[GASLIB_NET.index("<pipe ") : GASLIB_NET.index("</pipe>") + 7]
EXIT = '<node type="exit" id="b">'
TAKEN = f'{EXIT}\n      <flow bound="both" unit="1000m_cube_per_hour" value="90"/>'
STEADY = {"gas": "steady", "limits": {"time_s": 60}}


def arc(kind, attributes="", **bars):
    flows = PIPE[PIPE.index("<flowMin") : PIPE.index("<length")]
    cells = "".join(f'<{name} unit="bar" value="{bar}"/>' for name, bar in bars.items())
    return f'<{kind} id="x" from="a" to="b" {attributes}>{flows}{cells}</{kind}>'


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return {"instance.zip": data.getvalue()}


def test_the_outlet_pressure_follows_from_the_stated_laws(read_files):
    reduced_p, reduced_t = (60.01325 + 50) / 2 / 46, 288.15 / 190
    z = (
        1
        - 3.52 * reduced_p * exp(-2.26 * reduced_t)
        + 0.274 * reduced_p**2 * exp(-1.878 * reduced_t)
    )
    friction = (2 * log10(1e4) + 1.138) ** -2
    drop = 16 / pi**2 * friction * z * 8.31446 * 288.15 / 0.018 * 50e3 / 0.4**5 * 20**2 / 1e10
    pressure = solve(read_files(FILES), **STEADY)["gas_nodes.pressure_bar"].iloc[0]
    assert pressure.tolist() == pytest.approx([60.01325, sqrt(60.01325**2 - drop)], rel=1e-6)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"km" value="50"', '"meter" value="50000"'),
        ('"mm" value="400"', '"cm" value="40"'),
        ('"Celsius" value="15"', '"Fahrenheit" value="59"'),
        ('"barg" value="59"', '"Pa" value="6001325"'),
        ('"1000m_cube_per_hour" value="90"', '"m_cube_per_s" value="25"'),
    ],
)
def test_every_unit_attribute_is_read(read_files, old, new):
    found, clean = (solve(read_files(FILES, *change), **STEADY) for change in ((old, new), ()))
    assert found["gas_nodes.pressure_bar"].iloc[0, 1] == pytest.approx(
        clean["gas_nodes.pressure_bar"].iloc[0, 1]
    )


@pytest.mark.parametrize(
    ("station", "reachable", "beyond"),
    [
        (arc("compressorStation", pressureInMin=40, pressureOutMax=68, pressureLossOut=2), 66, 67),
        (
            arc("compressorStation", pressureInMin=60, pressureOutMax=68, pressureLossIn=1),
            60.01325,
            61,
        ),
        (
            arc(
                "compressorStation",
                'internalBypassRequired="0"',
                pressureInMin=9,
                pressureOutMax=68,
            ),
            68,
            59,
        ),
        (
            arc("controlValve", pressureDifferentialMax=9, pressureLossIn=1, pressureLossOut=2),
            48.1,
            47.9,
        ),
        (arc("resistor", pressureLoss=3), 57.01325, 58),
        (arc("shortPipe"), 60.01325, 59),
    ],
)
def test_which_outlet_pressures_a_station_allows(read_files, station, reachable, beyond):
    case = read_files(FILES, PIPE, station)
    for bar, status in ((reachable, "optimal"), (beyond, "infeasible")):
        held = case.with_values("gas_nodes", "b", p_min_bar=bar, p_max_bar=bar)
        assert Study(case=held, **STEADY).run().status == status


def test_an_archive_with_several_nominations(read_files):
    summer = GASLIB_SCN.replace("winter", "summer").replace('"90"', '"45"')
    archive = zipped(FILES | {"later/july.scn": summer, "__MACOSX/._line.net": "\0"})
    assert "holds 2 nominations; choose one" in faults_of(read_files, archive)[0]
    assert read_files(archive, scenario="winter") == read_files(FILES)
    assert read_files(archive, scenario="july")["gas_loads"].loc["b", "flow_kg_s"] == pytest.approx(
        10
    )
    assert "0 nominations that match 'may'" in faults_of(read_files, archive, scenario="may")[0]


def flow(bound, value):
    return f'<flow bound="{bound}" unit="1000m_cube_per_hour" value="{value}"/>'


@pytest.mark.parametrize(
    ("flag", "status"),
    [("1", "infeasible"), ("true", "infeasible"), ("0", "optimal"), ("false", "optimal")],
)
def test_nodes_left_out_of_a_nomination(read_files, flag, status):
    folder = ROOT / "tests/faults/files/nomination_zeros"
    files = {path.name: path.read_text() for path in folder.iterdir()}
    case = read_files(files, 'Zero="1"', f'Zero="{flag}"')
    assert Study(case=case, **STEADY).run().status == status
    assert ("gives no flow for near, idle" in " ".join(case.notes)) == (status == "optimal")


def test_a_node_listed_without_a_flow_has_none_by_default(read_files):
    zeros = 'id="winter"', 'id="winter" defaultPowerAndFlowZero="1"'
    assert read_files(FILES, *zeros, TAKEN, EXIT)["gas_loads"].loc["b", "flow_kg_s"] == 0


@pytest.mark.parametrize(
    ("nominated", "taken", "given"),
    [
        (flow("upper", 9000), [0, 200], None),
        (flow("lower", 45), [10, 200], None),
        (
            flow("lower", 45) + flow("lower", 9) + f"</node>{EXIT}" + flow("upper", 90),
            [10, 20],
            None,
        ),
        (flow("lower", 990) + flow("upper", 1035), [220, 230], None),
        (flow("lower", -90) + flow("upper", -45), None, [10, 20]),
        ('<power bound="lower" unit="kW" value="500000"/>', [10, 200], None),
        ('<power bound="upper" unit="MW" value="1000"/>' + flow("upper", 450), [0, 20], None),
    ],
)
def test_ranges_of_flow(read_files, nominated, taken, given):
    heat = "<normDensity", '<calorificValue unit="MJ_per_m_cube" value="40"/><normDensity'
    case = read_files(FILES, TAKEN, EXIT + nominated, *heat)
    for table, expected in (("gas_bids", taken), ("wells", given)):
        found = [[row.min_kg_s, row.max_kg_s] for row in case.table(table) if row.node == "b"]
        assert found == ([pytest.approx(expected)] if expected else [])


def test_an_inner_node_may_be_nominated(read_files):
    sink = GASLIB_NET[GASLIB_NET.index("<sink ") : GASLIB_NET.index("</sink>") + 7]
    inner = sink[: sink.index("<flowMin")].replace("sink", "innode") + "</innode>"
    assert read_files(FILES, sink, inner) == read_files(FILES)


def test_what_only_describes_a_nomination_is_no_loss(read_files):
    start = '<scenario id="winter">'
    described = start, f'{start}<scenarioProbability value="0.03"/>'
    contract = EXIT, EXIT + '<contractPressureMax unit="barg" value="69"/>'
    assert read_files(FILES, *described, *contract) == read_files(FILES)


def test_combined_decisions_are_a_loss(read_files):
    decisions = {"line.cdf": '<combinedDecisions xmlns="http://gaslib.zib.de/CombinedDecisions"/>'}
    assert "--accept-loss combined_decisions" in faults_of(read_files, FILES | decisions)[0]


def test_a_pipe_limits_the_pressure_at_its_ends(read_files):
    limits = '<pressureMin unit="bar" value="35"/><pressureMax unit="bar" value="65"/><roughness'
    node = read_files(FILES, "<roughness", limits)["gas_nodes"].loc["b"]
    assert [node.p_min_bar, node.p_max_bar] == [35, 65]


def test_a_pipe_without_length_is_a_short_pipe(read_files):
    pressure = solve(read_files(FILES, 'value="50"', 'value="0"'), **STEADY)
    assert pressure["gas_nodes.pressure_bar"].iloc[0].tolist() == pytest.approx([60.01325] * 2)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"km"', '"mile"', "pipe p: length has the unit 'mile'"),
        ('value="50"', 'value="5,0"', "length must be a number"),
        ('value="50"', 'value="-1"', "p, column length_km: must be above 0"),
        ('to="b"', 'to="c"', "to is c, which the file does not define"),
        (PIPE, arc("splitPipe"), "--accept-loss splitPipe"),
        ("<roughness", '<speedLimit value="9"/><roughness', "--accept-loss speedLimit"),
        ("<roughness", '<pressureLoss unit="bar" value="9"/><roughness', "-loss pressureLoss"),
        ("<roughness", '<length unit="km" value="9"/><roughness', "has two values of length"),
        ('"exit"', '"Exit"', "node b: its type must be entry or exit"),
        (EXIT, EXIT + '<gasTemperature unit="K" value="280"/>', "--accept-loss gasTemperature"),
        (EXIT, EXIT + '<contractPressureMin unit="bar" value="31"/>', "-loss contractPressureMin"),
        (EXIT, EXIT + '<power bound="upper" unit="MW" value="9"/>', "needs a calorificValue"),
        ('id="winter"', 'id="winter" defaultPowerAndFlowZero="yes"', "must be 0, 1, false or true"),
        ("</scenario>", '<valve id="v"><open value="0"/></valve></scenario>', "scenario_data"),
        ("<network ", '<!DOCTYPE n [<!ENTITY e "x">]><network ', "entities are not expanded"),
        ("<roughness", "<a>" * 99 + "</a>" * 99 + "<roughness", "limit of 50 levels"),
    ],
)
def test_faults_are_named(read_files, old, new, complaint):
    assert complaint in faults_of(read_files, FILES, old, new)[0]


@pytest.mark.parametrize(
    ("name", "pipes"),
    [("11", 8), ("24", 19), ("40", 39), ("134", 86), ("135", 141), ("Integration", 1)],
)
def test_the_public_instances_solve(name, pipes):
    options = (
        {"scenario": "v2/2011-11-01"} if name == "134" else {"accept_losses": ["compressor_maps"]}
    )
    case = Case.read(shared(f"data/gaslib/GasLib-{name}.zip"), **options)
    assert len(case["pipes"]) == pipes
    assert solve(case, **STEADY).status == "optimal"


def test_the_xml_and_matgas_forms_of_gaslib_40_agree():
    xml = Case.read(shared("data/gaslib/GasLib-40.zip"), accept_losses=True)["pipes"]
    matgas = Case.read(shared("data/gasmodels/test/matgas/gaslib-40-E.m"))["pipes"]
    for column in ("length_km", "diameter_m"):
        assert sorted(xml[column]) == pytest.approx(sorted(matgas[column]), rel=1e-4)
