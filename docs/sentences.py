"""The public names, each with the sentence that the source gives it.

That is its docstring, or for an attribute or constant the comment beside or above it. A pydantic
field has its description, and an override that says nothing has the sentence of its base.
"""

import ast
import inspect
import io
import re
import sys
import tokenize
from functools import cache, cached_property
from typing import NamedTuple

PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")
WRAPPED_IN = {
    property: "fget",
    cached_property: "func",
    classmethod: "__func__",
    staticmethod: "__func__",
}
DIRECTIVE = re.compile(r"# (type:|noqa|isort:).*")


class Declaration(NamedTuple):
    comment: str
    is_annotated: bool


def prose(thing):
    """Its own docstring, without those that Python and dataclasses make up."""
    text = inspect.cleandoc(thing.__doc__ or "")
    return "" if text.startswith(f"{getattr(thing, '__name__', '')}(") else text


def as_sentence(text):
    """With a capital, unless it starts with a symbol, and with a full stop."""
    text = re.sub(r"^[a-z]+(?= [\w`]|[,:])", lambda word: word[0].capitalize(), text)
    return text + "." * (bool(text) and not text.endswith("."))


def of_name(module, name):
    """What a class, function or constant of a module is."""
    thing = getattr(module, name)
    if is_ours(thing):
        return prose(thing) or as_sentence(vars(thing).get("description", ""))
    homes = [
        home
        for label, home in sorted(sys.modules.items())
        if label.startswith("iegs_") and vars(home).get(name) is thing
    ]
    found = (declarations(home).get(name) for home in (module, *homes))
    return next((one.comment for one in found if one), "")


def is_ours(thing):
    is_defined = inspect.isclass(thing) or inspect.isfunction(thing)
    return is_defined and thing.__module__.startswith("iegs_")


def of_member(cls, name):
    """What an attribute, property or method of a class is, or else what its bases say."""
    if field := getattr(cls, "model_fields", {}).get(name):
        return as_sentence(field.description or "")
    for owner in filter(is_ours, cls.__mro__):
        function, declared = function_of(vars(owner).get(name)), attributes(owner).get(name)
        if text := prose(function) if function else declared and declared.comment:
            return " ".join(text.split())
    return ""


def function_of(member):
    """The function behind a method or a property, unless a dataclass made it up."""
    inner = WRAPPED_IN.get(type(member))
    function = getattr(member, inner) if inner else member
    function = inspect.unwrap(function) if inspect.isfunction(function) else None
    is_written = inspect.isfunction(function) and function.__code__.co_filename.endswith(".py")
    return function if is_written and is_ours(function) else None


def members(cls):
    """Its own public attributes, then its properties and methods."""
    bases = [base for base in cls.__mro__[1:] if is_ours(base)]
    new = [
        name
        for name, declared in attributes(cls).items()
        if declared.is_annotated or not any(name in attributes(base) for base in bases)
    ]
    functions = [name for name, member in vars(cls).items() if function_of(member)]
    return [
        name
        for name in dict.fromkeys([*new, *functions])
        if name in PROTOCOLS or not name.startswith(("_", "model_"))
    ]


def attributes(cls):
    prefix = f"{cls.__name__}."
    return {
        name.removeprefix(prefix): declared
        for name, declared in declarations(sys.modules[cls.__module__]).items()
        if name.startswith(prefix)
    }


@cache
def declarations(module):
    """Each NAME and CLASS.NAME that a module assigns, in a class's body or to `self`."""
    source, found = inspect.getsource(module), {}
    beside, above = comments(source)
    for name, node in assignments(ast.parse(source)):
        lines, line = [], node.lineno - 1
        while line in above:
            lines.insert(0, above[line])
            line -= 1
        comment = as_sentence(beside.get(node.lineno) or " ".join(lines))
        if name not in found or (comment and not found[name].comment):
            found[name] = Declaration(comment, isinstance(node, ast.AnnAssign))
    return found


def comments(source):
    """By line number: those that follow code, and those that have a line to themselves."""
    beside, above = {}, {}
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT:
            is_alone = token.line.lstrip().startswith("#")
            text = DIRECTIVE.sub("", token.string).removeprefix("#").strip()
            (above if is_alone else beside)[token.start[0]] = text
    return beside, above


def assignments(tree):
    for node in tree.body:
        yield from ((name, node) for name in targets(node))
        for part in node.body if isinstance(node, ast.ClassDef) else ():
            yield from ((f"{node.name}.{name}", part) for name in targets(part))
            for inner in ast.walk(part):
                own = [name[5:] for name in targets(inner) if name.startswith("self.")]
                yield from ((f"{node.name}.{name}", inner) for name in own)


def targets(node):
    if not isinstance(node, ast.Assign | ast.AnnAssign):
        return []
    whole = node.targets if isinstance(node, ast.Assign) else [node.target]
    names = [ast.unparse(part) for one in whole for part in getattr(one, "elts", [one])]
    return [name for name in names if re.fullmatch(r"(self\.)?\w+", name)]
