"""The size of the final orbit: one or two of its apses and its semi-major axis."""

import math
from collections.abc import Iterator

from nlpmiom.astro.algebra import Value, maximum, minimum
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.model.tables.orbit import SHAPE_KEYS, given_keys
from nlpmiom.model.tables.target import apses_from
from nlpmiom.targets.allowance import Reading
from nlpmiom.targets.requirement import Requirement, Setting
from nlpmiom.targets.target import Arrival, Residual

_KEY = "altitude_tolerance_km"
_PERIAPSIS, _APOAPSIS, _AXIS, _ = SHAPE_KEYS
_NAMES = {_PERIAPSIS: "periapsis", _APOAPSIS: "apoapsis", _AXIS: "size"}
# The eccentricity has no gradient on a circle. Like a burn's norm it is rounded, by this share of
# the burns' rounding or the replay's allowance, and by at most this share of a band.
_ROUNDING, _MOST_ROUNDING = 0.1, 0.2


class Size(Requirement):
    """Each apsis and semi-major axis that the table gives, within one tolerance."""

    def __init__(self, setting: Setting, floor_km: float) -> None:
        super().__init__(setting)
        table, radius_km = setting.table, setting.body.radius_km
        self._floor_km = radius_km + floor_km
        self._wanted_km: dict[str, float] = {  # as radii
            key: getattr(table, key) + radius_km * (key != _AXIS)
            for key in given_keys(table, *_NAMES)
        }
        if table.altitude_km is not None:
            keys = [_AXIS] if table.frozen else [_PERIAPSIS, _APOAPSIS]
            self._wanted_km = dict.fromkeys(keys, radius_km + table.altitude_km)

    def nearest(self, orbit: Elements) -> Elements:
        table, tolerance = self.setting.table, self.setting.tolerance(_KEY)
        have = _radii_km(orbit)
        edges = {
            key: min(max(have[key], km - tolerance), km + tolerance)
            for key, km in self._wanted_km.items()
        }
        e = orbit.eccentricity if table.frozen or table.eccentricity is not None else None
        apses = apses_from(edges.get(_PERIAPSIS), edges.get(_APOAPSIS), edges.get(_AXIS), e)
        low, high = sorted(apses or self._one(orbit, edges))
        return orbit._replace(
            semi_major_axis_km=(low + high) / 2, eccentricity=(high - low) / (high + low)
        )

    def _one(self, orbit: Elements, edges: dict[str, float]) -> tuple[float, float]:
        """Return the apses after the cheapest burns that set a single size."""
        ((key, km),) = edges.items()
        if key == _PERIAPSIS:
            return km, max(orbit.apoapsis_km, km)
        if key == _APOAPSIS:
            return min(orbit.periapsis_km, km), km
        # Energy is cheapest at periapsis, unless that sends the other side under the floor.
        low = max(2 * km - orbit.periapsis_km, min(self._floor_km, km))
        low = min(low, orbit.periapsis_km)
        return low, 2 * km - low

    def residuals(self, arrival: Arrival, aim: Elements) -> dict[str, Residual]:
        craft, room_km = arrival.craft, self._room_km(aim)
        if self._is_band and not room_km:
            return self._circle(arrival, aim)
        inverses = {_AXIS: 1 - craft.e2}
        if self._wanted_km.keys() != {_AXIS}:
            axis_km, allowed_km = aim.semi_major_axis_km, self._allowed_km(aim)
            band = room_km / axis_km if self._is_band else math.inf
            e = rounded_eccentricity(craft.f, craft.g, arrival, allowed_km / axis_km, band)
            inverses |= {_PERIAPSIS: 1 + e, _APOAPSIS: 1 - e}
        rows = {
            _NAMES[key]: self._row(key, km, inverses[key] / craft.p, arrival, aim)
            for key, km in self._wanted_km.items()
        }
        if self._is_band:  # the other two bounds follow from these
            rows["periapsis"] = rows["periapsis"]._replace(high=math.inf)
            rows["apoapsis"] = rows["apoapsis"]._replace(low=-math.inf)
        return rows

    def readings(self, orbit: Elements, time_s: float) -> Iterator[Reading]:
        have, allowed = _radii_km(orbit), self._allowed_km(orbit)
        for key, km in self._wanted_km.items():
            origin_km = self.setting.body.radius_km * (key != _AXIS)
            name = "semi-major axis" if key == _AXIS else f"{_NAMES[key]} altitude"
            yield self.setting.reading(
                name, "km", have[key] - origin_km, km - origin_km, _KEY, allowed
            )

    @property
    def _is_band(self) -> bool:
        """Whether a circle is wanted, so that the whole orbit must lie in one band."""
        first, *others = self._wanted_km.values()
        exact = _AXIS not in self._wanted_km or not self.setting.tolerance(_KEY)
        return exact and bool(others) and math.isclose(first, others[0], rel_tol=1e-12)

    def _room_km(self, aim: Elements) -> float:
        return self.setting.room(_KEY, self._allowed_km(aim))

    def _allowed_km(self, orbit: Elements) -> float:
        return self.setting.allowance(orbit).semi_major_axis_km

    def _row(
        self, key: str, km: float, inverse: Value, arrival: Arrival, aim: Elements
    ) -> Residual:
        """Return the row that holds the inverse of a radius, in which a burn is nearly linear."""
        scale, room_km = aim.semi_latus_km / (2 if key == _AXIS else 4), self._room_km(aim)
        low = 1 / km - 1 / (km - room_km) if room_km < km else -math.inf
        value = 1 / km - inverse / arrival.length_km
        return Residual(scale * value, scale * low, scale * (1 / km - 1 / (km + room_km)))

    def _circle(self, arrival: Arrival, aim: Elements) -> dict[str, Residual]:
        """Return the rows of an exact circle's size and roundness."""
        craft, km = arrival.craft, next(iter(self._wanted_km.values()))
        return {
            "size": self._row(_AXIS, km, 1 / craft.p, arrival, aim),
            "eccentricity_x": Residual(craft.f / 2),
            "eccentricity_y": Residual(craft.g / 2),
        }


def rounded_eccentricity(
    x: Value, y: Value, arrival: Arrival, allowed: float, band: float
) -> Value:
    """Return a little more than the length of an eccentricity vector, smoothly.

    `allowed` is the replay's allowance on an apsis, and `band` the room that the orbit has on each
    side of a circle. Both are shares of the semi-major axis.
    """
    rounding = _ROUNDING * maximum(arrival.rounding, allowed)
    if math.isfinite(band):
        rounding = minimum(rounding, _MOST_ROUNDING * band)
    return arrival.norm(x, y, rounding, "eccentricity")


def _radii_km(orbit: Elements) -> dict[str, float]:
    return {
        _PERIAPSIS: orbit.periapsis_km,
        _APOAPSIS: orbit.apoapsis_km,
        _AXIS: orbit.semi_major_axis_km,
    }
