"""Whether a plan's remaining commands still hold from a fresh orbit, under a newer problem."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nlpmiom.astro.conics.elements import shape_of
from nlpmiom.dynamics.firing import firing_spans
from nlpmiom.dynamics.mean import mean_elements
from nlpmiom.dynamics.propagation import DecayError, coast_while_aloft
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.problem import Problem, body_of, target_table
from nlpmiom.model.results.checks import TIME_TOLERANCE_S, Check, Outlook, Verification, at_least
from nlpmiom.model.results.plan import Burn, Plan, commands_of
from nlpmiom.model.results.window import Window
from nlpmiom.navigation.accuracy import local_errors
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.verification.derived import mean_orbit, path_past_the_end
from nlpmiom.verification.describe import described
from nlpmiom.verification.remaining import Remaining, check_comparable, remaining_of, stale_tables
from nlpmiom.verification.replay import Replay, arrival_checks, limit_checks, replay
from nlpmiom.verification.slack import contact_span, nearest_windows, slack_in
from nlpmiom.verification.verify import beyond_reach
from nlpmiom.visibility.observer import Observer

_SAME_FIRING_S = 0.01


def verify_remaining(plan: Plan, problem: Problem) -> Verification:
    """Fly a plan's remaining commands at their UTC from a problem's orbit, and check its limits.

    The problem's orbit files must have been read.
    """
    check_comparable(plan, problem)
    if check := beyond_reach(plan):
        return Verification((check,))
    try:
        return _verified(plan, problem)
    except DecayError as decay:
        return Verification((_mean_orbit_check(plan, decay),))


def _verified(plan: Plan, problem: Problem) -> Verification:
    fresh = resolve(_with_a_target(plan, problem))
    left = remaining_of(plan, fresh)
    try:
        flown = _as_flown(replace(replay(fresh, left.state, left.burns), history=left.history))
    except DecayError as decay:
        return Verification((_decay_check(fresh, left, decay),))
    outcome = _in_frame_of(plan, flown, described(flown, (), plan.solver))
    windows = nearest_windows(fresh, _with_tracking_before(flown), outcome.burns)
    checks = [
        *(check for check in limit_checks(flown) if _applies(check, problem)),
        *_window_checks(flown, outcome.burns, windows),
        *(arrival_checks(flown) if problem.target else ()),
    ]
    notes = [
        *stale_tables(plan, problem, left.passed_s, left.history.burns),
        *(() if problem.target else ["the problem has no target, so the arrival is not judged"]),
        *_observer_warnings(flown, left.burns, windows),
        *_firing_warnings(flown, left, outcome.burns),
        *outcome.warnings,
    ]
    faults = Verification(tuple(checks)).faults
    outcome = outcome.model_copy(update={"faults": faults, "warnings": tuple(notes)})
    outlook = Outlook(outcome, left.history.burns, *_offsets_km(plan, left, flown))
    return Verification(tuple(checks), outlook=outlook)


def _with_a_target(plan: Plan, problem: Problem) -> Problem:
    """Give a problem that has no target the plan's, which sets the frame and the default limits."""
    if problem.target:
        return problem
    target = target_table(plan.problem)
    return problem.model_copy(update={"target": problem.initial if target.rendezvous else target})


def _decay_check(fresh: ResolvedProblem, left: Remaining, decay: DecayError) -> Check:
    end_s = firing_spans(fresh.forces, commands_of(left.burns))[-1][1]
    end_s += fresh.problem.limits.window_margin_s
    return at_least("time until the orbit decays", decay.arc.times_s[-1], end_s, "s")


def _mean_orbit_check(plan: Plan, decay: DecayError) -> Check:
    """Return the failure to fly the half revolution, either way, that a mean orbit needs."""
    body, (first_s, last_s) = body_of(plan.problem), decay.arc.times_s[[0, -1]]
    axis_km = shape_of(body.mu_km3_s2, decay.arc.states[:, 0]).semi_major_axis_km
    half_s = body.period_s(axis_km) / 2
    if last_s < first_s:
        return at_least("time since the orbit left the atmosphere", first_s - last_s, half_s, "s")
    return at_least("time until the orbit decays", last_s, first_s + half_s, "s")


def _in_frame_of(plan: Plan, flown: Replay, outcome: Plan) -> Plan:
    """State the orbits in the plan's frame, so that they can be compared with the plan's."""
    if not plan.final_orbit:
        return outcome
    ends = {"initial_orbit": flown.initial_elements, "final_orbit": flown.final_elements}
    frame = plan.final_orbit.frame
    return outcome.model_copy(
        update={key: mean_orbit(flown.resolved, elements, frame) for key, elements in ends.items()}
    )


def _as_flown(flown: Replay) -> Replay:
    """Put each burn where it was flown, and give it an observer if the problem lacks its own."""
    burns, observers = [], []
    for k, (burn, named) in enumerate(zip(flown.burns, flown.observers, strict=True)):
        observer = None if flown.on_board(k) else named or _best_placed(flown, k)[0]
        position = tuple(flown.state_at_burn(k)[:3].tolist())
        changes = {"position_km": position, "observer": observer.name if observer else None}
        burns.append(burn.model_copy(update=changes))
        observers.append(observer)
    return replace(flown, burns=tuple(burns), observers=tuple(observers))


def _best_placed(flown: Replay, k: int) -> tuple[Observer | None, bool]:
    """Return the observer with the best view for burn k, and whether that one sees the craft."""
    time_s = sum(flown.seen(k)) / 2
    position = flown.path.positions(time_s)
    margins = {one: float(one.margin(time_s, position)) for one in flown.resolved.observers}
    best = max(margins, key=margins.__getitem__, default=None)
    return best, best is not None and margins[best] >= 0


def _with_tracking_before(flown: Replay) -> Trajectory:
    """Return the flight from a little before time zero, so that a pass under way has its rise."""
    resolved, limits, path = flown.resolved, flown.resolved.problem.limits, path_past_the_end(flown)
    back_s = resolved.body.period_s(resolved.initial.semi_major_axis_km) / 2
    back_s += limits.min_tracking_s + limits.window_margin_s
    return path.joined(coast_while_aloft(resolved.forces, flown.initial_state, 0.0, -back_s))


def _applies(check: Check, problem: Problem) -> bool:
    """Return whether a check of a whole plan is one of its remaining commands too."""
    for key in ("max_burns", "max_duration_s"):  # their defaults only bound the search
        if check.key == f"limits.{key}":
            return key in problem.limits.model_fields_set
    return not check.name.endswith(": time for tracking")  # it may have begun before the epoch


def _window_checks(
    flown: Replay, burns: Sequence[Burn], windows: Sequence[Window | None]
) -> Iterator[Check]:
    """Check the seconds between each burn and both ends of its window."""
    limits, key = flown.resolved.problem.limits, "limits.window_margin_s"
    least_s = limits.min_tracking_s + limits.window_margin_s, limits.window_margin_s
    for k, (burn, window) in enumerate(zip(burns, windows, strict=True)):
        slack = slack_in(window, contact_span(burn)) if window else ()
        for end, found_s, limit_s in zip(("since rise", "until set"), slack, least_s, strict=False):
            if found_s is not None:
                name = f"{flown.name(k)}: {'uplink: ' * (burn.uplink_s is not None)}time {end}"
                yield at_least(name, found_s, limit_s, "s", TIME_TOLERANCE_S, key)


def _observer_warnings(
    flown: Replay, planned: Sequence[Burn], windows: Sequence[Window | None]
) -> Iterator[str]:
    if not flown.resolved.observers:
        if any(burn.observer for burn in planned):
            yield "the problem has no station, relay or sector, so no view is checked"
        return
    for k, (old, burn, window) in enumerate(zip(planned, flown.burns, windows, strict=True)):
        if flown.on_board(k):
            yield f"{flown.name(k)} was sent before the epoch, so it is taken to be on board"
            continue
        if old.observer != burn.observer:
            lack = f"the problem has no {old.observer}" if old.observer else "the plan names none"
            yield f"{flown.name(k)} is checked against {burn.observer}, as {lack}"
        if window is None:
            yield f"{burn.observer} has no window near {flown.name(k)}"
        (best, sees), seen_s = _best_placed(flown, k), sum(flown.seen(k)) / 2
        if best and sees and not (window and window.rise_s <= seen_s <= window.set_s):
            yield f"{flown.name(k)} is out of view of {burn.observer}, but {best.name} sees it"


def _firing_warnings(flown: Replay, left: Remaining, burns: Sequence[Burn]) -> Iterator[str]:
    """Warn where the same change of speed takes another time, so that a timed command is wrong."""
    changes = [
        f"{flown.name(k)} takes {new.duration_s:.2f} s, not {old.duration_s:.2f} s"
        for k, (old, new) in enumerate(zip(left.burns, burns, strict=True))
        if old.duration_s and new.duration_s
        if abs(new.duration_s - old.duration_s) > _SAME_FIRING_S
    ]
    if changes:
        yield (
            "each burn keeps its middle and its change of speed, so with this mass and engine "
            + "; ".join(changes)
        )


def _offsets_km(
    plan: Plan, left: Remaining, flown: Replay
) -> tuple[tuple[float, float, float], float] | tuple[None, None]:
    """Return how far the craft's place and mean semi-major axis are from those planned."""
    if not left.burns:
        return None, None
    try:
        made = plan.model_copy(update={"burns": plan.burns[: left.history.burns]})
        expected = (made.sample([left.passed_s]).reshape(2, 3) @ left.turn.T).ravel()
        axis_km = mean_elements(flown.resolved.forces, expected).semi_major_axis_km
    except DecayError:
        return None, None
    radial, along, normal = local_errors(expected[:, None], left.state[:, None])[:3, 0].tolist()
    return (radial, along, normal), flown.initial_elements.semi_major_axis_km - axis_km
