"""Demand response: part of a load may be moved to other periods, at a price."""

import numpy as np

from iegs_framework.case import Column, Flow
from iegs_framework.plugin import Checker, Component, hookimpl
from iegs_framework.verification import Residual, outside


class Shifting(Component):
    name = "shifting"
    description = "Loads of which a share may be moved to other periods"
    columns = {
        "loads": [
            Column("movable", "Share that may move", unit="share", default=0, at_least=0, at_most=1)
        ]
    }
    settings = [Column("shifting_cost_per_mwh", "Paid", unit="/MWh", default=0, at_least=0)]
    flows = [
        Flow("loads.moved_out_mw", feeds="bus", label="moved demand"),
        Flow("loads.moved_in_mw", takes_from="bus", label="moved demand"),
    ]

    def build(self, stage):
        """Σ in = Σ out over the horizon. What is moved out cannot also be shed."""
        case, power, loads = stage.case, stage.power, stage.case.table("loads")
        room = loads["movable"] * case.over_time(loads, "p_mw").clip(min=0)
        out, back = (
            stage.variable(f"loads.moved_{way}_mw", loads.ids, 0, room, scale=power.scale)
            for way in ("out", "in")
        )
        for load in (load for load in loads if load.movable and load.p_mw > 0):
            net = {t: out[load.id, t] - back[load.id, t] for t in stage.periods}
            # In a rolling horizon, a window also makes up for what the periods before it moved.
            past = [stage.window.past(f"loads.moved_{way}_mw", [load.id]) for way in ("out", "in")]
            owed = float((past[0] - past[1]).sum()) + sum(net.values())
            stage.constrain("loads.made_up", load.id, stage.periods[-1], owed == 0)
            for t in stage.periods:
                key = load.id, t
                power.inject(load.bus, t, net[t])
                stage.constrain("loads.movable", *key, out[key] <= stage["loads.p_mw"][key])
                stage.add_cost("shifting", case.settings.shifting_cost_per_mwh * out[key])

    def known_answer(self):
        # 5 MW move from the dear period to the cheap one.
        coal = {"bus": "a", "p_max_mw": 100, "cost_per_mwh": 20, "cost_profile": "price"}
        case = {
            "shifting_cost_per_mwh": 3,
            "profiles": {"price": [1, 2]},
            "buses": {"a": {}},
            "generators": {"coal": coal},
            "loads": {"d": {"bus": "a", "p_mw": 50, "movable": 0.1}},
        }
        return case, 55 * 20 + 45 * 40 + 5 * 3


class ShiftingChecker(Checker):
    checks = "component"
    name = "shifting"
    description = "What is moved keeps to its share, is made up, and is paid for"

    def check(self, evidence):
        case, loads = evidence.case, evidence.case.table("loads")
        forecast = case.over_time(loads, "p_mw")
        out, back = (evidence.values(f"loads.moved_{way}_mw") for way in ("out", "in"))
        served = evidence.given("loads.demand_mw", forecast) - evidence.values("loads.shed_mw")
        room, size = (loads["movable"] * forecast).clip(min=0), np.abs(forecast).sum() or 1
        for moved, most in ((out, np.minimum(room, served.clip(min=0))), (back, room)):
            yield Residual("movable", loads.ids, outside(moved, 0, most, floor=size))
        yield Residual("made_up", loads.ids, (out - back).sum(axis=0, keepdims=True) / size)
        yield evidence.cost("shifting", case.settings.shifting_cost_per_mwh * out)


@hookimpl
def iegs_components():
    return [Shifting]


@hookimpl
def iegs_checkers():
    return [ShiftingChecker]
