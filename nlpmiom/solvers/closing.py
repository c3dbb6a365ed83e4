"""A Lambert grid: the best of many two-burn arcs from the end of a draft to the target."""

import math

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value, combine, dot
from nlpmiom.astro.conic import Point, axes, burned, flight_time, product, rotation
from nlpmiom.astro.elements import NEGLIGIBLE
from nlpmiom.nlp.draft import Draft, is_flyable, node_by_impulse
from nlpmiom.nlp.scene import Scene
from nlpmiom.solvers.chances import Course, select, turns_ahead

_FAMILY = 11  # conics tried between each pair of ends


class _Family:
    """The conics through pairs of ends, which differ only in the eccentricity across the chord."""

    def __init__(self, start: Point, goal: Point, backward: Value) -> None:
        self._start, near, far = start, start.radius, goal.radius
        out, ahead, normal = start.direction(), start.direction(TURN / 4), axes(start.frame)[2]
        x, y, z = (dot(goal.direction(), axis) for axis in (out, ahead, normal))
        # The plane through both ends is flown the way nearer to the present one, or backward.
        way = np.where((y < 0) != backward, -1.0, 1.0)
        self._tilt = np.arctan2(way * z, way * y)
        self.sweep = np.arctan2(way * np.hypot(y, z), x) % TURN
        chord = np.array([far * np.cos(self.sweep) - near, far * np.sin(self.sweep)])
        self._chord, self._along = chord / np.hypot(*chord), (near - far) / np.hypot(*chord)
        across = combine(-self._chord[1], out, self._chord[0], ahead)
        self.middle = sum(dot(_eccentricity(end), across) for end in (start, goal)) / 2

    def member(self, across: Array) -> tuple[Point, list[Value]]:
        """The point just after the first burn, and that burn."""
        start, (x, y) = self._start, self._chord
        e_cos, e_sin = self._along * x - across * y, -(self._along * y + across * x)
        momentum, (radial, forward) = np.sqrt(start.radius * (1 + e_cos)), start.speeds
        level = (
            momentum / start.radius * np.array([np.cos(self._tilt), np.sin(self._tilt)])[:, None]
        )
        delta_v = [e_sin / momentum - radial, level[0] - forward, level[1]]
        return burned(start, delta_v)[0], delta_v


def closed(scene: Scene, draft: Draft, latest: float, rng: np.random.Generator) -> Draft | None:
    """The draft and two more burns that reach the target, but for J2 on the arc between them."""
    chances = Course(scene, draft).chances(latest, turns_ahead(scene, 1), spacing=0.08)
    if chances is None:
        return None
    soonest = draft[-1].after.time + scene.min_coast if draft else -math.inf
    usable = np.flatnonzero((chances.coasts == len(draft)) & (chances.points.time >= soonest))
    if not usable.size:
        return None
    # Fewer samples give more varied answers.
    picks = rng.choice(usable, int(10 ** rng.uniform(1.8, 3.1)))
    start = select(chances.points, picks)
    if scene.setting.free_departure and not draft:
        start = start._replace(time=0 * start.time + scene.min_tracking)
    goal = _arrivals(scene, start, latest, rng)
    arc, first, end = _arcs(scene, start, goal, latest, rng)
    wanted = goal.state()[3:]
    second = [
        dot(wanted, end.direction()) - end.speeds[0],
        dot(wanted, end.direction(TURN / 4)) - end.speeds[1],
        dot(wanted, axes(end.frame)[2]),
    ]
    score, seers = _rated(
        scene, arc, end, np.sqrt([dot(first, first), dot(second, second)]), latest
    )
    if not np.isfinite(score).any():
        return None

    best = np.unravel_index(np.nanargmin(score), score.shape)
    observer = int(chances.observers[picks[best[1]]])
    leave = node_by_impulse(scene, select(start, best[1]), [x[best] for x in first], observer)
    before = scene.gravity.coast(leave.after, end.theta[best])
    nodes = (*draft, leave, node_by_impulse(scene, before, [x[best] for x in second], seers[best]))
    return nodes if is_flyable(nodes) else None


def _arcs(
    scene: Scene, start: Point, goal: Point, latest: float, rng: np.random.Generator
) -> tuple[Point, list[Value], Point]:
    """Several for each pair of ends: the point after the first burn, that burn, and the end."""
    count = len(start.theta)
    family = _Family(start, goal, scene.plane_gap > 1.2 and rng.random(count) < 0.5)
    grid = np.linspace(-1, 1, _FAMILY)[:, None] + rng.uniform(-0.1, 0.1, count)
    across = family.middle + min(5 * scene.effort, 0.7) * np.sinh(2 * grid) / 3.6
    arc, delta_v = family.member(across)
    direct = flight_time(arc, arc.theta + family.sweep, 0)
    if scene.setting.goal.rendezvous:
        # Between neighbours of the family, find the conic that arrives on time.
        laps = (goal.time - start.time - direct) / arc.period
        turns = np.floor(np.maximum(laps[1:], laps[:-1]))
        share = (turns - laps[:-1]) / (laps[1:] - laps[:-1])
        share[(share < 0) | (share > 1) | (turns < 0)] = np.nan
        arc, delta_v = family.member(across[:-1] + share * np.diff(across, axis=0))
    else:
        spare = (latest - start.time) / arc.period if scene.setting.timed and scene.observers else 0
        turns = np.floor(np.minimum(spare, 50) * rng.random(arc.p.shape) ** 2)
        turns = np.maximum(turns, np.ceil((scene.min_coast - direct) / arc.period)) * (arc.e2 < 1)
    theta = arc.theta + family.sweep + TURN * turns
    return arc, delta_v, arc._replace(theta=theta, time=start.time + flight_time(arc, theta, turns))


def _rated(
    scene: Scene, arc: Point, end: Point, sizes: Array, latest: float
) -> tuple[Array, Value]:
    """The total impulse, raised for each limit broken; and who sees each end best."""
    score = sizes.sum(axis=0) + 2 * np.maximum(sizes - scene.max_burn, 0).sum(axis=0)
    dips = (end.theta - arc.theta > TURN) | ((arc.speeds[0] < 0) & (end.speeds[0] > 0))
    score += 3 * dips * np.maximum(1 - arc.p / (1 + np.sqrt(arc.e2)) / scene.floor, 0)
    score += np.maximum(end.time / latest - 1, 0) + (end.time - arc.time < scene.min_coast)
    if not scene.observers:
        return score, np.zeros(score.shape, dtype=int)
    time_s, position = end.time * scene.time_s, scene.position_km(end)
    margins = np.array([observer.rough_margin(time_s, position) for observer in scene.observers])
    return score * (1 + 20 * np.maximum(-margins.max(axis=0), 0)), np.argmax(margins, axis=0)


def _eccentricity(point: Point) -> list[Value]:
    x, y, _ = axes(point.frame)
    return combine(point.f, x, point.g, y)


def _arrivals(scene: Scene, start: Point, latest: float, rng: np.random.Generator) -> Point:
    """A random point of the target for each start, with any free angle random too."""
    goal, wanted, count = scene.setting.goal, scene.wanted, len(start.theta)
    if goal.rendezvous:
        # The deadline often binds, so a good part of the samples sit on it.
        share = np.minimum(rng.uniform(0, 1.3, count), 1)
        return scene.gravity.at_time(scene.target, start.time + (latest - start.time) * share)

    def about(angle: float, free: bool) -> Array:
        spread = min(4 * scene.effort, 1.5) * rng.random(count) ** 3
        return angle + free * spread * rng.normal(size=count)

    target = scene.target
    frame, turn = target.frame, np.full(count, math.atan2(target.g, target.f))
    if not scene.planar:
        flat = math.sin(scene.setting.initial.inclination) < 0.05
        raan = (
            rng.uniform(0, TURN, count)
            if flat and not goal.raan
            else about(wanted.raan, not goal.raan)
        )
        inclination = about(wanted.inclination, not goal.inclination)
        frame = product(rotation((0, 0, 1), raan), rotation((1, 0, 0), inclination))
    if not goal.arg_periapsis and wanted.eccentricity > NEGLIGIBLE:
        turn = rng.uniform(0, TURN, count)
    theta = rng.uniform(0, TURN, count)
    e = wanted.eccentricity
    point = Point(target.p, e * np.cos(turn), e * np.sin(turn), frame, theta, 0.0)
    if scene.observers and not scene.setting.timed:
        # Still observers see the same places whenever the craft gets there.
        tries = point._replace(theta=rng.uniform(0, TURN, (24, count)))
        position = scene.position_km(tries)
        margins = np.max([o.rough_margin(0.0, position) for o in scene.observers], axis=0)
        best = np.argmax(np.minimum(margins, 0), axis=0)
        point = point._replace(theta=tries.theta[best, np.arange(count)])
    return point
