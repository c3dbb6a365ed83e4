"""What a target may say, and the one message for keys that contradict each other."""

import datetime

import pytest
from solved import RADIUS

import nlpmiom

START = {"altitude_km": 500, "inclination_deg": 50, "true_anomaly_deg": 0}
OBJECT = {**START, "rendezvous": True}
STATE = {"position_km": [7000, 0, 0], "velocity_km_s": [0, 7.6, 0]}


def problem(target, **tables):
    return nlpmiom.Problem(**{"epoch": "2027-03-01", "initial": START, "target": target} | tables)


@pytest.mark.parametrize(
    "target, others",
    [
        ({"sun_synchronous": True, "inclination_deg": 98}, {}),
        ({"sun_synchronous": True, "altitude_km": 6000}, {}),
        ({"sun_synchronous": True, "periapsis_altitude_km": 7000}, {}),
        ({"sun_synchronous": True, "semi_major_axis_km": 13000}, {"eccentricity": 0.1}),
        ({"node_local_time": "10:30", "raan_deg": 0}, {}),
        ({"node_local_time": "10:30", "inclination_deg": 0}, {}),
        ({"longitude_deg": 0, "altitude_km": 35786}, {}),
        ({"longitude_deg": 10, "inclination_deg": 3}, {}),
        ({"longitude_deg": 10, "altitude_tolerance_km": 3}, {}),
        ({"frozen": True, "eccentricity": 0}, {}),
        ({"frozen": True, "periapsis_altitude_km": 500, "apoapsis_altitude_km": 600}, {}),
        ({"frozen": True, "periapsis_altitude_km": 50}, {}),
        ({"deorbit": True, "periapsis_altitude_km": 150}, {}),
        ({"semi_major_axis_km": 7000, "periapsis_altitude_km": 900}, {}),
        ({"semi_major_axis_km": 7000, "apoapsis_altitude_km": 2000}, {}),
        ({"eccentricity": 0.1, "periapsis_altitude_km": 500, "apoapsis_altitude_km": 600}, {}),
        ({"position_km": [7000, 0, 0], "frozen": True}, STATE),
        ({"rendezvous": True, "sun_synchronous": True}, {"altitude_km": 500}),
        ({"rendezvous": True, "altitude_tolerance_km": 1}, START),
    ],
    ids=lambda keys: "+".join(keys),
)
def test_a_contradiction_names_both_keys(target, others):
    with pytest.raises(nlpmiom.InputError) as caught:
        problem(target | others)
    assert all(key in str(caught.value) for key in target)


@pytest.mark.parametrize(
    "target, tables, message",
    [
        ({}, {}, "target: asks for nothing"),
        ({"frame": "gcrf", "sun_synchronous": False}, {}, "target: asks for nothing"),
        ({"altitude_tolerance_km": 1}, {}, "altitude_tolerance_km: .* on altitude_km"),
        ({"altitude_km": 600, "raan_tolerance_deg": 1}, {}, "raan_tolerance_deg: .* on raan_deg"),
        ({"altitude_km": 600, "altitude_tolerance_km": -1}, {}, "altitude_tolerance_km: must be"),
        ({"altitude_km": 600, "phase_deg": 5}, {}, "phase_deg: needs rendezvous"),
        ({"apoapsis_altitude_km": 600, "rendezvous": True}, {}, "periapsis_altitude_km: is req"),
        ({"apoapsis_altitude_km": -5}, {}, "apoapsis_altitude_km: is not above the surface"),
        ({"periapsis_altitude_km": -5, "deorbit": False}, {}, "is not above the surface"),
        ({"periapsis_altitude_km": -RADIUS}, {}, "past the body's centre"),
        ({"node_local_time": "24:00"}, {}, "must be a time of day"),
        ({"node_local_time": 10.5}, {}, "must be a time of day"),
        ({"node_local_time": "10:30"}, {"epoch": None}, "epoch: .*node_local_time"),
        ({"longitude_deg": 0}, {"epoch": None}, "epoch: .*longitude_deg"),
        ({"longitude_deg": 0}, {"body": {"rotating": False}}, "longitude_deg: .*body.rotating"),
        ({"frozen": True}, {"body": {"name": "moon"}}, "frozen: .*body.name"),
        ({"sun_synchronous": True}, {"body": {"name": "venus"}}, "sun_synchronous: .*body.name"),
        (START, {"initial": {"periapsis_altitude_km": 500}}, "initial.apoapsis_altitude_km: is"),
        (START, {"initial": {}}, "initial: the orbit needs one of"),
        (START, {"initial": START | {"frozen": True}}, r"initial.frozen: belongs in \[target\]"),
        (START, {"relay": [{"name": "r", "eccentricity": 0}]}, r"relay\[1\].semi_major_axis_km"),
    ],
)
def test_a_target_that_cannot_be_is_refused(target, tables, message):
    with pytest.raises(nlpmiom.InputError, match=message):
        problem(target, **tables)


def test_the_highest_sun_synchronous_circle_is_the_known_one():
    # It is retrograde and equatorial, at a semi-major axis of 12,352 km.
    with pytest.raises(nlpmiom.InputError, match=r"no circle above 597[45] km"):
        problem({"sun_synchronous": True, "altitude_km": 5980})
    assert problem({"sun_synchronous": True, "altitude_km": 5970}).body.gravity == "j2"


def test_a_local_time_may_be_a_time_of_toml():
    assert nlpmiom.Orbit(node_local_time=datetime.time(10, 30)).node_local_time == "10:30"


@pytest.mark.parametrize(
    "target, key",
    [
        ({"apoapsis_altitude_km": 900}, "only apoapsis_altitude_km"),
        ({"altitude_km": 600, "altitude_tolerance_km": 1}, "target.altitude_tolerance_km"),
        ({"periapsis_altitude_km": 0, "apoapsis_altitude_km": 500}, "a deorbit"),
        ({"altitude_km": 600, "frozen": True}, "target.frozen"),
        ({"sun_synchronous": True}, "target.sun_synchronous"),
        ({"node_local_time": "6:00"}, "target.node_local_time"),
        ({"longitude_deg": 0}, "target.longitude_deg"),
        (OBJECT | {"phase_deg": 0}, "target.phase_deg"),
    ],
)
def test_the_papers_solver_refuses_by_name(target, key):
    with pytest.raises(nlpmiom.InputError, match=f"does not cover .*{key}"):
        nlpmiom.solve(problem(target, body={"gravity": "point-mass"}), solver="paper")
