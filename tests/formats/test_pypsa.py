"""PyPSA's CSV folders, which need no PyPSA. tests/exhaustive compares with PyPSA itself."""

import pandas as pd
import pytest

from iegs_framework import Case, Registry
from iegs_framework.case.catalogue import Catalogue
from iegs_plugins.formats.pypsa.draft import CONSTANT
from iegs_plugins.formats.samples import MATGAS, MATGAS_SERIES, MATPOWER, PSSE, PYPSA, PYPSA_COST

from support import CASES, faults_of, shared, solve

UNITS = "name,bus,p_nom,marginal_cost,{}\nwind,north,100,0,{}\ncoal,south,200,30,{}\n"
LINK = "name,bus0,bus1,p_nom,{}\ncable,north,south,10,{}\n"
FIRED = {"generators": UNITS.format("gas_node,efficiency", ",", "3,0.5")}


@pytest.fixture
def folder(tmp_path):
    def write(**tables):
        (path := tmp_path / "network").mkdir(exist_ok=True)
        files = PYPSA | {f"{name.replace('__', '-')}.csv": text for name, text in tables.items()}
        for name, text in files.items():
            (path / name).write_text(text)
        return path

    return write


@pytest.mark.parametrize("name", ["ac-dc-meshed", "storage-hvdc"])
def test_a_solved_network_costs_what_its_stored_dispatch_does(name):
    path = shared(f"data/pypsa/{name}/results-lopf")

    def table(name):
        return pd.read_csv(path / f"{name}.csv", index_col=0)

    kinds = [kind for kind in ("generators", "storage_units") if (path / f"{kind}.csv").exists()]
    hourly = sum(
        (table(f"{k}-p").clip(lower=0) * table(k).marginal_cost).sum().sum() for k in kinds
    )
    case = Case.read(path)
    assert any("keep their optimal capacity" in note for note in case.notes)
    # The files round the capacities, which leave no slack under the cap.
    case = case.replace(co2_cap_t=case.settings.co2_cap_t + 1e-4)
    cost = solve(case, limits={"gap": 1e-8}).objective
    assert cost == pytest.approx(case.settings.period_hours * hourly, rel=1e-6)


def test_wind_at_no_cost_is_a_farm_and_snapshots_name_the_periods(folder):
    case = Case.read(folder(generators=UNITS.format("carrier", "onwind", "coal")))
    assert case.periods == ("night", "day")
    assert case["wind_farms"].loc["wind", ["capacity_mw", "kind"]].tolist() == [100, "onwind"]
    assert case.over_time(case.table("loads"), "p_mw").ravel() == pytest.approx([80, 120])
    priced = Case.read(folder(generators=PYPSA["generators.csv"].replace("100,0", "100,2")))
    assert priced["generators.p_max_mw"]["wind"].tolist() == [90, 20]
    assert solve(priced).objective == pytest.approx(PYPSA_COST + 2 * 2 * (60 + 20))


def test_a_full_store_loses_nothing_in_the_first_snapshot_and_may_end_empty(folder):
    store = "name,bus,p_nom,max_hours,state_of_charge_initial,standing_loss\ns,south,5,2,10,0.1\n"
    assert solve(folder(storage_units=store)).objective == pytest.approx(PYPSA_COST - 30 * 10)


@pytest.mark.parametrize(
    ("tables", "loss"),
    [
        ({"generators": UNITS.format("p_nom_extendable", False, True)}, "investment"),
        ({"generators": UNITS.format("e_sum_max", "", 50)}, "energy_limits"),
        ({"generators": UNITS.format("maintainable", "", True)}, "maintenance"),
        ({"generators": UNITS.format("committable,p_min_pu", "False,0.1", "True,0")}, "must_run"),
        ({"generators": UNITS.format("committable,ramp_limit_up", ",", "1,0.2")}, "startup_ramps"),
        ({"generators": UNITS.format("committable,p_nom_mod", ",", "1,50")}, "modular_units"),
        ({"snapshots": ",snapshot,stores\n0,a,1\n1,b,3\n"}, "snapshot_weightings"),
        ({"links": LINK.format("bus2", "south")}, "multi_links"),
        ({"links": LINK.format("efficiency", 3)}, "link_gains"),
        ({"links": LINK.format("efficiency,p_min_pu", "0.9,-1")}, "reverse_links"),
        ({"links": LINK.format("marginal_cost,p_min_pu", "2,-1")}, "reverse_links"),
        ({"links": LINK.format("delay", 1)}, "link_dynamics"),
        ({"links": LINK.format("ramp_limit_up", 0.1)}, "link_dynamics"),
        ({"links": LINK.format("committable", True)}, "link_dynamics"),
        ({"links": LINK.format("marginal_cost_quadratic", 1)}, "link_costs"),
        (
            {"links": LINK.format("x", 0), "links__efficiency": ",cable\n0,1\n1,0.5"},
            "varying_constants",
        ),
        ({"stores": "name,bus,e_nom,marginal_cost\ns,south,5,1\n"}, "storage_costs"),
        ({"stores": "name,bus,e_nom,e_min_pu\ns,south,5,-1\n"}, "negative_levels"),
        ({"stores": "name,bus,e_nom,sign\ns,south,5,-1\n"}, "storage_signs"),
        ({"storage_units": "name,bus,p_nom,spill_cost\ns,south,5,1\n"}, "storage_costs"),
        ({"storage_units": "name,bus,p_nom,p_set\ns,south,5,0\n"}, "set_points"),
        ({"generators": UNITS.format("p_set", "", 300)}, "set_points"),
        (
            {"transformers": "name,bus0,bus1,x,s_nom,phase_shift_max\nt,north,south,1,9,5"},
            "phase_shifters",
        ),
        ({"processes": "name,bus0\np,north\n"}, "processes"),
        ({"global_constraints": "name,sense,constant\nc,>=,5\n"}, "global_constraints"),
        (
            {
                "global_constraints": "name,sense,constant\nc,<=,5\n",
                "carriers": "name,co2_emissions\ngas,0.2\n",
                "stores": "name,bus,e_nom,carrier\ns,south,5,gas\n",
            },
            "stored_emissions",
        ),
    ],
)
def test_what_would_change_the_answer_is_a_named_loss(folder, tables, loss):
    [fault] = faults_of(Case.read, folder(**tables))
    assert f"--accept-loss {loss}," in fault
    assert loss in Case.read(folder(**tables), accept_losses=[loss]).settings.description


def test_what_pypsa_would_pass_over_gets_a_note(folder):
    notes = " ".join(Case.read(folder(generator="name\n", loads__p_set=",city\n0,1\n1,2")).notes)
    assert "no part of a network: generator.csv" in notes
    assert "'city' in loads p_set" in notes


def test_a_stop_that_the_capacity_forces_is_an_outage(folder):
    units = "name,bus,p_nom,marginal_cost,committable,p_min_pu,shut_down_cost\n"
    units += "import,south,200,100,False,0,0\ncoal,south,200,10,True,0.3,30\n"
    path = folder(generators=units, generators__p_max_pu=",coal\n0,1\n1,0\n")
    assert "--accept-loss forced_stops" in faults_of(Case.read, path)[0]
    result = solve(Case.read(path, accept_losses=["forced_stops"]), problem="unit_commitment")
    assert result.objective == pytest.approx(2 * (80 * 10 + 120 * 100))


def test_what_is_not_active_is_no_loss(folder):
    case = Case.read(folder(links=LINK.format("delay,active", "1,False")))
    assert solve(case).objective == pytest.approx(PYPSA_COST)


def test_only_the_columns_that_cannot_vary_are_held_constant():
    tables = Catalogue.of(Registry()).tables.values()
    assert not [
        c.name for table in tables for c in table.columns if c.varies and c.name in CONSTANT
    ]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"loads__p_set": ",town\n0,80\n"}, "loads-p_set.csv: loads p_set has 1 rows for 2"),
        ({"loads__p_set": ",town\n0,80\n1,l20\n"}, "loads-p_set.csv, row 3, column town: must be"),
        ({"loads__p_set": ",town\n0,80\n1,\n"}, "load 'town': p_set has no value in snapshot 2"),
        ({"loads": "name,bus\ntown,east\n"}, "loads.csv, row 2: load 'town': bus is east"),
        ({"loads": "name,bus\ntown,south\ntown,north\n"}, "row 3: load 'town' occurs twice"),
        ({"loads__p_set": ", Town\n0,1\n1,2"}, "pass over ' Town'; did you mean 'town'?"),
        ({"loads": "name,bus,P set\ntown,south,5"}, "column 'P set'; did you mean p_set?"),
        ({"loads": "name;bus\ntown;south\n"}, "loads.csv, row 1: must have commas"),
        ({"lines": "name,bus0,bus1,type\nl,north,south,odd\n"}, "row 2: line 'l': type is odd"),
        ({"generators": UNITS.format("gas_node", "", 3)}, "needs an efficiency or a fuel_kg"),
        ({"storage_units": "name,bus,efficiency_store\ns,south,1.2"}, "row 2 (s), column charge_"),
        ({"snapshots": ",period,timestep\n0,2030,a\n1,2040,a\n"}, "has investment periods"),
    ],
)
def test_bad_input_is_named(folder, tables, message):
    assert message in faults_of(Case.read, folder(**tables))[0]


@pytest.fixture
def gas(tmp_path):
    (tmp_path / "gas.m").write_text(MATGAS)
    return tmp_path / "gas.m"


def test_a_unit_with_a_gas_node_burns_gas_from_the_other_file(folder, gas):
    case = Case.read([folder(**FIRED), gas])
    assert case == Case.read([gas, folder(**FIRED)])
    burnt = 2 * (20 + 100) * 3600 / (0.5 * 50)
    alone = 4 * solve(gas, gas="steady").objective
    assert solve(case, gas="steady").objective == pytest.approx(PYPSA_COST + alone + 0.25 * burnt)


def test_a_link_with_a_gas_node_is_a_gas_fired_unit(folder, gas):
    link = LINK.format("gas_node,efficiency,marginal_cost", "3,0.4,1")
    unit = Case.read([folder(links=link), gas])["generators"].loc["link_cable"]
    columns = ["bus", "p_max_mw", "cost_per_mwh", "fuel_kg_per_mwh"]
    assert unit[columns].tolist() == ["south", 4, 2.5, pytest.approx(3600 / 50 / 0.4)]


def test_a_gas_case_brings_its_heating_value_and_its_own_periods(folder, gas, tmp_path):
    own = Case.read(gas).replace(
        lower_heating_value_mj_kg=45,
        period_hours=2,
        profiles=pd.DataFrame({"cold": [1, 0.5]}),
        **{"wells.cost_per_kg": pd.DataFrame({"1": [0.2, 0.3]})},
    )
    own.with_values("gas_loads", profile="cold").write(tmp_path / "own")
    case = Case.read([folder(**FIRED), tmp_path / "own"])
    assert case["generators"].loc["coal", "fuel_kg_per_mwh"] == pytest.approx(3600 / 45 / 0.5)
    assert case["wells.cost_per_kg"]["1"].to_dict() == {"night": 0.2, "day": 0.3}
    assert case.over_time(case.table("gas_loads"), "flow_kg_s")[:, 0].tolist() == [10, 5]


def test_any_power_network_joins_any_gas_network(read_files):
    gas = {"gas.m": MATGAS, "day.csv": MATGAS_SERIES}
    for power in ({"grid.raw": PSSE}, {"grid.m": MATPOWER}):
        case = read_files(power | gas, period_hours=2)
        assert (len(case.periods), case.settings.period_hours) == (1, 2)
        apart = (
            2 * solve(read_files(power)).objective
            + solve(read_files(gas, period_hours=2)).objective
        )
        assert solve(case).objective == pytest.approx(apart, rel=1e-6)


def test_networks_that_do_not_fit_together_are_refused(folder, gas, tmp_path):
    (tmp_path / "day.csv").write_text(MATGAS_SERIES)
    for parts, message in (
        (
            [gas, tmp_path / "day.csv"],
            "must have the same periods, but have 2 of 2.0 h, and 2 of 1",
        ),
        ([CASES / "small_meshed"], "both hold buses"),
    ):
        assert message in faults_of(Case.read, [folder(), *parts])[0]
    assert "colour" in faults_of(Case.read, [folder(), gas], colour=1)[0]


def test_only_a_live_network_takes_a_result_back(folder):
    assert "needs the live network" in faults_of(solve(folder()).export, folder())[0]
