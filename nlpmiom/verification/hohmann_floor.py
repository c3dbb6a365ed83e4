"""The least total impulse between two orbits' apses, which no plan under two-body gravity beats.

With time, orientation and thrust all free, the cheapest transfer between two ellipses is Hohmann's,
by way of the higher apoapsis, or else the bi-parabolic one. Every limit can only add to that.
docs/background/lower-bound.md gives the sources and the conditions.
"""

from collections.abc import Callable

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.model.tables.orbit import SHAPE_KEYS, given_keys
from nlpmiom.model.tables.target import apses_from
from nlpmiom.resolved import ResolvedProblem

Apses = tuple[Value, Value]  # the least and the greatest radius
Route = Callable[[Apses, Apses], Value]
Ranges = dict[str, tuple[float, float]]

_PERIAPSIS, _APOAPSIS, _AXIS, _ECCENTRICITY = SHAPE_KEYS
_SHORT = 1e-7  # a plan may be this share under the floor, as it ends a hair short of its target
_MOST_ECCENTRIC = 1 - 1e-14
_GRID, _ZOOMS = 2001, 4  # each zoom narrows a range a thousand times, to 1e-12 of itself


def proved_cost(resolved: ResolvedProblem) -> float:
    """Return a cost that no plan can be under, which is 0 if the theorem does not apply."""
    weights = resolved.problem.cost
    # The largest burn is at least the mean one, and J_V is not negative.
    price = weights.effort + weights.max_impulse / resolved.problem.limits.max_burns
    return price * (hohmann_floor_km_s(resolved) or 0.0) * (1 - _SHORT)


def hohmann_floor_km_s(resolved: ResolvedProblem) -> float | None:
    """Return a total impulse that no plan can be under, or None if the theorem does not apply."""
    target = resolved.target
    if any(
        forces and forces.perturbations for forces in (resolved.forces, target.companion_forces)
    ):
        return None
    start = resolved.initial.periapsis_km, resolved.initial.apoapsis_km
    if target.fixed_shape:
        end = target.elements.periapsis_km, target.elements.apoapsis_km
        least = least_between(start, end)
    elif ranges := _ranges(resolved):
        least = _least_over(ranges, start)
    else:
        return None
    return float(least * resolved.body.mu_km3_s2**0.5)


def least_between(start: Apses, end: Apses) -> Value:
    """Return the least total impulse between orbits of these apses, for mu = 1."""
    return np.minimum(_hohmann(start, end), _bi_parabolic(start, end))


def _hohmann(start: Apses, end: Apses) -> Value:
    return _by_way_of(1 / np.maximum(start[1], end[1]), start, end)


def _bi_parabolic(start: Apses, end: Apses) -> Value:
    return _by_way_of(0.0, start, end)


_ROUTES = _hohmann, _bi_parabolic


def _by_way_of(inverse: Value, start: Apses, end: Apses) -> Value:
    """Return the cost, for mu = 1, of moving the periapsis at an apoapsis of 1 / `inverse`."""
    momenta = [_momentum(low, inverse) for low, _ in (start, end)]
    cost = abs(momenta[0] - momenta[1]) * inverse
    for momentum, (low, high) in zip(momenta, (start, end), strict=True):
        cost = cost + (momentum - _momentum(low, 1 / high)) / low
    return cost


def _momentum(periapsis: Value, inverse_apoapsis: Value) -> Value:
    return np.sqrt(2 / (1 / periapsis + inverse_apoapsis))


def _ranges(resolved: ResolvedProblem) -> Ranges | None:
    """Return ranges of two keys that take in the shape of every orbit that the target allows."""
    table, radius_km = resolved.problem.target, resolved.body.radius_km
    if table is None or table.rendezvous or table.frozen:
        return None
    radii = {
        key: getattr(table, key) + radius_km * (key != _AXIS)
        for key in given_keys(table, _PERIAPSIS, _APOAPSIS, _AXIS)
    }
    if table.altitude_km is not None:
        radii = dict.fromkeys((_PERIAPSIS, _APOAPSIS), radius_km + table.altitude_km)
    room_km = table.altitude_tolerance_km or 0.0
    if not radii or room_km >= min(radii.values()):
        return None
    ranges = {key: (km - room_km, km + room_km) for key, km in radii.items()}
    if len(ranges) == 1:
        e, room = table.eccentricity, table.eccentricity_tolerance or 0.0
        least, most = (0.0, 1.0) if e is None else (e - room, e + room)
        ranges[_ECCENTRICITY] = max(least, 0.0), min(most, _MOST_ECCENTRIC)
    return dict(list(ranges.items())[:2])


def _least_over(ranges: Ranges, start: Apses) -> float:
    """Return the least cost to any orbit within two ranges.

    Any way into them from outside crosses an edge, so only the edges are searched.
    """
    low, high = start
    axis = (low + high) / 2
    own = {_PERIAPSIS: low, _APOAPSIS: high, _AXIS: axis, _ECCENTRICITY: high / axis - 1}
    if all(least <= own[key] <= most for key, (least, most) in ranges.items()):
        return 0.0
    return min(
        _least_along(ranges | {key: (end, end)}, route, start)
        for key, ends in ranges.items()
        for end in set(ends)
        for route in _ROUTES
    )


def _least_along(ranges: Ranges, route: Route, start: Apses) -> float:
    """Return a route's least cost along the line between the ranges' ends, on ever finer grids."""
    for _ in range(_ZOOMS):
        line: dict[str, Value] = {key: np.linspace(*ends, _GRID) for key, ends in ranges.items()}
        apses: Array = np.sort(apses_from(*map(line.get, SHAPE_KEYS)) or (), axis=0)
        costs = np.nan_to_num(route(start, (apses[0], apses[1])), nan=np.inf)
        best = int(np.argmin(costs))
        near = max(best - 1, 0), min(best + 1, _GRID - 1)
        ranges = {key: (values[near[0]], values[near[1]]) for key, values in line.items()}
    return float(costs.min())
