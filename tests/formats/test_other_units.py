"""Cases typed in the units that people have. The factors here are not taken from the product."""

import csv
import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import constants as si

from iegs_framework import Case, Result, Study
from iegs_framework.conformance.gas_models import line

from support import faults_of, small_case, solve

HHV, LHV, DENSITY, SOUND, KV = 52.0, 47.0, 0.75, 350.0, 230.0
BOTH = {"higher_heating_value_mj_kg": HHV, "lower_heating_value_mj_kg": LHV}
MWH = 3600 / LHV  # kg in each
MMBTU = 1e6 * si.Btu_IT / (1e6 * HHV)
MSCF = 1e3 * si.foot**3 * DENSITY * 288.15 / si.convert_temperature(60, "F", "K")
NM3 = DENSITY * 288.15 / si.zero_Celsius
PSI, OHM = si.psi / si.bar, KV**2 / 100


def in_si():
    case = small_case().with_values("lines", r_pu=0.003, b_pu=0.02)
    return case.with_values("generators", ["g2", "g3"], fuel_kg_per_h=900, fuel_quadratic=0.02)


def pipe_constants(pipes):
    """χ in (kg/s)²/bar², and kg per bar."""
    area, length = math.pi * pipes.diameter_m**2 / 4, pipes.length_km * 1e3
    chi = pipes.diameter_m * area**2 / (pipes.friction * SOUND**2 * length)
    return chi * 1e10, area * length / SOUND**2 * 1e5


def retyped(settings, **changes):
    """Each change is {our column: (its new header, the new unit in ours or the new values)}."""
    frames = in_si().to_frames()
    for table, columns in changes.items():
        for ours, typed in columns.items():
            old = frames[table].pop(ours) if ours in frames[table] else None
            if typed:
                header, size = typed
                frames[table][header] = old / size if isinstance(size, float) else size
    return frames, {"sound_speed_m_s": SOUND, **settings}


def european():
    case = in_si()
    pipes, units = case["pipes"], case["generators"]
    roughness = 1e3 * pipes.diameter_m / 10 ** ((pipes.friction**-0.5 - 1.138) / 2)
    return retyped(
        {"lower_heating_value_mj_kg": LHV, "standard_density_kg_m3": DENSITY}
        | {"currency": "EUR", "frequency_hz": 50.0},
        buses={"": ("Base (kV)", [KV] * 5)},
        lines={
            "": ("length_km", [12.5] * 6),
            "x_pu": ("X (Ω/km)", 12.5 / OHM),
            "r_pu": ("r_ohm", 1 / OHM),
            "b_pu": ("c_nf_per_km", 12.5e-9 * 100 * math.pi * OHM),
        },
        generators={
            "fuel_kg_per_mwh": ("Efficiency (%)", 100 * MWH / units.fuel_kg_per_mwh),
            "fuel_kg_per_h": ("fuel_gj_per_h", MWH / 3.6),
            "fuel_quadratic": ("fuel_quadratic_mwh_per_mw2_h", MWH),
            "ramp_up_mw_h": ("ramp_up_mw_per_min", 60.0),
        },
        pipes={"friction": ("roughness_mm", roughness), "diameter_m": ("diameter_mm", 1e-3)},
        wells={
            "max_kg_s": ("max_gwh_per_day", 1e3 * MWH / 86400),
            "cost_per_kg": ("Cost (€/MWh)", 1 / MWH),
            "cost_quadratic": ("cost_quadratic_per_mw2_h", (3600 / MWH) ** 2),
        },
        gas_loads={
            "flow_kg_s": ("flow_mw", 1 / LHV),
            "shed_cost_per_kg": ("shed_cost_per_nm3", 1 / NM3),
        },
        p2g={"yield_kg_per_mwh": ("efficiency", MWH)},
        gas_contracts={"firm_per_kg": ("firm_per_gj", 3.6 / MWH)},
    )


def american():
    case = in_si()
    (chi, held), nodes = pipe_constants(case["pipes"]), case["gas_nodes"]
    return retyped(
        {"higher_heating_value_mj_kg": HHV, "standard_density_kg_m3": DENSITY},
        buses={"": ("base_kv", [KV] * 5)},
        lines={"x_pu": ("x_ohms", 1 / OHM), "b_pu": ("B (µS)", 1e-6 * OHM)},
        generators={
            "fuel_kg_per_mwh": ("Heat rate (Btu/kWh)", MMBTU / 1e3),
            "fuel_kg_per_h": ("fuel_mmbtu_per_hr", MMBTU),
            "fuel_quadratic": ("Fuel quadratic (MMBtu/(MW²·h))", MMBTU),
        },
        gas_nodes={
            "p_min_bar": ("p_min_psia", PSI),
            "p_max_bar": ("p_max_psig", (nodes.p_max_bar - si.atm / si.bar) / PSI),
        },
        pipes={
            "length_km": ("weymouth_mscf_h_per_psia", chi**0.5 * 3600 / MSCF * PSI),
            "diameter_m": ("linepack_mmscf_per_psi", held / (1e3 * MSCF) * PSI),
            "friction": None,
        },
        wells={
            "max_kg_s": ("max_mmscfd", 1e3 * MSCF / 86400),
            "cost_per_kg": ("cost_per_mmbtu", 1 / MMBTU),
            "cost_quadratic": ("cost_quadratic_per_mscf_h2_h", (3600 / MSCF) ** 2),
        },
        gas_loads={
            "flow_kg_s": ("flow_dth_per_day", MMBTU / 86400),
            "shed_cost_per_kg": ("shed_cost_per_therm", 10 / MMBTU),
        },
        p2g={"yield_kg_per_mwh": ("yield_scf_per_kwh", MSCF)},
    )


def from_frames(frames, settings, _=None):
    return Case.from_frames(frames, **settings)


def from_folder(frames, settings, folder, **dialect):
    lines = [f"{key} = {json.dumps(value)}" for key, value in {"format": 1, **settings}.items()]
    (folder / "case.toml").write_text("\n".join(lines))
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", **dialect)
    return Case.read(folder)


def from_german_folder(frames, settings, folder):
    return from_folder(frames, settings, folder, sep=";", decimal=",", encoding="utf-8-sig")


def from_workbook(frames, settings, folder):
    pytest.importorskip("openpyxl", reason="needs openpyxl, from the extra `xlsx`")
    with pd.ExcelWriter(folder / "case.xlsx") as book:
        pd.Series(settings, name="value").rename_axis("key").to_excel(book, sheet_name="case")
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name)
    return Case.read(folder / "case.xlsx")


def assert_same_physics(case, other):
    assert np.allclose(*(pipe_constants(c["pipes"]) for c in (case, other)), rtol=1e-12, atol=0)
    for name, frame in other.to_frames().items():
        if name != "pipes":
            ours = [column for column in frame if frame[column].dtype == float]
            pd.testing.assert_frame_equal(case[name][ours], frame[ours], rtol=1e-12, atol=0)


@pytest.mark.parametrize("gas", ["steady", "dynamic"])
def test_three_systems_of_units_give_one_cost(gas):
    cases = in_si(), from_frames(*european()), from_frames(*american())
    known, *others = (solve(case, gas=gas).objective for case in cases)
    assert others == pytest.approx([known, known], rel=1e-9)


@pytest.mark.parametrize("system", [european, american])
@pytest.mark.parametrize("read", [from_frames, from_folder, from_german_folder, from_workbook])
def test_every_container_converts_alike_and_writes_our_units(system, read, tmp_path):
    case = read(*system(), tmp_path)
    assert_same_physics(case, in_si())
    case.write(tmp_path / "copy")
    assert Case.read(tmp_path / "copy") == case == case.replace()
    assert "cost_per_kg" in (tmp_path / "copy" / "wells.csv").read_text()


def test_a_voltage_with_a_decimal_comma_serves_later_changes(tmp_path):
    frames, settings = american()
    frames["buses"]["base_kv"] = 13.8
    case = from_german_folder(frames, settings, tmp_path).with_values("lines", x_ohm=1.9044)
    assert case["lines"].x_pu.tolist() == pytest.approx([1] * 6)


def test_published_equivalences():
    """3412.14 Btu is a kWh, and GasLib's friction at D = 1 m and k = 0.01 mm is 0.00806."""
    case = small_case().replace(higher_heating_value_mj_kg=50.0)
    rated = case.with_values("generators", "g2", heat_rate_btu_per_kwh=2 * 3412.14)
    assert rated["generators"].fuel_kg_per_mwh["g2"] == pytest.approx(144, rel=1e-6)
    rough = case.with_values("pipes", diameter_m=1, roughness_mm=0.01)
    assert rough["pipes"].friction["p1"] == pytest.approx(0.00806, rel=1e-3)


def test_with_both_heating_values_a_column_must_name_one():
    case = small_case().replace(**BOTH)
    mixed = case.with_values("wells", cost_per_gj_hhv=5).with_values(
        "generators", efficiency_lhv=0.5
    )
    assert mixed["wells"].cost_per_kg["s1"] == pytest.approx(5 * HHV / 1e3)
    assert mixed["generators"].fuel_kg_per_mwh["g2"] == pytest.approx(7200 / LHV)
    assert "must end in hhv or lhv" in faults_of(case.with_values, "wells", cost_per_gj=5)[0]
    assert "is above" in faults_of(case.replace, lower_heating_value_mj_kg=60.0)[0]


def test_a_heating_value_per_volume():
    case = line(25, standard_density_kg_m3=DENSITY, higher_heating_value_btu_scf=1037)
    case = case.with_values("wells", cost_per_mmbtu=1)
    assert case["wells"].cost_per_kg.iloc[0] * MSCF == pytest.approx(1.037, rel=1e-12)


@pytest.mark.parametrize(
    ("key", "complaint"),
    [
        ("heating_value_mj_kg", "must say which it is"),
        ("lower_heating_value_mj_m3", "must end in a unit such as"),
        ("lower_heating_value_kwh_nm3", "needs standard_density_kg_m3"),
        ("temperature_c", "is in a unit that is not converted; work out temperature_k"),
        ("molar_mass_g_mol", "is in a unit that is not converted"),
    ],
)
def test_a_setting_in_another_unit_gets_no_suggestion_that_would_misread_it(key, complaint):
    [fault] = faults_of(small_case().replace, **{key: 15.0})
    assert complaint in fault


def pipe_with(**cells):
    pipes = pd.DataFrame([{"id": "p", "from_node": "a", "to_node": "b", **cells}])
    return line(25).replace(pipes=pipes)


@pytest.mark.parametrize(
    "constant",
    [
        {"weymouth_kg_s_per_bar": 2},
        {"weymouth_t_h2_per_mpa2": 72**2},
        {"weymouth_bar2_per_kg_s2": 0.25},
    ],
)
@pytest.mark.parametrize("size", [{}, {"length_km": 30}, {"diameter_m": 0.7}, {"friction": 0.02}])
def test_a_pipe_has_the_constants_that_it_was_given(constant, size):
    bare, packed = (
        pipe_with(**constant, **size),
        pipe_with(**constant, **size, linepack_t_per_bar=3),
    )
    assert pipe_constants(bare["pipes"])[0]["p"] == pytest.approx(4, rel=1e-12)
    assert "gives no line pack" in bare.notes[0]
    assert np.ravel(pipe_constants(packed["pipes"])) == pytest.approx([4, 3000], rel=1e-12)
    assert all(case["pipes"][k]["p"] == v for k, v in size.items() for case in (bare, packed))


@pytest.mark.parametrize("gas", ["steady", "dynamic"])
def test_a_weymouth_constant_alone_gives_the_flow_of_its_equation(gas):
    case = pipe_with(weymouth_kg_s_per_bar=0.3).with_values("gas_nodes", p_min_bar=30, p_max_bar=50)
    case = case.with_values("gas_loads", shed_cost_per_kg=9)
    result = solve(case.replace(profiles=pd.DataFrame(index=[1, 2])), gas=gas)
    assert result["pipes.outflow_kg_s"]["p"].tolist() == pytest.approx([0.3 * 40] * 2, rel=1e-4)


def test_rows_may_differ_in_how_they_give_a_quantity():
    case = small_case().with_values("buses", base_kv=100)
    lines = case["lines"].head(2).drop(columns="r_pu")
    lines = lines.assign(x_pu=[0.1, None], r_pu=[0.01, None], x_ohm=[None, 20], r_ohm=[None, 3])
    assert case.replace(lines=lines)["lines"][["x_pu", "r_pu"]].to_numpy() == pytest.approx(
        np.array([[0.1, 0.01], [0.2, 0.03]])
    )
    assert faults_of(case.replace, lines=lines.assign(r_pu=0)) == [
        "lines, l2, column r_ohm: gives the same as r_pu; leave one of them blank"
    ]


@pytest.mark.parametrize(
    ("table", "values", "complaint"),
    [
        ("lines", {"x_ohm": 5}, "needs base_kv in buses, which 'b1' lacks"),
        ("wells", {"max_sm3_d": 5}, "is a volume, so the case needs standard_density_kg_m3"),
        ("wells", {"cost_usd_per_gj": 5}, "money is never converted"),
        ("wells", {"cost_per_gj_lhv": 5}, "needs lower_heating_value_mj_kg"),
        ("wells", {"max_mw": -52}, "must be at least 0, got -52, which is -1 kg/s"),
        ("generators", {"efficiency": 55}, "must be at most 1, got 55; a header that ends in perc"),
        ("generators", {"efficiency_percent": 0.55}, "must be above 0.01"),
        ("generators", {"cost_per_mmbtu": 3}, "cannot be converted to /h or /MWh"),
        ("pipes", {"roughness_m": 0.05}, "more than 5% of the diameter"),
        ("pipes", {"weymouth_kg_s_per_bar": 1e-200}, "pipes"),
        ("pipes", {"weymouth_kg_s_per_barg": 1}, "has no column"),
        ("pipes", {"weymouth_kg_s_per_bar": 1, "friction": 0.01}, "one follows from the others"),
    ],
)
def test_what_cannot_be_converted_is_named(table, values, complaint):
    case = small_case().replace(higher_heating_value_mj_kg=HHV, currency="EUR")
    assert complaint in faults_of(case.with_values, table, **values)[0]


def test_ohms_across_two_voltages_are_refused():
    case = small_case().with_values("buses", base_kv=[400, 110, 400, 400, 400])
    assert "either side of 110 kV and 400 kV" in faults_of(case.with_values, "lines", x_ohm=9)[0]


def test_a_missing_setting_is_named_once():
    frames, settings = american()
    del settings["higher_heating_value_mj_kg"]
    faults = faults_of(Case.from_frames, frames, **settings)
    assert len(faults) == 6
    assert all("higher_heating_value_mj_kg or lower_heating_value_mj_kg" in f for f in faults)


def test_a_quadratic_cost_left_in_our_units_is_noted():
    case = small_case().replace(lower_heating_value_mj_kg=LHV)
    wells = case["wells"].rename(columns={"cost_per_kg": "cost_per_mwh"})
    assert "cost_quadratic: names no unit" in case.replace(wells=wells).notes[0]


@pytest.mark.parametrize(
    ("table", "column", "ours", "factor"),
    [
        ("wells", "cost_per_mmbtu", "cost_per_kg", 2),
        ("lines", "x_ohm", "x_pu", 2),
        ("lines", "limit_kw", "limit_mw", 2),
        ("generators", "heat_rate_gj_per_mwh", "fuel_kg_per_mwh", 2),
        ("generators", "efficiency", "fuel_kg_per_mwh", 0.5),
        ("pipes", "weymouth_mw_per_psi", "friction", 0.25),
        ("pipes", "weymouth_bar2_per_kg_s2", "friction", 2),
        ("pipes", "max_mw", "max_kg_s", 2),
    ],
)
def test_scaling_in_other_units(table, column, ours, factor):
    case = from_frames(*american())
    assert_same_physics(case.scaled(table, **{column: 2}), case.scaled(table, **{ours: factor}))


def test_scaling_what_is_not_proportional():
    case = small_case().with_values("pipes", roughness_mm=0.05)
    assert_same_physics(
        case.scaled("pipes", roughness_mm=2), case.with_values("pipes", roughness_mm=0.1)
    )
    gauge = case.scaled("gas_nodes", "n1", p_max_barg=2)["gas_nodes"].p_max_bar
    assert gauge.tolist() == pytest.approx([2 * 61.2 - 1.01325, 59.3, 61.4])
    wider = case.scaled("pipes", "p2", linepack_kg_per_bar=3)
    ratios = np.divide(pipe_constants(wider["pipes"]), pipe_constants(case["pipes"]))
    assert ratios == pytest.approx(np.array([[1, 1, 1, 1], [1, 3, 1, 1]]))


def test_a_sweep_over_a_price_in_energy():
    case = line(25, higher_heating_value_mj_kg=50.0)
    sweep = Study(case=case, gas="steady").sweep({"wells.cost_per_gj": [2, 4]}, workers=1)
    gigajoules = 25 * 3600 * 50 / 1e3
    assert sweep.table["objective"].tolist() == pytest.approx([2 * gigajoules, 4 * gigajoules])


@pytest.mark.parametrize("key", ["higher_heating_value_mj_kg", "base_mva", "sound_speed_m_s"])
def test_a_setting_that_the_tables_would_not_follow_cannot_change(key):
    case = from_frames(*american()).scaled("wells", max_kg_s=2).replace(period_hours=2.0)
    assert f"was converted with {key}" in faults_of(case.replace, **{key: 55.0})[0]
    assert getattr(in_si().replace(**{key: 50.0}).replace(**{key: 55.0}).settings, key) == 55


def test_unused_settings_leave_no_trace(tmp_path):
    small_case().write(tmp_path / "case")
    written = tomllib.loads((tmp_path / "case" / "case.toml").read_text())
    assert [*written] == [
        "format",
        "period_hours",
        "base_mva",
        "sound_speed_m_s",
        "compressibility",
    ]
    unset = ["name", "description", "temperature_k", "molar_mass_kg_mol", "standard_density_kg_m3"]
    assert {"format", *small_case().settings.model_dump()} == {*written, *unset}


@pytest.fixture(scope="module")
def shown():
    settings = {"currency": "<b>€", "report_units": "MW, GJ, /MMBtu, psig"}
    return solve(small_case().replace(higher_heating_value_mj_kg=HHV, **settings))


def test_results_in_other_units(shown, tmp_path):
    shown.write(tmp_path / "out")
    stored = Result.read(tmp_path / "out")
    for name, unit, convert in (
        ("wells.flow_kg_s", "MW", lambda kg_s: kg_s * HHV),
        ("pipes.linepack_kg", "MMBtu", lambda kg: kg / MMBTU),
        ("gas_nodes.price_per_kg", "per MWh", lambda price: price * 3600 / HHV),
        ("gas_nodes.pressure_bar", "psig", lambda bar: (bar - 1.01325) / PSI),
        ("generators.p_mw", "GW", lambda mw: mw / 1e3),
        ("buses.price_per_mwh", "/kWh", lambda price: price / 1e3),
    ):
        pd.testing.assert_frame_equal(stored.table(name, unit), convert(shown[name]), rtol=1e-12)
    with (tmp_path / "out" / "wells.flow_kg_s.csv").open() as file:
        assert float(next(csv.DictReader(file))["s1"]) == shown["wells.flow_kg_s"].iloc[0, 0]
    assert "from kg/s to 'MWh'" in faults_of(stored.table, "wells.flow_kg_s", "MWh")[0]
    assert "needs standard_density" in faults_of(stored.table, "wells.flow_kg_s", "Sm³/h")[0]


def test_the_report_in_other_units(shown, tmp_path):
    figures = shown.figures()
    supply, held, prices = (figures[name] for name in ("gas_supply", "linepack", "gas_prices"))
    assert (supply.layout.yaxis.title.text, held.layout.yaxis.title.text) == ("MW HHV", "GJ HHV")
    assert supply.data[0].y == pytest.approx(shown["wells.flow_kg_s"]["s1"].to_numpy() * HHV)
    assert held.data[0].y == pytest.approx(shown["pipes.linepack_kg"].sum(axis=1) * HHV / 1e3)
    assert prices.layout.title.text == "Gas prices, &lt;b&gt;€ per MMBtu HHV"
    assert pytest.approx(shown["gas_nodes.price_per_kg"].to_numpy() * MMBTU) == prices.data[0].z.T
    assert figures["pressures"].data[0].base[0] == pytest.approx((39.8 - 1.01325) / PSI)
    assert not any(unit in figures["map"].to_json() for unit in (" kg", " bar"))
    shown.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "money in &lt;b&gt;€" in page
    assert " psig</td>" in page
    assert "<b>€" not in page


@pytest.mark.parametrize(
    ("units", "complaint"),
    [("furlong", "cannot be converted"), ("t/h, kg/h", "both stand for kg/s"), ("MW", "heating")],
)
def test_report_units_are_checked_with_the_case(units, complaint):
    assert complaint in faults_of(small_case().replace, report_units=units)[0]


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin"])
def test_times_come_back_as_times(zone, tmp_path):
    times = pd.date_range("2026-03-29", periods=4, freq="h", tz=zone)
    solve(line(25).replace(profiles=pd.DataFrame(index=times))).write(tmp_path / "out")
    result = Result.read(tmp_path / "out")
    index = result.table("wells.flow_kg_s").index
    assert isinstance(index, pd.DatetimeIndex)
    assert list(index) == list(times)
    assert list(result["wells.flow_kg_s"].index) == [str(time) for time in times]
