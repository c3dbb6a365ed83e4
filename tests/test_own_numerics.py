"""The integrators and the fits give what SciPy gives."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.integrate import DOP853, solve_ivp
from scipy.interpolate import BarycentricInterpolator
from scipy.optimize import nnls

from nlpmiom import Body
from nlpmiom.astro.fitting import non_negative_fit, through_nearest
from nlpmiom.dynamics import dormand_prince
from nlpmiom.dynamics.collocation import segment
from nlpmiom.dynamics.force import Force, ForceModel
from nlpmiom.dynamics.forces.oblateness import Oblateness
from nlpmiom.dynamics.propagation import coast
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.errors import VerificationError
from nlpmiom.model.tables.body import central_body_of

EARTH = central_body_of(Body(), None)
J2 = ForceModel(EARTH, (Oblateness(EARTH.mu_km3_s2, EARTH.radius_km, 1.08e-3, (0, 0, 1)),))


def by_scipy(forces, state, end_s, **options):
    options |= {"rtol": 1e-13, "atol": np.repeat([7e-11, 7.5e-14], 3)}
    return solve_ivp(forces.state_rates, (0, end_s), state, "DOP853", **options)


def test_the_coefficients_are_those_of_dop853():
    assert np.array_equal(dormand_prince.STAGE_WEIGHTS, DOP853.A)
    assert np.array_equal(dormand_prince.WEIGHTS, DOP853.B)
    assert np.array_equal(dormand_prince.NODES, DOP853.C)
    assert np.array_equal(dormand_prince.ERROR_WEIGHTS, [DOP853.E5[:-1], DOP853.E3[:-1]])


@pytest.mark.parametrize("speed_km_s", [7.55, 8.05, 8.5, 10.3, 12.0])
@pytest.mark.parametrize("end_s", [2e4, -2e4, 1e-3])
def test_a_flight_follows_that_of_scipy_in_about_as_many_steps(speed_km_s, end_s):
    state = np.array([7000, 0, 0, 0, 0.6 * speed_km_s, 0.8 * speed_km_s])
    theirs, ours = by_scipy(J2, state, end_s), coast(J2, state, 0.0, end_s)
    assert ours.times_s[-1] == end_s
    assert ours.end == pytest.approx(theirs.y[:, -1], abs=1e-7)
    assert len(ours.times_s) == pytest.approx(len(theirs.t), rel=0.3, abs=5)
    if speed_km_s < 9:  # between steps too, to the millimetre that is promised near the Earth
        assert Trajectory(J2, [ours]).states(theirs.t) == pytest.approx(theirs.y, abs=2e-6)


@dataclass(frozen=True)
class Push(Force):
    """A force along the track that has no formula: a ripple in space, or a step in time."""

    size_km_s2: float
    ripple_km: float = math.inf
    from_s: float = -math.inf

    smooth = None

    def acceleration(self, time_s, position, velocity, mass_kg):
        size = self.size_km_s2 * np.cos(position[0] / self.ripple_km) * (time_s > self.from_s)
        return [size * part / 7.5 for part in velocity]

    def strength(self, radius_km):
        return 0.0


@pytest.mark.parametrize(
    ("push", "in_one"),
    [
        (Push(1e-8, ripple_km=1000), True),
        (Push(1e-6, ripple_km=3000), True),
        (Push(1e-9, ripple_km=100), False),
        (Push(1e-10, from_s=2000), False),
        (Push(-1e-4, ripple_km=3000), True),
    ],
)
def test_a_segment_is_refused_where_it_would_not_hold_the_tolerance(push, in_one):
    forces = ForceModel(EARTH, (*J2.perturbations, push))
    state, end_s = np.array([7000, 0, 0, 0, 4.53, 6.04]), 4000.0
    wanted = by_scipy(forces, state, end_s, max_step=20).y[:, -1]
    whole = segment(forces, state, 0.0, end_s, 2e-12)
    assert (whole is not None) == in_one
    flown = coast(forces, state, 0.0, end_s)
    assert flown.end == pytest.approx(wanted, abs=1e-7 if in_one else 2e-5)
    assert (np.diff(flown.times_s) > 0).all()


def test_a_coast_is_flown_once_and_cannot_be_changed():
    state = np.array([7000, 0, 0, 0, 4.53, 6.04])
    flown = coast(J2, state, 0.0, 100.0)
    assert coast(J2, state.copy(), 0, 100) is flown
    assert coast(ForceModel(EARTH), state, 0.0, 100.0).end != pytest.approx(flown.end)
    with pytest.raises(ValueError, match="read-only"):
        flown.states[0] = 0


class Wall(Force):
    """A force that has no value after 100 s."""

    def acceleration(self, time_s, position, velocity, mass_kg):
        return [np.where(time_s > 100, math.nan, 0.0)] * 3

    def strength(self, radius_km):
        return 0.0


def test_a_flight_that_cannot_go_on_says_where_it_stopped():
    with pytest.raises(VerificationError, match="cannot be integrated past 100 s"):
        coast(ForceModel(EARTH, (Wall(),)), np.array([7000, 0, 0, 0, 7.5, 0]), 0.0, 200.0)


@pytest.mark.parametrize("seed", range(40))
def test_a_non_negative_fit_is_that_of_scipy(seed):
    rng = np.random.default_rng(seed)
    columns, wanted = rng.normal(size=(24, 9)), rng.normal(size=24)
    if seed % 2:  # nearly parallel columns, as the layers of an atmosphere are
        heights = np.geomspace(20, 900, 24)[:, None]
        density = np.exp(-rng.uniform(0.3, 0.8) * heights ** rng.uniform(0.5, 0.6))
        columns, wanted = np.exp(-heights / np.geomspace(6, 400, 9)) / density, np.ones(24)
        columns /= columns.max(axis=0)
    assert non_negative_fit(columns, wanted) == pytest.approx(nnls(columns, wanted)[0], abs=1e-9)


def test_interpolation_uses_the_polynomial_through_the_nearest_samples():
    rng = np.random.default_rng(0)
    times, values = np.cumsum(rng.uniform(0.5, 1, 10)), rng.normal(size=(3, 10))
    places = np.array([times[0] - 0.2, times[1], times[4] + 0.1, times[9] + 0.2])
    together = through_nearest(times, values, 5, places)
    for k, first in enumerate([0, 0, 2, 4]):
        near = slice(first, first + 6)
        wanted = BarycentricInterpolator(times[near], values[:, near].T)(places[k])
        assert together[:, k] == pytest.approx(wanted)
        assert through_nearest(times, values, 5, places[k]) == pytest.approx(wanted)
