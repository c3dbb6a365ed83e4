"""A sun-synchronous orbit: the inclination at which J2 makes the node follow the mean Sun."""

import math
from collections.abc import Iterator

from nlpmiom.astro.algebra import maximum, sqrt
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.special_orbits import sun_synchronous_cosine
from nlpmiom.model.results.checks import Check, at_most
from nlpmiom.targets.plane import Inclination
from nlpmiom.targets.requirement import Setting
from nlpmiom.targets.target import Arrival, Residual

_LEAST_SINE = 0.01  # keeps the residual regular on an orbit that is too high to follow the Sun


class SunSynchronous(Inclination):
    """The inclination is that of the size and shape on which the craft ends, whatever they are."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, setting.equator_axes, math.nan)

    def residuals(self, arrival: Arrival, aim: Elements) -> dict[str, Residual]:
        craft = arrival.craft
        cosine = sun_synchronous_cosine(
            self.setting.constants, craft.p * arrival.length_km, craft.e2
        )
        return self._row(arrival, aim, cosine, sqrt(maximum(1 - cosine * cosine, _LEAST_SINE**2)))

    def checks(self, orbit: Elements, time_s: float) -> Iterator[Check]:
        yield from super().checks(orbit, time_s)
        if (cosine := abs(self._cosine(orbit))) > 1:
            yield at_most("target: the Sun's rate over the node's fastest", cosine, 1, "")

    def warnings(self) -> Iterator[str]:
        if not self.setting.forces.perturbed:
            yield (
                "target.sun_synchronous gives the inclination that J2 would turn with the Sun, but "
                'under body.gravity = "point-mass" no node drifts; set it to "j2"'
            )

    def _wanted_for(self, orbit: Elements) -> float:
        return math.degrees(math.acos(min(max(self._cosine(orbit), -1.0), 1.0)))

    def _cosine(self, orbit: Elements) -> float:
        e2 = orbit.eccentricity**2
        return float(sun_synchronous_cosine(self.setting.constants, orbit.semi_latus_km, e2))
