"""A quick estimate of the navigation error along a candidate plan, for the search.

It runs the replay's filter on transition matrices in closed form: exact under point-mass gravity,
and with the secular effects alone under perturbations. A finite burn is an impulse at its middle,
and nothing is measured while it fires.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nlpmiom.astro.algebra import Array, Vector, cross, dot, rotate, unit
from nlpmiom.dynamics.firing import Command, firing_spans
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.trajectory import Coast, Trajectory
from nlpmiom.navigation.covariance import knowledge_roots, total_sigmas
from nlpmiom.navigation.timeline import STEP_RAD, TimedBurn, Timeline, timeline_of
from nlpmiom.resolved import ResolvedProblem

StatesAt = Callable[[Array], Array]
Impulses = Sequence[tuple[float, ArrayLike]]


def sigma_excess(
    resolved: ResolvedProblem,
    states_at: StatesAt,
    impulses: Impulses,
    end_s: float,
    uplinks_s: Sequence[float | None] = (),
) -> tuple[Array, Array]:
    """Return times, and the larger of position and velocity sigma over its limit at each.

    A burn is allowed where that is at most 1. See `sigma_forecast` for the arguments.
    """
    times, (position, velocity) = sigma_forecast(resolved, states_at, impulses, end_s, uplinks_s)
    limits = resolved.problem.limits
    return times, np.maximum(
        position / (limits.max_position_sigma_km or math.inf),
        velocity / (limits.max_velocity_sigma_km_s or math.inf),
    )


def sigma_forecast(
    resolved: ResolvedProblem,
    states_at: StatesAt,
    impulses: Impulses,
    end_s: float,
    uplinks_s: Sequence[float | None] = (),
) -> tuple[Array, Array]:
    """Return times from zero to `end_s` or the last burn, and position and velocity sigma (2, n).

    `states_at` gives the states (6, n) at given times, and `impulses` are (time, delta-v) in
    order. Each burn's time is listed, and both states and sigmas there are those just before it.
    For a finite burn they are the sigmas at ignition. `uplinks_s` holds the uplink of each stored
    command, from which until its burn the sigmas are those with no further measurement. To ask
    about a burn that is not yet chosen, add an impulse of zero at `end_s` with its uplink.
    """
    burns_s = np.maximum.accumulate([0.0, *(time_s for time_s, _ in impulses)])[1:]
    impulses = [(time_s, delta_v) for time_s, (_, delta_v) in zip(burns_s, impulses, strict=True)]
    firings = firing_spans(resolved.forces, [Command(t, np.asarray(dv)) for t, dv in impulses])
    burns = [
        TimedBurn(uplink_s, ignition_s, time_s, cutoff_s, delta_v)
        for (time_s, delta_v), (ignition_s, cutoff_s), uplink_s in zip(
            impulses, firings, uplinks_s or [None] * len(impulses), strict=True
        )
    ]
    line = timeline_of(
        resolved, _outline(resolved.forces.smooth, states_at, impulses, end_s), burns
    )
    sigmas = total_sigmas(knowledge_roots(line, partial(_transitions, line)))
    for ignition, middle in zip(line.ignitions, line.burns, strict=True):
        sigmas[:, ignition : middle + 1] = sigmas[:, [ignition]]
    # Of burns at one instant the last is the worst off.
    last = line.burns[np.diff(line.burns, append=-1) != 1]
    keep = np.union1d(
        np.setdiff1d(np.arange(len(line.times_s)), [line.burns, line.burns + 1]), last
    )
    return line.times_s[keep], sigmas[:, keep]


def _outline(
    forces: ForceModel, states_at: StatesAt, impulses: Impulses, end_s: float
) -> Trajectory:
    """Return the flight through samples that are at most `STEP_RAD` apart."""
    mu, edges = forces.body.mu_km3_s2, np.array([0.0, *(time_s for time_s, _ in impulses), end_s])
    edges[-1] = edges.max()
    starts = np.array(states_at(edges[:-1]), dtype=float)
    for k, (_, delta_v) in enumerate(impulses, 1):
        before = starts[3:, k - 1 if edges[k] == edges[k - 1] else k]
        starts[3:, k] = before + np.asarray(delta_v)
    # A little finer than needed, so that a nearly circular orbit is done in one round.
    turns = 1.1 * np.diff(edges) * np.sqrt(mu * np.abs(_inverse_axis(mu, starts)) ** 3)
    times = _divided(edges, np.ceil(turns / STEP_RAD))
    for _ in range(20):
        states = states_at(times)
        radius2 = dot(states[:3], states[:3])
        rate = np.sqrt(np.maximum(dot(states[3:], states[3:]) / radius2, mu / radius2**1.5))
        parts = np.ceil(np.diff(times) * np.maximum(rate[:-1], rate[1:]) / STEP_RAD)
        if parts.max(initial=0) <= 1:
            break
        times = _divided(times, np.minimum(parts, 3))
    else:
        states = states_at(times)
    coasts, nodes = [], np.searchsorted(times, edges)
    for start, first, last in zip(starts.T, nodes, nodes[1:] + 1, strict=False):
        coasts.append(Coast(times[first:last], np.c_[start, states[:, first + 1 : last]]))
    return Trajectory(forces, coasts)


def _divided(times: Array, parts: Array) -> Array:
    """Return the times with each gap cut into so many equal parts."""
    marks = np.append(0, np.cumsum(np.maximum(parts, 1)))
    return np.unique(np.interp(np.arange(marks[-1] + 1), marks, times))


def _inverse_axis(mu: float, states: Array) -> Array:
    return np.asarray(2 / np.linalg.norm(states[:3], axis=0) - dot(states[3:], states[3:]) / mu)


def _transitions(line: Timeline, cells: NDArray[np.intp], times: Array, states: Array) -> Array:
    forces, origins = line.path.forces, np.append(0, line.burns + 1)
    coast = np.searchsorted(line.burns, cells)
    first, elapsed_s = line.states[:, origins], times - line.times_s[origins][coast]
    outward = unit(first[:3])
    tilt_axis = apse_axis = outward[:, None, coast]
    if forces.perturbed:
        node, apse, _ = _drift(forces, first)[:, coast]
        normal = unit(np.array(cross(first[:3], first[3:])))[:, None, coast]
        turned = rotate(apse_axis, normal, apse * elapsed_s)
        tilt_axis = np.array(rotate(tilt_axis, forces.body.pole, node * elapsed_s))
        apse_axis = np.array(rotate(turned, forces.body.pole, node * elapsed_s))
    solutions = _solutions(forces, states, times, elapsed_s, tilt_axis, apse_axis)
    if forces.perturbed:
        # Each neighbouring orbit drifts at rates of its own.
        nudges = _solutions(forces, first, line.times_s[origins], np.zeros(1), outward, outward)
        scale = np.linalg.norm(first.reshape(2, 3, -1), axis=1).repeat(3, axis=0)
        size = 1e-6 / np.linalg.norm(nudges / scale, axis=1)
        nudges = np.moveaxis(nudges, 1, 0) * size
        slopes = _drift(forces, first[:, None] + nudges) - _drift(forces, first[:, None] - nudges)
        node, apse, pace = (slopes / (2 * size))[:, :, None, None, coast] * elapsed_s
        normal = unit(np.array(cross(states[:3], states[3:])))
        solutions += node * _turn(forces.body.pole, states) + apse * _turn(normal, states)
        solutions += pace * forces.state_rates(times, states) / (_motion(forces, first)[coast])
    matrices = solutions.transpose(2, 3, 1, 0)
    transitions = np.ascontiguousarray(matrices[1:]) @ np.linalg.inv(matrices[0])
    transitions[:, times[0] == times[2]] = np.eye(6)
    return np.asarray(transitions)


def _solutions(
    forces: ForceModel,
    states: Array,
    times_s: Array,
    elapsed_s: Array,
    tilt_axis: Array,
    apse_axis: Array,
) -> Array:
    """Return six independent solutions (6, 6, ...) of the linearised two-body motion.

    Each comes from a symmetry: a shift in time, Kepler's third law, two turns of the plane, and
    the flows of two parts of the eccentricity vector. The axes are fixed directions in the plane.
    """
    r, v = states[:3], states[3:]
    normal, radius2 = unit(np.array(cross(r, v))), dot(r, r)
    later = forces.state_rates(times_s, states)
    solutions = [later, np.concatenate([2 * r, -v]) - 3 * elapsed_s * later]
    solutions += [_turn(axis, states) for axis in _in_plane(tilt_axis, normal)]
    well = forces.body.mu_km3_s2 / np.sqrt(radius2)
    for axis in _in_plane(apse_axis, normal):
        out, along = dot(r, axis), dot(v, axis)
        position = 2 * out * v - along * r - dot(r, v) * axis
        velocity = (well - dot(v, v)) * axis + along * v - well * out / radius2 * r
        solutions.append(np.concatenate([position, velocity]))
    return np.array(solutions)


def _in_plane(axis: Array, normal: Array) -> tuple[Array, Array]:
    ahead = np.array(cross(normal, axis))
    return np.array(cross(ahead, normal)), ahead


def _turn(axis: Vector, states: Array) -> Array:
    return np.array([*cross(axis, states[:3]), *cross(axis, states[3:])])


def _motion(forces: ForceModel, states: Array) -> Array:
    """Return the mean motion: next to nothing on an open orbit, which has no secular drift."""
    mu = forces.body.mu_km3_s2
    return np.asarray(np.sqrt(mu * np.maximum(_inverse_axis(mu, states), 1e-30) ** 3))


def _drift(forces: ForceModel, states: Array) -> Array:
    """Return the rates (3, ...) that the forces add to node, periapsis and mean anomaly."""
    mu, momentum = forces.body.mu_km3_s2, np.array(cross(states[:3], states[3:]))
    p = dot(momentum, momentum) / mu
    shares = forces.secular_rates(p, 1 - p * _inverse_axis(mu, states), unit(momentum))
    return np.asarray(_motion(forces, states) * np.array(np.broadcast_arrays(p, *shares[:3])[1:]))
