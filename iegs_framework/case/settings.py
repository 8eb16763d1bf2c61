"""The scalars of a case, which `case.toml` holds."""

from __future__ import annotations

import math
from typing import Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

FORMAT = 1
GAS_CONSTANT = 8.314462618  # J/(mol·K)
# Left out of a dump unless they are set, so that a case without them keeps its fingerprint.
_DUMPED_IF_SET = (
    "higher_heating_value_mj_kg",
    "lower_heating_value_mj_kg",
    "frequency_hz",
    "currency",
    "report_units",
    "components",
    "operation_weight",
)


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    name: str = Field("", description="A label for the case")
    description: str = Field("", description="What it is and where it comes from")
    period_hours: float = Field(1.0, gt=0, description="The length of a period, in hours")
    base_mva: float = Field(100.0, gt=0, description="Base of the per-unit line data")
    sound_speed_m_s: float | None = Field(
        None,
        gt=0,
        description="The isothermal speed of sound c in the gas. Pipes need it, or else "
        "temperature_k and molar_mass_kg_mol",
    )
    temperature_k: float | None = Field(None, gt=0, description="Gas temperature T")
    molar_mass_kg_mol: float | None = Field(None, gt=0, lt=1, description="Molar mass M")
    compressibility: float = Field(
        1.0, gt=0, description="The compressibility factor Z, in c² = Z·R·T / M"
    )
    standard_density_kg_m3: float | None = Field(
        None, gt=0, description="At 15 °C and 1.01325 bar, for gas given as a volume"
    )
    higher_heating_value_mj_kg: float | None = Field(
        None, gt=1, lt=150, description="Gross calorific value, for gas given as energy"
    )
    lower_heating_value_mj_kg: float | None = Field(
        None, gt=1, lt=150, description="Net calorific value, for gas given as energy"
    )
    frequency_hz: float | None = Field(
        None, gt=0, description="The grid's frequency, for lines given by capacitance"
    )
    currency: str | None = Field(
        None, min_length=1, description="A label for money, such as EUR; nothing is converted"
    )
    report_units: str | None = Field(
        None, min_length=1, description="How the report shows gas, such as `MW, GWh, /MWh, barg`"
    )

    operation_weight: float | None = Field(
        None,
        ge=0,
        description="How many times `expansion` counts the cost of operation beside that of "
        "building; blank: once",
    )
    components: str | None = Field(
        None,
        min_length=1,
        description="The components from other packages that the case needs, with commas between. "
        "It is filled in for you",
    )

    @model_validator(mode="after")
    def _heating_values_in_order(self) -> Self:
        if (self.lower_heating_value_mj_kg or 0) > (self.higher_heating_value_mj_kg or math.inf):
            raise ValueError("lower_heating_value_mj_kg is above higher_heating_value_mj_kg")
        return self

    @model_serializer(mode="wrap")
    def _without_unset(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {k: v for k, v in dump(self).items() if v is not None or k not in _DUMPED_IF_SET}

    @property
    def derived_sound_speed(self) -> float | None:
        if self.temperature_k is None or self.molar_mass_kg_mol is None:
            return None
        return math.sqrt(
            self.compressibility * GAS_CONSTANT * self.temperature_k / self.molar_mass_kg_mol
        )


class WiderSettings(Settings):
    """With the settings of components. One that is not given has its default, and is not dumped."""

    model_config = ConfigDict(extra="allow")
    _defaults: dict[str, Any] = PrivateAttr(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)  # type: ignore[misc]
        except AttributeError:
            if name.startswith("_") or name not in self._defaults:
                raise
            return self._defaults[name]
