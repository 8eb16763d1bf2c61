"""Who supplies what, in groups that a chart can hold, each with a colour that it keeps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from .schedule import NOISE, Schedule
from .style import GREEN, GREY, RED, colour_of, component_colour, kind_colour
from .words import called

MOST_GROUPS = 12
COMPRESSORS = "#c3aee0"


@dataclass(frozen=True)
class Group:
    name: str
    values: Floats  # by period
    colour: str


def power_supply(schedule: Schedule) -> list[Group]:
    """What is taken from the grid is negative, so that all of it adds up to the demand."""
    total = schedule.total
    return by_kind(schedule, "generators.p_mw", "wind_farms.p_mw") + visible(
        Group("shed", total("loads.shed_mw"), RED),
        Group("power to gas", -total("p2g.p_mw"), GREY),
        Group("compressors", -total("compressors.p_mw"), COMPRESSORS),
        *_components(schedule, "power"),
    )


def gas_supply(schedule: Schedule) -> list[Group]:
    """In kg/s."""
    total, made = schedule.total, np.nansum(schedule.gas_made, axis=1)
    return by_id(schedule, "wells.flow_kg_s", "wells") + visible(
        Group("power to gas", made, GREEN),
        *_components(schedule, "gas"),
        Group("from line pack", total("pipes.outflow_kg_s") - total("pipes.inflow_kg_s"), GREY),
        Group(
            "compressors",
            total("compressors.outflow_kg_s") - total("compressors.inflow_kg_s"),
            COMPRESSORS,
        ),
        Group("shed", total("gas_loads.shed_kg_s"), RED),
    )


def by_kind(schedule: Schedule, of_units: str, of_farms: str = "") -> list[Group]:
    """Units without a kind stand alone, or by fuel if they are many. Such farms are wind."""
    units, farms = (
        np.array([kind.casefold() or blank for kind in schedule.case.table(table)["kind"]], object)
        for table, blank in (("generators", ""), ("wind_farms", "wind"))
    )
    fired = schedule.case.table("generators")["gas_node"] != ""
    if (units == "").sum() > 2 * MOST_GROUPS and fired.any():
        units = np.where(units == "", np.where(fired, "gas-fired units", "other units"), units)
    output, wind = schedule.values(of_units, 0.0), schedule.values(of_farms, 0.0) if of_farms else 0
    groups = [
        Group(
            kind,
            output @ (units == kind) + np.sum(wind * (farms == kind), axis=-1),
            "#5b7fa6" if kind == "other units" else kind_colour(kind),
        )
        for kind in dict.fromkeys(filter(None, (*units, *farms)))
    ]
    return by_id(schedule, of_units, "units", units == "") + _largest(visible(*groups), "kinds")


def by_id(schedule: Schedule, name: str, plural: str, among: Flags | None = None) -> list[Group]:
    """Each element that runs, or the largest and one group for the rest."""
    own = enumerate(zip(schedule.ids(name), schedule.values(name, 0.0).T, strict=True))
    groups = (
        Group(called(name.partition(".")[0], id) if id.isdigit() else id, row, colour_of(id))
        for k, (id, row) in own
        if among is None or among[k]
    )
    return _largest(visible(*groups), plural)


def visible(*groups: Group) -> list[Group]:
    return [group for group in groups if np.abs(group.values).max() > NOISE / 10]


def _largest(groups: list[Group], plural: str) -> list[Group]:
    if len(groups) <= MOST_GROUPS:
        return groups
    order = np.argsort([-np.abs(group.values).sum() for group in groups], kind="stable")
    named, rest = np.split(order, [MOST_GROUPS - 4])
    others = np.sum([groups[k].values for k in rest], axis=0)
    return [
        *(groups[k] for k in sorted(named)),
        Group(f"{len(rest)} other {plural}", others, "#c5ccd4"),
    ]


def _components(schedule: Schedule, network: str) -> list[Group]:
    exchanges = schedule.exchanges(network).items()
    return [Group(label, amounts, component_colour(label)) for label, amounts in exchanges]
