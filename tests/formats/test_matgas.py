import json

import pandas as pd
import pytest

from iegs_framework import Case, Study
from iegs_plugins.formats import samples

from support import faults_of, shared, solve

NETWORK = {"gas.m": samples.MATGAS}
WITH_SERIES = NETWORK | {"day.csv": samples.MATGAS_SERIES}
END = "mgc.transfer = ["
EXACT = {"gas": "steady", "limits": {"gap": 1e-5, "time_s": 30}}
MMSCFD = 1e6 * 0.0283168466 / 86400 * 101325 * 0.6 * 0.02896 / 8.314 / 288  # kg/s


def gasmodels(name, **options):
    return Case.read(shared(f"data/gasmodels/test/matgas/{name}.m"), **options)


def test_case_6_gives_the_published_optimum():
    result = solve(gasmodels("case-6-no-power-limits"), **EXACT)
    assert result.status == "optimal"
    assert result["wells.flow_kg_s"].iloc[0, 0] == pytest.approx(123.682, abs=1e-3)
    assert result.objective / 3600 == pytest.approx(-253.683, abs=0.01)


@pytest.mark.parametrize(
    ("name", "published"), [("case-6", -167.190), ("case-6-elevation", -191.169)]
)
def test_dear_compression_gives_the_published_weighted_optima(name, published):
    assert "--accept-loss economic_weighting" in faults_of(gasmodels, name)[0]
    case = gasmodels(name, accept_losses=["economic_weighting"])
    result = solve(case.with_values("compressors", power_cost_per_mwh=1e6), **EXACT)
    assert 0.95 * result.objective / 3600 == pytest.approx(published, abs=0.01)
    if name == "case-6":
        known = json.loads(
            shared("data/gasmodels/test/transient/case6_base_solution.json").read_text()
        )
        bars = {id: junction["p"] / 1e5 for id, junction in known["solution"]["junction"].items()}
        assert result["gas_nodes.pressure_bar"].iloc[0].to_dict() == pytest.approx(bars, rel=1e-5)


@pytest.mark.parametrize("name", ["A1", "gaslib-40-E-5"])
def test_networks_that_need_expansion_are_infeasible_as_built(name):
    case = shared(f"data/gasmodels/examples/matgas/{name}.m")
    assert Study(case=case, **EXACT).run().status == "infeasible"


def test_the_most_load_served_is_the_published_one():
    case = Case.read(shared("data/gasmodels/examples/matgas/gaslib-40-E-ls.m"))
    result = solve(case.with_values("gas_bids", price_per_kg=1), gas="steady")
    assert result["gas_bids.flow_kg_s"].iloc[0].sum() == pytest.approx(420.91, abs=0.005)


def test_per_unit_and_si_files_agree():
    one, other = (
        Case.read(shared(f"data/gaspowermodels/test/matgas/GasLib-11-{name}.m"), accept_losses=True)
        for name in ("GPF", "SI")
    )
    for table in ("pipes", "compressors", "wells", "gas_bids"):
        pd.testing.assert_frame_equal(one[table], other[table], rtol=1e-6)


def test_us_and_per_unit_figures(read_files):
    us = read_files(NETWORK, "'si'", "'usc'")
    assert us["gas_nodes"].loc["1", "p_max_bar"] == pytest.approx(5e6 / 14.5037738)
    assert us["pipes"].loc["1", ["length_km", "diameter_m"]].tolist() == pytest.approx(
        [80467.2, 0.01016]
    )
    assert us["wells"].loc["1", ["max_kg_s", "cost_per_kg"]].tolist() == pytest.approx(
        [100 * MMSCFD, 0.25 / MMSCFD]
    )
    bases = "mgc.is_per_unit = 1; mgc.base_pressure = 2; mgc.base_length = 3; mgc.base_flow = 4;"
    scaled = read_files(NETWORK, END, bases + END)
    assert scaled["gas_nodes"].loc["2", "p_max_bar"] == pytest.approx(140)
    assert scaled["pipes"].loc["1", ["length_km", "diameter_m"]].tolist() == [150, 0.4]
    assert scaled["wells"].loc["1", ["max_kg_s", "cost_per_kg"]].tolist() == [400, 0.0625]


def test_another_base_flow_changes_nothing(read_files):
    assert read_files(NETWORK, END, "mgc.base_flow = 77\n" + END) == read_files(NETWORK)


def test_extension_tables_go_by_row_position(read_files):
    extension = "%column_names% elevation owner\nmgc.junction_data = [\n5 'a b'\n7 'c'\n]\n"
    direction = "%column_names% flow_direction\nmgc.pipe_data = [-1]\n"
    case = read_files(NETWORK, END, extension + direction + END)
    assert case["gas_nodes"]["height_m"].tolist() == [5, 7, 0]
    assert case["pipes"].loc["1", "max_kg_s"] == 0 > case["pipes"].loc["1", "min_kg_s"]
    assert "junction owner" in " ".join(case.notes)


@pytest.mark.parametrize(
    ("way", "modes"), [(0, [True, False]), (1, [False, False]), (2, [False, True])]
)
def test_directionality(read_files, way, modes):
    case = read_files(NETWORK, "0 100 3e6 7e6 3e6 7e6 1 10 1", f"-9 100 3e6 7e6 3e6 7e6 1 10 {way}")
    assert case["compressors"].loc["1", ["two_way", "bypass"]].tolist() == modes


def test_a_transfer_may_also_supply(read_files):
    case = read_files(NETWORK, "1 3 0  5  0 1 1 0.75", "1 3 -6 5 0 1 1 0.1 0.2")
    assert solve(case, **EXACT).objective == pytest.approx(3600 * (6 * 0.2 + 4 * 0.25), rel=1e-5)
    crossed = "1 3 0  5  0 1 1 0.75", "1 3 -6 5 0 1 1 0.3 0.2"
    assert "transfer_direction" in faults_of(read_files, NETWORK, *crossed)[0]


def test_rounding_is_absorbed_but_a_shortage_is_not(read_files):
    rounded = read_files(NETWORK, "1 1 0 100 0 1 1", "1 1 0 0 9.99995 0 1")
    assert solve(rounded, **EXACT)["wells.flow_kg_s"].iloc[0, 0] == pytest.approx(10, abs=1e-4)
    assert "taken for rounding" in " ".join(rounded.notes)
    short = read_files(NETWORK, "1 1 0 100 0 1 1", "1 1 0 0 9.99 0 1")
    assert Study(case=short, **EXACT).run().status == "infeasible"


def test_time_series_become_period_means(read_files):
    def demand(*changes, **options):
        case = read_files(WITH_SERIES, *changes, **options)
        return case.over_time(case.table("gas_loads"), "flow_kg_s").ravel().tolist()

    assert demand(period_hours=0.5) == pytest.approx([12.5, 17.5, 17.5, 12.5])
    assert demand("timestamp,", "#english\ntimestamp,") == pytest.approx([15 * MMSCFD] * 2)
    assert "no multiple of 0.7 h" in faults_of(demand, period_hours=0.7)[0]
    assert (
        "has no delivery 7" in faults_of(demand, "01:00:00,delivery,1", "01:00:00,Delivery,7.0")[0]
    )
    other = "timestamp,component_type,component_id,parameter,value\n"
    assert (
        "the p_min of junction 2 cannot vary"
        in faults_of(demand, other, other + "2020-01-01,junction,2,p_min,1\n")[0]
    )


@pytest.mark.parametrize("name", ["6a", "6a-english", "6b", "6c", "6d"])
def test_published_time_series(name):
    files = ["matgas/case-6-no-power-limits.m", f"transient/time-series-case-{name}.csv"]
    case = Case.read([shared(f"data/gasmodels/test/{file}") for file in files], period_hours=4)
    assert solve(case, limits={"gap": 0.5, "time_s": 20})["gas_bids.flow_kg_s"].shape == (6, 5)
