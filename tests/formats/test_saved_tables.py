"""Our own tables in other units, with timestamps, in workbooks, and beyond the limits."""

import csv
import datetime
import io
import zipfile

import pandas as pd
import pytest

from iegs_framework import Case, Result, files
from iegs_framework.conformance.gas_models import line

from support import copy_case, faults_of, iegs, small_case, solve

FORMULAS = ["=1+1", "+a", "-b", "@c", "'=d", "-1", "'e"]


@pytest.fixture
def openpyxl():
    return pytest.importorskip("openpyxl", reason="needs openpyxl, from the extra `xlsx`")


@pytest.mark.parametrize(
    ("table", "column", "header", "typed", "value"),
    [
        ("gas_nodes", "p_max_bar", "p_max_MPa", 7, 70),
        ("gas_nodes", "p_max_bar", "P max (psi)", 1000, 68.947573),
        ("gas_nodes", "p_max_bar", "p_max_barg", 70, 71.01325),
        ("pipes", "length_km", "length_m", 1500, 1.5),
        ("pipes", "diameter_m", "diameter [in]", 20, 0.508),
        ("gas_loads", "flow_kg_s", "flow_Sm³/h", 9000, 2),
        ("gas_loads", "flow_kg_s", "flow_MMSCFD", 100, 100 * 28262.4 * 0.8 / 86400),
    ],
)
def test_other_units_by_suffix(table, column, header, typed, value):
    case = line(25, standard_density_kg_m3=0.8)
    frame = case[table].drop(columns=column).assign(**{header: typed})
    assert case.replace(**{table: frame})[table][column].iloc[0] == pytest.approx(value, rel=1e-5)


def test_units_that_cannot_be_converted_are_refused():
    case = line(25)
    loads, pipes = case["gas_loads"], case["pipes"]
    volumes = loads.rename(columns={"flow_kg_s": "flow_sm3_h"})
    assert "needs standard_density_kg_m3" in faults_of(case.replace, gas_loads=volumes)[0]
    assert "appears twice" in faults_of(case.replace, pipes=pipes.assign(length_m=5))[0]
    barrels = pipes.drop(columns="max_kg_s").assign(max_barrels_per_day=5)
    assert "cannot be converted to kg/s" in faults_of(case.replace, pipes=barrels)[0]


def test_remarks_among_the_profiles_are_passed_over_unless_something_uses_them():
    case = small_case()
    profiles = case["profiles"].assign(Remarks=["night", None, "peak, cold", "7"])
    noted = case.replace(profiles=profiles)
    assert noted == case
    assert "column Remarks: holds no numbers" in noted.notes[0]
    loads = case["loads"].assign(profile="remarks")
    assert "expected a number" in faults_of(case.replace, profiles=profiles, loads=loads)[0]


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2026-03-01 23:30", periods=4, freq="15min"),
        ["23:30", "23:45", "00:00", "00:15"],
    ],
)
def test_timestamps_must_be_a_period_apart(times):
    case = small_case()
    profiles = case["profiles"].set_axis(times)
    assert "comes 0.25 h after" in faults_of(case.replace, profiles=profiles)[0]
    assert case.replace(profiles=profiles, period_hours=0.25).periods[2] == str(times[2])


def with_awkward_ids():
    return line(25, wells={id: {"node": "a", "max_kg_s": 9, "cost_per_kg": 0.2} for id in FORMULAS})


def test_ids_in_csv_files_are_no_formulas_and_read_back(tmp_path):
    result = solve(with_awkward_ids())
    result.write(tmp_path / "out")
    for path in (tmp_path / "out").rglob("*.csv"):
        for cell in (cell for row in csv.reader(path.read_text().splitlines()) for cell in row):
            if cell.startswith(tuple("=+-@")):
                float(cell)
    again = Result.read(tmp_path / "out")
    assert list(again["wells.flow_kg_s"].columns) == FORMULAS
    assert again.case == result.case


def test_ids_in_a_workbook_are_no_formulas(tmp_path, openpyxl):
    with_awkward_ids().write(tmp_path / "case.xlsx")
    ids = openpyxl.load_workbook(tmp_path / "case.xlsx")["wells"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in ids] == [(id, "s") for id in FORMULAS]
    assert "File exists" in faults_of(small_case().write, tmp_path / "case.xlsx")[0]


def test_convert_to_a_workbook_and_back(tmp_path, openpyxl):
    assert iegs("convert", "pjm5_gas7", "--out", tmp_path / "a.xlsx").exit_code == 0
    assert iegs("convert", tmp_path / "a.xlsx", "--out", tmp_path / "back").exit_code == 0
    assert Case.read(tmp_path / "back") == Case.read("pjm5_gas7")


def test_a_workbook_as_people_leave_it(tmp_path, openpyxl):
    small_case().write(tmp_path / "clean.xlsx")

    def edited(change):
        book = openpyxl.load_workbook(tmp_path / "clean.xlsx")
        change(book)
        book.save(tmp_path / "edited.xlsx")
        return Case.read(tmp_path / "edited.xlsx")

    def untidy(book):
        book["pipes"].insert_rows(1, 2)
        book["pipes"]["A1"] = "Pipes of the eastern region"
        book["lines"].insert_cols(1)
        book["gas_nodes"].title = "Gas Nodes"
        book.create_sheet("Sheet1")

    def dated(book):
        for hour in range(4):
            book["profiles"].cell(hour + 2, 1, datetime.datetime(2026, 1, 1, hour))

    assert edited(untidy) == small_case()
    assert edited(dated).periods[1] == "2026-01-01 01:00:00"
    for change, complaint in (
        (
            lambda book: book["lines"].cell(2, 7, "=2*50"),
            "lines!G2 holds a formula without a value",
        ),
        (lambda book: book["lines"].cell(2, 7, "#REF!"), "lines!G2 holds #REF!"),
        (lambda book: setattr(book["pipes"], "title", "pipe"), "did you mean pipes?"),
        (lambda book: book["case"].append(["base_mva", 5]), "sets base_mva twice"),
    ):
        assert complaint in faults_of(edited, change)[0]


def test_a_workbook_with_entities_is_refused(read_files, openpyxl):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("xl/workbook.xml", '<!DOCTYPE w [<!ENTITY e "x">]><w>&e;</w>')
    assert "entities are not expanded" in faults_of(read_files, {"a.xlsx": data.getvalue()})[0]


def test_a_file_beyond_the_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.m").open("wb") as file:
        file.truncate(files.FILE_BYTES + 1)
    assert faults_of(Case.read, tmp_path / "huge.m") == [
        "huge.m: is larger than the limit of 200 MB"
    ]


def test_an_archive_beyond_the_limit_is_not_unpacked(read_files, monkeypatch):
    monkeypatch.setattr(files, "UNPACKED_BYTES", 10**6)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.net", bytes(10**6 + 1))
    assert (
        "unpacks to more than the limit of 1 MB"
        in faults_of(read_files, {"a.zip": data.getvalue()})[0]
    )


def test_too_many_periods_times_elements(tmp_path):
    folder = copy_case(tmp_path)
    for name, key in (("profiles", "period"), ("buses", "id")):
        (folder / f"{name}.csv").write_text("\n".join([key, *map(str, range(1, 8001))]))
    assert "8,000 periods × 8,0" in faults_of(Case.read, folder)[0]


def test_deep_toml_is_refused(tmp_path):
    (tmp_path / "case.toml").write_text("a = " + "[" * 5000)
    assert "nested too deeply" in faults_of(Case.read, tmp_path)[0]


def test_profiles_without_rows(tmp_path):
    folder = copy_case(tmp_path)
    (folder / "profiles.csv").write_text("period,power,gas,wind\n")
    assert "has no periods" in faults_of(Case.read, folder)[0]


def test_a_file_of_no_format_says_why(read_files):
    assert faults_of(read_files, {"a.m": ""}) == ["a.m: is empty"]
    assert "is not text" in faults_of(read_files, {"a.mat": bytes(range(256))})[0]
    assert "not in any of the formats matpower" in faults_of(read_files, {"a.m": "x = 1;"})[0]
