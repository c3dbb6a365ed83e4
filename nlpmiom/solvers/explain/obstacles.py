"""What rules out every plan before any search, in an operator's terms."""

import math

import numpy as np

from nlpmiom.model.problem import Problem, limits_accuracy
from nlpmiom.model.tables.orbit_state import state_of
from nlpmiom.nlp.path import CandidatePath, turns_ahead
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.quantities import duration
from nlpmiom.solvers.explain.network import network_obstacle, real_passes
from nlpmiom.solvers.explain.shortfall import shortfall


def obstacle(scaled: ScaledProblem) -> str | None:
    """Return why no plan can exist, if that can be seen without a search."""
    if cause := _out_of_bounds(scaled):
        return cause
    if (scaled.observers or scaled.conditions) and (cause := _unseen(scaled)):
        return cause
    return shortfall(scaled)


def _out_of_bounds(scaled: ScaledProblem) -> str | None:
    """Say so if the start, or all of either orbit, is outside the altitude limits."""
    resolved, radius_km = scaled.resolved, scaled.resolved.body.radius_km
    # Under perturbations the craft strays from its mean orbit.
    stray_km = (1e-8 + 3 * scaled.motion.perturbation) * scaled.units.length_km
    spans = {
        f"all of the {name} orbit is": (orbit.periapsis_km, orbit.apoapsis_km, stray_km)
        for name, orbit in (("initial", resolved.initial), ("target", resolved.target.orbit))
    }
    if not resolved.target.fixed_shape:
        spans["all of the target orbit is"] = (*_target_span_km(scaled), stray_km)
    if not resolved.free_departure:
        start_km = math.hypot(*state_of(resolved.forces, scaled.problem.initial)[:3])
        spans = {"the craft starts": (start_km, start_km, 1e-8 * start_km), **spans}
    for what, (low_km, high_km, slack_km) in spans.items():
        if high_km - radius_km < resolved.floor_km - slack_km:
            return (
                f"{what} below the floor of {resolved.floor_km:g} km; "
                f"set limits.min_altitude_km below {high_km - radius_km:.6g}"
            )
        if low_km - radius_km > resolved.ceiling_km + slack_km:
            return (
                f"{what} above the ceiling of {resolved.ceiling_km:g} km; "
                f"set limits.max_altitude_km above {low_km - radius_km:.6g}"
            )
    return None


def _target_span_km(scaled: ScaledProblem) -> tuple[float, float]:
    """Return the least and the greatest radius that any orbit in the target's box can reach."""
    table, radius_km = scaled.problem.target, scaled.resolved.body.radius_km
    if table is None or table.rendezvous or table.frozen:
        return 0.0, math.inf
    room_km = table.altitude_tolerance_km or 0.0
    low, high = table.periapsis_altitude_km, table.apoapsis_altitude_km
    if table.altitude_km is not None:
        low = high = table.altitude_km
    return (
        0.0 if low is None else radius_km + low - room_km,
        math.inf if high is None else radius_km + high + room_km,
    )


def _unseen(scaled: ScaledProblem) -> str | None:
    """Say so if the initial orbit, from which the first burn is made, has no usable window."""
    problem, resolved, path = scaled.problem, scaled.resolved, CandidatePath(scaled, ())
    latest = math.inf if resolved.free_departure else scaled.limits.max_duration
    end = path.end(latest, turns_ahead(scaled, 2))
    cut_short = resolved.timed or end < path.end(math.inf, 2)
    span = f" in {duration(resolved.max_duration_s)}" if cut_short else ""
    if not path.windows(path.start, end):
        if cause := network_obstacle(scaled, end, span):
            return cause
        kind = "observer" if problem.relay or problem.sector else "station"
        unseen = f"no {kind} sees this orbit"
        passes = real_passes(scaled, end)
        if scaled.observers and not passes:
            more = ", or raise limits.max_duration_s" * cut_short
            return f"{unseen}{span}; add an observer or widen a view{more}"
        alone = [c for c in scaled.conditions if not path.windows(path.start, end, conditions=[c])]
        # The two ends of the window's margin are two conditions with the same words.
        needs = " and ".join(dict.fromkeys(one.requirement for one in alone or scaled.conditions))
        if not scaled.observers:
            return f"no burn can be made{span} {needs}"
        longest = duration(max(one.set_s - one.rise_s for one in passes))
        return f"{unseen}{span} {needs or 'for long enough'}; the longest pass lasts {longest}"
    if limits_accuracy(problem) and not path.windows(path.start, end, accurate=True):
        _, excess = path.accuracy(float(path.at(np.array([end])).time[0]))
        return _out_of_reach(problem, float(excess.min()), span)
    return None


def _out_of_reach(problem: Problem, excess: float, span: str) -> str:
    """Say that the sigma limits are missed at best by the factor `excess`."""
    units = {"max_position_sigma_km": "km", "max_velocity_sigma_km_s": "km/s"}
    limits = {key: value for key in units if (value := getattr(problem.limits, key))}
    asked = " and ".join(f"limits.{key} = {value:g}" for key, value in limits.items())
    reached = " and ".join(f"{value * excess:.3g} {units[key]}" for key, value in limits.items())
    return (
        f"no pass{span} brings the orbit to the accuracy of {asked}; "
        f"the best that can be reached is {reached}"
    )
