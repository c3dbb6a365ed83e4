"""How much a search could still gain: a lower bound on the total impulse, to first order.

On the dynamics linearised about a plan, the arrival is a sum of the burns' effects B u. For any
prices y on the target's residuals, a burn of size s gains s (|B' y| - 1). The price of what must be
done, less the most that any allowed set of burns can gain, is a lower bound. It is concave in y,
and cutting planes find its peak. It is no proof: another plan has other passes.
"""

import heapq
import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Array
from nlpmiom.astro.point import Point, table_of
from nlpmiom.nlp.candidate import Candidate, companion_theta
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.search.cutting_planes import peak
from nlpmiom.solvers.search.least_impulse import whitening
from nlpmiom.solvers.search.options import Options, WidenedPath, options_along
from nlpmiom.solvers.search.sensitivity import linearise_exactly, races_the_deadline
from nlpmiom.solvers.search.settings import BOUND


class _Case(NamedTuple):
    """One way to meet the target, as a linear model in the prices' coordinates."""

    effects: Array  # (prices, 3, options)
    unburnt: Array  # (prices,): the residuals with no burn at all
    kink: Array  # (prices,): the most that the true residuals can be above the model's
    latest: float = math.inf  # the time by which the last burn is made


class FirstOrderBound:
    """The bound about one path, for any number of burns, in scaled units."""

    def __init__(self, path: CandidatePath, options: Options, total: float) -> None:
        """Linearise about a path, for plans whose burns are at most about `total` in all."""
        scaled, own, count = path.scaled, path.candidate, len(options.sizes)
        self._total, self._options, self._most = total, options, scaled.limits.max_burns
        self._reach = _eccentricity_reach(path, total)
        arrival = linearise_exactly(
            path,
            Point.from_table(table_of([options.points, *(node.before for node in own)])),
            np.r_[options.coasts, np.arange(len(own))],
            np.r_[options.durations, [node.duration for node in own]],
            self._reach,
        )
        burns, effects = np.reshape([n.delta_v for n in own], (-1, 3)), arrival.sensitivity[:count]
        done, shaped = (
            np.einsum("nij,nj->i", b[count:], burns) for b in (arrival.sensitivity, arrival.shaping)
        )
        # In these coordinates the prices are of the order of one, and alike in every direction.
        self._prices = whitening(arrival.basis @ effects) @ arrival.basis
        self._drifts = self._prices @ arrival.drifts[:, :count]
        self._cone, self._lap = self._prices @ arrival.kink, self._prices @ arrival.lap
        self._any_way = _Case(
            np.ascontiguousarray((self._prices @ effects).transpose(1, 2, 0)),
            self._prices @ (arrival.value - done),
            2 * self._reach * self._cone,
        )
        self._laps = int(phase_reach(scaled, total) / TURN) if arrival.lap.any() else 0
        shape = np.array([path.origins[-1].f, path.origins[-1].g])
        self._shaping, self._unshaped = arrival.shaping[:count].transpose(1, 2, 0), shape - shaped
        # Nearer to a circle than this, the residuals' own rounding hides the line of apses.
        pointed = own and self._reach and math.hypot(*shape) > BOUND.least_radius * total
        self._apses = math.atan2(shape[1], shape[0]) if pointed else None
        reach = BOUND.farthest_limit * total + np.abs(arrival.drifts).max(axis=1)
        self._box = np.clip(
            [arrival.low, arrival.high], arrival.value - reach, arrival.value + reach
        )
        self._known = dict[int, float]()

    def least_impulse(self, burns: int) -> float:
        """Return the bound for plans of up to so many burns. It stops well above the total."""
        if burns not in self._known:
            least = self._share(self._any_way, burns, BOUND.hopeless)
            for way in (-1, 1):  # it is convex in the laps that are gained on a companion
                for laps in range(1, self._laps + 1):
                    unburnt = self._any_way.unburnt + way * laps * self._lap
                    share = self._share(self._any_way._replace(unburnt=unburnt), burns, least)
                    if share >= least:
                        break
                    least = share
            if self._apses is not None and burns == self._most:
                least = self._by_sectors(self._apses, least)
            elif self._apses is not None and burns < self._most:
                least = max(least, self.least_impulse(self._most) / self._total)
            self._known[burns] = max(least, 0.0) * self._total
        return self._known[burns]

    def least_impulse_by(self, burns: int, latest: float) -> float:
        """Return the bound for those of the same plans whose last burn is made by a time."""
        if latest < np.min(self._options.points.time):
            return math.inf
        share = self._share(self._any_way._replace(latest=latest), burns, BOUND.hopeless)
        return max(share * self._total, self.least_impulse(burns))

    def _by_sectors(self, apses: float, least: float) -> float:
        """Raise a share by splitting the directions of the final ellipse, the cheapest first."""
        if least > 1 - BOUND.flat_gap:
            return least
        enough = self._share(self._pointing(apses, 0.0, 0.0), self._most, 1.0)
        sectors = [(least, 0.0, math.pi)]
        for _ in range(BOUND.most_splits):
            alive = sum(share < enough - BOUND.sector_precision for share, _, _ in sectors)
            if not alive or (alive > BOUND.flat_sectors and sectors[0][0] > 1 - BOUND.flat_gap):
                break
            least, turn, half = heapq.heappop(sectors)
            for middle in turn + 2 * half / 3 * np.arange(-1, 2):
                share = self._share(self._pointing(apses, middle, half / 3), self._most, enough)
                heapq.heappush(sectors, (max(share, least), middle, half / 3))
        return min(sectors[0][0], max(enough, least))

    def _pointing(self, apses: float, turn: float, half: float) -> _Case:
        """Return the case of an ellipse that is turned from the path's by `turn`, within `half`."""
        # Along one direction, |e| is the eccentricity vector's part in that direction.
        change = np.diff([np.cos([apses, apses + turn]), np.sin([apses, apses + turn])])[:, 0]
        shaping = np.tensordot(change, self._shaping, 1)
        return _Case(
            self._any_way.effects + self._cone[:, None, None] * shaping,
            self._any_way.unburnt + self._cone * (change @ self._unshaped),
            self._cone * self._reach * (1 - math.cos(half)),
        )

    def _share(self, case: _Case, burns: int, enough: float) -> float:
        return peak(partial(self._dual, case, burns), len(case.unburnt), enough)

    def _dual(self, case: _Case, burns: int, prices: Array) -> tuple[float, Array]:
        """Return the bound that these prices give as a share of the total, and its slope."""
        vectors = (prices @ case.effects.reshape(len(prices), -1)).reshape(3, -1)
        primers = np.sqrt(np.einsum("ij,ij->j", vectors, vectors)) + 1e-30
        gains = self._options.sizes * np.maximum(primers - 1, 0)
        endings = np.where(self._options.points.time > case.latest, -np.inf, prices @ self._drifts)
        chosen = np.array(self._options.best_set(gains, endings, burns))
        sizes = self._options.sizes[chosen] * (gains[chosen] > 0)
        made = vectors[:, chosen] * (sizes / primers[chosen])
        slope = self._prices @ np.where(prices @ self._prices > 0, *self._box) - case.unburnt
        slope -= self._drifts[:, chosen[0]] + case.kink * (prices @ case.kink > 0)
        slope -= np.einsum("ijk,jk->i", case.effects[..., chosen], made)
        return float(prices @ slope + sizes.sum()) / self._total, slope / self._total


def bound_about(
    scaled: ScaledProblem, candidate: Candidate, lags: Sequence[float] = ()
) -> FirstOrderBound | None:
    """Return the bound about a feasible candidate, or None where it would not hold.

    `lags` widen its windows, as in `WidenedPath`.
    """
    weights, path = scaled.weights, WidenedPath(scaled, candidate, lags)
    # No burn of a cheaper plan is larger than this plan's total.
    total = sum(node.size for node in candidate)
    if weights.max_impulse or weights.uncertainty or has_far_rivals(path, total):
        return None
    crowded = scaled.largest_burn < total and not scaled.motion.finite
    # A faster craft reaches places in time that this one reaches only after the deadline.
    laps = phase_reach(scaled, total) / TURN if races_the_deadline(scaled) else 0.0
    spacing = BOUND.crowded_spacing if crowded else BOUND.spacing
    options = options_along(path, total, spacing, laps * scaled.start.period)
    try:
        return options and FirstOrderBound(path, options, total)
    except np.linalg.LinAlgError:
        return None


def phase_reach(scaled: ScaledProblem, total: float) -> float:
    """Return the angle along the orbit by which two plans of this total can differ in the end."""
    start = scaled.start
    axis, speed = start.p / (1 - start.e2), (1 + math.sqrt(start.e2)) / math.sqrt(start.p)
    # A burn at periapsis changes the mean motion most, by 3 a v times its size.
    return float(3 * axis * speed * total * axis**-1.5 * scaled.limits.max_duration)


def has_far_rivals(path: CandidatePath, total: float) -> bool:
    """Return whether plans of this total can meet the target in ways that no linear model shows.

    So it is with a small tilt that may point in any direction, and with a place that can be reached
    either way round the orbit.
    """
    scaled, end = path.scaled, path.origins[-1]
    target, start = scaled.target, scaled.start
    if not target.fixed.raan and (target.fixed.inclination or target.fixed.arg_periapsis):
        pole = target.axes[:, 2]
        tilts = [np.linalg.norm(np.cross(point.normal, pole)) for point in (end, scaled.final)]
        least = BOUND.least_radius * total if path.candidate else -1.0
        if not scaled.planar and max(tilts) > least and min(tilts) < BOUND.small_radius * total:
            return True
    if target.companion is None:
        return bool(target.phase_gap) and phase_reach(scaled, total) > TURN
    gained = end.theta - start.theta - companion_theta(scaled, end) + scaled.meeting(0.0).theta
    return bool(abs(gained) > BOUND.largest_phase and total > BOUND.small_total)


def _eccentricity_reach(path: CandidatePath, total: float) -> float:
    """Return how large an ellipse that may point anywhere can get, or 0 if it cannot turn far."""
    end = path.origins[-1]
    e, change = math.sqrt(end.e2), 2 * total * math.sqrt(end.p)
    aimed = path.candidate and path.scaled.target.fixed.arg_periapsis
    if aimed or e > BOUND.small_radius * change:
        return 0.0
    return float(max(e, math.sqrt(path.scaled.start.e2) + change))
