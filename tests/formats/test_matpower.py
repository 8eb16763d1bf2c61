import math
import subprocess
import sys

import pytest

from iegs_framework import Case, Study
from iegs_plugins.formats.samples import MATPOWER, MATPOWER_COST

from support import faults_of, iegs, shared, solve

BRANCH = "1 2 0.01 0.1 0 100 0 0 0 0 1 -360 360;"


@pytest.fixture
def read(tmp_path):
    def read(old="", new="", tail="", **options):
        assert old in MATPOWER
        (tmp_path / "net.m").write_text(MATPOWER.replace(old, new) + tail)
        return Case.read(tmp_path / "net.m", **options)

    return read


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("case5_pjm", 1.7480e4),
        ("case14_ieee", 2.0515e3),
        ("case24_ieee_rts", 6.1001e4),
        ("case39_epri", 1.3689e5),
        ("case118_ieee", 9.3101e4),
    ],
)
def test_published_dc_costs(name, cost):
    power = {"name": "dc", "susceptance": "pglib"}
    result = solve(shared(f"data/pglib-opf/pglib_opf_{name}.m"), power=power)
    assert result.objective == pytest.approx(cost, rel=1e-4)


def test_zero_means_no_limit_no_tap_and_out_of_service(read):
    case = read(BRANCH, "1 2 0 0.1 0 0 0 0 0 0 1 0 0;\n1 2 0 0.1 0 9 0 0 1.05 2 0 -30 360;")
    free, idle = case.table("lines", everything=True)
    assert (free.limit_mw, free.tap, free.angle_min_deg) == (math.inf, 1, -math.inf)
    assert (idle.in_service, idle.tap, idle.shift_deg) == (False, 1.05, 2)
    assert (idle.angle_min_deg, idle.angle_max_deg) == (-30, math.inf)
    assert solve(case).objective == pytest.approx(0.01 * 150**2 + 20 * 150 + 5)


@pytest.mark.parametrize(("rate_c", "most"), [(0, 50), (50, 50), (70, 70), (40, 40), (1e10, 100)])
def test_the_emergency_rating_holds_after_an_outage(read, rate_c, most):
    case = read(BRANCH, 2 * f"1 2 0 0.1 0 50 60 {rate_c} 0 0 1 0 0;\n")
    result = solve(case, problem={"name": "opgf", "security": "lines"})
    assert result["lines.p_mw"].sum(axis=None) == pytest.approx(most)


def test_padding_and_rounded_collinear_points(read):
    case = read("1 0 0 2 0     0 200 8000;", "1 0 0 3 0 0 66.67 2666.9 200 8000 0 0 7;")
    assert len(case["cost_points"]) == 3
    assert solve(case).objective == pytest.approx(MATPOWER_COST, rel=1e-4)


def test_negative_loads_and_minimum_outputs(read):
    case = read("1 3   0  0", "1 3 -30 0", tail="mpc.gen(2, 10) = -20;")
    assert case["generators"]["p_min_mw"].tolist() == [0, -20]
    result = solve(case.with_values("loads", shed_cost_per_mwh=1000))
    assert result["generators.p_mw"].iloc[0].tolist() == pytest.approx([70, 50])


def test_the_usual_unit_conversions_are_applied(read):
    case = read(
        tail="""
        [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
            VA, BASE_KV, ZONE, VMAX, VMIN, LAM_P, LAM_Q, MU_VMAX, MU_VMIN] = idx_bus;
        [F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
        kv = mpc.bus(1, BASE_KV);  % ohms to per unit
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (kv^2 / mpc.baseMVA);
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
        mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(0.8));
        """
    )
    assert case["lines"].loc["1", "x_pu"] == pytest.approx(0.1 / 529)
    assert case["loads"].loc["2", ["p_mw", "q_mvar"]].tolist() == pytest.approx([0.15, 0.09])


@pytest.mark.parametrize(
    "spelling",
    ["3*50 20", "160 - 10 +20", "160-10, 20", "1.5e2 ...\n 20", "-(-150) -2^2+24", "300*2^-1 20."],
)
def test_cells_as_matlab_reads_them(read, spelling):
    assert read("150 20", spelling) == read()


def test_comments_hide_what_they_hold(read):
    assert read(tail="%{\nmpc.baseMVA = 1;\n%}\n% mpc.baseMVA = 2;\nend") == read()


@pytest.mark.parametrize(
    "statement",
    [
        "system('touch ran');",
        "mpc = scale_load(2, mpc);",
        "for k = 1:2, mpc.bus(k, 3) = 0; end",
        "mpc.bus(3, 3) = 5;",
        "mpc.branch(1, :) = [];",
        "mpc.bus = mpc.bus * mpc.bus;",
        "mpc.baseMVA = " + "(" * 500,
    ],
)
def test_other_statements_are_refused_by_line(read, statement):
    [fault] = faults_of(read, tail=statement)
    assert fault.startswith("net.m, row 19: ")


@pytest.mark.parametrize(
    ("change", "loss"),
    [
        ({"tail": "mpc.dcline = [1 2 1 10 8.9];"}, "dcline"),
        ({"tail": "mpc.reserves.req = 25;"}, "reserves"),
        ({"old": "3 0.01 20   5    0", "new": "4 1 0.01 20 5"}, "cubic_costs"),
        ({"old": "8000;", "new": "8000; 2 0 0 2 1 0; 2 0 0 2 0 0;"}, "reactive_costs"),
        ({"old": "1 200 0;", "new": "1 200 0 0 200 -90 90 -9 9;"}, "capability_curves"),
    ],
)
def test_a_loss_is_refused_by_name_until_it_is_accepted(read, change, loss):
    assert f"--accept-loss {loss}" in faults_of(read, **change)[0]
    assert f"--accept-loss {loss}" in faults_of(read, **change, accept_losses=["other"])[0]
    case = read(**change, accept_losses=[loss])
    assert f"accepted loss '{loss}'" in case.notes[0]
    assert loss in case.settings.description


def test_faults_point_at_the_line_of_the_file(read):
    assert faults_of(read, BRANCH, BRANCH.replace("1 2", "1 7")) == [
        "net.m as lines, row 13 (1), column to_bus: '7' is not in buses; choose from 1, 2"
    ]
    assert "row 13: branch 1: BR_R must be a number" in faults_of(read, "0.01 0.1", "NaN 0.1")[0]
    assert "row 6: has 12 cells" in faults_of(read, "150 20", "150")[0]


def test_a_study_names_a_file_whatever_its_suffix(tmp_path):
    (tmp_path / "net.txt").write_text(MATPOWER + "mpc.dcline = [1 2];")
    study = tmp_path / "study.toml"
    study.write_text('case = { path = ["net.txt"], accept_losses = ["dcline"] }')
    assert Study.read(study).run().objective == pytest.approx(MATPOWER_COST)
    study.write_text('case = "net.txt"')
    assert "dcline" in faults_of(Study.read, study)[0]
    assert len(Study.read(study, {"case.accept_losses": True}).case["buses"]) == 2
    assert "unknown key 'format.acept'" in faults_of(Study.read, study, {"case.acept": True})[0]


def test_convert_writes_the_same_case(tmp_path):
    (tmp_path / "net.m").write_text(MATPOWER + "mpc.dcline = [1 2];")
    command = "convert", tmp_path / "net.m", "--out", tmp_path / "out"
    assert iegs(*command).exit_code == 2
    assert not (tmp_path / "out").exists()
    assert iegs(*command, "--accept-loss", "all").exit_code == 0
    assert Case.read(tmp_path / "out") == Case.read(tmp_path / "net.m", accept_losses=True)


def test_checking_a_file_loads_no_solver(tmp_path):
    (tmp_path / "net.m").write_text(MATPOWER)
    command = [sys.executable, "-X", "importtime", "-m", "iegs_framework", "check", "net.m"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "iegs_plugins.formats.matpower.reader" in imported
    assert not imported & {"pyomo", "casadi", "highspy", "clarabel", "pandas", "openpyxl"}
