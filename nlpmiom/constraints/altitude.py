"""The floor and the ceiling, which hold from time zero to the end of a plan."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nlpmiom.astro.algebra import Value
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.conics.point import Point
from nlpmiom.constraints.constraint import PathConstraint
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.checks import Check, at_least, at_most
from nlpmiom.targets.target import Residual
from nlpmiom.visibility.spans import Span, sample_times, with_turning_points

# The NLP keeps this share of the radius inside a limit, to allow for its own error.
_INSIDE, _INSIDE_PERTURBED = 1e-8, 3e-7
# An end orbit that lies on a limit gets this much room, which the replay's tolerance covers.
_OUTSIDE, _OUTSIDE_KM = 2e-7, 0.002
_RADIUS_NOISE = 1e-9  # the share by which a circle's radius ripples between steps


class AltitudeLimits(PathConstraint):
    """The limits of a transfer between the orbits `ends`. They bound 1 / r, which stays finite.

    Attributes:
        radii_km: The least and the greatest radius that the NLP keeps to.
    """

    unit = "1/km"

    def __init__(
        self, forces: ForceModel, floor_km: float, ceiling_km: float, ends: Sequence[Elements]
    ) -> None:
        self._surface_km, self._floor_km = forces.body.radius_km, floor_km
        self._ceiling_km = ceiling_km
        apses_km = [apse for orbit in ends for apse in (orbit.periapsis_km, orbit.apoapsis_km)]

        def kept_to(radius_km: float, inward: int) -> float:
            if any(math.isclose(apse, radius_km, rel_tol=1e-6) for apse in apses_km):
                return radius_km - inward * min(_OUTSIDE * radius_km, _OUTSIDE_KM)
            return radius_km * (1 + inward * (_INSIDE_PERTURBED if forces.perturbed else _INSIDE))

        self.radii_km = (
            kept_to(self._surface_km + floor_km, 1),
            kept_to(self._surface_km + ceiling_km, -1),
        )

    def residuals(self, craft: Point, length_km: float) -> dict[str, Residual]:
        low_km, high_km = self.radii_km
        return {"altitude": Residual(1 / craft.radius, length_km / high_km, length_km / low_km)}

    def coast_residuals(
        self, nearest: Value, farthest: Value, length_km: float
    ) -> dict[str, Residual]:
        low_km, high_km = self.radii_km
        return {
            "floor": Residual(nearest, -math.inf, length_km / low_km),
            "ceiling": Residual(farthest, length_km / high_km, math.inf),
        }

    def holds_on(self, orbit: Elements) -> bool:
        low_km, high_km = self.radii_km
        return low_km < orbit.periapsis_km and orbit.apoapsis_km < high_km

    def checks(self, path: Trajectory, span: Span, name: str) -> Iterator[Check]:
        noise_km = _RADIUS_NOISE * math.hypot(*path.positions(span.last))
        _, radii = with_turning_points(
            lambda t: np.linalg.norm(path.positions(t), axis=0), sample_times(path, *span), noise_km
        )
        low, high = radii.min() - self._surface_km, radii.max() - self._surface_km
        slack_km = min(0.005, 1e-6 * radii.min()) + 1e-9 * radii.max()
        yield at_least(
            f"{name}: lowest", low, self._floor_km, "km", slack_km, "limits.min_altitude_km"
        )
        yield at_most(
            f"{name}: highest", high, self._ceiling_km, "km", slack_km, "limits.max_altitude_km"
        )
