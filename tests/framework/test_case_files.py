import codecs
import re

import pytest

from iegs_framework import Case

from support import copy_case, faults_of, small_case


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def test_every_fault_is_reported_at_once_with_its_place(tmp_path):
    folder = copy_case(tmp_path)
    edit(folder / "pipes.csv", "43.3,0.33", "0,0")
    edit(folder / "pipes.csv", "p3,n2,n3", "p3,n2,n33")
    edit(folder / "lines.csv", "0.0296", "high")
    edit(folder / "gas_nodes.csv", "40.4", "70")
    edit(folder / "loads.csv", "d3,", "d2,")
    edit(folder / "case.toml", "period_hours", "period_hour")
    assert faults_of(Case.read, folder) == [
        "case.toml: unknown key 'period_hour'; did you mean 'period_hours'?",
        "gas_nodes.csv, row 3 (n2), column p_min_bar: 70 is above p_max_bar, 59.3",
        "lines.csv, row 3 (l2), column x_pu: expected a number, got 'high'",
        "loads.csv, row 3 (d2), column id: duplicate id: row 2 has it too",
        "pipes.csv, row 2 (p1), column length_km: must be above 0, got 0",
        "pipes.csv, row 2 (p1), column diameter_m: must be above 0, got 0",
        "pipes.csv, row 4 (p3), column to_node: 'n33' is not in gas_nodes; did you mean 'n3'?",
    ]


@pytest.mark.parametrize(
    ("file", "old", "new", "complaint"),
    [
        (
            "lines.csv",
            "limit_mw",
            "limit_mv",
            "column limit_mv: unknown column; did you mean 'limit_mw'",
        ),
        ("lines.csv", "limit_mw", "limit", "did you mean 'limit_mw'"),
        ("lines.csv", "limit_mw", "x_pu", "column x_pu: appears twice"),
        ("lines.csv", "0.0298", "nan", "expected a number, got 'nan'"),
        ("lines.csv", "0.0298", "inf", "must be finite"),
        ("lines.csv", "0.0298", "1e300", "must be under 1e15"),
        ("lines.csv", "0.0298", "", "row 2 (l1), column x_pu: needs a value"),
        ("lines.csv", "0.0298", "0,0298", "row 2: has 6 cells, but the header has 5"),
        ("lines.csv", "l1,b1,b2", "l1,b1,b1", "is the same as from_bus"),
        ("lines.csv", "l1,", ",", "row 2, column id: needs an id"),
        ("lines.csv", "id,", "key,", "has no header row with the column 'id'"),
        ("pipes.csv", ",friction", ",lambda", "row 1, column friction: is required"),
        (
            "generators.csv",
            "n2,158",
            "n2,",
            "column fuel_kg_per_mwh: needs a value, as gas_node has",
        ),
        ("generators.csv", "37.4", "-5", "must be at least 0 for a gas-fired unit"),
        (
            "loads.csv",
            "304,power",
            "304,powre",
            "'powre' is not in profiles; did you mean 'power'?",
        ),
        ("profiles.csv", "\n3,", "\n5,", "row 4, column period: periods must count up by one"),
        ("profiles.csv", "0.976", "", "row 3, column power: needs a value"),
        ("profiles.csv", "0.395", "-0.395", "'wind' is negative in period 2"),
        ("case.toml", "format = 1", "format = 2", "is in format 2"),
        ("case.toml", "format = 1", "", "must say 'format = 1'"),
        ("case.toml", "format = 1", "format = ", "is not valid TOML"),
        ("case.toml", "sound_speed_m_s = 350.0", "", "pipes need sound_speed_m_s"),
        (
            "case.toml",
            "period_hours = 1.0",
            "period_hours = 0",
            "period_hours = 0: Input should be",
        ),
    ],
)
def test_one_slip_gives_a_fault_that_names_it(tmp_path, file, old, new, complaint):
    folder = copy_case(tmp_path)
    edit(folder / file, old, new)
    assert complaint in faults_of(Case.read, folder)[0]


@pytest.mark.parametrize("name", ["pipe.csv", "pipes.txt", "pipes.csv.txt"])
def test_a_misnamed_table_is_not_taken_for_an_absent_one(tmp_path, name):
    folder = copy_case(tmp_path)
    (folder / "pipes.csv").rename(folder / name)
    assert faults_of(Case.read, folder) == [
        f"{name}: is not a table of a case; did you mean pipes.csv?"
    ]


def semicolons(text):
    return text.replace(",", ";").replace(".", ",").encode()


def shouting_header(text):
    header, body = text.split("\n", 1)
    return f"{header.upper().replace(',', ' , ')}\n{body}".encode()


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(",", "\t").encode(),
        lambda text: f"Our network, 2026\n\n{text}\n,,\n".encode(),
        lambda text: text.replace("\n", ",\n").encode(),
        lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
        semicolons,
        shouting_header,
    ],
)
def test_tables_as_people_save_them(tmp_path, save):
    folder = copy_case(tmp_path)
    for path in folder.glob("*.csv"):
        path.write_bytes(save(path.read_text()))
    case, clean = Case.read(folder), small_case()
    for name, frame in clean.to_frames().items():
        assert case[name].to_csv().lower() == frame.to_csv().lower()


def test_a_number_that_could_be_thousands_is_refused(tmp_path):
    folder = copy_case(tmp_path)
    (folder / "loads.csv").write_text("id;bus;p_mw\nd2;b2;1.200\nd3;b3;25,5\n")
    assert "'1.200' is ambiguous" in faults_of(Case.read, folder)[0]


def test_ids_stay_text(tmp_path):
    (tmp_path / "case.toml").write_text("format = 1")
    (tmp_path / "buses.csv").write_bytes("id\n01\n1\nNA\nLiège\n".encode("cp1252"))
    case = Case.read(tmp_path)
    assert list(case["buses"].index) == ["01", "1", "NA", "Liège"]
    assert case.notes == ("buses.csv: is not UTF-8, and was read as Windows-1252",)


def test_unknown_columns_are_kept_and_noted(tmp_path):
    folder = copy_case(tmp_path)
    (folder / "buses.csv").write_text("id,owner\nb1,us\nb2,\nb3,\nb4,\nb5,them\n")
    case = Case.read(folder)
    assert "column owner: is kept" in case.notes[0]
    case.write(tmp_path / "copy")
    assert Case.read(tmp_path / "copy")["buses"].loc["b5", "owner"] == "them"


def test_sound_speed_from_gas_properties():
    case = small_case().replace(
        sound_speed_m_s=None, temperature_k=288.0, molar_mass_kg_mol=0.01604, compressibility=0.9
    )
    assert case.sound_speed_m_s == pytest.approx((0.9 * 518.3 * 288) ** 0.5, rel=1e-3)
    assert "remove one or the other" in faults_of(case.replace, sound_speed_m_s=300.0)[0]


def test_a_case_is_never_written_over_other_files(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    assert "already holds files" in faults_of(small_case().write, tmp_path)[0]
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]
