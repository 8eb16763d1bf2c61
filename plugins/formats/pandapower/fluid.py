"""The gas of a pandapipes net, and the friction that pandapipes gives it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from iegs_framework.arrays import Floats

from ..record import Record
from .net import PandaNet

NORMAL_BAR, NORMAL_K = 1.01325, 273.15

Property = Callable[[Any], Floats]


class Fluid:
    def __init__(self, net: PandaNet) -> None:
        fluid = net.unwrap(net.fields.get("fluid"), dict, "the fluid")
        if fluid.get("is_gas") is not True:
            raise net.source.error("its fluid is not a gas")
        self._net = net
        self._given = net.unwrap(fluid.get("all_properties"), dict, "the fluid's properties")
        self.normal_density = float(self._property("density")(NORMAL_K))
        self.compressibility = self._property("compressibility")  # by pressure
        self.viscosity = self._property("viscosity") if "viscosity" in self._given else None

    def sound_speed_squared(self, bar: Any, kelvin: Any) -> Floats:
        ideal: Floats = 1e5 * NORMAL_BAR / self.normal_density * kelvin / NORMAL_K
        return self.compressibility(bar) * ideal

    def _property(self, name: str) -> Property:
        law = self._law(name)

        def checked(at: Any) -> Floats:
            values = np.asarray(law(np.asarray(at, float)), float)
            if not ((values > 0) & np.isfinite(values)).all():
                raise self._net.source.error(f"the fluid: {name} must be above 0")
            return values

        return checked

    def _law(self, name: str) -> Callable[[Floats], Any]:
        """A table, a line, Sutherland's law or a constant."""
        net, what = self._net, f"the fluid's {name}"
        given = net.unwrap(self._given.get(name), dict, what)

        def number(value: Any) -> float:
            cells = {"it": net.unwrap(value, (int, float), what)}
            return Record(net.source, what, cells).number("it")

        if "x" in given:
            x, y = ([*map(number, net.unwrap(given.get(axis), list, what))] for axis in "xy")
            if not 1 < len(set(x)) == len(x) == len(y):
                raise net.source.error(f"the table of {what} needs two or more different points")
            return partial(_along, *np.array(sorted(zip(x, y, strict=True))).T)
        if "t_sutherland" in given:
            at_t0, t0, s = (number(given.get(key)) for key in ("eta0", "t0", "t_sutherland"))
            return lambda kelvin: at_t0 * (t0 + s) / (kelvin + s) * (kelvin / t0) ** 1.5
        if "slope" in given:
            offset, slope = number(given.get("offset")), number(given["slope"])
        else:
            offset, slope = number(given.get("value")), 0
        return lambda at: offset + slope * at


def _along(x: Floats, y: Floats, at: Floats) -> Floats:
    """Linear between the points of a table, and beyond its ends."""
    right = np.searchsorted(x, at).clip(1, len(x) - 1)
    slope = np.diff(y)[right - 1] / np.diff(x)[right - 1]
    values: Floats = y[right] + slope * (at - x[right])
    return values


def fully_rough(roughness: Floats) -> Floats:
    """Nikuradse's friction factor, from the roughness over the diameter."""
    friction: Floats = (1.14 - 2 * np.log10(roughness)) ** -2.0
    return friction


def _nikuradse(roughness: Floats, reynolds: Floats) -> Floats:
    return fully_rough(roughness) + 64 / reynolds


def _swamee_jain(roughness: Floats, reynolds: Floats) -> Floats:
    friction: Floats = 0.25 / np.log10(roughness / 3.7 + 5.74 / reynolds**0.9) ** 2
    return friction


def _colebrook(roughness: Floats, reynolds: Floats) -> Floats:
    inverse_root = _swamee_jain(roughness, reynolds) ** -0.5
    for _ in range(12):
        inverse_root = -2 * np.log10(2.51 * inverse_root / reynolds + roughness / 3.71)
    return inverse_root**-2.0


FRICTION_MODELS = {"nikuradse": _nikuradse, "colebrook": _colebrook, "swamee-jain": _swamee_jain}
