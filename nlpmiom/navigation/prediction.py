"""A covariance carried to time zero with no measurement, from an earlier or a later time."""

from collections.abc import Iterable

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.propagation import coast
from nlpmiom.model.tables.navigation import Navigation
from nlpmiom.navigation.covariance import burn_root, root_of
from nlpmiom.navigation.transition import linearise


def predicted_covariance(
    forces: ForceModel,
    navigation: Navigation,
    covariance: Array,
    start_s: float,
    state: Array,
    impulses: Iterable[tuple[float, Array]],
) -> tuple[Array, Array]:
    """Return the state (6,) and its covariance (6, 6) at time zero, from those at `start_s`.

    `impulses` are (time, delta-v) in the order met. Process noise and the errors of the impulses
    are added whichever way time runs, since both are unknown either way.
    """
    root, now_s = root_of(covariance), start_s
    for time_s, delta_v in (*impulses, (0.0, np.zeros(3))):
        arc = coast(forces, state, now_s, time_s)
        spans_s = np.diff(arc.times_s)
        _, transitions = linearise(forces, arc.states[:, :-1], arc.times_s[:-1], spans_s)
        for transition, span_s in zip(transitions, spans_s, strict=True):
            # The trapezoidal rule: half of a step's noise enters at each of its ends.
            kick = np.sqrt(navigation.process_noise_km2_s3 * abs(span_s) / 2) * np.eye(3)
            root = _disturbed(_disturbed(root, kick) @ transition.T, kick)
        root = _disturbed(root, burn_root(navigation, delta_v))
        state, now_s = arc.end + np.r_[0, 0, 0, delta_v], time_s
    return state, root.T @ root


def _disturbed(root: Array, kick: Array) -> Array:
    """Return the root of a covariance after a random change of velocity with the root `kick`."""
    if not kick.any():
        return root
    return np.asarray(np.linalg.qr(np.r_[root, np.c_[np.zeros((3, 3)), kick]], "r"))
