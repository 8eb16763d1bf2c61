import io
import zipfile
from math import exp, log10, pi, sqrt

import pytest

from iegs_framework import Case, Study
from iegs_plugins.formats.samples import GASLIB_NET, GASLIB_SCN

from support import faults_of, shared, solve

FILES = {"line.net": GASLIB_NET, "line.scn": GASLIB_SCN}
PIPE = GASLIB_NET[GASLIB_NET.index("<pipe ") : GASLIB_NET.index("</pipe>") + 7]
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


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"km"', '"mile"', "pipe p: length has the unit 'mile'"),
        ('value="50"', 'value="5,0"', "length must be a number"),
        ('value="50"', 'value="0"', "p, column length_km: must be above 0"),
        ('to="b"', 'to="c"', "to is c, which the file does not define"),
        (PIPE, arc("splitPipe"), "--accept-loss splitPipe"),
        ("<roughness", '<speedLimit value="9"/><roughness', "--accept-loss speedLimit"),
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
