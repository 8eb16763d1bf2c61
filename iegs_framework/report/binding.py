"""The limits that a schedule reaches, ranked by what matters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from ..case.schema import GAS_BRANCHES
from .loading import carried, pressure_ratio, share_of_the_largest_drop
from .schedule import NOISE, POWER_BRANCHES, Schedule
from .stakes import Stakes, stakes
from .words import Element, number

NEAR = 1e-4  # as a share of the limit
FULL = "pressure limits"
NETWORK = ("buses", "gas_nodes", *POWER_BRANCHES, *GAS_BRANCHES)
_GAS = ("gas_nodes", "wells", "gas_storage", *GAS_BRANCHES)

# A limit's name and unit, its quantity and column, and the column of its opposite.
_PLAIN = (
    ("lowest pressure", "bar", "gas_nodes.pressure_bar", "p_min_bar", "p_max_bar"),
    ("lowest voltage", "pu", "buses.v_pu", "v_min_pu", "v_max_pu"),
    ("highest pressure", "bar", "gas_nodes.pressure_bar", "p_max_bar", "p_min_bar"),
    ("highest voltage", "pu", "buses.v_pu", "v_max_pu", "v_min_pu"),
    ("highest power", "MW", "compressors.shaft_mw", "power_max_mw", "power_min_mw"),
    ("capacity", "kg", "gas_storage.level_kg", "capacity_kg", "min_kg"),
    ("fastest withdrawal", "kg/s", "gas_storage.withdrawal_kg_s", "withdrawal_max_kg_s", ""),
    ("capacity", "MWh", "storage_units.level_mwh", "capacity_mwh", "min_mwh"),
    ("fastest discharge", "MW", "storage_units.discharge_mw", "discharge_max_mw", ""),
    ("capacity", "MW", "generators.p_mw", "p_max_mw", "p_min_mw"),
    ("capacity", "MW", "p2g.p_mw", "p_max_mw", ""),
)


@dataclass(frozen=True)
class Limit:
    """One kind of limit, by period and id."""

    name: str
    unit: str
    table: str
    values: Floats
    limits: Floats
    opposite: Floats | float = np.nan

    def reached(self) -> Flags:
        """A value that is fixed, as a node's pressure may be, is a setting and not a limit."""
        real = np.where(np.isfinite(self.limits) & (self.limits != 0), self.limits, np.nan)
        near = NEAR * np.abs(real)
        fixed = np.abs(real - self.opposite) <= near
        at: Flags = (np.abs(self.values - real) <= near) & ~fixed
        return at


@dataclass(frozen=True)
class Reached:
    """If there are prices, `worth` is the money at stake by period, and `price` the evidence."""

    table: str
    id: str
    limit: str
    value: str
    at: Flags
    shedding: bool
    worth: Floats | None = None
    price: str = ""
    outage: Element | None = None  # after which alone the limit would be reached

    @property
    def of_network(self) -> bool:
        return self.table in NETWORK or bool(self.outage)

    @property
    def idle(self) -> bool:
        """Whether the prices show nothing at stake."""
        return self.worth is not None and not self.worth.any()

    @property
    def rank(self) -> tuple[float, ...]:
        # A cheap plant at its capacity is worth much, but is the normal state of affairs.
        worth = 0.0 if self.worth is None else float(self.worth.sum())
        return self.idle, not self.shedding, not self.of_network, -worth, -int(self.at.sum())


def limits_reached(schedule: Schedule) -> list[Reached]:
    """First those reached while load is shed, then the networks' own; each by what is at stake."""
    gas_short = schedule.shedding("gas_loads.shed_kg_s")
    power_short = schedule.shedding("loads.shed_mw")
    reached = []
    for limit in _limits(schedule):
        at = limit.reached() & schedule.working(limit.table)
        if not at.any():
            continue
        ids, shown = schedule.ids(limit.table), schedule.unit(limit.unit)
        short = power_short | gas_short if limit.table in _GAS else power_short
        priced = stakes(schedule, limit.table)
        for k in np.flatnonzero(at.any(axis=0)):
            own = shown(limit.limits[at[:, k], k])
            ends = dict.fromkeys(number(end, 4) for end in (own.min(), own.max()))
            value = f"{' to '.join(ends)} {shown.label}".strip()
            worth, price = _at_stake(schedule, priced, int(k), at[:, k])
            matters = at[:, k] if worth is None else worth > 0
            shedding = bool((matters & short).any())
            reached.append(
                Reached(limit.table, ids[k], limit.name, value, at[:, k], shedding, worth, price)
            )
    return sorted(reached, key=lambda one: one.rank)


def by_full_pipes(schedule: Schedule, reached: list[Reached]) -> list[Reached]:
    """With each pipe that the pressure limits of both its ends hold back, in place of those."""
    full = np.abs(share_of_the_largest_drop(schedule) - 1) <= NEAR
    full &= schedule.working("pipes") & (np.abs(schedule.flow("pipes")) > NOISE)
    pipes, priced = schedule.case.table("pipes"), stakes(schedule, "pipes")
    told = dict[str | int, Reached]()
    for place, one in enumerate(reached):
        here = (pipes["from_node"] == one.id) | (pipes["to_node"] == one.id)
        held = np.flatnonzero(here & full[one.at].any(axis=0))
        if one.table != "gas_nodes" or one.idle or not held.size:
            told[place] = one
            continue
        for k in held:
            evidence = _at_stake(schedule, priced, int(k), full[:, k])
            pipe = Reached("pipes", pipes.ids[k], FULL, "", full[:, k], one.shedding, *evidence)
            told.setdefault(pipe.id, pipe)
    return [*told.values()]


def _at_stake(
    schedule: Schedule, priced: Stakes | None, k: int, at: Flags
) -> tuple[Floats | None, str]:
    """The `worth` and `price` of the k-th element's limit."""
    if not priced:
        return None, ""
    worth, per = priced.worth[:, k] * at, schedule.unit(priced.unit)
    if not (worth > 0).any():
        return worth, ""
    return worth, f"{number(per(float(priced.price[worth > 0, k].max())))} {per.label}"


@dataclass(frozen=True)
class Stress:
    """The periods, the most stressed first, and what makes it so."""

    order: list[int]
    reason: str


def stress_of(schedule: Schedule, reached: list[Reached]) -> Stress:
    worth, count = np.zeros((2, len(schedule.case.periods)))
    for one in reached:
        if one.of_network and not one.idle:
            worth += 0 if one.worth is None else one.worth
            count += one.at
    signs = {
        "the most power is shed": schedule.total("loads.shed_mw").round(2),
        "the most gas is shed": schedule.total("gas_loads.shed_kg_s").round(2),
        "the most money is at stake at the networks' limits": worth.round(),
        "the networks reach the most limits": count,
        "the demand for power is highest": schedule.demand.sum(axis=1),
        "the demand for gas is highest": schedule.gas_demand.sum(axis=1),
    }
    order = np.lexsort(-np.array([*signs.values()])[::-1]).tolist()
    return Stress(order, next((why for why, sign in signs.items() if np.ptp(sign)), ""))


def _limits(schedule: Schedule) -> Iterator[Limit]:
    case, values, given = schedule.case, schedule.values, schedule.given
    rated = "MVA" if schedule.has("lines.q_mvar") else "MW"
    yield Limit("rating", rated, "lines", *carried(schedule, "lines"))
    yield Limit("rating", "MW", "dc_links", *carried(schedule, "dc_links"))
    for table in GAS_BRANCHES:
        yield Limit("largest flow", "kg/s", table, *carried(schedule, table))
    apart = np.subtract(*schedule.at_ends("lines", values("buses.angle_deg")))
    yield Limit("largest angle", "°", "lines", apart, given("lines", "angle_max_deg"))
    yield Limit("smallest angle", "°", "lines", apart, given("lines", "angle_min_deg"))
    ratios = (given("compressors", f"ratio_{end}") for end in ("max", "min"))
    yield Limit("highest pressure ratio", "", "compressors", pressure_ratio(schedule), *ratios)
    supplies = (case.over_time(case.table("wells"), f"{end}_kg_s") for end in ("max", "min"))
    yield Limit("capacity", "kg/s", "wells", values("wells.flow_kg_s"), *supplies)
    for name, unit, quantity, column, other in _PLAIN:
        table = quantity.partition(".")[0]
        opposite = given(table, other) if other else np.nan
        yield Limit(name, unit, table, values(quantity), given(table, column), opposite)
    days = np.split(values("generators.backup_mw"), schedule.days)
    used = np.vstack([day.cumsum(axis=0) for day in days]) * schedule.hours
    stock = given("generators", "backup_max_mwh")
    yield Limit("limit of second fuel", "MWh", "generators", used, stock)
    output = values("generators.p_mw")
    before = np.roll(output, 1, axis=0)
    before[:: len(output) // schedule.days] = case.table("generators")["p_initial_mw"]
    rise = (output - before) / schedule.hours
    for way, change in (("up", rise), ("down", -rise)):
        fastest = given("generators", f"ramp_{way}_mw_h")
        yield Limit(f"fastest ramp {way}", "MW/h", "generators", change, fastest)
