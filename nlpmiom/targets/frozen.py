"""A frozen orbit: the eccentricity vector that J2 and J3 hold still."""

import math
from collections.abc import Iterator

import numpy as np

from nlpmiom.astro.algebra import Array, Value, dot
from nlpmiom.astro.conics.elements import Elements, Shape, elements_from_shape
from nlpmiom.astro.conics.quaternion import axes
from nlpmiom.astro.special_orbits import frozen_eccentricity
from nlpmiom.targets.allowance import Reading
from nlpmiom.targets.eccentricity import Eccentricity
from nlpmiom.targets.requirement import Setting
from nlpmiom.targets.target import Arrival


class Frozen(Eccentricity):
    """The frozen vector is the pole's shadow on the orbit's plane, times a small factor.

    What is held to zero, or within the tolerance, is the eccentricity vector's distance from it.
    """

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, 0.0)

    def nearest(self, orbit: Elements) -> Elements:
        offset, tolerance = self._offset(orbit), self.setting.tolerance("eccentricity_tolerance")
        kept = tolerance / max(float(np.linalg.norm(offset)), tolerance, 1e-30)
        vector = orbit.eccentricity * orbit.periapsis_axes[:, 0] - (1 - kept) * offset
        shape = Shape(orbit.semi_major_axis_km, vector, orbit.normal)
        return elements_from_shape(shape, orbit.node_axes[:, 0])

    def readings(self, orbit: Elements, time_s: float) -> Iterator[Reading]:
        yield self._reading(
            "distance from the frozen eccentricity", math.hypot(*self._offset(orbit)), orbit
        )

    def _vector(self, arrival: Arrival) -> tuple[Value, Value]:
        craft, pole = arrival.craft, self.setting.body.pole.tolist()
        factor = frozen_eccentricity(self.setting.constants, craft.p * arrival.length_km)
        x, y, _ = axes(craft.frame)
        return craft.f - factor * dot(pole, x), craft.g - factor * dot(pole, y)

    def _offset(self, orbit: Elements) -> Array:
        pole, normal = self.setting.body.pole, orbit.normal
        factor = frozen_eccentricity(self.setting.constants, orbit.semi_latus_km)
        frozen: Array = factor * (pole - (pole @ normal) * normal)
        return orbit.eccentricity * orbit.periapsis_axes[:, 0] - frozen
