"""What a finite burn loses against an impulse.

The equivalent impulse is made on the unpowered orbit, at the time when the firing's delta-v is
centred. It gives the energy, the plane and the flight-path angle that the firing's orbit has at
that place. The two orbits need not quite meet there, and that gap in height is charged as energy.
"""

import math

import numpy as np

from nlpmiom.astro.algebra import Array, unit
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.propagation import DecayError, coast
from nlpmiom.verification.replay import Replay


def loss_km_s(flown: Replay, k: int) -> float | None:
    """Return the size of finite burn k less that of its equivalent impulse.

    It is None if the craft would come down without the burn, so that there is nothing to compare.
    """
    sizes = [math.hypot(*burn.delta_v_km_s) for burn in flown.burns[: k + 1]]
    heavy, light = (flown.path.forces.after(sum(sizes[:n])) for n in (k, k + 1))
    ignition_s, cutoff_s = flown.firing(k)
    centre_s = ignition_s + _centre(heavy, sizes[k]) * (cutoff_s - ignition_s)
    try:
        before = coast(heavy, flown.path.coasts[k].end, ignition_s, centre_s).end
        after = coast(light, flown.path.firings[k].end, cutoff_s, centre_s).end
        # An impulse is not asked to match the phase, so the orbits are compared side by side.
        ahead = rtn_axes(after)[1]
        lag_s = float((before[:3] - after[:3]) @ ahead / (after[3:] @ ahead))
        after = coast(light, after, centre_s, centre_s + lag_s).end
    except DecayError:
        return None
    return sizes[k] - math.dist(_velocity_at(heavy.body.mu_km3_s2, after, before[:3]), before[3:])


def _centre(forces: ForceModel, size_km_s: float) -> float:
    """Return the share of a firing's time at which its delta-v is centred.

    That is a little over a half, since the craft gains speed faster as it gets lighter.
    """
    assert forces.engine
    ratio = size_km_s / forces.engine.exhaust_km_s
    return -1 / math.expm1(-ratio) - 1 / ratio if ratio > 1e-5 else 0.5


def _velocity_at(mu_km3_s2: float, state: Array, position: Array) -> Array:
    """Return the velocity at a nearby position that has a state's direction and energy."""
    fall = 2 * mu_km3_s2 * (1 / math.hypot(*position) - 1 / math.hypot(*state[:3]))
    return np.asarray(unit(state[3:]) * math.sqrt(max(math.hypot(*state[3:]) ** 2 + fall, 0.0)))
