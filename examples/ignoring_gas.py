"""What ignoring the gas network costs, on wind that neither plan has seen."""

import pandas as pd

from iegs_framework import Case, Study


def main(samples=40):
    day = Case.read("pjm5_gas7")
    day = day.with_values("gas_contracts", called_per_kg=0.28, returned_per_kg=0.2)
    cold_evening = day.replace(profiles=day["profiles"].loc[16:21]).scaled(
        "gas_loads", flow_kg_s=1.1
    )
    wind = {"name": "budget", "deviation": 0.4, "per_farm": 4}
    study = Study(case=cold_evening, problem="robust_dispatch", uncertainty=wind)
    rows = {}
    for label, with_gas in (("with the gas network", True), ("ignoring it", False)):
        plan = study.replace({"problem.gas_network": with_gas}).run()
        fresh = plan.evaluate(samples=samples, deviation=0.4)
        rows[label] = {
            "status": plan.status,
            "promised": plan.objective,
            "mean cost": fresh["cost"].mean(),
            "worst cost": fresh["cost"].max(),
            "mean shed MWh": fresh["shed_mwh"].mean(),
            "failed deliveries": (~fresh["plan_holds"]).sum(),
            "held back by the pipes": (~fresh["delivered"]).sum(),
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(table.round(1).to_string())
    return table


if __name__ == "__main__":
    main()
