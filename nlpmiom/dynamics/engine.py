"""The engine: the rocket equation, and how a burn is pointed."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from nlpmiom.astro.algebra import Value, exp, expm1

STANDARD_GRAVITY_M_S2 = 9.80665

Steering: TypeAlias = Literal["inertial", "orbital"]


@dataclass(frozen=True)
class Engine:
    """An engine of constant thrust. Its methods take numbers, arrays and CasADi symbols.

    With `steering`, burns are flown at that thrust in a direction that is fixed in space, or in the
    radial, along-track and normal axes. Without it they are impulses.
    """

    isp_s: float
    thrust_n: float | None = None
    steering: Steering | None = None

    @property
    def exhaust_km_s(self) -> float:
        """The effective speed of the exhaust."""
        return self.isp_s * STANDARD_GRAVITY_M_S2 / 1000

    @property
    def flow_kg_s(self) -> float:
        """The mass that it uses each second. It needs a thrust."""
        assert self.thrust_n
        return self.thrust_n / (1000 * self.exhaust_km_s)

    def mass_after_kg(self, mass_kg: Value, delta_v_km_s: Value) -> Value:
        """Return what is left of a mass after burns of this total size."""
        return mass_kg * exp(-delta_v_km_s / self.exhaust_km_s)

    def propellant_kg(self, mass_kg: Value, delta_v_km_s: Value) -> Value:
        """Return the propellant that a burn uses, given the mass before it."""
        return -mass_kg * expm1(-delta_v_km_s / self.exhaust_km_s)

    def firing_s(self, mass_kg: Value, delta_v_km_s: Value) -> Value:
        """Return how long a burn takes, given the mass before it."""
        return self.propellant_kg(mass_kg, delta_v_km_s) / self.flow_kg_s

    def delta_v_km_s(self, mass_kg: Value, firing_s: Value) -> Value:
        """Return the size of a numeric firing, which is huge if it would use the whole mass."""
        used = np.minimum(self.flow_kg_s * firing_s / mass_kg, 1 - 1e-12)
        return -self.exhaust_km_s * np.log1p(-used)
