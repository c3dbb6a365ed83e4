"""Finding the limit that kept a search from any plan, by lifting one at a time."""

import math
from collections.abc import Callable, Iterator

from nlpmiom.astro.algebra import TURN
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Plan
from nlpmiom.model.tables.limits import MAX_BURNS, MAX_REVOLUTIONS
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.quantities import counted, duration, speed
from nlpmiom.solvers.explain.network import network_reliefs, without_observers
from nlpmiom.solvers.explain.shortfall import early_decay, short_of, shortfall
from nlpmiom.solvers.search.stage import USUAL_BURNS
from nlpmiom.verification.verify import verify_plan

QuickSolve = Callable[[Problem], Plan | None]
Advice = Callable[[Plan], str]  # says what to change, given the plan that the change made possible

_LONGER = 3  # the factor by which the horizon is stretched


def blocking_limit(scaled: ScaledProblem, solve: QuickSolve) -> tuple[str | None, Plan | None]:
    """Lift one limit at a time until there is a plan, and return the advice and that plan."""
    problem = scaled.problem
    if found := early_decay(scaled) or shortfall(scaled, searched=True):
        return found, None
    for relief in network_reliefs(scaled.resolved):
        if plan := solve(relief.problem):
            return relief.advice(plan), plan
    for changes, advice in _reliefs(scaled):
        limits = problem.limits.model_copy(update=changes)
        if plan := solve(problem.model_copy(update={"limits": limits})):
            return advice(plan), plan
    if scaled.observers and (plan := solve(without_observers(problem))):
        free = f"with no observers there is a plan of {_speed(plan.cost.effort_km_s)}"
        return f"the windows are in the way: {free}; add an observer or widen a view", plan
    return None, None


def _reliefs(scaled: ScaledProblem) -> Iterator[tuple[dict[str, object], Advice]]:
    """Yield changes to `[limits]`, the likeliest to help first, each with its advice."""
    resolved, limits = scaled.resolved, scaled.problem.limits
    burns = counted(limits.max_burns, "burn")

    def there_is(plan: Plan) -> str:
        return f"there is a plan of {_speed(plan.cost.effort_km_s)}"

    def too_weak(plan: Plan) -> str:
        if plan.cost.effort_km_s > limits.max_burns * (limits.max_burn_km_s or math.inf):
            return short_of(scaled, plan.cost.effort_km_s, "needed")
        larger = f"with burns of up to {_speed(plan.cost.max_impulse_km_s)}"
        return f"{lifted('max_burn_km_s', larger)(plan)}; more burns may also help"

    def lifted(key: str, how: str) -> Advice:
        return lambda plan: f"limits.{key} is in the way: {how} {there_is(plan)}"

    def too_short(plan: Plan) -> str:
        given = "" if limits.max_duration_s else ", the default,"
        allowed, needed = map(duration, (resolved.max_duration_s, plan.burns[-1].time_s))
        longer = f"with limits.max_duration_s raised to {needed}"
        return f"{allowed}{given} is too little time; {longer} {there_is(plan)}"

    def too_high(plan: Plan) -> str:
        checks = verify_plan(plan).checks
        lowest_km = min(check.value for check in checks if check.key == "limits.min_altitude_km")
        return lifted("min_altitude_km", f"with the floor below {lowest_km:.6g} km")(plan)

    def too_few(plan: Plan) -> str:
        why = "the orbits do not meet where a burn is allowed, so " * (limits.max_burns == 1)
        more = f"with limits.max_burns = {len(plan.burns)}"
        return f"{why}{burns} will not do; {more} {there_is(plan)}"

    def too_brief(plan: Plan) -> str:
        fired_s = sum(burn.duration_s or 0.0 for burn in plan.burns)
        if fired_s > limits.max_burns * (limits.max_firing_s or math.inf):
            return short_of(scaled, plan.cost.effort_km_s, "needed")
        return lifted("max_firing_s", "with longer firings")(plan)

    if limits.max_firing_s:
        yield {"max_firing_s": None}, too_brief
    if limits.max_burn_km_s:
        yield {"max_burn_km_s": None, "max_burns": min(limits.max_burns, USUAL_BURNS)}, too_weak
    if limits.max_burns == 1:
        yield {"max_burns": 2}, too_few
    if math.isfinite(resolved.max_duration_s):
        time_s = scaled.units.time_s
        longest_s = MAX_REVOLUTIONS * min(scaled.start.period, scaled.final.period) * time_s
        ample_s = limits.max_burns * (limits.min_coast_s + TURN * scaled.time_scale * time_s)
        longer_s = min(max(_LONGER * resolved.max_duration_s, ample_s), longest_s)
        yield {"max_duration_s": longer_s}, too_short
    if scaled.limits.accuracy:
        keys = "max_position_sigma_km", "max_velocity_sigma_km_s"
        yield dict.fromkeys(keys), lambda plan: _too_exact(plan, there_is(plan))
    if 1 < limits.max_burns < 2 * USUAL_BURNS:
        yield {"max_burns": min(limits.max_burns + 2, MAX_BURNS)}, too_few
    if scaled.limits.stored and scaled.limits.max_age < scaled.limits.max_duration:
        older = lifted("max_command_age_s", "with older commands")
        yield {"max_command_age_s": resolved.max_duration_s}, older
    for condition in scaled.conditions:
        for key in list(condition.lifted)[:1]:
            yield dict(condition.lifted), lifted(key, condition.lifted_text)
    if limits.min_burn_km_s:
        yield {"min_burn_km_s": 0.0}, lifted("min_burn_km_s", "with smaller burns")
    if limits.min_coast_s and limits.max_burns > 1:
        yield {"min_coast_s": 0.0}, lifted("min_coast_s", "with no least coast")
    if resolved.floor_km:
        yield {"min_altitude_km": 0.0}, too_high
    if limits.max_altitude_km:
        yield {"max_altitude_km": None}, lifted("max_altitude_km", "with no ceiling")
    if limits.last_burn_at_window_end:
        yield {"last_burn_at_window_end": False}, lifted("last_burn_at_window_end", "without it")
    if limits.max_burn_km_s and limits.max_burns == 1:
        yield (
            {"max_burn_km_s": None, "max_burns": 2},
            lambda plan: f"{too_few(plan)} if limits.max_burn_km_s is lifted too",
        )


def _too_exact(plan: Plan, there_is: str) -> str:
    known = [burn.knowledge for burn in plan.burns if burn.knowledge]
    position_km = max(math.hypot(*k.position_sigma_km) for k in known)
    velocity_km_s = max(math.hypot(*k.velocity_sigma_km_s) for k in known)
    return (
        f"the sigma limits are in the way: with limits.max_position_sigma_km = {position_km:.3g} "
        f"and limits.max_velocity_sigma_km_s = {velocity_km_s:.3g} {there_is}"
    )


def _speed(km_s: float) -> str:
    return speed(km_s, digits=3)
