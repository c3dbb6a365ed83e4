"""The manoeuvres, the mass and the covariance of a CCSDS message, at the problem's epoch."""

import math
import random

import numpy as np
import pytest
from closed_form_plans import hohmann_plan
from orbit_samples import (
    COVARIANCE,
    MU,
    circle,
    covariance_keys,
    covariance_rows,
    date,
    keys_of,
    manoeuvre,
    oem,
    oem_xml,
    opm,
    read,
    segment,
    state,
    tle,
)
from scipy.integrate import solve_ivp

import nlpmiom
from nlpmiom.errors import InputError
from nlpmiom.files.orbits.reading import resolve_orbits
from nlpmiom.navigation.covariance import initial_root
from nlpmiom.reports.ccsds import opm_text

ENGINE = {"spacecraft": {"isp_s": 220}}
RATE = math.sqrt(MU / 7000**3)


def axes_of(y):
    radial, normal = y[:3] / np.linalg.norm(y[:3]), np.cross(y[:3], y[3:])
    normal /= np.linalg.norm(normal)
    return np.array([radial, np.cross(normal, radial), normal])


@pytest.mark.parametrize("frame", ["RTN", "TNW", "GCRF", "TOD"])
@pytest.mark.parametrize("gravity", ["point-mass", "j2"])
def test_going_back_undoes_what_going_forward_flew(tmp_path, frame, gravity):
    rng, body = random.Random(frame), {"gravity": gravity}
    burns = "".join(
        manoeuvre(time_s, [rng.uniform(-0.04, 0.04) for _ in range(3)], frame, duration_s)
        for time_s, duration_s in ((0, 0), (900, 60), (-500, 0), (3000, 0))
    )
    later, _ = read(tmp_path, opm(burns, **keys_of(circle(0))), epoch=date(3000), body=body)
    text = opm(burns, EPOCH=date(3000), **keys_of(state(later)))
    problem, warnings = read(tmp_path, text, epoch=date(0), body=body)
    assert math.dist(state(later)[:3], circle(3000)[:3]) > 10
    assert state(problem) == pytest.approx(circle(0), abs=1e-6)
    assert "2 manoeuvre(s) between the problem's epoch and its own" in warnings[0]


def test_an_older_releases_impulse_is_flown_at_the_middle_of_its_duration(tmp_path):
    push, keys = [0, 0.05, 0], keys_of(circle(0))
    old = "COMMENT Impulsive burns under J2 gravity\n" + manoeuvre(100, push, duration_s=600)
    found, wanted = (
        state(read(tmp_path, opm(burn, **keys), epoch=date(3000))[0])
        for burn in (old, manoeuvre(400, push))
    )
    assert found == pytest.approx(wanted, abs=1e-9)


def finite_burn(time_s, frame):
    """The true state: 100 kg become 80 kg at constant thrust, from 100 s to 400 s, for 200 m/s."""
    exhaust, direction = 0.2 / math.log(100 / 80), np.array([0, 0.6, 0.8])

    def rates(t, y, on):
        push = on * exhaust * (20 / 300) / (100 - 20 * (t - 100) / 300) * direction
        push = push @ axes_of(y) if frame == "RTN" else push
        return np.r_[y[3:], push - MU * y[:3] / np.linalg.norm(y[:3]) ** 3]

    y = circle(min(time_s, 100))
    for start, end, on in ((100, min(time_s, 400), 1), (400, time_s, 0)):
        if end > start:
            y = solve_ivp(rates, (start, end), y, "DOP853", args=(on,), rtol=1e-12, atol=0).y[:, -1]
    return y


@pytest.mark.parametrize("frame", ["GCRF", "RTN"])
@pytest.mark.parametrize(
    ("own_s", "epoch_s"), [(0, 200), (200, 600), (200, 0), (600, 300), (150, 350), (350, 150)]
)
def test_a_date_inside_a_finite_burn_gets_its_share(tmp_path, frame, own_s, epoch_s):
    def mass_kg(time_s):
        return np.interp(time_s, [100, 400], [100, 80])

    burn = f"MASS = {mass_kg(own_s)}\n" + manoeuvre(100, [0, 0.12, 0.16], frame, 300, 20)
    text = opm(burn, EPOCH=date(own_s), **keys_of(finite_burn(own_s, frame)))
    problem, warnings = read(tmp_path, text, epoch=date(epoch_s), **ENGINE)
    wanted = finite_burn(epoch_s, frame)
    assert math.dist(state(problem)[:3], wanted[:3]) < 0.003
    assert math.dist(state(problem)[3:], wanted[3:]) < 2e-5
    assert problem.spacecraft.mass_kg == pytest.approx(mass_kg(epoch_s))
    assert ("in progress" if 100 < epoch_s < 400 else "inside a burn") in warnings[0]


@pytest.mark.parametrize("frame", ["GCRF", "RTN"])
@pytest.mark.parametrize(("own_s", "epoch_s"), [(0, 401), (600, 0)])
def test_a_whole_finite_burn_is_spread_over_its_duration(tmp_path, frame, own_s, epoch_s):
    burn = f"MASS = {80 if own_s else 100}\n" + manoeuvre(100, [0, 0.12, 0.16], frame, 300, 20)
    text = opm(burn, EPOCH=date(own_s), **keys_of(finite_burn(own_s, frame)))
    problem, warnings = read(tmp_path, text, epoch=date(epoch_s))
    assert math.dist(state(problem)[:3], finite_burn(epoch_s, frame)[:3]) < 0.005
    assert "over their durations" in warnings[0]


def test_the_mass_is_taken_only_where_the_problem_gives_none(tmp_path):
    text = opm("MASS = 120 [kg]\n" + manoeuvre(-600, [0, 0.02, 0], used_kg=2))
    problem, warnings = read(tmp_path, text, epoch=date(-900), **ENGINE)
    assert problem.spacecraft.mass_kg == 122
    assert "gives spacecraft.mass_kg, which is 122 kg" in warnings[-1]
    problem, warnings = read(tmp_path, text, spacecraft={"mass_kg": 90, "isp_s": 220})
    assert problem.spacecraft.mass_kg == 90
    assert "a mass of 120 kg, but spacecraft.mass_kg = 90 is used" in warnings[-1]
    assert read(tmp_path, text, spacecraft={"mass_kg": 120.05, "isp_s": 220})[1] == []


def test_what_neither_problem_nor_file_gives_is_required(tmp_path):
    orbits = {"initial": {"altitude_km": 500}, "target": {"altitude_km": 600}}
    for tables, key in ((ENGINE, "mass_kg"), ({"navigation": {}}, "position_sigma_km")):
        with pytest.raises(InputError, match=f"{key}: is required$"):
            resolve_orbits(nlpmiom.Problem(**orbits, **tables))
        for text in (opm(), tle(), opm_text(hohmann_plan())):  # whose mass is a placeholder
            with pytest.raises(InputError, match=f"{key}: is required, as the initial orbit's"):
                read(tmp_path, text, **tables)


def hill(time_s):
    """Clohessy and Wiltshire's transition matrix, for inertial velocities in RTN axes."""
    n, angle = RATE, RATE * time_s
    c, s = math.cos(angle), math.sin(angle)
    rotating = [
        [4 - 3 * c, 0, 0, s / n, 2 * (1 - c) / n, 0],
        [6 * (s - angle), 1, 0, 2 * (c - 1) / n, (4 * s - 3 * angle) / n, 0],
        [0, 0, c, 0, 0, s / n],
        [3 * n * s, 0, 0, c, 2 * s, 0],
        [6 * n * (c - 1), 0, 0, -2 * s, 4 * c - 3, 0],
        [0, 0, -n * s, 0, 0, c],
    ]
    inertial = np.eye(6)
    inertial[3, 1], inertial[4, 0] = -n, n
    return inertial @ rotating @ np.linalg.inv(inertial)


def local_covariance(problem):
    turn = np.kron(np.eye(2), axes_of(state(problem)))
    return turn @ problem.navigation.covariance @ turn.T


def same(found, wanted, within=1e-6):
    scale = np.sqrt(np.outer(wanted.diagonal(), wanted.diagonal()))
    return np.abs((found - wanted) / scale).max() < within


TO_RTN = np.kron(np.eye(2), axes_of(circle(0)))
INERTIAL = TO_RTN.T @ COVARIANCE @ TO_RTN
TIMES_S = range(-3000, 3001, 60)
MESSAGES = {
    "opm-rtn": opm(covariance_keys(COVARIANCE, "RTN"), **keys_of(circle(0))),
    "opm-own-frame": opm(covariance_keys(INERTIAL), **keys_of(circle(0))),
    "oem-xml": oem_xml(TIMES_S),
    "oem-nearest": oem(
        segment(
            TIMES_S,
            tail=covariance_rows(
                (-3000, np.eye(6), "RTN"), (0, INERTIAL, None), (3000, np.eye(6), "")
            ),
        )
    ),
}


@pytest.mark.parametrize("kind", MESSAGES)
@pytest.mark.parametrize("time_s", [0, 1400, -1000])
def test_a_covariance_is_carried_as_hills_equations_say(tmp_path, kind, time_s):
    problem, (warning,) = read(tmp_path, MESSAGES[kind], epoch=date(time_s), navigation={})
    wanted = hill(time_s) @ COVARIANCE @ hill(time_s).T
    assert same(local_covariance(problem), wanted)
    assert "gives navigation.covariance" in warning
    assert f"is {math.sqrt(wanted[:3, :3].trace()):.3g} km" in warning


def test_noise_and_burn_errors_are_added_on_the_way(tmp_path):
    tiny = covariance_keys(1e-20 * np.eye(6))
    navigation = {"process_noise_km2_s3": 1e-15}
    text = opm(tiny, **keys_of(circle(0)))
    problem, _ = read(tmp_path, text, epoch=date(3000), navigation=navigation)
    wanted = 1e-15 * 10 * sum(hill(t)[:, 3:] @ hill(t)[:, 3:].T for t in range(5, 3000, 10))
    assert same(local_covariance(problem), wanted, 0.01)
    text = opm(tiny + manoeuvre(0, [0, 0.01, 0]), **keys_of(circle(0)))
    problem, _ = read(tmp_path, text, epoch=date(1), navigation={"burn_size_sigma_percent": 2})
    assert math.sqrt(local_covariance(problem)[4, 4]) == pytest.approx(2e-4, rel=1e-4)


def test_the_problems_own_sigmas_come_first(tmp_path):
    sigmas = {"position_sigma_m": 5, "velocity_sigma_m_s": 0.005}
    problem, warnings = read(tmp_path, opm("CX_X = none\n"), navigation=sigmas)
    assert (problem.navigation.covariance, warnings) == (None, [])


def test_a_singular_covariance_has_a_root():
    direction = np.array([1, -2, 3, 1e-3, 2e-3, -1e-3])
    root = initial_root(nlpmiom.Navigation(covariance=np.outer(direction, direction)))
    assert same(root.T @ root, np.outer(direction, direction), 1e-12)


def test_a_plan_stands_alone_with_what_it_took(tmp_path):
    path = tmp_path / "state.opm"
    path.write_text(opm("MASS = 120\n" + covariance_keys(COVARIANCE, "RTN"), **keys_of(circle(0))))
    problem = nlpmiom.Problem(
        initial={"file": path},
        target={"altitude_km": 700},
        limits={"max_burns": 2},
        navigation={},
        **ENGINE,
    )
    nlpmiom.save(nlpmiom.solve(problem, effort=0.1), tmp_path / "plan.json")
    path.unlink()
    plan = nlpmiom.load_plan(tmp_path / "plan.json")
    first = plan.burns[0]
    sigmas = np.sqrt(np.diag(hill(first.time_s) @ COVARIANCE @ hill(first.time_s).T))
    assert first.knowledge.position_sigma_km == pytest.approx(sigmas[:3], rel=1e-4)
    exhaust_km_s = 220 * 9.80665e-3
    used_kg = 120 * (1 - math.exp(-math.hypot(*first.delta_v_km_s) / exhaust_km_s))
    assert first.propellant_kg == pytest.approx(used_kg)
    assert sum(" gives " in warning for warning in plan.warnings) == 2
    assert nlpmiom.verify(plan).faults == ()


CONTRADICTION = np.eye(6) + 2 * np.eye(6, k=1) + 2 * np.eye(6, k=-1)
SHORT_ROW = covariance_rows((0, np.eye(6)[:5], None))
REFUSED = {
    "part": (opm("CX_X = 1\n"), "CY_X is missing"),
    "zeros": (opm(covariance_keys(np.zeros((6, 6)))), "positive variances"),
    "indefinite": (opm(covariance_keys(CONTRADICTION)), "not positive semi-definite"),
    "frame": (opm(covariance_keys(COVARIANCE, "LVLH")), "COV_REF_FRAME must be one of .*RTN"),
    "rows": (oem(segment([0, 60], tail=SHORT_ROW)), "covariance at line 16: .* six rows"),
    "duration": (opm(manoeuvre(0, [0, 0, 0], duration_s=-5)), "must not be negative"),
}


@pytest.mark.parametrize("way", REFUSED)
def test_a_bad_block_is_refused_with_its_cause(tmp_path, way):
    text, cause = REFUSED[way]
    with pytest.raises(InputError, match=f"^initial.file: .*{cause}"):
        read(tmp_path, text, navigation={})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"position_sigma_km": 1}, "velocity_sigma_km_s: is required"),
        ({"position_sigma_km": 1, "covariance": np.eye(6)}, "keep one"),
        ({"covariance": [[1, 2], [3]]}, "covariance: must be six rows of six numbers"),
        ({"covariance": np.eye(6) + np.eye(6, k=1) / 2}, "covariance: must be symmetric"),
    ],
)
def test_the_error_at_time_zero_is_given_one_way(given, message):
    with pytest.raises(InputError, match=message):
        nlpmiom.Navigation(**given)
