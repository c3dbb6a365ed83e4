"""Sunlight at a burn: the central body hides no part of the Sun."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.astro.bodies import BUILT_IN, CentralBody
from nlpmiom.astro.environment.ephemeris import position_km, track_of
from nlpmiom.model.results.checks import Check, at_least
from nlpmiom.visibility.conditions.condition import BurnCondition, FlownBurn
from nlpmiom.visibility.distant import cubic_about, limb_angle_deg, on_cubic, past_the_limb
from nlpmiom.visibility.observer import view_tolerance
from nlpmiom.visibility.spans import least_of, sample_times

_SUN_KM = BUILT_IN["sun"].radius_km


class Sunlit(BurnCondition):
    """Each burn is outside the penumbra of a sphere of the body's equatorial radius."""

    name, key, lifted_text = "sunlit", "limits.sunlit", "with burns in the shadow"
    requirement, anchored = "in the sunlight that limits.sunlit asks for", True

    def __init__(self, body: CentralBody) -> None:
        self._body, self.lifted = body, {"sunlit": None}

    def margins(self, time_s: Value, position: Vector, view: Sequence[Value]) -> dict[str, Value]:
        sun = track_of("sun", self._body)(np.nan_to_num(np.asarray(time_s, dtype=float), posinf=0))
        return {"limb": past_the_limb(self._body.radius_km, position, sun, _SUN_KM)}

    def parameters(self, near_s: float) -> Array:
        return cubic_about("sun", self._body, near_s)

    def local_margins(
        self, parameters: Sequence[Value], time_s: Value, position: Vector, view: Sequence[Value]
    ) -> dict[str, Value]:
        sun = on_cubic(parameters, time_s)
        return {"limb": past_the_limb(self._body.radius_km, position, sun, _SUN_KM)}

    def checks(self, burn: FlownBurn) -> Iterator[Check]:
        def limb_deg(times_s: Array) -> Array:
            sun = position_km("sun", self._body, times_s.ravel()).T.reshape(3, *times_s.shape)
            return limb_angle_deg(self._body.radius_km, burn.path.positions(times_s), sun, _SUN_KM)

        _, least_deg = least_of(limb_deg, sample_times(burn.path, *burn.firing))
        name = f"{burn.name}: angle of the Sun past the limb"
        slack_deg = math.degrees(view_tolerance(burn.path.forces))
        yield at_least(name, least_deg, 0.0, "deg", slack_deg, self.key)
