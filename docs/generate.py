"""Writes docs/reference/ from the code. `make docs` runs it, and a test keeps it current."""

import math
from pathlib import Path

from iegs_framework import Registry
from iegs_framework.case.schema import SCHEMA, SERIES
from iegs_framework.case.settings import Settings
from iegs_framework.limits import Limits
from iegs_framework.plugin import hooks
from iegs_framework.plugin.kinds import KINDS

FOLDER = Path(__file__).parent / "reference"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(c.replace("|", "\\|") for c in line) + " |\n" for line in lines
    )


def keys(model):
    rows = [
        [
            f"`{name}`",
            "required" if field.is_required() else f"`{field.default!r}`",
            field.description,
        ]
        for name, field in model.model_fields.items()
    ]
    return table(["Key", "Default", "Meaning"], rows) if rows else ""


def column_row(column):
    if column.default is None:
        blank = "required" if column.required else "not given"
    elif column.kind == "flag":
        blank = str(column.default).lower()
    else:
        blank = "no limit" if math.isinf(column.default) else f"{column.default:g}"
    limits = {">": column.above, "≥": column.at_least, "<": column.below, "≤": column.at_most}
    allowed = ", ".join(
        f"{sign} {limit:g}" for sign, limit in limits.items() if math.isfinite(limit)
    )
    allowed = {"reference": f"in `{column.refers_to}`", "flag": "true, false"}.get(
        column.kind, allowed
    )
    return [f"`{column.name}`", column.unit, blank, allowed, column.meaning]


def tables_page():
    parts = ["# Case tables\n", "## case.toml\n", "It holds `format = 1`, and:\n", keys(Settings)]
    for name, meaning in SERIES.items():
        parts += [f"## {name}\n", f"A `period` column comes first. {meaning}\n"]
    for name, schema in SCHEMA.items():
        rows = [["`id`", "", "required", "unique", "Text"], *map(column_row, schema.columns)]
        header = ["Column", "Unit", "If blank", "Allowed", "Meaning"]
        parts += [f"## {name}\n", f"{schema.meaning}\n", table(header, rows)]
    return "\n".join(parts)


def options_page():
    parts, registry = ["# Plugins and their options\n", "## limits\n", keys(Limits)], Registry()
    for kind in KINDS:
        parts += [f"## {kind}\n", f"Hook: `{hooks.HOOK_OF_KIND[kind]}`.\n"]
        for name, entry in registry.entries(kind).items():
            if entry.origin.startswith("iegs-framework"):
                plugin = entry.plugin
                declared = ", ".join(plugin.capabilities())
                about = f"{plugin.description}{f' ({declared})' if declared else ''}.\n"
                parts += [f"### {name}\n", about, keys(plugin)]
    return "\n".join(filter(None, parts))


PAGES = {"tables.md": tables_page, "options.md": options_page}

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, page in PAGES.items():
        (FOLDER / file).write_text(page(), encoding="utf-8")
