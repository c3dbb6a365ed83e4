"""When a plan is prevented by an orbit that decays, or by an engine that is too weak."""

import math
from collections.abc import Callable

import numpy as np

from nlpmiom.astro.frames import DAY_S
from nlpmiom.dynamics.propagation import DecayError, coast
from nlpmiom.model.plan import Plan
from nlpmiom.model.problem import Problem
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.quantities import duration, speed
from nlpmiom.solvers.explain.network import without_observers

# A craft that loses less of its height than this by the mean rates surely stays up.
_SAFE_SHARE_OF_HEIGHT = 0.05
_MORE_THRUST = "raise spacecraft.thrust_n, or allow more or longer burns"


def early_decay(scaled: ScaledProblem) -> str | None:
    """Say so if the craft, with no burn, comes down before the horizon."""
    resolved = scaled.resolved
    orbit, horizon_s = resolved.initial, resolved.max_duration_s
    if not resolved.forces.decays:
        return None
    lost_km = (
        2 * orbit.semi_major_axis_km * drag_km_s2(scaled) * horizon_s / scaled.units.speed_km_s
    )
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


def beaten_by_drag(scaled: ScaledProblem) -> str | None:
    """Say so if the orbit must rise, and drag is stronger than an engine that never stops."""
    resolved = scaled.resolved
    forces, higher = resolved.forces, resolved.target.orbit.semi_major_axis_km
    if not (forces.finite_burns and forces.engine and forces.engine.thrust_n and forces.mass_kg):
        return None
    drag_n = 1000 * drag_km_s2(scaled) * forces.mass_kg
    if drag_n < forces.engine.thrust_n or higher < resolved.initial.semi_major_axis_km:
        return None
    return (
        f"the engine is too weak to beat the drag: spacecraft.thrust_n is "
        f"{forces.engine.thrust_n:.3g} N, and the drag averages {drag_n:.3g} N"
    )


def outweighed_by_drag(scaled: ScaledProblem) -> str | None:
    """Say so if the orbit must rise, and drag takes more by the horizon than the burns can give."""
    if not scaled.motion.forces.decays or scaled.final.period < scaled.start.period:
        return None
    most = _most_impulse(scaled) * scaled.units.speed_km_s
    if most >= drag_km_s2(scaled) * scaled.resolved.max_duration_s:
        return None
    rate = speed(drag_km_s2(scaled) * DAY_S, 3)
    return (
        f"the engine is too weak to beat the drag of {rate} a day: {_given(most)}; {_MORE_THRUST}"
    )


def too_weak_an_engine(
    scaled: ScaledProblem, solve: Callable[[Problem], Plan | None]
) -> str | None:
    """Say so if all the burns that are allowed give less than impulses would need.

    `solve` makes a short search for a changed problem.
    """
    problem, most = scaled.problem, _most_impulse(scaled) * scaled.units.speed_km_s
    if not math.isfinite(most) or problem.spacecraft is None:
        return None
    if cause := outweighed_by_drag(scaled):
        return cause
    given, advice = _given(most), _MORE_THRUST
    lifted = {"max_firing_s": None, "max_burn_km_s": None}
    changes = {
        "spacecraft": problem.spacecraft.model_copy(update={"steering": None}),
        "limits": problem.limits.model_copy(update=lifted),
    }
    impulsive = problem.model_copy(update=changes)
    plan = solve(impulsive) if scaled.motion.finite else None
    if plan is None or plan.cost.effort_km_s <= most:
        return None
    firing = duration(sum(burn.duration_s or 0.0 for burn in plan.burns), 3)
    needs = f"the transfer needs about {speed(plan.cost.effort_km_s, 3)}, or {firing} of firing"
    free = solve(without_observers(impulsive)) if scaled.observers else None
    if free and free.cost.effort_km_s < most:
        return (
            f"the engine is too weak for these passes: {given}, and from them {needs}; with no "
            f"observers it needs {speed(free.cost.effort_km_s, 3)}, so raise "
            f"limits.max_duration_s, add an observer, {advice}"
        )
    return f"the engine is too weak: {given}, and {needs}; {advice}"


def _given(most_km_s: float) -> str:
    return f"the burns that the limits and the passes allow give at most {speed(most_km_s, 3)}"


def drag_km_s2(scaled: ScaledProblem) -> float:
    """Return the mean deceleration along the initial orbit."""
    orbit, forces = scaled.resolved.initial, scaled.motion.forces
    rates = forces.secular_rates(orbit.semi_latus_km, orbit.eccentricity**2, orbit.normal)
    gravity = forces.body.mu_km3_s2 / orbit.semi_major_axis_km**2
    return float(-rates.semi_major_axis * gravity / 2)


def _most_impulse(scaled: ScaledProblem) -> float:
    """Return about the most that the burns can give, on the passes of the initial orbit."""
    burns = scaled.limits.max_burns
    if not scaled.motion.finite:
        return burns * scaled.largest_burn
    path = CandidatePath(scaled, ())
    windows = path.windows(path.start, path.end(scaled.limits.max_duration, math.inf))
    edges = np.reshape([(window.first, window.last) for window in windows], (-1, 2))
    lengths = np.diff(path.at(edges.ravel()).time.reshape(-1, 2)).ravel()
    longest = min(scaled.limits.max_firing, lengths.max(initial=0.0))
    firing = min(np.minimum(lengths, burns * longest).sum(), burns * longest)
    return min(burns * scaled.limits.max_burn, float(scaled.motion.firings.largest(0.0, firing)))
