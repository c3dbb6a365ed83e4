"""The points of a sweep: every combination of its keys' values."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations, islice, product

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.errors import InputError
from nlpmiom.files.network.reading import with_network_read
from nlpmiom.model.problem import Problem, stated_keys
from nlpmiom.model.tables.limits import Weights
from nlpmiom.studies.sweeps.keys import names_a_listed_table, places_of
from nlpmiom.studies.sweeps.values import MAX_POINTS, Value, values_of

MAX_KEYS = 16
_COMPANIONS_TRIED = 50


class Grid:
    """Every combination of the values in `vary`, numbered from 0 with the last key fastest.

    `axes` has each key's values, and `weighing` says which keys are weights of the cost.
    """

    def __init__(self, problem: Problem, vary: Mapping[str, object]) -> None:
        if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
            raise InputError('must map keys to values, as {"cost.uncertainty": [0, 2, 10]}', "vary")
        if not 1 <= len(vary) <= MAX_KEYS:
            raise InputError(f"needs from 1 to {MAX_KEYS} keys, not {len(vary)}", "vary")
        if (problem.stations_file or problem.contacts_file) and any(
            map(names_a_listed_table, vary)
        ):
            problem, _ = with_network_read(problem)
        self.base = problem
        self._places = [places_of(problem, key) for key in vary]
        for (a, here), (b, there) in combinations(zip(vary, self._places, strict=True), 2):
            if any(p.table == q.table and p.key in q.rivals for p in here for q in there):
                raise InputError(f"sets the same thing as {a}; give only one", b)
        names = ["epoch" if key.strip().lower() == "epoch" else key.strip() for key in vary]
        self.axes = {k: values_of(k, given) for k, given in zip(names, vary.values(), strict=True)}
        self.shape = tuple(map(len, self.axes.values()))
        self.size = math.prod(self.shape)
        if self.size > MAX_POINTS:
            sides = " x ".join(map(str, self.shape))
            raise InputError(f"{sides} = {self.size:,} points; the most is {MAX_POINTS:,}", "vary")
        self.indices = np.indices(self.shape).reshape(len(self.shape), -1).T
        self.weighing = np.array([places[0].table == ("cost",) for places in self._places])
        self._check_values()

    def values(self, point: int) -> dict[str, Value]:
        """Return the value of each key at a point."""
        pairs = zip(self.axes.items(), self.indices[point], strict=True)
        return {key: values[index] for (key, values), index in pairs}

    def problem(self, point: int) -> Problem:
        """Return the problem at a point, or raise `InputError` if its values clash."""
        document = stated_keys(self.base)
        for places, value in zip(self._places, self.values(point).values(), strict=True):
            for place in places:
                place.put(document, value)
        return Problem(**document)

    def weights(self) -> Array:
        """Return each point's three weights, with shape (points, 3)."""
        rows = np.tile([weight for _, weight in self.base.cost], (self.size, 1))
        for axis, (places, values) in enumerate(zip(self._places, self.axes.values(), strict=True)):
            if self.weighing[axis]:
                column = list(Weights.model_fields).index(places[0].key)
                rows[:, column] = np.array(values, dtype=float)[self.indices[:, axis]]
        return rows

    def neighbours(self, point: int, axis: int) -> list[int]:
        """Return the one or two points next to a point along one key."""
        stride, index = math.prod(self.shape[axis + 1 :]), self.indices[point, axis]
        return [point + step * stride for step in (-1, 1) if 0 <= index + step < self.shape[axis]]

    def _check_values(self) -> None:
        """Refuse a value that suits no point. One that only clashes with another gets a row."""
        for axis, count in enumerate(self.shape):
            for index in range(count):
                errors = []
                for point in self._points_with(axis, index):
                    try:
                        self.problem(point)
                        break
                    except InputError as error:
                        errors.append(error)
                else:
                    at = ", ".join(f"{k}={v}" for k, v in self.values(point).items())
                    raise InputError(f"{errors[-1].cause} (at {at})", errors[-1].key)

    def _points_with(self, axis: int, index: int) -> Iterator[int]:
        # The ends come first: where two keys clash, it is at one end of each that they do not.
        ends = [(index,) if k == axis else (0, n - 1) for k, n in enumerate(self.shape)]
        for indices in islice(product(*ends), _COMPANIONS_TRIED):
            yield int(np.ravel_multi_index(indices, self.shape))
        others = np.flatnonzero(self.indices[:, axis] == index)
        yield from others[:: math.ceil(len(others) / _COMPANIONS_TRIED)].tolist()
