"""Lambert's problem against published arcs, closed forms and numerical flight."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from nlpmiom.astro.conics.lambert import lambert
from nlpmiom.errors import InputError

MU = 398600.4418
REFERENCE = Path(__file__).parents[2] / "shared" / "reference" / "lambert.json"


@pytest.fixture
def reference():
    if not REFERENCE.exists():
        pytest.skip("the reference arcs are not beside the repository")
    return json.loads(REFERENCE.read_text())


def error(arc, wanted):
    return max(math.dist(a, b) / math.hypot(*b) for a, b in zip(arc, wanted, strict=True))


def on_conic(e, anomaly):
    """Position, velocity and time from periapsis, with mu and the semi-latus rectum 1."""
    c, s, half = math.cos(anomaly), math.sin(anomaly), math.tan(anomaly / 2)
    if e == 1:
        time = (half + half**3 / 3) / 2
    elif e > 1:
        h = 2 * math.atanh(math.sqrt((e - 1) / (e + 1)) * half)
        time = (e * math.sinh(h) - h) / (e * e - 1) ** 1.5
    else:
        eccentric = 2 * math.atan(math.sqrt((1 - e) / (1 + e)) * half)
        eccentric += 2 * math.pi * round(anomaly / (2 * math.pi))
        time = (eccentric - e * math.sin(eccentric)) / (1 - e * e) ** 1.5
    return np.array([c, s, 0]) / (1 + e * c), np.array([-s, e + c, 0]), time


def test_every_reference_arc(reference):
    assert reference["cases"]
    for case in reference["cases"]:
        given = [case[key] for key in ("mu", "r1", "r2", "tof", "orbit_normal", "revolutions")]
        arcs = lambert(*given)
        if "branch" in case:
            arcs = [arcs[case["branch"] == "larger_a"]]
        # Within 0.001 deg of 180 the reference is itself good to only 1e-7 km/s.
        allowed = 1e-7 if "ill-conditioned" in case.get("note", "") else 1e-10
        assert min(error(arc, (case["v1"], case["v2"])) for arc in arcs) < allowed, case["id"]


def test_reference_counts_of_solutions(reference):
    for case in reference["solution_counts"]:
        given = [case[key] for key in ("mu", "r1", "r2", "tof")]
        most = case["solutions"] // 2
        assert sum(len(lambert(*given, (0, 0, 1), n)) for n in range(most + 1)) == case["solutions"]
        with pytest.raises(InputError, match="too many"):
            lambert(*given, (0, 0, 1), most + 1)


def test_curtis_example_5_2():
    """Curtis, Orbital Mechanics for Engineering Students, as Orekit's tests quote it."""
    [(v1, v2)] = lambert(398600, (5000, 10000, 2100), (-14600, 2500, 7000), 3600)
    assert v1 == pytest.approx((-5.99249, 1.92536, 3.24564), abs=1e-5)
    assert v2 == pytest.approx((-3.31246, -4.19662, -0.385288), abs=1e-5)


def test_random_conics_in_random_planes():
    rng = np.random.default_rng(1)
    for _ in range(600):
        e = rng.choice([0, rng.uniform(0, 0.97), 0.999, 1, 1.001, rng.uniform(1.1, 20)])
        if e < 0.99:
            laps, first = rng.choice([0, 0, 1, 4, 500]), rng.uniform(-3, 3)
            last = first + rng.choice([1e-4, rng.uniform(0.01, 6.27)]) + 2 * math.pi * laps
        else:
            laps, (first, last) = 0, np.sort(rng.uniform(-0.9, 0.9, 2)) * math.acos(-1 / max(e, 1))
        turn = Rotation.random(random_state=rng).apply
        (r1, v1, t1), (r2, v2, t2) = on_conic(e, first), on_conic(e, last)
        # The departure orbit's normal need only be on the right side of the arc's plane.
        arcs = lambert(1, turn(r1), turn(r2), t2 - t1, turn([0.5, -0.7, 1]), laps)
        assert min(error(arc, turn([v1, v2])) for arc in arcs) < 1e-7, (e, first, last)


def test_both_branches_reach_the_end_when_integrated():
    start, end, time_s = np.array([7000.0, 0, 0]), np.array([-3000.0, 2000, 8000]), 25000.0
    arcs = lambert(MU, start, end, time_s, (0, 1, 0), 2)
    assert math.hypot(*arcs[0][0]) < math.hypot(*arcs[1][0])
    for v1, v2 in arcs:
        flown = solve_ivp(
            lambda _, s: np.r_[s[3:], -MU * s[:3] / np.linalg.norm(s[:3]) ** 3],
            (0, time_s),
            np.r_[start, v1],
            method="DOP853",
            rtol=1e-12,
            atol=1e-12,
        )
        assert flown.y[:, -1] == pytest.approx(np.r_[end, v2], abs=1e-4)
        assert np.cross(start, v1)[1] > 0


@pytest.mark.parametrize("normal", [(0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -0.6, 0.8)])
def test_hohmann_in_the_plane_given(normal):
    r1, r2, a = 7000, 42000, 24500
    [(v1, v2)] = lambert(MU, (r1, 0, 0), (-r2, 0, 0), math.pi * math.sqrt(a**3 / MU), normal)
    ahead = np.cross(normal, (1, 0, 0))
    assert v1 == pytest.approx(ahead * math.sqrt(MU * (2 / r1 - 1 / a)), abs=1e-12)
    assert v2 == pytest.approx(-ahead * math.sqrt(MU * (2 / r2 - 1 / a)), abs=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"end": (7000, 0, 0)}, "end: equals start"),
        ({"end": (7000, 0, 0), "revolutions": 1}, "end: equals start"),
        ({"end": (9000, 0, 0)}, "straight above"),
        ({"end": (-9000, 0, 0)}, "180 deg"),
        ({"end": (-9000, 0, 0), "normal": (1, 0, 0)}, "180 deg"),
        ({"normal": (1, 1, 0)}, "no direction"),
        ({"time_s": 0}, "time_s: must be positive"),
        ({"time_s": -5}, "time_s: must be positive"),
        ({"time_s": math.nan}, "time_s: must be positive"),
        ({"time_s": 1e300}, "out of all proportion"),
        ({"revolutions": 3}, "too many"),
        ({"revolutions": -1}, "whole number"),
        ({"start": (0, 0, 0)}, "start: must be three finite"),
        ({"end": (math.nan, 1, 0)}, "end: must be three finite"),
        ({"mu": 0}, "mu: must be positive"),
    ],
)
def test_what_has_no_answer_is_refused(change, message):
    given = {"mu": MU, "start": (7000, 0, 0), "end": (0, 8000, 0), "time_s": 3000}
    with pytest.raises(InputError, match=message):
        lambert(**given | change)


def test_extreme_geometry_gives_numbers_or_a_refusal():
    rng, solved = np.random.default_rng(2), 0
    for _ in range(1500):
        angle = rng.choice([0, math.pi]) + rng.choice([-1, 1]) * 10 ** rng.uniform(-13, 0)
        radius = 1 + rng.choice([0, 10 ** rng.uniform(-13, 3)])
        end = radius * np.array([math.cos(angle), math.sin(angle), 0])
        try:
            arcs = lambert(1, (1, 0, 0), end, 10 ** rng.uniform(-12, 8), (0, 0, 1), rng.integers(2))
        except InputError:
            continue
        solved += 1
        for v1, v2 in arcs:
            assert v1 @ v1 - 2 == pytest.approx(v2 @ v2 - 2 / radius, rel=1e-9, abs=1e-9)
    assert solved > 500
