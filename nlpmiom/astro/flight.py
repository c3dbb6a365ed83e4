"""Numerical flight in Cartesian coordinates: the second opinion on every plan."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.bodies import World
from nlpmiom.errors import VerificationError

# Coefficients of the quintic through two ends' position, velocity and acceleration.
_HERMITE = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 0.5, 0, 0, 0],
        [-10, -6, -1.5, 10, -4, 0.5],
        [15, 8, 1.5, -15, 7, -1],
        [-6, -3, -0.5, 6, -3, 0.5],
    ]
)
_MAX_STEPS = 2_000_000


def gravity(world: World) -> Callable[[Value, Value, Value], tuple[Value, Value, Value]]:
    """The acceleration as a function of x, y, z, which may be numbers or arrays."""
    mu, oblate = world.mu_km3_s2, 1.5 * world.j2 * world.radius_km**2
    px, py, pz = world.pole.tolist()

    def acceleration(x: Value, y: Value, z: Value) -> tuple[Value, Value, Value]:
        r2 = x * x + y * y + z * z
        pull = -mu * r2**-1.5
        if not oblate:
            return pull * x, pull * y, pull * z
        height = x * px + y * py + z * pz
        radial = pull * (1 + oblate / r2 * (1 - 5 * height * height / r2))
        polar = 2 * pull * oblate / r2 * height
        return radial * x + polar * px, radial * y + polar * py, radial * z + polar * pz

    return acceleration


@dataclass(frozen=True, eq=False)
class Coast:
    """The integrator's steps along one unpowered arc, in the order flown."""

    times_s: Array
    states: Array  # (6, n)

    @property
    def end(self) -> Array:
        return self.states[:, -1].copy()


def coast(world: World, state: Array, start_s: float, end_s: float) -> Coast:
    """Integrate forward or back with Dormand and Prince's method of order eight."""
    times, states = [start_s], [np.array(state, dtype=float)]
    if end_s != start_s:
        from scipy.integrate import DOP853

        acceleration = gravity(world)

        def rate(_time: float, state: Array) -> Array:
            x, y, z, vx, vy, vz = state.tolist()
            return np.array((vx, vy, vz, *acceleration(x, y, z)))

        radius = float(np.linalg.norm(state[:3]))
        scale = np.repeat([radius, math.sqrt(world.mu_km3_s2 / radius)], 3)
        stepper = DOP853(rate, start_s, states[0], end_s, rtol=1e-13, atol=1e-14 * scale)
        while stepper.status == "running" and len(times) < _MAX_STEPS:
            stepper.step()
            times.append(stepper.t)
            states.append(stepper.y)
        if stepper.status != "finished":
            raise VerificationError(f"the flight cannot be integrated past {stepper.t:.6g} s")
    return Coast(np.array(times), np.array(states).T)


class Trajectory:
    """Coasts joined by impulses. At the time of an impulse it gives the state just before it."""

    def __init__(self, world: World, coasts: Iterable[Coast]) -> None:
        self.world, self.coasts = world, tuple(coasts)
        starts, spans, ends = [], [], []
        for arc in self.coasts:
            order = np.argsort(arc.times_s, kind="stable")
            times, states = arc.times_s[order], arc.states[:, order]
            rates = np.array([states[:3], states[3:], gravity(world)(*states[:3])])
            starts.append(times[:-1])
            spans.append(np.diff(times))
            powers = spans[-1] ** np.arange(3)[:, None, None]
            ends.append(np.concatenate([rates[..., :-1] * powers, rates[..., 1:] * powers]))
        self._starts, self._spans = np.concatenate(starts), np.concatenate(spans)
        known = np.concatenate(ends, axis=2)
        # Differences keep the velocity of a very short step clear of rounding error.
        origin = known[0].copy()
        known[[0, 3]] -= origin
        self._quintics = np.tensordot(_HERMITE, known, 1)
        self._quintics[0] = origin
        self.steps_s: Array = np.unique(np.concatenate([arc.times_s for arc in self.coasts]))

    def states(self, times_s: ArrayLike) -> Array:
        """States as an array of shape (6, ...), good to a millimetre between steps."""
        times = np.asarray(times_s, dtype=float)
        first = self.coasts[0]
        held = np.multiply.outer(first.states[:, 0], np.ones(times.shape))
        if not self._starts.size:
            return held
        step = np.maximum(np.searchsorted(self._starts, times) - 1, 0)
        s = (times - self._starts[step]) / self._spans[step]
        quintic = self._quintics[:, :, step]
        position, velocity = quintic[5], 0.0
        for power in range(4, -1, -1):
            position, velocity = position * s + quintic[power], velocity * s + position
        flown = np.concatenate([position, velocity / self._spans[step]])
        return np.where(times == first.times_s[0], held, flown)

    def positions(self, times_s: ArrayLike) -> Array:
        return self.states(times_s)[:3]


def fly(
    world: World, state: Array, impulses: Iterable[tuple[float, ArrayLike]], end_s: float = 0.0
) -> Trajectory:
    """Fly from time zero through (time, delta-v) pairs, then on to `end_s` if that is later.

    Coast k ends just before impulse k, and the last coast starts just after the last impulse.
    """
    coasts, now = [], 0.0
    for time_s, delta_v in impulses:
        coasts.append(coast(world, state, now, max(time_s, now)))
        state, now = coasts[-1].end, max(time_s, now)
        state[3:] += np.asarray(delta_v, dtype=float)
    return Trajectory(world, [*coasts, coast(world, state, now, max(end_s, now))])
