"""Warnings where a force that the model leaves out would move the passes noticeably.

Each estimate is of how early or late the craft would be along its orbit. They are orders of size,
meant only to say when a model is too poor for a span of time.
"""

import math
from collections.abc import Iterator

import numpy as np

from nlpmiom.astro.conics.elements import Elements
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.problem import Problem, has_turning_stations
from nlpmiom.model.results.plan import Plan
from nlpmiom.model.tables.body import constants_of, gravity_is_assumed
from nlpmiom.model.tables.forces import Forces
from nlpmiom.model.tables.orbit_state import elements_of
from nlpmiom.quantities import duration
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.verification.advice.forecasts import forecast_warnings

NOTICEABLE_S = 5.0  # burns often lie on a window's edge, so so much puts them clearly outside
_CRAFT, _RELAY = "the craft", "the relay"
_ADVICE = "plan again from a fresh orbit before each burn"
_ADD_DRAG = "set forces.drag = true and give spacecraft.area_m2"

# Altitudes in km and densities in kg/m^3 of the exponential atmosphere in Vallado's Fundamentals,
# table 8-4, which is for moderate solar activity.
_ALTITUDES_KM = (100, 120, 150, 200, 250, 300, 400, 500, 600, 700, 800, 1000)
_DENSITIES = (
    *(5.297e-7, 2.438e-8, 2.070e-9, 2.789e-10, 7.248e-11, 2.418e-11),
    *(3.725e-12, 6.967e-13, 1.454e-13, 3.614e-14, 1.170e-14, 3.019e-15),
)
_TYPICAL_DRAG_M2_KG = 0.022  # a drag coefficient of 2.2, and a square metre for each 100 kg

# Who perturbs an orbit about each body, and the sum of their mu over their distance cubed in 1/s^2.
_THIRD_BODIES = {
    "earth": ("the Sun and the Moon", 1.26e-13),
    "moon": ("the Earth", 7.0e-12),
    "mars": ("the Sun", 1.1e-14),
    "venus": ("the Sun", 1.05e-13),
}


def omitted_force_warnings(
    problem: Problem, span_s: float, element_set_drag_s: float | None = None, timed: bool = False
) -> Iterator[str]:
    """Yield a warning for each omitted force that matters within a span from time zero.

    The problem's orbit files must have been read. Only a problem that is tied to real time, or is
    said to be `timed`, gets any. `element_set_drag_s` is the effect of drag by the initial orbit's
    own B*, if it has one. Forces that are modelled get a warning if they rest on forecasts.
    """
    yield from forecast_warnings(problem, span_s)
    resolved, asked = resolve(problem), problem.forces or Forces()
    turning = has_turning_stations(problem)
    if not (timed or turning or (problem.epoch and (problem.relay or resolved.target.timed))):
        return
    within = f"in {duration(span_s, 3)}"
    oblateness_s = _oblateness_shift_s(resolved, span_s)
    matters = turning or oblateness_s > NOTICEABLE_S
    if gravity_is_assumed(problem.body) and constants_of(problem.body).j2 and matters:
        yield (
            "body.gravity is not given, so a point mass is assumed, but J2 can move the craft by "
            f'up to {duration(oblateness_s, 2)} {within}; set gravity = "j2", or "point-mass" to '
            "keep this"
        )
    for name, orbit in _orbits(resolved, asked):
        drag_s, basis = _drag_shift_s(resolved, orbit, span_s), "for a typical small satellite"
        if name == _CRAFT and element_set_drag_s is not None:
            drag_s, basis = element_set_drag_s, "by the element set's B*"
        cause = f"drag is not modelled, and {basis}"
        advice = _ADVICE if name.startswith(_RELAY) else f"{_ADD_DRAG}, or {_ADVICE}"
        if name.startswith(_RELAY):
            cause = f"drag is not modelled on relays, and {basis}"
        if math.isinf(drag_s):
            yield f"{cause} the orbit decays {within}; {_ADD_DRAG}, or plan a shorter span"
        elif drag_s > NOTICEABLE_S:
            yield f"{cause} it moves {name} by about {duration(drag_s, 2)} {within}; {advice}"
    who, tide = _THIRD_BODIES.get(problem.body.name, ("", 0.0))
    tide_s = 0.0 if asked.sun_and_moon else _third_body_shift_s(resolved, tide, span_s)
    if tide_s > NOTICEABLE_S:
        shift = f"up to {duration(tide_s, 2)} {within}"
        advice = f"set forces.sun_and_moon = true, or {_ADVICE}"
        yield f"the pull of {who} is not modelled, and can move the craft by {shift}; {advice}"


def plan_force_warnings(plan: Plan) -> list[str]:
    """Return the warnings about omitted forces for the span up to a plan's last burn."""
    return list(omitted_force_warnings(plan.problem, plan.burns[-1].time_s)) if plan.burns else []


def _orbits(resolved: ResolvedProblem, asked: Forces) -> Iterator[tuple[str, Elements]]:
    """Yield the name and the orbit of each object that matters and flies without drag."""
    if not asked.drag:
        yield _CRAFT, resolved.initial
        if resolved.target.companion is not None:
            yield "the target", resolved.target.orbit
    for relay in resolved.problem.relay:
        yield (
            f"{_RELAY} {relay.name}",
            elements_of(force_model_of(resolved.problem, "relay"), relay),
        )


def _oblateness_shift_s(resolved: ResolvedProblem, span_s: float) -> float:
    """Return J2's effect on an equatorial orbit, which gains 3 J2 (R / p)^2 of its mean motion."""
    j2 = constants_of(resolved.problem.body).j2
    return 3 * abs(j2) * (resolved.body.radius_km / resolved.initial.semi_latus_km) ** 2 * span_s


def _drag_shift_s(resolved: ResolvedProblem, orbit: Elements, span_s: float) -> float:
    """Return drag's effect about the Earth, which is 3/4 t^2 times the relative rate of decay."""
    if resolved.body.name != "earth":
        return 0.0
    return 0.75 * _decay_rate(resolved, orbit) * span_s**2


def _decay_rate(resolved: ResolvedProblem, orbit: Elements) -> float:
    """Return the share of its semi-major axis that an orbit loses each second, on average."""
    a, e, mu = orbit.semi_major_axis_km, orbit.eccentricity, resolved.body.mu_km3_s2
    radii = a * (1 - e * np.cos(np.linspace(0, math.pi, 720)))  # evenly in eccentric anomaly
    logarithms = np.interp(
        radii - resolved.body.radius_km, _ALTITUDES_KM, np.log(_DENSITIES), right=-np.inf
    )
    speeds = np.sqrt(mu * (2 / radii - 1 / a))
    rates = 1000 * _TYPICAL_DRAG_M2_KG * np.exp(logarithms) * speeds**3 * a / mu
    return float(np.average(rates, weights=radii))


def _third_body_shift_s(resolved: ResolvedProblem, tide: float, span_s: float) -> float:
    """Return a tide's effect, which changes the mean motion by about twice its share of gravity."""
    axis_km = max(resolved.initial.semi_major_axis_km, resolved.target.orbit.semi_major_axis_km)
    return 2 * tide * axis_km**3 / resolved.body.mu_km3_s2 * span_s
