"""The move that ends a transfer with the best of a grid of two-burn arcs to the target."""

import math
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value, combine, dot
from nlpmiom.astro.conic import flight_time
from nlpmiom.astro.elements import NEGLIGIBLE
from nlpmiom.astro.point import Point, burned
from nlpmiom.astro.quaternion import axes, frame_of, plane_frame, product
from nlpmiom.nlp.candidate import Candidate, is_flyable, node_by_impulse
from nlpmiom.nlp.path import CandidatePath, turns_ahead
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.places import places_in
from nlpmiom.solvers.search.moves.request import Request
from nlpmiom.solvers.search.placing import guesses_of, without_idle_revolutions

_PAIRS = (60, 1200)  # the fewest and the most pairs of ends; a small grid's best varies more
_CONICS = 11  # that are tried between each pair of ends
_SPREAD = 5.0  # eccentricities and free angles range over this times the total impulse
_FAULT_PRICE = 3.0  # of a burn too large, or of a dip under the floor, over that of an impulse
_UNSEEN_PRICE = 20.0  # of the margin by which an arc's end is out of view, as a share of its cost


class _Arcs(NamedTuple):
    """Transfer arcs, as arrays with a row for each conic and a column for each pair of ends."""

    start: Point  # just after the first burn
    first_burn: list[Value]  # radial, along-track and normal
    end: Point  # just before the second


def lambert(request: Request) -> Candidate | None:
    """Propose the parent's first burns, followed by the best two-burn arc of a random grid."""
    scaled, kept = request.scaled, request.parent[: request.burns - 2]
    candidate = lambert_grid(scaled, kept, scaled.limits.max_duration, request.rng)
    if candidate is None:
        return None
    candidate = without_idle_revolutions(scaled, candidate)
    return candidate if len(candidate) == request.burns else request.complete(guesses_of(candidate))


def lambert_grid(
    scaled: ScaledProblem, earlier: Candidate, latest: float, rng: np.random.Generator
) -> Candidate | None:
    """Return the earlier burns and two more that reach the target, but for drift between the two.

    Random departures in view are paired with random points of the target, several conics join each
    pair, and the cheapest that keeps to the limits is taken.
    """
    path = CandidatePath(scaled, earlier)
    windows = path.windows(path.start, path.end(latest, turns_ahead(scaled, 1)), accurate=True)
    places = places_in(path, windows, scaled.delta_v_scale, _PAIRS[1])
    soonest = earlier[-1].time + scaled.limits.min_coast if earlier else -math.inf
    usable = np.flatnonzero((places.points.time > soonest) & (places.largest > 0))
    if not usable.size:
        return None
    picks = rng.choice(usable, int(np.exp(rng.uniform(*np.log(_PAIRS)))))
    start = places.points.select(picks)
    if scaled.limits.free_departure and not earlier:
        start = start._replace(time=0 * start.time + scaled.limits.min_tracking)
    goal = _arrivals(scaled, start, latest, rng)
    arcs = _arcs(scaled, start, goal, latest, rng)
    first, second = arcs.first_burn, _burn_onto(goal, arcs.end)
    sizes = np.sqrt([dot(first, first), dot(second, second)])
    score, seers = _scores(scaled, arcs, sizes, latest)
    if not np.isfinite(score).any():
        return None

    best = _, pair = np.unravel_index(np.nanargmin(score), score.shape)
    observer = int(places.observers[picks[pair]])
    leave = node_by_impulse(scaled, start.select(pair), [part[best] for part in first], observer)
    before = scaled.motion.coasting.coast(leave.after, arcs.end.theta[best])
    arrive = node_by_impulse(scaled, before, [part[best] for part in second], seers[best])
    candidate = (*earlier, leave, arrive)
    return candidate if is_flyable(candidate) else None


class _Family:
    """The conics through pairs of ends, which differ only in the eccentricity across the chord.

    Attributes:
        sweep: The angle from each start to its goal.
        middle: The mean of the two end orbits' eccentricities across the chord.
    """

    def __init__(self, start: Point, goal: Point) -> None:
        self._start, near, far = start, start.radius, goal.radius
        out, ahead = start.direction(), start.direction(TURN / 4)
        x, y, z = (dot(goal.direction(), axis) for axis in (out, ahead, start.normal))
        # The plane through both ends is flown the way nearer to the present one.
        way = np.where(y < 0, -1.0, 1.0)
        self._tilt = np.arctan2(way * z, way * y)
        self.sweep = np.arctan2(way * np.hypot(y, z), x) % TURN
        chord = np.array([far * np.cos(self.sweep) - near, far * np.sin(self.sweep)])
        self._chord, self._along = chord / np.hypot(*chord), (near - far) / np.hypot(*chord)
        chord_out, chord_ahead = self._chord
        across = combine(-chord_ahead, out, chord_out, ahead)
        self.middle = sum(dot(_eccentricity(end), across) for end in (start, goal)) / 2

    def member(self, across: Array) -> tuple[Point, list[Value]]:
        """Return the point just after the first burn, and that burn, for each such eccentricity."""
        start, (x, y) = self._start, self._chord
        e_cos, e_sin = self._along * x - across * y, -(self._along * y + across * x)
        momentum, (radial, forward) = np.sqrt(start.radius * (1 + e_cos)), start.speeds
        level = momentum / start.radius
        along, normal = level * np.cos(self._tilt), level * np.sin(self._tilt)
        delta_v = [e_sin / momentum - radial, along - forward, normal]
        after, _ = burned(start, delta_v)
        return after, delta_v


def _arcs(
    scaled: ScaledProblem, start: Point, goal: Point, latest: float, rng: np.random.Generator
) -> _Arcs:
    """Return several arcs for each pair of ends. To meet a companion, only those on time."""
    count = len(start.theta)
    family = _Family(start, goal)
    half_cell = 1 / (_CONICS - 1)  # each pair's grid is offset by up to this
    grid = np.linspace(-1, 1, _CONICS)[:, None] + rng.uniform(-half_cell, half_cell, count)
    across = family.middle + _spread(scaled) * grid
    arc, delta_v = family.member(across)
    direct = flight_time(arc, arc.theta + family.sweep, 0)
    if scaled.target.companion is not None:
        # Between neighbours of the family, find the conic that arrives on time.
        laps = (goal.time - start.time - direct) / arc.period
        turns = np.floor(np.maximum(laps[1:], laps[:-1]))
        share = (turns - laps[:-1]) / (laps[1:] - laps[:-1])
        share[(share < 0) | (share > 1) | (turns < 0)] = np.nan
        arc, delta_v = family.member(across[:-1] + share * np.diff(across, axis=0))
    else:
        waiting_helps = scaled.limits.timed and scaled.observers
        spare = (latest - start.time) / arc.period if waiting_helps else 0
        turns = np.floor(spare * rng.random(arc.p.shape) ** 2)
        turns = np.maximum(turns, np.ceil((scaled.limits.min_coast - direct) / arc.period)) * (
            arc.e2 < 1
        )
    theta = arc.theta + family.sweep + TURN * turns
    end = arc._replace(theta=theta, time=start.time + flight_time(arc, theta, turns))
    return _Arcs(arc, delta_v, end)


def _burn_onto(goal: Point, end: Point) -> list[Value]:
    """Return the radial, along-track and normal burn that gives a point the goal's velocity."""
    wanted, (radial, along) = goal.state()[3:], end.speeds
    return [
        dot(wanted, end.direction()) - radial,
        dot(wanted, end.direction(TURN / 4)) - along,
        dot(wanted, end.normal),
    ]


def _scores(scaled: ScaledProblem, arcs: _Arcs, sizes: Array, latest: float) -> tuple[Array, Value]:
    """Return each arc's total impulse, raised for each limit broken, and who sees its end best."""
    start, _, end = arcs
    score = sizes.sum(axis=0) + _FAULT_PRICE * np.maximum(sizes - scaled.largest_burn, 0).sum(
        axis=0
    )
    dips = (end.theta - start.theta > TURN) | ((start.radial_speed < 0) & (end.radial_speed > 0))
    periapsis = start.p / (1 + np.sqrt(start.e2))
    score += _FAULT_PRICE * dips * np.maximum(1 - periapsis / scaled.limits.floor, 0)
    score += np.maximum(end.time / latest - 1, 0) + (
        end.time - start.time < scaled.limits.min_coast
    )
    if not scaled.observers:
        return score, np.zeros(score.shape, dtype=int)
    margins = _view_margins(scaled, end)
    return score * (1 + _UNSEEN_PRICE * np.maximum(-margins.max(axis=0), 0)), np.argmax(
        margins, axis=0
    )


def _arrivals(
    scaled: ScaledProblem, start: Point, latest: float, rng: np.random.Generator
) -> Point:
    """Return a random point of the target for each start, with any free angle random too."""
    target, final, count = scaled.target, scaled.final, len(start.theta)
    if target.companion is not None:
        share = np.where(
            rng.random(count) < 0.25, 1.0, rng.random(count)
        )  # the deadline often binds
        place = scaled.meeting(start.time + (latest - start.time) * share)
        return place._replace(time=place.time - target.companion_lead_s / scaled.units.time_s)

    def near(angle: float, fixed: bool) -> Array:
        spread = 2 * _spread(scaled) * rng.random(count) ** 3
        return angle + (not fixed) * spread * rng.normal(size=count)

    wanted, fixed = target.nearest_elements(scaled.resolved.initial), target.fixed
    frame, periapsis = final.frame, np.full(count, math.atan2(final.g, final.f))
    if not scaled.planar:
        plane = plane_frame(
            near(wanted.raan, fixed.raan), near(wanted.inclination, fixed.inclination)
        )
        frame, periapsis = (
            product(frame_of(target.axes), plane),
            np.full(count, wanted.arg_periapsis),
        )
    e = wanted.eccentricity
    if not fixed.arg_periapsis and e > NEGLIGIBLE:
        periapsis = rng.uniform(0, TURN, count)
    theta = rng.uniform(0, TURN, count)
    point = Point(final.p, e * np.cos(periapsis), e * np.sin(periapsis), frame, theta, 0.0)
    if scaled.observers and not scaled.limits.timed:
        # Observers that stand still see the same places whenever the craft gets there.
        tries = point._replace(theta=rng.uniform(0, TURN, (2 * _CONICS, count)))
        best = np.argmax(np.minimum(_view_margins(scaled, tries).max(axis=0), 0), axis=0)
        point = point._replace(theta=tries.theta[best, np.arange(count)])
    return point


def _view_margins(scaled: ScaledProblem, points: Point) -> Array:
    """Return how far inside its view each observer has the points, with a row for each observer."""
    time_s, position = points.time * scaled.units.time_s, scaled.units.position_km(points)
    return np.array([observer.rough_margin(time_s, position) for observer in scaled.observers])


def _spread(scaled: ScaledProblem) -> float:
    return math.tanh(_SPREAD * scaled.delta_v_scale) * 0.7


def _eccentricity(point: Point) -> list[Value]:
    x, y, _ = axes(point.frame)
    return combine(point.f, x, point.g, y)
