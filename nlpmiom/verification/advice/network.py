"""Warnings about a ground network: bookings that are of no use, and where its stations stand."""

import math
from bisect import bisect_left
from collections.abc import Iterator

from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.plan import Plan, initial_vector
from nlpmiom.model.tables.contacts import contact_text
from nlpmiom.model.tables.observers import TRACKED_FROM_EARTH
from nlpmiom.quantities import counted, duration, listed
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.verification.replay import replay
from nlpmiom.visibility.kinds import periods_of
from nlpmiom.visibility.spans import Span

_NAMED = 3  # a warning names so many bookings or observers, and counts the rest


def plan_network_warnings(plan: Plan) -> list[str]:
    """Return the warnings for a plan, whose bookings are tried on its orbit up to its horizon."""
    resolved = resolve(plan.problem)
    warnings = list(_station_warnings(resolved))
    lights_s = [b.window.light_time_s for b in plan.burns if b.window and b.window.light_time_s]
    warnings += _light_time(resolved, max(lights_s, default=None))
    if not plan.problem.contact:
        return warnings
    ends_s = (period.last for own in periods_of(plan.problem, "contact").values() for period in own)
    end_s = max((x for x in ends_s if x <= resolved.max_duration_s), default=0.0)
    path = replay(resolved, initial_vector(plan), plan.burns).path_until(end_s)
    return [*warnings, *_booking_warnings(resolved, path, "the manoeuvred orbit")]


def network_warnings(resolved: ResolvedProblem, path: Trajectory) -> list[str]:
    """Return the warnings for a flight with no burns."""
    lights_s = (one.light_time_s(0.0, path.positions(0.0)) for one in resolved.observers)
    return [
        *_station_warnings(resolved),
        *_light_time(resolved, max(filter(None, lights_s), default=None)),
        *(_booking_warnings(resolved, path, "this orbit") if resolved.problem.contact else ()),
    ]


def _station_warnings(resolved: ResolvedProblem) -> Iterator[str]:
    problem, body = resolved.problem, resolved.problem.body
    assumed = [station.name for station in problem.station if station.on is None]
    if assumed and body.name in TRACKED_FROM_EARTH and body.rotating:
        place = "the Moon" if body.name == "moon" else body.name.title()
        verb = "is" if len(assumed) == 1 else "are"
        yield (
            f"{_first_few(assumed)} {verb} taken to stand on {place}; "
            f'set on = "earth" in [[station]] for one on the Earth, '
            f'or on = "{body.name}" to keep this'
        )


def _light_time(resolved: ResolvedProblem, light_s: float | None) -> list[str]:
    if light_s is None:
        return []
    text = (
        f"the one-way light time from the Earth is {duration(light_s, 3)}, and every time here is "
        "that at the craft, so a command must be sent that much earlier"
    )
    if resolved.problem.limits.window_margin_s < light_s:
        text += f"; limits.window_margin_s = {math.ceil(light_s)} would keep the station in view"
    return [text]


def _booking_warnings(resolved: ResolvedProblem, path: Trajectory, orbit: str) -> Iterator[str]:
    problem, end_s = resolved.problem, float(path.steps_s[-1])
    booked, idle, inside = periods_of(problem, "contact"), [], False
    if unbooked := [one.name for one in resolved.observers if not booked[one.name]]:
        yield f"only booked time counts, and there is no contact with {_first_few(unbooked)}"
    for observer in resolved.observers:
        periods = [one for one in booked[observer.name] if one.last > 0 and one.first < end_s]
        views = observer.unbooked.spans(path, Span(0.0, end_s)) if periods else []
        sets_s, inside = [view.last for view in views], inside or bool(periods)
        for period in periods:
            k = bisect_left(sets_s, period.first)
            seen = k < len(views) and views[k].first <= period.last
            # The pass of a booking that the span cuts may lie outside the span.
            if not seen and period.first >= 0 and period.last <= end_s:
                idle.append(period)
    if not inside:
        yield f"no contact lies in the {duration(end_s, 3)} from time zero"
    if idle:
        texts = [contact_text(problem.contact[period.number - 1]) for period in sorted(idle)]
        yield f"no pass of {orbit} matches {counted(len(idle), 'booking')}: {_first_few(texts)}"


def _first_few(texts: list[str]) -> str:
    more = [f"{len(texts) - _NAMED:,} more"] * (len(texts) > _NAMED)
    return listed([*texts[:_NAMED], *more])
