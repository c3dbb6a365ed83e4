"""A burn as it is commanded, and as an engine of constant thrust flies it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from nlpmiom.astro.algebra import Value, Vector, combine, cross, dot, sqrt
from nlpmiom.dynamics.force import ForceModel


class Command(NamedTuple):
    """A burn to fly. For a finite burn, the time is its middle and the vector is as it is then."""

    time_s: float
    delta_v_km_s: Vector  # inertial
    rtn_km_s: Vector | None = None  # its parts, which orbital steering holds, if they are known


@dataclass(frozen=True, eq=False)
class Firing:
    """A finite burn. Its numbers may be arrays, which makes it many burns.

    Attributes:
        forces: The forces with the craft's engine, and its mass at time zero.
        mass_kg: The mass at ignition.
        ignition_s: When the engine starts.
        direction: The thrust's unit vector: inertial, or in RTN axes under orbital steering.
    """

    forces: ForceModel
    mass_kg: Value
    ignition_s: Value
    direction: Vector

    @property
    def smooth(self) -> "Firing":
        """The same burn under each force's smooth formula."""
        forces = self.forces.smooth
        return self if forces is self.forces else replace(self, forces=forces)

    def acceleration(self, time_s: Value, position: Vector, velocity: Vector) -> Vector:
        """Return the whole acceleration in km/s^2, thrust included."""
        engine = self.forces.engine
        assert engine and engine.thrust_n
        mass_kg = self.mass_kg - engine.flow_kg_s * (time_s - self.ignition_s)
        way = self.direction
        if engine.steering == "orbital":
            way = from_rtn(position, velocity, way)
        others = self.forces.acceleration(time_s, position, velocity, mass_kg)
        return combine(1, others, engine.thrust_n / 1000 / mass_kg, way)


Dynamics: TypeAlias = ForceModel | Firing  # what moves the craft on a coast, or in a burn


def from_rtn(position: Vector, velocity: Vector, parts: Vector) -> list[Value]:
    """Return the inertial vector that has these radial, along-track and normal parts."""
    normal = cross(position, velocity)
    radius, momentum = sqrt(dot(position, position)), sqrt(dot(normal, normal))
    level = combine(
        parts[1] / (radius * momentum), cross(normal, position), parts[2] / momentum, normal
    )
    return combine(parts[0] / radius, position, 1, level)


def firing_spans(forces: ForceModel, commands: list[Command]) -> list[tuple[float, float]]:
    """Return each burn's ignition and cutoff. For an impulse both are its time."""
    spans, spent_km_s = [], 0.0
    for time_s, delta_v, _ in commands:
        size_km_s = math.hypot(*delta_v)
        half_s = float(forces.firing_s(spent_km_s, size_km_s)) / 2 if forces.finite_burns else 0.0
        spans.append((time_s - half_s, time_s + half_s))
        spent_km_s += size_km_s
    return spans
