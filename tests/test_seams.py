"""A new force, target, burn condition or path constraint works through its seam alone."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from solved import MU, circle, hohmann, speed

import nlpmiom
from nlpmiom.astro.algebra import cos, dot, sqrt
from nlpmiom.astro.conics.elements import elements_from_state
from nlpmiom.constraints.constraint import PathConstraint
from nlpmiom.dynamics.force import Force, ForceModel
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.results.checks import at_least
from nlpmiom.navigation.transition import linearise
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.targets.target import FixedAngles, Residual, Target
from nlpmiom.visibility.conditions.condition import BurnCondition

START = circle(7000, inclination_deg=50, true_anomaly_deg=0)


@pytest.fixture(autouse=True)
def nothing_remembered():
    resolve.cache_clear()
    yield
    resolve.cache_clear()


@dataclass(frozen=True)
class Wind(Force):
    """A drag that comes and goes, so that it depends on both time and velocity."""

    def acceleration(self, time_s, position, velocity, mass_kg):
        return [-4e-8 * (1 + cos(time_s / 700)) / mass_kg * part for part in velocity]

    def strength(self, radius_km):
        return 1e-4


def windy(time_s, y):
    pull = -MU * y[:3] / np.linalg.norm(y[:3]) ** 3
    return np.r_[y[3:], pull - 2e-8 * (1 + math.cos(time_s / 700)) * y[3:]]


def flown(state, start_s, end_s):
    return solve_ivp(windy, (start_s, end_s), state, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]


def windy_problem(monkeypatch, target):
    def with_wind(problem):
        plain = force_model_of(problem)
        return ForceModel(plain.body, (Wind(),), plain.mass_kg)

    for module in ("nlpmiom.resolved", "nlpmiom.model.results.plan"):
        monkeypatch.setattr(f"{module}.force_model_of", with_wind)
    limits, craft = {"max_burns": 2, "max_duration_h": 2}, {"mass_kg": 2, "isp_s": 1e9}
    return nlpmiom.Problem(initial=START, target=target, limits=limits, spacecraft=craft)


def test_a_new_force_is_flown_by_the_nlp_and_the_replay(monkeypatch):
    plan = nlpmiom.solve(windy_problem(monkeypatch, circle(7100)), effort=0.3)
    state, now = np.r_[plan.initial_state.position_km, plan.initial_state.velocity_km_s], 0
    for burn in plan.burns:
        state, now = flown(state, now, burn.time_s), burn.time_s
        assert math.dist(state[:3], burn.position_km) < 0.005
        state[3:] += burn.delta_v_km_s
    half_s = math.pi * math.sqrt(7100**3 / MU)
    lap = [flown(state, now, now + t) for t in half_s * (np.arange(-20, 20) + 0.5) / 20]
    mean_km = np.mean([elements_from_state(MU, y).semi_major_axis_km for y in lap])
    assert mean_km == pytest.approx(7100, abs=0.02)
    assert plan.cost.total > hohmann(7000, 7100) + 2e-4  # the wind took 0.4 m/s on the way


def test_the_covariance_follows_a_new_force(monkeypatch):
    resolved = resolve(windy_problem(monkeypatch, circle(7100)))
    state = resolved.initial_state
    _, (matrix,) = linearise(resolved.forces, state[:, None], 1500.0, 100.0)
    nudges = np.diag([1, 1, 1, 1e-3, 1e-3, 1e-3]) * 0.1
    ends = [flown(state + n, 1500, 1600) - flown(state - n, 1500, 1600) for n in nudges]
    assert matrix == pytest.approx(np.array(ends).T / (2 * np.diag(nudges)), abs=2e-7)


class HighEnough(Target):
    """Any orbit whose semi-major axis is at least 7,200 km."""

    fixed, fixed_shape = FixedAngles(False, False, False), False

    def __init__(self, _problem, _forces, initial):
        self.elements = initial._replace(semi_major_axis_km=7200)

    def residuals(self, arrival):
        energy = -(1 - arrival.craft.e2) / arrival.craft.p / 2
        return {"energy": Residual(energy + arrival.length_km / 7200 / 2, 0, math.inf)}

    def checks(self, state, time_s, forces):
        axis_km = 1 / (2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / MU)
        yield at_least("target: semi-major axis", axis_km, 7200, "km", 1e-3)


def test_a_new_target_with_a_one_sided_residual(monkeypatch):
    monkeypatch.setattr("nlpmiom.resolved.target_of", HighEnough)
    problem = nlpmiom.Problem(initial=START, target=circle(7200))
    plan = nlpmiom.solve(problem, effort=0.3)
    assert len(plan.burns) == 1
    assert plan.cost.total == pytest.approx(speed(7000, 7200) - speed(7000, 7000), rel=1e-6)


class South(BurnCondition):
    """Every burn is at least 30 degrees south of the equator."""

    name, requirement, lifted, lifted_text = "south", "in the south", {}, "anywhere"

    key, timed = "limits.south", False

    def margins(self, time_s, position, view):
        return {"latitude": -position[2] / sqrt(dot(position, position)) - 0.5}

    def checks(self, burn):
        x, y, z = burn.path.positions(burn.time_s)
        south_deg = math.degrees(math.atan2(-z, math.hypot(x, y)))
        yield at_least(f"{burn.name}: latitude south", south_deg, 30, "deg", 1e-4)


@pytest.mark.parametrize("sector", [[], [{"name": "s", "theta_min_deg": 0, "theta_max_deg": 300}]])
def test_a_new_burn_condition_binds_the_plan_and_is_checked(monkeypatch, sector):
    problem = nlpmiom.Problem(
        initial=START, target=circle(7100), sector=sector, limits={"max_burns": 2}
    )
    free = nlpmiom.solve(problem, effort=0.3)
    resolve.cache_clear()
    monkeypatch.setattr("nlpmiom.resolved.conditions_of", lambda *_: (South(),))
    plan = nlpmiom.solve(problem, effort=0.3)
    sines = [burn.position_km[2] / math.hypot(*burn.position_km) for burn in plan.burns]
    assert max(sines) == pytest.approx(-0.5, abs=1e-6)
    with pytest.raises(nlpmiom.InputError, match=r"limits\.south"):
        nlpmiom.solve(problem, solver="paper")
    assert plan.cost.total > 1.05 * hohmann(7000, 7100)
    assert any("latitude south" in fault for fault in nlpmiom.verify(free).faults)


def test_a_burn_condition_that_never_holds_is_named(monkeypatch):
    monkeypatch.setattr("nlpmiom.resolved.conditions_of", lambda *_: (South(),))
    with pytest.raises(nlpmiom.NoPlanError, match="no burn can be made in the south"):
        nlpmiom.solve(nlpmiom.Problem(initial=circle(7000), target=circle(7100)))


class HighAt(PathConstraint):
    """The craft is at least 7,099 km from the centre at 7,000 s."""

    times_s = (7000.0,)

    def residuals(self, craft, length_km):
        return {"high": Residual(craft.radius, 7099 / length_km, math.inf)}

    def checks(self, path, span, name):
        yield at_least(f"{name}: radius", math.hypot(*path.positions(span.last)), 7099, "km", 1e-3)


def test_a_new_path_constraint_holds_after_the_last_burn(monkeypatch):
    target, limits = {"semi_major_axis_km": 7050}, {"max_burns": 2, "max_duration_h": 3}
    problem = nlpmiom.Problem(initial=START, target=target, limits=limits)
    free = nlpmiom.solve(problem, effort=0.3)
    resolve.cache_clear()
    with_it = property(lambda resolved: (resolved.altitude, HighAt()))
    monkeypatch.setattr(ResolvedProblem, "constraints", with_it)
    plan = nlpmiom.solve(problem, effort=0.3)
    # One burn still does, if the apoapsis of 7,100 km comes at about that time.
    assert plan.cost.total == pytest.approx(speed(7000, 7050) - speed(7000, 7000), rel=1e-5)
    laps = (7000 - plan.burns[-1].time_s) / (math.tau * math.sqrt(7050**3 / MU))
    assert laps % 1 == pytest.approx(0.5, abs=0.04)
    assert not nlpmiom.verify(free).passed
