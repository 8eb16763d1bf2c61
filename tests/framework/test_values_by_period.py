"""Files and frames TABLE.COLUMN, and the names that came after the first release."""

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Case

from support import copy_case, faults_of, small_case

PERIODS = len(small_case().periods)


def with_file(tmp_path, name, header, *cells):
    folder = copy_case(tmp_path)
    rows = [f"{t + 1},{cell}" for t, cell in enumerate([*cells, *[""] * PERIODS][:PERIODS])]
    (folder / name).write_text("\n".join([header, *rows]))
    return folder


def frame(**columns):
    return pd.DataFrame({id: [*own, *[None] * PERIODS][:PERIODS] for id, own in columns.items()})


def test_a_blank_keeps_the_value_of_the_table_and_a_profile_multiplies(tmp_path):
    case = Case.read(with_file(tmp_path, "loads.p_kw.csv", "Period,D3,Remarks", ",", "5000,fair"))
    loads, plain = case.table("loads"), small_case()
    expected = plain.over_time(loads, "p_mw")
    expected[1, 1] *= 5 / loads["p_mw"][1]
    assert case.over_time(loads, "p_mw") == pytest.approx(expected)
    assert case["loads.p_mw"]["d3"].fillna(0).tolist()[:2] == [0, 5]


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_they_survive_writing(tmp_path, name):
    pytest.importorskip("openpyxl")
    parts = {
        "lines.in_service": frame(l1=[True, False]),
        "lines.limit_mw": frame(l2=[np.inf, 7.5]),
        "gas_contracts.realtime_down_per_kg": frame(h1=[0.25]),
    }
    case = small_case().replace(**parts)
    case.write(tmp_path / name)
    assert Case.read(tmp_path / name) == case != small_case()
    assert Case.from_frames(case.to_frames(), **case.settings.model_dump()) == case
    assert case.replace(**dict.fromkeys(parts)) == small_case()


def test_what_stands_at_a_bus_is_out_with_it():
    case = small_case().replace(**{"buses.in_service": frame(b3=[None, False])})
    lines, loads = case.table("lines"), case.table("loads")
    touching = (lines["from_bus"] == "b3") | (lines["to_bus"] == "b3")
    assert (~case.by_period(lines, "in_service")[1]).tolist() == touching.tolist()
    assert (case.over_time(loads, "p_mw") == 0).sum() == 1
    assert case.commitment[:, 2].tolist()[:3] == [1, 0, 1]


def test_an_element_takes_part_if_it_is_ever_in_service():
    case = small_case().with_values("lines", "l1", in_service=False)
    case = case.replace(**{"lines.in_service": frame(l1=[True], l2=[False] * PERIODS)})
    assert {"l1", "l2"} & set(case.table("lines").ids) == {"l1"}
    assert not any("takes no part" in note for note in case.notes)
    assert "l1" not in case.with_values("lines", "l1", in_service=False).table("lines").ids


def test_scaling_reaches_every_period_and_a_new_value_leaves_them():
    case = small_case().replace(**{"wells.max_kg_s": frame(s1=[10])})
    wells = case.table("wells")
    scaled = case.scaled("wells", max_kg_h=0.5).by_period(wells, "max_kg_s")
    assert scaled == pytest.approx(case.by_period(wells, "max_kg_s") / 2)
    assert case.with_values("wells", max_kg_s=3).by_period(wells, "max_kg_s")[:2, 0].tolist() == [
        10,
        3,
    ]


@pytest.mark.parametrize(
    ("name", "header", "cell", "complaint"),
    [
        ("pipes.length_km.csv", "period,p1", "3", ": length_km cannot vary by period; in pipes"),
        ("lines.limit_mw.csv", "period,l1\n,MW", "3", ", row 2: is a row of units"),
        ("lines.limit_mw.csv", "period,l9", "3", ", row 1, column l9: is not in lines"),
        (
            "lines.limit_mw.csv",
            "period,l1",
            "-3",
            ", row 2, column l1: limit_mw must be at least 0",
        ),
        ("lines.in_service.csv", "period,l1", "out", ", row 2, column l1: expected true or false"),
        (
            "lines.in_servce.csv",
            "period,l1",
            "0",
            ": names no column; did you mean lines.in_service",
        ),
        ("generators.p_max_mw.csv", "period,g1", "0", ", row 2, column g1: p_min_mw, "),
        ("generators.p_max_mw.csv", "period,g2", "inf", ", row 2, column g2: must be finite"),
        ("generators.p_min_mw.csv", "period,g2", "-1", ", row 2, column g2: must be at least 0"),
    ],
)
def test_bad_values_are_named(tmp_path, name, header, cell, complaint):
    [fault] = faults_of(Case.read, with_file(tmp_path, name, header, cell))
    assert fault.startswith(name + complaint)


@pytest.mark.parametrize(
    ("periods", "complaint"),
    [
        (range(1, PERIODS + 2), f"row {PERIODS + 2}, column period: has {PERIODS + 1} period(s)"),
        (range(PERIODS), "row 2, column period: is '0', where profiles has '1'"),
    ],
)
def test_the_periods_must_be_those_of_the_case(tmp_path, periods, complaint):
    folder = copy_case(tmp_path)
    (folder / "wells.max_kg_s.csv").write_text("period,s1\n" + "".join(f"{t},9\n" for t in periods))
    [fault] = faults_of(Case.read, folder)
    assert fault.startswith(f"wells.max_kg_s.csv, {complaint}")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("generators.p_mw.csv", "period,g1\n1,5"),
        ("storage_units.csv", "id,bus,p_nom\nx,b1,5"),
        ("dc_links.csv", "name,length\nx,5"),
    ],
)
def test_a_file_of_the_users_own_with_a_new_name_is_passed_over(tmp_path, name, text):
    folder = copy_case(tmp_path)
    (folder / name).write_text(text)
    case = Case.read(folder)
    assert case == small_case()
    assert any(note.startswith(name) for note in case.notes)


def test_a_file_without_periods_may_be_the_users_own(tmp_path):
    [note] = Case.read(with_file(tmp_path, "loads.p_mw.csv", "hour,measured", "7")).notes
    assert "has no header row with the column 'period', so it is not read" in note
