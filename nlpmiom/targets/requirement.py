"""The interface of one thing that a target asks of the final orbit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.bodies import CentralBody, Constants
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.model.results.checks import Check
from nlpmiom.model.tables.frames import frame_axes
from nlpmiom.model.tables.orbit import Orbit
from nlpmiom.targets.allowance import Allowance, Reading, allowance, room
from nlpmiom.targets.target import Arrival, Residual


@dataclass(frozen=True, eq=False)
class Setting:
    """What every requirement of one target is built from."""

    table: Orbit
    forces: ForceModel
    constants: Constants

    @cached_property
    def axes(self) -> Array:
        """The rotation to the problem's axes from the frame of the table's angles."""
        return frame_axes(self.body, self.table.frame)

    @cached_property
    def equator_axes(self) -> Array:
        """The same from the frame of the body's own equator, about whose pole J2 acts."""
        return frame_axes(self.body, "true-of-date" if self.body.spin_rad_s else None)

    @property
    def body(self) -> CentralBody:
        """The central body."""
        return self.forces.body

    def tolerance(self, key: str) -> float:
        """Return one of the table's tolerances, which is zero if it is not given."""
        return getattr(self.table, key) or 0.0

    def allowance(self, orbit: Elements) -> Allowance:
        """Return the numerical error that the replay allows on an orbit like this."""
        return allowance(self.forces, abs(orbit.semi_major_axis_km))

    def room(self, key: str, allowed: float) -> float:
        """Return how much of a tolerance the NLP may use, given the replay's allowance."""
        return room(self.forces, self.tolerance(key), allowed)

    def room_rad(self, key: str, orbit: Elements) -> float:
        """Return the same for an angle, in radians."""
        return math.radians(self.room(key, self.allowance(orbit).plane_deg))

    def reading(
        self, name: str, unit: str, value: float, wanted: float, key: str, allowed: float
    ) -> Reading:
        """Return a measured value, with the tolerance that this key gives it."""
        return Reading(name, unit, float(value), float(wanted), self.tolerance(key), key, allowed)


class Requirement(ABC):
    """One condition on the final orbit. A `BoxTarget` is any number of them.

    Orbits are in the problem's axes. `aim` is the orbit that the search aims at, by which
    residuals are scaled to be shares of the orbital speed.
    """

    timed: ClassVar[bool] = False
    """Whether it matters when the craft arrives."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    @abstractmethod
    def nearest(self, orbit: Elements) -> Elements:
        """Return an orbit near this one that meets the requirement at time zero."""

    @abstractmethod
    def residuals(self, arrival: Arrival, aim: Elements) -> dict[str, Residual]:
        """Return what `Target.residuals` does, for this requirement."""

    def branch_margins(self, arrival: Arrival) -> dict[str, Value]:
        """Return what `Target.branch_margins` does."""
        return {}

    def phase_gap(self, orbit: Elements) -> float:
        """Return the angle along its orbit by which a craft must be moved, at time zero."""
        return 0.0

    @abstractmethod
    def readings(self, orbit: Elements, time_s: float) -> Iterator[Reading]:
        """Measure the orbit that the replay found at this time."""

    def checks(self, orbit: Elements, time_s: float) -> Iterator[Check]:
        """Check the orbit that the replay found at this time."""
        return (reading.check for reading in self.readings(orbit, time_s))

    def warnings(self) -> Iterator[str]:
        """Say where the requirement may not mean what its author intended."""
        return iter(())


def nearest_angle(angle: float, wanted: float, tolerance_deg: float) -> float:
    """Return the angle within a tolerance of the wanted one that is nearest, both in radians."""
    most = math.radians(tolerance_deg)
    return wanted + min(max(math.remainder(angle - wanted, math.tau), -most), most)


def wedge(name: str, along: Value, across: Value, room_rad: float) -> dict[str, Residual]:
    """Return the rows that hold a vector within an angle of a line, from its two parts.

    They are linear in the vector, so they stay regular where it vanishes and has no direction.
    """
    if not room_rad:
        return {name: Residual(across)}
    c, s = math.cos(room_rad), math.sin(room_rad)
    return {
        f"{name}_least": Residual(c * across + s * along, 0.0, math.inf),
        f"{name}_most": Residual(c * across - s * along, -math.inf, 0.0),
    }
