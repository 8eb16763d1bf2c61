"""Choosing and running the checks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ..registry import Plugin, Registry
from . import (
    algorithms,
    checkers,
    common,
    components,
    formats,
    gas_models,
    methods,
    power_models,
    problems,
    solvers,
    uncertainties,
)
from .subject import ConformanceError, Subject

SUITES = {
    "gas": gas_models,
    "power": power_models,
    "component": components,
    "problem": problems,
    "uncertainty": uncertainties,
    "algorithm": algorithms,
    "method": methods,
    "solver": solvers,
    "format": formats,
    "checker": checkers,
}


@dataclass(frozen=True)
class Check:
    """One check of one plugin."""

    function: Callable[[Subject], None]  # the check itself, whose name says what it looks at
    subject: Subject  # holds the `plugin` under check, and the `registry` that it runs with

    @property
    def unavailable(self) -> str | None:
        """Why the plugin cannot be checked here, if it cannot."""
        reason: str | None = self.subject.plugin.unavailable()
        return reason

    def __call__(self) -> None:
        """Run it, and raise `ConformanceError` if the plugin is at fault."""
        try:
            self.function(self.subject)
        except Exception as error:
            cause = "" if isinstance(error, ConformanceError) else f"{type(error).__name__}: "
            raise ConformanceError(f"{self}: {cause}{error}") from error

    def __str__(self) -> str:
        plugin = self.subject.plugin
        return f"{plugin.kind}-{plugin.name}-{self.function.__name__.removeprefix('check_')}"


def checks_for(plugin: Plugin | type[Plugin], registry: Registry | None = None) -> list[Check]:
    """The checks for a plugin: a class, or an instance with the options to test."""
    subject = Subject(
        plugin.example() if isinstance(plugin, type) else plugin, registry or Registry()
    )
    return [
        Check(function, subject)
        for suite in (common, SUITES[plugin.kind])
        for name, function in vars(suite).items()
        if name.startswith("check_") and getattr(function, "applies", bool)(subject.plugin)
    ]


def check_plugin(plugin: Plugin | type[Plugin], registry: Registry | None = None) -> None:
    """Run every check, and raise one `ConformanceError` that lists the failures."""
    failures = []
    for check in checks_for(plugin, registry):
        try:
            check()
        except ConformanceError as error:
            failures.append(str(error))
    if failures:
        raise ConformanceError("\n".join(failures))


def parametrize_with_checks(
    plugins: Iterable[Plugin | type[Plugin]], registry: Registry | None = None
) -> Any:
    """A pytest mark that gives a test each check as its argument `check`."""
    import pytest

    registry = registry or Registry()
    parameters = []
    for check in (check for plugin in plugins for check in checks_for(plugin, registry)):
        reason = f"{check.subject.plugin.name} {check.unavailable}"
        skip = pytest.mark.skipif(check.unavailable is not None, reason=reason)
        parameters.append(pytest.param(check, id=str(check), marks=skip))
    return pytest.mark.parametrize("check", parameters)
