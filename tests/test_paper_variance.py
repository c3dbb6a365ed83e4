"""Section 3 against numerical integration and textbook closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_are

from nlpmiom.errors import InputError
from nlpmiom.paper import variance

TIMES = np.linspace(0, 8, 9)
P0, Q, R = np.array([[4, 0, 0], [0, 3, 0.5], [0, 0.5, 2]]), (0.3, 0.1, 0.7), (2.0, 0.5)


def integrated(rate, start, times):
    return solve_ivp(rate, (0, times[-1]), start, "DOP853", times, rtol=1e-11, atol=1e-13).y


@pytest.mark.parametrize(("p0", "q", "r"), [(4, 1, 1), (0, 2, 0.5), (3, 0, 2), (0.1, 5, 3)])
def test_the_exact_solution(p0, q, r):
    wanted = integrated(lambda _, p: q - p * p / r, [p0], TIMES)[0]
    assert variance.exact_variance(TIMES, p0, q, r) == pytest.approx(wanted, rel=1e-8)
    assert variance.variance_rate(math.sqrt(q * r), q, r) == pytest.approx(0, abs=1e-14)


def test_eq_14_is_exact_only_without_process_noise_but_has_the_right_limit():
    assert variance.printed_variance(TIMES, 3, 0, 2) == pytest.approx(1 / (1 / 3 + TIMES / 2))
    printed = variance.printed_variance(TIMES[1:], 4, 2, 0.5)
    assert (printed > 1.01 * variance.exact_variance(TIMES[1:], 4, 2, 0.5)).all()
    assert variance.printed_variance(1e9, 4, 2, 0.5) == pytest.approx(1)


def test_eq_15_term_by_term():
    mu, radius, p0, q, r, theta = 42828.37, 3889.5, 4.0, 1e-4, 900.0, 0.3
    excess = radius**1.5 * (p0 - math.sqrt(r * q)) * theta
    wanted = (math.sqrt(mu) * r * p0 + math.sqrt(r * q) * excess) / (math.sqrt(mu) * r + excess)
    assert variance.printed_variance_at(theta, p0, q, r, mu, radius) == pytest.approx(wanted)


def test_the_corrected_equation_entry_by_entry():
    (p11, _, _), (_, p22, p23), (_, _, p33) = P0
    across = p33 - p22 * p23 / R[1]
    wanted = [
        [Q[0] - p11**2 / R[0], 0, 0],
        [0, 2 * p23 - p22**2 / R[1] + Q[1], across],
        [0, across, Q[2] - p23**2 / R[1]],
    ]
    assert variance.covariance_rate(P0, Q, R) == pytest.approx(np.array(wanted))


@pytest.mark.parametrize("r", [R, None])
def test_the_covariance_solves_its_equation(r):
    flat = integrated(
        lambda _, p: variance.covariance_rate(p.reshape(3, 3), Q, r).ravel(), P0.ravel(), TIMES
    )
    for time_s, wanted in zip(TIMES, flat.T, strict=True):
        assert variance.covariance(time_s, P0, Q, r).ravel() == pytest.approx(wanted, rel=1e-7)


def test_a_stiff_filter_settles_where_the_algebraic_equation_says():
    q, r = (1e-6, 1e-12, 1e-14), (1e-4, 1e-10)
    dynamics = np.array([[0, 0, 0], [0, 0, 1], [0, 0, 0]])
    wanted = solve_continuous_are(
        dynamics.T, np.eye(3)[:, :2], 1e10 * np.diag(q), 1e10 * np.diag(r)
    )
    assert 1e10 * variance.covariance(1e6, P0, q, r) == pytest.approx(wanted, rel=1e-5, abs=1e-9)


def test_unobserved_the_radius_grows_linearly_and_the_angle_as_the_cube():
    grown = variance.covariance(50, np.zeros((3, 3)), Q)
    assert grown[0, 0] == pytest.approx(Q[0] * 50)
    assert variance.unobserved_variance(50, 2, Q[0]) == pytest.approx(2 + Q[0] * 50)
    assert grown[1, 1] == pytest.approx(Q[1] * 50 + Q[2] * 50**3 / 3)


@pytest.mark.parametrize(
    ("given", "key"),
    [
        ((-1, 1, 1, 1), "time_s"),
        ((1, -1, 1, 1), "p0"),
        ((1, 1, math.nan, 1), "q"),
        ((1, 1, 1, 0), "r"),
    ],
)
def test_bad_values_are_named(given, key):
    with pytest.raises(InputError, match=f"^{key}: "):
        variance.exact_variance(*given)
