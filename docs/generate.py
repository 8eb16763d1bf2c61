"""Writes docs/reference/ from the code. `make docs` runs it, and a test keeps it current."""

import inspect
import json
import math
import re
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer.main
from pydantic import BaseModel

from iegs_framework import Registry
from iegs_framework.case.catalogue import Catalogue
from iegs_framework.case.schema import SCHEMA, SERIES
from iegs_framework.case.settings import Settings
from iegs_framework.case.stand_ins import AIDS, STAND_INS
from iegs_framework.cli.app import app
from iegs_framework.limits import Limits
from iegs_framework.registry import hooks
from iegs_framework.rolling.spans import Rolling
from iegs_framework.study import DEFAULTS

sys.path.insert(0, str(Path(__file__).parent))  # for those who run this file through runpy

import sentences
import study_keys

FOLDER = Path(__file__).parent / "reference"
FOR_STUDIES = ("iegs_framework", "iegs_framework.recipes")
PARTS = (
    "plugin",
    "case",
    "modelling",
    "verification",
    "program",
    "solving",
    "stages",
    "reading",
    "conformance",
    "arrays",
)
BASES = "iegs_plugins.bases"
FOR_PLUGINS = (*(f"iegs_framework.{part}" for part in PARTS), BASES)
MODULES = (*FOR_STUDIES, *FOR_PLUGINS)
# Of the classes in BASES, only the options and these members are promised.
EXTENSIBLE = ("build", "check", "pipe_law", "squared_drop")
HEADER = ("Unit", "If blank", "Allowed", "Meaning")
PROTOCOLS = {
    "__call__": "{}()",
    "__contains__": "name in {}",
    "__getitem__": "{}[name]",
    "__iter__": "for … in {}",
    "__len__": "len({})",
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(c.replace("|", "\\|") for c in line) + " |\n" for line in lines
    )


def keys(model):
    rows = list(key_rows(model))
    return table(["Key", "Default", "Meaning"], rows) if rows else ""


def key_rows(model, prefix=""):
    """Values as a study file has them, and the keys of any table inside."""
    for name, field in model.model_fields.items():
        default = "" if field.default is None or field.is_required() else in_toml(field.default)
        meaning = field.description or ""
        if meaning and get_origin(field.annotation) is Literal:
            meaning += f". One of {', '.join(map(in_toml, get_args(field.annotation)))}"
        yield [f"`{prefix}{name}`", "required" if field.is_required() else default, meaning]
        for part in get_args(field.annotation):
            if inspect.isclass(part) and issubclass(part, BaseModel):
                yield from key_rows(part, f"{prefix}{name}.")


def in_toml(value):
    return f"`{json.dumps(value)}`"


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
        shown = f"`{gives}`" if SCHEMA[name]._column(gives) else gives
        yield [label, unit, shown, allowed, meaning]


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
    intro = (
        "What each key of a [study file](study.md) may name, and the options of each choice. Only "
        "those marked required must be given. Most studies need no `algorithm`, `method` or "
        "`solver`; the [glossary](../glossary.md#for-researchers) has the terms that those use.\n"
    )
    parts = ["# Plugins and their options\n", intro, "## limits\n", keys(Limits)]
    parts += ["## rolling\n", keys(Rolling)]
    registry = Registry()
    for kind in hooks.HOOK_OF_KIND:
        parts += [f"## {kind}\n", f"Plugins add more through `{hooks.HOOK_OF_KIND[kind]}`.\n"]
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


def study_page():
    def default(key):
        value = DEFAULTS[key]
        return "required" if key == "case" else in_toml(value) if value else ""

    def meanings(keys):
        return table(["Key", "Meaning"], [[f"`{key}`", text] for key, text in keys.items()])

    rows = [[f"`{key}`", default(key), study_keys.STUDY.get(key, "")] for key in DEFAULTS]
    parts = [
        "# Study files and summaries\n",
        "## The study file\n",
        "A study file is TOML, and its paths count from its own folder. `Study` takes the same "
        "keys in Python. From `problem` to `solver`, a key takes a name, or a table with the name "
        'and its [options](options.md): `gas = { name = "dynamic", segment_km = 20 }`.\n',
        table(["Key", "Default", "Meaning"], rows),
        "## summary.json\n",
        "Every [result](../results.md) has these keys. In Python they are in `result.summary`.\n",
        meanings(study_keys.SUMMARY),
        "A plan of two stages adds these, where they apply. The page of each problem has its own "
        "further keys.\n",
        meanings(study_keys.TWO_STAGES),
    ]
    return "\n".join(parts)


def member_label(cls, name):
    member = inspect.getattr_static(cls, name, None)
    if name in PROTOCOLS:
        return PROTOCOLS[name].format(cls.__name__.lower())
    if isinstance(member, classmethod | staticmethod):
        return call(f"{cls.__name__}.{name}", member.__func__)
    return call(name, member) if inspect.isfunction(member) else name


def api_entry(module, name):
    thing, parts = getattr(module, name), [f"### {name}\n"]
    is_class = sentences.is_ours(thing) and inspect.isclass(thing)
    if function := sentences.function_of(vars(thing).get("__init__") if is_class else thing):
        parts += [f"`{call(name, function)}`\n"]
    parts += [f"{sentences.of_name(module, name)}\n"]
    if not is_class:
        return parts
    members = sentences.members(thing)
    if module.__name__ == BASES:
        members = [*thing.model_fields, *(one for one in EXTENSIBLE if hasattr(thing, one))]
    elif bases := [base for base in thing.__bases__ if base.__name__ in homes()]:
        parts += [f"It also has the members of {link(bases[0].__name__, module)}.\n"]
    rows = [[f"`{member_label(thing, one)}`", sentences.of_member(thing, one)] for one in members]
    return [*parts, rows and table(["Member", "Meaning"], rows)]


def public_names(module):
    return getattr(module, "__all__", None) or inspect.get_annotations(module)


@cache
def homes():
    """For each name, the first module that lists it. It is described there."""
    modules = map(import_module, reversed(MODULES))
    return {name: module for module in modules for name in public_names(module)}


def link(name, module):
    is_elsewhere = homes()[name].__name__ in FOR_STUDIES and module.__name__ not in FOR_STUDIES
    return f"[`{name}`]({'api.md' * is_elsewhere}#{name.lower()})"


def api_page(title, intro, modules):
    parts = [f"# {title}\n", f"{intro}\n"]
    for module in map(import_module, modules):
        names = public_names(module)
        parts += [f"## {module.__name__}\n", f"{sentences.prose(module)}\n"]
        parts += [f"Names: {', '.join(link(name, module) for name in names)}.\n"]
        for name in names:
            parts += api_entry(module, name) if homes()[name] is module else []
    return "\n".join(filter(None, parts))


def studies_api_page():
    intro = (
        "All that it takes to [run studies from Python](../python.md). To add your own "
        "constraints, equipment or models, see the [API for plugins](plugin-api.md)."
    )
    return api_page("Python API", intro, FOR_STUDIES)


def plugin_api_page():
    intro = (
        "What a [plugin](../plugins.md), or a function given as `extend`, may use beside the "
        "[API for studies](api.md). The [glossary](../glossary.md#for-researchers) has the terms."
    )
    return api_page("Python API for plugins", intro, FOR_PLUGINS)


PAGES = {
    "tables.md": tables_page,
    "study.md": study_page,
    "options.md": options_page,
    "commands.md": commands_page,
    "api.md": studies_api_page,
    "plugin-api.md": plugin_api_page,
}

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, page in PAGES.items():
        (FOLDER / file).write_text(page(), encoding="utf-8")
