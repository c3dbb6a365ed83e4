"""The conditions for being on the target, as residuals that are roughly speeds."""

import math

import numpy as np

from nlpmiom.astro.algebra import TURN, Value, combine, cross, dot, sqrt, wrap
from nlpmiom.astro.conic import Point, Quaternion, axes, product, rotation
from nlpmiom.astro.elements import NEGLIGIBLE
from nlpmiom.nlp.scene import Scene


def orbit_residuals(scene: Scene, mean: Point) -> dict[str, Value]:
    """One residual for each element that the target fixes, and no redundant one."""
    goal, wanted = scene.setting.goal, scene.wanted
    e = wanted.eccentricity
    x, y, normal = axes(mean.frame)
    rows = {"size": sqrt(scene.target.p / mean.p) - 1}

    node = wanted.node_axes[:, 0].tolist()
    if not scene.planar:
        if goal.inclination and goal.raan:
            # Parts of a quaternion, unlike those of the normal, do not vanish again upside down.
            _, plane_x, plane_y, _ = product(_inverse(scene.target.frame), mean.frame)
            rows |= {"plane_x": 2 * plane_x, "plane_y": 2 * plane_y}
        elif goal.inclination:
            slope = max(math.sin(wanted.inclination), 1e-3)
            rows["inclination"] = (normal[2] - math.cos(wanted.inclination)) / slope
        elif goal.raan:
            rows["node"] = dot(normal, node)
        if not goal.raan:
            length = sqrt(normal[0] * normal[0] + normal[1] * normal[1] + 1e-24)
            node = [(1e-12 - normal[1]) / length, normal[0] / length, 0]

    turn = wanted.arg_periapsis
    periapsis = combine(math.cos(turn), node, math.sin(turn), cross(normal, node))
    if goal.inclination and goal.raan:
        periapsis = wanted.periapsis_axes[:, 0].tolist()
    if e < NEGLIGIBLE or goal.arg_periapsis:
        rows["eccentricity_x"] = (mean.f - e * dot(periapsis, x)) / 2
        rows["eccentricity_y"] = (mean.g - e * dot(periapsis, y)) / 2
    else:
        rows["eccentricity"] = (sqrt(mean.e2 + (1e-5 * e) ** 2) - e) / 2
    return {name: row / math.sqrt(scene.target.p) for name, row in rows.items()}


def node_side(scene: Scene, point: Point) -> Value | None:
    """Where only the node is fixed: positive if it is the ascending one."""
    goal = scene.setting.goal
    if scene.planar or goal.inclination or not goal.raan:
        return None
    return dot(axes(point.frame)[2], cross(scene.wanted.node_axes[:, 0].tolist(), [0, 0, 1]))


def meeting_residuals(scene: Scene, point: Point, other: Point) -> dict[str, Value]:
    """Zero when two points are the same state at the same time."""
    (radial, along), (other_radial, other_along) = point.speeds, other.speeds
    momentum, other_momentum = sqrt(point.p), sqrt(other.p)
    mine, theirs = (product(p.frame, rotation((0, 0, 1), p.theta)) for p in (point, other))
    _, *offset = product(_inverse(theirs), mine)
    speed = scene.target.p**-0.5
    # A small burn makes up a large delay over many revolutions.
    leverage = speed / max(scene.max_duration, scene.target.p**1.5)
    rows = {
        "size": 1 / momentum - 1 / other_momentum,
        "eccentricity_x": (along - 1 / momentum - other_along + 1 / other_momentum) / 2,
        "eccentricity_y": (radial - other_radial) / 2,
        "angle": 2 * speed * offset[2],
        "time": leverage * (point.time - other.time),
    }
    if not scene.planar:
        rows |= {"plane_x": 2 * speed * offset[0], "plane_y": 2 * speed * offset[1]}
    return rows


def meeting_theta(scene: Scene, point: Point) -> float:
    """The target's own angle where it passes this point's direction at the nearest time."""
    then = scene.gravity.at_time(scene.target, point.time)
    x, y, _ = np.array(axes(then.frame)) @ point.direction()
    theta = then.theta + wrap(math.atan2(y, x) - then.theta)
    if then.e2 > 0.01:
        options = theta + TURN * np.arange(-1, 2)
        delays = [abs(scene.gravity.coast(then, option).time - point.time) for option in options]
        theta = options[np.argmin(delays)]
    return float(theta)


def _inverse(frame: Quaternion) -> Quaternion:
    return frame[0], -frame[1], -frame[2], -frame[3]
