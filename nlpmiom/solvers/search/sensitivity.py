"""How a small burn at each of many points would change the arrival, to first order."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.conic import whole_turns
from nlpmiom.astro.point import PART_COUNT, Point, burned
from nlpmiom.nlp.candidate import BurnNode, companion_theta
from nlpmiom.nlp.path import CandidatePath, Indices
from nlpmiom.nlp.scaled import ScaledProblem

_NUDGE = 1e-7  # for forward differences: about the square root of the rounding error


class Linearisation(NamedTuple):
    """The arrival as a linear function of extra burns."""

    miss: Array  # (rows,): how far each of the target's residuals is outside its bounds
    sensitivity: Array  # (n, rows, 3): its derivative by a burn at each point, in RTN parts


def linearise(path: CandidatePath, points: Point, coasts: Indices, end: float) -> Linearisation:
    """Linearise the arrival at the angle `end` about a path, for burns at `points`.

    `coasts` says how many of the path's own burns come before each point. Those keep their angles
    and sizes. The chain rule runs backward from the arrival through them, one coast at a time.
    """
    scaled, candidate = path.scaled, path.candidate
    miss, slope = _arrival_slope(scaled, scaled.coasting.coast(path.origins[-1], end))
    ends = [*(node.theta for node in candidate), end]
    slopes = [slope]  # of the residuals, by the parts of the point at the end of each coast
    for node, until in zip(candidate[::-1], ends[:0:-1], strict=True):
        onward = partial(_through_burn, scaled, node, until)
        slopes.insert(0, slopes[0] @ _jacobian(onward, node.before))
    effects = burn_effects(scaled, points, np.array(ends)[coasts])
    sensitivity = np.array(slopes)[coasts] @ effects.transpose(2, 0, 1)
    if scaled.planar:
        sensitivity[..., -1] = 0  # no burn has a normal part
    return Linearisation(miss, np.nan_to_num(sensitivity, nan=0.0, posinf=0.0, neginf=0.0))


def burn_effects(scaled: ScaledProblem, points: Point, theta: Value) -> Array:
    """Return the derivative (parts, 3, n) of the point at `theta` by a burn at each point."""
    nudges = _NUDGE * np.eye(3, 4)[:, :, None]  # the last column is no burn at all
    after, _ = burned(points, nudges)
    ends = _stacked(scaled.coasting.coast(after, theta, whole_turns(points, theta)).parts())
    return np.asarray((ends[:, :-1] - ends[:, -1:]) / _NUDGE)


def _arrival_slope(scaled: ScaledProblem, last: Point) -> tuple[Array, Array]:
    """Return the miss of each residual at the last point, and its slope by the point's parts."""
    target = scaled.target
    theta = None if target.companion is None else companion_theta(scaled, last)

    def residuals(point: Point, slide: float = 0.0) -> list[tuple[Value, float, float]]:
        other = (
            None if theta is None else scaled.companion_coasting.coast(scaled.final, theta + slide)
        )
        return list(target.linear_residuals(scaled.arrival(point, other)).values())

    def values(point: Point, slide: float = 0.0) -> list[Value]:
        return [value for value, _, _ in residuals(point, slide)]

    value, low, high = np.array(residuals(last)).T
    miss, slope = value - np.clip(value, low, high), _jacobian(values, last)
    if theta is None:
        return miss, slope
    # Where the companion is met is free, so that direction of the residuals costs nothing.
    free = np.array(values(last, _NUDGE)) - value
    others = np.linalg.svd(free[None]).Vh[1:]
    return others @ miss, others @ slope


def _through_burn(scaled: ScaledProblem, node: BurnNode, until: float, point: Point) -> list[Value]:
    """Return the parts at the angle `until`, for a burn like this node's made at another point."""
    point = point._replace(spent=node.before.spent)
    onward = scaled.firings.onward(point, *burned(point, node.delta_v))
    return scaled.coasting.coast(onward, until, whole_turns(node.onward, until)).parts()


def _jacobian(function: Callable[[Point], list[Value]], point: Point) -> Array:
    """Return the derivative of a function's values by a point's parts, from one call on arrays."""
    nudged = np.array(point.parts())[:, None] + _NUDGE * np.eye(PART_COUNT, PART_COUNT + 1)
    values = _stacked(function(Point.from_parts(nudged, point.theta)))
    return np.asarray((values[:, :-1] - values[:, -1:]) / _NUDGE)


def _stacked(values: list[Value]) -> Array:
    return np.array(np.broadcast_arrays(*values))
