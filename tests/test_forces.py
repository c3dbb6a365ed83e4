"""The [forces] table: what it refuses, whom each force acts on, and drag's stand-in."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pymsis
import pytest
from flying_plans import low_raise

import nlpmiom
from nlpmiom.dynamics.mean import mean_elements
from nlpmiom.dynamics.propagation import coast
from nlpmiom.errors import InputError
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.tables.orbit_state import elements_of, state_of
from nlpmiom.resolved import resolve

EPOCH = "2025-04-12T00:00:00Z"
CRAFT = {"mass_kg": 500, "area_m2": 1}
DRAG = {"drag": True, "f107": 150, "ap": 12}
ALL = DRAG | {"gravity_degree": 4, "sun_and_moon": True, "radiation_pressure": True}
ROCK = {"name": "rock", "mu_km3_s2": 1e5, "radius_km": 3000}
PLACE, MOTION = (5000.0, 4000.0, 2200.0), (-4.5, 3.5, 5.0)


def problem(forces, **tables):
    usual = {"epoch": EPOCH, "initial": {"altitude_km": 400}, "spacecraft": CRAFT}
    return nlpmiom.Problem(forces=forces, **(usual | tables))


@pytest.mark.parametrize(
    ("forces", "tables", "key", "words"),
    [
        (DRAG, {"body": {"name": "mars"}}, "forces.drag", "only for the Earth"),
        (DRAG, {"spacecraft": None}, "spacecraft.area_m2", "forces.drag"),
        (DRAG, {"spacecraft": {"mass_kg": 5, "isp_s": 60}}, "spacecraft.area_m2", "forces.drag"),
        (DRAG, {"spacecraft": {"mass_kg": 5}}, "spacecraft.isp_s", "area_m2"),
        (
            {"radiation_pressure": True},
            {"spacecraft": {"area_m2": 1}},
            "spacecraft.mass_kg",
            "forces.radiation_pressure",
        ),
        ({"sun_and_moon": True}, {"epoch": None}, "epoch", "depend on the date"),
        (ALL, {"body": {"gravity": "point-mass"}}, "body.gravity", "forces.gravity_degree"),
        (ALL, {"body": {"j2": 1e-3}}, "body.j2", "has its own"),
        (DRAG, {"body": {"rotating": False}}, "body.rotating", "forces.drag"),
        (DRAG, {"body": {"rotation_period_h": 20}}, "body.rotation_period_s", "true rotation"),
        ({"gravity_degree": 121}, {}, "forces.gravity_degree", "120"),
        ({"gravity_degree": 1}, {}, "forces.gravity_degree", "2"),
        ({"gravity_degree": 4}, {"body": {"name": "moon"}}, "forces.gravity_degree", "file"),
        ({"gravity_file": "a.gfc"}, {"body": ROCK}, "body.rotation_period_s", "turns"),
        ({"sun_and_moon": True}, {"body": {"name": "sun"}}, "forces.sun_and_moon", "the Sun"),
        ({"radiation_pressure": True}, {"body": ROCK}, "forces.radiation_pressure", "'rock'"),
        ({"f107": 150}, {}, "forces.f107", "drag = true"),
        (DRAG | {"f107": 15}, {}, "forces.f107", "50"),
        (DRAG | {"space_weather_file": "a"}, {}, "forces.space_weather_file", "not be used"),
    ],
)
def test_a_force_that_cannot_apply_is_refused_by_name(forces, tables, key, words):
    with pytest.raises(InputError) as caught:
        problem(forces, **tables)
    assert caught.value.key == key
    assert words in caught.value.cause


def test_the_table_brings_j2_unless_a_point_mass_is_stated():
    assert problem({}).body.gravity == "j2"
    assert problem(DRAG, body={"gravity": "point-mass"}).body.gravity == "point-mass"
    assert problem(None).body.gravity == "point-mass"


def test_each_object_has_its_own_area_and_a_relay_has_none():
    target = {"altitude_km": 400, "true_anomaly_deg": 5, "rendezvous": True, "mass_kg": 100}
    forces = DRAG | {"radiation_pressure": True}
    given = problem(forces, target=target | {"area_m2": 3}, body={"gravity": "point-mass"})

    def push(table, **more):
        return np.array(force_model_of(given, table, **more).perturbation(60.0, PLACE, MOTION))

    assert push("target") == pytest.approx(15 * push("initial"), rel=1e-12, abs=0)
    assert not push("relay").any()
    drag = push("initial") - push("initial", density_factor=0)
    denser = push("initial", density_factor=1.3) - push("initial")
    assert denser == pytest.approx(0.3 * drag, rel=1e-9, abs=0)
    assert drag @ MOTION < 0


def test_forces_take_any_shape_and_survive_pickling():
    forces, times = force_model_of(problem(ALL)), np.linspace(-1000, 1000, 6).reshape(2, 3)
    states = np.multiply.outer([*PLACE, *MOTION], np.ones(times.shape))
    masses = np.array([500.0, 400.0, 300.0])
    whole = np.array(forces.perturbation(times, states[:3], states[3:], masses))
    copy = pickle.loads(pickle.dumps(forces))
    for (i, j), time_s in np.ndenumerate(times):
        alone = copy.perturbation(float(time_s), PLACE, MOTION, float(masses[j]))
        assert whole[:, i, j] == pytest.approx(alone, rel=1e-11, abs=0)
    assert len({forces, force_model_of(problem(ALL))}) == 1


def air(forces=DRAG):
    return force_model_of(problem(forces)).perturbations[1].atmosphere


@pytest.mark.parametrize(("f107", "ap"), [(150, 12), (50, 0), (400, 400)])
def test_the_interpolated_density_is_the_models(f107, ap):
    atmosphere, rng = air(DRAG | {"f107": f107, "ap": ap}), np.random.default_rng(1)
    ways = rng.normal(size=(3, 200))
    places = ways / np.linalg.norm(ways, axis=0) * (6378 + np.resize([200, 700], 200))
    errors = atmosphere.density_kg_m3(3e4, places) / atmosphere.sampled_kg_m3(3e4, places) - 1
    assert abs(errors.mean()) < 1e-3
    assert abs(errors).max() < (0.01 if ap < 100 else 0.1)


def test_the_density_does_not_jump_from_one_days_weather_to_the_next():
    days = [(f"2025-04-{day}", flux, 150, 12, "observed") for day, flux in ((10, 90), (11, 250))]
    atmosphere = air({"drag": True, "space_weather": days})
    densities = atmosphere.density_kg_m3(np.linspace(-2000, 2000, 401), np.array(PLACE)[:, None])
    assert densities[-1] > 1.5 * densities[0]
    assert abs(np.diff(np.log(densities))).max() < 0.01


def test_another_users_options_for_pymsis_do_not_reach_ours():
    places = np.array(PLACE)[:, None]
    before = air().sampled_kg_m3(0.0, places)
    pymsis.calculate(np.datetime64("2025-01-01"), 0, 0, 400, 1e2, 1e2, [[4] * 7], version=0, f107=0)
    assert air().sampled_kg_m3(0.0, places) == before


@pytest.mark.parametrize(
    ("low_km", "high_km", "inclination_deg"), [(400, 400, 51), (300, 800, 97), (220, 35786, 7)]
)
def test_the_secular_decay_is_that_of_an_integration(low_km, high_km, inclination_deg):
    orbit = {"periapsis_altitude_km": low_km, "apoapsis_altitude_km": high_km}
    orbit |= {"inclination_deg": inclination_deg, "true_anomaly_deg": 180}
    given = problem(DRAG, initial=orbit, limits={"max_duration_h": 10})
    forces = force_model_of(given)
    bare = replace(forces, perturbations=forces.perturbations[:1])
    start, mean = state_of(bare, given.initial), elements_of(bare, given.initial)
    period_s = forces.body.period_s(mean.semi_major_axis_km)
    turns = round(36000 / period_s)
    free, dragged = (
        mean_elements(bare, coast(model, start, 0.0, turns * period_s).end)
        for model in (bare, forces)
    )
    rates = forces.secular_rates(mean.semi_latus_km, mean.eccentricity**2, mean.normal)
    changes = np.log(np.divide(dragged[:2], free[:2])) / (2 * np.pi * turns)
    assert rates.semi_major_axis == pytest.approx(changes[0], rel=0.1)
    if high_km > low_km:
        assert rates.eccentricity == pytest.approx(changes[1], rel=0.1)


def test_the_stand_in_is_harmless_wherever_a_solver_may_try_it():
    smooth = force_model_of(problem(DRAG)).smooth.perturbations[1]
    radii = np.geomspace(1e-3, 1e9, 5000)
    densities = smooth.profile.density_kg_m3(radii)
    assert densities[0] < 5e-7  # that of the real air at 100 km
    assert (np.diff(densities) <= 1e-20).all()
    assert densities[-1] == 0
    for e2 in (0, 0.5, 1, 4):
        rates = smooth.secular_rates(radii, e2, (0, 0, 1), 500)
        assert np.isfinite([rates.semi_major_axis, rates.eccentricity]).all()


def test_a_programs_own_logging_and_brahe_are_left_alone():
    script = f"""
from loguru import logger
import nlpmiom
heard = []
logger.add(heard.append)
problem = nlpmiom.Problem(
    epoch={EPOCH!r}, initial={{"altitude_km": 400}}, spacecraft={CRAFT},
    forces={{"drag": True, "gravity_degree": 4}},
)
nlpmiom.propagate(problem, [1])
logger.info("mine")
import brahe
print(len(heard), brahe.get_global_eop_initialization(), brahe.get_global_sw_initialization())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["1", "False", "False"], done.stderr
    (line,) = done.stderr.splitlines()
    assert line.endswith("mine")


@pytest.mark.parametrize(
    ("tables", "floor_km"),
    [
        ({}, 180),
        ({"forces": None}, 100),
        ({"limits": {"min_altitude_km": 120}}, 120),
        ({"target": {"altitude_km": 220}}, 160),
    ],
)
def test_with_drag_the_floor_is_above_the_air_that_could_brake_the_craft(tables, floor_km):
    assert resolve(low_raise(**tables)).floor_km == pytest.approx(floor_km)
