"""A target orbit that moves on under the forces, as the object that is on it does."""

import math
from collections.abc import Iterator

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.conics.elements import Elements, elements_from_state
from nlpmiom.astro.conics.point import Point
from nlpmiom.astro.conics.quaternion import plane_frame
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.mean import mean_elements, mean_shape, osculating_state
from nlpmiom.dynamics.propagation import coast
from nlpmiom.model.results.arrival import Reached
from nlpmiom.model.results.checks import Check
from nlpmiom.model.tables.orbit import is_osculating
from nlpmiom.model.tables.orbit_state import state_of
from nlpmiom.targets.drift import Drift
from nlpmiom.targets.requirement import Setting
from nlpmiom.targets.target import Arrival, Residual, Target


class DriftingTarget(Target):
    """Another target, which holds at time zero and then drifts.

    The craft's final orbit is taken back through the object's drift, and must then meet that
    target. `orbit` is the object's mean orbit at time zero, and the setting has its forces.
    """

    drifts = True

    def __init__(self, held: Target, setting: Setting, orbit: Elements) -> None:
        forces, table = setting.forces, setting.table
        state = state_of(forces, table) if is_osculating(table) else osculating_state(forces, orbit)
        self._held, self._forces, self._drift = held, forces, Drift(forces, orbit, state)
        self.elements, self.axes = held.elements, held.axes
        self.fixed, self.fixed_shape = held.fixed, held.fixed_shape
        self.companion_forces = forces

    def residuals(self, arrival: Arrival) -> dict[str, Residual]:
        return self._held.residuals(self._as_at_zero(arrival))

    def branch_margins(self, arrival: Arrival) -> dict[str, Value]:
        return self._held.branch_margins(self._as_at_zero(arrival))

    def checks(self, state: Array, time_s: float, forces: ForceModel) -> Iterator[Check]:
        orbit = mean_elements(forces, state, time_s)
        if not orbit.eccentricity < 1:
            return self._held.checks(state, time_s, forces)
        # A target checks a state, so it is given one that has the orbit of time zero.
        then = osculating_state(self._forces, self._taken_back(orbit, time_s))
        return self._held.checks(then, 0.0, self._forces)

    def reached(
        self, orbit: Elements, state: Array, time_s: float, forces: ForceModel
    ) -> Iterator[Reached]:
        if orbit.eccentricity < 1:
            yield from self._held.reached(self._taken_back(orbit, time_s), state, 0.0, forces)

    def warnings(self) -> Iterator[str]:
        return self._held.warnings()

    def _as_at_zero(self, arrival: Arrival) -> Arrival:
        """Return the arrival with the drift undone, by the same model as the craft's coasts."""
        drift, time_s = self._drift, arrival.time_s
        if arrival.integrated:
            departure = drift.fitted(time_s, arrival.max_duration * arrival.time_unit_s)
        else:
            departure = drift.secular(time_s)
        return arrival._replace(craft=drift.undone(arrival.craft, time_s, departure))

    def _taken_back(self, orbit: Elements, time_s: float) -> Elements:
        """Return a mean orbit with the drift undone, as a fresh flight of the object shows it."""
        forces, (_, e, inclination, raan, line, anomaly) = self._forces, orbit
        shape = mean_shape(forces, coast(forces, self._drift.state, 0.0, time_s).end, time_s)
        f, g = e * math.cos(line), e * math.sin(line)
        point = Point(orbit.semi_latus_km, f, g, plane_frame(raan, inclination), line + anomaly, 0)
        back = self._drift.undone(point, time_s, self._drift.measured(shape, time_s))
        return elements_from_state(1.0, np.asarray(back.state(), dtype=float))
