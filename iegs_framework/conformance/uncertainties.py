"""Checks for uncertainty sets, with the options of their `example`."""

from __future__ import annotations

import numpy as np

from ..stages import Deviations, Scenarios
from ..stages.realisations import points_of
from .algorithms import windy
from .subject import Subject, expect, only_if, require

WIND = "wind_farms.available_mw"


def check_it_affects_what_it_says(subject: Subject) -> None:
    stated = subject.plugin.build(windy())
    given = set(stated.effects if isinstance(stated, Deviations) else stated.values)
    require(given <= subject.plugin.affects(windy()), f"`affects` leaves out some of {given}")


def check_the_set_is_bounded_and_not_empty(subject: Subject) -> None:
    stated = subject.plugin.build(windy())
    if isinstance(stated, Scenarios):
        expect("the sum of the probabilities", stated.probabilities.sum(), 1)
        require(stated.probabilities.min() >= 0, "a probability is negative")
    else:
        members = points_of(stated.choices, 10_000)
        require(members is not None and len(members), "it has no members that can be listed")


@only_if(lambda plugin: plugin.affects(windy()) == {WIND})
def check_wind_is_possible_and_its_worst_is_paid_for(subject: Subject) -> None:
    stated = subject.plugin.build(windy())
    if isinstance(stated, Scenarios):
        wind = stated.values[WIND][:, :, 0]
    else:
        wind = 40 + np.asarray(points_of(stated.choices, 10_000)) @ stated.effects[WIND].T
    require(wind.min() >= -1e-9 and wind.max() <= 80 + 1e-9, "wind is negative or above capacity")
    # No plan gains by leaving the forecast, so each realisation costs its regulation.
    costs = np.maximum(50 * (40 - wind), 10 * (wind - 40)).sum(axis=1)
    paid = (subject.solve(windy(), problem="robust_dispatch").objective or 0) - 2 * 60 * 20
    if isinstance(stated, Deviations):
        expect("the cost of the worst case", paid, costs.max())
    else:
        between = stated.probabilities @ costs - 0.01 <= paid <= costs.max() + 0.01
        require(between, "its worst expectation is not between the nominal one and the worst cost")


def check_decompositions_agree_on_it(subject: Subject) -> None:
    chosen = subject.solve(windy(), problem="resilience")
    written_out = subject.solve(windy(), problem="resilience", algorithm="extensive")
    expect("the objective", chosen.objective, written_out.objective or 0)
