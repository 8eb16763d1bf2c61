import pandas as pd
import pytest
from iegs_leaks.checker import LeaksChecker
from iegs_leaks.model import Leaks

from iegs_framework import Case, InputError, Result, Study
from iegs_framework.conformance import parametrize_with_checks

DAY = Case.read("pjm5_gas7")
CASE = DAY.replace(profiles=DAY["profiles"].head(3))
HOLED = {"name": "leaks", "holes_mm": {"n5": 20, "n3": 10}}


@parametrize_with_checks([Leaks, LeaksChecker])
def test_conformance(check):
    check()


def test_air_leaks_as_fliegners_formula_says():
    """For air, flow·√T / (p·A) = 0.04042 in SI units."""
    case = Case.from_frames(
        temperature_k=300.0,
        molar_mass_kg_mol=0.028964,
        gas_nodes=pd.DataFrame({"id": ["a"], "p_min_bar": 40, "p_max_bar": 60}),
        wells=pd.DataFrame({"id": ["s"], "node": "a", "max_kg_s": 9, "cost_per_kg": 1}),
    )
    result = Study(case=case, gas=Leaks(holes_mm={"a": 10}, discharge=1, heat_ratio=1.4)).run()
    at_the_lowest_pressure = 0.04042 * 40e5 * 78.54e-6 / 300**0.5
    assert result.status == "optimal"
    assert result["wells.flow_kg_s"]["s"][1] == pytest.approx(at_the_lowest_pressure, rel=2e-4)


@pytest.mark.parametrize("method", ["auto", "nlp", "s_misocp", "gfc"])
def test_the_exact_methods_pay_for_the_lost_gas(method):
    result = Study(case=CASE, gas=HOLED, method=method).run()
    assert result.physics.ok
    assert result.objective > 1.01 * Study(case=CASE).run().objective


@pytest.mark.parametrize("method", ["misocp", "pla"])
def test_the_other_methods_come_close(method):
    study = Study(case=CASE, gas=HOLED, limits={"time_s": 60})
    exact = study.run().objective
    assert study.replace(method=method).run().objective == pytest.approx(exact, rel=5e-3)


def test_robust_dispatch_is_verified_in_every_scenario():
    wind = {"name": "budget", "deviation": 0.2, "per_farm": 1}
    result = Study(case=CASE, gas=HOLED, problem="robust_dispatch", uncertainty=wind).run()
    assert result.status == "optimal"
    assert {"leaks", "real_time_leaks"} <= set(result.physics.laws)
    assert result["worst/leaks.flow_kg_s"].min().min() > 0.1


def test_a_schedule_for_smaller_holes_fails_verification(tmp_path):
    Study(case=CASE, gas=HOLED).run().write(tmp_path / "result")
    assert Result.read(tmp_path / "result").verify().ok
    summary = tmp_path / "result" / "summary.json"
    summary.write_text(summary.read_text().replace('"n5": 20.0', '"n5": 20.1'))
    laws = Result.read(tmp_path / "result").verify().laws
    assert {law for law, worst in laws.items() if not worst.ok} == {"leaks", "gas_balance"}


def test_holes_that_cannot_be_modelled_are_refused():
    case = CASE.with_values("gas_nodes", "n5", p_min_bar=1.5)
    with pytest.raises(InputError, match=r"(?s)no gas node 'n9'.*n5.*1\.86 or more"):
        Study(case=case, gas=Leaks(holes_mm={"n5": 1, "n9": 1})).run()
