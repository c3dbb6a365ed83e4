"""One short step of many states at once."""

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.dynamics.firing import Dynamics


def advance(dynamics: Dynamics, states: Array, start_s: Value, span_s: Value) -> Array:
    """Take one eighth-order step of states (6, ...), good for a fraction of a radian of orbit."""
    from scipy.integrate import DOP853

    rates = np.empty((DOP853.n_stages, *states.shape), dtype=states.dtype)
    for k, (shares, part) in enumerate(zip(DOP853.A, DOP853.C, strict=True)):
        stage = states + span_s * np.tensordot(shares[:k], rates[:k], 1)
        rates[k, :3] = stage[3:]
        rates[k, 3:] = dynamics.acceleration(start_s + part * span_s, stage[:3], stage[3:])
    return np.asarray(states + span_s * np.tensordot(DOP853.B, rates, 1))
