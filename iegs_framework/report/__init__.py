"""A result as sentences and figures, and as one page. All of it follows from the result alone."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..result import Result

__all__ = ["figures_of", "write_comparison", "write_report"]


def figures_of(result: Result) -> dict[str, Any]:
    from .contents import figures_by_name

    return figures_by_name(result)


def write_report(result: Result, path: Path) -> None:
    from .contents import body_of, title_of
    from .page import write_page

    write_page(path, title_of(result), body_of(result))


def write_comparison(
    one: Result, other: Result, path: Path, names: tuple[str, str] = ("", "")
) -> None:
    """Two results in one page. It calls them A and B, and gives their `names` at its top."""
    from .comparison import comparison
    from .page import write_page

    write_page(path, *comparison(one, other, names))
