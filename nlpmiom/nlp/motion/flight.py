"""One coast of osculating elements under all the forces, as a Chebyshev series in theta.

Gauss's equations are solved by Picard's iteration, for many revolutions at once. Its sweeps use the
forces' smooth formulas. What those leave out, such as most of a gravity field, is the *remainder*,
which is costly. It is held fixed in the sweeps, and evaluated again along the path they settle on.
"""

import math

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conics.point import PART_COUNT, Point
from nlpmiom.dynamics.gauss import ScaledForces
from nlpmiom.nlp.motion.coasting import SecularCoasting
from nlpmiom.nlp.motion.hop import REACH_RAD
from nlpmiom.nlp.motion.quadrature import (
    MOST_ITERATIONS,
    NODE_COUNT,
    TO_INTEGRAL,
    TO_INTEGRAL_SERIES,
    TO_SERIES,
    WEIGHTS,
    chebyshev,
    nodes_between,
)
from nlpmiom.nlp.symbolic.expansion import NUDGE, nudges

_TOLERANCE = 1e-10  # of the elements in each panel, which keeps a week's flight within a few metres
_LONGEST_RAD = 100.0  # solved at once. Over more, each sweep and each remainder gains less.
_SHORTEST_RAD = 1e-3  # a flight that cannot go on by this is at its end, such as an asymptote


class Flight:
    """The coast through a point, which is integrated either way as far as it is asked about.

    It starts with `steps_per_turn` nodes in each revolution, and halves any panel whose series has
    not converged. Points that the craft does not reach are NaN.
    """

    def __init__(
        self,
        forces: ScaledForces,
        origin: Point,
        steps_per_turn: int,
        tolerance: float = _TOLERANCE,
    ) -> None:
        self._forces, self._spent, self._tolerance = forces, origin.spent, tolerance
        self._panel_rad = TURN * NODE_COUNT / steps_per_turn
        self._edges = np.array([origin.theta], dtype=float)
        self._series = np.empty((0, PART_COUNT, NODE_COUNT + 1))
        self._ends = {-1: origin, 1: origin}
        self._spans = {-1: _LONGEST_RAD, 1: _LONGEST_RAD}  # the most to try at once, each way

    def at(self, theta: Value) -> Point:
        """Return the point at an angle, or the points at an array of them."""
        self._reach(np.min(theta), -1)
        self._reach(np.max(theta), 1)
        parts = np.array(np.broadcast_arrays(*self._ends[1].parts(), theta)[:-1])
        if len(self._series):
            parts = _evaluated(self._edges, self._series, theta)
        reached = (self._edges[0] <= theta) & (theta <= self._edges[-1])
        return self._point(np.where(reached, parts, math.nan), theta)

    def at_time(self, time: Value) -> Point:
        """Return the point at a time, or the points at an array of them, by Newton's method."""
        for way, farthest in ((-1, np.min(time)), (1, np.max(time))):
            for _ in range(MOST_ITERATIONS):
                if not way * (farthest - self._ends[way].time) > 0:
                    break
                self._reach(
                    SecularCoasting().at_time(self._ends[way], farthest).theta + way * NUDGE, way
                )
        times = np.append(self._series[:, -1] @ chebyshev(-1.0), self._ends[1].time)
        found = self.at(np.interp(time, times, self._edges))
        for _ in range(MOST_ITERATIONS):
            step = (time - found.time) * np.sqrt(found.p) / found.radius**2
            if not np.any(np.abs(step) > _TOLERANCE):
                break
            found = self.at(found.theta + np.clip(step, -REACH_RAD, REACH_RAD))
        return found

    def edges(self, first: float, last: float) -> Array:
        """Return the edges of the panels from one angle to another, which may be behind it."""
        low, high = sorted(self.at(np.array([first, last])).theta)
        inside = self._edges[(low < self._edges) & (self._edges < high)]
        return np.concatenate([[first], inside if first < last else inside[::-1], [last]])

    def nudged(self, start: float, theta: Array) -> Point:
        """Return points (PART_COUNT + 1, n) at angles, had each part been nudged at `start`.

        The last row has no nudge. The others follow the variational equations of the smooth forces.
        """
        slopes = np.eye(PART_COUNT)[:, :, None] + 0 * theta
        for side in (theta < start, theta > start):
            if side.any():
                edges = self.edges(start, max(theta[side], key=lambda x: abs(x - start)))
                slopes[:, :, side] = _evaluated(*self._transition(edges), theta[side])
        moves = NUDGE * np.concatenate([slopes, np.zeros_like(slopes[:, :1])], axis=1)
        return self._point(np.array(self.at(theta).parts())[:, None] + moves, theta)

    def _transition(self, edges: Array) -> tuple[Array, Array]:
        """Return the edges and series of the state transition matrix from the first edge."""
        blocks = (edges[k : k + NODE_COUNT + 1] for k in range(0, len(edges) - 1, NODE_COUNT))
        series = np.concatenate([self._panel_transitions(block) for block in blocks])
        for k in range(1, len(series)):
            series[k] = series[k] @ series[k - 1].sum(axis=0)
        return _rising(edges, series.transpose(0, 2, 3, 1))

    def _panel_transitions(self, edges: Array) -> Array:
        """Return each panel's own matrix, as a series (panels, terms, parts, parts)."""
        (theta, halves), identity = nodes_between(edges), np.eye(PART_COUNT)
        parts = np.array(self.at(theta).parts())[:, None] + nudges(PART_COUNT)[:, :, None, None]
        rates = np.array(self._forces.element_rates(self._point(parts, theta))) * halves
        slopes = jacobian = ((rates[:, :-1] - rates[:, -1:]) / NUDGE).transpose(2, 3, 0, 1).copy()

        def integral(matrix: Array) -> Array:
            flat = matrix.T @ slopes.reshape(*theta.shape, -1)
            return np.reshape(flat, (len(theta), -1, *identity.shape))

        for _ in range(MOST_ITERATIONS):
            slopes, old = jacobian @ (identity + integral(TO_INTEGRAL)), slopes
            if not np.abs(slopes - old).max() > NUDGE:
                break
        series = integral(TO_INTEGRAL_SERIES)
        series[:, 0] += identity
        return series

    def _point(self, parts: Array, theta: Value) -> Point:
        return Point.from_parts(parts, theta)._replace(spent=self._spent)

    def _reach(self, theta: float, way: int) -> None:
        """Integrate on (`way` 1) or back (-1) past an angle, or as far as the craft gets."""
        while 0 < (left := way * (theta - self._ends[way].theta)) < math.inf:
            if self._spans[way] < _SHORTEST_RAD or self._forces.ends_flight(self._ends[way]):
                return
            # What is asked next is usually just beyond.
            end, span = self._ends[way], min(left + REACH_RAD, self._spans[way])
            edges = end.theta + way * np.linspace(0, span, 1 + math.ceil(span / self._panel_rad))
            if (solved := self._solved(np.array(end.parts(), dtype=float), edges)) is None:
                self._spans[way] = span / 2
                continue
            self._ends[way] = self._point(solved[1][-1].sum(axis=-1), edges[-1])
            self._spans[way] = min(2 * self._spans[way], _LONGEST_RAD)
            (low, first), (high, last) = [(self._edges, self._series), _rising(*solved)][::way]
            self._edges, self._series = np.append(low, high[1:]), np.concatenate([first, last])

    @np.errstate(all="ignore")  # an iteration that runs away is given up
    def _solved(self, start: Array, edges: Array) -> tuple[Array, Array] | None:
        """Return the edges and series from the parts at the first edge, if the sweeps converge."""
        forces, tolerance, (theta, halves) = self._forces, self._tolerance, nodes_between(edges)
        parts, remainder, moved = start[:, None, None] + 0 * theta, None, 0.0
        sizes = np.ones((PART_COUNT, 1, 1))
        sizes[0], sizes[-1] = start[0], start[0] ** 1.5 * (1 + abs(edges[-1] - edges[0]))
        for rounds in range(MOST_ITERATIONS):
            # Until the remainder has been evaluated twice, the path need not be settled in full.
            settled = tolerance ** (min(rounds + 2, 4) / 4) if forces.tabulated else tolerance
            first = parts
            for _ in range(MOST_ITERATIONS):
                points = self._point(parts, theta)
                rates = np.array(forces.element_rates(points, remainder)) * halves
                totals = rates @ WEIGHTS
                starts = start[:, None] + totals.cumsum(axis=1) - totals
                parts, old = starts[..., None] + rates @ TO_INTEGRAL, parts
                if not (change := np.abs((parts - old) / sizes).max()) > settled:
                    break
            if not (change <= settled and self._point(parts, theta).radius.min() > 0):
                return None
            series = rates @ TO_INTEGRAL_SERIES
            series[..., 0] += starts
            series = series.transpose(1, 0, 2)
            tails = np.abs(rates @ TO_SERIES[:, -NODE_COUNT // 8 :] / sizes).sum(axis=2)
            rough = 2 * tails.max(axis=0) > tolerance
            moved, earlier = np.abs((parts - first) / sizes).max(), max(moved, tolerance)
            if rough.any():
                if len(edges) > _LONGEST_RAD * NODE_COUNT:
                    return None
                known = _rising(edges, series)
                edges = np.insert(edges, np.flatnonzero(rough) + 1, theta[rough].mean(axis=1))
                theta, halves = nodes_between(edges)
                parts = _evaluated(*known, theta)
            # The next remainder would move the path less than this one, as this did than the last.
            elif not forces.tabulated or (rounds > 1 and moved * moved <= tolerance * earlier):
                return edges, series
            if forces.tabulated:
                remainder = forces.remainder(self._point(parts, theta), self._spent)
        return None


def _rising(edges: Array, series: Array) -> tuple[Array, Array]:
    """Return edges and their panels' series (panels, ..., terms) in order of rising theta."""
    if edges[0] < edges[-1]:
        return edges, series
    return edges[::-1], series[::-1] * (-1.0) ** np.arange(NODE_COUNT + 1)


def _evaluated(edges: Array, series: Array, theta: Value) -> Array:
    """Return the values of series (panels, ..., terms) at angles, whose axes come last."""
    angles = np.ravel(theta)
    panel = edges[1:-1].searchsorted(angles)
    low, high = edges[panel], edges[panel + 1]
    terms = chebyshev((2 * angles - low - high) / (high - low))
    # Blocks keep the copies of the series small.
    blocks = (slice(k, k + NODE_COUNT**2) for k in range(0, len(angles), NODE_COUNT**2))
    values = np.concatenate(
        [np.einsum("n...k,nk->...n", series[panel[k]], terms[k]) for k in blocks], -1
    )
    return np.asarray(values.reshape(*series.shape[1:-1], *np.shape(theta)))
