"""The covariance under finite burns, real forces and stored commands."""

import math
from functools import cache

import numpy as np
import pytest
from test_covariance import CIRCLE, burns_of, differences, start
from test_monte_carlo import ratios
from tracked_plans import stored_plan, tables_of, tracked_plan

from nlpmiom.astro.frames import rtn_axes
from nlpmiom.dynamics.firing import Command
from nlpmiom.dynamics.propagation import coast, propagate
from nlpmiom.model.results.plan import trajectory_of
from nlpmiom.navigation.accuracy import accuracy_of
from nlpmiom.navigation.forecast import sigma_forecast
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import make_plan
from nlpmiom.verification.monte_carlo import run_monte_carlo

EXACT = {"position_sigma_km": 1e-12, "velocity_sigma_km_s": 1e-12}


def engine(steering, thrust_n):
    return {"mass_kg": 100, "isp_s": 200, "thrust_n": thrust_n, "steering": steering}


def final_covariance(resolved, state, impulses):
    path = propagate(resolved.forces, state, impulses)
    root = accuracy_of(resolved, path, burns_of(impulses)).roots[-1]
    return root.T @ root


def assert_same_covariance(found, expected, share):
    sigmas = np.sqrt(expected.diagonal())
    assert np.abs((found - expected) / np.outer(sigmas, sigmas)).max() < share


@pytest.mark.parametrize("steering", ["inertial", "orbital"])
def test_an_initial_error_goes_through_a_long_firing_as_finite_differences_do(steering):
    navigation = {"position_sigma_km": 0.1, "velocity_sigma_km_s": 1e-4}
    tables = {"initial": CIRCLE, "target": CIRCLE, "spacecraft": engine(steering, 10)}
    resolved, state = start(tables | {"navigation": navigation})
    impulses = [(2000.0, (-0.25, -0.15, 0.1))]  # for 49 minutes
    parts = rtn_axes(propagate(resolved.forces, state, impulses).states(2000.0)) @ impulses[0][1]
    command = Command(*impulses[0], parts)
    slopes = differences(lambda x: propagate(resolved.forces, x, [command]).coasts[-1].end, state)
    expected = slopes @ np.diag([0.1**2] * 3 + [1e-4**2] * 3) @ slopes.T
    assert_same_covariance(final_covariance(resolved, state, impulses), expected, 1e-5)


def test_a_pointing_error_out_of_the_plane_averages_over_the_arc_of_a_firing():
    """A normal thrust over an arc of 2x tilts the plane by sin(x) / x of what an impulse would."""
    navigation = EXACT | {"burn_pointing_sigma_deg": 1, "burn_size_sigma_percent": 2}
    tables = {"initial": CIRCLE, "target": CIRCLE, "spacecraft": engine("orbital", 0.03)}
    resolved, state = start(tables | {"navigation": navigation})
    size, speed = 1e-3, math.hypot(*state[3:])
    ahead = propagate(resolved.forces, state, [], 2000).states(2000.0)[3:] / speed
    plan = make_plan(resolved, state, burns_of([(2000.0, size * ahead)]), "by hand")
    half = plan.burns[0].duration_s / 2 * speed / 7000
    assert half > 1.5
    expected_deg = size / speed * math.sin(half) / half
    assert plan.delivery.plane_sigma_deg == pytest.approx(expected_deg, rel=2e-3)
    expected_km = 2 * 7000 * 0.02 * size / speed  # the energy does not care when it is added
    assert plan.delivery.semi_major_axis_sigma_km == pytest.approx(expected_km, rel=2e-3)


def test_knowledge_is_that_at_ignition_in_the_plan_and_in_the_forecast():
    plan = tracked_plan(tables_of("earth", spacecraft=engine("inertial", 8)), [0.01] * 2, 0.5)
    resolved, path, first = resolve(plan.problem), trajectory_of(plan), plan.burns[0]
    assert first.duration_s > 100
    coasting, state = start(tables_of("earth"))
    (idle,) = make_plan(coasting, state, burns_of([(first.ignition_s, (0, 0, 0))]), "").burns
    assert first.knowledge.position_sigma_km == pytest.approx(idle.knowledge.position_sigma_km)
    impulses = [(burn.time_s, burn.delta_v_km_s) for burn in plan.burns]
    outline = propagate(coasting.forces, state, impulses)
    times, (sigmas, _) = sigma_forecast(resolved, outline.states, impulses, path.steps_s[-1])
    expected = [math.hypot(*burn.knowledge.position_sigma_km) for burn in plan.burns]
    assert np.interp([t for t, _ in impulses], times, sigmas) == pytest.approx(expected, rel=0.03)


def test_the_delivery_is_that_at_the_last_cutoff_whatever_the_margin():
    tables = tables_of("earth")
    plain = tracked_plan(tables, [0.01], 0.3)
    spaced = tracked_plan(tables | {"limits": {"window_margin_s": 60}}, [0.01], 0.3)
    for a, b in (
        (plain.delivery, spaced.delivery),
        (plain.delivery.retargeted, spaced.delivery.retargeted),
    ):
        assert a.velocity_sigma_km_s == pytest.approx(b.velocity_sigma_km_s, rel=1e-3)


def test_runs_with_finite_burns_agree_with_the_prediction():
    plan = tracked_plan(tables_of("earth", spacecraft=engine("orbital", 8)), [0.01] * 2, 0.5)
    assert ratios(run_monte_carlo(plan, 300)) == pytest.approx(1, abs=0.15)


def test_a_stored_command_rests_on_its_uplink_though_more_is_measured_before_it_fires():
    navigation = tables_of("earth")["navigation"] | {"process_noise_km2_s3": 0}
    plan = stored_plan(6000.0, navigation=navigation)
    resolved, (burn,) = resolve(plan.problem), plan.burns
    path, state = trajectory_of(plan), resolved.initial_state
    at_uplink = final_covariance(resolved, state, [(burn.uplink_s, (0, 0, 0))])
    slopes = differences(
        lambda x: coast(resolved.forces, x, burn.uplink_s, burn.time_s).end,
        path.states(burn.uplink_s),
    )
    expected_km = math.sqrt((slopes @ at_uplink @ slopes.T)[:3, :3].trace())
    for known in (burn.knowledge, plan.delivery.retargeted):
        assert math.hypot(*known.position_sigma_km) == pytest.approx(expected_km, rel=1e-3)
    impulses = [(burn.time_s, burn.delta_v_km_s)]
    held, live = (
        sigma_forecast(resolved, path.states, impulses, burn.time_s, [uplink_s])[1][0, -1]
        for uplink_s in (burn.uplink_s, None)
    )
    assert held == pytest.approx(expected_km, rel=0.02) and live < held / 3
    assert ratios(run_monte_carlo(plan, 300)) == pytest.approx(1, abs=0.15)


@cache
def real_plan():
    """Two firings of a light craft in dense air, under a field and the Sun and Moon."""
    tables = tables_of(
        "earth",
        initial={
            "altitude_km": 300,
            "inclination_deg": 51.6,
            "raan_deg": 120,
            "true_anomaly_deg": 0,
        },
        forces={"gravity_degree": 8, "drag": True, "f107": 150, "ap": 12, "sun_and_moon": True},
        spacecraft=engine("inertial", 20) | {"area_m2": 10},
        limits={},
    )
    tables["station"] = [station | {"min_elevation_deg": 0} for station in tables["station"]]
    return tracked_plan(tables, [0.01] * 2, 0.5, 7000)


def test_the_covariance_under_real_forces_matches_finite_differences_of_them():
    plan = real_plan()
    navigation = {"position_sigma_km": 0.1, "velocity_sigma_km_s": 1e-4}
    resolved, state = start(plan.problem.to_dict() | {"navigation": navigation})
    impulses = [(burn.time_s, burn.delta_v_km_s) for burn in plan.burns]
    slopes = differences(
        lambda x: propagate(resolved.forces, x, impulses).coasts[-1].end,
        state,
        [0.1] * 3 + [1e-4] * 3,
    )
    expected = slopes @ np.diag([0.1**2] * 3 + [1e-4**2] * 3) @ slopes.T
    # Without drag's own derivative the difference is 2.4%.
    assert_same_covariance(final_covariance(resolved, state, impulses), expected, 6e-3)


def test_runs_under_real_forces_agree_with_the_prediction():
    assert ratios(run_monte_carlo(real_plan(), 300)) == pytest.approx(1, abs=0.15)
