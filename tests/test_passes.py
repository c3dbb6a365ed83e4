"""Windows against closed forms, brute force and outside tools."""

import json
import math

import numpy as np
import pytest
from solved import MU, RADIUS, SHARED, circle

import nlpmiom
from nlpmiom.dynamics.propagation import propagate
from nlpmiom.model.tables.orbit_state import state_of
from nlpmiom.resolved import resolve

STILL = {"rotating": False, "flattening": 0}
EPOCH = "2027-03-01T00:00:00Z"
MOTION = math.sqrt(MU / 7000**3)
PERIOD = math.tau / MOTION


def problem(initial, latitude=0, longitude=0, mask=10, **tables):
    place = {"latitude_deg": latitude, "longitude_deg": longitude, "min_elevation_deg": mask}
    return nlpmiom.Problem(
        initial=initial, target=circle(9000), station=[{"name": "S", **place}], **tables
    )


def reach(mask):
    """The angle from a station to the edge of its view, on the orbit of 7000 km."""
    return math.acos(RADIUS / 7000 * math.cos(math.radians(mask))) - math.radians(mask)


def spans(windows):
    return np.array([(w.rise_s, w.set_s) for w in windows])


@pytest.mark.parametrize("mask", [0, 10, 70, 89])
def test_passes_under_way_at_the_start_and_the_end(mask):
    windows = nlpmiom.passes(problem(circle(7000), mask=mask, body=STILL), duration_s=2 * PERIOD)
    half = reach(mask) / MOTION
    expected = [[0, half], [PERIOD - half, PERIOD + half], [2 * PERIOD - half, 2 * PERIOD]]
    assert spans(windows) == pytest.approx(np.array(expected), abs=1e-3)
    assert [(w.clipped_start, w.clipped_end) for w in windows] == [(1, 0), (0, 0), (0, 1)]
    assert windows[1].max_elevation_deg == pytest.approx(90, abs=0.01)


@pytest.mark.parametrize("seconds", [0.5, 4])
@pytest.mark.parametrize("longitude", [0.2, 77, 359.8])
def test_a_grazing_pass(seconds, longitude):
    latitude = math.degrees(math.acos(math.cos(reach(10)) / math.cos(MOTION * seconds / 2)))
    middle = math.radians(longitude) / MOTION
    windows = nlpmiom.passes(problem(circle(7000), latitude, longitude, body=STILL))
    expected = [[middle - seconds / 2, middle + seconds / 2]]
    assert spans(windows) == pytest.approx(np.array(expected), abs=5e-3)


def test_a_geostationary_craft_never_sets():
    seen = [
        nlpmiom.passes(problem(circle(42164.17), longitude=east, epoch=EPOCH), duration_s=3 * 86400)
        for east in (-158, 22)
    ]
    assert spans(seen[0]).tolist() == [[0, 3 * 86400]]
    assert seen[1] == []


@pytest.mark.parametrize("latitude", [90, -90])
def test_a_station_at_a_pole_sees_every_revolution_of_a_polar_orbit(latitude):
    polar = problem(circle(7000, inclination_deg=90), latitude, epoch=EPOCH)
    middles = spans(nlpmiom.passes(polar, duration_s=5 * PERIOD)).mean(axis=1)
    assert middles == pytest.approx((np.arange(5) + latitude % 360 / 360) * PERIOD, abs=4)


def test_both_names_of_the_date_line_agree():
    orbit = circle(7000, inclination_deg=50)
    east, west = (nlpmiom.passes(problem(orbit, 30, x, epoch=EPOCH)) for x in (180, -180))
    assert len(east) > 2
    assert spans(east) == pytest.approx(spans(west), abs=1e-5)


def test_a_molniya_pass_with_two_peaks_is_one_window():
    orbit = {"semi_major_axis_km": 26562, "eccentricity": 0.72, "inclination_deg": 63.4}
    molniya = problem(orbit | {"arg_periapsis_deg": 270}, 25, 200, mask=5, epoch=EPOCH)
    resolved, times = resolve(molniya), np.arange(0.0, 86400)
    path = propagate(resolved.forces, state_of(resolved.forces, molniya.initial), [], 86400)
    elevation = resolved.observers[0].elevation_deg(times, path.positions(times))
    windows = nlpmiom.passes(molniya, duration_s=86399)
    edges = np.flatnonzero(np.diff(np.r_[False, elevation >= 5, False])).reshape(-1, 2)
    assert spans(windows) == pytest.approx(edges, abs=1)
    passes = [elevation[a:b] for a, b in edges]
    assert max(np.sum(np.diff(np.sign(np.diff(p))) < 0) for p in passes) == 2
    assert [w.max_elevation_deg for w in windows] == pytest.approx(
        [p.max() for p in passes], abs=1e-3
    )


def test_against_astropy_and_orekit():
    path = SHARED / "reference" / "passes.json"
    if not path.exists():
        pytest.skip("the reference passes are not beside the checkout")
    reference = json.loads(path.read_text())
    keys = ("latitude_deg", "longitude_deg", "altitude_m", "min_elevation_deg")
    stations = [
        {"name": name, **dict(zip(keys, place.values(), strict=True))}
        for name, place in reference["stations"].items()
    ]
    gravities = {"point_mass": "point-mass", "j2_axis_true_pole": "j2"}
    for case in (case for case in reference["cases"] if case["force_model"] in gravities):
        tables = {
            "epoch": reference["epoch_utc"],
            "body": {"gravity": gravities[case["force_model"]]},
            "initial": {"position_km": case["r0"], "velocity_km_s": case["v0"]},
        }
        seen = nlpmiom.Problem(**tables, target=circle(9000), station=stations)
        windows = nlpmiom.passes(seen, duration_s=reference["span_s"])
        for name, passes in case["passes"].items():
            expected = np.array([(p["rise_s"], p["set_s"]) for p in passes])
            assert spans([w for w in windows if w.observer == name]) == pytest.approx(
                expected, abs=0.2
            )
