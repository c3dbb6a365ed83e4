"""How a small burn at each of many points would change the arrival, to first order."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conic import whole_turns
from nlpmiom.astro.point import PART_COUNT, Point, burned
from nlpmiom.nlp.candidate import BurnNode, Candidate, companion_theta
from nlpmiom.nlp.path import CandidatePath, Indices
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.wander import wandered
from nlpmiom.solvers.search.settings import ATTEMPTS, BOUND
from nlpmiom.targets.target import Residual

_NUDGE = 1e-7  # for forward differences: about the square root of the rounding error
_ROUND = 3e-6  # an eccentricity that is nothing to a plan, and much to a nudge


class Linearisation(NamedTuple):
    """The arrival as a linear function of extra burns."""

    miss: Array  # (rows,): how far each of the target's residuals is outside its bounds
    sensitivity: Array  # (n, rows, 3): its derivative by a burn at each point, in RTN parts


class ExactLinearisation(NamedTuple):
    """The same about a plan's own arrival, with the target's residuals just as the NLP has them."""

    value: Array  # (rows,), like `low` and `high`
    low: Array
    high: Array
    basis: Array  # (directions, rows): the combinations of residuals that cost something to change
    sensitivity: Array  # (n, rows, 3)
    drifts: Array  # (rows, n): how the residuals change if the transfer ends at each point
    kink: Array  # (rows,): the part of their slope by |e| that a round orbit has too
    shaping: Array  # (n, 2, 3): the sensitivity of the eccentricity vector
    lap: Array  # (rows,): how they change if the companion is met a revolution later


def linearise(path: CandidatePath, points: Point, coasts: Indices, end: float) -> Linearisation:
    """Linearise the arrival at the angle `end` about a path, for burns at `points`.

    `coasts` says how many of the path's own burns come before each point.
    """
    arrival = _Arrival(
        path.scaled, path.scaled.motion.coasting.coast(path.origins[-1], end), exact=False
    )
    miss = arrival.value - np.clip(arrival.value, arrival.low, arrival.high)
    sensitivity = _carried_back(path, arrival.basis @ arrival.slope, points, coasts, end)
    return Linearisation(arrival.basis @ miss, sensitivity)


def linearise_exactly(
    path: CandidatePath, points: Point, coasts: Indices, durations: Array, reach: float
) -> ExactLinearisation:
    """Linearise the arrival at a path's last burn, for burns of these durations at `points`.

    An ellipse whose eccentricity is up to `reach` may point anywhere.
    """
    scaled, last = path.scaled, path.origins[-1]
    if reach and not path.candidate and last.e2 < _ROUND**2:  # the tip of |e| has no one slope
        last = last._replace(f=_ROUND, g=0.0)
    arrival = _Arrival(scaled, last, exact=True)
    slopes = np.r_[arrival.slope, _jacobian(lambda point: [point.f, point.g], last)]
    both = _carried_back(path, slopes, points, coasts, last.theta, durations)
    sensitivity, shaping = both[:, :-2], both[:, -2:]
    others = arrival.drifts(points.theta), arrival.kink(reach), shaping, arrival.lap()
    return ExactLinearisation(
        arrival.value, arrival.low, arrival.high, arrival.basis, sensitivity, *others
    )


def ending_misses(path: CandidatePath, theta: Array) -> Array | None:
    """Return the miss (n, rows) if the transfer ends at each angle, where that matters.

    It does where drag makes an early end cheaper, or the orbit turns or wanders.
    """
    scaled = path.scaled
    if not scaled.motion.perturbation or scaled.target.companion is not None:
        return None
    arrival = _Arrival(scaled, path.origins[-1], exact=False)
    values = arrival.value + arrival.drifts(theta).T
    return np.asarray(values - np.clip(values, arrival.low, arrival.high))


def races_the_deadline(scaled: ScaledProblem) -> bool:
    """Return whether a plan can gain by making more revolutions before the deadline.

    It can where the orbit must drift onto the target. The deadline is then a residual of the bound.
    """
    return scaled.angles_drift and scaled.target.companion is None


def marks_time(scaled: ScaledProblem, candidate: Candidate) -> bool:
    """Return whether the last burn is needed even if it is empty.

    So it is if the orbit drifts onto the target before it, as that is judged at the last burn.
    """
    if not scaled.target.uses_mean_elements:  # osculating ones swing, and that is no arrival
        return False
    theta = np.array([node.theta for node in candidate[-2:]])
    misses = ending_misses(CandidatePath(scaled, candidate), theta)
    least = ATTEMPTS.least_drift * sum(node.size for node in candidate)
    return misses is not None and math.dist(misses[0], misses[-1]) > least


def burn_effects(
    scaled: ScaledProblem, points: Point, theta: Value, durations: Array | None = None
) -> Array:
    """Return the derivative (parts, 3, n) of the point at `theta` by a burn at each point.

    The burns are impulses, unless they are finite and their `durations` are given.
    """
    nudges = _NUDGE * np.eye(3, 4)[:, :, None]  # the last column is no burn at all
    after, tilt = burned(points, nudges)
    if durations is not None and scaled.motion.finite:
        after = scaled.motion.firings.modelled(points, after, tilt, durations)
    ends = _stacked(scaled.motion.coasting.coast(after, theta, whole_turns(points, theta)).parts())
    return np.asarray((ends[:, :-1] - ends[:, -1:]) / _NUDGE)


class _Arrival:
    """The target's residuals at a point, their bounds, and their `slope` by the point's parts."""

    def __init__(self, scaled: ScaledProblem, last: Point, exact: bool) -> None:
        self._scaled, self._last, self._exact = scaled, last, exact
        self._met = None if scaled.target.companion is None else companion_theta(scaled, last)
        self.value, self.low, self.high = np.array(self._residuals(last)).T
        self.slope, self.basis = _jacobian(self._values, last), np.eye(len(self.value))
        if self._met is not None:
            # Where the companion is met is free, so that direction of the residuals costs nothing.
            free = np.array(self._values(last, _NUDGE)) - self.value
            self.basis = np.linalg.svd(free[None]).Vh[1:]

    def drifts(self, theta: Array) -> Array:
        """Return how the residuals (rows, n) change as the point coasts to these angles."""
        if self._met is not None:  # the companion coasts along with it
            return np.zeros((len(self.value), len(theta)))
        coasted = self._scaled.motion.coasting.coast(self._last, theta)
        values = _stacked([*self._values(coasted), theta])[:-1]
        return np.asarray(np.nan_to_num(values - self.value[:, None]))

    def kink(self, reach: float) -> Array:
        """Return the part of each residual that is in proportion to |e|, up to e = `reach`."""
        if not reach:
            return np.zeros(len(self.value))
        size = min(reach, BOUND.largest_kink)
        f = size * np.array([1, 2, 3, -1, -2, -3]) / 3
        values = _stacked([*self._values(self._last._replace(f=f, g=0 * f)), f])[:-1]
        # The weights cancel a constant, and the terms in f and in its square.
        return np.asarray(values @ np.tile([-3.75, 6.0, -2.25], 2) / size)

    def lap(self) -> Array:
        """Return how the residuals change if any companion is met a revolution later."""
        if self._met is None:
            return np.zeros(len(self.value))
        # One revolution would flip the sign of a quaternion.
        return np.asarray((np.array(self._values(self._last, 2 * TURN)) - self.value) / 2)

    def _residuals(self, point: Point, slide: float = 0.0) -> list[Residual]:
        scaled, other = self._scaled, None
        if self._met is not None:
            other = scaled.motion.companion.coast(scaled.final, self._met + slide)
        if scaled.wander:
            point = wandered(point, scaled.wander.at(point.time))
        arrival = scaled.arrival(point, other)
        if not self._exact:
            return list(scaled.target.linear_residuals(arrival).values())
        sharp = arrival._replace(rounding=ATTEMPTS.fine_smoothing * scaled.delta_v_scale)
        residuals = list(scaled.target.residuals(sharp).values())
        if races_the_deadline(scaled):
            residuals.append(Residual(point.time / scaled.limits.max_duration, -math.inf, 1.0))
        return residuals

    def _values(self, point: Point, slide: float = 0.0) -> list[Value]:
        return [value for value, _, _ in self._residuals(point, slide)]


def _carried_back(
    path: CandidatePath,
    slope: Array,
    points: Point,
    coasts: Indices,
    end: float,
    durations: Array | None = None,
) -> Array:
    """Turn a slope by the parts of the point at `end` into one (n, rows, 3) by a burn at `points`.

    The path's own burns keep their angles and sizes. The chain rule runs backward from the arrival
    through them, one coast at a time.
    """
    scaled, candidate = path.scaled, path.candidate
    ends = [*(node.theta for node in candidate), end]
    slopes = [slope]  # of the residuals, by the parts of the point at the end of each coast
    for node, until in zip(candidate[::-1], ends[:0:-1], strict=True):
        onward = partial(_through_burn, scaled, node, until)
        slopes.insert(0, slopes[0] @ _jacobian(onward, node.before))
    effects = burn_effects(scaled, points, np.array(ends)[coasts], durations)
    sensitivity = np.array(slopes)[coasts] @ effects.transpose(2, 0, 1)
    if scaled.planar:
        sensitivity[..., -1] = 0  # no burn has a normal part
    return np.asarray(np.nan_to_num(sensitivity, nan=0.0, posinf=0.0, neginf=0.0))


def _through_burn(scaled: ScaledProblem, node: BurnNode, until: float, point: Point) -> list[Value]:
    """Return the parts at the angle `until`, for a burn like this node's made at another point."""
    point = point._replace(spent=node.before.spent)
    onward = scaled.motion.firings.onward(point, *burned(point, node.delta_v))
    return scaled.motion.coasting.coast(onward, until, whole_turns(node.onward, until)).parts()


def _jacobian(function: Callable[[Point], list[Value]], point: Point) -> Array:
    """Return the derivative of a function's values by a point's parts, from one call on arrays."""
    nudged = np.array(point.parts())[:, None] + _NUDGE * np.eye(PART_COUNT, PART_COUNT + 1)
    values = _stacked(function(Point.from_parts(nudged, point.theta)))
    return np.asarray((values[:, :-1] - values[:, -1:]) / _NUDGE)


def _stacked(values: list[Value]) -> Array:
    return np.array(np.broadcast_arrays(*values))
