"""Horizon masks, and stations on the Earth that track an orbiter of another body."""

import math
from functools import cache

import erfa
import numpy as np
import pytest
from network_samples import EPOCH, HILLS, HOME, SITE, edges, faults_under, raise_with, solved
from orekit_vm import start_orekit
from solved import hohmann, problem_named

import nlpmiom
from nlpmiom.resolved import resolve

WALLS = [[0, 3], [100, 3], [100.01, 40], [115, 40], [115.01, 3], [250, 3], [250.01, 30], [262, 3]]


def over_the_mask_deg(mask, times_s, positions_km):
    """The height above a mask by ERFA's Earth rotation and plain trigonometry."""
    days = np.asarray(times_s) / 86400
    turns = erfa.c2t00b(2460735.5, days + 69.184 / 86400, 2460735.5, days, 0, 0)
    lon, lat = np.radians([SITE["longitude_deg"], SITE["latitude_deg"]])
    x, y, z = (erfa.rxp(turns, positions_km) - erfa.gd2gc(1, lon, lat, 0) / 1000).T
    east, out = y * np.cos(lon) - x * np.sin(lon), x * np.cos(lon) + y * np.sin(lon)
    north, up = z * np.cos(lat) - out * np.sin(lat), z * np.sin(lat) + out * np.cos(lat)
    azimuth, elevation = np.degrees(
        [np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))]
    )
    return elevation - np.interp(azimuth, *np.transpose(mask), period=360)


def behind(mask, **tables):
    return raise_with(station=[SITE | {"mask_deg": mask}], **tables)


@cache
def walled_plan(gravity="point-mass"):
    return solved(behind(WALLS, gravity=gravity, limits={"min_tracking_s": 200}))


def test_windows_behind_hills_are_orekits():
    orekit = [687.36, 1055.8, 6532.32, 6980.84, 12433.15, 12911.87, 18352.33, 18819.91]
    assert edges(nlpmiom.passes(behind(HILLS)))[:8] == pytest.approx(orekit, abs=0.1)


def test_the_higher_of_the_two_masks_holds():
    both = raise_with(station=[HOME | {"mask_deg": [[0, -3], [200, 4]]}])
    assert edges(nlpmiom.passes(both)) == pytest.approx(edges(nlpmiom.passes(raise_with())))


@pytest.mark.parametrize("seed", range(3))
def test_no_sliver_of_a_jagged_horizon_is_missed(seed):
    rng = np.random.default_rng(seed)
    mask = np.c_[rng.uniform(-180, 180, 300), rng.uniform(-2, 25, 300)]
    problem, times_s = behind(mask), np.arange(550, 1350, 0.05)
    seen = over_the_mask_deg(mask, times_s, nlpmiom.propagate(problem, times_s)[:, :3]) > 0
    found = edges(nlpmiom.passes(problem, duration_s=1400))
    assert len(found) > 10
    assert (np.searchsorted(found, times_s) % 2 != seen).sum() <= 1  # a sample may be on an edge


def test_a_mast_cuts_a_pass_for_a_moment():
    mast = [[0, 5], [180, 5], [180.01, 89], [180.02, 5]]
    first, second = nlpmiom.passes(behind(mast), duration_s=1400)
    assert 0 < second.rise_s - first.set_s < 0.1


@pytest.mark.parametrize("gravity", ["point-mass", "j2"])
def test_tracking_never_straddles_a_wall(gravity):
    plan = walled_plan(gravity)
    for burn in plan.burns:
        times_s = np.linspace(burn.time_s - 199.98, burn.time_s - 0.02, 1000)
        assert over_the_mask_deg(WALLS, times_s, plan.sample(times_s)[:, :3]).min() > 0


def test_the_replay_finds_a_mast_in_the_tracking():
    masts = [[k + x, y] for k in range(0, 360, 10) for x, y in ((0, 0), (0.001, 89), (0.002, 0))]
    faults = faults_under(walled_plan(), station=[SITE | {"mask_deg": masts}])
    assert "burn 1: elevation at Home while tracked, at azimuth" in faults


def test_a_level_mask_costs_what_the_flat_one_does():
    flat, level = solved(raise_with()), solved(behind([[k, 5] for k in range(0, 360, 3)]))
    assert level.cost.total == pytest.approx(flat.cost.total, rel=1e-5)
    assert level.binding[0].key == "station[1].mask_deg"
    assert level.binding[0].cost_per_unit == pytest.approx(flat.binding[0].cost_per_unit, rel=1e-3)


def test_another_solver_keeps_to_the_mask():
    plan = walled_plan()
    again = nlpmiom.solve(plan.problem, solver="sqp", start=plan, effort=0)
    assert again.cost.total == pytest.approx(plan.cost.total, rel=1e-4)


def orbiter(body, **station):
    return nlpmiom.Problem(
        epoch=EPOCH,
        body={"name": body, "gravity": "point-mass"},
        initial={"altitude_km": 300, "inclination_deg": 10, "true_anomaly_deg": 150},
        target={"altitude_km": 250},
        station=[HOME | station],
        limits={"max_burns": 2},
    )


@pytest.mark.parametrize("body, within_deg", [("moon", 0.005), ("mars", 0.05), ("venus", 0.05)])
def test_each_edge_from_the_earth_is_the_horizon_or_the_limb_in_orekit(body, within_deg):
    orekit = start_orekit()
    from test_against_orekit import date_of, gcrf, km
    from test_forces_against_orekit import celestial, earth, vector

    problem = orbiter(body, on="earth")
    centre, windows, kinds = resolve(problem).body, nlpmiom.passes(problem), set()
    place = orekit.bodies.GeodeticPoint(math.radians(52.51), math.radians(13.32), 0.0)
    site = orekit.frames.TopocentricFrame(earth(orekit), place, "Home")
    times_s = [time_s for time_s in edges(windows) if 0 < time_s < 86400]
    for time_s, state in zip(times_s, nlpmiom.propagate(problem, times_s), strict=True):
        date, frame = date_of(orekit, EPOCH).shiftedBy(time_s), gcrf(orekit)
        down = -centre.to_celestial @ state[:3]
        craft = km(celestial(orekit, body.title()).getPosition(date, frame)) - down
        sight = km(site.getPosition(date, frame)) - craft
        limb = erfa.sepp(down, sight) - math.asin(centre.radius_km / np.linalg.norm(down))
        mask = site.getElevation(vector(craft), frame, date) - math.radians(5)
        assert math.degrees(min(limb, mask)) == pytest.approx(0, abs=within_deg)
        kinds.add(limb < mask)
        for window in (window for window in windows if window.rise_s == time_s):
            assert window.light_time_s == pytest.approx(math.hypot(*sight) / 299792.458, rel=1e-3)
    assert kinds == {True, False}
    assert "one-way light time" in windows.warnings[0]


def test_a_station_that_is_only_assumed_to_be_on_the_moon_is_warned_of():
    assert "Home is taken to stand on the Moon" in nlpmiom.passes(orbiter("moon")).warnings[0]
    assert not any(
        "stand on" in line for line in nlpmiom.passes(orbiter("moon", on="moon")).warnings
    )


def test_a_lunar_orbiter_behind_a_mask_on_the_earth_makes_hohmanns_transfer():
    plan = solved(orbiter("moon", on="earth", mask_deg=HILLS))
    to_the_moon = math.sqrt(4902.800066 / 398600.4418)
    assert plan.cost.total == pytest.approx(hohmann(1987.4, 2037.4) * to_the_moon, rel=1e-5)
    assert "past the limb" in str([check.name for check in nlpmiom.verify(plan).checks])
    far_side = [HOME | {"on": "earth", "longitude_deg": -166.68, "latitude_deg": -52.51}]
    assert "burn 1: elevation at Home" in faults_under(plan, station=far_side)


def test_the_lunar_template_has_both_kinds_of_station():
    windows = nlpmiom.passes(problem_named("lunar-orbiter"))
    assert {(w.observer, bool(w.light_time_s)) for w in windows} == {
        ("Goldstone", True),
        ("Lander", False),
    }
