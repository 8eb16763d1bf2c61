"""Electric boilers, which serve a demand for heat whenever that is cheaper than their backup."""

from iegs_framework.case import Column, Flow, TableSchema
from iegs_framework.plugin import Checker, Component, hookimpl
from iegs_framework.verification import Residual, outside

COLUMNS = [
    Column("bus", "Where it is connected", refers_to="buses", required=True),
    Column("heat_mw", "Demand for heat", unit="MW", required=True, at_least=0),
    Column("profile", "Multiplier of that demand", refers_to="profiles"),
    Column("efficiency", "Heat over power", unit="share", default=1, above=0, at_most=1),
    Column("backup_cost_per_mwh", "Cost of heat from elsewhere", unit="/MWh", required=True),
]


class Boilers(Component):
    name = "boilers"
    description = "Electric boilers beside a backup source of heat"
    tables = [TableSchema("boilers", "Electric boilers.", COLUMNS)]
    flows = [Flow("boilers.p_mw", takes_from="bus")]

    def build(self, stage):
        boilers, power = stage.case.table("boilers"), stage.power
        demand = stage.case.over_time(boilers, "heat_mw")
        most, heat = demand / boilers["efficiency"], stage.keyed(boilers.ids, demand)
        intake = stage.variable("boilers.p_mw", boilers.ids, 0, most, scale=power.scale)
        for boiler, t in stage.each(boilers):
            power.withdraw(boiler.bus, t, intake[boiler.id, t])
            backup = heat[boiler.id, t] - boiler.efficiency * intake[boiler.id, t]
            stage.add_cost("backup_heat", boiler.backup_cost_per_mwh * backup)

    def known_answer(self):
        # 10 MW at 20 make 8 MW of heat, and the backup makes the other 4 at 50.
        coal = {"bus": "a", "p_max_mw": 10, "cost_per_mwh": 20}
        boiler = {"bus": "a", "heat_mw": 12, "efficiency": 0.8, "backup_cost_per_mwh": 50}
        case = {"buses": {"a": {}}, "generators": {"coal": coal}, "boilers": {"b": boiler}}
        return case, 10 * 20 + 4 * 50


class BoilersChecker(Checker):
    checks = "component"
    name = "boilers"
    description = "No more heat than is wanted, and the cost of the rest"

    def check(self, evidence):
        boilers = evidence.case.table("boilers")
        demand = evidence.case.over_time(boilers, "heat_mw")
        made = evidence.values("boilers.p_mw") * boilers["efficiency"]
        yield Residual("boiler_heat", boilers.ids, outside(made, 0, demand, floor=1))
        yield evidence.cost("backup_heat", boilers["backup_cost_per_mwh"] * (demand - made))


@hookimpl
def iegs_components():
    return [Boilers]


@hookimpl
def iegs_checkers():
    return [BoilersChecker]
