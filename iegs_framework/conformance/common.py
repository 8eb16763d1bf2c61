"""Checks for plugins of every kind."""

from __future__ import annotations

import json
import pickle
import re

from pydantic import ValidationError

from .subject import ConformanceError, Subject, require


def check_name_and_descriptions(subject: Subject) -> None:
    plugin = type(subject.plugin)
    require(re.fullmatch(r"[a-z][a-z0-9_]*", plugin.name), "the name must be in snake_case")
    require(len(plugin.description.splitlines()) == 1, "the description must be one line")
    for option, field in plugin.model_fields.items():
        require(field.description, f"the option {option} has no description")


def check_unknown_options_are_refused(subject: Subject) -> None:
    try:
        type(subject.plugin)(**subject.plugin.model_dump(), no_such_option=1)
    except ValidationError:
        return
    raise ConformanceError("a misspelt option would be ignored")


def check_survives_a_summary_and_a_pickle(subject: Subject) -> None:
    plugin = subject.plugin
    options = json.loads(json.dumps(plugin.as_choice()))
    del options["name"]
    require(type(plugin)(**options) == plugin, "its options change on the way through JSON")
    require(pickle.loads(pickle.dumps(plugin)) == plugin, "it changes on the way to a worker")
