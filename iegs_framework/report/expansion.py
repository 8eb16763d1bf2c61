"""What an expansion study builds, and what it leaves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from . import page
from .opening import Digest, Topic
from .scope import problem_of
from .words import Element, called, counted, elements, money, prose

if TYPE_CHECKING:
    from ..result import Result

MOST_NAMED = 6


@dataclass(frozen=True)
class Candidate:
    element: Element
    cost: float
    built: bool


def candidates_of(result: Result) -> list[Candidate]:
    """Those that are built first, and then the dearest first. Other problems weigh none."""
    if problem_of(result)["name"] != "expansion":
        return []
    built, found = result._summary.get("built", {}), []
    for name, ids in result.case._candidates.items():
        table = result.case.table(name, everything=True)
        costs = np.nan_to_num(table["build_cost"][table.positions(ids)]).tolist()
        for id, cost in zip(ids, costs, strict=True):
            found.append(Candidate((name, id), cost, id in built.get(name, ())))
    return sorted(found, key=lambda one: (not one.built, -one.cost))


def what_is_built(digest: Digest) -> Topic:
    result = digest.result
    if problem_of(result)["name"] != "expansion" or "built" not in result._summary:
        return Topic("Built", "")
    candidates = candidates_of(result)
    built, among = (
        [one.element for one in candidates if one.built],
        counted(len(candidates), "candidate"),
    )
    spent = money(result.case, result.costs.get("building", 0.0))
    text = f"Of {among}, it builds {elements(built, MOST_NAMED)}, for {spent}."
    if not built:
        text = f"Of {among}, none is built." if candidates else "The case has no candidates."
    budget = problem_of(result).get("budget")
    limit = "" if budget is None else f"The budget is {money(result.case, budget)}."
    return Topic("Built", prose(text, limit), tuple(built[:MOST_NAMED]))


def cards(result: Result) -> list[str]:
    candidates, unbuilt = (
        candidates_of(result),
        "Not built" if "built" in result._summary else "Candidates",
    )
    tables = (
        (title, [(called(*one.element), one.cost) for one in candidates if one.built == built])
        for title, built in (("Built", True), (unbuilt, False))
    )
    header = ["candidate", "cost of building"]
    return [page.card(title, page.table(header, rows, fold=True)) for title, rows in tables]
