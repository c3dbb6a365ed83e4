"""The derivatives of short steps of many states at once.

They are those of the forces' smooth formulas, and by the complex step they are exact.
"""

from dataclasses import replace

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.dynamics.firing import Dynamics, Firing
from nlpmiom.dynamics.stepping import advance
from nlpmiom.dynamics.trajectory import Coast, Trajectory

_NUDGE = 1e-30
_REAL_NUDGE = 1e-8  # as a share of the state: the root of the rounding error


def linearise(
    dynamics: Dynamics, states: Array, start_s: Value, span_s: Value
) -> tuple[Array, Array]:
    """Return states (6, n) one smooth step on, and the transition matrices (n, 6, 6) of it."""
    nudged = states[:, None] + 1j * _NUDGE * np.eye(6)[..., None]
    stepped = advance(dynamics.smooth, nudged, start_s, span_s)
    return stepped[:, 0].real, np.moveaxis(stepped.imag, 2, 0) / _NUDGE


def linearise_roughly(
    dynamics: Dynamics, states: Array, start_s: Value, span_s: Value
) -> tuple[Array, Array]:
    """Do the same by forward differences, which are good to seven digits and much quicker."""
    sizes = _REAL_NUDGE * np.linalg.norm(states.reshape(2, 3, -1), axis=1).repeat(3, axis=0)
    nudged = states[:, None] + np.eye(6, 7, 1)[..., None] * sizes[:, None]
    stepped = advance(dynamics.smooth, nudged, start_s, span_s)
    return stepped[:, 0], np.moveaxis((stepped[:, 1:] - stepped[:, :1]) / sizes, 2, 0)


def dynamics_along(path: Trajectory, starts_s: Array) -> list[Dynamics]:
    """Return what moves the craft just after each of these times, with its mass and its thrust."""
    arcs = sorted(
        (*path.coasts, *path.firings), key=lambda arc: tuple(np.sort(arc.times_s)[[0, -1]])
    )
    found = np.searchsorted([arc.times_s.min() for arc in arcs], starts_s, side="right") - 1
    return [arcs[k].dynamics or path.forces for k in found]


def equivalent_errors(arc: Coast, firing: Firing, thrust_errors: Array) -> Array:
    """Return the errors of state (m, 6) at ignition that do as much as errors of the thrust.

    Each of those (m, 3) is added to the firing's direction, and lasts as long as it does.
    """
    nudges = 1j * _NUDGE * np.eye(6, 6 + len(thrust_errors))
    turns = 1j * _NUDGE * np.c_[np.zeros((3, 6)), thrust_errors.T]
    nudged = replace(firing.smooth, direction=np.array(firing.direction)[:, None] + turns)
    for k, span_s in enumerate(np.diff(arc.times_s)):
        nudges = 1j * advance(nudged, arc.states[:, [k]] + nudges, arc.times_s[k], span_s).imag
    slopes = nudges.imag / _NUDGE
    return np.asarray(np.linalg.solve(slopes[:, :6], slopes[:, 6:]).T)
