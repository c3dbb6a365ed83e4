"""The cheapest burns at some places of a linear model, as a linear programme that HiGHS solves.

A column is a burn at one place in one direction. Columns are generated along the primer vector, and
the rows of path constraints are added only once they are broken.
"""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.nlp.motion.quadrature import MOST_ITERATIONS
from nlpmiom.nlp.path import Indices
from nlpmiom.solvers.linear.arrival import Length
from nlpmiom.solvers.linear.model import LinearModel, Rows

PRECISION = 1e-4  # costs that differ by a smaller share are taken as the same
_DIVE_PRECISION = 3e-3  # enough to tell which burns are the largest
MISS_PRICE = 100.0  # of each row's miss, over that of an impulse; prices of a few are usual
SLACK = PRECISION / MISS_PRICE  # a row that is broken by less holds
_FAN_RAD = 0.09  # between the directions that a short vector is made of
_NOWHERE = np.empty(0, dtype=np.intp)
_AXES = np.vstack([np.eye(3), -np.eye(3)])


class Case(NamedTuple):
    """One way to meet the target, within which the problem is convex."""

    laps: int = 0  # how many revolutions later a companion is met
    sectors: tuple[tuple[float, float], ...] = ()  # each short vector's direction and half angle


class Burns(NamedTuple):
    """Burns at places of a model, of which several may be at one place."""

    places: Indices
    vectors: Array  # (n, 3)


class Cut(NamedTuple):
    """A bound on the cost of any set of places, from one programme's prices (a Benders cut).

    A set's burns must together give `owed` at its last place, and each gives its size times its
    `primers`. A cut with `passes` holds only for sets with one place in each of those.
    """

    owed: Array
    primers: Array
    aims: Array  # (n, 3): the primer vectors, of which those are the lengths
    passes: Indices
    shifts: Array  # what each place in those passes adds to `owed`


class Fit(NamedTuple):
    """The answer of a programme."""

    cost: float  # with a price on any miss
    miss: float
    burns: Burns  # one for each place that is used
    columns: Burns  # the parts of those, from which another programme can start
    vectors: Array  # (lengths, 3): each short vector's parts, and the length that it was given


def new_solver() -> Any:
    """Return HiGHS, set up to solve a small programme again each time that it grows."""
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    options = {"output_flag": False, "presolve": "off", "solver": "simplex", "parallel": "off"}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    return highs


class Programme:
    """The least total impulse at the `allowed` places, for a transfer that ends at the last.

    With `burns`, the places may conflict. Each is then used for a share of its largest burn, and
    the shares add up to one at any moment, and to that many in all but for the `fixed` places.
    """

    def __init__(
        self,
        highs: Any,
        model: LinearModel,
        case: Case,
        allowed: Indices,
        burns: int = 0,
        fixed: Indices = _NOWHERE,
    ) -> None:
        self._highs, self._model, self._allowed, self._shared = highs, model, allowed, burns
        self._effects, self._theta = model.effects[allowed], model.places.points.theta[allowed]
        self._shares = 1 / model.largest[allowed]
        self._spans = model.places.begins[allowed], model.places.ends[allowed]
        self._precision = _DIVE_PRECISION if len(fixed) else PRECISION
        highs.clearModel()
        self._column_count = self._row_count = 0
        self._columns = Burns(np.empty(0, int), np.empty((0, 3)))  # places count within `allowed`
        self._burn_at, self._row_at, self._share_at = (np.empty(0, int) for _ in range(3))
        self._miss_at, self._moments = np.empty(0, int), np.empty(0)
        self._rows, self._sources = model.arrival.select(slice(0)), np.empty(0, int)
        target, arrival = model.target, model.arrival
        shift = model.drifts[:, allowed[-1]] + case.laps * target.lap / model.total
        self._add_rows(arrival._replace(low=arrival.low - shift, high=arrival.high - shift))
        self._fans = [
            self._add_fan(*pair) for pair in zip(target.lengths, case.sectors, strict=True)
        ]
        if target.slide.any():
            self._add_columns(np.array([target.slide, -target.slide]), 0.0)
        self._counts = self._shares * ~np.isin(allowed, fixed) * bool(burns)
        self._add_shares(np.empty((1, 0)), burns)
        if not burns:
            self._add_burns(np.arange(len(allowed)).repeat(6), np.tile(_AXES, (len(allowed), 1)))

    def start_from(self, burns: Burns) -> None:
        """Add columns along some burns, where their places are allowed."""
        at = np.searchsorted(self._allowed, burns.places).clip(max=len(self._allowed) - 1)
        sizes = np.linalg.norm(burns.vectors, axis=1)
        kept = (self._allowed[at] == burns.places) & (sizes > 0)
        self._add_burns(at[kept], burns.vectors[kept] / sizes[kept, None])

    def solve(self, cutoff: float = math.inf) -> Fit:
        """Solve with the rows that it has, or until the cost is sure to pass the cutoff."""
        for _ in range(MOST_ITERATIONS):
            self._highs.run()
            solution, cost = self._highs.getSolution(), self._highs.getObjectiveValue()
            self._x, duals = np.array(solution.col_value), np.array(solution.row_dual)
            if not solution.dual_valid:  # no prices at all still give a true cut
                self._y, self._owed = np.zeros(len(self._row_at)), 0.0
                return self._fit(math.inf)
            self._y, rents = duals[self._row_at], -duals[self._share_at]
            self._owed = cost + rents.sum() + rents[0] * (self._shared - 1)
            vectors = self._primers(self._effects, self._theta)
            primers = np.sqrt((vectors * vectors).sum(axis=1))
            paid = np.flatnonzero(rents[1:])
            busy = rents[1:][paid] @ self._busy(self._moments[paid], slice(None))
            ratios = primers / (1 + rents[0] * self._counts + busy)
            least = cost - self._owed * (1 - 1 / max(ratios.max(), 1))
            if least > cutoff or least >= cost * (1 - self._precision):
                break
            best = self._peaks(ratios) if self._shared else np.flatnonzero(ratios > 1)
            aims = vectors[best] / primers[best, None]
            self._add_burns(*((best, aims) if self._shared else _fanned(best, aims, ratios[best])))
        return self._fit(cost)

    def tightened(self, timed: Indices = _NOWHERE, cutoff: float = math.inf) -> Fit | None:
        """Solve again with the rows that the last answer breaks, or return None if it breaks none.

        They are those of the path constraints, and of the views that the `timed` places need.
        """
        model, fit = self._model, None
        applies = np.flatnonzero(model.needs <= self._theta[-1])
        lazy, sources = model.along.select(applies), -1 - applies
        if model.timing and len(timed):
            both = np.concatenate([timed, timed + len(model.largest)])
            lazy, sources = lazy.joined(model.views.select(both)), np.concatenate([sources, both])
        waiting = ~np.isin(sources, self._sources)  # a row that it has may be missed at a price
        while waiting.any() and (not fit or fit.cost < cutoff):
            if not (broken := waiting & (model.excess(lazy, *self._burns) > SLACK)).any():
                break
            self._add_rows(lazy.select(broken), sources[broken])
            fit, waiting = self.solve(cutoff), waiting & ~broken
        return fit

    def cut(self) -> Cut:
        """Return what the last prices say of every other set of places."""
        model, theta, y = self._model, self._model.places.points.theta, self._y
        vectors, count = self._primers(model.effects, theta), len(model.arrival.low)
        drifts = y[:count] @ model.drifts
        owed, shifts, passes = self._owed + drifts[self._allowed[-1]] - drifts, 0 * theta, []
        for price, source in zip(y[count:], self._sources[: len(y) - count], strict=True):
            if price and source < 0:
                owed = np.where(theta < model.needs[-1 - source], -np.inf, owed)
            elif price and model.timing:
                kind, place = divmod(source, len(theta))
                edges = (model.views.low if price > 0 else model.views.high).reshape(2, -1)[kind]
                passes.append(model.timing.passes[place])
                mates = model.timing.passes == passes[-1]
                shifts[mates] += price * (edges[mates] - edges[place])
        return Cut(owed, np.linalg.norm(vectors, axis=1), vectors, np.unique(passes), shifts)

    def _add_rows(self, rows: Rows, sources: Indices | None = None) -> None:
        """Add rows, each of which may be missed at a price.

        A row's source is its index in the model's `views`, or -1 less its index in `along`.
        """
        matrix = self._values(rows, *self._columns).T
        at = self._add_matrix_rows(matrix, rows.low, rows.high)
        self._rows, self._row_at = self._rows.joined(rows), np.concatenate([self._row_at, at])
        if sources is not None:
            self._sources = np.concatenate([self._sources, sources])
        units = np.eye(self._row_count)[at]
        misses = self._add_columns(np.vstack([units, -units]), MISS_PRICE)
        self._miss_at = np.concatenate([self._miss_at, misses])

    def _primers(self, effects: Array, theta: Array) -> Array:
        """Return the primer vectors (n, 3) at places, for the last prices."""
        rows = self._rows.select(slice(len(self._y)))
        if len(rows.theta) == len(self._model.arrival.theta):
            return np.asarray((self._y @ rows.weights) @ effects)
        costates = (self._y * (theta[:, None] < rows.theta)) @ rows.weights
        return np.asarray(np.einsum("ni,nij->nj", costates, effects))

    def _peaks(self, ratios: Array) -> Indices:
        """Return the places that gain most, among those that gain more than their neighbours."""
        padded = np.concatenate([[0], ratios, [0]])
        peaks = np.flatnonzero((ratios > 1) & (ratios >= padded[:-2]) & (ratios >= padded[2:]))
        return peaks[np.argsort(-ratios[peaks])[: 2 * (len(self._y) + self._shared)]]

    def _values(self, rows: Rows, places: Indices, vectors: Array) -> Array:
        """Return what each of some burns adds to each row, of shape (burns, rows)."""
        effects = (self._effects[places] @ vectors[..., None])[..., 0]
        return np.asarray(effects @ rows.weights.T * (self._theta[places, None] < rows.theta))

    def _busy(self, moments: Array, places: Indices | slice) -> Array:
        """Return the share of each moment (n, places) that a unit burn at each place takes up."""
        begins, ends = (side[places] for side in self._spans)
        return ((begins < moments[:, None]) & (moments[:, None] <= ends)) * self._shares[places]

    def _add_burns(self, places: Indices, directions: Array) -> None:
        # Spans that overlap at all do so at the end of one of them.
        moments = self._spans[1][places[self._shares[places] > PRECISION]]
        if new := sorted({*moments.tolist()}.difference(self._moments.tolist())):
            self._add_shares(self._busy(np.array(new), self._columns.places), 1)
            self._moments = np.append(self._moments, new)
        matrix = np.zeros((len(places), self._row_count))
        matrix[:, self._row_at] = self._values(self._rows, places, directions)
        matrix[:, self._share_at[0]] = self._counts[places]
        matrix[:, self._share_at[1:]] = self._busy(self._moments, places).T
        self._burn_at = np.concatenate([self._burn_at, self._add_columns(matrix, 1.0)])
        old = self._columns
        self._columns = Burns(np.append(old.places, places), np.vstack([old.vectors, directions]))

    def _add_shares(self, shares: Array, most: float) -> None:
        """Add rows (n, burn columns) that limit a sum of the places' shares."""
        limits = np.full(len(shares), float(most))
        at = self._add_matrix_rows(shares, 0 * limits - np.inf, limits)
        self._share_at = np.concatenate([self._share_at, at])

    def _add_fan(self, length: Length, sector: tuple[float, float]) -> tuple[Indices, Array]:
        """Add the columns of which a short vector is made. Their sum stands for its length."""
        middle, half = sector
        angles = np.linspace(middle - half, middle + half, 2 + int(2 * half / _FAN_RAD))
        # The polygon lies outside the circle, so that no true vector is ruled out.
        fan = np.c_[np.cos(angles), np.sin(angles), 0 * angles + math.cos(np.diff(angles)[0] / 2)]
        matrix = np.outer(fan[:, 2], length.slope)
        matrix[:, length.row : length.row + 2] -= fan[:, :2]
        return self._add_columns(matrix, SLACK), fan

    def _add_columns(self, matrix: Array, cost: float) -> Indices:
        count, zeros = len(matrix), np.zeros(len(matrix))
        self._highs.addCols(count, zeros + cost, zeros, zeros + np.inf, *_sparse(matrix))
        self._column_count += count
        return np.arange(self._column_count - count, self._column_count)

    def _add_matrix_rows(self, matrix: Array, low: Array, high: Array) -> Indices:
        """Add rows whose entries (n, burn columns) are in the columns of burns alone."""
        size, starts, indices, values = _sparse(matrix)
        self._highs.addRows(len(matrix), low, high, size, starts, self._burn_at[indices], values)
        self._row_count += len(matrix)
        return np.arange(self._row_count - len(matrix), self._row_count)

    def _sizes(self) -> Array:
        """Return the last answer, with a zero for each column that has been added since."""
        return np.concatenate([self._x, np.zeros(self._column_count - len(self._x))])

    def _fit(self, cost: float) -> Fit:
        x = self._sizes()
        sizes, (places, directions) = x[self._burn_at], self._columns
        parts = Burns(self._allowed[places[sizes > 0]], (sizes[:, None] * directions)[sizes > 0])
        used, which = np.unique(parts.places, return_inverse=True)
        summed = np.zeros((len(used), 3))
        np.add.at(summed, which, parts.vectors)
        vectors = np.reshape([x[at] @ fan for at, fan in self._fans], (-1, 3))
        self._burns = Burns(used, summed)
        return Fit(cost, float(x[self._miss_at].sum()), self._burns, parts, vectors)


def _fanned(places: Indices, aims: Array, ratios: Array) -> tuple[Indices, Array]:
    """Return columns along some primers and around them, about as far as they may yet turn."""
    spread = np.sqrt(np.minimum(ratios - 1, 1) / 2)[:, None, None]
    fans = aims[:, None] + spread * np.vstack([0 * _AXES[0], _AXES])
    fans /= np.sqrt((fans * fans).sum(axis=2, keepdims=True))
    return places.repeat(len(_AXES) + 1), fans.reshape(-1, 3)


def _sparse(matrix: Array) -> tuple[int, Indices, Indices, Array]:
    """Return a matrix's rows in the compressed form that HiGHS takes."""
    rows, columns = np.nonzero(matrix)
    return len(rows), np.searchsorted(rows, np.arange(len(matrix))), columns, matrix[rows, columns]
