"""The target's residuals, linearised about the end of a path."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conics.point import PART_COUNT, Point
from nlpmiom.nlp.candidate import BurnNode, companion_theta
from nlpmiom.nlp.motion.wander import wandered
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.expansion import NUDGE
from nlpmiom.solvers.linear.sensitivity import jacobian, stacked
from nlpmiom.targets.target import Residual, rounded_norm

_SHORT = 4.0  # a vector under so many times the total impulse may be turned right round
_LEAST_DRIFT = 0.01  # of the total impulse: an orbit that drifts by less need not be waited for


class Length(NamedTuple):
    """The length of a short vector that the residuals depend on, such as an eccentricity."""

    row: int  # the first of the two rows that hold the vector's parts
    angle: float  # its direction on the path
    slope: Array  # (rows,): how the residuals change with the length


class LinearArrival:
    """The residuals at a point, for plans that cost up to about `total`.

    A length is far from linear near zero, so it is left as an unknown of its own. The rows are the
    target's residuals with those lengths at zero, then any deadline, then the vectors' parts.

    Attributes:
        value: The rows at the point, to be kept between `low` and `high`.
        slope: Their derivative (rows, parts) by the point.
        lengths: The unknown lengths.
        slide: How the rows change with the angle at which any companion is met, which is free.
    """

    def __init__(self, scaled: ScaledProblem, point: Point, total: float) -> None:
        self._scaled, self._point = scaled, point
        self._met = None if scaled.target.companion is None else companion_theta(scaled, point)
        self._held: list[float | None] = []
        # Several rows may ask for one length, which shows at a point with no special values.
        odd = point.with_parts(point.parts() + NUDGE * np.cos(range(PART_COUNT)), point.theta)
        asked = self._rows(odd)[1]
        self._firsts, vectors = [asked.index(vector) for vector in asked], self._rows(point)[1]
        held = [size if (size := math.hypot(*v)) < _SHORT * total else None for v in vectors]
        self._held = held = [size if k in self._firsts else None for k, size in enumerate(held)]
        self.value, self.low, self.high = np.array(self._rows(point)[0], dtype=float).T
        self.slope = jacobian(self._values, point)
        self.slide = (np.array(self._values(point, NUDGE)) - self.value) / NUDGE
        # One revolution would flip the sign of a quaternion.
        self.lap = (np.array(self._values(point, 2 * TURN)) - self.value) / 2
        short = [(k, size) for k, size in enumerate(held) if size is not None]
        self._at_point, self.lengths = self.value, list[Length]()
        for number, (k, size) in enumerate(short):
            self._held = [*held[:k], size + NUDGE, *held[k + 1 :]]
            slope = (np.array(self._values(point)) - self._at_point) / NUDGE
            row = len(slope) - 2 * (len(short) - number)
            self.lengths.append(Length(row, math.atan2(*vectors[k][::-1]), slope))
            self.value = self.value - size * slope
        self._held = held
        # The NLP judges a plan at its cutoff, so one that arrives may miss here by a hair.
        miss = self._at_point - np.clip(self._at_point, self.low, self.high)
        miss[len(miss) - 2 * len(short) :] = 0
        self.value = self.value - miss * (np.abs(miss).max() < _LEAST_DRIFT * total)

    def drifts(self, theta: Array, arrived: bool = True) -> Array:
        """Return how the rows (rows, n) change if the transfer ends at these angles instead.

        `arrived` says whether the point is the end of a transfer, and not on the initial orbit.
        """
        coasted = self._scaled.motion.coasting.coast(self._point, theta)
        if self._met is None or arrived:
            rows = self._rows(coasted, theta - self._point.theta)[0]
        else:  # once the craft is on its companion's orbit, only the time will change
            rows = self._rows(self._point, time=coasted.time)[0]
        values = stacked([*(row.value for row in rows), theta])[:-1]
        return np.asarray(np.nan_to_num(values - self._at_point[:, None]))

    def _values(self, point: Point, slide: float = 0.0) -> list[Value]:
        return [row.value for row in self._rows(point, slide)[0]]

    def _rows(
        self, point: Point, slide: Value = 0.0, time: Value = None
    ) -> tuple[list[Residual], list[tuple[Value, Value]]]:
        """Return the rows, and every vector whose length the target asked for."""
        scaled, other, parts = self._scaled, None, list[Residual]()
        vectors: list[tuple[Value, Value]] = []

        def norm(x: Value, y: Value, rounding: Value, _name: str = "") -> Value:
            held = self._held[self._firsts[len(vectors)]] if self._held else None
            if held is not None and len(vectors) in self._firsts:
                parts.extend((Residual(x), Residual(y)))
            vectors.append((x, y))
            return rounded_norm(x, y, rounding) if held is None else held

        if self._met is not None:
            other = scaled.motion.companion.coast(scaled.final, self._met + slide)
        if scaled.wander:
            point = wandered(point, scaled.wander.at(point.time))
        arrival = scaled.arrival(point, other)._replace(norm=norm)
        rows = list(scaled.target.residuals(arrival).values())
        if scaled.limits.timed:
            share = (point.time if time is None else time) / scaled.limits.max_duration
            rows.append(Residual(share, -math.inf, 1.0))
        return rows + parts, vectors


def waits_for_drift(scaled: ScaledProblem, candidate: Sequence[BurnNode]) -> bool:
    """Return whether the last burn is needed even if it is empty.

    It is if the orbit drifts onto the target before it, as the target is judged at the last burn.
    """
    if scaled.target.entry_radius_km:  # osculating elements swing, and that is no arrival
        return False
    if not (scaled.motion.perturbation or scaled.target.timed):
        return False
    arrival = LinearArrival(scaled, candidate[-1].onward, 0.0)
    values = arrival.value + arrival.drifts(np.array([node.theta for node in candidate[-2:]])).T
    misses = values - np.clip(values, arrival.low, arrival.high)
    return math.dist(misses[0], misses[-1]) > _LEAST_DRIFT * sum(node.size for node in candidate)
