"""The linear model: a row for each thing that must hold, and a column for each possible burn."""

import copy
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conics.point import Point
from nlpmiom.constraints.constraint import PathConstraint
from nlpmiom.nlp.candidate import Candidate, companion_theta
from nlpmiom.nlp.path import AngleWindow, CandidatePath, Indices, turns_ahead
from nlpmiom.nlp.samples import GRAZE
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.arrival import LinearArrival
from nlpmiom.solvers.linear.lags import Lags, lag_rate
from nlpmiom.solvers.linear.places import PASS_RAD, Places, places_in
from nlpmiom.solvers.linear.sensitivity import Sensitivity, jacobian
from nlpmiom.solvers.linear.timing import Timing, opening_windows, timing_of
from nlpmiom.targets.target import Residual
from nlpmiom.visibility.spans import Span

SMALL_TOTAL = 0.05  # of the orbital speed: up to here, lags and burns are close to linear
_MOST_PLACES, _MOST_GENEROUS_PLACES = 1500, 12_000
_RADIUS_REACH = 4.0  # a burn moves the far side of an orbit by so many times its size
_SLIVER_RAD = 1e-3
UNLIMITED = 1e6  # times the total impulse: the size of a burn that has no limit


class Rows(NamedTuple):
    """Bounds on `weights` times the summed effects of the burns that come before `theta`."""

    weights: Array  # (n, parts)
    theta: Array
    low: Array
    high: Array

    def select(self, kept: Value) -> "Rows":
        """Return some of the rows."""
        return Rows._make(part[kept] for part in self)

    def joined(self, other: "Rows") -> "Rows":
        """Return these rows and then another's."""
        return Rows._make(map(np.concatenate, zip(self, other, strict=True)))


class LinearModel:
    """A problem linearised about a path, in units of `total`. Its burns replace the path's own.

    Attributes:
        effects: How a burn at each place changes the end of the path, of shape (n, parts, 3).
        largest: The largest burn at each place.
        arrival: The rows of the arrival, whose bounds `drifts` (rows, n) move for each last place.
        along: The rows of the path constraints that a plan could break.
        needs: For each of those, the angle that a plan must last until for it to apply.
        timing: What each place asks of the lag and the height, where lags are modelled.
        views: Those as rows: one on the lag for each place, and then one on the height for each.
        laps: How many revolutions a plan could gain or lose on a companion.
    """

    def __init__(
        self, path: CandidatePath, places: Places, total: float, timing: Timing | None = None
    ) -> None:
        scaled, own, theta = path.scaled, path.candidate, places.points.theta
        self.path, self.places, self.total, self.timing = path, places, total, timing
        self.largest = places.largest / total
        end = path.origins[-1] if own else _likely_end(path, theta, total)
        self.target = target = LinearArrival(scaled, end, total)
        sensitivity = Sensitivity(path, end.theta)
        self.effects = sensitivity.by_burn(places.points, path.coasts(theta), places.durations)
        self.own_burns = np.reshape([node.delta_v for node in own], (-1, 3)) / total
        self._done = np.einsum("nij,nj->ni", self.effects[places.own], self.own_burns)
        every = np.full(len(target.value), np.inf)
        self.arrival = self._rows(target.slope, every, target.value, target.low, target.high)
        self.drifts = target.drifts(theta, bool(own)) / total
        reach = lag_rate(path, total) * scaled.limits.max_duration / scaled.start.period
        self.laps = math.ceil(reach) if target.lap.any() else 0

        self.along, self.needs = self.arrival.select(slice(0)), np.empty(0)
        for constraint in scaled.resolved.constraints:
            for points, slopes, *bounded in _near_bounds(path, constraint, theta.max(), total):
                rows = self._rows(sensitivity.as_weights(points, slopes), points.theta, *bounded)
                self.along = self.along.joined(rows)
                always = points.time * scaled.units.time_s <= scaled.resolved.end_s * (1 + 1e-9)
                self.needs = np.r_[self.needs, np.where(always, -np.inf, points.theta)]
        if timing:
            # A lag over the horizon is about three times the burn that causes it.
            unit, seen = 1 / scaled.limits.max_duration, path.at(timing.seen)
            slopes = jacobian(lambda point: [unit * point.time, point.radius], seen)
            weights = [sensitivity.as_weights(seen, slopes[:, k])[timing.passes] for k in (0, 1)]
            theta = seen.theta[timing.passes]
            lag = self._rows(weights[0], theta, 0.0, *(unit * timing.lags))
            self.views = lag.joined(self._rows(weights[1], theta, 0.0, timing.rises, np.inf))

    def capped(self, largest: float) -> "LinearModel":
        """Return a copy with no burn above a size, which stands in for a weight on J_MI."""
        model = copy.copy(self)
        model.largest = np.minimum(self.largest, largest)
        return model

    def excess(self, rows: Rows, places: Indices, vectors: Array) -> Array:
        """Return how far outside its bounds each row is with some burns."""
        effects = (self.effects[places] @ vectors[..., None])[..., 0]
        before = self.places.points.theta[places] < rows.theta[:, None]
        values = (rows.weights * (before @ effects)).sum(axis=1)
        return np.asarray(np.maximum(rows.low - values, values - rows.high))

    def _rows(self, weights: Array, theta: Array, value: Value, low: Value, high: Value) -> Rows:
        """Return rows whose values on the path are known, with its own burns taken out of them."""
        before = self.places.points.theta[self.places.own] < theta[:, None]
        unburnt = value / self.total - (weights * (before @ self._done)).sum(axis=1)
        return Rows(weights, theta, low / self.total - unburnt, high / self.total - unburnt)


@lru_cache(maxsize=8)
def schedule_model(
    scaled: ScaledProblem, candidate: Candidate, burns: int, total: float
) -> LinearModel | None:
    """Linearise about a candidate to choose so many burns, or return None if none is allowed."""
    path = CandidatePath(scaled, candidate)
    end, lags = _horizon(path, burns, total)
    windows = own = path.windows(path.start, end, accurate=True)
    timing = None
    if lags and scaled.observers and (total < SMALL_TOTAL or scaled.problem.contact):
        own = [window for window in own if window.last > window.first]
        # The unburnt orbit's windows come first, so that a first burn can be on their very edges.
        windows = own + _outside(opening_windows(scaled) if candidate else [], own)
        windows += _outside(lags.windows(end, GRAZE), windows)
    # A fine grid is wasted where the model itself is rough.
    most = int(_MOST_PLACES * min(math.sqrt(SMALL_TOTAL / total), 1))
    places = places_in(path, windows, UNLIMITED * total, most, top=total)
    if len(windows) > len(own) and scaled.limits.accuracy:
        places = places.select((places.windows < len(own)) | path.accurate(places.points.time))
    if lags and windows is not own and len(places.ends):
        timing = timing_of(path, lags, places, windows, len(own))
        kept = timing.lags[0] <= timing.lags[1]
        places, timing = places.select(kept), timing.select(kept)
    return _model(path, places, total, timing)


def bound_model(
    scaled: ScaledProblem, candidate: Candidate, total: float, windowed: bool = True
) -> LinearModel | None:
    """Linearise about a candidate, with a place for every burn of any plan of up to this total.

    Where passes can move further than lags can follow, a burn is allowed everywhere.
    """
    path = CandidatePath(scaled, candidate)
    end, lags = _horizon(path, len(candidate) + 1, total)
    windows = [AngleWindow(0, path.start, end, uplink=Span(end, end))]
    if windowed and not scaled.limits.timed:
        windows = path.widened_windows(end, _RADIUS_REACH * total)
    elif windowed and lags and lags.whole and total < SMALL_TOTAL:
        windows = lags.windows(end, lags.stray)
    places = places_in(path, windows, total, _MOST_GENEROUS_PLACES, generous=True)
    return _model(path, places, total, None)


def has_far_rivals(path: CandidatePath, total: float) -> bool:
    """Return whether plans of this total can meet the target in ways that no linear model shows.

    So it is with a small tilt that may point in any direction, with a place that can be reached
    either way round the orbit, and with a large change of phase.
    """
    scaled, end = path.scaled, path.origins[-1]
    target, start = scaled.target, scaled.start
    if not target.fixed.raan and (target.fixed.inclination or target.fixed.arg_periapsis):
        pole = target.axes[:, 2]
        tilts = [np.linalg.norm(np.cross(point.normal, pole)) for point in (end, scaled.final)]
        tilted = max(tilts) > total / 50 * bool(path.candidate)
        if not scaled.planar and tilted and min(tilts) < 2 * total:
            return True
    if target.companion is None:
        turns = lag_rate(path, total) * scaled.limits.max_duration / start.period
        return bool(target.phase_gap) and turns > 1
    gained = end.theta - start.theta - companion_theta(scaled, end) + scaled.meeting(0.0).theta
    return bool(abs(gained) > TURN / 4 and total > SMALL_TOTAL)


def _horizon(path: CandidatePath, burns: int, total: float) -> tuple[float, Lags | None]:
    """Return the last angle at which a plan could burn, and its lags if time matters."""
    scaled, deadline = path.scaled, path.scaled.limits.max_duration
    turns = turns_ahead(scaled, max(burns - len(path.candidate), 1))
    end = path.end(deadline, turns)
    if not scaled.limits.timed or path.origins[-1].e2 >= 1:
        return end, None
    first = min((window.first for window in opening_windows(scaled)), default=path.start)
    lags = Lags(path, total, float(CandidatePath(scaled, ()).at(first).time))
    # A craft that draws ahead reaches places in time that this one reaches after the deadline.
    ahead = -lags.reach(path.at(np.array([end])))[0, 0] * (total < SMALL_TOTAL)
    return path.end(deadline + ahead, turns), lags


def _model(
    path: CandidatePath, places: Places, total: float, timing: Timing | None
) -> LinearModel | None:
    if not len(places.ends) or len(places.own) < len(path.candidate):
        return None
    try:
        model = LinearModel(path, places, total, timing)
    except np.linalg.LinAlgError:
        return None
    finite = np.isfinite(model.arrival.weights).all() and np.isfinite(model.target.value).all()
    return model if finite else None


def _outside(windows: list[AngleWindow], others: list[AngleWindow]) -> list[AngleWindow]:
    """Return the parts of some windows that lie in no other of the same observer and booking."""
    gaps, parts = {}, list[AngleWindow]()
    for key in {(window.observer, window.usable) for window in windows}:
        edges = sorted(w[1:3] for w in others if (w.observer, w.usable) == key)
        first, last = np.reshape(edges, (-1, 2)).T
        gaps[key] = np.r_[-np.inf, np.maximum.accumulate(last)], np.r_[first, np.inf]
    for window in windows:
        first, last = np.clip(gaps[window.observer, window.usable], window.first, window.last)
        pairs = np.c_[first, last][last - first > _SLIVER_RAD]
        parts += [window._replace(first=a, last=b) for a, b in pairs]
    return parts


def _likely_end(path: CandidatePath, theta: Array, total: float) -> Point:
    """Return where a transfer from an unburnt path will end: last, or when its node is nearest."""
    end = path.at(theta.max())
    if not path.scaled.angles_drift or path.scaled.target.companion is not None:
        return end
    arrival = LinearArrival(path.scaled, end, 0.0)
    values = arrival.value + arrival.drifts(theta).T
    misses = np.linalg.norm(values - np.clip(values, arrival.low, arrival.high), axis=1)
    return path.at(theta[misses <= misses.min() + total / 2].max())


def _near_bounds(
    path: CandidatePath, constraint: PathConstraint, end: float, total: float
) -> Iterator[tuple[Point, Array, Array, float, float]]:
    """Yield points where a constraint could bind, with a residual's slopes, values and bounds."""
    scaled, times = path.scaled, np.array(constraint.times_s) / path.scaled.units.time_s

    def rows(points: Point) -> list[Residual]:
        points = scaled.motion.coasting.at_time(points, times) if times.size else points
        return list(constraint.residuals(points, scaled.units.length_km).values())

    points = path.at_times(times) if times.size else path.at(np.arange(path.start, end, PASS_RAD))
    for k, (value, low, high) in enumerate(rows(points)):
        near = np.minimum(value - low, high - value) < _RADIUS_REACH * total
        if times.size or near.any():
            some = points if times.size else points.select(near)
            slopes = jacobian(lambda x, k=k: [rows(x)[k].value], some)[:, 0]  # type: ignore[misc]
            yield some, slopes, value if times.size else value[near], low, high
