"""HTML. Every text that comes in here is escaped, so ids and notes stay text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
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
DRAW = """
for (const data of document.querySelectorAll(".plot > script")) {
  const config = {responsive: true, displaylogo: false, showSendToCloud: false};
  Plotly.newPlot(data.parentNode, {...JSON.parse(data.textContent), config});
}
"""
ROWS_SHOWN = 12


def write_page(path: Path, title: str, body: str) -> None:
    from plotly.offline import get_plotlyjs

    if path.exists() and not _is_ours(path):
        raise InputError(f"{path} exists, and is not a page that iegs wrote; choose another")
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    text = join(
        MARK + '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>\n<style>{style}</style>\n<main>{body}</main>",
        f"<script>{get_plotlyjs()}</script>\n<script>{DRAW}</script>\n",
    )
    replace_file(path, text)


def join(*parts: str) -> str:
    return "\n".join(filter(None, parts))


def heading(title: str, subtitle: str) -> str:
    return f"<h1>{escape(title)}</h1>{paragraph(subtitle, 'quiet')}"


def paragraph(text: str, tone: str = "") -> str:
    return f'<p class="{tone}">{escape(text)}</p>' if text else ""


def section(title: str, *parts: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{join(*parts)}</section>" if any(parts) else ""


def card(title: str, *parts: str) -> str:
    return f'<div class="card"><h3>{escape(title)}</h3>{join(*parts)}</div>' if any(parts) else ""


def grid(parts: Iterable[str], kind: str = "grid") -> str:
    return f'<div class="{kind}">{inner}</div>' if (inner := join(*parts)) else ""


def tile(label: str, value: str, detail: str = "", tone: str = "") -> str:
    texts = (f"<span>{escape(label)}</span>", f"<b>{escape(value)}</b>")
    return f'<div class="tile {tone}">{"".join(texts)}<span>{escape(detail)}</span></div>'


def bullets(texts: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>" if texts else ""


def table(header: Sequence[object], rows: Iterable[Sequence[Any]], *, fold: bool = False) -> str:
    """Floats are written as amounts. With `fold`, all but the first rows wait behind a click."""
    rows = list(rows)
    if not rows:
        return ""
    if fold and len(rows) > ROWS_SHOWN + 2:
        rest = f"<summary>{len(rows) - ROWS_SHOWN} more</summary>{table(header, rows[ROWS_SHOWN:])}"
        return f"{table(header, rows[:ROWS_SHOWN])}<details>{rest}</details>"
    numeric = [
        any(isinstance(cell, float) for cell in column) for column in zip(*rows, strict=True)
    ]

    def row_of(tag: str, cells: Sequence[Any]) -> str:
        texts = (amount(cell) if isinstance(cell, float) else escape(str(cell)) for cell in cells)
        starts = (f'<{tag} class="number">' if right else f"<{tag}>" for right in numeric)
        joined = "".join(f"{s}{text}</{tag}>" for s, text in zip(starts, texts, strict=True))
        return f"<tr>{joined}</tr>"

    body = join(row_of("th", header), *(row_of("td", row) for row in rows))
    return f'<div class="table"><table>{body}</table></div>'


def amount(value: float) -> str:
    return f"{round(value, 2) + 0.0:,.2f}"


def plot(figure: Any) -> str:
    data = figure.to_json().replace("<", "\\u003c")
    wide = " wide" if figure.layout.height > 400 else ""
    return (
        f'<div class="plot{wide}" style="height: {figure.layout.height}px">'
        f'<script type="application/json">{data}</script></div>'
    )


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(MARK)) == MARK.encode()
    except OSError:
        return False
