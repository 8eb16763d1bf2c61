"""Writes docs/reference/ from the code. `make docs` runs it, and a test keeps it current."""

import inspect
import math
import re
from importlib import import_module
from pathlib import Path

import typer.main

from iegs_framework import Registry
from iegs_framework.case.catalogue import Catalogue
from iegs_framework.case.schema import SCHEMA, SERIES
from iegs_framework.case.settings import Settings
from iegs_framework.case.stand_ins import AIDS, STAND_INS
from iegs_framework.cli.app import app
from iegs_framework.limits import Limits
from iegs_framework.registry import hooks
from iegs_framework.rolling.spans import Rolling

FOLDER = Path(__file__).parent / "reference"
PARTS = (
    "recipes",
    "case",
    "plugin",
    "modelling",
    "verification",
    "program",
    "solving",
    "stages",
    "reading",
    "conformance",
)
MODULES = ("iegs_framework", *(f"iegs_framework.{part}" for part in PARTS), "iegs_plugins.bases")
HEADER = ("Unit", "If blank", "Allowed", "Meaning")
SPECIAL = ("__init__", "__getitem__", "__iter__")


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
    allowed = ", ".join(column.choices) or allowed
    name = f"`{column.name}`" + " †" * column.varies
    return [name, column.unit, blank, allowed, column.meaning]


def stand_in_rows(name):
    stand_ins = [(stand_in.column, stand_in.gives) for stand_in in STAND_INS.get(name, ())]
    for column, gives in [*stand_ins, *((aid, "") for aid in AIDS.get(name, ()))]:
        label, unit, _, allowed, meaning = column_row(column)
        yield [label, unit, f"`{gives}`" if SCHEMA[name].column(gives) else gives, allowed, meaning]


def tables_page():
    parts = [
        "# Case tables\n\nA column marked † may also be given by period, as `TABLE.COLUMN.csv`.\n",
        "## case.toml\n",
        "It holds `format = 1`, and:\n",
        keys(Settings),
    ]
    for name, meaning in SERIES.items():
        parts += [f"## {name}\n", f"A `period` column comes first. {meaning}\n"]
    catalogue = Catalogue.of(Registry())
    if catalogue.settings:
        parts.insert(4, table(["Key", *HEADER], map(column_row, catalogue.settings.values())))
    for name, schema in catalogue.tables.items():
        rows = [["`id`", "", "required", "unique", "Text"], *map(column_row, schema.columns)]
        header = ["Column", *HEADER]
        parts += [f"## {name}\n", f"{schema.meaning}\n", table(header, rows)]
        if others := [*stand_in_rows(name)]:
            intro = "These are [converted as the case is read](../formats/tables.md):\n"
            parts += [intro, table(["Column", "Unit", "Gives", "Allowed", "Meaning"], others)]
    return "\n".join(parts)


def options_page():
    parts, registry = ["# Plugins and their options\n", "## limits\n", keys(Limits)], Registry()
    parts += ["## rolling\n", keys(Rolling)]
    for kind in hooks.HOOK_OF_KIND:
        parts += [f"## {kind}\n", f"Hook: `{hooks.HOOK_OF_KIND[kind]}`.\n"]
        for name, entry in registry.entries(kind).items():
            if entry.origin.startswith("iegs-framework"):
                plugin = entry.plugin
                declared = ", ".join(plugin.capabilities())
                about = f"{plugin.description}{f' ({declared})' if declared else ''}.\n"
                parts += [f"### {name}\n", about, keys(plugin)]
    return "\n".join(filter(None, parts))


def parameter_row(parameter):
    meaning = parameter.help or ""
    if parameter.param_type_name == "argument":
        name = parameter.name.upper() + "..." * (parameter.nargs < 0)
    else:
        value = "" if parameter.is_flag else f" {parameter.metavar or parameter.name.upper()}"
        name = parameter.opts[0] + value
    default = "" if parameter.default is None or parameter.default is False else parameter.default
    if stated := re.search(r" ?\[default: (.*)\]", meaning):
        default, meaning = stated[1], meaning.replace(stated[0], "")
    return [f"`{name}`", "required" if parameter.required else str(default), meaning]


def commands_page():
    parts = [
        "# Commands\n",
        "The exit status is 0 with an answer, even an `inexact` one unless `--require-exact` is "
        "given; 1 without one or when `iegs verify` fails; 2 for bad input; 130 when aborted, and "
        "143 for a sweep or evaluation that SIGTERM ends.\n",
    ]
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        rows = [parameter_row(parameter) for parameter in command.params]
        parts += [f"## iegs {name}\n", f"{command.help}\n"]
        parts += [table(["Argument", "Default", "Meaning"], rows)] if rows else []
    return "\n".join(parts)


def call(name, function):
    """Its name and parameters. Annotations would treble the length."""
    signature = inspect.signature(function)
    kept = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    text = name + str(signature.replace(parameters=kept, return_annotation=signature.empty))
    return re.sub(r"(Posix|Windows)Path", "Path", text)


def prose(thing):
    """Its own docstring, without those that Python and dataclasses make up."""
    text = inspect.cleandoc(thing.__doc__ or "")
    return "" if text.startswith(f"{getattr(thing, '__name__', '')}(") else text


def member_rows(owner):
    for name, member in vars(owner).items():
        if name.startswith(("_", "model_")) and name not in SPECIAL:
            continue
        function = getattr(member, "__func__", member)
        getter = getattr(member, "fget", None) or getattr(member, "func", None)
        if getter:
            yield [f"`{name}`", " ".join(prose(getter).split())]
        elif inspect.isfunction(function) and function.__code__.co_filename.endswith(".py"):
            shown = owner.__name__ if name == "__init__" else name
            prefix = f"{owner.__name__}." if isinstance(member, classmethod) else ""
            yield [f"`{call(prefix + shown, function)}`", " ".join(prose(function).split())]


def api_entry(name, thing):
    if inspect.isfunction(thing):
        return [f"### {name}\n", f"`{call(name, thing)}`\n", prose(thing) and f"{prose(thing)}\n"]
    if not inspect.isclass(thing):
        return []
    fields = [f"`{field}`" for field in inspect.get_annotations(thing) if field[0] != "_"]
    rows = list(member_rows(thing))
    return [
        f"### {name}\n",
        prose(thing) and f"{prose(thing)}\n",
        fields and f"Attributes: {', '.join(fields)}.\n",
        rows and table(["Member", "Meaning"], rows),
    ]


def api_page():
    parts = [
        "# Python API\n",
        "A study needs only the first two modules. The others are for plugins.\n",
    ]
    described = set()
    for module in map(import_module, MODULES):
        parts += [f"## {module.__name__}\n", f"{prose(module)}\n"]
        parts += [f"Names: {', '.join(f'`{name}`' for name in module.__all__)}.\n"]
        for name in module.__all__:
            thing = getattr(module, name)
            home = getattr(thing, "__module__", "")
            # Base classes stand beside what they work on, and are imported from the front door.
            is_own = home.startswith(module.__name__) or module.__name__.endswith(".plugin")
            if is_own and name not in described:
                described.add(name)
                parts += api_entry(name, thing)
    return "\n".join(filter(None, parts))


PAGES = {
    "tables.md": tables_page,
    "options.md": options_page,
    "commands.md": commands_page,
    "api.md": api_page,
}

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, page in PAGES.items():
        (FOLDER / file).write_text(page(), encoding="utf-8")
