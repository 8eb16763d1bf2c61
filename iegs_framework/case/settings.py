"""The scalars of a case, which `case.toml` holds."""

from __future__ import annotations

import math

from pydantic import BaseModel, ConfigDict, Field

FORMAT = 1
GAS_CONSTANT = 8.314462618  # J/(mol·K)


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    name: str = Field("", description="A label for the case")
    description: str = Field("", description="What it is and where it comes from")
    period_hours: float = Field(1.0, gt=0, description="Length of a period")
    base_mva: float = Field(100.0, gt=0, description="Base of the per-unit line data")
    sound_speed_m_s: float | None = Field(
        None, gt=0, description="Isothermal speed of sound c; pipes need it, or the next keys"
    )
    temperature_k: float | None = Field(None, gt=0, description="Gas temperature T")
    molar_mass_kg_mol: float | None = Field(None, gt=0, lt=1, description="Molar mass M")
    compressibility: float = Field(1.0, gt=0, description="Z, in c² = Z·R·T / M")
    standard_density_kg_m3: float | None = Field(
        None, gt=0, description="At 15 °C and 1.01325 bar, for flows given as volumes"
    )

    @property
    def derived_sound_speed(self) -> float | None:
        if self.temperature_k is None or self.molar_mass_kg_mol is None:
            return None
        return math.sqrt(
            self.compressibility * GAS_CONSTANT * self.temperature_k / self.molar_mass_kg_mol
        )
