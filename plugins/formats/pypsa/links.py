"""Links, whose p is what bus0 gives, and of which bus1 gets a share."""

from __future__ import annotations

import re
from math import inf, nan

import numpy as np

from ..record import UNLIMITED_MW
from .draft import Draft, power_range
from .network import Asset


def add_links(draft: Draft) -> None:
    for link in draft.all("links"):
        if ports := [n for n in link.cells if re.fullmatch(r"bus([2-9]|\d\d+)", n) and n in link]:
            draft.lose("multi_links", link, f"also has {', '.join(ports)}, and ours have two ends")
        if "gas_node" not in link:
            _add_link(draft, link)
    for process in draft.all("processes"):
        draft.lose("processes", process, "has no table here")


def _add_link(draft: Draft, link: Asset) -> None:
    draft.lose_given("link_dynamics", link, "delay")
    draft.lose_given("link_dynamics", link, "ramp_limit_up ramp_limit_down", nan)
    draft.lose_given("link_dynamics", link, "committable maintainable")
    draft.lose_given("link_costs", link, "marginal_cost_quadratic")
    low, high = power_range(draft, link)
    if inf in high or -inf in low:
        draft.note(f"links without a limit may carry {UNLIMITED_MW:,.0f} MW")
        low, high = (
            np.nan_to_num(p, posinf=UNLIMITED_MW, neginf=-UNLIMITED_MW) for p in (low, high)
        )
    efficiency, price = link.over_time("efficiency", 1), draft.price(link, "marginal_cost")
    if ((efficiency <= 0) | (efficiency > 1)).any():
        draft.lose("link_gains", link, "has an efficiency that is no share, and here loses nothing")
        efficiency = np.ones(1)
    if ((low < 0) & ((efficiency != 1) | (price != 0))).any():
        message = "may flow backwards, where PyPSA turns its losses and costs into gains"
        draft.lose("reverse_links", link, f"{message}; here it has them either way")
    start, end = draft.bus(link, "bus0").name, draft.bus(link, "bus1").name
    cells = {"min_mw": low, "max_mw": high, "loss_fraction": 1 - efficiency, "cost_per_mwh": price}
    draft.add("dc_links", link, from_bus=start, to_bus=end, **cells)
