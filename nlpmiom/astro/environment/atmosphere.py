"""The density of the Earth's atmosphere, by NRLMSISE-00 (Picone and others, 2002).

pymsis computes the model in single precision, and an integrator would take tiny steps to follow
its rounding errors. So the logarithm of the density is interpolated, for each day of UTC: by a
cubic spline in height, a Chebyshev series in latitude, and Fourier series in local time and UT.
"""

import math
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value, Vector, dot
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.environment.ephemeris import track_of
from nlpmiom.astro.environment.space_weather import SpaceWeather
from nlpmiom.astro.frames import DAY_S

TOP_KM = 2500.0  # above it there is taken to be no air
_BOTTOM_KM = 40.0  # below it the density grows no more
_LEVELS_FROM_KM, _LEVEL_STEP = 30.0, 0.08  # levels are even in the logarithm of height above that
_CHANGEOVER = 1 / 24  # the share of a day, about midnight, in which one day gives way to the next

# Each term of a series is cos(multiple * angle - phase), for latitude, local time and UT.
_COUNTS = LATITUDES, LOCAL_TIMES, TIMES_OF_DAY = 16, 11, 7
_ORDERS = [np.arange(LATITUDES), *(np.arange(1, n + 1) // 2 for n in _COUNTS[1:])]
_SHIFTS = [np.zeros(LATITUDES), *(np.r_[0, np.arange(n - 1) % 2] * TURN / 4 for n in _COUNTS[1:])]
_SAMPLES = [
    (np.arange(LATITUDES) + 0.5) * math.pi / LATITUDES,
    *(np.arange(n) * TURN / n for n in _COUNTS[1:]),
]
_TO_SERIES = [
    np.linalg.inv(np.cos(np.outer(samples, orders) - shifts))
    for samples, orders, shifts in zip(_SAMPLES, _ORDERS, _SHIFTS, strict=True)
]
_MULTIPLES = np.repeat(np.eye(3), _COUNTS, axis=1) * np.concatenate(_ORDERS)
_PHASES = np.concatenate(_SHIFTS)
# The powers of a cubic B-spline's piece, from the six levels around it. It is exact for cubics.
_SPLINE = (
    np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]])
    @ (8 * np.eye(4, 6, 1) - np.eye(4, 6) - np.eye(4, 6, 2))
    / 36
)

_Indices = tuple[float, float, float]


class Atmosphere:
    """The Earth's atmosphere from a problem's epoch on, with daily indices and apparent time."""

    def __init__(self, body: CentralBody, weather: SpaceWeather) -> None:
        assert body.epoch
        self.body, self._weather, self._sun = body, weather, track_of("sun", body)
        self._axes = body.to_fixed.tolist()
        self._first_day, self._start = body.epoch.date(), body.epoch.timestamp() / DAY_S % 1
        self._days: dict[int, tuple[date, _Indices]] = {}

    def density_kg_m3(self, time_s: Value, position: Vector) -> Value:
        """Return the density at an inertial position, for numbers or for real arrays."""
        if isinstance(time_s, float) and isinstance(position[0], float):
            return self._at_point(time_s, position)
        x, y, z = position
        places = np.empty((4, *np.broadcast(time_s, x, y, z).shape))
        places[0], places[1], places[2], places[3] = time_s, x, y, z
        inside = dot(places[1:], places[1:]) < (self.body.radius_km + TOP_KM) ** 2
        density = np.zeros(inside.shape)
        if inside.any():
            times_s, *positions = places[:, inside]
            density[inside] = self._at_points(times_s, positions)
        return density

    def sampled_kg_m3(self, time_s: float, positions: Array) -> Array:
        """Return the model's own densities at positions (3, n), with no table made for them."""
        height_km, latitude, local_time, days = self._place(np, time_s, positions)
        day, indices = self._day(math.floor(days))
        return _msis(day, indices, height_km, latitude, local_time, TURN * (days % 1))

    def _place(self, maths: Value, time_s: Value, position: Vector) -> tuple[Value, ...]:
        """Return the geodetic height and latitude, the local time as an angle, and the days.

        The days count from the midnight before the epoch. `maths` is `math` or NumPy.
        """
        (first, second, pole), sun = self._axes, self._sun(time_s)
        x, y, z = dot(first, position), dot(second, position), dot(pole, position)
        across, radius_km, squeeze = (
            maths.hypot(x, y),
            self.body.radius_km,
            1 - self.body.flattening,
        )
        # One round of Bowring's formula is right to a centimetre.
        e2, reduced = 1 - squeeze * squeeze, maths.atan2(z, squeeze * across)
        latitude = maths.atan2(
            z + e2 * radius_km / squeeze * maths.sin(reduced) ** 3,
            abs(across - e2 * radius_km * maths.cos(reduced) ** 3),
        )
        sine = maths.sin(latitude)
        surface_km = radius_km * maths.sqrt(1 - e2 * sine * sine)
        height_km = across * maths.cos(latitude) + z * sine - surface_km
        local_time = maths.atan2(y, x) - maths.atan2(-dot(second, sun), -dot(first, sun))
        return height_km, latitude, local_time, self._start + time_s / DAY_S

    def _at_point(self, time_s: float, position: Vector) -> float:
        if not dot(position, position) < (self.body.radius_km + TOP_KM) ** 2:
            return 0.0
        height_km, latitude, local_time, days = self._place(math, time_s, position)
        level, u = divmod(math.log(max(height_km, _BOTTOM_KM) - _LEVELS_FROM_KM) / _LEVEL_STEP, 1)
        angles = math.acos(latitude / (TURN / 4)), local_time, TURN * days
        terms = np.cos(np.dot(angles, _MULTIPLES) - _PHASES)
        north, local, universal = (
            terms[:LATITUDES],
            terms[LATITUDES:-TIMES_OF_DAY],
            terms[-TIMES_OF_DAY:],
        )

        def on(day: int) -> float:
            series = north.dot(_layer(*self._day(day), int(level)))
            series = series.reshape(-1, TIMES_OF_DAY).dot(universal)
            a, b, c, d = series.reshape(4, LOCAL_TIMES).dot(local).tolist()
            return float(a + u * (b + u * (c + u * d)))

        day, since = divmod(days + _CHANGEOVER / 2, 1)
        logarithm = on(int(day))
        if since < _CHANGEOVER:
            logarithm += _fading(since) * (on(int(day) - 1) - logarithm)
        return math.exp(logarithm)

    def _at_points(self, times_s: Array, positions: Vector) -> Array:
        height_km, latitude, local_time, days = self._place(np, times_s, positions)
        above_km = np.maximum(height_km, _BOTTOM_KM) - _LEVELS_FROM_KM
        levels, u = np.divmod(np.log(above_km) / _LEVEL_STEP, 1)
        angles = np.array([np.arccos(latitude / (TURN / 4)), local_time, TURN * days])
        terms = np.cos(angles.T @ _MULTIPLES - _PHASES)
        day, since = np.divmod(days + _CHANGEOVER / 2, 1)
        logarithm, changing = self._logarithms(day, levels, u, terms), since < _CHANGEOVER
        if changing.any():
            old = self._logarithms(*(x[changing] for x in (day - 1, levels, u, terms)))
            logarithm[changing] += _fading(since[changing]) * (old - logarithm[changing])
        return np.exp(logarithm)

    def _logarithms(self, days: Array, levels: Array, u: Array, terms: Array) -> Array:
        """Sum each point's series, for its day and the share `u` of the way to its next level."""
        layers, cubics = days + 1j * levels, np.empty((len(u), 4))
        for layer in set(layers.tolist()):
            own = layers == layer
            some, table = terms[own], _layer(*self._day(int(layer.real)), int(layer.imag))
            series = (some[:, :LATITUDES] @ table).reshape(len(some), -1, TIMES_OF_DAY)
            series = (series @ some[:, -TIMES_OF_DAY:, None]).reshape(len(some), 4, LOCAL_TIMES)
            cubics[own] = (series @ some[:, LATITUDES:-TIMES_OF_DAY, None])[..., 0]
        a, b, c, d = cubics.T
        return np.asarray(a + u * (b + u * (c + u * d)))

    def _day(self, count: int) -> tuple[date, _Indices]:
        if count not in self._days:
            day = self._first_day + timedelta(count)
            self._days[count] = day, self._weather.indices(day)
        return self._days[count]


def _fading(since: Value) -> Value:
    """Return the old day's weight, this long into the changeover. It falls smoothly from 1 to 0."""
    share = since / _CHANGEOVER
    return 1 - share**3 * (10 - 15 * share + 6 * share * share)


@lru_cache(maxsize=1024)
def _layer(day: date, indices: _Indices, level: int) -> Array:
    """Return the series from a level to the next: latitude, by power, local time and UT."""
    around = np.array([_level(day, indices, level + step) for step in range(-2, 4)])
    return np.ascontiguousarray(np.einsum("pk,kilu->iplu", _SPLINE, around)).reshape(LATITUDES, -1)


@lru_cache(maxsize=1024)
def _level(day: date, indices: _Indices, level: int) -> Array:
    """Return the series of the density's logarithm at one height."""
    angle, local_time, universal = np.meshgrid(*_SAMPLES, indexing="ij")
    height_km = _LEVELS_FROM_KM + math.exp(level * _LEVEL_STEP)
    series = np.log(_msis(day, indices, height_km, np.cos(angle) * TURN / 4, local_time, universal))
    for matrix in _TO_SERIES:
        series = np.tensordot(series, matrix, (0, 1))
    return np.asarray(series)


def _msis(day: date, indices: _Indices, *place: Value) -> Array:
    """Return densities at a height, a latitude, and a local time and a UT as angles from 0."""
    from pymsis import Variable, calculate

    arrays = np.broadcast_arrays(*place)
    height_km, latitude, local_time, universal = (array.ravel() for array in arrays)
    seconds = np.floor(universal / TURN * DAY_S)
    longitude_deg = (np.degrees(local_time) - seconds * 360 / DAY_S) % 360
    f107, f107_mean, ap = (np.full(len(seconds), index) for index in indices)
    # With every index given, pymsis has nothing to download. Version 0 is NRLMSISE-00.
    found = calculate(
        np.datetime64(day) + seconds.astype("timedelta64[s]"),
        longitude_deg,
        np.degrees(latitude),
        height_km,
        f107,
        f107_mean,
        np.repeat(ap[:, None], 7, axis=1),
        version=0,
    )
    return np.asarray(found[..., Variable.MASS_DENSITY], dtype=float).reshape(arrays[0].shape)
