"""How a case, a study and a result show themselves in a notebook: as text, with nothing to load."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from ..case.display import reported
from ..registry import Plugin
from .headline import subtitle, topics_of
from .opening import Digest
from .tables import options
from .verdict import Audit
from .words import counted, horizon, labels, number, spaced

if TYPE_CHECKING:
    from ..case import Case
    from ..result import Result
    from ..study import Study

MOST_IDS, MOST_NOTES = 6, 8
# A notebook's own styles would set every cell flush right.
_CELL = 'style="text-align: left; vertical-align: top; white-space: pre-line"'


def of_case(case: Case) -> str:
    periods = labels(case.periods)
    span = f"{horizon(case)} in {counted(len(periods), 'period')}"
    rows = [("horizon", span + f", from {periods[0]} to {periods[-1]}" * (len(periods) > 1))]
    for name in case._contents.tables:
        if everything := case.table(name, everything=True):
            idle = len(everything) - len(case.table(name))
            count = (
                f"{len(everything):,}"
                + f", of which {idle:,} are idle or only candidates" * bool(idle)
            )
            rows.append((name, f"{count}: {_some(everything.ids, MOST_IDS)}"))
    if varying := [name for name in case._contents.series if "." in name]:
        rows.append(("by period", ", ".join(varying)))
    peaks = [
        f"{number(unit(case.over_time(table, column).sum(axis=1).max()))} {unit.label}"
        for name, column, ours in (("loads", "p_mw", "MW"), ("gas_loads", "flow_kg_s", "kg/s"))
        if (table := case.table(name)) and (unit := reported(case.settings, ours))
    ]
    rows += [("peak demand", " and ".join(peaks))] * bool(peaks)
    title = f"Case {case.settings.name}".strip()
    return _card(title, case.settings.description, rows + _notes(case.notes))


def of_study(study: Study) -> str:
    """A plugin's options are shown where they are not its defaults."""
    chosen = []
    for key, value in study.as_dict().items():
        if isinstance(plugin := getattr(study, key, None), Plugin):
            changed = plugin.model_dump(exclude_defaults=True)
            value = {option: v for option, v in value.items() if option in ("name", *changed)}
        chosen += [(key, options(value))] * bool(value)
    extensions = [getattr(one, "__name__", repr(one)) for one in study.extend]
    rows = [("case", f"{study.case.settings.name} ({subtitle(study.case)})".strip()), *chosen]
    rows += [("extend", ", ".join(extensions))] * bool(extensions)
    return _card(f"Study: {study.problem.name}", study.problem.description, rows)


def of_result(result: Result) -> str:
    """It gives the stored verification, as repeating that may take long."""
    digest = Digest(result)
    topics = topics_of(digest, Audit(result.physics, repeated=False))
    rows = [(topic.title, topic.text) for topic in topics] + _notes(result.notes)
    stages = [*dict.fromkeys(name.partition("/")[0] for name in result if "/" in name)]
    if own := sorted(name for name in result if "/" not in name):
        rows.append(("Tables", ", ".join(own)))
    rows += [("More tables", f"under {_some([f'{s}/' for s in stages], MOST_IDS)}")] * bool(stages)
    return _card(f"Result: {spaced(result.status)}", subtitle(digest.plan.case), rows)


def _card(title: str, remark: str, rows: Iterable[tuple[str, str]]) -> str:
    cells = "".join(
        f"<tr><th {_CELL}>{escape(label)}</th><td {_CELL}>{escape(text)}</td></tr>"
        for label, text in rows
    )
    # Those classes keep a notebook from reading the text between two $ as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width: 60em">'
        f"<b>{escape(title)}</b><br>{escape(remark)}<table>{cells}</table></div>"
    )


def _notes(notes: Sequence[str]) -> list[tuple[str, str]]:
    more = [f"and {len(notes) - MOST_NOTES:,} more"] * (len(notes) > MOST_NOTES)
    return [("Note", note) for note in (*notes[:MOST_NOTES], *more)]


def _some(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + ", …" * (len(names) > most)
