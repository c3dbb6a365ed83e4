"""A deorbit, its entry, and the outputs that end there."""

import json
import math
from datetime import datetime
from functools import cache

import erfa
import numpy as np
import pytest
from solved import MU, RADIUS, speed

import nlpmiom
from nlpmiom.reports.plots.flown import flown_plan
from nlpmiom.reports.text.arrival import arrival_remarks

EPOCH = datetime(2027, 3, 1)
HIGH = RADIUS + 500


@cache
def deorbit(low_km=-40, gravity="point-mass", **target):
    problem = nlpmiom.Problem(
        epoch=EPOCH,
        body={"gravity": gravity},
        initial={"altitude_km": 500, "inclination_deg": 51.6, "true_anomaly_deg": 0},
        target={"periapsis_altitude_km": low_km, **target},
        limits={"max_burns": 1, "max_duration_h": 1},
    )
    return nlpmiom.solve(problem, effort=0.1)


def test_the_burn_and_the_entry_are_those_of_the_conic():
    plan, top = deorbit(), RADIUS + 100
    a = (HIGH + RADIUS - 40) / 2
    e = HIGH / a - 1
    assert plan.cost.total == pytest.approx(speed(HIGH, HIGH) - speed(HIGH, a), rel=1e-6)
    entry, anomaly = plan.entry, math.acos((1 - top / a) / e)
    falling_s = (math.pi - anomaly + e * math.sin(anomaly)) * math.sqrt(a**3 / MU)
    assert entry.time_s - plan.burns[0].time_s == pytest.approx(falling_s, abs=0.01)
    assert (entry.altitude_km, entry.speed_km_s) == pytest.approx((100, speed(top, a)))
    angle = -math.acos(HIGH * speed(HIGH, a) / (top * speed(top, a)))
    assert entry.flight_path_angle_deg == pytest.approx(math.degrees(angle), abs=1e-4)
    assert "floor" not in " ".join(plan.warnings)


def test_the_place_and_the_relative_speed_are_erfas():
    plan = deorbit()
    entry, (day, part) = plan.entry, erfa.dtf2d("UTC", *EPOCH.timetuple()[:6])

    def fixed_km(time_s):
        now = part + time_s / 86400
        return erfa.c2t06a(day, now + 69.184 / 86400, day, now, 0, 0) @ plan.sample(time_s)[:3]

    longitude, latitude, _ = np.degrees(erfa.gc2gd(1, 1000 * fixed_km(entry.time_s)))
    assert (entry.latitude_deg, entry.longitude_deg) == pytest.approx(
        (latitude, longitude), abs=1e-4
    )
    moved_km = math.dist(fixed_km(entry.time_s + 0.5), fixed_km(entry.time_s - 0.5))
    assert entry.relative_speed_km_s == pytest.approx(moved_km, abs=1e-5)


def test_under_j2_the_periapsis_is_the_osculating_one():
    plan = deorbit(gravity="j2")
    (burn,) = plan.burns
    position, velocity = np.split(plan.sample(burn.time_s), 2)
    velocity += burn.delta_v_km_s
    a = 1 / (2 / np.linalg.norm(position) - velocity @ velocity / MU)
    e = math.sqrt(1 - np.sum(np.cross(position, velocity) ** 2) / (MU * a))
    assert a * (1 - e) - RADIUS == pytest.approx(-40, abs=0.01)
    # The bulge pulls least far from the equator, so the osculating orbit is lowest there.
    assert abs(position[2]) / np.linalg.norm(position) > 0.98 * math.sin(math.radians(51.6))


def test_the_oem_and_the_figure_end_at_the_entry(tmp_path):
    plan = deorbit()
    nlpmiom.save(plan, tmp_path / "plan.oem")
    date, *state = (tmp_path / "plan.oem").read_text().splitlines()[-1].split()
    assert date[:22] == plan.entry.utc[:22]
    assert math.hypot(*map(float, state[:3])) == pytest.approx(RADIUS + 100, abs=1e-3)
    assert flown_plan(plan, end_s=1e4).end_s == plan.entry.time_s
    ground = next(a for a in nlpmiom.plot(plan).axes if a.get_xlabel().startswith("longitude"))
    marks = [line.get_xydata()[0] for line in ground.lines if line.get_marker() == "X"]
    assert np.ravel(marks) == pytest.approx([plan.entry.longitude_deg, plan.entry.latitude_deg])


@pytest.mark.parametrize("key", ["time_s", "latitude_deg", "speed_km_s", "flight_path_angle_deg"])
def test_verify_fails_a_misstated_entry(key):
    stored = deorbit().to_dict()
    assert nlpmiom.verify(nlpmiom.Plan(**stored))
    stored["entry"][key] += 0.1
    assert "stated entry" in " ".join(nlpmiom.verify(nlpmiom.Plan(**stored)).faults)


def test_a_deorbit_that_stays_up_says_so():
    plan = deorbit(90, altitude_tolerance_km=30)
    assert plan.entry is None
    assert any("gives no entry" in warning for warning in plan.warnings)


def test_about_an_airless_body_it_ends_on_the_surface():
    problem = nlpmiom.Problem(
        body={"name": "moon"},
        initial={"altitude_km": 100},
        target={"periapsis_altitude_km": -10},
        limits={"max_burns": 1},
    )
    entry = nlpmiom.solve(problem, effort=0.1).entry
    assert (entry.altitude_km, entry.longitude_deg) == (0, None)


def test_a_plan_of_the_first_format_keeps_its_mean_periapsis(tmp_path):
    stored = deorbit(60, "j2", deorbit=False).to_dict() | {"format_version": 1}
    del stored["problem"]["target"]["deorbit"]
    (tmp_path / "old.json").write_text(json.dumps(stored))
    assert nlpmiom.verify(nlpmiom.load_plan(tmp_path / "old.json"))
    assert not nlpmiom.verify(nlpmiom.Plan(**stored | {"format_version": 2}))


def test_the_entry_is_timed_from_the_cutoff():
    plan = deorbit()
    burn = plan.burns[0].model_copy(update={"cutoff_s": plan.entry.time_s - 600})
    lines = arrival_remarks(plan.model_copy(update={"burns": (burn,)}))["Entry at 100 km"]
    assert lines[0].endswith(", 10 min after the last burn")
