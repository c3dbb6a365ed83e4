"""A rendezvous: the craft must have the position and velocity of another object."""

import math
from collections.abc import Iterator

from nlpmiom.astro.algebra import Array, sqrt
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.conics.quaternion import Z_AXIS, inverse, product, rotation
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.propagation import coast
from nlpmiom.model.results.checks import Check, at_most
from nlpmiom.model.tables.frames import frame_axes
from nlpmiom.model.tables.orbit import Orbit
from nlpmiom.model.tables.orbit_state import elements_of, state_of
from nlpmiom.targets.target import Arrival, Residual, Target

# The miss that the replay allows, as a share of the position and of the velocity.
_TOLERANCE, _PERTURBED_TOLERANCE = 7e-7, 7e-6


class RendezvousTarget(Target):
    """An object that coasts under forces of its own, and is met at the last burn."""

    companion: Array
    uses_mean_elements = False

    def __init__(self, forces: ForceModel, table: Orbit, initial: Elements) -> None:
        self._forces, self._table, self._initial = forces, table, initial
        self.companion_forces = forces
        self.elements, self.companion = elements_of(forces, table), state_of(forces, table)

    def residuals(self, arrival: Arrival) -> dict[str, Residual]:
        craft, other = arrival.craft, arrival.companion
        assert other is not None
        (radial, along), (other_radial, other_along) = craft.speeds, other.speeds
        momentum, other_momentum = sqrt(craft.p), sqrt(other.p)
        mine, theirs = (product(p.frame, rotation(Z_AXIS, p.theta)) for p in (craft, other))
        # Half the small turns, about the object's RTN axes, that lead to the craft's axes.
        _, roll, yaw, lead = product(inverse(theirs), mine)
        p = self.elements.semi_latus_km / arrival.length_km
        speed = p**-0.5
        # A small burn makes up a large delay over many revolutions.
        leverage = speed / max(arrival.max_duration, p**1.5)
        rows = {
            "size": 1 / momentum - 1 / other_momentum,
            "eccentricity_x": (along - 1 / momentum - other_along + 1 / other_momentum) / 2,
            "eccentricity_y": (radial - other_radial) / 2,
            "angle": 2 * speed * lead,
            "time": leverage * (craft.time - other.time),
        }
        if not arrival.planar:
            rows |= {"plane_x": 2 * speed * roll, "plane_y": 2 * speed * yaw}
        return {name: Residual(row) for name, row in rows.items()}

    def checks(self, state: Array, time_s: float, forces: ForceModel) -> Iterator[Check]:
        wanted = coast(self._forces, self.companion, 0.0, time_s).end
        share = _PERTURBED_TOLERANCE if self._forces.perturbed else _TOLERANCE
        return state_checks("target", state, wanted, share)

    def warnings(self) -> Iterator[str]:
        if self._table.position_km:
            return
        own = self._initial.rotated(frame_axes(self._forces.body, self._table.frame).T)
        for key, angle in (("inclination_deg", own.inclination), ("raan_deg", own.raan)):
            if getattr(self._table, key) is None and abs(math.remainder(angle, math.tau)) > 1e-6:
                yield f"target.{key} is not given, and in a rendezvous it is then 0, not free"


def state_checks(name: str, state: Array, wanted: Array, share: float) -> Iterator[Check]:
    """Measure a position and a velocity against those wanted, allowing this share of each."""
    for what, part, unit in (("position", slice(3), "km"), ("velocity", slice(3, 6), "km/s")):
        miss = math.dist(state[part], wanted[part])
        yield at_most(f"{name}: {what} error", miss, share * math.hypot(*wanted[part]), unit)
