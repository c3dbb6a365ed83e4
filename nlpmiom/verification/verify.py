"""Verifying a plan that may have been stored, edited or written by another program."""

import math

import numpy as np

from nlpmiom.model.results.checks import Check, Verification, at_least, at_most
from nlpmiom.model.results.plan import Plan, initial_vector
from nlpmiom.model.tables.limits import MAX_REVOLUTIONS
from nlpmiom.resolved import resolve
from nlpmiom.verification.replay import Replay, measure, replay
from nlpmiom.verification.stated import stated_checks


def verify_plan(plan: Plan, flown: Replay | None = None) -> Verification:
    """Replay a plan, and check it against its problem and against all that it says of itself.

    A caller that has the plan's replay already may give it.
    """
    if check := beyond_reach(plan) or _far_from_the_start(plan):
        return Verification((check,))
    flown = flown or replay(resolve(plan.problem), initial_vector(plan), plan.burns)
    return Verification((*measure(flown), *stated_checks(plan, flown)))


def beyond_reach(plan: Plan) -> Check | None:
    """Return a failed check if a burn is so far past any horizon that no flight would get there."""
    resolved = resolve(plan.problem)
    period_s = resolved.body.period_s(resolved.initial.semi_major_axis_km)
    slowest_s = resolved.body.period_s(resolved.body.radius_km + resolved.ceiling_km)
    reach_s = max(2 * MAX_REVOLUTIONS * period_s, len(plan.burns) * slowest_s)
    end_s = max((burn.time_s for burn in plan.burns), default=0.0)
    if end_s <= reach_s:
        return None
    return at_most("duration", end_s, min(reach_s, resolved.max_duration_s), "s")


def _far_from_the_start(plan: Plan) -> Check | None:
    """Return a failed check if the initial state is so wrong that there may be no orbit to fly."""
    resolved, state = resolve(plan.problem), initial_vector(plan)
    radius_km, momentum = math.hypot(*state[:3]), math.hypot(*np.cross(state[:3], state[3:]))
    periapsis_km = resolved.initial.periapsis_km
    if radius_km < periapsis_km / 2:
        return at_least("initial state: radius", radius_km, periapsis_km, "km")
    least = math.sqrt(resolved.body.mu_km3_s2 * periapsis_km)
    if momentum < least / 2:
        return at_least("initial state: angular momentum", momentum, least, "km2/s")
    return None
