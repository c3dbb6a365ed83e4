"""What a plan does that its problem allows, but its author may not have meant."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nlpmiom.astro.algebra import rotate
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.model.problem import target_frame, target_table
from nlpmiom.model.results.plan import Burn
from nlpmiom.model.tables.orbit import given_keys, is_drifting, is_element_set, is_placed
from nlpmiom.model.tables.target import DESIGN_KEYS
from nlpmiom.quantities import listed, speed
from nlpmiom.verification.derived import mean_orbit
from nlpmiom.verification.replay import Replay
from nlpmiom.verification.slack import contact_name, contact_span, slack_in

# Spread over an arc of x radians, a burn loses about x^2 / 24 of its effect: 0.5% at 20 degrees.
IMPULSIVE_ARC_DEG = 20.0
_EMPTY_BURN_KM_S = 1e-6
_NEAR_EDGE_S = 5.0
_COSTLY_SHARE, _COSTLY_KM_S = 0.1, 1e-5  # a cost worth a warning is more than both


def cautions(flown: Replay, burns: Sequence[Burn]) -> Iterator[str]:
    """Yield the warnings about a replay, whose `burns` have their derived keys."""
    resolved = flown.resolved
    if not (resolved.free_departure or is_placed(resolved.problem.initial)):
        yield "initial.true_anomaly_deg is not given and timing matters here, so 0 is assumed"
    yield from resolved.target.warnings()
    yield from _assumed_frame(flown)
    if not burns:
        return
    if final := mean_orbit(resolved, flown.final_elements, "gcrf"):
        # A target that lies on a limit is met only to within the replay's tolerance.
        slack_km = 0.01 + (1e-5 if resolved.forces.perturbed else 1e-6) * final.semi_major_axis_km
        low_km, high_km = final.periapsis_altitude_km, final.apoapsis_altitude_km
        after = "after the last burn the orbit goes"
        if resolved.target.entry_radius_km:
            yield from _missed_entry(flown, low_km)
        elif low_km < resolved.floor_km - slack_km:
            yield f"{after} down to {round(low_km, 1):zg} km, below the floor"
        if high_km > resolved.ceiling_km + slack_km:
            yield f"{after} up to {round(high_km, 1):g} km, above the ceiling"
    if resolved.timed:
        yield from _empty_last_burn(flown, burns)
    yield from _held_angles(flown, burns)
    time_s, window = burns[-1].time_s, burns[-1].window
    pinned = resolved.problem.limits.last_burn_at_window_end
    if pinned and window and window.set_s - time_s > time_s - window.rise_s + 1:
        yield "the observer overtakes the craft, so the last burn is at its window's start in time"
    if not resolved.problem.limits.window_margin_s:
        yield from _near_edges(flown, burns[:-1] if pinned else burns)
    if not resolved.forces.finite_burns:
        yield from _long_burns(flown, burns)


def _near_edges(flown: Replay, burns: Sequence[Burn]) -> Iterator[str]:
    """Warn in one sentence of the burns that a small error of timing would put out of view."""
    near: dict[int, float] = {}
    for k, (burn, observer) in enumerate(zip(burns, flown.observers, strict=False)):
        if observer and observer.moves and burn.window:
            slack = slack_in(burn.window, contact_span(burn))
            spare_s = min((end_s for end_s in slack if end_s is not None), default=math.inf)
            if spare_s < _NEAR_EDGE_S:
                near[flown.history.burns + k + 1] = max(spare_s, 0.0)
    if near:
        names = f"burn{'s' * (len(near) > 1)} {listed(near)}"
        yield (
            f"the edge of a window is within {_NEAR_EDGE_S:g} s of {contact_name(burns[0], names)} "
            f"({min(near.values()):.1f} s at the nearest); set limits.window_margin_s to allow for "
            "errors of timing"
        )


def _empty_last_burn(flown: Replay, burns: Sequence[Burn]) -> Iterator[str]:
    """Warn of a last burn that is there only because the target is judged at the last burn."""
    size_km_s = math.hypot(*burns[-1].delta_v_km_s)
    if size_km_s < _EMPTY_BURN_KM_S:
        yield (
            f"{flown.name(len(burns) - 1)} is only {speed(size_km_s, 2)}: it marks the time at "
            "which the craft drifts into the target, and nothing holds it there"
        )


def _held_angles(flown: Replay, burns: Sequence[Burn]) -> Iterator[str]:
    """Warn where much of the cost is that of turning a node or a periapsis back as it drifts."""
    resolved, table = flown.resolved, target_table(flown.resolved.problem)
    keys = given_keys(table, "raan_deg", "arg_periapsis_deg", "position_km")
    if not (keys and resolved.forces.perturbations) or table.drifts is False or is_drifting(table):
        return
    target, first, last = resolved.target, resolved.initial, flown.final_elements
    if given_keys(table, *DESIGN_KEYS) or target.entry_radius_km or not last.eccentricity < 1:
        return
    rates = resolved.forces.secular_rates(first.semi_latus_km, first.eccentricity**2, first.normal)
    swept = math.tau * flown.end_s / resolved.body.period_s(first.semi_major_axis_km)
    turn = np.array(rotate(np.eye(3), resolved.body.pole, rates.node * swept))
    drifted = first._replace(arg_periapsis=first.arg_periapsis + rates.periapsis * swept)
    mu, lined = resolved.body.mu_km3_s2, target.fixed.arg_periapsis
    extra_km_s = _gap_km_s(mu, drifted.rotated(turn), last, lined)
    extra_km_s -= _gap_km_s(mu, first, target.nearest_orbit(first), lined)
    total_km_s = sum(math.hypot(*burn.delta_v_km_s) for burn in burns)
    if extra_km_s > max(_COSTLY_SHARE * total_km_s, _COSTLY_KM_S):
        what = "the angles of target.position_km" if table.position_km else None
        what = what or listed(f"target.{key}" for key in keys)
        yield (
            f"holding {what} against the orbit's drift adds roughly "
            f"{speed(min(extra_km_s, total_km_s), 2)}; set target.drifts = true if the target is "
            "an orbit at time zero that moves on, or false to keep this"
        )


def _gap_km_s(mu: float, one: Elements, other: Elements, lined: bool) -> float:
    """Estimate the cost between near orbits. Their lines of apses count if they are `lined`."""
    shapes = [o.eccentricity * (o.periapsis_axes[:, 0] if lined else 1) for o in (one, other)]
    size = abs(math.log(other.semi_major_axis_km / one.semi_major_axis_km))
    in_plane = max(size, float(np.linalg.norm(shapes[0] - shapes[1]))) / 2
    tilt = math.dist(one.normal, other.normal)
    return math.sqrt(mu / other.semi_major_axis_km) * math.hypot(in_plane, tilt)


def _missed_entry(flown: Replay, low_km: float) -> Iterator[str]:
    """Warn of a deorbit whose periapsis is so high that the craft does not come down at once."""
    entry_km = (flown.resolved.target.entry_radius_km or 0.0) - flown.resolved.body.radius_km
    if flown.descent is None:
        yield (
            f"with its periapsis at {round(low_km, 1):zg} km the craft does not come down through "
            f"{entry_km:zg} km within a revolution of the last burn, so the plan gives no entry; "
            "lower target.periapsis_altitude_km"
        )


def _assumed_frame(flown: Replay) -> Iterator[str]:
    """Warn where a plane was measured in the GCRF only by default, and that changes the plan."""
    resolved = flown.resolved
    problem, body, target = resolved.problem, resolved.body, target_table(resolved.problem)
    if not (body.name == "earth" and body.spin_rad_s and body.epoch):
        return
    if is_element_set(target) and not (problem.initial.frame or problem.initial.position_km):
        yield (
            "the initial orbit's angles are taken in the GCRF, but those of the target's element "
            'set are of date; set frame = "true-of-date" or "gcrf" in [initial]'
        )
    key = "inclination_deg" if target.inclination_deg is not None else "raan_deg"
    if getattr(target, key) is None or target_frame(problem):
        return
    if true := mean_orbit(resolved, flown.final_elements, "true-of-date"):
        node = f", with its node at {true.raan_deg:.4f} deg" if true.raan_deg is not None else ""
        yield (
            f"target.{key} = {getattr(target, key):g} is taken in the GCRF, whose equator is that "
            f"of the year 2000, and the orbit reached is inclined {true.inclination_deg:.4f} deg "
            f'to the true equator{node * (key == "raan_deg")}; set frame = "true-of-date" in '
            'each orbit to mean that one, or frame = "gcrf" in the target to keep this'
        )


def _long_burns(flown: Replay, burns: Sequence[Burn]) -> Iterator[str]:
    """Warn of each burn that lasts too long to be an impulse, or to fit into its window."""
    for k, burn in enumerate(burns):
        if burn.duration_s is None:
            continue
        state, name = flown.path.coasts[k].end, f"{flown.name(k)} lasts {burn.duration_s:.0f} s"
        rate_rad_s = np.linalg.norm(np.cross(state[:3], state[3:])) / (state[:3] @ state[:3])
        arc_deg = math.degrees(rate_rad_s * burn.duration_s)
        if arc_deg > IMPULSIVE_ARC_DEG:
            yield (
                f"{name}, {arc_deg:.0f} deg of the orbit, too long to count as an impulse; "
                "set spacecraft.steering, or lower limits.max_burn_km_s"
            )
        if (window := burn.window) and burn.uplink_s is None:
            before_s = window.rise_s - (burn.time_s - burn.duration_s / 2)
            after_s = burn.time_s + burn.duration_s / 2 - window.set_s
            outside_s = max(before_s, 0) + (0 if window.clipped_end else max(after_s, 0))
            if outside_s > 0:
                yield f"{name} and, centred on its time, outlasts its window by {outside_s:.1f} s"
