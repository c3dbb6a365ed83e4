"""Linear covariance analysis: the error of an ideal Kalman filter along a trajectory.

A measurement every `interval_s` is spread evenly over that interval, so that the covariance is
continuous in time and in the trajectory. The time line is cut into cells, and Simpson's rule gives
each cell's information and process noise. A covariance P is held as a root U, with P = U' U,
which keeps it symmetric and positive whatever the rounding.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg.lapack import dgeqrf

from nlpmiom.astro.algebra import Array
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.errors import InputError
from nlpmiom.model.navigation import Navigation
from nlpmiom.navigation.tracking import Tracker, trackers_of
from nlpmiom.resolved import ResolvedProblem

Impulses = Sequence[tuple[float, ArrayLike]]

STEP_RAD = 0.35  # the most that the craft or an observer turns in one cell
_CELLS_PER_SPAN = (12, 100)  # the fewest and the most
_CELLS_PER_LOW_ORBIT = 60  # sets the length of a tracked cell between those bounds
_GROWTH = 1.5  # from one cell to the next, where tracking has just begun
_SIMPSON = np.array([1, 4, 1]) / 6
_CHUNK = 2000  # cells worked on at once, which bounds the memory


@dataclass(frozen=True, eq=False)
class Timeline:
    """A flight cut into cells. A burn is a cell of no length, so its time is listed twice."""

    navigation: Navigation
    path: Trajectory
    times_s: Array
    states: Array  # (6, n)
    burns: NDArray[np.intp]  # the node just before each
    spans: dict[Tracker, Array]

    @property
    def delta_v_km_s(self) -> Array:
        """The impulses, of shape (n, 3)."""
        return np.asarray((self.states[3:, self.burns + 1] - self.states[3:, self.burns]).T)


# Given the numbers (n,) of some cells, and the times (3, n) and states (6, 3, n) of their starts,
# middles and ends: the transition matrices (2, n, 6, 6) from start to middle and to end.
Transitions = Callable[[NDArray[np.intp], Array, Array], Array]


def timeline_of(resolved: ResolvedProblem, path: Trajectory, impulses: Impulses) -> Timeline:
    """Cut a flight into cells at its steps and burns, and more finely where it is tracked."""
    navigation = resolved.problem.navigation
    if navigation is None:
        raise InputError("is required: the problem has no such table", "navigation")
    burns_s = np.array([time_s for time_s, _ in impulses], dtype=float)
    spans = {tracker: tracker.spans(path, burns_s) for tracker in trackers_of(resolved, navigation)}
    usual_s = resolved.body.period_s(resolved.body.radius_km) / _CELLS_PER_LOW_ORBIT
    cuts = [_cuts(tracker, found, usual_s) for tracker, found in spans.items() if found.size]
    times = np.sort(np.append(np.unique(np.concatenate([path.steps_s, *cuts])), burns_s))
    states, burns = path.states(times), np.flatnonzero(np.diff(times) == 0)
    for k, (_, delta_v) in zip(burns, impulses, strict=True):
        states[3:, k + 1] = states[3:, k] + np.asarray(delta_v)
    return Timeline(navigation, path, times, states, burns, spans)


def _cuts(tracker: Tracker, spans: Array, usual_s: float) -> Array:
    """Return cell edges in the spans: closest at each start, where the error falls fastest."""
    start, length = spans[:, :1], np.diff(spans)
    rate = tracker.observer.rate_rad_s if tracker.observer else 0.0
    cells = np.clip(length / usual_s, *_CELLS_PER_SPAN)
    cells = np.maximum(cells, length * rate / STEP_RAD)
    step = length / cells
    even = step * np.arange(2, cells.max())
    early = 2 * step / _GROWTH ** np.arange(1, 30)
    wanted = early > np.minimum(tracker.table.interval_s, step) / 3
    return np.concatenate([spans.ravel(), (start + even)[even < length], (start + early)[wanted]])


def initial_root(navigation: Navigation) -> Array:
    """Return a root (6, 6) of the covariance at time zero."""
    if navigation.covariance:
        return root_of(np.array(navigation.covariance))
    if not (navigation.position_sigma_km and navigation.velocity_sigma_km_s):
        raise InputError("is required", "navigation.position_sigma_km")
    return np.diag(np.repeat([navigation.position_sigma_km, navigation.velocity_sigma_km_s], 3))


def root_of(covariance: Array) -> Array:
    """Return a root of a covariance that may be singular, or indefinite by a rounding error."""
    sigmas = np.sqrt(covariance.diagonal())  # scaled out, as the two units differ so much
    values, vectors = np.linalg.eigh(covariance / np.outer(sigmas, sigmas))
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))).T * sigmas)


def burn_root(navigation: Navigation, delta_v: Array) -> Array:
    """Return a root (3, 3) of a burn's covariance: size along it, and pointing across it."""
    size = float(np.linalg.norm(delta_v))
    along = np.outer(delta_v, delta_v) / size if size else np.zeros((3, 3))
    pointing = math.radians(navigation.burn_pointing_sigma_deg)
    return navigation.burn_size_sigma_percent / 100 * along + pointing * (size * np.eye(3) - along)


def covariance_roots(line: Timeline, transitions: Transitions, tracked: bool = True) -> Array:
    """Return a root of the covariance at each node, of shape (n, 6, 6).

    Tracked, it is that of the filter's error; untracked, that of the departure from the plan.
    """
    roots = np.empty((len(line.times_s), 6, 6))
    roots[0] = root = initial_root(line.navigation)
    upper = np.triu(np.ones((6, 6)))
    for first in range(0, len(roots) - 1, _CHUNK):
        cells = np.arange(first, min(first + _CHUNK, len(roots) - 1))
        for k, (carry, array) in enumerate(_arrays(line, cells, transitions, tracked), first + 1):
            np.dot(root, carry, out=array[:6])
            last = carry.shape[1]
            root = np.multiply(dgeqrf(array)[0][last - 6 : last, -6:], upper, out=roots[k])
    return roots


def _arrays(
    line: Timeline, cells: NDArray[np.intp], transitions: Transitions, tracked: bool
) -> list[tuple[Array, Array]]:
    """Return each cell's step of the array form of the filter.

    An array has a row for each independent error, and a column for each measurement and then for
    each part of the state at the cell's end. The last block of its QR factor is the new root. Its
    first six rows are left for the old root times `carry`.
    """
    start, end = line.times_s[cells], line.times_s[cells + 1]
    times = np.array([start, (start + end) / 2, end])
    middle = np.where(start == end, line.states[:, cells], line.path.states(times[1]))
    states = np.stack([line.states[:, cells], middle, line.states[:, cells + 1]], axis=1)
    matrices = np.empty((3, len(cells), 6, 6))
    matrices[0], matrices[1:] = np.eye(6), transitions(cells, times, states)
    weights_s = np.outer(_SIMPSON, end - start)
    noise = _noise(line, cells, matrices, weights_s)
    carry = np.ascontiguousarray(matrices[2].mT)
    arrays = np.concatenate([np.empty_like(carry), noise @ carry], axis=1)
    steps = list(zip(carry, arrays, strict=True))
    if not (tracked and line.spans):
        return steps
    seen, information = _information(line, times, states, matrices, weights_s)
    # Half of the process noise comes before the measurements and half after.
    both, rows = np.concatenate([information.mT, carry[seen]], axis=2), noise.shape[1]
    measured = np.zeros((len(seen), 12 + 2 * rows, 12))
    measured[:, 6:12, :6] = np.eye(6)
    measured[:, 12 : 12 + rows] = math.sqrt(0.5) * noise[seen] @ both
    measured[:, 12 + rows :, 6:] = measured[:, 12 : 12 + rows, 6:]
    for k, step in zip(seen.tolist(), zip(both, measured, strict=True), strict=True):
        steps[k] = step
    return steps


def _noise(line: Timeline, cells: NDArray[np.intp], matrices: Array, weights_s: Array) -> Array:
    """Return roots (n, 9, 6) of what each cell adds to the covariance, as of its start."""
    noise, density = np.zeros((len(cells), 9, 6)), line.navigation.process_noise_km2_s3
    if density:
        # A kick of velocity within the cell is worth these columns of the inverse at its start.
        kicks = np.linalg.inv(matrices)[..., 3:].mT
        noise = np.concatenate(list(kicks * np.sqrt(density * weights_s)[..., None, None]), axis=1)
    for k, delta_v in zip(line.burns - cells[0], line.delta_v_km_s, strict=True):
        if 0 <= k < len(cells):
            noise[k, :3, 3:] = burn_root(line.navigation, delta_v)
    return noise


def _information(
    line: Timeline, times: Array, states: Array, matrices: Array, weights_s: Array
) -> tuple[NDArray[np.intp], Array]:
    """Return the tracked cells, and roots of what each tells about the state at its start."""
    roots, seen = np.zeros((times.shape[1], 6, 6)), np.zeros(times.shape[1], dtype=bool)
    for tracker, spans in line.spans.items():
        inside = np.searchsorted(spans.ravel(), times[0], side="right") % 2 == 1
        if not (k := np.flatnonzero(inside)).size:
            continue
        _, slopes = tracker.measure(times[:, k].ravel(), states[:, :, k].reshape(6, -1))
        slopes = slopes * np.sqrt(weights_s[:, k].ravel() / tracker.table.interval_s)
        rows = np.moveaxis(slopes, 2, 0).reshape(3, len(k), -1, 6) @ matrices[:, k]
        roots[k], seen[k] = np.linalg.qr(np.concatenate([roots[k], *rows], axis=1), "r"), True
    return np.flatnonzero(seen), roots[seen]


def total_sigmas(roots: Array) -> Array:
    """Return position and velocity sigma (2, n), each the root sum square of three axes."""
    return np.asarray(np.sqrt(np.square(roots).reshape(-1, 6, 2, 3).sum(axis=(1, 3))).T)
