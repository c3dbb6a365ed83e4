"""Fly a plan numerically and measure it against everything its problem asks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nlpmiom.analysis.arrival import arrival_checks, departure_checks
from nlpmiom.analysis.checks import Check, Verification, at_least, at_most
from nlpmiom.astro.algebra import Array
from nlpmiom.astro.flight import Trajectory, fly
from nlpmiom.astro.frames import local_axes
from nlpmiom.astro.timescales import elapsed_s
from nlpmiom.model.plan import Burn, Cost, Plan, initial_vector
from nlpmiom.model.problem import MAX_REVOLUTIONS
from nlpmiom.model.setting import Setting, limits_accuracy, setting_of
from nlpmiom.visibility.observer import Observer
from nlpmiom.visibility.station import StationObserver
from nlpmiom.visibility.windows import (
    angle_to_edge,
    observers_of,
    sample_times,
    with_turning_points,
)

if TYPE_CHECKING:
    from nlpmiom.analysis.accuracy import Accuracy

TIME_TOLERANCE_S = 5e-4


@dataclass(frozen=True, eq=False)
class Replay:
    """Burns as flown: the trajectory to the last one, and what was found on it."""

    setting: Setting
    burns: tuple[Burn, ...]
    path: Trajectory
    observers: tuple[Observer | None, ...]
    edges_rad: tuple[float, ...]  # each burn's share of J_V

    @property
    def end_s(self) -> float:
        return float(self.path.steps_s[-1])

    @cached_property
    def accuracy(self) -> "Accuracy":
        """Only for a problem with a [navigation] table; no other pays even for the import."""
        from nlpmiom.analysis.accuracy import accuracy_of

        return accuracy_of(self.setting, self.path, self.burns)

    @property
    def cost(self) -> Cost:
        weights = self.setting.problem.cost
        sizes = [math.hypot(*burn.delta_v_km_s) for burn in self.burns]
        effort, largest, left = sum(sizes), max(sizes, default=0.0), sum(self.edges_rad)
        return Cost(
            total=weights.effort * effort
            + weights.max_impulse * largest
            + weights.uncertainty * left,
            effort_km_s=effort,
            max_impulse_km_s=largest,
            uncertainty_rad=left,
        )


def replay(setting: Setting, state: Array, burns: Sequence[Burn]) -> Replay:
    path = fly(setting.world, state, [(burn.time_s, burn.delta_v_km_s) for burn in burns])
    by_name = {observer.name: observer for observer in observers_of(setting)}
    observers = tuple(by_name.get(burn.observer or "") for burn in burns)
    edges = tuple(
        angle_to_edge(observer, burn.time_s, arc.end) if observer else 0.0
        for burn, observer, arc in zip(burns, observers, path.coasts, strict=False)
    )
    return Replay(setting, tuple(burns), path, observers, edges)


def view_tolerance(setting: Setting) -> float:
    """In radians. Under J2 the NLP's own integration is good to metres, not millimetres."""
    return 3e-6 if setting.world.j2 else 1e-7


def measure(flown: Replay) -> list[Check]:
    """Every check that the burns alone decide."""
    setting, limits = flown.setting, flown.setting.problem.limits
    checks = [
        *departure_checks(setting, flown.path.coasts[0].states[:, 0]),
        at_most("burns", len(flown.burns), limits.max_burns, "", key="limits.max_burns"),
    ]
    for k in range(len(flown.burns)):
        checks += [*_coast_checks(flown, k), *_burn_checks(flown, k), *_view_checks(flown, k)]
    if limits_accuracy(setting.problem):
        checks += flown.accuracy.checks()
    if math.isfinite(setting.max_duration_s):
        limit_s, key = setting.max_duration_s, "limits.max_duration_s"
        checks.append(at_most("duration", flown.end_s, limit_s, "s", TIME_TOLERANCE_S, key))
    if limits.last_burn_at_window_end and flown.burns:
        left_deg = math.degrees(flown.edges_rad[-1])
        allowed_deg = math.degrees(8 * view_tolerance(setting))
        checks.append(at_most("last burn to window end", left_deg, allowed_deg, "deg"))
    return [*checks, *arrival_checks(setting, flown.path.coasts[-1].end, flown.end_s)]


def beyond_reach(plan: Plan) -> Check | None:
    """A time far past any horizon is a fault in itself, and flying to it would take for ever."""
    setting = setting_of(plan.problem)
    period_s = setting.world.period_s(setting.initial.semi_major_axis_km)
    slowest_s = setting.world.period_s(setting.world.radius_km + setting.ceiling_km)
    reach_s = max(2 * MAX_REVOLUTIONS * period_s, len(plan.burns) * slowest_s)
    end_s = max((burn.time_s for burn in plan.burns), default=0.0)
    if end_s <= reach_s:
        return None
    return at_most("duration", end_s, min(reach_s, setting.max_duration_s), "s")


def verify_plan(plan: Plan) -> Verification:
    if check := beyond_reach(plan):
        return Verification((check,))
    setting, state = setting_of(plan.problem), initial_vector(plan)
    # From the wrong place nothing else means much, and there may be no orbit to fly.
    radius_km, momentum = math.hypot(*state[:3]), math.hypot(*np.cross(state[:3], state[3:]))
    periapsis_km = setting.initial.periapsis_km
    if radius_km < periapsis_km / 2:
        return Verification((at_least("initial state: radius", radius_km, periapsis_km, "km"),))
    least = math.sqrt(setting.world.mu_km3_s2 * periapsis_km)
    if momentum < least / 2:
        name = "initial state: angular momentum"
        return Verification((at_least(name, momentum, least, "km2/s"),))
    flown = replay(setting, state, plan.burns)
    return Verification((*measure(flown), *_stated_checks(plan, flown)))


def _stated_checks(plan: Plan, flown: Replay) -> Iterator[Check]:
    """What the plan says of itself, where an operator would act on it."""
    for key, unit in (
        ("total", ""),
        ("effort_km_s", "km/s"),
        ("max_impulse_km_s", "km/s"),
        ("uncertainty_rad", "rad"),
    ):
        true = getattr(flown.cost, key)
        error = abs(getattr(plan.cost, key) - true)
        yield at_most(f"error of stated cost.{key}", error, 1e-7 + 1e-5 * true, unit)
    speeds, times_s, sigmas = [], [], []
    for k, burn in enumerate(plan.burns):
        size = math.hypot(*burn.delta_v_km_s)
        parts = (size, *local_axes(flown.path.coasts[k].end) @ burn.delta_v_km_s)
        stated = (burn.size_km_s, burn.radial_km_s, burn.along_track_km_s, burn.normal_km_s)
        speeds += [abs(a - b) for a, b in zip(stated, parts, strict=True) if a is not None]
        if burn.utc and plan.problem.epoch:
            times_s.append(abs(_since_s(plan.problem.epoch, burn.utc) - burn.time_s))
    if plan.problem.navigation and any(burn.knowledge for burn in plan.burns):
        for burn, true in zip(plan.burns, flown.accuracy.knowledge(), strict=True):
            for key, said in burn.knowledge or ():
                found = getattr(true, key)
                sigmas.append(100 * math.dist(said, found) / math.hypot(*found))
    for name, errors, allowed, unit in (
        ("burn sizes and parts", speeds, 1e-7 + 1e-5 * flown.cost.max_impulse_km_s, "km/s"),
        ("UTC", times_s, 2e-3, "s"),
        ("knowledge", sigmas, 1.0, "%"),
    ):
        if errors:
            yield at_most(f"error of stated {name}", max(errors), allowed, unit)


def _since_s(epoch: datetime, utc: str) -> float:
    # Python's dates have no leap second.
    leap = ":60." in utc
    try:
        return elapsed_s(epoch, datetime.fromisoformat(utc.replace(":60.", ":59."))) + leap
    except (ValueError, TypeError):  # not a time, or one with no zone
        return math.inf


def _coast_checks(flown: Replay, k: int) -> Iterator[Check]:
    setting, name = flown.setting, f"coast to burn {k + 1}"
    gap_s = flown.burns[k].time_s - (flown.burns[k - 1].time_s if k else 0.0)
    if k:
        least_s, key = setting.problem.limits.min_coast_s, "limits.min_coast_s"
        yield at_least(f"{name}: length", gap_s, least_s, "s", TIME_TOLERANCE_S, key)
    else:
        yield at_least("burn 1: time", gap_s, 0.0, "s", TIME_TOLERANCE_S)
    times = sample_times(flown.path, *flown.path.coasts[k].times_s[[0, -1]])
    _, radii = with_turning_points(lambda t: np.linalg.norm(flown.path.positions(t), axis=0), times)
    low, high = radii.min() - setting.world.radius_km, radii.max() - setting.world.radius_km
    slack_km = min(0.005, 1e-6 * radii.min()) + 1e-9 * radii.max()
    yield at_least(
        f"{name}: lowest", low, setting.floor_km, "km", slack_km, "limits.min_altitude_km"
    )
    yield at_most(
        f"{name}: highest", high, setting.ceiling_km, "km", slack_km, "limits.max_altitude_km"
    )


def _burn_checks(flown: Replay, k: int) -> Iterator[Check]:
    burn, position = flown.burns[k], flown.path.coasts[k].end[:3]
    allowed_km = 5e-7 * math.hypot(*position)
    if flown.setting.world.j2:
        allowed_km = max(allowed_km, min(0.05, 20 * allowed_km))
    miss_km = math.dist(position, burn.position_km)
    yield at_most(f"burn {k + 1}: position error", miss_km, allowed_km, "km")
    if most := flown.setting.problem.limits.max_burn_km_s:
        size = math.hypot(*burn.delta_v_km_s)
        yield at_most(f"burn {k + 1}: size", size, most, "km/s", 5e-8, "limits.max_burn_km_s")


def _view_checks(flown: Replay, k: int) -> Iterator[Check]:
    if not observers_of(flown.setting):
        return
    name, observer, path = f"burn {k + 1}", flown.observers[k], flown.path
    if observer is None:
        yield at_least(f"{name}: observers called {flown.burns[k].observer!r}", 0, 1, "")
        return
    time_s, tracking_s = path.coasts[k].times_s[-1], flown.setting.problem.limits.min_tracking_s
    if tracking_s:
        key = "limits.min_tracking_s"
        yield at_least(f"{name}: time for tracking", time_s, tracking_s, "s", TIME_TOLERANCE_S, key)
    grid = sample_times(path, max(time_s - tracking_s, 0.0), time_s, observer.rate_rad_s)
    times, margins = with_turning_points(lambda t: observer.margin(t, path.positions(t)), grid)
    worst_s, slack = times[np.argmin(margins)], view_tolerance(flown.setting)
    during = " while tracked" if tracking_s else ""
    if isinstance(observer, StationObserver):
        position = path.positions(worst_s)
        range_km = math.dist(position, observer.states(worst_s)[:3])
        elevation_deg = float(observer.elevation_deg(worst_s, position))
        slack_deg = math.degrees(slack) * math.hypot(*position) / range_km
        slack_deg /= max(math.cos(math.radians(observer.mask_deg)), 0.1)
        name = f"{name}: elevation at {observer.name}{during}"
        yield at_least(name, elevation_deg, observer.mask_deg, "deg", slack_deg)
    else:
        yield at_least(f"{name}: view from {observer.name}{during}", margins.min(), 0.0, "", slack)
