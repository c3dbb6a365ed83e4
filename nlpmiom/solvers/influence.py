"""How a small burn at each chance would change the arrival: the dynamics linearised on a draft."""

from collections.abc import Callable

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.conic import Point, burned, whole_turns
from nlpmiom.astro.oblate import as_list, as_point
from nlpmiom.nlp.arrival import meeting_residuals, meeting_theta, orbit_residuals
from nlpmiom.nlp.scene import Scene
from nlpmiom.solvers.chances import Course, Indices

_NUDGE = 1e-7


def _stacked(values: list[Value]) -> Array:
    return np.array(np.broadcast_arrays(*values))


def burn_effects(scene: Scene, points: Point, theta: Value) -> Array:
    """The derivative (8, 3, n) of the point reached at `theta` by a burn at each of `points`."""
    nudges = _NUDGE * np.eye(3, 4)[:, :, None]
    turns = whole_turns(points, theta)
    ends = _stacked(as_list(scene.gravity.coast(burned(points, nudges)[0], theta, turns)))
    return np.asarray((ends[:, :3] - ends[:, 3:]) / _NUDGE)


def _jacobian(function: Callable[[Point], list[Value]], point: Point) -> Array:
    nudged = np.array(as_list(point))[:, None] + _NUDGE * np.eye(8, 9)
    values = _stacked(function(as_point(list(nudged), point.theta)))
    return np.asarray((values[:, :8] - values[:, 8:]) / _NUDGE)


def linearise(course: Course, points: Point, coasts: Indices, end: float) -> tuple[Array, Array]:
    """The residuals of the arrival at the angle `end`, and their derivative (n, rows, 3) by a
    burn at each point, with the draft's own burns kept at their angles and sizes."""
    scene, draft = course.scene, course.draft
    last = scene.gravity.coast(course.origins[-1], end)
    if scene.setting.goal.rendezvous:
        theta = meeting_theta(scene, last)

        def rows(point: Point, slide: float = 0.0) -> list[Value]:
            other = scene.gravity.coast(scene.target, theta + slide)
            return list(meeting_residuals(scene, point, other).values())

        # Where the target is met is free, so that direction of the residuals costs nothing.
        free = np.array(rows(last, _NUDGE)) - np.array(rows(last))
        keep = np.linalg.svd(free[None])[2][1:]
        residuals, ahead = keep @ rows(last), [keep @ _jacobian(rows, last)]
    else:

        def elements(point: Point) -> list[Value]:
            return list(orbit_residuals(scene, point).values())

        residuals, ahead = np.array(elements(last)), [_jacobian(elements, last)]

    ends = [*(node.before.theta for node in draft), end]
    for node, until in zip(draft[::-1], ends[:0:-1], strict=True):
        delta_v, turns = node.delta_v, whole_turns(node.after, until)

        def onward(
            point: Point, delta_v: Array = delta_v, until: float = until, turns: Value = turns
        ) -> list[Value]:
            return as_list(scene.gravity.coast(burned(point, delta_v)[0], until, turns))

        ahead.insert(0, ahead[0] @ _jacobian(onward, node.before))
    effects = burn_effects(scene, points, np.array(ends)[coasts])
    influence = np.array(ahead)[coasts] @ effects.transpose(2, 0, 1)
    if scene.planar:
        influence[:, :, 2] = 0
    return residuals, np.nan_to_num(influence, nan=0.0, posinf=0.0, neginf=0.0)
