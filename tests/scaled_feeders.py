"""Seeded feeders with impedances and loads over several orders of magnitude, and their costs."""

from itertools import product

import numpy as np

from support import make_case

BASE_MVA, PRICE = 10.0, 20.0


class Feeder:
    """Bus 0 is the substation. Each local unit is either off or at its one output."""

    def __init__(self, seed, buses, units=0):
        random = np.random.default_rng(seed)
        self.parent = [None] + [max(k - random.geometric(0.8), 0) for k in range(1, buses)]
        self.z = 10 ** random.uniform(-5.5, 0, buses) * (1 + 1j * random.uniform(0.3, 2, buses))
        self.z *= 0.15 / self.z.real.sum()
        self.z[1] = 1e-5 + 2e-5j
        self.load = 10 ** random.uniform(-3, 0, buses) * (1 + 0.5j)
        self.load *= 3 / self.load.real.sum()
        places = random.choice(np.arange(1, buses), units, replace=False)
        self.units = {int(bus): random.uniform(19.9, 21) for bus in places}

    def case(self):
        source = {"bus": "0", "p_max_mw": 10, "cost_per_mwh": PRICE}
        local = {"p_min_mw": 0.3, "p_max_mw": 0.3, "q_min_mvar": 0, "q_max_mvar": 0}
        wide = {"v_min_pu": 0.8, "v_max_pu": 1.1}
        return make_case(
            base_mva=BASE_MVA,
            buses={
                str(k): wide if k else {"v_min_pu": 1, "v_max_pu": 1} for k in range(len(self.z))
            },
            lines={
                f"l{k}": {"from_bus": str(up), "to_bus": str(k), "r_pu": z.real, "x_pu": z.imag}
                for k, (up, z) in enumerate(zip(self.parent, self.z, strict=True))
                if k
            },
            loads={
                f"d{k}": {"bus": str(k), "p_mw": s.real, "q_mvar": s.imag}
                for k, s in enumerate(self.load)
            },
            generators={"grid": source}
            | {f"g{k}": local | {"bus": str(k), "cost_per_mwh": c} for k, c in self.units.items()},
        )

    def least_cost(self):
        return min(map(self._cost, product((0, 0.3), repeat=len(self.units))))

    def _cost(self, outputs):
        """By backward and forward sweeps of Kirchhoff's laws."""
        demand, voltage = self.load.copy(), np.ones(len(self.z), complex)
        demand[list(self.units)] -= outputs
        for _ in range(40):
            current = np.conj(demand / BASE_MVA / voltage)
            for k in range(len(current) - 1, 0, -1):
                current[self.parent[k]] += current[k]
            for k in range(1, len(current)):
                voltage[k] = voltage[self.parent[k]] - self.z[k] * current[k]
        return PRICE * BASE_MVA * current[0].real + np.dot(outputs, list(self.units.values()))
