"""The interface of a perturbing force, and the sum of all the forces on a craft."""

import math
import operator
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.dynamics.engine import Engine


class SecularRates(NamedTuple):
    """How fast a mean orbit changes, for each radian of mean anomaly."""

    node: Value = 0.0  # about the body's pole
    periapsis: Value = 0.0
    mean_anomaly: Value = 0.0
    semi_major_axis: Value = 0.0  # as a share of itself
    eccentricity: Value = 0.0  # likewise


class Force(ABC):
    """An acceleration besides the central body's point-mass gravity.

    A new force is a frozen dataclass in its own file under `dynamics/forces/`, which
    `nlpmiom.model.forces.force_model_of` builds from the problem's keys. The replay, the covariance
    and the final solve integrate its `acceleration`, and the search uses its `secular_rates`.

    `acceleration` is given numbers and real arrays. Derivatives come from `smooth`, whose own
    acceleration is also given CasADi symbols and complex arrays. So write that one, and
    `secular_rates`, with `nlpmiom.astro.algebra`. For complex arrays `absolute`, `maximum` and
    `minimum` are not safe.
    """

    steady: ClassVar[bool] = False
    """Whether the acceleration is the same at all times, which saves the solver one slope."""

    decays: ClassVar[bool] = False
    """Whether its secular rates change the orbit's size and shape."""

    @property
    def smooth(self) -> "Force | None":
        """A formula that is close to the force: itself if it is one, or None if zero will do."""
        return self

    @abstractmethod
    def acceleration(
        self, time_s: Value, position: Vector, velocity: Vector, mass_kg: Value
    ) -> Vector:
        """Return the inertial acceleration in km/s^2.

        The time counts from time zero. The position (km) and the velocity (km/s) are inertial.
        The mass is the object's at that time, or None if the problem has no spacecraft.
        """

    @abstractmethod
    def strength(self, radius_km: float) -> float:
        """Return the force's rough size at this radius, as a share of point-mass gravity."""

    def secular_rates(
        self, semi_latus_km: Value, e2: Value, normal: Vector, mass_kg: Value
    ) -> SecularRates:
        """Return the drift of the mean orbit with this size, eccentricity squared and normal."""
        return SecularRates()

    def ends_flight(self, position: Array) -> bool:
        """Return whether an object at this position has come down, so that no orbit is left."""
        return False


@dataclass(frozen=True)
class ForceModel:
    """Point-mass gravity and the perturbing forces on one object, and the engine if it has one."""

    body: CentralBody
    perturbations: tuple[Force, ...] = ()
    mass_kg: float | None = None  # where the problem gives it
    engine: Engine | None = None
    step_tolerance: float | None = None  # for the integrator, where a rough flight will do

    @cached_property
    def smooth(self) -> "ForceModel":
        """The model with each force's `smooth` formula. It is this one if all are formulas."""
        formulas = [force.smooth for force in self.perturbations]
        if all(map(operator.is_, formulas, self.perturbations)):
            return self
        return replace(self, perturbations=tuple(filter(None, formulas)))

    @property
    def tabulated(self) -> bool:
        """Whether some force is more than its `smooth` formula."""
        return self.smooth is not self

    @property
    def finite_burns(self) -> bool:
        """Whether burns are flown at the engine's thrust, and not as impulses."""
        return bool(self.engine and self.engine.steering)

    @property
    def decays(self) -> bool:
        """Whether the mean orbit shrinks."""
        return any(force.decays for force in self.perturbations)

    def mass_after_kg(self, spent_km_s: Value) -> Value:
        """Return the mass after burns of this total size. With no engine it does not change."""
        if self.engine is None or self.mass_kg is None:
            return self.mass_kg
        return self.engine.mass_after_kg(self.mass_kg, spent_km_s)

    def after(self, spent_km_s: float) -> "ForceModel":
        """Return the forces on the craft once it has made burns of this total size."""
        if self.engine is None or self.mass_kg is None or not spent_km_s:
            return self
        return replace(self, mass_kg=float(self.mass_after_kg(spent_km_s)))

    def firing_s(self, spent_km_s: Value, size_km_s: Value) -> Value:
        """Return how long a burn takes after burns of this total size. It needs a thrust."""
        assert self.engine
        return self.engine.firing_s(self.mass_after_kg(spent_km_s), size_km_s)

    def ends_flight(self, position: Array) -> bool:
        """Return whether an object at this position has come down."""
        return any(force.ends_flight(position) for force in self.perturbations)

    @property
    def perturbed(self) -> bool:
        """Whether a flight departs from conics that are joined by impulses."""
        return bool(self.perturbations) or self.finite_burns

    @property
    def steady(self) -> bool:
        """Whether no force changes with time."""
        return all(force.steady for force in self.perturbations)

    def perturbation(
        self, time_s: Value, position: Vector, velocity: Vector, mass_kg: Value = None
    ) -> Vector:
        """Return the sum of the perturbing accelerations in km/s^2, by default for `mass_kg`."""
        mass_kg = self.mass_kg if mass_kg is None else mass_kg
        x = y = z = 0.0
        for force in self.perturbations:
            ax, ay, az = force.acceleration(time_s, position, velocity, mass_kg)
            x, y, z = x + ax, y + ay, z + az
        return x, y, z

    def acceleration(
        self, time_s: Value, position: Vector, velocity: Vector, mass_kg: Value = None
    ) -> Vector:
        """Return the whole acceleration in km/s^2, for numbers or for arrays of shape (3, ...)."""
        x, y, z = position
        pull = -self.body.mu_km3_s2 * (x * x + y * y + z * z) ** -1.5
        if not self.perturbations:
            return pull * x, pull * y, pull * z
        ax, ay, az = self.perturbation(time_s, position, velocity, mass_kg)
        return pull * x + ax, pull * y + ay, pull * z + az

    def state_rates(self, time_s: Value, states: Array) -> Array:
        """Return the time derivative of states of shape (6, ...)."""
        return np.array([*states[3:], *self.acceleration(time_s, states[:3], states[3:])])

    def secular_rates(self, semi_latus_km: Value, e2: Value, normal: Vector) -> SecularRates:
        """Return the sum of the forces' secular rates."""
        each = [
            force.secular_rates(semi_latus_km, e2, normal, self.mass_kg)
            for force in self.perturbations
        ]
        return each[0] if len(each) == 1 else SecularRates(*map(sum, zip(*each, strict=True)))

    def strength(self, radius_km: float) -> float:
        """Return the rough size of all the perturbations, as a share of point-mass gravity."""
        return math.fsum(force.strength(radius_km) for force in self.perturbations)
