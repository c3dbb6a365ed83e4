"""The linear covariance against closed forms, finite differences and a textbook filter."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from tracked_plans import tables_of, tracked_plan

from nlpmiom.dynamics.propagation import coast, propagate
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Burn, trajectory_of
from nlpmiom.navigation.accuracy import accuracy_of
from nlpmiom.navigation.covariance import total_sigmas
from nlpmiom.navigation.forecast import sigma_excess, sigma_forecast
from nlpmiom.navigation.transition import linearise
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import make_plan
from nlpmiom.visibility.windows import all_windows

MU, ORBIT_KM = 398600.4418, 7000.0
MOTION = math.sqrt(MU / ORBIT_KM**3)
CIRCLE = {"semi_major_axis_km": ORBIT_KM, "eccentricity": 0, "true_anomaly_deg": 0}
MOLNIYA = {"semi_major_axis_km": 26600, "eccentricity": 0.72, "inclination_deg": 63.4}


def start(tables):
    resolved = resolve(Problem(**tables))
    return resolved, resolved.initial_state


def on_circle(**navigation):
    navigation = {"position_sigma_km": 1e-12, "velocity_sigma_km_s": 1e-12} | navigation
    return start({"initial": CIRCLE, "target": CIRCLE, "navigation": navigation})


def burns_of(impulses):
    return tuple(Burn(time_s=t, position_km=(0, 0, 0), delta_v_km_s=dv) for t, dv in impulses)


def flown(resolved, state, end_s, impulses=()):
    return accuracy_of(
        resolved, propagate(resolved.forces, state, impulses, end_s), burns_of(impulses)
    )


def transition(forces, state, end_s):
    arc, product = coast(forces, state, 0, end_s), np.eye(6)
    for matrix in linearise(forces, arc.states[:, :-1], arc.times_s[:-1], np.diff(arc.times_s))[1]:
        product = matrix @ product
    return product


def differences(function, state, steps=(1e-3,) * 3 + (1e-6,) * 3):
    nudges = np.diag(steps)
    return np.array([function(state + n) - function(state - n) for n in nudges]).T / (
        2 * np.array(steps)
    )


@pytest.mark.parametrize("gravity", ["point-mass", "j2"])
@pytest.mark.parametrize("orbit", [{"altitude_km": 420, "inclination_deg": 51.6}, MOLNIYA])
def test_transition_matrix_matches_finite_differences(gravity, orbit):
    resolved, state = start(tables_of("earth", body={"gravity": gravity}, initial=orbit))
    expected = differences(lambda x: coast(resolved.forces, x, 0, 20000).end, state)
    error = transition(resolved.forces, state, 20000) - expected
    assert np.all(np.linalg.norm(error, axis=0) < 1e-5 * np.linalg.norm(expected, axis=0))
    assert np.abs(error[3:]).max() < 1e-5 * np.abs(expected[3:]).max()


def clohessy_wiltshire(time_s):
    """Radial, along-track and normal axes that turn with the orbit."""
    n, a = MOTION, MOTION * time_s
    c, s = math.cos(a), math.sin(a)
    return np.array(
        [
            [4 - 3 * c, 0, 0, s / n, 2 * (1 - c) / n, 0],
            [6 * (s - a), 1, 0, 2 * (c - 1) / n, (4 * s - 3 * a) / n, 0],
            [0, 0, c, 0, 0, s / n],
            [3 * n * s, 0, 0, c, 2 * s, 0],
            [6 * n * (c - 1), 0, 0, -2 * s, 4 * c - 3, 0],
            [0, 0, -n * s, 0, 0, c],
        ]
    )


@pytest.mark.parametrize("time_s", [100, 2914, 14000])
def test_transition_matrix_matches_clohessy_wiltshire(time_s):
    def to_turning(time_s):
        c, s = math.cos(MOTION * time_s), math.sin(MOTION * time_s)
        axes, rate = (
            np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]]),
            [[-s, c, 0], [-c, -s, 0], [0] * 3],
        )
        return np.block([[axes, np.zeros((3, 3))], [MOTION * np.array(rate), axes]])

    resolved, state = on_circle()
    found = transition(resolved.forces, state, time_s)
    found = to_turning(time_s) @ found @ np.linalg.inv(to_turning(0))
    assert found == pytest.approx(clohessy_wiltshire(time_s), rel=1e-8, abs=1e-7)


def test_process_noise_matches_the_integral_of_clohessy_wiltshire():
    noise, end_s = 1e-15, 9000
    resolved, state = on_circle(process_noise_km2_s3=noise)
    variance = solve_ivp(
        lambda t, _: noise * np.sum(clohessy_wiltshire(t)[:3, 3:] ** 2, axis=1),
        (0, end_s),
        np.zeros(3),
        rtol=1e-9,
        atol=1e-15,
    ).y[:, -1]
    (known,) = flown(resolved, state, end_s, [(end_s, (0, 0, 0))]).knowledge()
    assert known.position_sigma_km == pytest.approx(np.sqrt(variance), rel=1e-5)


def test_steady_position_fixes_reach_the_riccati_limit_of_a_free_mass():
    noise, fix_km, interval_s = 1e-11, 0.05, 2.0
    table = {"position_sigma_km": fix_km, "interval_s": interval_s}
    resolved, state = on_circle(process_noise_km2_s3=noise, measurement=[table])
    (known,) = flown(resolved, state, 3000, [(3000, (0, 0, 0))]).knowledge()
    density = fix_km**2 * interval_s  # the filter settles in 150 s, so gravity counts for little
    position, velocity = (math.sqrt(2) * noise**k * density ** (1 - k) for k in (0.25, 0.75))
    assert known.position_sigma_km == pytest.approx([math.sqrt(position)] * 3, rel=0.04)
    assert known.velocity_sigma_km_s == pytest.approx([math.sqrt(velocity)] * 3, rel=0.04)


def test_burn_errors_follow_gauss_equations():
    resolved, state = on_circle(burn_size_sigma_percent=2, burn_pointing_sigma_deg=1)
    size, speed = 1e-4, MOTION * ORBIT_KM
    plan = make_plan(resolved, state, burns_of([(0, (0, size, 0))]), "by hand")
    along, across = 0.02 * size, math.radians(1) * size
    assert max(plan.burns[0].knowledge.velocity_sigma_km_s) < 1e-11
    for miss in (plan.delivery, plan.delivery.retargeted):
        assert miss.velocity_sigma_km_s == pytest.approx([across, along, across], rel=1e-6)
        assert miss.semi_major_axis_sigma_km == pytest.approx(2 * along / MOTION, rel=1e-3)
        assert miss.eccentricity_sigma == pytest.approx(math.hypot(2 * along, across) / speed, 1e-3)
        assert miss.plane_sigma_deg == pytest.approx(math.degrees(across / speed), rel=1e-3)


RELAY = {"name": "Relay", "altitude_km": 8000, "inclination_deg": 20, "true_anomaly_deg": 170}


@pytest.mark.parametrize(
    "observers", [{}, {"station": [], "relay": [RELAY | {"max_range_km": 17000}]}]
)
def test_a_textbook_filter_with_discrete_measurements_agrees(observers):
    noise = {"range_sigma_km": 0.01, "range_rate_sigma_km_s": 1e-5, "angle_sigma_deg": 0.01}
    tables = tables_of("earth", **observers)
    tables["navigation"]["measurement"] = [noise | {"interval_s": 10}]
    resolved, state = start(tables)
    forces, end_s = resolved.forces, 6000
    path, by_name = propagate(forces, state, [], end_s), {o.name: o for o in resolved.observers}
    windows = all_windows(resolved.observers, resolved.problem.epoch, path, end_s)
    assert windows

    def observe(state, place):
        x, y, z = sight = state[:3] - place[:3]
        distance = math.hypot(x, y, z)
        rate = sight @ (state[3:] - place[3:]) / distance
        return np.array([distance, rate, math.atan2(y, x), math.asin(z / distance)])

    covariance, step_s = np.diag([0.1**2] * 3 + [1e-4**2] * 3), 2.0
    times = np.arange(0, end_s, step_s)
    states = path.states(times)
    for time_s, now, matrix in zip(
        times, states.T, linearise(forces, states, times, step_s)[1], strict=True
    ):
        for window in (w for w in windows if w.rise_s + 10 <= time_s < w.set_s):
            place = by_name[window.observer].states(time_s)
            slopes = differences(lambda x, place=place: observe(x, place), now)
            angle = math.radians(0.01)
            sigmas = np.array([0.01, 1e-5, angle / math.cos(observe(now, place)[3]), angle])
            spread = slopes @ covariance @ slopes.T + np.diag(sigmas**2) * 10 / step_s
            covariance = covariance - covariance @ slopes.T @ np.linalg.solve(
                spread, slopes @ covariance
            )
        covariance = matrix @ (covariance + covariance.T) @ matrix.T / 2
        covariance[3:, 3:] += 1e-15 * step_s * np.eye(3)
    root = flown(resolved, state, end_s).roots[-1]
    assert np.linalg.norm(root, axis=0) == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.01)


def test_covariance_stays_symmetric_and_positive_for_14_days():
    tables = tables_of("earth")
    tables["navigation"] |= {"position_sigma_m": 1e5, "process_noise_km2_s3": 0}
    roots = flown(*start(tables), 14 * 86400).roots
    covariances = roots.mT @ roots
    scale = np.sqrt(np.einsum("nii->ni", covariances))
    correlations = covariances / scale[:, None] / scale[..., None]
    assert np.abs(correlations - correlations.mT).max() < 1e-14
    assert np.linalg.eigvalsh(correlations).min() > 0
    assert total_sigmas(roots)[0, -1] < 0.01


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("gravity", "share"), [("point-mass", 2e-3), ("j2", 0.02)])
def test_forecast_matches_the_replay(seed, gravity, share):
    random = np.random.default_rng(seed)
    orbit = {
        "periapsis_altitude_km": 600,
        "apoapsis_altitude_km": [600, 2000, 30000][seed % 3],
        "inclination_deg": [0, 63, 98, 180, 28, 50][seed],
        "true_anomaly_deg": random.uniform(0, 360),
    }
    resolved, state = start(tables_of("earth", body={"gravity": gravity}, initial=orbit))
    impulses = [(t, random.normal(0, 0.02, 3)) for t in sorted(random.uniform(0, 30000, 3))]
    exact = flown(resolved, state, 32000, impulses)
    times, sigmas = sigma_forecast(resolved, exact.line.path.states, impulses, 32000)
    assert times[0] == 0 and np.all(np.diff(times) > 0)
    listed = [*(times.tolist().index(t) for t, _ in impulses), -1]
    expected = total_sigmas(exact.roots[[*exact.line.burns, -1]])
    assert sigmas[:, listed] == pytest.approx(expected, rel=share)


def test_forecast_takes_open_orbits_no_time_and_burns_at_one_instant():
    resolved, state = start(tables_of("earth", body={}))
    impulses = [(0.0, 0.2 * state[3:]), (0.0, 0.3 * state[3:])]
    exact = flown(resolved, state, 3000, impulses)
    times, sigmas = sigma_forecast(resolved, exact.line.path.states, impulses, 3000)
    assert np.all(np.diff(times) > 0)
    assert sigmas[:, [0, -1]] == pytest.approx(total_sigmas(exact.roots[[1, -1]]), rel=5e-3)
    times, excess = sigma_excess(resolved, exact.line.path.states, [], 0.0)
    assert (times.tolist(), excess.tolist()) == ([0], [pytest.approx(100 * math.sqrt(3) / 20)])


def test_sigma_is_a_smooth_function_of_the_time_of_a_burn():
    plan = tracked_plan(tables_of("mars"), [0.1], share=0.1)
    resolved, path = resolve(plan.problem), trajectory_of(plan)
    times = plan.burns[0].time_s - np.linspace(12, 0, 49)  # across two measurement intervals
    excess = [sigma_excess(resolved, path.states, [], t)[1][-1] for t in times]
    slopes = np.diff(excess)
    assert slopes.max() < 0
    assert np.abs(np.diff(slopes)).max() < 0.05 * np.abs(slopes).min()


@pytest.mark.parametrize("below_peak_deg", [30, 0.1, 0.002])
def test_tracking_finds_the_same_passes_as_the_window_search(below_peak_deg):
    tables = tables_of("earth")
    resolved, state = start(tables)
    path = propagate(resolved.forces, state, [], 20000)
    peak_deg = all_windows(resolved.observers, resolved.problem.epoch, path, 20000)[
        0
    ].max_elevation_deg
    tables["station"] = [tables["station"][0] | {"min_elevation_deg": peak_deg - below_peak_deg}]
    tables["navigation"]["measurement"][0]["interval_s"] = 0.1
    resolved, state = start(tables)
    expected = [
        (w.rise_s + 0.1, w.set_s)
        for w in all_windows(resolved.observers, resolved.problem.epoch, path, 20000)
    ]
    (spans,) = flown(resolved, state, 20000).line.spans.values()
    assert spans == pytest.approx(np.array(expected), abs=0.02)
