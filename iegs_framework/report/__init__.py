"""A result as figures, and as one page. What is shown follows from its tables alone."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..result import Result

__all__ = ["figures_of", "write_report"]


def figures_of(result: Result) -> dict[str, Any]:
    from .contents import figures_by_section

    sections = figures_by_section(result).values()
    return {name: figure for section in sections for name, figure in section.items()}


def write_report(result: Result, path: Path) -> None:
    from .contents import body_of, title_of
    from .page import write_page

    write_page(path, title_of(result), body_of(result))
