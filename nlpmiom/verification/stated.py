"""Checking every figure that a plan states against the one that its commands give.

A figure may be left out, since it can be derived again. One that is stated must be right.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from nlpmiom.astro.orientation.timescales import elapsed_s
from nlpmiom.model.results.checks import Check, at_most
from nlpmiom.model.results.plan import Burn, Plan
from nlpmiom.model.results.window import Window
from nlpmiom.model.table import Table
from nlpmiom.verification.advice.survival import window_shifts
from nlpmiom.verification.arrival import entry_of, reached_of
from nlpmiom.verification.derived import derived_burns, mean_orbit, path_past_the_end
from nlpmiom.verification.hohmann_floor import proved_cost
from nlpmiom.verification.replay import Replay


class _Figure(NamedTuple):
    """A kind of figure, and how far a stated one may be from the replay's."""

    name: str
    allowed: float
    unit: str  # with "%", the error is taken as a share of the true value


_UTC = _Figure("UTC", 2e-3, "s")
_ANGLE = _Figure("angles", 1e-4, "deg")
_ALTITUDE = _Figure("altitudes", 1e-3, "km")
_PROPELLANT = _Figure("propellant", 1e-3, "%")
_DURATION = _Figure("burn durations", 1e-3, "%")
_FIRING_TIME = _Figure("ignitions and cutoffs", 1e-3, "s")
_KNOWLEDGE = _Figure("knowledge", 1.0, "%")
_DELIVERY = _Figure("delivery", 1.0, "%")
_WINDOW_TIME = _Figure("window times", 0.01, "s")
_WINDOW_LABELS = _Figure("window labels", 0, "")
_WINDOW_SHIFT = _Figure("window shifts", 0.05, "s")
_ORBIT_SIZE = _Figure("orbit sizes", 1e-4, "%")
_ORBIT_SHAPE = _Figure("eccentricities", 1e-7, "")
_ORBIT_ANGLE = _Figure("orbit angles", 1e-2, "deg")  # a nearly round orbit's periapsis is vague
_ENTRY_TIME = _Figure("entry time", 0.01, "s")
_ENTRY_ANGLE = _Figure("entry angles", 1e-3, "deg")
_ENTRY_SPEED = _Figure("entry speeds", 1e-6, "km/s")
_REACHED = {"km": _ALTITUDE, "deg": _ORBIT_ANGLE, "h": _Figure("local time", 1e-4, "h")}

_Error = tuple[_Figure, float]


def stated_checks(plan: Plan, flown: Replay) -> Iterator[Check]:
    """Yield a check of the cost's terms, and of the largest error in each other kind of figure."""
    units = {
        "total": "",
        "effort_km_s": "km/s",
        "max_impulse_km_s": "km/s",
        "uncertainty_rad": "rad",
    }
    for key, unit in units.items():
        true = getattr(flown.cost, key)
        error = abs(getattr(plan.cost, key) - true)
        yield at_most(f"error of stated cost.{key}", error, _speed_tolerance(true), unit)
    if bound := plan.lower_bound:  # only the solver can derive a first-order one
        most, name = flown.cost.total, "stated lower bound"
        if bound.kind == "proved" and bound.cost <= most:
            most, name = proved_cost(flown.resolved), f"{name}, against what a theorem proves"
        yield at_most(name, bound.cost, most, "", _speed_tolerance(most))
    largest: dict[_Figure, float] = defaultdict(float)
    burns = derived_burns(flown)
    errors = *_burn_errors(plan, flown, burns), *_shift_errors(plan, burns)
    for figure, error in (*errors, *_outcome_errors(plan, flown)):
        largest[figure] = max(largest[figure], math.inf if math.isnan(error) else error)
    for figure, error in largest.items():
        yield at_most(f"error of stated {figure.name}", error, figure.allowed, figure.unit)


def _speed_tolerance(km_s: float) -> float:
    return 1e-7 + 1e-5 * km_s


def _burn_errors(plan: Plan, flown: Replay, burns: list[Burn]) -> Iterator[_Error]:
    speed = _Figure("burn sizes and parts", _speed_tolerance(flown.cost.max_impulse_km_s), "km/s")
    figures = {
        **dict.fromkeys(("size_km_s", "radial_km_s", "along_track_km_s", "normal_km_s"), speed),
        **dict.fromkeys(("theta_deg", "elevation_deg"), _ANGLE),
        "delta_v_km_s": speed,
        "loss_km_s": speed._replace(name="losses"),
        "altitude_km": _ALTITUDE,
        "propellant_kg": _PROPELLANT,
        "duration_s": _DURATION,
        **dict.fromkeys(("ignition_s", "cutoff_s"), _FIRING_TIME),
        "knowledge": _KNOWLEDGE,
    }
    peaks = []
    for stated, true, observer in zip(plan.burns, burns, flown.observers, strict=True):
        yield from _errors(stated, true, figures)
        yield from _utc_errors(plan.problem.epoch, stated.utc, stated.time_s)
        for utc, time_s in (
            (stated.ignition_utc, true.ignition_s),
            (stated.uplink_utc, true.uplink_s),
            (stated.cutoff_utc, true.cutoff_s),
        ):
            yield from _utc_errors(plan.problem.epoch, utc, math.inf if time_s is None else time_s)
        if stated.window:
            yield from _window_errors(plan.problem.epoch, stated.window, true.window)
            if observer and true.window and stated.window.max_elevation_s is not None:
                peaks.append((observer, stated.window.max_elevation_s, true.window))
    # A flat peak has no sharp time, so the stated time is judged by the elevation then.
    path = path_past_the_end(flown) if peaks else flown.path
    for observer, time_s, window in peaks:
        inside = (
            window.rise_s - _WINDOW_TIME.allowed <= time_s <= window.set_s + _WINDOW_TIME.allowed
        )
        elevation = observer.elevation_deg(time_s, path.positions(time_s)) if inside else None
        found = math.inf if elevation is None else float(elevation)
        yield _ANGLE, _error(_ANGLE, found, window.max_elevation_deg)


def _window_errors(epoch: datetime | None, stated: Window, true: Window | None) -> Iterator[_Error]:
    figures = {"rise_s": _WINDOW_TIME, "set_s": _WINDOW_TIME, "max_elevation_deg": _ANGLE}
    figures["light_time_s"] = _WINDOW_TIME
    yield from _errors(stated, true, figures)
    yield from _utc_errors(epoch, stated.rise_utc, stated.rise_s)
    yield from _utc_errors(epoch, stated.set_utc, stated.set_s)
    if true:
        labels = ("observer", "clipped_start", "clipped_end")
        yield _WINDOW_LABELS, sum(getattr(stated, key) != getattr(true, key) for key in labels)


def _shift_errors(plan: Plan, burns: list[Burn]) -> Iterator[_Error]:
    if not any(burn.window_shifts for burn in plan.burns):
        return
    found = window_shifts(plan.model_copy(update={"burns": tuple(burns)}))
    for burn, shifts in zip(plan.burns, found, strict=True):
        by_factor = {shift.density_factor: shift for shift in shifts or ()}
        for stated in burn.window_shifts or ():
            true = by_factor.get(stated.density_factor)
            yield _WINDOW_SHIFT, 0.0 if true and true.lost == stated.lost else math.inf
            yield from _errors(stated, true, dict.fromkeys(("rise_s", "set_s"), _WINDOW_SHIFT))


def _outcome_errors(plan: Plan, flown: Replay) -> Iterator[_Error]:
    if plan.delivery:
        delivery = flown.accuracy.delivery() if plan.problem.navigation else None
        yield _DELIVERY, _error(_DELIVERY, plan.delivery, delivery)
    yield from _arrival_errors(plan, flown)
    figures = {
        "semi_major_axis_km": _ORBIT_SIZE,
        "eccentricity": _ORBIT_SHAPE,
        **dict.fromkeys(("periapsis_altitude_km", "apoapsis_altitude_km"), _ALTITUDE),
        "inclination_deg": _ANGLE,
        **dict.fromkeys(("raan_deg", "arg_periapsis_deg"), _ORBIT_ANGLE),
    }
    for stated, elements in (
        (plan.initial_orbit, flown.initial_elements),
        (plan.final_orbit, flown.final_elements),
    ):
        if stated:
            true = mean_orbit(flown.resolved, elements, stated.frame)
            yield from _errors(stated, true, figures)


def _arrival_errors(plan: Plan, flown: Replay) -> Iterator[_Error]:
    true = {(one.name, one.unit): one for one in (plan.reached and reached_of(flown)) or ()}
    for stated in plan.reached or ():
        figure = _REACHED.get(stated.unit, _ORBIT_SHAPE)
        figures = dict.fromkeys(("value", "wanted", "tolerance"), figure)
        yield from _errors(stated, true.get((stated.name, stated.unit)), figures)
    if plan.entry:
        angles = [key for key, _ in plan.entry if key.endswith("_deg")]
        figures = {
            **dict.fromkeys(angles, _ENTRY_ANGLE),
            **dict.fromkeys(("speed_km_s", "relative_speed_km_s"), _ENTRY_SPEED),
            "time_s": _ENTRY_TIME,
            "altitude_km": _ALTITUDE,
        }
        yield from _errors(plan.entry, entry_of(flown), figures)
        yield from _utc_errors(plan.problem.epoch, plan.entry.utc, plan.entry.time_s)


def _errors(stated: Table, true: Table | None, figures: dict[str, _Figure]) -> Iterator[_Error]:
    """Yield the error of each of these keys that a table states."""
    for key, figure in figures.items():
        if (value := getattr(stated, key)) is not None:
            yield figure, _error(figure, value, getattr(true, key, None))


def _error(figure: _Figure, stated: object, true: object) -> float:
    """Return how far a number, a vector or a table of them is off. With no true one, infinity."""
    if isinstance(stated, Table) and isinstance(true, Table):
        return max(_error(figure, value, getattr(true, key)) for key, value in stated)
    if isinstance(stated, tuple) and isinstance(true, tuple):
        error, size = math.dist(stated, true), math.hypot(*true)
    elif isinstance(stated, float) and isinstance(true, float):
        error, size = abs(stated - true), abs(true)
    else:
        return math.inf
    if figure.unit == "deg" and math.isfinite(error):
        return abs(math.remainder(error, 360))
    return 100 * error / (size + 1e-300) if figure.unit == "%" else error


def _utc_errors(epoch: datetime | None, utc: str | None, time_s: float) -> Iterator[_Error]:
    """Yield by how much a stated date misses a time, if one is stated."""
    if not utc:
        return
    leap = ":60." in utc  # Python's dates have no leap second
    try:
        instant = datetime.fromisoformat(utc.replace(":60.", ":59."))
        yield _UTC, abs(elapsed_s(epoch, instant) + leap - time_s) if epoch else math.inf
    except (ValueError, TypeError):  # not a time, or one with no zone
        yield _UTC, math.inf
