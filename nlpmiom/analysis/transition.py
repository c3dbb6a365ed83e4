"""Short steps of many states at once, and their transition matrices, under the full gravity."""

import numpy as np
from scipy.integrate import DOP853

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.bodies import World
from nlpmiom.astro.flight import gravity

_NUDGE = 1e-30


def advance(world: World, states: Array, span_s: Value) -> Array:
    """One eighth-order step of states (6, ...), good for a fraction of a radian of the orbit."""
    acceleration = gravity(world)
    rates = np.empty((DOP853.n_stages, *states.shape), dtype=states.dtype)
    for k, shares in enumerate(DOP853.A):
        stage = states + span_s * np.tensordot(shares[:k], rates[:k], 1)
        rates[k, :3], rates[k, 3:] = stage[3:], acceleration(*stage[:3])
    return np.asarray(states + span_s * np.tensordot(DOP853.B, rates, 1))


def linearise(world: World, states: Array, span_s: Value) -> tuple[Array, Array]:
    """The step of states (6, n), and its derivatives (n, 6, 6), exact by the complex step."""
    stepped = advance(world, states[:, None] + 1j * _NUDGE * np.eye(6)[..., None], span_s)
    return stepped[:, 0].real, np.moveaxis(stepped.imag, 2, 0) / _NUDGE
