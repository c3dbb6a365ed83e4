"""Elements, Kepler's equation and conic arcs, against closed forms and numerical integration."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from solved import MU

from nlpmiom.astro.algebra import arcsin
from nlpmiom.astro.conics.conic import apsis_inverse_radius, flight_time, whole_turns
from nlpmiom.astro.conics.elements import Elements, elements_from_state, state_from_elements
from nlpmiom.astro.conics.kepler import eccentric_anomaly, propagate_kepler
from nlpmiom.astro.conics.point import Point, burned
from nlpmiom.nlp.motion.coasting import SecularCoasting

KEPLER = SecularCoasting()
ECCENTRICITIES = [0, 1e-12, 0.3, 0.9, 0.999, 1 - 1e-9, 1, 1 + 1e-9, 1.001, 3]


def point(e, anomaly, periapsis=0.7):
    f, g = e * math.cos(periapsis), e * math.sin(periapsis)
    return Point(*np.array([1 + e, f, g]), (0.5, 0.5, -0.5, 0.5), periapsis + anomaly, 0.0)


def integrated(state, time):
    def rate(_, y):
        return np.r_[y[3:], -y[:3] / np.linalg.norm(y[:3]) ** 3]

    return solve_ivp(rate, (0, time), state, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]


def test_elements_of_vallado_example_2_5():
    state = np.array([6524.834, 6862.875, 6448.296, 4.901327, 5.533756, -1.976341])
    a, e, *angles = elements_from_state(MU, state)
    assert (a, e) == pytest.approx((36127.343, 0.832853), rel=1e-6)
    assert np.degrees(angles) == pytest.approx([87.870, 227.898, 53.38, 92.335], abs=5e-3)


@pytest.mark.parametrize("zero", [0.0, -0.0])
@pytest.mark.parametrize("way, inclination", [(1, 0), (-1, math.pi)])
def test_a_circular_equatorial_orbit_has_its_angle_from_the_x_axis(zero, way, inclination):
    state = np.array([zero, 7000, zero, -way * math.sqrt(MU / 7000), zero, zero])
    elements = elements_from_state(MU, state)
    assert elements[:5] == pytest.approx((7000, 0, inclination, 0, 0), abs=1e-9)
    assert elements.true_anomaly == pytest.approx(way * math.pi / 2 % math.tau)
    assert state_from_elements(MU, elements) == pytest.approx(state, abs=1e-8)


def test_elements_and_states_are_inverse():
    rng = np.random.default_rng(1)
    for _ in range(300):
        e = rng.choice([0, 1e-13, rng.random(), 0.999, 1.001, 2])
        inclination = rng.choice([0, math.pi, math.pi / 2, 1e-13, rng.uniform(0, math.pi)])
        elements = Elements(7000 / (1 - e), e, inclination, *rng.uniform(-2, 2, 3))
        state = state_from_elements(MU, elements)
        again = state_from_elements(MU, elements_from_state(MU, state))
        assert again == pytest.approx(state, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("e", ECCENTRICITIES)
@pytest.mark.parametrize("first, last", [(-1.8, 1.85), (0.2, 0.2 + 1e-7), (1.0, -0.5)])
def test_flight_time_is_the_integral_of_keplers_second_law(e, first, last):
    exact = quad(lambda x: (1 + e) ** 1.5 / (1 + e * math.cos(x)) ** 2, first, last, epsrel=1e-13)
    assert flight_time(point(e, first), 0.7 + last, 0) == pytest.approx(exact[0], rel=1e-8)


@pytest.mark.parametrize("e", [0, 0.5, 0.999])
@pytest.mark.parametrize("halves", [0, 1, 2, 3, 20_000])
def test_half_turns_from_an_apsis_take_half_periods(e, halves):
    start = point(e, 0.0)
    theta = start.theta + halves * math.pi
    time = flight_time(start, theta, whole_turns(start, theta))
    assert time == pytest.approx(halves * math.pi * (1 - e) ** -1.5, rel=1e-10, abs=1e-15)


@pytest.mark.parametrize("e", ECCENTRICITIES)
@pytest.mark.parametrize("time", [0.0, -0.0, 1e-9, 3.0, -9.0, 40.0])
def test_the_point_at_a_time_is_where_integration_ends(e, time):
    start = point(e, -0.4)
    expected = integrated(start.state(), time) if time else start.state()
    assert KEPLER.at_time(start, time).state() == pytest.approx(expected, rel=1e-8, abs=1e-8)
    assert propagate_kepler(1.0, start.state(), time) == pytest.approx(expected, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("e", [0, 0.7])
def test_ten_thousand_revolutions_come_back_to_the_start(e):
    start = point(e, 2.0)
    time = 10_000 * math.tau * (1 - e) ** -1.5
    assert KEPLER.at_time(start, time).state() == pytest.approx(start.state(), abs=1e-8)
    assert propagate_kepler(1.0, start.state(), time) == pytest.approx(start.state(), abs=1e-8)


def test_a_hyperbola_has_no_time_past_its_asymptote():
    with np.errstate(invalid="ignore"):
        assert np.isnan(flight_time(point(2, 1.0), 0.7 + math.tau - 1.0, 0))


def test_a_burn_adds_its_vector_to_the_velocity():
    rng = np.random.default_rng(2)
    for _ in range(50):
        before, parts = point(rng.random(), rng.uniform(-9, 9)), rng.normal(size=3)
        r, v = np.split(before.state(), 2)
        out, normal = r / np.linalg.norm(r), np.cross(r, v) / np.linalg.norm(np.cross(r, v))
        expected = np.r_[r, v + parts @ [out, np.cross(normal, out), normal]]
        assert burned(before, parts)[0].state() == pytest.approx(expected, abs=1e-9)


def test_the_apsis_counts_only_if_the_arc_passes_it():
    rng = np.random.default_rng(3)
    for _ in range(300):
        start, sweep = point(rng.uniform(0, 0.9), rng.uniform(-4, 4)), 10 ** rng.uniform(-3, 1)
        inverse = 1 / start._replace(theta=start.theta + np.linspace(0, sweep, 4001)).radius
        for sign in (1, -1):
            reach = sign * apsis_inverse_radius(start, start.theta + sweep, sign)
            ends = (sign * inverse[[0, -1]]).max()
            assert max(reach, ends) == pytest.approx((sign * inverse).max(), abs=1e-6)


def test_the_branch_free_arcsine_and_eccentric_anomaly():
    x = np.linspace(-0.9999, 0.9999, 101)
    assert arcsin(x) == pytest.approx(np.arcsin(x), abs=1e-13)
    anomaly, e = np.linspace(-20, 20, 801), np.array([[0], [0.5], [0.98]])
    found = eccentric_anomaly(anomaly - e * np.sin(anomaly), e)
    assert found == pytest.approx(np.tile(anomaly, (3, 1)), abs=1e-10)
