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

    # The plane through both ends, flown the way nearer to the present one.
    out, ahead, normal = start.direction(), start.direction(TURN / 4), axes(start.frame)[2]
    x, y, z = (dot(goal.direction(), axis) for axis in (out, ahead, normal))
    way = np.where(y < 0, -1.0, 1.0)
    tilt, sweep = np.arctan2(way * z, way * y), np.arctan2(way * np.hypot(y, z), x) % TURN
    if scene.plane_gap > 1.2:
        flip = rng.random(len(tilt)) < 0.5
        tilt, sweep = tilt - math.pi * flip * np.sign(tilt), np.where(flip, TURN - sweep, sweep)

    # The conics through both ends differ only in the eccentricity's part across the chord.
    near, far = start.radius, goal.radius
    chord = np.array([far * np.cos(sweep) - near, far * np.sin(sweep)])
    length = np.hypot(*chord)
    along = (near - far) / length
    natural = [
        dot(_eccentricity(p), combine(-chord[1], out, chord[0], ahead)) / length
        for p in (start, goal)
    ]
    grid = np.linspace(-1, 1, _FAMILY)[:, None] + rng.uniform(-0.1, 0.1, len(tilt))
    across = (natural[0] + natural[1]) / 2 + min(5 * scene.effort, 0.7) * np.sinh(2 * grid) / 3.6

    def leave(across: Array) -> tuple[Point, list[Value]]:
        e_cos = (along * chord[0] - across * chord[1]) / length
        e_sin = -(along * chord[1] + across * chord[0]) / length
        momentum, (radial, forward) = np.sqrt(near * (1 + e_cos)), start.speeds
        speed = momentum / near
        delta_v = [e_sin / momentum - radial, speed * np.cos(tilt) - forward, speed * np.sin(tilt)]
        return burned(start, delta_v)[0], delta_v

    arc, delta_v = leave(across)
    if scene.setting.goal.rendezvous:
        # Between neighbours of the family, find the conic that arrives on time.
        laps = (goal.time - start.time - flight_time(arc, arc.theta + sweep, 0)) / arc.period
        turns = np.floor(np.maximum(laps[1:], laps[:-1]))
        share = (turns - laps[:-1]) / (laps[1:] - laps[:-1])
        share[(share < 0) | (share > 1) | (turns < 0)] = np.nan
        arc, delta_v = leave(across[:-1] + share * np.diff(across, axis=0))
    else:
        spare = (latest - start.time) / arc.period if scene.setting.timed else 0.0
        turns = np.floor(np.minimum(spare, 50) * rng.random(arc.p.shape) ** 2) * bool(
            scene.observers
        )
        once = flight_time(arc, arc.theta + sweep, 0)
        turns = np.maximum(turns, np.ceil((scene.min_coast - once) / arc.period)) * (arc.e2 < 1)
    end = arc._replace(theta=arc.theta + sweep + TURN * turns)
    end = end._replace(time=start.time + flight_time(arc, end.theta, turns))
    place, wanted = end.direction(), goal.state()[3:]
    second = [
        dot(wanted, place) - end.speeds[0],
        dot(wanted, end.direction(TURN / 4)) - end.speeds[1],
        dot(wanted, axes(end.frame)[2]),
    ]

    sizes = np.sqrt([dot(delta_v, delta_v), dot(second, second)])
    score = sizes.sum(axis=0) + 2 * np.maximum(sizes - scene.max_burn, 0).sum(axis=0)
    e = np.sqrt(arc.e2)
    dips = (turns > 0) | ((arc.speeds[0] < 0) & (end.speeds[0] > 0))
    score += 3 * dips * np.maximum(1 - arc.p / (1 + e) / scene.floor, 0)
    score += np.maximum(end.time / latest - 1, 0) + (end.time - start.time < scene.min_coast)
    seers = np.zeros(score.shape, dtype=int)
    if scene.observers:
        position = [part * far * scene.length_km for part in place]
        margins = np.array(
            [o.rough_margin(end.time * scene.time_s, position) for o in scene.observers]
        )
        seers = np.argmax(margins, axis=0)
        score *= 1 + 20 * np.maximum(-margins.max(axis=0), 0)
    if not np.isfinite(score).any():
        return None
    best = np.unravel_index(np.nanargmin(score), score.shape)
    first = node_by_impulse(
        scene,
        select(start, best[1]),
        [part[best] for part in delta_v],
        int(chances.observers[picks[best[1]]]),
    )
    before = scene.gravity.coast(first.after, end.theta[best])
    nodes = (
        *draft,
        first,
        node_by_impulse(scene, before, [part[best] for part in second], int(seers[best])),
    )
    return nodes if is_flyable(nodes) else None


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
