"""A copy of a PyPSA network that holds a result, where its own optimisation would put one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.reading import InputError

from .draft import CAPACITY, PREFIX
from .network import period_labels

if TYPE_CHECKING:
    import pandas as pd

    from iegs_framework import Result


def with_result(original: Any, result: Result) -> Any:
    filler = _Filler(original, result)
    filler.fill_injections()
    filler.fill_branches()
    filler.fill_buses()
    return filler.network


class _Filler:
    def __init__(self, original: Any, result: Result) -> None:
        if result.objective is None:
            raise InputError(f"there is no schedule to export, as the status is {result.status}")
        self.result, self.network = result, _unsolved_copy(original, result)
        self.network.meta = {**original.meta, "iegs": {"status": result.status}}
        self.network._objective = result.objective  # PyPSA has no public way to set it.
        self.network._objective_constant = 0.0

    def static(self, table: str) -> Any:
        return self.network.components[table].static

    def take(self, table: str, *places: tuple[str, str]) -> pd.DataFrame:
        """For each component, from the first of our quantities that has it behind its prefix."""
        import pandas as pd

        names = self.static(table).index
        found = pd.DataFrame(np.nan, self.network.snapshots, names)
        for quantity, prefix in places:
            if quantity in self.result:
                ours = self.result[quantity].reindex(columns=[prefix + n.strip() for n in names])
                found = found.fillna(ours.set_axis(found.index).set_axis(names, axis="columns"))
        return found

    def put(self, table: str, **series: pd.DataFrame) -> None:
        """What took no part carries nothing."""
        for attribute, values in series.items():
            self.network.components[table].dynamic[attribute] = values.fillna(0.0)

    def given(self, table: str, attribute: str) -> Any:
        return self.network.get_switchable_as_dense(self.network.components[table].name, attribute)

    def fill_injections(self) -> None:
        output = self.take("generators", ("generators.p_mw", ""), ("wind_farms.p_mw", ""))
        self.put("generators", p=output / self.static("generators")["sign"])
        if (committed := self.static("generators")["committable"]).any():
            on = self.take("generators", ("generators.on", "")).loc[:, committed].fillna(0).round()
            units = self.static("generators")[committed]
            was_on = (units["up_time_before"] > 0) & (units["down_time_before"] <= 0)
            change = on - on.shift().fillna(was_on.astype(float))
            starts, stops = change.clip(lower=0), (-change).clip(lower=0)
            self.put("generators", status=on, start_up=starts, shut_down=stops)
        loads = self.static("loads")
        shed = self.take("loads", ("loads.shed_mw", "")).fillna(0)
        self.put("loads", p=self.given("loads", "p_set") * loads["active"] + shed / loads["sign"])
        charge, discharge, level, spill = self._stored("storage_units", "")
        self.put("storage_units", p=discharge - charge, p_dispatch=discharge, p_store=charge)
        self.put("storage_units", state_of_charge=level, spill=spill)
        charge, discharge, level, _ = self._stored("stores", PREFIX["stores"])
        self.put("stores", p=discharge - charge, e=level)

    def _stored(self, table: str, prefix: str) -> list[pd.DataFrame]:
        quantities = ("charge_mw", "discharge_mw", "level_mwh", "spill_mw")
        return [self.take(table, (f"storage_units.{name}", prefix)) for name in quantities]

    def fill_branches(self) -> None:
        for table, prefix in (("lines", ""), ("transformers", PREFIX["transformers"])):
            sent = self.take(table, ("lines.p_mw", prefix))
            self.put(table, p0=sent, p1=self.take(table, ("lines.p_to_mw", prefix)).fillna(-sent))
        fired = self.take("links", ("generators.p_mw", PREFIX["links"]))
        sent = self.take("links", ("dc_links.p_mw", ""))
        sent = sent.fillna(fired / self.given("links", "efficiency"))
        arriving = self.take("links", ("dc_links.p_to_mw", "")).fillna(-fired)
        self.put("links", p=sent, p0=sent, p1=arriving)

    def fill_buses(self) -> None:
        network, buses = self.network, self.network.components["buses"]
        weights = network.snapshot_weightings["objective"] / self.result.case.settings.period_hours
        if "buses.price_per_mwh" in self.result:
            prices = self.take("buses", ("buses.price_per_mwh", ""))
            buses.dynamic["marginal_price"] = prices.div(weights, axis="index")
        self.put("buses", v_ang=self.take("buses", ("buses.angle_deg", "")) * np.pi / 180)
        if "buses.v_pu" in self.result:
            self.put("buses", v_mag_pu=self.take("buses", ("buses.v_pu", "")))
        if "co2.cap_price_per_t" in self.result:
            self._price_the_cap()
        injected = self.take("buses").fillna(0)
        for table, attribute, port in (
            *((table, "p", "bus") for table in ("generators", "loads", "storage_units", "stores")),
            ("links", "p0", "bus0"),
            ("links", "p1", "bus1"),
        ):
            power = network.components[table].dynamic[attribute] * self.static(table).get(
                "sign", -1
            )
            injected = injected.add(power.T.groupby(self.static(table)[port]).sum().T, fill_value=0)
        self.put("buses", p=injected.reindex(columns=buses.static.index))

    def _price_the_cap(self) -> None:
        rules = self.static("global_constraints")
        binding = rules["constant"] == self.result.case.settings.model_dump()["co2_cap_t"]
        rules.loc[binding, "mu"] = -self.result["co2.cap_price_per_t"].to_numpy().max()


def _unsolved_copy(original: Any, result: Result) -> Any:
    """Over the result's periods, with the capacities that were read, and no earlier result."""
    periods = result.case.periods
    labels = period_labels(original.snapshots, result.case.settings.period_hours)
    if set(periods) <= set(labels):
        snapshots = original.snapshots[[labels.index(period) for period in periods]]
    elif len(periods) == len(labels):
        snapshots = original.snapshots
    else:
        counts = f"{len(periods)} periods are not among the network's {len(labels)} snapshots"
        raise InputError(f"the result's {counts}")
    known = set(result.case["buses"].index)
    if strangers := [
        bus for bus in original.components["buses"].static.index if bus.strip() not in known
    ]:
        raise InputError(f"the result is not of this network, as it has no bus '{strangers[0]}'")
    # PyPSA refuses to copy a network while it holds the model that it has solved.
    model, original._model = original._model, None
    try:
        network = original.copy(snapshots=snapshots)
    finally:
        original._model = model
    sizes = [(network.components[table].static, size) for table, size in CAPACITY.items()]
    is_solved = any((static[f"{size}_opt"] > 0).any() for static, size in sizes)
    for static, size in sizes:
        built = static[f"{size}_opt"] if is_solved else static[f"{size}_set"].fillna(static[size])
        static[f"{size}_opt"] = built.where(static[f"{size}_extendable"], static[size])
    for component in network.components.values():
        outputs = component.defaults["status"].str.startswith("Output")
        for attribute in component.dynamic.keys() & set(outputs.index[outputs]):
            component.dynamic[attribute] = component.dynamic[attribute].iloc[:, :0]
    network.components["global_constraints"].static["mu"] = np.nan
    return network
