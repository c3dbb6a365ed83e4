"""How a small burn at each of many points would change a path, to first order."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.conics.conic import whole_turns
from nlpmiom.astro.conics.point import PART_COUNT, Point, burned
from nlpmiom.nlp.candidate import BurnNode
from nlpmiom.nlp.path import CandidatePath, Indices
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.expansion import NUDGE


class Sensitivity:
    """The derivatives of the point at the angle `end`, whose path keeps its own burns."""

    def __init__(self, path: CandidatePath, end: float) -> None:
        self._path, own = path, path.candidate
        self._ends = np.array([*(node.theta for node in own), end])
        chain = [np.eye(PART_COUNT)]
        for node, until in zip(own[::-1], self._ends[:0:-1], strict=True):
            onward = partial(_through_burn, path.scaled, node, until)
            chain.insert(0, chain[0] @ jacobian(onward, node.before))
        self._chain = np.array(chain)  # by the point at the end of each coast

    def by_burn(self, points: Point, coasts: Indices, durations: Array) -> Array:
        """Return its derivative (n, parts, 3) by a burn at each point, in RTN parts."""
        scaled = self._path.scaled
        effects = burn_effects(scaled, points, self._ends[coasts], durations).transpose(2, 0, 1)
        effects = np.nan_to_num(self._chain[coasts] @ effects, nan=0.0, posinf=0.0, neginf=0.0)
        effects[..., -1] *= not scaled.planar
        return np.asarray(effects)

    def as_weights(self, points: Point, slopes: Array) -> Array:
        """Turn slopes (n, parts) by points of the path into slopes by the point at the end."""
        coasts, coast = self._path.coasts(points.theta), self._path.scaled.motion.coasting.coast
        theta, turns = self._ends[coasts], whole_turns(points, self._ends[coasts])
        onward = self._chain[coasts] @ jacobian(lambda x: coast(x, theta, turns).parts(), points)
        return np.asarray(np.linalg.solve(onward.transpose(0, 2, 1), slopes[..., None])[..., 0])


def burn_effects(
    scaled: ScaledProblem, points: Point, theta: Value, durations: Array | None = None
) -> Array:
    """Return the derivative (parts, 3, n) of the point at `theta` by a burn at each point.

    The burns are impulses, unless they are finite and their `durations` are given.
    """
    nudges = NUDGE * np.eye(3, 4)[:, :, None]  # the last column is no burn at all
    after, tilt = burned(points, nudges)
    if durations is not None and scaled.motion.finite:
        after = scaled.motion.thrusting.modelled(points, after, tilt, durations)
    ends = stacked(scaled.motion.coasting.coast(after, theta, whole_turns(points, theta)).parts())
    return np.asarray((ends[:, :-1] - ends[:, -1:]) / NUDGE)


def jacobian(function: Callable[[Point], list[Value]], points: Point) -> Array:
    """Return the derivative (..., values, parts) of a function by the parts of some points."""
    parts = stacked([*points.parts(), points.theta])[:-1, None]
    nudges = NUDGE * np.eye(PART_COUNT, PART_COUNT + 1)
    nudged = parts + nudges.reshape(*nudges.shape, *[1] * (parts.ndim - 2))
    values = stacked([*function(Point.from_parts(nudged, points.theta)), nudged[0]])[:-1]
    return np.moveaxis((values[:, :-1] - values[:, -1:]) / NUDGE, (0, 1), (-2, -1))


def stacked(values: list[Value]) -> Array:
    """Return numbers and arrays as the rows of one array."""
    return np.array(np.broadcast_arrays(*values))


def _through_burn(scaled: ScaledProblem, node: BurnNode, until: float, point: Point) -> list[Value]:
    """Return the parts at the angle `until`, for a burn like this node's made at another point."""
    point = point._replace(spent=node.before.spent)
    onward = scaled.motion.thrusting.onward(point, *burned(point, node.delta_v))
    return scaled.motion.coasting.coast(onward, until, whole_turns(node.onward, until)).parts()
