"""The cost of resilience by attack and defence budget, over the evening peak."""

import pandas as pd

from iegs_framework import Case, Study


def main(attacks=(0, 1, 2, 3), defences=(0, 1, 2, 3)):
    day = Case.read("pjm5_gas7")
    day = day.with_values("gas_contracts", called_per_kg=0.28, returned_per_kg=0.2)
    peak = day.replace(profiles=day["profiles"].loc[18:19])
    table = pd.DataFrame(
        index=pd.Index(defences, name="defend"),
        columns=pd.Index(attacks, name="attack"),
        dtype=float,
    )
    for defend in defences:
        for attack in attacks:
            outages = {"name": "line_outages", "defend": defend, "attack": attack}
            result = Study(case=peak, problem="resilience", uncertainty=outages).run()
            table.loc[defend, attack] = result.objective
            hardened, lost = (
                result.summary[key].get("lines", []) for key in ("defended", "worst_attack")
            )
            print(f"defend {defend}, attack {attack}: {result.status}; {hardened=}, {lost=}")
    print(table.round().to_string())
    return table


if __name__ == "__main__":
    main()
