"""How hard each branch works, as a share of what it may do. It is blank where nothing limits it."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from .schedule import Schedule


def loading(schedule: Schedule, branches: str) -> Floats:
    with np.errstate(all="ignore"):
        flow, most = carried(schedule, branches)
        share = flow / np.where(np.isfinite(most) & (most > 0), most, np.nan)
        if branches == "pipes":
            share = np.fmax(share, share_of_the_largest_drop(schedule))
        elif branches == "compressors":
            room = schedule.given(branches, "ratio_max") - 1
            share = np.fmax(
                share, (pressure_ratio(schedule) - 1) / np.where(room > 0, room, np.nan)
            )
    return np.where(schedule.working(branches), share, np.nan)


def carried(schedule: Schedule, branches: str) -> tuple[Floats, Floats]:
    """The size of the flow, and its limit in the direction that it has."""
    flow, values = schedule.flow(branches), schedule.values
    if branches == "lines":
        # Where there is reactive power, the rating holds for the apparent power at both ends.
        near = np.hypot(flow, values("lines.q_mvar", 0.0))
        far = np.hypot(values("lines.p_to_mw"), values("lines.q_to_mvar", 0.0))
        return np.fmax(near, far), schedule.given("lines", "limit_mw")
    size, backwards, unit = np.abs(flow), flow < 0, "kg_s"
    if branches == "dc_links":
        size, backwards, unit = values("dc_links.sent_mw"), values("dc_links.p_to_mw") > flow, "mw"
    most, least = (schedule.given(branches, f"{end}_{unit}") for end in ("max", "min"))
    return size, np.where(backwards & np.isfinite(least), -least, most)


def pressure_ratio(schedule: Schedule) -> Floats:
    """Of each compressor, along its flow. One that passes no gas has none."""
    inlet, outlet = schedule.at_ends("compressors", schedule.values("gas_nodes.pressure_bar"))
    flow, ratio = schedule.flow("compressors"), outlet.clip(1e-9) / inlet.clip(1e-9)
    return np.where(np.abs(flow) > 1e-6, np.where(flow < 0, 1 / ratio, ratio), np.nan)


def share_of_the_largest_drop(schedule: Schedule) -> Floats:
    """A pipe's flow grows as √(p₁² − p₂²), so the pressure limits of its two ends limit it."""
    (start, end), (start_min, end_min), (start_max, end_max) = (
        schedule.at_ends("pipes", pressures**2)
        for pressures in (
            schedule.values("gas_nodes.pressure_bar"),
            schedule.given("gas_nodes", "p_min_bar"),
            schedule.given("gas_nodes", "p_max_bar"),
        )
    )
    largest = np.where(start >= end, start_max - end_min, end_max - start_min)
    share: Floats = np.sqrt(np.abs(start - end) / np.where(largest > 0, largest, np.nan))
    return share
