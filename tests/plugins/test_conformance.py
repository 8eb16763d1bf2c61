"""Every installed plugin goes through the kit, and so do the options that change its model."""

from iegs_framework import Registry
from iegs_framework.conformance import parametrize_with_checks
from iegs_framework.registry import HOOK_OF_KIND
from iegs_plugins.gas_models.dynamic import Dynamic
from iegs_plugins.power_models.dc import DC

REGISTRY = Registry()
INSTALLED = [entry.plugin for kind in HOOK_OF_KIND for entry in REGISTRY.entries(kind).values()]
VARIANTS = [Dynamic(segment_km=20), DC(susceptance="pglib")]


def test_every_plugin_loads():
    assert REGISTRY.failures == []


@parametrize_with_checks(INSTALLED + VARIANTS, REGISTRY)
def test_conformance(check):
    check()
