"""A target that drifts as its object does, and elements that are osculating."""

import json
import math
from functools import cache

import numpy as np
import pytest
from orbit_samples import MU, opm, tle
from orekit_vm import start_orekit
from scipy.integrate import solve_ivp

import nlpmiom
from nlpmiom import InputError, Problem
from nlpmiom.reports.text.sentences import remarks

RADIUS_KM, J2 = 6378.137, 1.08262668e-3
PLANE = {"inclination_deg": 53, "raan_deg": 140}
LOW = {"altitude_km": 500, "true_anomaly_deg": 20, **PLANE}
HIGH = {"altitude_km": 506, **PLANE}
ELLIPSE = {"semi_major_axis_km": 7100, "eccentricity": 0.01, "arg_periapsis_deg": 30, **PLANE}
OSCULATING = ELLIPSE | {"true_anomaly_deg": 330, "osculating": True}


def problem(target, initial=LOW, **tables):
    tables = {"body": {"gravity": "j2"}, "limits": {"max_burns": 2}} | tables
    return Problem(initial=initial, target=target, **tables)


def hohmann_km_s(low_km, high_km):
    low, high = RADIUS_KM + low_km, RADIUS_KM + high_km
    return math.sqrt(MU / low) - math.sqrt(MU / high)  # to a part in a million, for near circles


def node_deg_s(altitude_km):
    a = RADIUS_KM + altitude_km
    rate = -1.5 * J2 * (RADIUS_KM / a) ** 2 * math.sqrt(MU / a**3) * math.cos(math.radians(53))
    return math.degrees(rate)


@cache
def between_element_sets(drifts=None):
    target = {"tle": tle(MEAN_MOTION="15.19234567", NORAD_CAT_ID="90002"), "drifts": drifts}
    return nlpmiom.solve(problem(target, {"tle": tle()}))


def mean_vectors(state, time_s):
    """The energy's axis, eccentricity vector and normal under J2, averaged about a time."""

    def rates(_, y):
        r, bulge = np.linalg.norm(y[:3]), 1.5 * J2 * RADIUS_KM**2 / (y[:3] @ y[:3])
        pull = y[:3] * (1 + bulge * (np.array([1, 1, 3]) - 5 * (y[2] / r) ** 2))
        return np.r_[y[3:], -MU * pull / r**3]

    half_s = math.pi * math.sqrt(
        (2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / MU) ** -3 / MU
    )
    first = solve_ivp(rates, (0, time_s - half_s), state, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
    times = (np.arange(200) + 0.5) / 100 * half_s
    y = solve_ivp(rates, (0, 2 * half_s), first, "DOP853", times, rtol=1e-11, atol=1e-11).y.T
    radii, momenta = np.linalg.norm(y[:, :3], axis=1), np.cross(y[:, :3], y[:, 3:])
    axes = 1 / (2 / radii - (y[:, 3:] ** 2).sum(axis=1) / MU)
    shapes = np.cross(y[:, 3:], momenta) / MU - y[:, :3] / radii[:, None]
    return axes.mean(), shapes.mean(axis=0), momenta.mean(axis=0) / np.linalg.norm(momenta[0])


def test_a_tle_drifts_so_that_a_change_of_size_costs_hohmanns_transfer():
    a_km = (MU * (86400 / math.tau / 15.2) ** 2) ** (1 / 3)
    hohmann = math.sqrt(MU / a_km) * (0.02 / 15.2) / 3
    assert between_element_sets().cost.effort_km_s == pytest.approx(hohmann, rel=0.01)
    assert between_element_sets(drifts=False).cost.effort_km_s > 1.2 * hohmann
    assert "holding" not in str(between_element_sets(drifts=False).warnings)


def test_the_craft_ends_on_the_orbit_that_the_object_has_by_then():
    state = np.array([4000.0, -5000.0, 3500.0, 5.5, 1.5, -4.7])
    other = state + np.array([2, 0, 1, 0.002, 0.001, 0])
    initial, target = ({"position_km": y[:3], "velocity_km_s": y[3:]} for y in (state, other))
    limits = {"max_burns": 2, "earliest_burn_h": 20, "max_duration_h": 24}
    plan = nlpmiom.solve(problem(target | {"drifts": True}, initial, limits=limits))
    end_s = plan.burns[-1].time_s + 1
    found, wanted = mean_vectors(plan.sample([end_s])[0], 0.0), mean_vectors(other, end_s)
    assert math.dist(wanted[2], mean_vectors(other, 0.0)[2]) > 0.02
    assert found[0] == pytest.approx(wanted[0], abs=0.1)
    assert found[1] == pytest.approx(wanted[1], abs=3e-5)
    assert found[2] / np.linalg.norm(found[2]) == pytest.approx(
        wanted[2] / np.linalg.norm(wanted[2]), abs=2e-5
    )


def test_the_craft_waits_for_a_plane_that_drifts_towards_it():
    target = HIGH | {"altitude_km": 550, "raan_deg": 139.8, "drifts": True}
    plan = nlpmiom.solve(problem(target, limits={"max_burns": 2, "max_duration_days": 3}))
    wait_s = 0.2 / (node_deg_s(550) - node_deg_s(500))
    assert plan.cost.effort_km_s == pytest.approx(hohmann_km_s(500, 550), rel=0.005)
    assert np.mean([burn.time_s for burn in plan.burns]) == pytest.approx(wait_s, rel=0.1)


def test_a_tolerance_is_about_the_drifting_orbit():
    target = HIGH | {"drifts": True, "altitude_tolerance_km": 1, "raan_tolerance_deg": 0.01}
    plan = nlpmiom.solve(problem(target, limits={"max_burns": 2, "earliest_burn_h": 5}))
    assert plan.cost.effort_km_s == pytest.approx(hohmann_km_s(500, 505), rel=0.01)
    node_deg = 140 + node_deg_s(506) * plan.burns[-1].time_s
    assert plan.final_orbit.raan_deg == pytest.approx(node_deg, abs=0.015)
    assert {one.name: one.value for one in plan.reached}["node"] == pytest.approx(140, abs=0.01)


def test_under_drag_the_target_sinks_as_its_own_object_does():
    tables = {"epoch": "2024-03-01", "forces": {"drag": True, "f107": 200, "ap": 15}}
    tables |= {"limits": {"max_burns": 2, "earliest_burn_h": 20, "max_duration_h": 24}}
    target = HIGH | {"drifts": True, "area_m2": 10}
    plan = nlpmiom.solve(problem(target, spacecraft={"mass_kg": 100, "area_m2": 1}, **tables))
    alone = problem(None, HIGH, spacecraft={"mass_kg": 100, "area_m2": 10}, **tables)
    wanted_km, _, _ = mean_vectors(nlpmiom.propagate(alone, plan.burns[-1].time_s), 0.0)
    assert wanted_km < RADIUS_KM + 505
    assert plan.final_orbit.semi_major_axis_km == pytest.approx(wanted_km, abs=0.1)


@pytest.mark.parametrize(("altitude_km", "wait_h"), [(115, 0), (170, 20)])
def test_a_target_that_comes_down_first_has_no_plan(altitude_km, wait_h):
    tables = {"epoch": "2024-03-01", "forces": {"drag": True, "f107": 200, "ap": 15}}
    tables |= {"limits": {"max_burns": 2, "earliest_burn_h": wait_h, "max_duration_h": 22}}
    target = PLANE | {"altitude_km": altitude_km, "drifts": True}
    with pytest.raises(nlpmiom.NoPlanError):
        nlpmiom.solve(problem(target, spacecraft={"mass_kg": 100, "area_m2": 2}, **tables))


def test_a_plan_for_a_held_target_misses_one_that_drifts():
    held = between_element_sets(drifts=False)
    moving = between_element_sets().problem
    assert "plane error" in str(nlpmiom.verify(held.model_copy(update={"problem": moving})).faults)


def test_an_older_plan_keeps_its_target_where_it_was():
    stored = json.loads(json.dumps(between_element_sets(drifts=False).to_dict()))
    del stored["problem"]["target"]["drifts"]
    assert nlpmiom.verify(nlpmiom.Plan(**stored | {"format_version": 2}))
    assert not nlpmiom.verify(nlpmiom.Plan(**stored))


def test_a_node_that_is_dear_to_hold_gets_a_warning():
    held, free = (nlpmiom.solve(problem(one)) for one in (HIGH, HIGH | {"raan_deg": None}))
    assert held.cost.effort_km_s > 2 * free.cost.effort_km_s
    assert "holding target.raan_deg against the orbit's drift" in str(held.warnings)
    assert "holding" not in str(free.warnings)


def test_a_node_that_the_orbit_drifts_onto_gets_none():
    plan = nlpmiom.solve(problem(HIGH | {"raan_deg": 139}))
    assert plan.cost.effort_km_s == pytest.approx(hohmann_km_s(500, 506), rel=0.02)
    assert "holding" not in str(plan.warnings)


def test_a_drifting_object_brings_its_own_mass_and_areas(tmp_path):
    (tmp_path / "a.opm").write_text(opm(MASS=250, DRAG_AREA=2, SOLAR_RAD_AREA=10))
    tables = {"forces": {"drag": True}, "spacecraft": {"mass_kg": 5, "area_m2": 0.1}}
    target = nlpmiom.api.with_files_read(problem({"file": tmp_path / "a.opm"}, **tables))[0].target
    assert (target.mass_kg, target.area_m2, target.radiation_area_m2) == (250, 2, 10)


def test_osculating_elements_are_orekits_state():
    orekit = start_orekit()
    angles = map(math.radians, (53, 30, 140, 330))
    frame, when = orekit.frames.FramesFactory.getGCRF(), orekit.time.AbsoluteDate.J2000_EPOCH
    anomaly = orekit.orbits.PositionAngleType.TRUE
    orbit = orekit.orbits.KeplerianOrbit(7100e3, 0.01, *angles, anomaly, frame, when, MU * 1e9)
    parts = orbit.getPosition(), orbit.getPVCoordinates().getVelocity()
    wanted = np.concatenate([part.toArray() for part in parts]) / 1000
    assert nlpmiom.propagate(problem(None, OSCULATING), 0.0) == pytest.approx(wanted, abs=1e-9)
    mean = nlpmiom.propagate(problem(None, OSCULATING | {"osculating": False}), 0.0)
    assert math.dist(mean[:3], wanted[:3]) > 0.1


def test_an_osculating_target_is_the_mean_orbit_of_its_state():
    initial = ELLIPSE | {"true_anomaly_deg": 0, "semi_major_axis_km": 7080}
    plan = nlpmiom.solve(problem(OSCULATING | {"drifts": True}, initial))
    wanted_km, _, _ = mean_vectors(nlpmiom.propagate(problem(None, OSCULATING), 0.0), 0.0)
    assert abs(wanted_km - 7100) > 5
    assert plan.final_orbit.semi_major_axis_km == pytest.approx(wanted_km, abs=0.1)
    assert "has no effect" not in str(plan.warnings)
    said = str(remarks(plan))
    assert "the elements of initial were taken as mean ones" in said
    assert "the elements of target were taken as osculating ones" in said
    assert "the target orbit drifts" in said


@pytest.mark.parametrize(
    ("target", "initial", "message"),
    [
        (HIGH, LOW | {"drifts": True}, r"initial.drifts: belongs in \[target\]"),
        (LOW | {"rendezvous": True, "drifts": False}, LOW, "target.drifts: cannot be false"),
        ({"periapsis_altitude_km": 40, "drifts": True}, LOW, "target.drifts: .* deorbit"),
        (HIGH | {"frozen": True, "drifts": True}, LOW, "target.frozen: .* with drifts"),
        (HIGH | {"area_m2": 2}, LOW, "target.area_m2: .* a target that drifts"),
        (HIGH, {"tle": tle(), "osculating": True}, "initial.osculating: is only for elements"),
        (ELLIPSE | {"osculating": True}, LOW, "target.true_anomaly_deg: is required with"),
        (OSCULATING | {"raan_deg": None}, LOW, "target.raan_deg: is required with osculating"),
        (OSCULATING | {"raan_tolerance_deg": 1}, LOW, "raan_tolerance_deg: .* mean elements"),
    ],
)
def test_keys_that_cannot_go_together(target, initial, message):
    with pytest.raises(InputError, match=message):
        problem(target, initial)
