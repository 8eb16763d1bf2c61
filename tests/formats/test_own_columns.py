"""Columns of the user's own, slips in headers, and rows of units."""

import pandas as pd
import pytest

from iegs_framework import Case
from iegs_framework.case import read_history, read_scenarios

from support import copy_case, faults_of, small_case


def typed(folder, table, header, value, instead_of=()):
    """The small case, with one more column in a file."""
    path = (folder := copy_case(folder)) / f"{table}.csv"
    frame = pd.read_csv(path, dtype=str).drop(columns=instead_of or [])
    frame.assign(**{header: value}).to_csv(path, index=False)
    return folder


@pytest.mark.parametrize(
    ("table", "header", "value"),
    [
        ("generators", "fuel", "coal"),
        ("generators", "fuel", 3),
        ("generators", "Fuel type", "gas"),
        ("generators", "cost_centre", 4711),
        ("generators", "startup_time", 4),
        ("generators", "p_max_winter_mw", 400),
        ("generators", "efficiency", 55),
        ("generators", "heat_rate_btu_per_kwh", "n/a"),
        ("generators", "fuel_mscf_per_day", 7),
        ("generators", "cost_per_kwh", 7),
        ("wells", "cost_centre", "CC-1"),
        ("wells", "max_mw", 5),
        ("wells", "cost_per_mmbtu", 5),
        ("wells", "cost_per_barrel", 5),
        ("p2g", "efficiency", 0.7),
        ("pipes", "roughness_mm", 0.05),
        ("pipes", "weymouth_kg_s_per_bar", 9),
        ("pipes", "max_pressure_bar", 70),
        ("pipes", "length_ft", 70),
        ("lines", "x_ohm", 12),
        ("lines", "c_nf", 12),
        ("lines", "limit_amps", 900),
        ("buses", "x_coordinate", 3),
        ("buses", "fixed", 1),
        ("buses", "branch_mw", 1),
        ("generators", "in_service_year", 1998),
        ("generators", "contract_no", 17),
        ("buses", "fixed_angle_rad", 1),
        ("generators", "mvar", 3),
    ],
)
def test_a_column_of_the_users_own_is_kept_and_changes_nothing(tmp_path, table, header, value):
    case = Case.read(typed(tmp_path, table, header, value))
    assert f"column {header}: is kept" in case.notes[0]
    assert set(case[table][header]) == {str(value)}
    assert case.replace(**{table: case[table].drop(columns=header)}) == small_case()
    case.write(tmp_path / "copy")
    assert Case.read(tmp_path / "copy") == case == case.scaled("loads", p_mw=1)


def test_a_note_names_the_column_that_numbers_may_have_been_meant_for(tmp_path):
    case = Case.read(typed(tmp_path, "generators", "Pmin", 5, "p_min_mw"))
    assert case.notes[0].endswith("no built-in model reads it; p_min_mw is not given")


def test_a_voltage_that_nothing_needs_may_hold_anything(tmp_path):
    assert set(Case.read(typed(tmp_path, "buses", "base_kv", "0,4 kV"))["buses"].base_kv) == {
        "0,4 kV"
    }


@pytest.mark.parametrize("header", ["r_ohm", "r_mohm", "r_ppu"])
def test_a_column_of_defaults_is_written_if_another_would_take_its_place(tmp_path, header):
    case = small_case().with_values("buses", base_kv=110)
    case = case.replace(lines=case["lines"].assign(**{header: 3}))
    case.write(tmp_path / "case")
    assert Case.read(tmp_path / "case") == case == case.scaled("loads", p_mw=1)
    assert not case["lines"].r_pu.any()


@pytest.mark.parametrize(
    ("table", "header", "instead_of"),
    [
        ("wells", "cost_per_barrel", "cost_per_kg"),
        ("wells", "cost_per_m3", "cost_per_kg"),
        ("wells", "cost_ct_per_kg", "cost_per_kg"),
        ("wells", "Max (MSm³/d)", "max_kg_s"),
        ("wells", "max_mwh", "max_kg_s"),
        ("wells", "min_mbtu_h", ()),
        ("generators", "cost_per_mmbtu", ()),
        ("generators", "p_min_percent", "p_min_mw"),
        ("generators", "ramp_up_mw", "ramp_up_mw_h"),
        ("lines", "limit_mva", "limit_mw"),
        ("lines", "limit_ka", "limit_mw"),
        ("lines", "Limit (furlongs)", "limit_mw"),
        ("lines", "limt_mva", "limit_mw"),
        ("lines", "x_percent", "x_pu"),
        ("lines", "r_mohm", ()),
        ("buses", "v_min_kv", ()),
        ("pipes", "weymouth_m3_h_per_bar", "friction"),
    ],
)
def test_an_unknown_unit_is_refused_as_that(tmp_path, table, header, instead_of):
    faults = faults_of(Case.read, typed(tmp_path, table, header, 5, instead_of))
    assert f"column {header}: is in " in faults[0]
    assert "cannot be converted" in faults[0]
    assert "did you mean" not in "".join(faults)


@pytest.mark.parametrize(
    ("table", "header", "instead_of", "meant"),
    [
        ("pipes", "lenght_m", "length_km", "'length_m'"),
        ("pipes", "frcition", "friction", "'friction'"),
        ("pipes", "roughnes_mm", "friction", "'roughness_mm'"),
        ("pipes", "roughness", "friction", "'roughness_mm' (mm)"),
        ("generators", "pmin_kw", "p_min_mw", "'p_min_kw'"),
        ("generators", "p_min", "p_min_mw", "'p_min_mw' (MW)"),
        ("generators", "efficency", "fuel_kg_per_mwh", "'efficiency'"),
        ("generators", "cost_mwh", "cost_per_mwh", "'cost_per_mwh'"),
        ("generators", "cost_per_mhw", "cost_per_mwh", "'cost_per_mwh' (/MWh)"),
        ("generators", "ramp_dn_mw_h", "ramp_down_mw_h", "'ramp_down_mw_h'"),
        ("generators", "start_up_cost", (), "'startup_cost'"),
        ("generators", "inservice", (), "'in_service'"),
        ("wells", "cots_per_mmbtu", "cost_per_kg", "'cost_per_mmbtu'"),
        ("loads", "shedding_cost_per_mwh", "shed_cost_per_mwh", "'shed_cost_per_mwh'"),
        ("loads", "profiles", "profile", "'profile'"),
    ],
)
def test_a_slip_is_answered_in_the_unit_that_was_typed(tmp_path, table, header, instead_of, meant):
    fault = faults_of(Case.read, typed(tmp_path, table, header, 5, instead_of))[0]
    assert fault.endswith(f"did you mean {meant}?")


@pytest.mark.parametrize(
    ("file", "units"),
    [
        ("profiles.csv", "h,pu,pu,pu"),
        ("profiles.csv", ",MW,kg/s,%"),
        ("profiles.csv", "-,-,-,-"),
        ("lines.csv", ",,,p.u.,[MW]"),
        ("gas_nodes.csv", "unit,bar,bar"),
        ("wells.csv", "-,-,Sm³/h,€/MWh,"),
    ],
)
def test_a_row_of_units_is_named(tmp_path, file, units):
    path = copy_case(tmp_path) / file
    path.write_text(path.read_text().replace("\n", f"\n{units}\n", 1), encoding="utf-8")
    [fault] = faults_of(Case.read, path.parent)
    assert fault.startswith(f"{file}, row 2: is a row of units; remove it")


def test_a_row_of_units_in_a_data_frame():
    loads = pd.DataFrame({("bus", ""): ["b1"], ("p", "MW"): [5]})
    assert "has a second header row" in faults_of(small_case().replace, loads=loads)[0]


def test_a_row_of_units_beside_a_case(tmp_path):
    (path := tmp_path / "wind.csv").write_text("scenario,period,w1\n,h,MW\na,1,5\n")
    assert "is a row of units" in faults_of(read_scenarios, path, small_case())[0]
    assert "is a row of units" in faults_of(read_history, path, ["w1"])[0]


def test_a_first_row_whose_names_look_like_units_is_data():
    buses = pd.DataFrame({"id": ["-", "m"], "level": ["kV", "kV"]})
    lines = pd.DataFrame({"id": ["km"], "from_bus": "-", "to_bus": "m", "x_pu": 0.1})
    assert Case.from_frames(buses=buses, lines=lines).table("lines").ids == ("km",)


@pytest.mark.parametrize("values", [[1, 2], [1, 2, 3, 4], []])
@pytest.mark.parametrize("column", ["p_mw", "p_kw"])
def test_a_list_of_the_wrong_length_is_bad_input(values, column):
    for change in (small_case().with_values, small_case().scaled):
        [fault] = faults_of(change, "loads", **{column: values})
        assert f"column {column}: got {len(values)} values for 3 row(s)" in fault


@pytest.mark.parametrize(
    ("header", "column", "value"),
    [("Cost (€/kWh)", "cost_per_mwh", 7000), ("cost_quadratic_per_kw2_h", "cost_quadratic", 7e6)],
)
def test_an_optional_column_is_converted_once_the_note_is_followed(tmp_path, header, column, value):
    folder = typed(tmp_path, "generators", header, 7, {column} & {"cost_per_mwh"})
    [note] = Case.read(folder).notes
    assert "set currency in case.toml" in note
    (folder / "case.toml").write_text('currency = "EUR"\n' + (folder / "case.toml").read_text())
    assert list(Case.read(folder)["generators"][column]) == pytest.approx([value] * 3)


def test_rows_of_an_optional_column_may_differ_in_unit():
    units = pd.DataFrame(
        {"id": ["g", "h"], "bus": "a", "p_max_mw": [9, None], "p_max_gw": [None, 2]}
    )
    case = Case.from_frames(buses=pd.DataFrame({"id": ["a"]}), generators=units, currency="EUR")
    assert list(case["generators"]["p_max_mw"]) == [9, 2000]


def test_a_heat_rate_that_is_a_thousand_times_too_low_is_refused():
    case = small_case().replace(higher_heating_value_mj_kg=52.0)
    fired = case["generators"].dropna(subset="gas_node").index[0]
    [fault] = faults_of(case.with_values, "generators", fired, heat_rate_btu_per_kwh=7.5)
    assert "check its unit" in fault
