"""From guessed burns to a candidate whose burns lie in windows of its own trajectory."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Vector, wrap
from nlpmiom.astro.conics.point import Point
from nlpmiom.nlp.candidate import (
    BurnNode,
    Candidate,
    coast_after,
    is_flyable,
    node_by_conic,
    node_by_impulse,
    rebuilt,
)
from nlpmiom.nlp.path import AngleWindow, CandidatePath, turns_ahead
from nlpmiom.nlp.samples import NEAR_MISS_RAD
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.places import PASS_RAD

_RELUCTANCE = (-2.0, -0.3)  # a move by one revolution counts as an angle of ten to such a power
_FAR_TURNS = 20.0  # the farthest that a burn is moved, unless usable time may be days away
_ALMOST = 1e-3  # a guess that misses a margin or a deadline by less is left for the NLP to mend


class BurnGuess(NamedTuple):
    """A burn near an angle, given by the conic it leads to and the tilt, or else by its impulse."""

    theta: float
    conic: Vector | None = None  # p, f and g after the burn, as a `Point` has them
    tilt: float = 0.0  # the turn of the plane about the radius
    delta_v: Vector = (0.0, 0.0, 0.0)  # radial, along-track and normal; used if there is no conic
    observer: int | None = None  # matters only to J_V, which differs between overlapping windows

    def later(self, turns: float) -> "BurnGuess":
        """Return the same burn so many revolutions on."""
        return self._replace(theta=self.theta + TURN * turns)


class _Wanted(NamedTuple):
    """Where one burn should go, if it can."""

    theta: float
    latest: float  # its deadline, which leaves time for the burns after it
    pinned: bool  # whether it must be at the end of a window
    observer: int | None  # the one it prefers
    reluctance: float  # the angle that moving by one revolution counts as


def guesses_of(candidate: Candidate) -> list[BurnGuess]:
    """Return a candidate's burns as guesses, each by the conic that it leads to."""
    return [BurnGuess(n.theta, n.after.conic, n.tilt, observer=n.observer) for n in candidate]


def placed(
    scaled: ScaledProblem, guesses: Sequence[BurnGuess], rng: np.random.Generator
) -> Candidate | None:
    """Put each burn, in turn, at the allowed point most like the guessed one.

    The place in the orbit matters more than the revolution, by a margin that is drawn anew. Returns
    None if a burn has no window before the deadline, or leaves an orbit that cannot be flown.
    """
    candidate: Candidate = ()
    reluctance = 10 ** rng.uniform(*_RELUCTANCE)
    for k, guess in enumerate(guesses):
        later = len(guesses) - 1 - k
        wanted = _Wanted(
            guess.theta,
            scaled.limits.max_duration - later * scaled.limits.min_coast,
            pinned=not later and scaled.limits.pinned,
            observer=guess.observer if scaled.weights.uncertainty else None,
            reluctance=reluctance,
        )
        before = coast_after(scaled, candidate, guess.theta)
        observer = _observer_in_place(scaled, candidate, before, wanted)
        if observer is None:
            if (place := _nearest_place(scaled, candidate, wanted)) is None:
                return None
            theta, observer = place
            before = coast_after(scaled, candidate, theta)
        if guess.conic is None:
            candidate += (node_by_impulse(scaled, before, guess.delta_v, observer),)
        else:
            candidate += (node_by_conic(scaled, before, guess.conic, guess.tilt, observer),)
        if not is_flyable(candidate[-1:]):
            return None
    return without_idle_revolutions(scaled, candidate)


def without_idle_revolutions(scaled: ScaledProblem, candidate: Candidate) -> Candidate:
    """Take out every whole revolution that no limit needs, where only the angles matter."""
    if scaled.limits.timed or (scaled.problem.navigation and scaled.limits.tracked):
        return candidate
    nodes: list[BurnNode] = []
    last, removed = scaled.start, 0.0
    for k, node in enumerate(candidate):
        if (k or not scaled.limits.free_departure) and last.e2 < 1:
            needed = max(scaled.limits.min_coast if k else 0.0, scaled.limits.min_tracking)
            needed += (node.duration + (nodes[-1].duration if k else 0.0)) / 2
            removed += TURN * max((node.time - last.time - needed) // last.period, 0)
        nodes.append(node._replace(before=node.before._replace(theta=node.theta - removed)))
        last = node.onward
    return rebuilt(scaled, nodes) if removed else candidate


def _observer_in_place(
    scaled: ScaledProblem, earlier: Candidate, point: Point, wanted: _Wanted
) -> int | None:
    """Return an observer for a burn at this very point, if the burn is all but allowed there.

    This quick test spares most guesses the search for windows. None means only that it failed.
    """
    least_coast = scaled.limits.min_coast
    soonest = earlier[-1].time + least_coast if earlier else scaled.limits.min_tracking
    in_time = soonest <= point.time <= wanted.latest * (1 + _ALMOST)
    if wanted.pinned or not in_time or scaled.limits.accuracy or scaled.limits.stored:
        return None
    for index in range(max(len(scaled.observers), 1)):
        preferred = wanted.observer in (None, index)
        if preferred and _least_margin(scaled, point, index) > -_ALMOST:
            return index
    return None


def _least_margin(scaled: ScaledProblem, point: Point, index: int) -> float:
    """Estimate the least of a burn's margins, of this observer's view and of every condition."""

    def margins_at(place: Point) -> tuple[float, Vector, list[float]]:
        time_s, position = place.time * scaled.units.time_s, scaled.units.position_km(place)
        seers = scaled.observers[index : index + 1]
        return time_s, position, [float(seer.rough_margin(time_s, position)) for seer in seers]

    *_, margins = margins_at(point)
    for condition in scaled.conditions:
        if min(margins, default=0.0) <= -_ALMOST:
            break
        lead = (condition.lead_s or 0.0) / scaled.units.time_s
        lead *= -1 if condition.after_cutoff else 1
        angle = lead * np.sqrt(point.p) / point.radius**2
        if abs(angle) > PASS_RAD:
            return -math.inf
        place = point._replace(theta=point.theta - angle, time=point.time - lead)
        margins += condition.margins(*margins_at(place)).values()
    return min(margins, default=0.0)


def _commandable(path: CandidatePath, windows: list[AngleWindow]) -> list[AngleWindow]:
    """Return the parts of windows that leave a burn its own contact after the path's last."""
    scaled, last = path.scaled, path.origins[-1]
    if not (scaled.limits.stored and path.candidate):
        return windows
    tracked = scaled.motion.coasting.at_time(
        last, path.candidate[-1].cutoff + scaled.limits.min_tracking
    ).theta
    usable = [window for window in windows if min(window.uplink.last, window.last) >= tracked]
    return [window._replace(first=max(window.first, tracked)) for window in usable]


def _looks(scaled: ScaledProblem) -> tuple[float, ...]:
    """Return how many revolutions around a guess to look for a window, one try after another."""
    problem = scaled.problem
    if problem.contact or problem.outage or problem.limits.earliest_burn_s:
        return 0.5, _FAR_TURNS, math.inf  # usable time may be days away
    return (0.5, _FAR_TURNS) if scaled.limits.timed else (1.0,)


def _nearest_place(
    scaled: ScaledProblem, earlier: Candidate, wanted: _Wanted
) -> tuple[float, int] | None:
    """Return the angle and the observer of the allowed place most like the wanted one, if any."""
    path, theta = CandidatePath(scaled, earlier), wanted.theta
    looks = _looks(scaled)
    if scaled.limits.free_departure and not earlier:
        low, high = theta - TURN, theta + TURN
        path.start = low - TURN * turns_ahead(scaled, 1)
    else:
        last, limits, coasting = path.origins[-1], scaled.limits, scaled.motion.coasting
        wait = limits.min_coast + earlier[-1].duration if earlier else limits.min_tracking
        low = float(coasting.at_time(last, last.time + wait).theta) if wait else last.theta
        ahead = (max(theta, low) - last.theta) / TURN + max(*looks, _FAR_TURNS)
        high = path.end(wanted.latest, ahead)
        high = max(theta, low) if last.e2 >= 1 else high
    if not math.isfinite(low + high + theta):
        return None
    # A guess more than a radian outside the allowed range moves into it by whole revolutions.
    if theta < low - 1:
        theta += TURN * math.ceil((low - theta) / TURN)
    if theta > high + 1:
        theta -= TURN * math.ceil((theta - high) / TURN)
    for turns in looks:
        span = max(low, theta - TURN * turns), min(high, theta + TURN * turns)
        windows = _commandable(path, path.windows(*span, accurate=True))
        if not earlier and (sure := [w for w in windows if not path.is_near_miss(w)]):
            windows = sure
        if not windows:
            continue
        observers, first, final = np.array([window[:3] for window in windows]).T
        first = final if wanted.pinned else first
        # In each window, the points that lie nearest to theta's place in the orbit.
        nearest = np.clip(theta, first, final)
        alike = nearest + wrap(theta - nearest)
        options = np.clip([alike - TURN, alike, alike + TURN], first, final)
        moves = options - theta
        distance = np.abs(wrap(moves)) + wanted.reluctance * np.abs(moves) / TURN
        strangers = wanted.observer is not None and observers != wanted.observer
        best = np.unravel_index(np.argmin(distance + 2 * NEAR_MISS_RAD * strangers), distance.shape)
        if distance[best] < NEAR_MISS_RAD + wanted.reluctance or turns == looks[-1]:
            _, window = best
            return float(options[best]), int(observers[window])
    return None
