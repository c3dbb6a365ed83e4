"""Coasting down to a given radius, without integrating on through the air or the ground."""

import math
from bisect import bisect_left

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.conics.elements import shape_of
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.propagation import coast
from nlpmiom.dynamics.trajectory import Coast, Trajectory, end_to_end

_LONGEST_HOP = 0.1  # in radians of a circular orbit at the craft's radius
_SHORTEST_HOP_S = 2.0  # so that even a steep entry is overshot by only a few kilometres
_TICKS = 2**30  # the last hop is bisected to one part in so many


def descent(forces: ForceModel, state: Array, start_s: float, radius_km: float) -> Coast | None:
    """Return the coast that ends where a craft first comes down to a radius.

    It is None if the craft is below that already, or stays above it for a whole revolution.
    """
    mu, axis_km = forces.body.mu_km3_s2, shape_of(forces.body.mu_km3_s2, state).semi_major_axis_km
    if not 0 < axis_km < math.inf or math.hypot(*state[:3]) <= radius_km:
        return None
    hops, latest_s = (
        [coast(forces, state, start_s, start_s)],
        start_s + forces.body.period_s(axis_km),
    )
    while (radius := math.hypot(*hops[-1].end[:3])) > radius_km:
        state, now_s = hops[-1].end, float(hops[-1].times_s[-1])
        if now_s > latest_s:
            return None
        # Each hop goes about half of the way down, so a graze is not stepped over.
        sink = max(-float(state[:3] @ state[3:]) / radius, 1e-12)
        hop_s = min((radius - radius_km) / sink / 2, _LONGEST_HOP * math.sqrt(radius**3 / mu))
        hops.append(coast(forces, state, now_s, now_s + max(hop_s, _SHORTEST_HOP_S)))
    last, (first_s, last_s) = Trajectory(forces, hops[-1:]), hops[-1].times_s[[0, -1]]
    tick_s = (last_s - first_s) / _TICKS

    def is_down(ticks: int) -> bool:
        return math.hypot(*last.positions(first_s + ticks * tick_s)) <= radius_km

    end_s = first_s + tick_s * bisect_left(range(_TICKS), True, key=is_down)
    hops[-1] = coast(forces, hops[-1].states[:, 0], first_s, end_s)
    return end_to_end(hops)
