"""What the installed version offers, as plain data that a later version can be held against.

A surface maps each name to an entry, which may have:

    kind        "class", "function", "method", "class method", "attribute" and so on
    parameters  in order, each with a name, a kind, and perhaps a default and what it accepts
    default     of a table's column, a setting or a study key
    bases       the public classes that a class derives from
    obligations what a subclass must define
"""

import ast
import enum
import inspect
import re
import textwrap
import typing
from importlib import import_module

import typer.main
from pydantic import BaseModel

from iegs_framework import Case, Registry, Study
from iegs_framework.cli.app import app

PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")
# Of the classes in this module, only the options and these members are promised.
BASES, EXTENSIBLE = "iegs_plugins.bases", ("build", "check")


def surface(modules, kinds, blanks):
    """`blanks` is a case with a row in every table, in which all that may be blank is."""
    case = Case.read(blanks)
    return python(modules) | commands(app) | plugins(kinds) | tables(case) | study_keys(case)


def python(modules):
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(import_module, modules)
        for name in public_names(module)
    }
    public = {thing for thing in things.values() if inspect.isclass(thing)}
    found = {}
    for name, thing in things.items():
        if inspect.isclass(thing):
            found |= class_entries(name, thing, public)
        elif inspect.isfunction(thing):
            found[name] = {"kind": "function", "parameters": parameters(thing)}
        else:
            found[name] = {"kind": "value"}
    return found


def public_names(module):
    return getattr(module, "__all__", None) or inspect.get_annotations(module)


def class_entries(name, cls, public):
    bases = [base for base in cls.__mro__[1:-1] if base in public or base.__module__ == "builtins"]
    entry = {
        "kind": "class",
        "parameters": constructor(cls),
        "bases": [base.__name__ for base in bases],
        "obligations": obligations(cls),
    }
    return {name: entry} | {
        f"{name}.{member}": described
        for member, described in sorted(members(cls).items())
        if member in EXTENSIBLE or not name.startswith(BASES)
    }


def constructor(cls):
    if issubclass(cls, BaseModel):
        return options(cls)
    if issubclass(cls, enum.Enum) or not inspect.isfunction(cls.__init__):
        return []
    return parameters(cls.__init__)[1:]


def obligations(cls):
    """Abstract methods, and class variables without a value."""
    unset = {
        name
        for owner in own_classes(cls)
        for name, annotation in inspect.get_annotations(owner).items()
        if "ClassVar" in str(annotation) and not hasattr(cls, name)
    }
    return sorted(unset | set(getattr(cls, "__abstractmethods__", ())))


def members(cls):
    """Inherited ones too, since a member may move to a base class."""
    found = {}
    for owner in reversed(own_classes(cls)):
        for name in (*inspect.get_annotations(owner), *assigned_to_self(owner)):
            found[name] = {"kind": "attribute"}
        found |= {name: member_entry(member) for name, member in vars(owner).items()}
    hidden = ("_", "model_") if issubclass(cls, BaseModel) else "_"
    return {n: entry for n, entry in found.items() if n in PROTOCOLS or not n.startswith(hidden)}


def member_entry(member):
    if isinstance(member, staticmethod):
        return {"kind": "class method", "parameters": parameters(member.__func__)}
    if isinstance(member, classmethod):
        return {"kind": "class method", "parameters": parameters(member.__func__)[1:]}
    if inspect.isfunction(member):
        return {"kind": "method", "parameters": parameters(member)[1:]}
    return {"kind": "attribute"}


def own_classes(cls):
    package = cls.__module__.split(".")[0]
    return [owner for owner in cls.__mro__ if owner.__module__.startswith(("iegs_", package))]


def assigned_to_self(cls):
    return [
        node.attr
        for function in vars(cls).values()
        if inspect.isfunction(function) and function.__code__.co_filename.endswith(".py")
        if function.__module__ == cls.__module__ and not function.__name__.startswith("__repr")
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function))))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if isinstance(node.value, ast.Name) and node.value.id == "self"
    ]


def parameters(function):
    return [
        {"name": parameter.name, "kind": parameter.kind.description}
        | ({} if parameter.default is parameter.empty else {"default": shown(parameter.default)})
        for parameter in inspect.signature(function).parameters.values()
    ]


def options(model, prefix=""):
    """The fields of a pydantic model as keywords, with those of the models inside it."""
    found = []
    for name, field in model.model_fields.items():
        option, types = {"name": prefix + name, "kind": "keyword-only"}, parts(field.annotation)
        if not field.is_required():
            option["default"] = shown(field.get_default(call_default_factory=True))
        literals = [part for part in types if typing.get_origin(part) is typing.Literal]
        if literals:
            option["accepts"] = [shown(value) for part in literals for value in part.__args__]
        found.append(option)
        for part in types:
            if inspect.isclass(part) and issubclass(part, BaseModel):
                found += options(part, f"{prefix}{name}.")
    return found


def parts(annotation):
    return [annotation, *(part for inner in typing.get_args(annotation) for part in parts(inner))]


def shown(value):
    """The same on every machine, and the same for 1 and 1.0."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return repr(float(value)).removesuffix(".0")
    return re.sub(r"(?:Posix|Windows)(?=Path)| at 0x\w+", "", repr(value))


def commands(application):
    group = typer.main.get_command(application)
    named = {"iegs": group} | {f"iegs {name}": command for name, command in group.commands.items()}
    return {
        name: {"kind": "command", "parameters": [p for each in command.params for p in flags(each)]}
        for name, command in named.items()
    }


def flags(parameter):
    is_argument = parameter.param_type_name == "argument"
    entry = {"kind": "positional-only" if is_argument else "keyword-only"}
    if not parameter.required:
        entry["default"] = shown(parameter.default)
    entry["accepts"] = ["no value" if getattr(parameter, "is_flag", False) else "a value"]
    if parameter.multiple or parameter.nargs < 0:
        entry["accepts"].append("several values")
    return [{"name": name} | entry for name in (*parameter.opts, *parameter.secondary_opts)]


def plugins(kinds):
    registry = Registry()
    return {
        f"{kind} {name}": {"kind": "plugin", "parameters": options(entry.plugin)}
        for kind in kinds
        for name, entry in registry.entries(kind).items()
    }


def tables(case):
    found = {
        f"setting {name}": {"kind": "setting", "default": shown(value)}
        for name, value in Case.from_frames(buses=case["buses"]).settings.model_dump().items()
    }
    for name in case.to_frames():
        row = next(iter(case.table(name)))
        for column in case[name].columns:
            default = shown(getattr(row, column))
            found[f"column {name}.{column}"] = {"kind": "column", "default": default}
    return found


def study_keys(case):
    study = Study(case=case)
    keys = study.as_dict() | {"workers": study.workers}
    keys |= {f"limits.{name}": value for name, value in keys.pop("limits").items()}
    names = {key: value["name"] for key, value in keys.items() if isinstance(value, dict)}
    return {
        f"study key {key}": {"kind": "study key", "default": shown(value)}
        for key, value in (keys | names).items()
    }
