"""The final solve's coasts, against SciPy's integration of the same forces in Cartesian axes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from solved import MU, circle

import nlpmiom
from nlpmiom.astro.conics.point import PART_COUNT
from nlpmiom.dynamics.gauss import scaled_forces
from nlpmiom.dynamics.propagation import coast
from nlpmiom.nlp.motion.flight import Flight
from nlpmiom.nlp.motion.hop import HOP_SIZE
from nlpmiom.nlp.osculating import integrating
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.expansion import NUDGE
from nlpmiom.resolved import resolve

GIANT = {"name": "giant", "mu_km3_s2": 126686534, "radius_km": 71492, "j2": 0.014736}
ALL_FORCES = {
    "epoch": "2025-03-01T00:00:00Z",
    "forces": {"gravity_degree": 40, "sun_and_moon": True, "radiation_pressure": True}
    | {"drag": True, "f107": 200, "ap": 20},
    "spacecraft": {"mass_kg": 20, "area_m2": 1},
}


def ellipse(periapsis_km, e):
    angles = {"inclination_deg": 63, "arg_periapsis_deg": 40, "true_anomaly_deg": 20}
    return {"semi_major_axis_km": periapsis_km / (1 - e), "eccentricity": e, **angles}


def scaled_of(initial, body=None, **tables):
    body, target = (body or {}) | {"gravity": "j2"}, circle(initial["semi_major_axis_km"] * 1.01)
    problem = nlpmiom.Problem(body=body, initial=initial, target=target, **tables)
    return integrating(ScaledProblem(resolve(problem)))


def flown(scaled, point, end):
    """SciPy's dense solution in km and seconds, from a point until a scaled time."""
    span_s = np.array([point.time, end]) * scaled.units.time_s
    rates, state = scaled.resolved.forces.state_rates, scaled.units.state(point)
    return solve_ivp(rates, span_s, state, "DOP853", rtol=3e-14, atol=1e-13, dense_output=True).sol


@pytest.mark.parametrize("turns", [-1.3, 20.4])
@pytest.mark.parametrize(("periapsis_km", "e"), [(6800, 0), (6700, 0.73), (6900, 0.97)])
def test_a_coast_under_j2_is_exact_at_every_time(periapsis_km, e, turns):
    scaled = scaled_of(ellipse(periapsis_km, e))
    times = np.linspace(0, turns * scaled.start.period, 41)
    points = scaled.motion.coasting.at_time(scaled.start, times)
    true = flown(scaled, scaled.start, times[-1])(times * scaled.units.time_s)[:3]
    misses = np.linalg.norm(scaled.units.state(points)[:3] - true, axis=0)
    assert (misses < 3e-7 * np.linalg.norm(true, axis=0)).all()


@pytest.mark.parametrize(("periapsis_km", "e"), [(6750, 0.001), (6580, 0.73)])
def test_a_day_under_all_the_forces_is_within_two_metres_of_the_replay(periapsis_km, e):
    scaled = scaled_of(ellipse(periapsis_km, e), **ALL_FORCES)
    end = scaled.motion.coasting.at_time(scaled.start, 86400 / scaled.units.time_s)
    finest = replace(scaled.resolved.forces, step_tolerance=1e-13)
    true = coast(finest, scaled.units.state(scaled.start), 0, 86400).end
    assert math.dist(scaled.units.state(end)[:3], true[:3]) < 0.002


def test_a_hyperbola_ends_at_its_asymptote():
    scaled = scaled_of(ellipse(7000, 0))
    start = scaled.start._replace(p=3.0, f=2.0, g=0.0, theta=0.0)
    inside, beyond = scaled.motion.coasting.coast(start, np.array([2.0, 2.2])).time
    assert math.isnan(beyond)  # the asymptote is at arccos(-1 / 2), or 2.094
    anomaly = 2 * math.atanh(math.tan(1.0) / math.sqrt(3))
    assert inside == pytest.approx(2 * math.sinh(anomaly) - anomaly, rel=0.01)


def test_a_craft_that_comes_down_reaches_no_later_angle():
    scaled = scaled_of(ellipse(6560, 0), **ALL_FORCES | {"limits": {"min_altitude_km": 100}})
    assert math.isnan(scaled.motion.coasting.coast(scaled.start, 200.0).time)


@pytest.mark.parametrize("sweep", [-5.0, 0.0, 230.0])
def test_the_variational_equations_agree_with_nudged_flights(sweep):
    scaled = scaled_of(ellipse(6800, 0.1))
    forces, start = scaled_forces(scaled.motion.forces, scaled.units.length_km), scaled.start
    theta = np.array([start.theta + sweep])
    nudged = np.array(Flight(forces, start, 32).nudged(start.theta, theta).parts())[..., 0]
    for k, step in enumerate(1e-5 * np.eye(PART_COUNT)):
        ends = [
            Flight(forces, start.with_parts(start.parts() + way * step, start.theta), 32).at(*theta)
            for way in (1, -1)
        ]
        slopes = np.subtract(*(end.parts() for end in ends)) / 2e-5
        assert (nudged[:, k] - nudged[:, -1]) / NUDGE == pytest.approx(slopes, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("e", [0, 0.5])
def test_a_leg_has_the_lowest_and_the_highest_point_of_its_coast(e):
    scaled = scaled_of(ellipse(6800, e))
    coasting, start = scaled.motion.coasting, scaled.start
    terms = coasting.leg_values(start, start.theta + 20)[1 + 2 * HOP_SIZE + PART_COUNT :]
    nearest, farthest = terms.reshape(-1, 1 + PART_COUNT)[-2:, 0]
    end = coasting.coast(start, start.theta + 20).time
    states = flown(scaled, start, end)(np.linspace(0, end * scaled.units.time_s, 100_000))
    radii = np.linalg.norm(states[:3], axis=0) / scaled.units.length_km
    assert (1 / nearest, 1 / farthest) == pytest.approx((radii.min(), radii.max()), rel=3e-8)


@pytest.mark.parametrize(("body", "radius_km"), [(GIANT, 85000), (None, 6800)])
@pytest.mark.parametrize("e", [0, 0.4])
def test_the_mean_orbit_is_the_average_over_the_osculating_period(body, radius_km, e):
    scaled, mu = scaled_of(ellipse(radius_km, e), body), body["mu_km3_s2"] if body else MU
    start = scaled.start
    terms = scaled.motion.coasting.mean_values(start)[HOP_SIZE + 2 * PART_COUNT :]
    p, f, g = start.conic + terms.reshape(-1, 1 + PART_COUNT)[:3, 0]
    times = (np.arange(20_000) + 0.5) / 40_000 * start.period
    states = np.hstack(
        [
            flown(scaled, start, way * start.period)(way * times * scaled.units.time_s)
            for way in (-1, 1)
        ]
    )
    axes_km = 1 / (2 / np.linalg.norm(states[:3], axis=0) - (states[3:] ** 2).sum(axis=0) / mu)
    assert p / (1 - f * f - g * g) * scaled.units.length_km == pytest.approx(
        axes_km.mean(), rel=1e-8
    )
