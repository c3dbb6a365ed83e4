"""When a plan is prevented by burns that cannot add up to the transfer, or by a decaying orbit."""

import math

import numpy as np

from nlpmiom.astro.frames import DAY_S
from nlpmiom.dynamics.propagation import DecayError, coast
from nlpmiom.model.tables.limits import MAX_BURNS
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.quantities import counted, duration, speed
from nlpmiom.solvers.explain.network import real_passes
from nlpmiom.solvers.linear.bound import relaxations
from nlpmiom.solvers.linear.model import (
    SMALL_TOTAL,
    UNLIMITED,
    LinearModel,
    bound_model,
    has_far_rivals,
    schedule_model,
)
from nlpmiom.solvers.search.moves.linear import first_total
from nlpmiom.verification.hohmann_floor import hohmann_floor_km_s

_SPARE = 1.15  # before a search, burns this many times as large must still fall short
_SAFE_SHARE_OF_HEIGHT = 0.05  # a craft that loses less by the mean rates surely stays up


def shortfall(scaled: ScaledProblem, searched: bool = False) -> str | None:
    """Say so if the burns that the limits and the passes allow cannot reach the target.

    Until a search has failed, it is said only where that is plain.
    """
    most, limits = _most_impulse(scaled), scaled.limits
    if math.isinf(most):
        return None
    floor_km_s = hohmann_floor_km_s(scaled.resolved) or 0.0
    if floor_km_s > 1.00001 * most * scaled.units.speed_km_s:
        return short_of(scaled, floor_km_s)
    if not (searched or _is_predictable(scaled)):
        return None
    # The search begins with this model, which nearly always shows that the burns are enough.
    first = schedule_model(scaled, (), limits.max_burns, first_total(scaled))
    if first is None or not relaxations(first, limits.max_burns)[0].fit.miss:
        return None
    total = min(most, _SPARE**2 * _given(first))
    model = bound_model(scaled, (), total) if total < SMALL_TOTAL or searched else None
    if model is None or (has_far_rivals(model.path, 2 * total) and not searched):
        return None
    given = min(_given(model), most)
    model.largest = model.largest * (1 if searched else _SPARE)
    if relaxations(model, limits.max_burns)[0].least < 2 * _SPARE:
        return None
    return _too_weak(scaled, given, most)


def early_decay(scaled: ScaledProblem) -> str | None:
    """Say so if the craft, with no burn, comes down before the horizon."""
    resolved = scaled.resolved
    orbit, horizon_s = resolved.initial, resolved.max_duration_s
    if not resolved.forces.decays:
        return None
    lost_km_s = _drag_km_s2(scaled) * horizon_s
    lost_km = 2 * orbit.semi_major_axis_km * lost_km_s / scaled.units.speed_km_s
    if lost_km <= _SAFE_SHARE_OF_HEIGHT * (orbit.periapsis_km - resolved.body.radius_km):
        return None
    try:
        coast(resolved.forces, resolved.initial_state, 0.0, horizon_s)
    except DecayError as decay:
        return (
            f"the orbit decays in {duration(float(decay.arc.times_s[-1]), 3)}, before the horizon "
            f"of {duration(horizon_s, 3)}, and no burns that the limits allow were found to save it"
        )
    return None


def _most_impulse(scaled: ScaledProblem) -> float:
    """Return the most that the limits let all the burns give, whatever the passes."""
    limits = scaled.limits
    firing = limits.max_burns * limits.max_firing
    if scaled.motion.finite:  # the deadline is on the last burn's middle
        firing = min(firing, 2 * limits.max_duration)
    fired = scaled.motion.thrusting.largest(0.0, firing) if math.isfinite(firing) else math.inf
    return min(limits.max_burns * limits.max_burn, float(fired))


def _given(model: LinearModel) -> float:
    """Return the most that burns at a model's places can add up to."""
    places = model.places
    return float(places.best_totals(places.largest, model.path.scaled.limits.max_burns)[-1].max())


def _is_predictable(scaled: ScaledProblem) -> bool:
    """Return whether the model about the initial orbit holds for all small plans."""
    target = scaled.target
    # What drifts with time depends on when the transfer ends, in a way that is not linear.
    if target.timed or scaled.angles_drift or target.entry_radius_km:
        return False
    # On the way down, the air soon gets many times as dense.
    rises = target.fixed_shape and scaled.final.period >= scaled.start.period
    return rises or not scaled.motion.forces.decays


def _too_weak(scaled: ScaledProblem, given: float, most: float) -> str:
    """Return what to change, where the passes allow burns of this total and the limits `most`."""
    limits, speed_km_s = scaled.problem.limits, scaled.units.speed_km_s
    keys = [f"limits.{key}" for key in ("max_burn_km_s", "max_firing_s") if getattr(limits, key)]
    keys += ["spacecraft.thrust_n"] * bool(scaled.motion.finite or limits.max_firing_s)
    advice, seen = f"raise {', '.join(keys)} or limits.max_burns", bool(scaled.observers)
    gives = f"the burns that the limits {'and the passes ' * seen}allow give at most "
    gives += speed(given * speed_km_s, 3)
    if given * speed_km_s < (drag := _drag_km_s2(scaled)) * scaled.resolved.max_duration_s:
        rate = speed(drag * DAY_S, 3)
        return f"the engine is too weak to beat the drag of {rate} a day: {gives}; {advice}"
    free = bound_model(scaled, (), first_total(scaled), windowed=False)
    if free and free.total < 2 * SMALL_TOTAL:
        free.largest = np.full(len(free.largest), UNLIMITED)
        if (needed := relaxations(free, MAX_BURNS)[0].least * free.total) > most:
            return short_of(scaled, needed * speed_km_s)
        if cause := _too_few_contacts(scaled, math.ceil(needed / scaled.largest_burn)):
            return cause
    return (
        f"the engine is too weak{' for these passes' * seen}: {gives}, and no choice of them comes "
        f"near the target; {advice}, or limits.max_duration_s{', or add an observer' * seen}"
    )


def _too_few_contacts(scaled: ScaledProblem, burns: int) -> str | None:
    """Say so if each of so many burns needs a contact of its own, and there are fewer."""
    path, limits = CandidatePath(scaled, ()), scaled.problem.limits
    if not (scaled.observers and scaled.limits.timed):
        return None
    passes = real_passes(scaled, path.end(scaled.limits.max_duration, math.inf))
    apart_s = limits.min_coast_s + (limits.max_firing_s or 0.0) * scaled.motion.finite
    if not 0 < len(passes) < burns or any(one.set_s - one.rise_s > apart_s for one in passes):
        return None
    return (
        f"{burns} burns need {burns} contacts, and there {'are' if passes[1:] else 'is'} "
        f"{len(passes)} in {duration(scaled.resolved.max_duration_s)}; allow larger burns, raise "
        f"limits.max_duration_s, or {'book more' if scaled.problem.contact else 'add an observer'}"
    )


def short_of(scaled: ScaledProblem, needed_km_s: float, need: str = "needed at the least") -> str:
    """Say which limit keeps the burns from adding up to a total."""
    limits, needed = scaled.problem.limits, f"the {speed(needed_km_s, 3)} {need}"
    burns = counted(limits.max_burns, "burn")
    if limits.max_burn_km_s and limits.max_burns * scaled.limits.max_burn <= _most_impulse(scaled):
        enough = math.ceil(needed_km_s / limits.max_burn_km_s)
        more = f", or limits.max_burns to {enough} or more" * (enough <= MAX_BURNS)
        return (
            f"{burns} of {speed(limits.max_burn_km_s, 3)} cannot give {needed}; "
            f"raise limits.max_burn_km_s{more}"
        )
    firing_s = float(scaled.motion.forces.firing_s(0.0, needed_km_s))
    needed += f", which takes {duration(firing_s, 3)} of firing"
    if limits.max_firing_s and firing_s > limits.max_burns * limits.max_firing_s:
        return (
            f"{burns} of {duration(limits.max_firing_s)} cannot give {needed}; raise "
            "limits.max_firing_s, limits.max_burns or spacecraft.thrust_n"
        )
    return (
        f"the engine is too weak: in {duration(scaled.resolved.max_duration_s)} it cannot give "
        f"{needed}; raise spacecraft.thrust_n or limits.max_duration_s"
    )


def _drag_km_s2(scaled: ScaledProblem) -> float:
    """Return the mean deceleration along the initial orbit."""
    orbit, forces = scaled.resolved.initial, scaled.motion.forces
    if not forces.decays:
        return 0.0
    rates = forces.secular_rates(orbit.semi_latus_km, orbit.eccentricity**2, orbit.normal)
    gravity = forces.body.mu_km3_s2 / orbit.semi_major_axis_km**2
    return float(-rates.semi_major_axis * gravity / 2)
