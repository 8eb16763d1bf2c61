"""A PyPSA network with the pipes that feed its gas plant. It needs the extra `pypsa`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from iegs_framework import Case, Study

GAS = Path(__file__).with_name("gas.m")


def your_network():
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-15", periods=24, freq="h"))
    evening = np.exp(-(((np.arange(24) - 18) / 3) ** 2))
    n.add("Carrier", ["AC", "wind", "gas", "oil", "battery"])
    n.add("Bus", ["north", "coast"], v_nom=220)
    n.add("Line", "tie", bus0="north", bus1="coast", x=20, r=2, s_nom=150)
    n.add("Load", "city", bus="coast", p_set=280 + 270 * evening)
    n.add("Generator", "wind", bus="north", carrier="wind", p_nom=300, p_max_pu=0.6 - 0.5 * evening)
    n.add("Generator", "ccgt", bus="coast", carrier="gas", p_nom=500, efficiency=0.56)
    n.add("Generator", "peaker", bus="coast", carrier="oil", p_nom=300, marginal_cost=180)
    n.add("StorageUnit", "battery", bus="coast", carrier="battery", p_nom=40, max_hours=2)
    n.generators.loc["ccgt", "marginal_cost"] = 48  # 45 for fuel, and 3 for upkeep
    return n


def main():
    n = your_network()
    unlimited_gas = Study(case=Case.read(n)).run().export(n)

    # Say where the plant draws its gas. The wells are now paid for the fuel.
    n.generators.loc["ccgt", ["gas_node", "marginal_cost"]] = "coast", 3
    result = Study(case=Case.read([n, GAS])).run()
    solved = result.export(n)

    table = pd.DataFrame(
        {
            "MW, unlimited gas": unlimited_gas.generators_t.p["ccgt"],
            "MW, with pipes": solved.generators_t.p["ccgt"],
            "price, unlimited gas": unlimited_gas.buses_t.marginal_price["coast"],
            "price, with pipes": solved.buses_t.marginal_price["coast"],
            "bar": result.table("gas_nodes.pressure_bar")["coast"],
        }
    )
    print(result.status, table.round(1).to_string(), sep="\n")
    return table


if __name__ == "__main__":
    main()
