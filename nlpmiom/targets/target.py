"""The interface of a target: what the search aims at, the NLP demands, and the replay checks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value, sqrt
from nlpmiom.astro.conics.elements import Elements, elements_from_state
from nlpmiom.astro.conics.point import Point
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.mean import mean_elements
from nlpmiom.model.results.arrival import Reached
from nlpmiom.model.results.checks import Check


class FixedAngles(NamedTuple):
    """Which of an orbit's angles a target fixes. The others are free."""

    inclination: bool = True
    raan: bool = True
    arg_periapsis: bool = True


def rounded_norm(x: Value, y: Value, rounding: Value, name: str = "") -> Value:
    """Return a vector's length, rounded to have a gradient at zero.

    Give a name if the cheapest vector is often zero. The NLP then makes its length a variable.
    """
    return sqrt(x * x + y * y + rounding * rounding)


class Arrival(NamedTuple):
    """The end of a transfer as the NLP sees it, in units of `length_km` with mu = 1."""

    craft: Point  # just after the last burn
    companion: Point | None  # the target's `companion`, at an angle that the NLP chooses
    length_km: float
    max_duration: float
    planar: bool  # whether the craft cannot leave its plane, so that no residual need hold it
    time_unit_s: float
    rounding: Value  # by which the NLP rounds each burn's norm, as a speed
    integrated: bool  # whether coasts are integrated; if not, the craft has only mean elements
    # Use this for the length of any vector that may all but vanish, which is far from linear.
    norm: Callable[..., Value] = rounded_norm

    @property
    def time_s(self) -> Value:
        """The time of the last burn."""
        return self.craft.time * self.time_unit_s


class Residual(NamedTuple):
    """A quantity that lies between two bounds on arrival.

    It is scaled to be about the speed change that would mend it, so that all can share one price.
    """

    value: Value
    low: float = 0.0
    high: float = 0.0


class Target(ABC):
    """What it means to arrive.

    A new kind of target is a subclass in its own file in this folder, which
    `nlpmiom.targets.kinds.target_of` builds from the problem's keys.

    Attributes:
        elements: The mean orbit for the search to aim at, measured in `axes`.
        fixed: Which of that orbit's angles must be met.
        fixed_shape: Whether its size and eccentricity must be met too. If not, they are only a
            guess, and nothing is concluded from them about how many burns are needed.
        axes: The rotation from the frame of `elements` to the problem's inertial axes.
        companion: The state at time zero of an object that the arrival is measured against, if
            there is one. The NLP coasts it under `companion_forces`.
        companion_forces: The forces on that object, if they are not the craft's at time zero.
        companion_lead_s: About how long after the craft the companion passes the place of arrival.
        drifts: Whether the orbit moves on under `companion_forces`, though there is no companion.
            Unless coasts are integrated, it then moves by the secular rates alone.
        phase_gap: With no companion, the angle by which the craft must be moved along its orbit.
        uses_mean_elements: Whether `residuals` is given the craft's mean or osculating elements.
        entry_radius_km: For a deorbit, the radius at which the flight ends after the last burn.
    """

    elements: Elements
    fixed: FixedAngles = FixedAngles()
    fixed_shape: bool = True
    axes: Array = np.eye(3)
    companion: Array | None = None
    companion_forces: ForceModel | None = None
    companion_lead_s: float = 0.0
    drifts: bool = False
    phase_gap: float = 0.0
    uses_mean_elements: bool = True
    entry_radius_km: float | None = None

    @property
    def timed(self) -> bool:
        """Whether it matters when the craft arrives, and not only on which orbit."""
        return self.companion is not None

    @property
    def orbit(self) -> Elements:
        """The orbit to aim at, in the problem's axes."""
        return self.elements.rotated(self.axes)

    def nearest_elements(self, other: Elements) -> Elements:
        """Return `elements` with each free angle of the plane taken from another orbit.

        The other orbit is in the problem's axes, and the result is in the target's.
        """
        mine, other = self.elements, other.rotated(self.axes.T)
        return mine._replace(
            inclination=mine.inclination if self.fixed.inclination else other.inclination,
            raan=mine.raan if self.fixed.raan else other.raan,
        )

    def nearest_orbit(self, other: Elements) -> Elements:
        """Return the same as `nearest_elements`, in the problem's axes."""
        return self.nearest_elements(other).rotated(self.axes)

    def orbit_of(self, forces: ForceModel, state: Array, time_s: float) -> Elements:
        """Return the mean elements of a final state, or a deorbit's osculating ones."""
        if self.entry_radius_km:
            return elements_from_state(forces.body.mu_km3_s2, state)
        return mean_elements(forces, state, time_s)

    @abstractmethod
    def residuals(self, arrival: Arrival) -> dict[str, Residual]:
        """Return the conditions of arrival by name, for numbers or CasADi symbols.

        None may follow from the others. During the search each can be missed at a price.
        """

    def branch_margins(self, arrival: Arrival) -> dict[str, Value]:
        """Return margins that must be positive, where the residuals have a second, false root."""
        return {}

    @abstractmethod
    def checks(self, state: Array, time_s: float, forces: ForceModel) -> Iterator[Check]:
        """Measure the replay's state after the last burn against the target.

        The time is that of the last cutoff, and the forces are those on the craft from then on.
        This is the second opinion, so it works from the Cartesian state and not from `residuals`.
        """

    def reached(
        self, orbit: Elements, state: Array, time_s: float, forces: ForceModel
    ) -> Iterator[Reached]:
        """Say where in its tolerances the replay ends, given its final orbit and state."""
        return iter(())

    def warnings(self) -> Iterator[str]:
        """Say where the target may not mean what its author intended."""
        return iter(())
