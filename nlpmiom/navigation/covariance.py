"""Linear covariance analysis: the error of an ideal Kalman filter along a trajectory.

A measurement every `interval_s` is spread evenly over that interval, so that the covariance is
continuous in time and in the trajectory. The time line is cut into cells, and Simpson's rule gives
each cell's information and process noise. A covariance P is held as a root U, with P = U' U,
which keeps it symmetric and positive whatever the rounding.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeqrf

from nlpmiom.astro.algebra import Array
from nlpmiom.dynamics.firing import Firing
from nlpmiom.errors import InputError
from nlpmiom.model.tables.navigation import Navigation
from nlpmiom.navigation.timeline import Timeline
from nlpmiom.navigation.transition import equivalent_errors

_SIMPSON = np.array([1, 4, 1]) / 6
_CHUNK = 2000  # cells worked on at once, which bounds the memory

# Given the numbers (n,) of some cells, and the times (3, n) and states (6, 3, n) of their starts,
# middles and ends: the transition matrices (2, n, 6, 6) from start to middle and to end.
Transitions = Callable[[NDArray[np.intp], Array, Array], Array]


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


def burn_errors(line: Timeline, k: int) -> Array:
    """Return a root (3, 6) of the covariance that burn k adds at its jump."""
    if line.path.firings and isinstance(firing := line.path.firings[k].dynamics, Firing):
        thrust_errors = burn_root(line.navigation, np.array(firing.direction))
        return equivalent_errors(line.path.firings[k], firing, thrust_errors)
    before, after = line.states[3:, line.burns[k] : line.burns[k] + 2].T
    return np.asarray(np.c_[np.zeros((3, 3)), burn_root(line.navigation, after - before)])


def knowledge_roots(line: Timeline, transitions: Transitions) -> Array:
    """Return a root of the error of the estimate that the burns rest on, at each node (n, 6, 6).

    It is the filter's, except from a stored command's uplink to its cutoff, where it is that of the
    uplink carried forward. The filter goes on measuring meanwhile, for the burns that follow.
    """
    cells = range(len(line.times_s) - 1)
    filtered = _carried(line, transitions, initial_root(line.navigation), cells, tracked=True)
    roots = filtered.copy()
    for first, ignition, last in zip(line.commands, line.ignitions, line.cutoffs, strict=True):
        if first < ignition:
            held = _carried(line, transitions, filtered[first], cells[first:last], tracked=False)
            roots[first + 1 : last + 1] = held[1:]
    return roots


def dispersion_root(line: Timeline, transitions: Transitions) -> Array:
    """Return a root (6, 6) of the departure from the plan just after the last burn."""
    root, cells = initial_root(line.navigation), range(line.arrival)
    return np.asarray(_carried(line, transitions, root, cells, tracked=False)[-1])


def _carried(
    line: Timeline, transitions: Transitions, root: Array, cells: range, tracked: bool
) -> Array:
    """Return a root as it is given, and as it is at the end of each of these cells."""
    roots = np.empty((len(cells) + 1, 6, 6))
    roots[0], upper = root, np.triu(np.ones((6, 6)))
    for first in range(0, len(cells), _CHUNK):
        chunk = np.array(cells[first : first + _CHUNK])
        for k, (carry, array) in enumerate(_arrays(line, chunk, transitions, tracked), first + 1):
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
        # Under drag or thrust the matrices are not symplectic, so there is no short cut to it.
        kicks = np.linalg.inv(matrices)[..., 3:].mT
        noise = np.concatenate(list(kicks * np.sqrt(density * weights_s)[..., None, None]), axis=1)
    for k, cell in enumerate(line.burns - cells[0]):
        if 0 <= cell < len(cells):
            noise[cell, :3] = burn_errors(line, k)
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
