"""HTML. Every text that comes in here is escaped, so ids and notes stay text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape, unescape
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import replace_file

MARK = '<!doctype html>\n<meta name="generator" content="iegs-framework">\n'
# Nothing may be fetched, whatever a plotting library or a user's text asks for.
POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
ROWS_SHOWN, MOST_ROWS = 8, 200


def write_page(path: Path, title: str, body: str) -> None:
    from plotly.offline import get_plotlyjs

    if path.exists() and not _is_ours(path):
        raise InputError(f"{path} exists, and is not a page that iegs wrote; choose another")
    style, draw = (Path(__file__).with_suffix(end).read_text("utf-8") for end in (".css", ".js"))
    text = join(
        MARK + '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>\n<style>{style}</style>\n<main>{body}</main>",
        f"<script>{get_plotlyjs()}</script>\n<script>{draw}</script>\n",
    )
    replace_file(path, text)


def join(*parts: str) -> str:
    return "\n".join(filter(None, parts))


def heading(title: str, subtitle: str) -> str:
    return f"<h1>{escape(title)}</h1>{paragraph(subtitle, 'quiet')}"


def paragraph(text: str, tone: str = "") -> str:
    return f'<p class="{tone}">{escape(text)}</p>' if text else ""


def section(title: str, *parts: str) -> str:
    if not any(parts):
        return ""
    return f'<section id="{_anchor(title)}"><h2>{escape(title)}</h2>{join(*parts)}</section>'


def sections(by_title: Mapping[str, str]) -> str:
    """Those that hold anything, after a row of links to them."""
    filled = {title: inner for title, inner in by_title.items() if inner}
    links = "".join(f'<a href="#{_anchor(title)}">{escape(title)}</a>' for title in filled)
    return join(f"<nav>{links}</nav>", *(section(*one) for one in filled.items()))


def summary(topics: Iterable[tuple[str, str]], *more: str) -> str:
    rows = "".join(
        f"<dt>{escape(title)}</dt><dd>{join(*map(paragraph, text.splitlines()))}</dd>"
        for title, text in topics
    )
    return f'<div class="card summary"><dl>{rows}</dl>{join(*more)}</div>'


def folded(label: str, inner: str) -> str:
    return f"<details><summary>{escape(label)}</summary>{inner}</details>" if inner else ""


def card(title: str, *parts: str, wide: bool = False) -> str:
    inner = f"<h3>{escape(title)}</h3>{join(*parts)}"
    return f'<div class="card{" wide" * wide}">{inner}</div>' if any(parts) else ""


def grid(parts: Iterable[str], kind: str = "grid") -> str:
    return f'<div class="{kind}">{inner}</div>' if (inner := join(*parts)) else ""


def tile(label: str, value: str, detail: str = "", tone: str = "") -> str:
    texts = (f"<span>{escape(label)}</span>", f"<b>{escape(value)}</b>")
    return f'<div class="tile {tone}">{"".join(texts)}<span>{escape(detail)}</span></div>'


def bullets(texts: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>" if texts else ""


def table(
    header: Sequence[object],
    rows: Iterable[Sequence[Any]],
    *,
    fold: bool = False,
    broad: bool = False,
) -> str:
    """Floats are written as amounts. With `fold`, all but the first rows wait behind a click.

    On a phone, each row of a `broad` table takes two lines, as do those of over three columns.
    """
    rows = list(rows)
    if not rows:
        return ""
    if fold and len(rows) > ROWS_SHOWN + 2:
        rest = table(header, rows[ROWS_SHOWN:MOST_ROWS], broad=broad)
        if len(rows) > MOST_ROWS:
            rest += paragraph(f"The last {len(rows) - MOST_ROWS:,} are left out.", "quiet")
        return table(header, rows[:ROWS_SHOWN], broad=broad) + folded(
            f"{len(rows) - ROWS_SHOWN:,} more", rest
        )
    numeric = [
        any(isinstance(cell, float) for cell in column) for column in zip(*rows, strict=True)
    ]

    def row_of(tag: str, cells: Sequence[Any]) -> str:
        texts = (amount(cell) if isinstance(cell, float) else escape(str(cell)) for cell in cells)
        starts = (f'<{tag} class="number">' if right else f"<{tag}>" for right in numeric)
        joined = "".join(f"{s}{text}</{tag}>" for s, text in zip(starts, texts, strict=True))
        return f"<tr>{joined}</tr>"

    broad |= len(header) > 3
    body = join(row_of("th", header) * any(header), *(row_of("td", row) for row in rows))
    return f'<div class="table{" broad" * broad}"><table>{body}</table></div>'


def amount(value: float) -> str:
    return f"{round(value, 2) + 0.0:,.2f}"


def plot(figure: Any) -> str:
    """The title and the legend are the page's own text, which wraps and which no toolbar covers."""
    from plotly.io.json import to_json_plotly

    drawn = figure.to_dict()
    layout, traces = drawn["layout"], drawn["data"]
    for trace in traces[1:]:  # The periods are written once.
        if isinstance(trace.get("x"), list) and trace["x"] == _as_list(traces[0].get("x")):
            trace["x"] = None
    data = to_json_plotly(drawn).replace("<", "\\u003c")
    title = escape(unescape(layout["title"]["text"]))
    caption = paragraph(layout.get("meta", {}).get("caption", ""), "quiet")
    legend = _legend(traces) if layout.get("showlegend", True) else ""
    kind = f"card {layout.get('meta', {}).get('kind', '')}"
    return (
        f'<figure class="{kind}"><h3>{title}</h3>'
        f'<div class="plot"><script type="application/json">{data}</script></div>'
        f"{legend}{caption}</figure>"
    )


def _legend(traces: Sequence[Mapping[str, Any]]) -> str:
    entries = []
    for place, trace in sorted(enumerate(traces), key=lambda one: one[1].get("legendrank", 1000)):
        if trace.get("name") and trace.get("showlegend", True):
            marker, stroke = trace.get("marker", {}), trace.get("line", {})
            shape = stroke.get("dash", "solid") if stroke else marker.get("symbol", "")
            shape = "hatched" if "pattern" in marker else shape if isinstance(shape, str) else ""
            shade = stroke.get("color") or marker.get("color")
            swatch = f'<i class="{shape}" style="color: {shade}"></i>'
            name = escape(unescape(trace["name"]))
            entries.append(f'<button data-trace="{place}">{swatch}{name}</button>')
    return f'<div class="legend">{"".join(entries)}</div>' if entries else ""


def _as_list(values: object) -> object:
    return values if isinstance(values, list) else None


def _anchor(title: str) -> str:
    return escape(title.casefold().replace(" ", "-"))


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(MARK)) == MARK.encode()
    except OSError:
        return False
