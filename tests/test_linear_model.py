"""The linear model against closed forms, against SciPy's linear programme and against flights."""

import copy
import math
from itertools import combinations

import numpy as np
import pytest
from flying_plans import low_raise
from scipy.optimize import linprog
from solved import MU, RADIUS, circle, hohmann, speed

import nlpmiom
from nlpmiom.nlp.candidate import candidate_of
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.resolved import resolve
from nlpmiom.solvers.linear.bound import relaxations
from nlpmiom.solvers.linear.lags import Lags
from nlpmiom.solvers.linear.model import bound_model, schedule_model
from nlpmiom.solvers.linear.programme import Case, Programme, new_solver
from nlpmiom.solvers.linear.schedule import Charges, Effort, Scheduler

SPEED = math.sqrt(MU / 7000)
START = circle(7000, inclination_deg=50, true_anomaly_deg=0)


def transfer(target, **tables):
    return ScaledProblem(resolve(nlpmiom.Problem(**{"initial": START} | tables, target=target)))


def first_model(scaled, burns):
    return schedule_model(scaled, (), burns, 2 * scaled.delta_v_scale)


def km_s(model, cost):
    return cost * model.total * model.path.scaled.units.speed_km_s


def bound_km_s(problem, plan, burns):
    scaled = ScaledProblem(resolve(problem))
    model = bound_model(
        scaled, candidate_of(scaled, plan), plan.cost.total / scaled.units.speed_km_s
    )
    return km_s(model, relaxations(model, burns)[0].least)


def chosen(model, burns, seed=0):
    free = np.zeros(len(model.largest))
    scheduler = Scheduler(model, relaxations(model, burns)[0], burns, Charges(free, free), seed)
    return scheduler.best(math.inf, [], Effort(200, 1e-6), lambda: False)


def sectors(*starts_deg, width_deg=1):
    return [
        {"name": str(x), "theta_min_deg": x, "theta_max_deg": x + width_deg} for x in starts_deg
    ]


def test_the_sensitivities_on_a_circle_are_gausss():
    model = first_model(transfer(circle(7001)), 2)
    c, s = np.cos(model.places.points.theta), np.sin(model.places.points.theta)
    # The rows are half the relative shortfall in size, and half of each part of the eccentricity.
    wanted = [[0 * c, 0 * c - 1, 0 * c], [s / 2, c, 0 * c], [-c / 2, s, 0 * c]]
    found = model.arrival.weights[:3] @ model.effects
    assert found == pytest.approx(np.transpose(wanted, (2, 0, 1)), abs=1e-3)


@pytest.mark.parametrize(
    "target, least_km_s",
    [
        (circle(7010), hohmann(7000, 7010)),
        (circle(7000, inclination_deg=50.1), SPEED * math.radians(0.1)),
    ],
)
def test_the_relaxation_of_a_small_transfer_is_the_textbook_cost(target, least_km_s):
    model = first_model(transfer(target), 2)
    assert km_s(model, relaxations(model, 2)[0].least) == pytest.approx(least_km_s, rel=3e-3)


@pytest.mark.parametrize("seed", range(4))
def test_it_chooses_the_two_windows_that_face_each_other(seed):
    model = first_model(transfer(circle(7010), sector=sectors(10, 70, 190)), 2)
    choice = chosen(model, 2, seed)
    assert sorted(model.places.observers[choice.places]) == [0, 2]
    along_km_s = km_s(model, choice.fit.burns.vectors[:, 1])
    assert along_km_s == pytest.approx(hohmann(7000, 7010) / 2, rel=0.02)


def scipy_cost(model, places):
    """Return the least impulse at some places, with 720 directions in the plane at each."""
    angles = np.linspace(0, math.tau, 720, endpoint=False)
    directions = np.array([np.cos(angles), np.sin(angles), 0 * angles])
    columns = np.hstack([model.arrival.weights @ model.effects[k] @ directions for k in places])
    found = linprog(np.ones(columns.shape[1]), A_eq=columns, b_eq=model.arrival.low)
    return found.fun if found.success else math.inf


@pytest.mark.parametrize("seed", range(4))
def test_column_generation_reaches_the_optimum_of_the_whole_programme(seed):
    rng = np.random.default_rng(seed)
    model = first_model(transfer(circle(7010)), 3)
    places = np.sort(rng.choice(len(model.largest), 3, replace=False))
    fit = Programme(new_solver(), model, Case(), places).solve()
    assert fit.cost == pytest.approx(scipy_cost(model, places), rel=3e-4)


@pytest.mark.parametrize("seed", range(3))
def test_no_cut_rules_out_the_best_pair_of_places(seed):
    starts_deg = np.random.default_rng(seed).choice(range(0, 170, 10), 3, replace=False)
    model = first_model(transfer(circle(7010), sector=sectors(*starts_deg, width_deg=2)), 2)
    pairs = combinations(range(len(model.largest)), 2)
    least = min(
        scipy_cost(model, pair) for pair in pairs if np.ptp(model.places.observers[[*pair]])
    )
    assert chosen(model, 2).cost == pytest.approx(least, rel=1e-3)


def test_the_bound_about_a_poor_plan_is_hohmanns_cost():
    problem = nlpmiom.Problem(initial=START, target=circle(7010))
    narrow = nlpmiom.Problem(initial=START, target=circle(7010), sector=sectors(10, width_deg=120))
    poor = nlpmiom.solve(narrow, effort=0.1)
    assert poor.cost.total > 1.1 * hohmann(7000, 7010)
    assert bound_km_s(problem, poor, 4) == pytest.approx(hohmann(7000, 7010), rel=3e-3)


def test_the_bound_knows_what_too_few_small_burns_cannot_do():
    turn_km_s = SPEED * math.radians(0.1)
    problem = nlpmiom.Problem(
        initial=START,
        target=circle(7000, inclination_deg=50.1),
        limits={"max_burn_km_s": 0.4 * turn_km_s, "max_burns": 3, "min_coast_s": 1000},
    )
    plan = nlpmiom.solve(problem, effort=0.1)
    assert bound_km_s(problem, plan, 3) == pytest.approx(turn_km_s, rel=1e-3)
    assert bound_km_s(problem, plan, 2) > 1.04 * turn_km_s


def test_the_bound_allows_for_an_ellipse_that_points_the_other_way():
    # The plan raises the periapsis past the apoapsis. Raising the apoapsis takes a third as much.
    start = {"periapsis_altitude_km": 600, "apoapsis_altitude_km": 620, "true_anomaly_deg": 0}
    tables = {"initial": start, "target": {"apoapsis_altitude_km": 630}}
    far_side = nlpmiom.Problem(**tables, sector=sectors(170, width_deg=20), limits={"max_burns": 1})
    poor, low = nlpmiom.solve(far_side, effort=0.1), RADIUS + 600
    least_km_s = speed(low, low + 15) - speed(low, low + 10)
    assert poor.cost.total > 2 * least_km_s
    assert bound_km_s(nlpmiom.Problem(**tables), poor, 4) <= least_km_s * (1 + 1e-3)


@pytest.mark.parametrize("higher_km", [-15, 10, 25])
def test_the_lagged_windows_take_in_the_real_passes_of_a_nearby_orbit(higher_km):
    def problem(altitude_km):
        return nlpmiom.Problem(
            epoch="2025-03-01T00:00:00Z",
            initial={"altitude_km": altitude_km, "inclination_deg": 53, "true_anomaly_deg": 0},
            target={"semi_major_axis_km": RADIUS + 525},
            station=[
                {"name": "A", "latitude_deg": 35, "longitude_deg": 82, "min_elevation_deg": 40}
            ],
            limits={"max_duration_h": 96},
        )

    scaled, other = (ScaledProblem(resolve(problem(km))) for km in (500, 500 + higher_km))
    path, passes = CandidatePath(scaled, ()), nlpmiom.passes(other.problem)
    end = path.end(scaled.limits.max_duration, math.inf) + math.tau
    lags = Lags(path, hohmann(7000, 7030) / SPEED, 0.0)
    middles = np.array([one.rise_s + one.set_s for one in passes]) / 2 / other.units.time_s
    angles = CandidatePath(other, ()).at_times(middles).theta

    def held(windows):
        return [any(w.first <= theta <= w.last for w in windows) for theta in angles]

    assert len(passes) > 2
    assert all(held(lags.windows(end, lags.stray)))
    assert sum(w.last - w.first for w in lags.windows(end, lags.stray)) < end / 20


def test_a_full_search_gains_no_more_than_the_gap_and_adds_no_idle_burn():
    problem = low_raise(
        forces=None, spacecraft=None, body={"gravity": "point-mass"}, limits={"max_burns": 3}
    )
    quick, full = (nlpmiom.solve(problem, effort=0.3, gap=gap) for gap in (None, 0))
    assert quick.cost.total <= full.cost.total * 1.002
    # The two polar stations are half a revolution apart, so a third burn could save nothing.
    assert len(full.burns) == 2
    assert full.cost.total == pytest.approx(hohmann(6798.137, 6808.137), rel=1e-3)


def test_a_path_row_that_cannot_be_met_is_added_only_once():
    scaled = transfer(circle(7010, inclination_deg=50), limits={"max_altitude_km": 7011 - RADIUS})
    model = copy.copy(first_model(scaled, 2))
    # No burn comes before the first row, so nothing can bring it within these bounds.
    row = model.along.select([0])
    model.along, model.needs = row._replace(low=np.ones(1), high=np.ones(1)), np.zeros(1)
    programme = Programme(new_solver(), model, Case(), np.arange(len(model.largest)), 2)
    programme.solve()
    assert programme.tightened().miss == pytest.approx(1)
    assert programme.tightened() is None
