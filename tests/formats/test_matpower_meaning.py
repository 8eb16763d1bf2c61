"""MATPOWER files and feeder tables mean what their owners take them to mean."""

import pglib
import pytest

from iegs_plugins.formats.samples import FEEDER

from support import ROOT, faults_of, solve

FILES = ROOT / "tests" / "faults" / "files"
PLAIN = (FILES / "range.m").read_text().partition("mpc.bus(:")[0]
UNIT, BRANCH = "1 0 0 100 -100 1 100 1 100 0;", "1 2 0.01 0.1 0 0 0 0 0 0 1 -360 360;"
COST = "2 0 0 2 10 0;"


@pytest.fixture
def read(read_files):
    return lambda *changes, tail="": read_files({"net.m": PLAIN + tail}, *changes)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("two_references", 3000),
        *((name, 800) for name in ("zero_x", "zero_x_off", "pump", "inf_pmax", "if_block")),
        *((name, 800) for name in ("bus_type0", "repeated_point", "vmin0", "self_loop")),
        ("range", 400),
        ("rounded", 341 / 33 * 80),
    ],
)
def test_ordinary_files(name, cost):
    assert solve(FILES / f"{name}.m").objective == pytest.approx(cost, rel=1e-9)
    lossy = solve(FILES / f"{name}.m", power="ac", method="nlp").objective
    assert cost * (1 - 1e-6) <= lossy <= 1.01 * cost or (name == "two_references" and lossy < cost)


@pytest.mark.parametrize(
    "name", ["case240_pserc", "case200_activ__api", "case14_ieee__sad", "case1803_snem"]
)
def test_a_sample_of_pglib(name):
    pglib.check(name, pglib.baseline(2000)[name])


@pytest.mark.parametrize(
    ("tail", "load"),
    [
        ("if 1, mpc.bus(2, 3) = 7; end", 7),
        (
            "k = 2;\nif (k == 1)\n x = f('end', a(end)');\nelseif k >= 2\n"
            "mpc.bus(2, 3) = 6;\nelse\n g\nend",
            6,
        ),
        (
            "if 0 % end\n for k = 1:2\n if k, s.end = 1; end\n end\nelse\n"
            "mpc.bus(2, 3) = 5;\nend\nend",
            5,
        ),
        ("if ~0\n if 2 < 1\n  f\n end\n mpc.bus(2, 3) = 4;\n return\nend\nmpc.bus(2, 3) = 1;", 4),
        ("mpc.bus(end, [1:0 3]) = 3;", 3),
        ("c = 5:-2:2; mpc.bus(2:end, c) = [0 2];", 2),
        ("%{\n%{\n%}\nmpc.bus(2, 3) = 1;\n%}", 80),
    ],
)
def test_branches_ranges_and_nested_comments(read, tail, load):
    assert read(tail=tail)["loads"].loc["2", "p_mw"] == load


@pytest.mark.parametrize(
    "tail",
    ["if 0\n", "if 1\n", "else", "if f(1), end", "if 0 || 1, end", "if ~1 + 1, end", "x = 1:1e8;"],
)
def test_what_cannot_be_followed_is_refused(read, tail):
    assert faults_of(read, tail=tail)[0].startswith("net.m, row ")


def test_a_dispatchable_load_holds_its_power_factor(read):
    case = read(UNIT, f"{UNIT}\n2 0 0 0 -4 1 100 1 0 -10;", COST, f"{COST}\n2 0 0 2 50 0;")
    result = solve(case, power="ac")
    assert result["generators.q_mvar"].loc[1, "2"] == pytest.approx(-4, abs=1e-4)
    assert case["generators"].loc["2", "mvar_per_mw"] == 0.4


@pytest.mark.parametrize(("load", "cost"), [(10, 350), (60, 1200), (95, 1900)])
def test_a_curve_that_is_not_convex_costs_its_highest_piece(read, load, cost):
    case = read(COST, "1 0 0 3 0 0 20 400 100 800;", "2 1 80", f"2 1 {load}")
    assert solve(case).objective == pytest.approx(cost)
    assert "not convex" in case.notes[0]


def test_limits_that_are_none_or_do_not_count(read):
    case = read(
        *(UNIT, "1 0 0 Inf -Inf 1 100 1 Inf -Inf;\n1 0 0 0 0 1 100 0 5 9;"),
        *(COST, f"{COST}\n2 0 0 4 1 0 0 0;", "0.1 0 0", "0.1 0 1e10"),
    )
    assert case["lines"].loc["1", "limit_mw"] == float("inf")
    assert solve(case).objective == pytest.approx(800)


def test_a_reference_keeps_its_angle_and_a_loop_its_charging(read):
    case = read(
        "1 3 0 0 0 0 1 1 0", "1 3 0 0 0 0 1 1 30", BRANCH, f"{BRANCH}\n2 2 0 1 0.2 0 0 0 0 0 1 0 0;"
    )
    assert solve(case)["buses.angle_deg"].loc[1, "1"] == pytest.approx(30)
    assert case["buses"].loc["2", "b_shunt_mvar"] == 20
    assert "self_loops" in faults_of(read, BRANCH, f"{BRANCH}\n2 2 0 1 0 0 0 0 1.1 0 1 0 0;")[0]


def test_version_1_returns_its_matrices_and_keeps_results_beside_them(read, read_files):
    old = PLAIN.replace("mpc = small", "[baseMVA, bus, gen, branch, areas, gencost] = small")
    old = old.replace("mpc.version = '2';", "").replace("mpc.", "")
    assert read_files({"old.m": old}) == read()
    assert read("mpc.version = '2';", "", "-360 360", "80 10 -79 -9") == read()


def test_a_feeder_leaves_out_what_is_cut_off_and_keeps_a_transformer_s_ratio(read_files):
    files = FEEDER | {
        "line_segments.csv": FEEDER["line_segments.csv"] + "2,3,0,m,off\n2,4,0,m,t\n",
        "switches.csv": "config,phases,state,resistance\noff,abc,open,0\n",
        "transformers.csv": "config,kva,phases,conn_high,conn_low,kv_high,kv_low,rpu,xpu\n"
        "t,500,abc,D,grY,10.5,0.4,0.01,0.02\n",
        "spot_loads.csv": FEEDER["spot_loads.csv"] + "3,Y,PQ,1,0,1,0,1,0\n4,Y,PQ,1,0,1,0,1,0\n",
    }
    case = read_files(files)
    assert list(case["loads"].index) == ["2", "4"]
    assert any("bus 3 is cut off" in note for note in case.notes)
    assert list(case["lines"].loc["2-4", ["tap", "shift_deg"]]) == [1.05, 30]
    assert "bus is 9" in faults_of(read_files, files, "3,Y", "9,Y")[0]
    assert "step-down" in faults_of(read_files, files, "10.5,0.4", "33,10")[0]
    assert "defined twice" in faults_of(read_files, files, "\nt,500", "\noff,500")[0]
