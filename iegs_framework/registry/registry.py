"""Finding plugins, and choosing among them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from inspect import isabstract
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import pluggy
from pydantic import ValidationError

from ..errors import InputError, key_faults, suggestion
from . import hooks
from .base import Plugin

if TYPE_CHECKING:
    from ..verification.checker import Checker

DISTRIBUTION = "iegs-framework"
P = TypeVar("P", bound=Plugin)
Choice = str | Mapping[str, Any] | Plugin


@dataclass(frozen=True)
class Entry:
    plugin: type[Plugin]
    origin: str

    @property
    def is_built_in(self) -> bool:
        return self.origin.startswith(f"{DISTRIBUTION} ")


class Registry:
    """The installed plugins, and any that are added by hand.

    A plugin that fails to load is listed in `failures`, and the others work as before.
    Even if not `installed`, it has the built-in components, as any case may hold their tables.
    """

    def __init__(self, *plugins: type[Plugin], installed: bool = True) -> None:
        self.failures: list[str] = []  # a message for each plugin that could not be loaded
        self._installed = installed
        self._added: list[type[Plugin]] = []
        self._entries: dict[str, dict[str, Entry]] = {}
        self._origins: dict[str, str] = {}
        self._manager = pluggy.PluginManager("iegs")
        self._manager.add_hookspecs(hooks)
        self._load_entry_points()
        self.add(*plugins)

    def add(self, *plugins: type[Plugin]) -> None:
        """Add plugin classes that no installed package offers."""
        for plugin in plugins:
            self._admit(plugin, getattr(plugin, "kind", ""), getattr(plugin, "__module__", ""))
            self._added.append(plugin)

    def entries(self, kind: str) -> dict[str, Entry]:
        """The plugins of a kind, by name. A checker's name is KIND/NAME of what it checks."""
        if kind not in self._entries:
            self._entries[kind] = {}
            # One at a time rather than in one call, so that a failure stays with its own package.
            for hook in getattr(self._manager.hook, hooks.HOOK_OF_KIND[kind]).get_hookimpls():
                origin = self._origins[hook.plugin_name]
                try:
                    for plugin in hook.function():
                        if self._installed or getattr(plugin, "checks", kind) == "component":
                            self._admit(plugin, kind, origin)
                except Exception as error:
                    self._fail(origin, error)
        return self._entries[kind]

    def find(self, base: type[P], name: str) -> type[P]:
        """The class of this name among those of the kind of `base`, or else `InputError`."""
        entries = self.entries(base.kind)
        if name not in entries:
            failed = "".join(f" ({failure})" for failure in self.failures)
            raise InputError(f"unknown {base.kind} '{name}'{suggestion(name, entries)}{failed}")
        return cast(type[P], entries[name].plugin)

    def create(self, base: type[P], choice: Choice, folder: Path = Path()) -> P:
        """The plugin that a study means: a name, a table of name and options, or an instance."""
        if isinstance(choice, base):
            return choice
        options = {"name": choice} if isinstance(choice, str) else choice
        if not isinstance(options, Mapping) or not isinstance(options.get("name"), str):
            raise InputError(f"{base.kind} must be a name, or a table with a name and options")
        plugin = self.find(base, options["name"])
        if reason := plugin.unavailable():
            raise InputError(f"{base.kind} '{plugin.name}' is not available: it {reason}")
        try:
            given = {key: value for key, value in options.items() if key != "name"}
            return plugin.model_validate(given, context={"folder": folder})
        except ValidationError as error:
            raise InputError(*key_faults(error, plugin.model_fields, f"{base.kind}.")) from None

    def checker(self, kind: str, name: str) -> Checker:
        """The checker of the plugin of this kind and name, or else `InputError`."""
        if not (entry := self.entries("checker").get(f"{kind}/{name}")):
            raise InputError(f"{kind} '{name}' has no checker here, so it cannot be verified")
        return cast("Checker", entry.plugin())

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._added, self._installed)

    def _load_entry_points(self) -> None:
        def built_in_first(point: metadata.EntryPoint) -> tuple[bool, str]:
            return point.dist is None or point.dist.name != DISTRIBUTION, point.value

        for point in sorted(metadata.entry_points(group="iegs"), key=built_in_first):
            origin = f"{point.dist.name} {point.dist.version}" if point.dist else point.value
            if point.value in self._origins or (not self._installed and built_in_first(point)[0]):
                continue
            self._origins[point.value] = origin
            try:
                self._manager.register(point.load(), point.value)
                self._manager.check_pending()
            except Exception as error:
                if self._manager.has_plugin(point.value):
                    self._manager.unregister(name=point.value)
                self._fail(origin, error)

    def _admit(self, plugin: type[Plugin], kind: str, origin: str) -> None:
        is_plugin = isinstance(plugin, type) and issubclass(plugin, Plugin)
        if not (is_plugin and kind in hooks.HOOK_OF_KIND and getattr(plugin, "kind", "") == kind):
            raise InputError(f"{plugin!r} is not a {kind} plugin class".replace("  ", " "))
        missing = sorted(
            {name for name in plugin.__class_vars__ if not hasattr(plugin, name)}
            | (plugin.__abstractmethods__ if isabstract(plugin) else set())
        )
        if missing:
            raise InputError(f"{plugin.__name__} does not define {', '.join(missing)}")
        name = f"{cast(Any, plugin).checks}/{plugin.name}" if kind == "checker" else plugin.name
        holder = self.entries(kind).setdefault(name, Entry(plugin, origin))
        if holder.plugin is not plugin:
            raise InputError(f"the {kind} name '{name}' is taken by {holder.origin}")

    def _fail(self, origin: str, error: Exception) -> None:
        self.failures.append(f"{origin} failed to load: {type(error).__name__}: {error}")


def _rebuild(plugins: list[type[Plugin]], installed: bool) -> Registry:
    return Registry(*plugins, installed=installed)
