"""Fly from the orbit that is wanted back to time zero, undoing a burn in each of some passes.

An orbit that is named by its purpose is never reached by chance, so the witness starts from it.
Burns are undone as impulses. The replay later flies them forwards as the engine would.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import nlpmiom
from nlpmiom.astro.algebra import Array, unit
from nlpmiom.astro.conics.elements import (
    Elements,
    Shape,
    elements_from_shape,
    shape_of,
    state_from_elements,
)
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.mean import mean_shape
from nlpmiom.dynamics.propagation import coast
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.visibility.windows import find_windows

INSET_S = 15  # from a pass's edges, as undoing a burn moves the pass a little
OSCULATING_ROUNDS = 3
STEP_TOLERANCE = 1e-9  # loose, as only the flight forwards is the witness


class Flight(NamedTuple):
    """The state at time zero, the burns, the passes that they use, and the other passes."""

    state: Array
    burns: list[nlpmiom.Burn]
    used: list[nlpmiom.Window]
    spare: list[nlpmiom.Window]


def fly_backwards(
    rng: np.random.Generator,
    resolved: ResolvedProblem,
    kicks: list[Array],
    firing_s: float,
    before_last: Callable[[Array, float], Array],
) -> Flight | None:
    """Return a flight with these burns, or None if the passes are too few.

    `kicks` are in radial, along-track and normal axes, and none fires for over `firing_s`.
    `before_last` turns a rough state at the last burn, and its time, into the state just before it.
    """
    limits = resolved.problem.limits
    forces = replace(resolved.forces, step_tolerance=STEP_TOLERANCE)
    rough = state_from_elements(resolved.body.mu_km3_s2, resolved.initial)
    flight, now_s = Flight(rough, [], [], []), resolved.max_duration_s
    for left in range(len(kicks), 0, -1):
        start_s = now_s * max(1 - 1.3 / left, 0) if flight.burns else 0.6 * now_s
        arc = coast(forces, flight.state, now_s, start_s)
        path = Trajectory(forces, [arc])
        windows = [w for o in resolved.observers for w in find_windows(o, path, start_s, now_s)]
        latest_s = now_s - limits.min_coast_s - firing_s
        if flight.burns and resolved.stored_commands:
            uplink_s = flight.burns[0].uplink_s
            latest_s = min(latest_s, uplink_s - limits.min_tracking_s - firing_s)
        slots = [(w, slot) for w in windows if (slot := _slot(rng, limits, w, firing_s, latest_s))]
        if not slots:
            return None
        window, (now_s, uplink_s) = slots[rng.integers(len(slots))]
        step, kick = np.abs(arc.times_s - now_s).argmin(), kicks[left - 1]
        state = coast(forces, arc.states[:, step], arc.times_s[step], now_s).end
        before = undone(state, kick) if flight.burns else before_last(state, now_s)
        burn = nlpmiom.Burn(
            time_s=now_s,
            position_km=before[:3],
            delta_v_km_s=kick @ rtn_axes(before),
            observer=window.observer,
            uplink_s=uplink_s,
        )
        spare = [w for w in windows if w.rise_s > now_s] + flight.spare
        flight = Flight(before, [burn, *flight.burns], [window, *flight.used], spare)
    arc = coast(forces, flight.state, now_s, 0.0)
    path = Trajectory(forces, [arc])
    early = [w for o in resolved.observers for w in find_windows(o, path, 0.0, now_s)]
    return flight._replace(state=arc.end, spare=early + flight.spare)


def undone(state: Array, kick: Array) -> Array:
    """Return the state from which an impulse, in that state's own axes, leads to this one."""
    before = state
    for _ in range(4):
        before = np.r_[state[:3], state[3:] - kick @ rtn_axes(before)]
    return before


def osculating(forces: ForceModel, mean: Elements, time_s: float) -> Array:
    """Return the state that has these mean elements at this time."""
    mu, forces = forces.body.mu_km3_s2, replace(forces, step_tolerance=STEP_TOLERANCE)
    state = state_from_elements(mu, mean)
    place, wanted = state[:3], shape_of(mu, state)
    for _ in range(OSCULATING_ROUNDS):
        trio = zip(shape_of(mu, state), wanted, mean_shape(forces, state, time_s), strict=True)
        axis_km, eccentricity, normal = (now + aim - found for now, aim, found in trio)
        normal = unit(normal)
        shape = Shape(axis_km, eccentricity - (eccentricity @ normal) * normal, normal)
        state = state_from_elements(mu, elements_from_shape(shape, place))
    return state


def _slot(
    rng: np.random.Generator,
    limits: nlpmiom.Limits,
    window: nlpmiom.Window,
    firing_s: float,
    latest_s: float,
) -> tuple[float, float | None] | None:
    """Return the times of a burn and of its uplink, if the window has room for them."""
    edge_s, age_s = limits.window_margin_s + INSET_S, limits.max_command_age_s
    half_s = 0.0 if age_s else firing_s / 2
    first_s = window.rise_s + edge_s + limits.min_tracking_s + half_s
    last_s = min(window.set_s - edge_s - half_s, latest_s - firing_s)
    if last_s <= first_s:
        return None
    seen_s = rng.uniform(first_s, last_s)
    if not age_s:
        return seen_s, None
    return rng.uniform(seen_s + firing_s / 2, min(seen_s + age_s, latest_s)), seen_s
