"""An OEM as an orbit: its segments, its interpolation and its span."""

import math
import random
from functools import partial

import numpy as np
import pytest
from closed_form_plans import hohmann_plan
from orbit_samples import MU, circle, date, keys_of, oem, oem_xml, opm, read, segment, state

from nlpmiom.astro.conics.kepler import propagate_kepler
from nlpmiom.errors import InputError
from nlpmiom.files.orbits import messages
from nlpmiom.reports.ccsds import oem_text

HOUR = range(0, 3601, 60)
HIGHER = partial(circle, radius_km=7100)


def miss_m(problem, wanted):
    """The error of position, or that of velocity over a radian of orbit if it is larger."""
    position, velocity = np.linalg.norm((state(problem) - wanted).reshape(2, 3), axis=1)
    return 1000 * max(position, 1000 * velocity)


@pytest.mark.parametrize(
    ("step_s", "stated", "most_m"),
    [
        (1, {}, 0.05),
        (60, {}, 0.05),
        (300, {}, 1),
        (60, {"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": 5}, 0.2),
        (60, {"INTERPOLATION": "Hermite", "INTERPOLATION_DEGREE": 5}, 0.05),
        (60, {"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": 99}, 0.5),
        (60, {"INTERPOLATION": "SPLINE"}, 0.05),
    ],
)
def test_any_epoch_between_points(tmp_path, step_s, stated, most_m):
    rng, text = random.Random(step_s), oem(segment(range(0, 21 * step_s, step_s), **stated))
    for steps in (0, 0.4, 19.6, 20, *(rng.uniform(0, 20) for _ in range(8))):
        time_s = round(steps * step_s, 3)
        problem, warnings = read(tmp_path, text, epoch=date(time_s))
        assert miss_m(problem, circle(time_s)) < most_m
        assert warnings == []


def test_the_stated_method_is_used_unless_it_is_poor(tmp_path):
    text = oem(segment(range(0, 50, 5), INTERPOLATION="LINEAR"))
    found = state(read(tmp_path, text, epoch=date(11))[0])
    assert found == pytest.approx(0.8 * circle(10) + 0.2 * circle(15), abs=1e-8)
    problem, (warning,) = read(tmp_path, oem(segment(HOUR, INTERPOLATION="LINEAR")), epoch=date(90))
    assert miss_m(problem, circle(90)) < 0.05
    assert "would be off by about 3.7 km" in warning  # the sagitta of a minute's arc


def test_with_no_epoch_the_first_useable_state_is_taken(tmp_path):
    later = segment(range(3600, 4000, 60), HIGHER)
    problem, warnings = read(tmp_path, oem(segment(HOUR, USEABLE_START_TIME=date(150)), later))
    assert miss_m(problem, circle(150)) < 0.05
    assert warnings == []
    assert problem.initial.source.startswith("OEM of SURVEYOR 2 [2020-999A] at 2024-03-01T12:02:30")


SPLIT = {
    "segments": segment(range(0, 601, 60)) + segment(range(600, 1201, 60), HIGHER),
    "overlap": segment(HOUR, USEABLE_STOP_TIME=date(600))
    + segment(HOUR, HIGHER, USEABLE_START_TIME=date(600)),
    "one-date-twice": segment(range(0, 601, 60))
    + segment(range(600, 1201, 60), HIGHER).partition("META_STOP")[2],
}


@pytest.mark.parametrize("way", SPLIT)
def test_nothing_is_interpolated_across_a_boundary(tmp_path, way):
    for time_s, orbit in ((590, circle), (600, HIGHER), (610, HIGHER)):
        problem, warnings = read(tmp_path, oem(SPLIT[way]), epoch=date(time_s))
        assert miss_m(problem, orbit(time_s)) < 0.05
        assert warnings == []


def test_each_segment_has_its_own_frame_and_clock(tmp_path):
    # GPS time has been 18 s ahead of UTC since 2017.
    second = segment(range(618, 1300, 60), REF_FRAME="ITRF-97", TIME_SYSTEM="GPS")
    found, _ = read(tmp_path, oem(segment(range(0, 601, 60)), second), epoch=date(700))
    wanted, _ = read(tmp_path, opm(REF_FRAME="ITRF", EPOCH=date(700), **keys_of(circle(718))))
    assert miss_m(found, state(wanted)) < 0.05


def test_a_leap_second_among_the_points(tmp_path):
    dates = ["2016-12-31T23:59:00", "2016-12-31T23:59:30", "2016-12-31T23:59:60"]
    dates += ["2017-01-01T00:00:29", "2017-01-01T00:00:59"]
    text = oem(segment(range(0, 121, 30)))
    for k, stamp in enumerate(dates):
        text = text.replace(date(30 * k), stamp)
    assert miss_m(read(tmp_path, text, epoch="2017-01-01T00:00:10")[0], circle(71)) < 0.05


def test_xml_and_accelerations(tmp_path):
    with_accelerations = oem(segment(HOUR, lambda t: np.r_[circle(t), -1.16e-6 * circle(t)[:3]]))
    for text in (oem_xml(HOUR), with_accelerations):
        assert miss_m(read(tmp_path, text, epoch=date(1000))[0], circle(1000)) < 0.05


@pytest.mark.parametrize(
    ("times_s", "time_s", "words"),
    [
        (
            HOUR,
            -120,
            "does not cover the problem's epoch: its nearest state dates from 120 s after",
        ),
        (HOUR, 7200, "dates from 1.0 h before the problem's epoch, and was carried there under"),
        ([0], 30, "does not cover"),
        ([0, 7200], 7000, "too far apart to interpolate at the problem's epoch"),
    ],
)
def test_where_there_is_no_interpolating_the_nearest_state_is_carried(
    tmp_path, times_s, time_s, words
):
    problem, (warning,) = read(tmp_path, oem(segment(times_s)), epoch=date(time_s))
    assert miss_m(problem, circle(time_s)) < 0.05
    assert words in warning


def test_a_jump_inside_a_segment_gets_a_warning(tmp_path):
    text = oem(segment(HOUR, lambda t: circle(t) if t < 600 else HIGHER(t)))
    assert "a manoeuvre among them" in read(tmp_path, text, epoch=date(630))[1][-1]


@pytest.mark.parametrize("time_s", [610, 640, 700])
def test_a_burn_inside_a_segment_gets_a_warning_though_no_position_jumps(tmp_path, time_s):
    burned = circle(630) * np.repeat([1, 1.0013], 3)  # 10 m/s
    path = segment(HOUR, lambda t: circle(t) if t < 630 else propagate_kepler(MU, burned, t - 630))
    assert "a manoeuvre among them" in read(tmp_path, oem(path), epoch=date(time_s))[1][-1]


@pytest.mark.parametrize(("high_km", "body"), [(1500, "earth"), (35786, "earth"), (9000, "mars")])
def test_our_own_oem_reads_back(tmp_path, high_km, body):
    plan = hohmann_plan(500, high_km, body={"name": body})
    text, last_s = oem_text(plan), math.floor(plan.burns[1].time_s)
    for time_s in (0, 599, 601, 2000, last_s, last_s + 1, last_s + 3000):
        problem, warnings = read(tmp_path, text, body={"name": body}, epoch=date(time_s))
        assert miss_m(problem, plan.sample([time_s])[0]) < 0.5
        assert warnings == []


GOOD = oem(segment(range(0, 300, 60)))
REFUSED = {
    "no-segment": (oem(), "an OEM with no segment"),
    "no-states": (GOOD.partition("META_STOP")[0], "line 4: the segment has no states"),
    "no-metadata": (oem(GOOD.partition("META_STOP")[2]), "must follow META_START"),
    "cut": (GOOD[:-30], "line 17: a state has six numbers, .* not 4"),
    "order": (oem(segment([0, 120, 60, 180])), "line 15: the states must be in order"),
    "reversed": (oem(segment([120, 60, 0])), "line 14: the states must be in order"),
    "number": (GOOD.replace("4200.0", "4200,0"), "line 13: X must be a number"),
    "date": (GOOD.replace(date(60), "2024-03-01T12:61:00"), "line 14: EPOCH: .* no such time"),
    "words": (GOOD + "The end\n", "line 18 must be KEYWORD = value or a date and a state"),
    "no-clock": (GOOD.replace("TIME_SYSTEM", "COMMENT"), "TIME_SYSTEM is missing"),
    "centre": (GOOD.replace("EARTH", "MOON"), "about 'MOON'"),
    "useable": (oem(segment(HOUR, USEABLE_START_TIME=date(9000))), "no state lies between"),
    "xml": (oem_xml(HOUR).replace("Y_DOT>", "VY>", 2), "segment 1, state 1: Y_DOT is missing"),
}


@pytest.mark.parametrize("way", REFUSED)
def test_a_bad_ephemeris_is_refused_with_its_line(tmp_path, way):
    text, cause = REFUSED[way]
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_the_number_of_lines_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(messages, "MAX_ROWS", 10)
    with pytest.raises(InputError, match="more than 10 lines of ephemeris"):
        read(tmp_path, oem(segment(range(11))))
