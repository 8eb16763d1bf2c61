import numpy as np
import pandas as pd
import pytest

from iegs_framework import Case, Result, Study

from support import faults_of, small_case, solve

BOX = {"name": "box", "deviation": 0.3}
# Dear reserves and a congested line, so that every price has something to say.
PRICED = (
    small_case()
    .with_values("wells", reserve_up_per_kg=0.03, reserve_down_per_kg=0.02)
    .with_values("generators", "g1", cost_quadratic=0.02)
    .with_values("lines", "l1", limit_mw=200)
)


def market(case=PRICED, uncertainty=BOX, algorithm=None, gas="dynamic", **options):
    problem = {"name": "market", **options}
    return solve(case, problem=problem, uncertainty=uncertainty, algorithm=algorithm, gas=gas)


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market") / "result"
    market().write(folder)
    return folder


def test_without_uncertainty_it_is_the_opgf_optimum():
    for options in ({"uncertainty": BOX | {"deviation": 0}}, {"deterministic": True}):
        result = market(small_case(), **options)
        assert result.status == "equilibrium"
        assert result.objective == pytest.approx(122268.64, rel=1e-4)


def test_blank_offers_are_free_from_wells_and_absent_from_loads():
    result = market(small_case())
    assert (result.status, result.costs["supply_reserves"]) == ("equilibrium", 0)
    assert result["gas_contracts.reserve_down_kg"].max(axis=None) > 100
    assert (result["gas_loads.reserve_up_kg_s"] == 0).all(axis=None)


def test_a_cheap_offer_from_a_load_is_taken():
    offer = {"reserve_up_per_kg": 0.001, "reserve_down_per_kg": 0.001}
    dear, cheap = (
        market(gas="steady"),
        market(PRICED.with_values("gas_loads", **offer), gas="steady"),
    )
    assert cheap["gas_loads.reserve_down_kg_s"].max(axis=None) > 0.1
    assert cheap.objective < dear.objective


def test_a_cycle_is_detected_and_overcome():
    case = Case.read("pjm5_gas7")
    keys = {"case": case.replace(profiles=case["profiles"].loc[16:21])}
    keys["uncertainty"] = {"name": "budget", "deviation": 0.2, "per_farm": 4}
    plain = market(
        **keys, algorithm={"name": "best_response", "on_cycle": "go_on", "rounds": 4, "damping": 0}
    )
    assert (plain.status, len(plain.summary["rounds"])) == ("not_converged", 4)
    result = market(**keys, algorithm={"name": "best_response", "damping": 0})
    assert (result.status, result.summary["rounds"][-1]["way"]) == ("equilibrium", "jointly")


@pytest.mark.parametrize(
    ("side", "purchase"),
    [("electricity", ("generators", "gas market")), ("gas", ("p2g plants", "electricity market"))],
)
def test_neither_market_gains_alone(settled, side, purchase):
    both, alone = Result.read(settled), market(clearing=side, messages=settled)
    own, payments = both.summary["markets"][side], both.summary["settlement"]
    bought = sum(row["amount"] for row in payments if (row["payer"], row["payee"]) == purchase)
    assert both.status == "equilibrium"
    assert alone.objective == pytest.approx(own["cost"] + bought, abs=1e-3 * both.objective)


@pytest.mark.parametrize("product", ["firm", "reserve_up", "reserve_down"])
def test_gas_prices_are_finite_differences(product):
    base = {
        f"gas_contracts.{p}_kg": {
            "h1": [30e3] * 4 if p == "firm" else [4e3] * 4,
            "h2": 9e3 if p == "firm" else 2e3,
        }
        for p in ("firm", "reserve_up", "reserve_down")
    }

    def cleared(change):
        name = f"gas_contracts.{product}_kg"
        amounts = np.add(base[name]["h1"], [0, change, 0, 0]).tolist()
        return market(
            clearing="gas", gas="steady", given=base | {name: base[name] | {"h1": amounts}}
        )

    price = cleared(0)[f"gas_contracts.{product}_price_per_kg"].loc[2, "h1"]
    assert price > 0.01
    assert price == pytest.approx((cleared(20).objective - cleared(-20).objective) / 40, rel=2e-3)


@pytest.mark.parametrize("bus", ["b1", "b2"])
def test_power_prices_are_finite_differences(bus):
    def cleared(change):
        profiles = PRICED["profiles"].assign(probe=[0, 1, 0, 0])
        probe = pd.DataFrame({"bus": bus, "p_mw": change, "profile": "probe"}, ["probe"])
        return market(
            PRICED.replace(profiles=profiles, loads=pd.concat([PRICED["loads"], probe])),
            clearing="electricity",
        )

    price = cleared(0)["buses.price_per_mwh"].loc[2, bus]
    assert price == pytest.approx(
        (cleared(0.2).objective - cleared(-0.2).objective) / 0.4, rel=2e-3
    )


def test_payments_balance(settled):
    result = Result.read(settled)
    table = pd.DataFrame(result.summary["settlement"])
    for name in ("electricity market", "gas market"):
        assert table["amount"][table["payee"] == name].sum() == pytest.approx(
            table["amount"][table["payer"] == name].sum()
        )
    lines, price = result.case["lines"], result["buses.price_per_mwh"]
    spread = price[lines["to_bus"]].to_numpy() - price[lines["from_bus"]].to_numpy()
    rent = (spread * result["lines.p_mw"].to_numpy()).sum()
    assert rent > 100
    assert table.set_index("payee").loc["power network", "amount"] == pytest.approx(rent, rel=1e-5)
    markets = result.summary["markets"]
    assert markets["electricity"]["net_payment"] == -markets["gas"]["net_payment"]
    assert markets["electricity"]["cost"] + markets["gas"]["cost"] == pytest.approx(
        result.objective
    )


def test_central_clearing_costs_no_more(settled):
    central = market(clearing="central")
    difference = Result.read(settled).objective - central.objective
    assert central.summary["welfare_difference"] == pytest.approx(difference, abs=1)
    assert difference >= -1e-3 * central.objective


def test_fixed_directions_are_kept_and_cost_more():
    # Drawn away from the second well, a pipe cannot bring that well's cheap gas to the rest.
    wells = PRICED["wells"]
    wells.loc["s2"] = wells.loc["s1"]
    case = PRICED.replace(wells=wells).with_values("wells", "s2", node="n3", cost_per_kg=0.1)
    case = case.with_values("pipes", "p2", in_service=False)
    free, fixed = (
        market(case, gas="steady", deterministic=True, fixed_directions=f) for f in (False, True)
    )
    assert free["pipes.inflow_kg_s"]["p3"].min() < -1
    assert fixed["pipes.inflow_kg_s"].min(axis=None) >= -1e-6
    assert fixed.objective > 1.01 * free.objective


def test_an_unmet_contract_rules_out_equilibrium():
    result = market(
        PRICED.with_values("wells", max_kg_s=30),
        unmet_per_kg=0.01,
        algorithm={"name": "best_response", "rounds": 2},
    )
    assert result.status == "not_converged"
    assert result.costs["unmet_contracts"] > 0
    assert any("unmet contract" in note for note in result.notes)


def test_refusals():
    def run(case, **options):
        return faults_of(
            Study(case=case, problem={"name": "market", **options}, uncertainty=BOX).run
        )[0]

    assert "several gas nodes" in run(PRICED.with_values("generators", "g3", contract="h1"))
    assert "no power for compressors" in run(Case.read("feeder13_gas8"))
    assert "did you mean 'p2g.p_mw'" in run(PRICED, given={"p2g.mw": {"z1": 1}})


@pytest.mark.parametrize("table", ["generators", "pipes", "wells"])
def test_attacks_that_no_market_would_feel_are_refused(table):
    [fault] = faults_of(market, uncertainty={"name": "line_outages", "attack": 1, table: True})
    assert f"the loss of {table}" in fault


@pytest.mark.parametrize("clearing", ["both", "central"])
def test_a_lost_line_is_verified_as_lost(clearing):
    day = Case.read("pjm5_gas7")
    peak = day.replace(profiles=day["profiles"].loc[18:18])
    result = market(peak, {"name": "line_outages", "attack": 1}, gas="steady", clearing=clearing)
    lost = result["worst/lines.available"] < 0.5
    assert lost.sum(axis=None) == 1
    assert result["worst/lines.p_mw"][lost].abs().max(axis=None) < 1e-6
