"""Whole networks cost here what they cost in PyPSA, and take our results back."""

import runpy

import numpy as np
import pypsa_peers as peers
import pytest
from pypsa_peers import EXACT

from iegs_framework import Case
from iegs_plugins.formats.pypsa import standard_types as standard

from support import ROOT, faults_of, shared, solve

pypsa = peers.library()
pytestmark = peers.QUIET


@pytest.mark.parametrize("name", ["ac-dc-meshed", "storage-hvdc", "scigrid-de"])
def test_the_public_networks(name):
    folder = shared(f"data/pypsa/{name}")
    network = pypsa.Network(folder)
    if name == "scigrid-de":
        ours, theirs = solve(folder, **EXACT).objective, peers.optimised(network)
    else:
        assert "--accept-loss investment" in faults_of(Case.read, folder)[0]
        network = peers.optimised(network)
        ours = solve(Case.read(network), **EXACT).objective
        network.optimize.fix_optimal_capacities()
        theirs = peers.optimised(network)
    assert ours == pytest.approx(theirs.objective, rel=1e-6)


@pytest.mark.parametrize("seed", [2, 3])
def test_random_networks(seed):
    peers.check_cost(peers.random_network(seed))


@pytest.mark.parametrize("seed", range(2))
def test_committable_units(seed):
    chance, n = np.random.default_rng(seed), pypsa.Network(snapshots=range(8))
    n.snapshot_weightings.loc[:, :] = 2
    n.add("Bus", "a")
    n.add("Load", "town", bus="a", p_set=chance.uniform(10, 250, 8))
    n.add("Generator", ["import", "dump"], bus="a", p_nom=500, sign=[1, -1], marginal_cost=150)
    for k in range(4):
        terms = {f"min_{way}_time": chance.integers(1, 4) for way in ("up", "down")}
        terms |= {f"{way}_time_before": chance.integers(3) for way in ("up", "down")}
        terms |= {
            f"{c}_cost": chance.uniform(0, 900) for c in ("start_up", "shut_down", "stand_by")
        }
        if k % 2:
            ramps = ("up", "down", "start_up", "shut_down")
            terms |= {f"ramp_limit_{way}": 0.5 for way in ramps}
        terms |= {"marginal_cost": chance.uniform(10, 60), "p_min_pu": 0.4}
        n.add("Generator", f"g{k}", bus="a", p_nom=80, committable=True, **terms)
    result, theirs = peers.check_cost(n, problem="unit_commitment")
    back = result.export(n)
    for name in ("status", "start_up", "shut_down"):
        ours = back.generators_t[name]
        assert ours.to_numpy() == pytest.approx(theirs.generators_t[name][ours.columns], abs=1e-6)


def test_quadratic_costs():
    n = pypsa.Network()
    n.add("Bus", "a")
    n.add("Load", "town", bus="a", p_set=90)
    costs = {"marginal_cost": [10, 12], "marginal_cost_quadratic": [0.2, 0.4], "sign": [1, 2]}
    n.add("Generator", ["one", "two"], bus="a", p_nom=100, **costs)
    peers.check_cost(n)


def test_files_give_the_case_that_the_live_network_does(tmp_path):
    network = peers.random_network(0)
    network.export_to_csv_folder(tmp_path / "folder")
    network.export_to_netcdf(tmp_path / "network.nc")
    case = Case.read(network)
    assert network.equals(peers.random_network(0))
    assert Case.read(tmp_path / "folder") == case
    assert Case.read(tmp_path / "network.nc") == case
    case.write(tmp_path / "case")
    assert Case.read(tmp_path / "case") == case
    whole = (tmp_path / "network.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    assert "cut.nc: is damaged" in faults_of(Case.read, tmp_path / "cut.nc")[0]


def test_the_exported_network_holds_what_pypsas_own_would(tmp_path):
    network = peers.random_network(1)
    # A free store, and a free second path within an island, would leave the optimum open.
    network.remove("Store", "s1")
    network.remove("Link", "d1")
    result, theirs = peers.check_cost(network)
    back = result.export(network)
    assert network.generators_t.p.empty
    assert back.objective == result.objective
    for table, names in {
        "buses": "marginal_price p",
        "generators": "p",
        "loads": "p",
        "lines": "p0 p1",
        "transformers": "p0 p1",
        "links": "p0 p1",
        "storage_units": "p p_store p_dispatch state_of_charge",
        "stores": "p e",
    }.items():
        for name in names.split():
            ours, expected = (n.components[table].dynamic[name] for n in (back, theirs))
            expected = expected.reindex(columns=ours.columns).fillna(0)
            assert ours.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-3), (table, name)
    assert back.global_constraints.mu.tolist() == pytest.approx(
        theirs.global_constraints.mu.tolist()
    )
    assert back.statistics.opex().sum() == pytest.approx(theirs.statistics.opex().sum())
    back.export_to_netcdf(tmp_path / "back.nc")
    assert pypsa.Network(tmp_path / "back.nc").generators_t.p.abs().sum().sum() > 0


def test_part_of_the_horizon_is_exported_to_its_own_snapshots():
    network = pypsa.Network(snapshots=range(10, 14))
    network.add("Bus", "a")
    network.add("Load", "town", bus="a", p_set=[1, 2, 3, 4])
    network.add("Generator", "coal", bus="a", p_nom=9, marginal_cost=5)
    network.optimize(solver_options={"output_flag": False})
    case = Case.read(network)
    result = solve(case.replace(profiles=case["profiles"].loc[12:]))
    assert result.export(network).generators_t.p["coal"].to_dict() == pytest.approx({12: 3, 13: 4})
    assert len(network.generators_t.p) == 4
    network.add("Bus", "b")
    assert "has no bus 'b'" in faults_of(result.export, network)[0]


def test_pypsas_power_flow_reproduces_our_ac_dispatch():
    n = pypsa.Network()
    n.add("Bus", ["a", "b", "c"], v_nom=[380, 380, 110])
    n.add("Generator", "coal", bus="a", p_nom=500, marginal_cost=1, control="Slack")
    n.add("Load", "town", bus="c", p_set=90, q_set=20)
    n.add("ShuntImpedance", "bank", bus="c", g=1e-4, b=1e-3)
    n.add("Line", "l", bus0="a", bus1="b", r=3, x=30, b=2e-4, g=1e-6, s_nom=900)
    terms = {"r": 0.004, "x": 0.12, "g": 0.002, "b": -0.01, "s_nom": 200, "model": "pi"}
    taps = {"tap_side": [0, 1], "tap_ratio": [1.04, 0.98], "phase_shift": [2, -1]}
    n.add("Transformer", ["t", "u"], bus0="b", bus1="c", **terms, **taps)
    back = solve(Case.read(n), power="ac", method="nlp").export(n)
    n.buses.loc["a", "v_mag_pu_set"] = back.buses_t.v_mag_pu["a"].iloc[0]
    n.generators["p_set"] = 0.0
    n.pf()
    for table, name in (("buses", "v_mag_pu"), ("buses", "v_ang"), ("generators", "p")):
        ours, theirs = (network.components[table].dynamic[name] for network in (back, n))
        assert ours.to_numpy() == pytest.approx(theirs[ours.columns].to_numpy(), abs=1e-5)


def test_the_standard_types_are_pypsas():
    n = pypsa.Network()
    for ours, columns, theirs in (
        (standard.LINES, standard.LINE_COLUMNS, n.line_types),
        (standard.TRANSFORMERS, standard.TRANSFORMER_COLUMNS, n.transformer_types),
    ):
        assert theirs.loc[[*ours], columns.split()].to_numpy() == pytest.approx(
            np.array([*ours.values()])
        )


@pytest.mark.parametrize("kind", ["scenarios", "investment periods", "piecewise"])
def test_what_a_case_cannot_hold_is_named_in_every_form(kind, tmp_path):
    n = pypsa.Network(snapshots=range(2))
    n.add("Bus", "a")
    curve = {0: 5, 0.5: 5, 1: 9} if kind == "piecewise" else 5
    n.add("Generator", "coal", bus="a", p_nom=9, marginal_cost=curve)
    if kind == "scenarios":
        n.set_scenarios({"wet": 0.5, "dry": 0.5})
    elif kind == "investment periods":
        n.set_investment_periods([2030, 2040])
    sources = [n, tmp_path / "n.nc"]
    n.export_to_netcdf(sources[-1])
    if kind != "scenarios":  # PyPSA has no CSV form for those.
        n.export_to_csv_folder(tmp_path / "folder")
        sources.append(tmp_path / "folder")
    for source in sources:
        assert kind in faults_of(Case.read, source)[0]


def test_the_example_finds_the_evening_in_which_the_pipe_binds():
    table = runpy.run_path(str(ROOT / "examples/pypsa/with_gas.py"))["main"]()
    evening = table.iloc[18]
    assert evening["MW, with pipes"] < evening["MW, unlimited gas"] - 50
    assert evening["price, unlimited gas"] == pytest.approx(48)
    assert evening["price, with pipes"] == pytest.approx(180, rel=1e-3)
    assert table["bar"].min() == pytest.approx(40)
