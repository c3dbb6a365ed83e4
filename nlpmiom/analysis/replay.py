"""Fly a plan numerically and measure it against everything its problem asks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nlpmiom.analysis.arrival import arrival_checks, departure_checks
from nlpmiom.analysis.checks import Check, Verification, at_least, at_most
from nlpmiom.astro.algebra import Array
from nlpmiom.astro.flight import Trajectory, fly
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


def verify_plan(plan: Plan) -> Verification:
    setting = setting_of(plan.problem)
    # A time far past any horizon is a fault in itself, and flying to it would take for ever.
    period_s = setting.world.period_s(setting.initial.semi_major_axis_km)
    slowest_s = setting.world.period_s(setting.world.radius_km + setting.ceiling_km)
    reach_s = max(2 * MAX_REVOLUTIONS * period_s, len(plan.burns) * slowest_s)
    end_s = max((burn.time_s for burn in plan.burns), default=0.0)
    if end_s > reach_s:
        return Verification(
            (at_most("duration", end_s, min(reach_s, setting.max_duration_s), "s"),)
        )
    flown = replay(setting, initial_vector(plan), plan.burns)
    checks = measure(flown)
    for key, unit in (
        ("total", ""),
        ("effort_km_s", "km/s"),
        ("max_impulse_km_s", "km/s"),
        ("uncertainty_rad", "rad"),
    ):
        true = getattr(flown.cost, key)
        error = abs(getattr(plan.cost, key) - true)
        checks.append(at_most(f"error of stated cost.{key}", error, 1e-7 + 1e-5 * true, unit))
    return Verification(tuple(checks))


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
