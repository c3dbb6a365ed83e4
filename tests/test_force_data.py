"""Gravity files, space weather and an OPM's areas: reading them, and what a plan records."""

import json
import random
import re
from datetime import UTC, date, datetime

import numpy as np
import pytest
from closed_form_plans import hohmann_plan
from force_samples import FIELD, FIELD_COF, FIELD_SHADR, WEATHER_CSV, WEATHER_TEXT
from orbit_samples import opm, read, state

import nlpmiom
from nlpmiom.api.arguments import with_files_read
from nlpmiom.api.coasting import span_of
from nlpmiom.astro.environment.space_weather import SpaceWeather
from nlpmiom.errors import InputError
from nlpmiom.files.forces.celestrak import read_space_weather
from nlpmiom.files.forces.gravity import read_field
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.problem import stated_keys
from nlpmiom.reports.ccsds import opm_text
from nlpmiom.reports.text.forces import force_names
from nlpmiom.studies.sweeps.grid import Grid

CRAFT = {"mass_kg": 100, "area_m2": 1}
STATION = [{"name": "A", "latitude_deg": 0, "longitude_deg": 0}]
DRAG = {"drag": True, "f107": 150, "ap": 12}
ROCK = {"name": "rock", "mu_km3_s2": 42828, "radius_km": 3000, "rotation_period_h": 10}
AREAS = {"MASS": "250", "DRAG_AREA": "2 [m**2]", "DRAG_COEFF": "2.5"}
AREAS |= {"SOLAR_RAD_AREA": "3", "SOLAR_RAD_COEFF": "1.2"}


def problem(forces, epoch="2025-04-12", **tables):
    orbit = {"altitude_km": 400, "true_anomaly_deg": 0}
    usual = {"initial": orbit, "spacecraft": CRAFT, "limits": {"max_duration_h": 1}}
    return nlpmiom.Problem(epoch=epoch, forces=forces, **(usual | tables))


def saved(folder, text, name="data.txt"):
    (folder / name).write_text(text)
    return folder / name


def stored(read_problem):
    return nlpmiom.Problem(**json.loads(json.dumps(read_problem.to_dict())))


@pytest.mark.parametrize("body", [{"name": "mars"}, ROCK])
def test_a_recorded_field_flies_the_same_without_its_file(tmp_path, body):
    given = problem({"gravity_file": saved(tmp_path, FIELD)}, body=body)
    wanted, (done, warnings) = nlpmiom.propagate(given, 3000), with_files_read(given)
    (tmp_path / "data.txt").unlink()
    field = stored(done).forces.gravity_field
    assert (field.mu_km3_s2, field.radius_km, warnings) == (42828.37, 3396, [])
    assert field.cosines[0] == (-8.75e-4, 4e-10, -8.5e-5)
    assert field.sines[1] == (0, 2.5e-5, 8.4e-6, 2.6e-5)
    assert (nlpmiom.propagate(stored(done), 3000) == wanted).all()


def test_files_are_found_beside_the_problem_and_saved_relative_to_it(tmp_path):
    (tmp_path / "copy").mkdir()
    saved(tmp_path, FIELD, "mars.gfc")
    text = 'epoch = 2025-01-01\nbody.name = "mars"\ninitial.altitude_km = 400\n[forces]\n'
    given = nlpmiom.load(saved(tmp_path, text + 'gravity_file = "mars.gfc"', "p.toml"))
    nlpmiom.save(given, tmp_path / "copy/p.toml")
    assert 'gravity_file = "../mars.gfc"' in (tmp_path / "copy/p.toml").read_text()


def test_a_field_of_version_2_takes_the_span_that_holds_the_epoch(tmp_path):
    head = "format icgem2.0\nearth_gravity_constant 4e14\nradius 6e6\nmax_degree 2\nend_of_head\n"
    lines = [
        "gfct 2 0 1e-4 0 0 0 19500101.0000 20200101.0000",
        "gfct 2 0 2e-4 0 0 0 20200101.0000 20500101.0000",
        "trnd 2 0 1e-5 0 0 0 20200101.0000 20500101.0000",
        "acos 2 0 3e-6 0 0 0 20200101.0000 20500101.0000 8.0",
    ]
    epoch = datetime(2024, 1, 1, tzinfo=UTC)  # four years on, which is half of that period
    field, missing = read_field(saved(tmp_path, head + "\n".join(lines)), None, epoch, (4e5, 6e3))
    assert field.cosines[0][0] == pytest.approx(2e-4 + 4e-5 - 3e-6, rel=1e-12)
    assert missing == 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("end_of_head", "", "no end_of_head"),
        ("radius  ", "width", "has no radius"),
        ("0.3396D+07", "3396", "format's units: its radius_km is 3.396,"),
        ("0.4282837D+14", "3.986e14", "is not a field of 'mars'"),
        ("gravity_field", "topography", "product_type must be"),
        ("4.9e-05", "4.9x-05", "line 15: S must be a number"),
        ("gfc 3 2", "gfc 3 4", "the order must be between 0 and 3"),
        ("gfc 3 2", "gfc 3 1", "given twice"),
        ("gfc 3 2", "trnd 3 2", "must follow the gfct"),
        ("2.6e-05  1D-10 1D-10\n", "", "line 19: needs"),
        ("max_degree       3", "max_degree 4", "cut short"),
    ],
)
def test_a_bad_gravity_file_is_refused(tmp_path, old, new, words):
    given = problem(
        {"gravity_file": saved(tmp_path, FIELD.replace(old, new))}, body={"name": "mars"}
    )
    with pytest.raises(InputError, match=words) as caught:
        with_files_read(given)
    assert caught.value.key == "forces.gravity_file"


def test_a_degree_above_the_files_is_refused_and_missing_terms_get_a_warning(tmp_path):
    forces = {"gravity_file": saved(tmp_path, FIELD[: FIELD.index("gfc 3 2")])}
    with pytest.raises(InputError, match=r"forces\.gravity_degree: is above 3, the degree of data"):
        with_files_read(problem(forces | {"gravity_degree": 4}, body={"name": "mars"}))
    (warning,) = with_files_read(problem(forces, body={"name": "mars"}))[1]
    assert "lacks 2 of the terms" in warning


@pytest.mark.parametrize(
    "text", [WEATHER_TEXT, WEATHER_CSV, WEATHER_CSV.replace(",", ";").replace(".5", ",5")]
)
def test_space_weather_is_read_as_observed_at_the_earth(text):
    days = read_space_weather(text)
    assert days[date(2050, 3, 1)][1:] == (201.5, 181.5, 9, "observed")
    assert days[date(2050, 3, 3)][1:] == (203.5, 183.5, 12, "daily forecast")
    assert days[date(2050, 3, 20)][1:] == (203.5, 183.5, 12, "monthly forecast")
    assert days[date(2050, 4, 30)][1:] == (204.5, 184.5, 13, "monthly forecast")
    weather = SpaceWeather(recorded=tuple(days.values()))
    assert weather.indices(date(2050, 3, 2)) == (201.5, 182.5, 31)
    assert weather.indices(date(2050, 3, 3)) == (183.5, 183.5, 12)  # not the flare's 938.6


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WEATHER_TEXT[:-40], "cut short|columns"),
        (WEATHER_TEXT.replace("END OBSERVED", "2050 03 02 1"), "line 8: has 4 columns"),
        (WEATHER_CSV.replace("03-03", "03-01"), "given twice"),
        (WEATHER_CSV.replace("201.5", ""), "line 2: the flux must be a number"),
        (WEATHER_CSV.replace("2050", "2049"), "lacks 2050-03-02"),
        (WEATHER_CSV.replace(",31,", ",,"), "lacks 2050-03-02"),
        (FIELD, "is not CelesTrak's"),
    ],
)
def test_a_bad_space_weather_file_is_refused(tmp_path, text, words):
    forces = {"drag": True, "space_weather_file": saved(tmp_path, text)}
    with pytest.raises(InputError, match=words) as caught:
        with_files_read(problem(forces, "2050-03-02"))
    assert caught.value.key == "forces.space_weather_file"


def test_damaged_files_are_read_or_refused(tmp_path):
    rng, outcomes = random.Random(0), set()
    readers = dict.fromkeys(
        (FIELD, FIELD_COF, FIELD_SHADR),
        lambda text: read_field(saved(tmp_path, text), None, None, (42828, 3396)),
    )
    readers |= dict.fromkeys((WEATHER_TEXT, WEATHER_CSV), read_space_weather)
    for text, reader in list(readers.items()) * 150:
        start = rng.randrange(len(text))
        junk = rng.choice(["", "\n", " ", ",", '"', "-", "9" * 400, "e999", "gfct ", "\u0663"])
        try:
            outcomes.add(bool(reader(text[:start] + junk + text[start + rng.randrange(12) :])))
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}


def test_recorded_days_come_before_the_installed_tables(tmp_path):
    forces = {"drag": True, "space_weather_file": saved(tmp_path, WEATHER_TEXT)}
    given = problem(forces, "2050-03-02T06:00")
    wanted, (done, _) = nlpmiom.propagate(given, 3000), with_files_read(given)
    (tmp_path / "data.txt").unlink()
    assert with_files_read(stored(done))[0] == done
    assert (nlpmiom.propagate(stored(done), 3000) == wanted).all()
    installed = nlpmiom.propagate(problem({"drag": True}, "2050-03-02T06:00"), 3000)
    assert np.linalg.norm(installed - wanted) > 0.01


def test_a_recorded_ut1_turns_the_stations():
    def rise_s(ut1_minus_utc_s):
        days = [(f"2025-04-{day}", ut1_minus_utc_s, 0, 0, "observed") for day in (12, 13)]
        orbit = {"altitude_km": 400, "true_anomaly_deg": 100, "frame": "true-of-date"}
        given = problem({"earth_orientation": days}, station=STATION, initial=orbit)
        return nlpmiom.passes(given)[0].rise_s

    # The craft overtakes the station at its own rate less the Earth's.
    assert rise_s(0.9) - rise_s(0) == pytest.approx(0.9 * 7.292e-5 / (1.136e-3 - 7.29e-5), rel=0.01)


def test_the_recorded_days_cover_a_default_horizon_that_starts_late():
    done, _ = with_files_read(problem(DRAG, limits={"earliest_burn_days": 20}))
    days = [row[0] for row in done.forces.earth_orientation]
    assert days[0] < date(2025, 4, 11)
    assert date(2025, 5, 3) < days[-1] < date(2025, 5, 9)


def test_the_days_of_a_long_span_come_from_the_file_too(tmp_path):
    forces = {"drag": True, "space_weather_file": saved(tmp_path, WEATHER_CSV)}
    done = span_of(problem(forces, "2050-03-02"), 40 * 86400).problem
    assert (date(2050, 4, 10), 204.5, 184.5, 13, "monthly forecast") in done.forces.space_weather


@pytest.mark.parametrize(
    ("forces", "epoch", "wanted"),
    [
        ({"drag": True}, "2024-05-01", []),
        (DRAG, "2090-01-01", ["UT1 and polar motion are held"]),
        ({"drag": True, "ap": 5}, "2090-01-01", ["values held from", "UT1"]),
        ({"drag": True, "space_weather_file": 1}, "2050-03-03", ["a daily forecast", "UT1"]),
        ({"drag": True, "space_weather_file": 1}, "2050-04-03", ["(F10.7 204, Ap 13)", "UT1"]),
    ],
)
def test_forecasts_get_a_warning(tmp_path, forces, epoch, wanted):
    if "space_weather_file" in forces:
        forces = forces | {"space_weather_file": saved(tmp_path, WEATHER_CSV)}
    warnings = nlpmiom.passes(problem(forces, epoch, station=STATION), duration_s=60).warnings
    assert len(warnings) == len(wanted)
    assert all(words in warning for words, warning in zip(wanted, warnings, strict=True))


def test_an_opm_gives_the_area_and_the_coefficients_that_are_needed(tmp_path):
    forces = DRAG | {"radiation_pressure": True}
    done, warnings = read(tmp_path, opm(**AREAS), forces=forces)
    craft = done.spacecraft
    assert (craft.mass_kg, craft.area_m2, craft.drag_coefficient) == (250, 2, 2.5)
    assert (craft.radiation_area_m2, craft.reflectivity) == (3, 1.2)
    assert "spacecraft.area_m2 = 2" in warnings[0]
    own = {"isp_s": 200, "drag_coefficient": 3}
    assert read(tmp_path, opm(**AREAS), forces=DRAG, spacecraft=own)[0].spacecraft.area_m2 == 2
    done, _ = read(tmp_path, opm(**AREAS), forces=DRAG, spacecraft=own | {"area_m2": 7})
    assert (done.spacecraft.area_m2, done.spacecraft.drag_coefficient) == (7, 3)
    assert read(tmp_path, opm(**AREAS))[0].spacecraft is None
    with pytest.raises(InputError, match=r"spacecraft\.area_m2: .* file gives no area"):
        read(tmp_path, opm(MASS="250"), forces=DRAG)


def test_a_rendezvous_keeps_its_own_keys_or_takes_its_files(tmp_path):
    def target(**keys):
        table = {"file": saved(tmp_path, opm(**AREAS)), "rendezvous": True} | keys
        done = with_files_read(problem(DRAG, None, target=table))[0].target
        return done.mass_kg, done.area_m2, done.drag_coefficient

    assert target() == (250, 2, 2.5)
    assert target(mass_kg=9, area_m2=4) == (9, 4, None)


def test_a_files_state_is_carried_under_the_problems_forces(tmp_path):
    forces = {"gravity_degree": 8, "sun_and_moon": True, "radiation_pressure": True, "drag": True}
    at_its_date, _ = read(tmp_path, opm(**AREAS), forces=forces)
    later, _ = read(tmp_path, opm(**AREAS), forces=forces, epoch="2024-03-01T15:00")
    assert state(later) == pytest.approx(nlpmiom.propagate(at_its_date, 3 * 3600), abs=2e-5)


def test_a_sweep_varies_the_forces_and_leaves_a_file_its_say(tmp_path):
    initial = {"file": saved(tmp_path, opm(**AREAS))}
    given = problem(DRAG, None, initial=initial, spacecraft={"isp_s": 200})
    grid = Grid(given, {"forces.drag": "false,true", "forces.f107": "70,200"})
    last = with_files_read(grid.problem(3))[0]
    assert (grid.problem(0).forces.drag, last.forces.f107) == (False, 200)
    assert nlpmiom.Problem(**stated_keys(last)).spacecraft.drag_coefficient == 2.5
    with pytest.raises(InputError, match="has no forces table"):
        Grid(problem(None), {"forces.ap": [1]})


@pytest.mark.parametrize("reflectivity", [None, 1.3])
def test_each_force_has_its_own_area(tmp_path, reflectivity):
    text = opm(MASS=250, DRAG_AREA=2, SOLAR_RAD_AREA=10, SOLAR_RAD_COEFF=reflectivity)
    both, _ = read(tmp_path, text, forces=DRAG | {"radiation_pressure": True})
    drag, pressure = force_model_of(both).perturbations[-2:]
    assert (drag.area_m2, pressure.area_m2) == pytest.approx((2.2 * 2, 1.3 * 10))
    written = opm_text(hohmann_plan(spacecraft=both.spacecraft.to_dict() | {"isp_s": 200}))
    stated = re.findall(r"(\w+)_(AREA|COEFF) += ([\d.]+)", written)
    assert [(force, float(value)) for force, _, value in stated] == [
        *(("SOLAR_RAD", 10), ("SOLAR_RAD", 1.3), ("DRAG", 2), ("DRAG", 2.2))
    ]


def test_an_object_with_one_area_does_not_take_the_crafts_other(tmp_path):
    target = {"altitude_km": 600, "true_anomaly_deg": 0, "rendezvous": True, "area_m2": 4}
    craft = CRAFT | {"radiation_area_m2": 9}
    given = problem({"radiation_pressure": True}, target=target, spacecraft=craft)
    areas = [force_model_of(given, who).perturbations[-1].area_m2 for who in ("initial", "target")]
    assert areas == pytest.approx([1.3 * 9, 1.3 * 4])


@pytest.mark.parametrize("area", [0, 2])
def test_a_coefficient_of_zero_means_no_such_force(tmp_path, area):
    text = opm(**AREAS | {"DRAG_AREA": area, "DRAG_COEFF": 0, "SOLAR_RAD_COEFF": 0})
    done, _ = read(tmp_path, text, forces=DRAG | {"radiation_pressure": True})
    without, _ = read(tmp_path, text, forces={})
    assert np.array_equal(nlpmiom.propagate(done, 6000), nlpmiom.propagate(without, 6000))
    assert force_names(done) == ["J2 gravity"]
