"""Seeing before any search that the burns which are allowed cannot add up to the transfer.

It is said only where that is plain. Every closer case is left to the search.
"""

import math
from dataclasses import dataclass

import numpy as np

from nlpmiom.model.limits import MAX_BURNS
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.quantities import counted, duration, speed
from nlpmiom.solvers.explain.engine import drag_km_s2
from nlpmiom.solvers.search.bound import FirstOrderBound, has_far_rivals
from nlpmiom.solvers.search.hohmann_floor import hohmann_floor_km_s
from nlpmiom.solvers.search.options import Options, WidenedPath, options_along
from nlpmiom.solvers.search.settings import BOUND


@dataclass(frozen=True)
class CapacitySettings:
    """How plain a shortfall must be. Speeds are shares of the orbital speed."""

    rounding: float = 1e-5
    """The share by which a proved floor must pass the limits, as the replay allows small errors."""
    spare: float = 1.15
    """Without a proof, burns this many times as large must still fall short."""
    slight_drag: float = 0.05
    """Drag that takes under this share of what the burns give is covered by what is spare."""
    wander: float = 1e-4
    """The speed that a lumpy field, the Sun and the Moon may seem to add to the mean orbit's."""
    largest_total: float = 0.05
    """Burns of a larger total can leave the model that is linear about the initial orbit."""
    ample: float = 8.0
    """Burns that give so many times the transfer's order of size are not looked at closely."""
    spacing: float = 0.1
    """The angle between burn places. A peak of the primer is missed by an eighth of its square."""
    lags: tuple[float, ...] = (-3.0, -2.0, -1.0, 1.0, 2.0, 3.0)
    """A burn changes the craft's rate along its orbit by up to three times its size."""


CAPACITY = CapacitySettings()


def too_little_impulse(scaled: ScaledProblem) -> str | None:
    """Say so if the limits on burns, or the passes, plainly allow less than the transfer needs."""
    most = _allowed(scaled)
    if math.isinf(most):
        return None
    if floor_km_s := hohmann_floor_km_s(scaled.resolved):
        if floor_km_s > most * scaled.units.speed_km_s * (1 + CAPACITY.rounding):
            return _short_of(scaled, floor_km_s)
    elif (needed := _for_the_energy(scaled)) > CAPACITY.spare * most:
        return _short_of(scaled, needed * scaled.units.speed_km_s)
    return _short_on_the_passes(scaled, most)


def _allowed(scaled: ScaledProblem) -> float:
    """Return the most that the limits let all the burns give, whatever the passes."""
    return min(_by_size(scaled), _by_firing(scaled))


def _by_size(scaled: ScaledProblem) -> float:
    return scaled.limits.max_burns * scaled.limits.max_burn


def _by_firing(scaled: ScaledProblem) -> float:
    firing = scaled.limits.max_burns * scaled.limits.max_firing
    if scaled.motion.finite:  # the deadline is on the last burn's middle
        firing = min(firing, 2 * scaled.limits.max_duration)
    return float(scaled.motion.firings.largest(0.0, firing)) if math.isfinite(firing) else math.inf


def _for_the_energy(scaled: ScaledProblem) -> float:
    """Return the least that changes the mean orbit's energy, which is cheapest on the floor."""
    if not scaled.target.fixed_shape:
        return 0.0
    before, after = (
        math.sqrt(max(2 / scaled.limits.floor - (1 - point.e2) / point.p, 0.0))
        for point in (scaled.start, scaled.final)
    )
    companion = scaled.target.companion_forces
    if (scaled.motion.forces.decays and after < before) or (companion and companion.decays):
        return 0.0  # the air may do the work
    return abs(after - before) - CAPACITY.wander * scaled.motion.forces.tabulated


def _short_of(scaled: ScaledProblem, needed_km_s: float) -> str:
    limits, needed = scaled.problem.limits, f"the {speed(needed_km_s, 3)} needed at the least"
    burns = counted(limits.max_burns, "burn")
    if limits.max_burn_km_s and _by_size(scaled) <= _by_firing(scaled):
        enough = math.ceil(needed_km_s / limits.max_burn_km_s)
        more = f", or limits.max_burns to {enough} or more" * (enough <= MAX_BURNS)
        return (
            f"{burns} of {speed(limits.max_burn_km_s, 3)} cannot give {needed}; "
            f"raise limits.max_burn_km_s{more}"
        )
    firing = float(scaled.motion.firings.firing_time(0.0, needed_km_s / scaled.units.speed_km_s))
    needed += f", which takes {duration(firing * scaled.units.time_s, 3)} of firing"
    if limits.max_firing_s and firing > limits.max_burns * scaled.limits.max_firing:
        return (
            f"{burns} of {duration(limits.max_firing_s)} cannot give {needed}; raise "
            "limits.max_firing_s, limits.max_burns or spacecraft.thrust_n"
        )
    return (
        f"the engine is too weak: in {duration(scaled.resolved.max_duration_s)} it cannot give "
        f"{needed}; raise spacecraft.thrust_n or limits.max_duration_s"
    )


def _short_on_the_passes(scaled: ScaledProblem, most: float) -> str | None:
    """Say so if the dual about the initial orbit shows that no allowed burns reach the target."""
    target, burns = scaled.target, scaled.limits.max_burns
    # What drifts with time depends on when the transfer ends, in a way that is not linear.
    if target.timed or scaled.angles_drift or target.entry_radius_km or _air_matters(scaled, most):
        return None
    if most > CAPACITY.ample * scaled.delta_v_scale and not scaled.motion.finite:
        return None
    most = min(most, 2 * CAPACITY.largest_total)
    # The initial orbit's own passes are quick to try, and nearly always enough.
    for lags in ((), CAPACITY.lags):
        path = WidenedPath(scaled, (), [lag * most for lag in lags])
        # A craft that draws ahead gets further into a pass that the deadline cuts.
        overrun = max(lags) * most * scaled.limits.max_duration if lags else 0.0
        if (options := options_along(path, most, CAPACITY.spacing, overrun)) is None:
            return None
        given = min(most, _total(options, burns) * _lightening(scaled, _total(options, burns)))
        if not 0 < given < min(CAPACITY.largest_total, CAPACITY.ample * scaled.delta_v_scale):
            return None
        sizes = options.sizes * _lightening(scaled, given) * CAPACITY.spare
        total = _total(options := options._replace(sizes=sizes), burns)
        if has_far_rivals(path, 2 * total) or not _falls_short(path, options, total):
            return None
        most = most if lags else min(most, 2 * given)
    return _passes_message(scaled, given)


def _air_matters(scaled: ScaledProblem, most: float) -> bool:
    """Return whether burns of this total could gain much by changing the drag."""
    if not scaled.motion.forces.decays:
        return False
    if not scaled.target.fixed_shape or scaled.final.period < scaled.start.period:
        return True  # on the way down, the air soon gets many times as dense
    lost_km_s = drag_km_s2(scaled) * scaled.resolved.max_duration_s
    return lost_km_s > CAPACITY.slight_drag * most * scaled.units.speed_km_s


def _total(options: Options, burns: int) -> float:
    return float(options.sizes[options.best_set(options.sizes, 0.0, burns)].sum())


def _lightening(scaled: ScaledProblem, spent: float) -> float:
    """Return by what factor a firing gives more, once burns of this total size have been made."""
    if not (scaled.motion.finite or math.isfinite(scaled.limits.max_firing)):
        return 1.0
    return float(
        scaled.motion.firings.firing_time(0.0, spent)
        / scaled.motion.firings.firing_time(spent, spent)
    )


def _falls_short(path: WidenedPath, options: Options, total: float) -> bool:
    """Return whether the least total is above all that the burns can give."""
    try:
        bound = FirstOrderBound(path, options, total)
        return bound.least_impulse(path.scaled.limits.max_burns) > BOUND.hopeless * total
    except np.linalg.LinAlgError:
        return False


def _passes_message(scaled: ScaledProblem, given: float) -> str:
    limits, seen = scaled.problem.limits, bool(scaled.observers)
    keys = [f"limits.{key}" for key in ("max_burn_km_s", "max_firing_s") if getattr(limits, key)]
    keys += ["spacecraft.thrust_n"] * bool(scaled.motion.finite or limits.max_firing_s)
    keys += ["limits.max_burns"]
    return (
        f"the engine is too weak{' for these passes' * seen}: the burns that the limits "
        f"{'and the passes ' * seen}allow give at most {speed(given * scaled.units.speed_km_s, 3)}, and "
        f"no choice of them comes near the target; raise {', '.join(keys)} or "
        f"limits.max_duration_s{', or add an observer' * seen}"
    )
