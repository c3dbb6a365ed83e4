"""Making burns wait for what the NLP cannot state.

That is navigation accuracy, and tracking that began before the previous burn. Each becomes a least
tracking time or a least coast of one burn, which the NLP can state, and is found by iteration.
"""

import operator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Array
from nlpmiom.nlp.candidate import BurnNode, Candidate
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.samples import SAMPLE_COUNT
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.transcription import SLIGHT_RAD
from nlpmiom.solvers.local.ipopt import FINE
from nlpmiom.solvers.local.refine import ON_TARGET, Failure, Reason, Review, refine
from nlpmiom.solvers.local.solver import LocalSolver, Solution

SIGMA_SHARE = 0.999  # of the sigma limits, which burns aim at so that they need not be exact
_WHOLE_CONTACT = 0.97  # a late uplink waits for this share of its contact, which may yet shorten
_JUST_BEFORE = 1e-12  # a time by which to read the accuracy before a burn spoils it


class _Accuracy(NamedTuple):
    """The navigation error along a path, as a share of its limit."""

    times: Array
    shares: Array

    def before(self, time: float) -> float:
        return float(np.interp(time - _JUST_BEFORE, self.times, self.shares))


def enforce_waits(
    local: LocalSolver, solution: Solution, share: float = SIGMA_SHARE
) -> Solution | None:
    """Solve again until every burn is late enough, and no later than it must be.

    `share` is the part of each sigma limit to aim at. Returns None if a burn cannot wait long
    enough within its window.
    """
    scaled, most_miss = local.scaled, solution.miss + ON_TARGET
    if not scaled.limits.tracked:
        return solution

    def review(found: Solution) -> Review[Solution, Solution]:
        if found.miss > most_miss or not (needed := _needed_waits(scaled, found.candidate, share)):
            return Review(Failure(Reason.TOO_EARLY))
        waiting, too_early = needed
        again = partial(local.adopt, waiting, local.multipliers(found), found.relaxation, FINE)
        if too_early:
            return Review(Failure(Reason.TOO_EARLY), again)
        pairs = zip(found.candidate, waiting, strict=True)
        spare = max(a.tracking + a.coast - b.tracking - b.coast for a, b in pairs)
        # It keeps even the waits that do not bind, as the final solve may move its burns.
        kept = replace(found, candidate=waiting)
        return Review(kept, again if spare > SLIGHT_RAD * scaled.time_scale else None)

    refined = refine(solution, review, local.stop)
    return None if isinstance(refined, Failure) else refined


def _needed_waits(
    scaled: ScaledProblem, candidate: Candidate, share: float
) -> tuple[Candidate, bool] | None:
    """Return the candidate with its waits set, and whether any burn is too early as it stands."""
    if scaled.limits.stored:
        return _needed_uplinks(scaled, candidate, share)
    path, nodes, too_early, accuracy = CandidatePath(scaled, candidate), [], False, None
    if scaled.limits.accuracy:
        accuracy = _Accuracy(*path.accuracy(candidate[-1].time))
    for k, node in enumerate(candidate):
        ready = _tracked_at(path, node)
        too_early |= ready > node.time + 1e-7
        if accuracy:
            too_early |= accuracy.before(node.time) > share + (1 - SIGMA_SHARE) / 2
            ready = max(ready, _accurate_at(scaled, candidate, k, accuracy, share))
        if not np.isfinite(ready):
            return None
        nodes.append(_held_until(scaled, candidate, k, ready) if ready > 0 else node)
    return tuple(nodes), bool(too_early)


def _needed_uplinks(
    scaled: ScaledProblem, candidate: Candidate, share: float
) -> tuple[Candidate, bool] | None:
    """Do the same for stored commands, each of which is as accurate as it is fresh.

    A command that is too vague at its burn is first sent as late as its contact allows. If that is
    not enough, it must fire sooner.
    """
    if not scaled.limits.accuracy:
        return candidate, False
    path = CandidatePath(scaled, candidate)
    accuracy, nodes = _Accuracy(*path.accuracy(candidate[-1].time, commanded=True)), list(candidate)
    contacts = path.contacts(path.start, candidate[-1].theta)
    spans = path.at(np.reshape([(c.first, c.last) for c in contacts], (-1, 2))).time
    for k, node in enumerate(candidate):
        if accuracy.before(node.time) <= share + (1 - SIGMA_SHARE) / 2:
            continue
        own = [span for c, span in zip(contacts, spans, strict=True) if c.observer == node.observer]
        first, last = min(own, key=lambda s: abs(node.seen - s.mean()), default=(node.seen,) * 2)
        rise = max(first - scaled.limits.min_tracking, candidate[k - 1].cutoff if k else 0.0)
        tracking = _WHOLE_CONTACT * (min(last, node.ignition) - rise)
        if tracking > node.tracking / _WHOLE_CONTACT and rise + tracking > node.seen:
            nodes[k] = node._replace(tracking=tracking, uplink=rise + tracking)
            continue
        since = (accuracy.times >= node.seen - 1e-9) & (accuracy.times < node.time)
        times = np.append(accuracy.times[since], node.time)
        shares = np.maximum.accumulate([*accuracy.shares[since], accuracy.before(node.time)])
        if shares[0] > share:
            return None
        age = float(np.interp(share, shares, times)) - node.seen - node.duration / 2
        nodes[k] = node._replace(age=max(age, 0.0))
    return tuple(nodes), any(map(operator.is_not, nodes, candidate))


def _tracked_at(path: CandidatePath, node: BurnNode) -> float:
    """Return when a burn will have been tracked for long enough, or zero if it has been."""
    scaled = path.scaled
    if not scaled.limits.min_tracking:
        return 0.0
    lead = scaled.limits.min_tracking + _spread(scaled, node)
    times = (node.time - lead * np.linspace(1, 0, SAMPLE_COUNT)).clip(0)
    margins = scaled.view_margin(node.observer, path.at_times(times))
    unseen = 2 * FINE.tolerance + SLIGHT_RAD * bool(scaled.motion.perturbation)
    hidden = np.flatnonzero(margins[:-1] < -unseen)
    if not hidden.size:
        return 0.0
    rising = slice(hidden[-1], hidden[-1] + 2)
    return float(np.interp(1e-6, margins[rising], times[rising])) + lead


def _spread(scaled: ScaledProblem, node: BurnNode) -> float:
    """Return the margin and half the firing, by which a burn's view must begin earlier."""
    return node.duration / 2 + scaled.problem.limits.window_margin_s / scaled.units.time_s


def _accurate_at(
    scaled: ScaledProblem, candidate: Candidate, k: int, accuracy: _Accuracy, share: float
) -> float:
    """Return the soonest time of burn k at which it ignites within the sigma limits.

    It is infinite if that is not in its window.
    """
    node, since = candidate[k], candidate[k - 1].time if k else 0.0
    (times, shares), now = accuracy, accuracy.before(node.time)
    if now <= share:
        over = np.flatnonzero(
            (shares > share) & (times < node.time - _JUST_BEFORE) & (times > since)
        )
        if not over.size:
            return since + _JUST_BEFORE
        j = over[-1]
    else:
        # Follow the orbit on without this burn, to the end of its window.
        path = CandidatePath(scaled, candidate[:k])
        windows = path.windows(node.theta - 0.01, node.theta + 2 * TURN)
        ends = [window.last for window in windows if window.observer == node.observer]
        if not ends:
            return np.inf
        times, shares = path.accuracy(float(path.at(ends[0]).time))
        later = times > node.ignition
        times, shares = np.r_[node.ignition, times[later]], np.r_[now, shares[later]]
        under = np.flatnonzero(shares <= share)
        if not under.size:
            return np.inf
        j = under[0] - 1
    # The error falls roughly as a power of the time, so its inverse is the straighter curve.
    return float(np.interp(1 / share, 1 / shares[j : j + 2], times[j : j + 2])) + node.duration / 2


def _held_until(scaled: ScaledProblem, candidate: Candidate, k: int, ready: float) -> BurnNode:
    """Return burn k with a wait until a time, counted from its window's rise or the last burn."""
    node, since = candidate[k], candidate[k - 1].time if k else 0.0
    first = max(min(since, ready - 1.5 * scaled.limits.min_tracking), 0.0)
    swept = node.theta - scaled.motion.coasting.at_time(node.before, first).theta
    theta = node.theta - swept * np.linspace(1, 0, SAMPLE_COUNT) ** 3
    points = scaled.motion.coasting.coast(node.before, theta)
    margins = scaled.view_margin(node.observer, points)
    hidden = np.flatnonzero(margins[:-1] < -SLIGHT_RAD)
    if hidden.size:
        rising = slice(hidden[-1], hidden[-1] + 2)
        rise = np.interp(0, margins[rising], points.time[rising])
        if rise > since or (k and candidate[k - 1].observer != node.observer):
            return node._replace(
                tracking=max(ready - rise - _spread(scaled, node), scaled.limits.min_tracking),
                coast=0.0,
            )
    return node._replace(
        tracking=scaled.limits.min_tracking,
        coast=ready - node.duration / 2 - (candidate[k - 1].cutoff if k else 0.0),
    )
