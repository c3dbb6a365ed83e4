"""Finite burns in the final solve: the thrust arc is integrated, with its falling mass.

As with a coast, the NLP holds the search's formula plus the integration's difference from it, to
first order about an anchor.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector, cross, dot, unit, wrap
from nlpmiom.astro.conics.point import PART_COUNT, Point, burned, impulse, on_conic
from nlpmiom.astro.conics.quaternion import axes, turned_onto
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.dynamics.firing import Dynamics, Firing, from_rtn
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.nlp.motion.coasting import SecularCoasting
from nlpmiom.nlp.motion.quadrature import (
    MOST_ITERATIONS,
    NODES,
    TO_INTEGRAL,
    TO_INTEGRAL_SERIES,
    WEIGHTS,
    chebyshev,
)
from nlpmiom.nlp.motion.thrusting import SymbolicBurn, Thrusting
from nlpmiom.nlp.symbolic.builder import NlpBuilder
from nlpmiom.nlp.symbolic.expansion import NUDGE, expanded, expansion, expansion_size, nudges

_PANEL_RAD = 0.5  # of the orbit, over which the tabulated forces need be read only once
_MOST_PANELS = 200
_TO_MIDDLE_AND_END = np.c_[TO_INTEGRAL_SERIES @ chebyshev(0.0), WEIGHTS]


class _Flown(NamedTuple):
    """A firing's states (6, ...) at its middle, in km and km/s."""

    middle: Array
    onward: Array


class IntegratedThrusting(Thrusting):
    """Burns under the engine's thrust and all the forces. This is the model of the final solve."""

    def __init__(self, forces: ForceModel, length_km: float) -> None:
        super().__init__(forces, length_km)
        self._scales = np.repeat([length_km, self._speed_km_s], 3)
        self._true = lru_cache(maxsize=4096)(self._true_correction)

    def parts(self, before: Point, after: Point, tilt: Value) -> list[Value]:
        parts = super().parts(before, after, tilt)
        if not self.finite or self._orbital:
            return parts
        vector = impulse(before, after, tilt) @ rtn_axes(before.state())
        return list(rtn_axes(self.middle(before, after, tilt)) @ vector)

    def middle(self, before: Point, after: Point, tilt: float) -> Array:
        """Return the state in the middle of a finite burn, in km and km/s."""
        return self._true(_inputs(before, impulse(before, after, tilt)))[1]

    def onward(self, before: Point, after: Point, tilt: Value) -> Point:
        modelled = super().onward(before, after, tilt)
        if not self.finite:
            return modelled
        correction, _ = self._true(_inputs(before, impulse(before, after, tilt)))
        return _corrected(modelled, correction.tolist())

    def write(self, builder: NlpBuilder, name: str, impulsive: SymbolicBurn, tilt: Value) -> Point:
        before, after, _ = impulsive
        inputs = _inputs(before, impulse(before, after, tilt))
        parameter = builder.parameter(name, expansion_size(len(inputs), len(_outputs(after))))
        correction = expanded(parameter, inputs)
        return _corrected(super().write(builder, name, impulsive, tilt), correction)

    def write_values(self, before: Point, after: Point, tilt: float) -> Value:
        anchor = _inputs(before, impulse(before, after, tilt))
        nudged, _ = self._correction(self.forces.smooth, np.c_[list(anchor)] + nudges(len(anchor)))
        return expansion(anchor, nudged, self._true(anchor)[0])

    def _true_correction(self, inputs: tuple[float, ...]) -> tuple[Array, Array]:
        return self._correction(self.forces, np.array(inputs))

    def _correction(self, forces: ForceModel, inputs: Array) -> tuple[Array, Array]:
        """Return the integrated onward points less the modelled ones, and the middle states."""
        theta, spent, *delta_v = inputs[PART_COUNT:]
        before = Point.from_parts(inputs[:PART_COUNT], theta)._replace(spent=spent)
        if not np.isfinite(inputs).all():
            return math.nan * np.array(_outputs(before)), np.full(6, math.nan)
        after, tilt = burned(before, delta_v)
        modelled = Thrusting.onward(self, before, after, tilt)
        parts = Thrusting.parts(self, before, after, tilt) if self._orbital else delta_v
        flown = self._fly(forces, before, np.array(parts))
        true = _point_near(modelled, (flown.onward.T / self._scales).T)
        return np.subtract(_outputs(true), _outputs(modelled)), flown.middle

    def _fly(self, forces: ForceModel, before: Point, parts: Array) -> _Flown:
        """Coast back to ignition, fire until cutoff, and coast back to the middle."""
        size = np.linalg.norm(parts, axis=0) + 1e-300
        half = self.duration(before.spent, size) / 2
        assert forces.engine
        log_ratio = float(np.max(size)) * self._speed_km_s / forces.engine.exhaust_km_s
        # The thrust's effect grows with the logarithm of the mass ratio.
        needed = max(_swept_rad(before, half), log_ratio) / _PANEL_RAD
        panels = math.ceil(needed) if needed < _MOST_PANELS else _MOST_PANELS
        half_s, middle_s = half * self._time_s, before.time * self._time_s

        # The points of one batch differ in mass by a nudge, which only the thrust feels.
        spent, left = (float(np.mean(x)) * self._speed_km_s for x in (before.spent, size))
        state = (before.state().T * self._scales).T
        direction = parts / size if self._orbital else from_rtn(state[:3], state[3:], parts / size)
        mass_kg = forces.mass_after_kg(before.spent * self._speed_km_s)
        ignition_s, cutoff_s, halves = middle_s - half_s, middle_s + half_s, panels // 2 + 1
        thrust = Firing(forces, mass_kg, ignition_s, direction)
        _, ignition = _arc(forces.after(spent), state, middle_s, -half_s, halves)
        middle, cutoff = _arc(thrust, ignition, ignition_s, 2 * half_s, panels | 1)
        return _Flown(
            middle, _arc(forces.after(spent + left), cutoff, cutoff_s, -half_s, halves)[1]
        )


def _swept_rad(before: Point, half: Value) -> float:
    """Return the most that a firing can sweep, by the lowest point of its arc."""
    one = Point.from_parts([np.ravel(x)[-1] for x in before.parts()], np.ravel(before.theta)[-1])
    longest = float(np.max(half))
    arc = SecularCoasting().at_time(one, one.time + longest * np.linspace(-1, 1, 9))
    return float(2 * longest * np.min(arc.radius) ** -1.5)


def _arc(
    dynamics: Dynamics, state: Array, start_s: Value, span_s: Value, panels: int
) -> tuple[Array, Array]:
    """Return states (6, ...) in the middle of an arc's middle panel, and at the arc's end.

    Each panel is solved by Picard's iteration: roughly under the smooth forces, and then in full,
    with what they miss on that first path held fixed.
    """
    smooth, half_s, middles = dynamics.smooth, span_s / panels / 2, []

    def integral(rates: Array, matrix: Array = TO_INTEGRAL) -> Array:
        return np.asarray(half_s * (rates.swapaxes(1, -1) @ matrix).swapaxes(1, -1))

    for k in range(panels):
        times_s = start_s + np.multiply.outer(2 * k + 1 + NODES, half_s)
        position, velocity = np.split(state[:, None] + 0 * times_s, 2)
        position, held = position + integral(velocity), np.zeros_like(position)
        for share in (NUDGE, NUDGE * NUDGE):
            for _ in range(MOST_ITERATIONS):
                pull = held + smooth.acceleration(times_s, position, velocity)
                velocity, old = state[3:, None] + integral(pull), velocity
                position = state[:3, None] + integral(velocity)
                if not np.abs(velocity - old).max() > share * np.abs(velocity).max():
                    break
            if smooth is not dynamics and share == NUDGE:
                place = times_s, position, velocity
                held = np.subtract(dynamics.acceleration(*place), smooth.acceleration(*place))
        moves = integral(np.concatenate([velocity, pull]), _TO_MIDDLE_AND_END)
        middle, state = (state[:, None] + moves).swapaxes(0, 1)
        middles.append(middle)
    return middles[panels // 2], state


def _inputs(before: Point, delta_v: Vector) -> tuple[Value, ...]:
    return (*before.parts(), before.theta, before.spent, *delta_v)


def _outputs(point: Point) -> list[Value]:
    return [*point.conic, *point.frame, point.theta]


def _corrected(point: Point, correction: list[Value]) -> Point:
    p, f, g, w, x, y, z, theta = (a + b for a, b in zip(_outputs(point), correction, strict=True))
    return point._replace(p=p, f=f, g=g, frame=(w, x, y, z), theta=theta)


def _point_near(near: Point, state: Array) -> Point:
    """Return the point of a scaled state, in the frame that is turned least from another's."""
    position, velocity = state[:3], state[3:]
    momentum = np.array(cross(position, velocity))
    normal, radius = unit(momentum), np.linalg.norm(position, axis=0)
    frame = turned_onto(near.frame, normal)
    first, second, _ = axes(frame)
    theta = near.theta + wrap(np.arctan2(dot(position, second), dot(position, first)) - near.theta)
    speeds = dot(position, velocity) / radius, np.linalg.norm(momentum, axis=0) / radius
    p, f, g = on_conic(radius, theta, *speeds)
    return near._replace(p=p, f=f, g=g, frame=frame, theta=theta)
