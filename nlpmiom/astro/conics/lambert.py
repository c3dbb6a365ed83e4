"""Lambert's problem: the conics that join two points in a given time.

The variables x, y, lambda and T, the derivatives of T and the first guess are those of Izzo,
"Revisiting Lambert's problem" (2015). T is arranged so that nothing cancels near the parabola or
on a very short arc, and every root is bracketed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nlpmiom.astro.algebra import TURN, Array, unit
from nlpmiom.astro.conics.kepler import stumpff
from nlpmiom.errors import InputError

# Below this sine of their angle, the plane of two positions is rounding error.
_IN_LINE = 1e-11
_FASTEST = 1e-9  # values of T between which x keeps its digits
_SLOWEST = 1e9


class PlaneArc(NamedTuple):
    """The velocity at each end, as radial + 1j * transverse, and the root x that gave them."""

    departure: complex
    arrival: complex
    root: float


def lambert(
    mu: float,
    start: ArrayLike,
    end: ArrayLike,
    time_s: float,
    normal: ArrayLike | None = None,
    revolutions: int = 0,
) -> list[tuple[Array, Array]]:
    """Return the velocities at both ends of each arc from `start` to `end`.

    The arc turns the way that an orbit with this `normal` does, or the short way if none is given.
    With whole `revolutions` there are two arcs, and the one of the smaller orbit comes first.
    """
    first, last = _vector(start, "start"), _vector(end, "end")
    axis, angle = _turn(first, last, None if normal is None else unit(_vector(normal, "normal")))
    arcs = plane_arcs(mu, math.hypot(*first), math.hypot(*last), angle, time_s, revolutions)

    def in_space(velocity: complex, position: Array) -> Array:
        out = unit(position)
        return np.asarray(velocity.real * out + velocity.imag * np.cross(axis, out))

    return [(in_space(arc.departure, first), in_space(arc.arrival, last)) for arc in arcs]


def _vector(value: ArrayLike, key: str) -> Array:
    vector = np.asarray(value, dtype=float)
    if vector.shape != (3,) or not 1e-100 < math.hypot(*vector) < 1e100:
        raise InputError("must be three finite numbers, not all zero", key)
    return vector


def _turn(start: Array, end: Array, normal: Array | None) -> tuple[Array, float]:
    """Return the arc's own normal, and the angle about it from start to end."""
    out = unit(start)
    across, along = np.cross(out, unit(end)), float(out @ unit(end))
    sine = math.hypot(*across)
    if sine > _IN_LINE:
        axis, angle = unit(across - (across @ out) * out), math.atan2(sine, along)
        side = 1.0 if normal is None else float(axis @ normal)
        if abs(side) < _IN_LINE:
            raise InputError("lies in the plane of the arc, so it gives no direction", "normal")
        return (axis, angle) if side > 0 else (-axis, TURN - angle)
    if math.dist(start, end) <= 2 * _IN_LINE * math.hypot(*start):
        raise InputError("equals start, and any orbit of the right period returns there", "end")
    if along > 0:
        raise InputError("is straight above or below start, so no orbit joins them", "end")
    if normal is None or math.hypot(*np.cross(normal, out)) < _IN_LINE:
        raise InputError("is needed to fix the plane, as the ends are 180 deg apart", "normal")
    return unit(normal - (normal @ out) * out), math.pi


def plane_arcs(
    mu: float,
    r1: float,
    r2: float,
    angle: float,
    time_s: float,
    revolutions: int = 0,
    near: float | None = None,
) -> list[PlaneArc]:
    """Solve the same problem in its plane, for two radii and an angle from 0 to 2 pi between them.

    `near` is the root of a like problem with no whole revolution, to start from.
    """
    if not 0 < time_s < math.inf:
        raise InputError(f"must be positive and finite, not {time_s:g}", "time_s")
    if not 0 < mu < math.inf:
        raise InputError(f"must be positive and finite, not {mu:g}", "mu")
    if revolutions < 0 or revolutions % 1:
        raise InputError(f"must be a whole number from 0 up, not {revolutions}", "revolutions")
    mean = math.sqrt(r1 * r2)
    across = 2 * mean * math.sin(angle / 2)
    chord = math.hypot(r1 - r2, across)
    if chord <= _IN_LINE * mean:
        raise InputError("equals start, and any orbit of the right period returns there", "end")
    s = (r1 + r2 + chord) / 2
    lam, k = mean * math.cos(angle / 2) / s, chord / s  # k is 1 - lambda^2, with all its digits
    rate = math.sqrt(2 * mu / s) / s
    wanted = rate * time_s
    if not _FASTEST * k < wanted < _SLOWEST:
        raise InputError(f"{time_s:g} s is out of all proportion to the distance", "time_s")
    if revolutions:
        middle = _quickest(lam, k, revolutions)
        least = _time(middle, lam, k, revolutions)[0]
        if wanted < least:
            cause = f"{revolutions} are too many for {time_s:g} s; they need {least / rate:g} s"
            raise InputError(cause, "revolutions")
        sides = (
            _root(wanted, lam, k, revolutions, (middle + end) / 2, end, middle) for end in (-1, 1)
        )
        roots = sorted(sides, key=abs)
    else:
        guess = _guess(wanted, lam, k) if near is None else near
        roots = [_root(wanted, lam, k, 0, guess, -1.0, 4 / wanted + 2)]
    gamma, rho, arcs = math.sqrt(mu * s / 2), (r1 - r2) / chord, []
    for x in roots:
        y = math.sqrt(k + lam * lam * x * x)
        momentum = gamma * across / chord * (y + lam * x if lam * x > 0 else k / (y - lam * x))
        minus, plus = gamma * (lam * y - x), gamma * rho * (lam * y + x)
        arcs.append(
            PlaneArc(complex(minus - plus, momentum) / r1, complex(-minus - plus, momentum) / r2, x)
        )
    return arcs


def _time(x: float, lam: float, k: float, revolutions: int) -> tuple[float, float, float]:
    """T and its first two derivatives."""
    e, y = (1 - x) * (1 + x), math.sqrt(k + lam * lam * x * x)
    eta, root = k / (y + lam * x) if lam * x > 0 else y - lam * x, math.sqrt(abs(e))
    psi = math.atan2(eta * root, x * y + lam * e) if e > 0 else math.asinh(eta * root)
    time = (psi / root if e else eta) ** 3 * stumpff(math.copysign(psi * psi, e))[1]
    time += (1 + lam) * (k / (x + y) if x > 0 else (y - x) / e)
    if revolutions:
        time += revolutions * math.pi / root**3
    elif abs(x - 1) < 1e-6:
        return time, -0.4 * (1 - lam**5), 0.0
    slope = (3 * time * x - 2 + 2 * lam**3 * x / y) / e
    return time, slope, (3 * time + 5 * x * slope + 2 * k * (lam / y) ** 3) / e


def _guess(wanted: float, lam: float, k: float) -> float:
    least_energy = math.atan2(math.sqrt(k), lam) + lam * math.sqrt(k)
    parabolic = 2 / 3 * (1 - lam**3)
    if wanted >= least_energy:
        return math.pow(least_energy / wanted, 2 / 3) - 1
    if wanted < parabolic:
        return 1 + 2.5 * parabolic * (parabolic - wanted) / (wanted * (1 - lam**5))
    return math.pow(wanted / least_energy, 1 / math.log2(parabolic / least_energy)) - 1


def _quickest(lam: float, k: float, revolutions: int) -> float:
    """Return the x at which so many revolutions take the least time."""
    low, high = -1.0, 1.0
    for _ in range(50):
        x = (low + high) / 2
        low, high = (low, x) if _time(x, lam, k, revolutions)[1] > 0 else (x, high)
    return x


def _root(
    wanted: float, lam: float, k: float, revolutions: int, x: float, slow: float, fast: float
) -> float:
    """Halley's method, kept between an x that takes too long and one that does not."""
    # One more step cubes the error, except near the double root that whole revolutions can have.
    close = wanted * (1e-14 if revolutions else 1e-6)
    for _ in range(200):
        if (x - slow) * (x - fast) >= 0:
            x = (slow + fast) / 2
            if x in (slow, fast):
                break
        time, slope, bend = _time(x, lam, k, revolutions)
        late = time - wanted
        slow, fast = (x, fast) if late > 0 else (slow, x)
        divisor = slope * slope - late * bend / 2
        step = -late * slope / divisor if divisor > 0 else 0.0
        if abs(late) <= close:
            return x + step
        x += step
    return x
