"""The lower bound that a plan states, and what is seen to be out of reach without a search."""

import json
import math
from functools import cache

import numpy as np
import pytest
from solved import MU, RADIUS, changed, circle, hohmann, speed

import nlpmiom
from nlpmiom.model.results.plan import LowerBound, nearness
from nlpmiom.nlp.candidate import candidate_of
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.resolved import resolve
from nlpmiom.solvers.explain import shortfall as engine
from nlpmiom.solvers.linear.bound import relaxations
from nlpmiom.solvers.linear.model import bound_model
from nlpmiom.verification.hohmann_floor import hohmann_floor_km_s, least_between

START = circle(7000, inclination_deg=50, true_anomaly_deg=0)
TURN_KM_S = 2 * math.sqrt(MU / 7000) * math.sin(math.radians(0.05))  # to turn the plane by 0.1 deg
TURNED = circle(7000, inclination_deg=50.1)


def floor(target, **tables):
    return hohmann_floor_km_s(resolve(nlpmiom.Problem(initial=START, target=target, **tables)))


def shortfall(target, **tables):
    problem = nlpmiom.Problem(**{"initial": START} | tables, target=target)
    with np.errstate(all="ignore"):
        return engine.shortfall(ScaledProblem(resolve(problem)))


@cache
def raised():
    sectors = [
        {"name": "A", "theta_min_deg": 10, "theta_max_deg": 50},
        {"name": "B", "theta_min_deg": -160, "theta_max_deg": -120},
    ]
    problem = nlpmiom.Problem(
        initial=START, target=circle(7100), sector=sectors, limits={"max_burns": 2}
    )
    return nlpmiom.solve(problem, effort=0.1)


@pytest.mark.parametrize(
    "target, least_km_s",
    [
        (circle(42164), hohmann(7000, 42164)),
        (circle(11.9 * 7000), hohmann(7000, 11.9 * 7000)),
        (circle(12 * 7000), (2**0.5 - 1) * math.sqrt(MU / 7000) * (1 + 12**-0.5)),
        ({"altitude_km": 7100 - RADIUS, "altitude_tolerance_km": 20}, hohmann(7000, 7080)),
        ({"apoapsis_altitude_km": 9000 - RADIUS}, speed(7000, 8000) - speed(7000, 7000)),
        ({"periapsis_altitude_km": 6400 - RADIUS}, speed(7000, 7000) - speed(7000, 6700)),
        ({"semi_major_axis_km": 7500}, speed(7000, 7500) - speed(7000, 7000)),
    ],
)
def test_the_floor_is_the_textbook_transfer(target, least_km_s):
    assert floor(target) == pytest.approx(least_km_s, rel=1e-8)


@pytest.mark.parametrize("seed", range(30))
def test_with_a_tolerance_the_floor_is_one_burn_to_its_near_end(seed):
    rng = np.random.default_rng(seed)
    low = RADIUS + rng.uniform(400, 2000)
    high, room = low + 300 + 10 ** rng.uniform(1, 4.3), rng.uniform(1, 100)
    axis, gain = (low + high) / 2, 10 ** rng.uniform(0, 2)
    key, now, least_km_s = [
        ("periapsis_altitude_km", low - RADIUS, speed(high, axis + gain / 2) - speed(high, axis)),
        ("apoapsis_altitude_km", high - RADIUS, speed(low, axis + gain / 2) - speed(low, axis)),
        ("semi_major_axis_km", axis, speed(low, axis + gain) - speed(low, axis)),
    ][seed % 3]
    problem = nlpmiom.Problem(
        initial={"periapsis_altitude_km": low - RADIUS, "apoapsis_altitude_km": high - RADIUS},
        target={key: now + gain + room, "altitude_tolerance_km": room},
    )
    assert hohmann_floor_km_s(resolve(problem)) == pytest.approx(least_km_s, rel=1e-6)


def test_there_is_no_floor_under_other_forces():
    assert floor(circle(7100), body={"gravity": "j2"}) is None


def test_no_burn_raises_the_floor_by_more_than_its_size():
    """So no sum of burns, in or out of the plane, gets anywhere for less than the floor."""
    rng, count = np.random.default_rng(1), 200_000
    start = np.sort(10 ** rng.uniform(-1.5, 1.5, (2, count)), axis=0)
    velocity = rng.uniform(-1, 1, (3, count)) * [[1], [1.42], [0]]
    velocity[0] *= rng.random(count) ** 4  # the burns that gain most are near an apsis
    burn = rng.normal(size=(3, count)) * rng.random((3, count)) ** 3
    burn *= 1e-3 / np.linalg.norm(burn, axis=0)
    closed = np.linalg.norm(velocity, axis=0) < 1.41

    def apses(v):  # at a radius of 1
        p = v[1] ** 2 + v[2] ** 2
        e = np.hypot(p - 1, v[0] * p**0.5)
        return p / (1 + e), (1 + e) / (2 - (v * v).sum(axis=0))

    before, after = (
        least_between(start[:, closed], apses(v[:, closed])) for v in (velocity, velocity + burn)
    )
    assert 0.999e-3 < np.max(after - before) <= 1e-3 * (1 + 1e-6)


def test_hohmanns_transfer_is_a_proved_floor_under_windows():
    bound = raised().lower_bound
    assert bound.kind == "proved"
    assert bound.cost == pytest.approx(hohmann(7000, 7100), rel=1e-6)
    assert bound.cost <= raised().cost.total


def test_a_turn_of_the_plane_has_a_first_order_bound():
    problem = nlpmiom.Problem(initial=START, target=TURNED, limits={"max_burns": 1})
    plan = nlpmiom.solve(problem, effort=0.1)
    assert plan.lower_bound.kind == "first-order"
    assert 0.995 * TURN_KM_S < plan.lower_bound.cost < TURN_KM_S
    assert nearness(plan).endswith("above the least possible, to first order.")


def test_a_poor_plans_bound_allows_for_more_revolutions_by_the_deadline():
    # The node must drift a little faster than it does, so the plan flies lower until the deadline.
    orbit = {"altitude_km": 500, "inclination_deg": 53}
    problem = nlpmiom.Problem(
        body={"gravity": "j2"},
        initial=orbit | {"true_anomaly_deg": 0},
        target=orbit | {"raan_deg": -9.5},
        limits={"max_burns": 3, "max_duration_h": 48},
    )
    hurried = nlpmiom.solve(changed(problem, limits={"max_duration_s": 45 * 3600}), effort=0.2)
    good, scaled = nlpmiom.solve(problem, effort=0.2), ScaledProblem(resolve(problem))
    assert good.cost.total < 0.5 * hurried.cost.total
    total = hurried.cost.total / scaled.units.speed_km_s
    model = bound_model(scaled, candidate_of(scaled, hurried), total)
    least = relaxations(model, 3)[0].least * hurried.cost.total
    assert least == pytest.approx(good.cost.total, rel=0.05)
    # From that start alone, the burns slide on to the later deadline.
    assert nlpmiom.solve(problem, start=hurried, effort=0).cost.total < hurried.cost.total


def test_a_plan_with_no_bound_leaves_it_out(tmp_path):
    problem = nlpmiom.Problem(
        initial=START, target=circle(7000, inclination_deg=80), limits={"max_burns": 1}
    )
    plan = nlpmiom.solve(problem, effort=0.1)
    nlpmiom.save(plan, tmp_path / "plan.json")
    assert "lower_bound" not in json.loads((tmp_path / "plan.json").read_text())
    assert not nearness(plan)


def test_the_bound_is_stored_and_must_not_be_above_the_cost(tmp_path):
    nlpmiom.save(raised(), tmp_path / "plan.json")
    plan = nlpmiom.load_plan(tmp_path / "plan.json")
    assert plan.lower_bound == raised().lower_bound
    assert nlpmiom.verify(plan).passed
    high = LowerBound(cost=1.001 * plan.cost.total, kind="proved")
    checks = nlpmiom.verify(plan.model_copy(update={"lower_bound": high})).checks
    assert [check.name for check in checks if not check.passed] == ["stated lower bound"]


def test_verify_rejects_a_proof_where_no_theorem_applies():
    problem = nlpmiom.Problem(initial=START, target=TURNED, limits={"max_burns": 1})
    plan = nlpmiom.solve(problem, effort=0.1)
    claimed = plan.lower_bound.model_copy(update={"kind": "proved"})
    assert nlpmiom.verify(plan).passed
    assert not nlpmiom.verify(plan.model_copy(update={"lower_bound": claimed})).passed


@pytest.mark.parametrize("ratio, said", [(1, "0.001%"), (1.000201, "0.021%"), (1.1234, "13%")])
def test_the_share_is_rounded_up(ratio, said):
    bound = LowerBound(cost=raised().cost.total / ratio, kind="first-order")
    assert f"at most {said} above" in nearness(raised().model_copy(update={"lower_bound": bound}))


@pytest.mark.parametrize(
    "target, least_km_s, tables",
    [
        (circle(7100), hohmann(7000, 7100), {}),
        (circle(7100), hohmann(7000, 7100), {"body": {"gravity": "j2"}}),
        (TURNED, TURN_KM_S, {}),
    ],
)
def test_burns_that_are_too_small_are_refused_and_just_enough_is_not(target, least_km_s, tables):
    def with_share(share):
        limits = {"max_burns": 4, "max_burn_km_s": share * least_km_s / 4}
        return shortfall(target, limits=limits, **tables)

    assert "limits.max_burn_km_s" in with_share(0.75)
    assert with_share(1.001) is None


def test_a_descent_that_the_air_helps_is_not_refused():
    # Hohmann's transfer takes 23 m/s, but a plan of 11.7 m/s flies, as it sinks faster once lower.
    assert not shortfall(
        {"altitude_km": 290},
        epoch="2027-03-01T00:00:00Z",
        initial={"altitude_km": 330, "inclination_deg": 51, "true_anomaly_deg": 0},
        limits={"max_burns": 4, "max_duration_h": 72, "max_burn_m_s": 3.3},
        spacecraft={"mass_kg": 10, "area_m2": 0.3},
        forces={"drag": True, "f107": 150, "ap": 15},
    )


def test_burns_in_the_wrong_place_are_refused():
    # Between 60 and 120 degrees from the node, a burn turns the inclination at most half as well.
    def with_share(share):
        return shortfall(
            TURNED,
            sector=[{"name": "S", "theta_min_deg": 60, "theta_max_deg": 120}],
            limits={"max_burns": 4, "max_burn_km_s": share * TURN_KM_S / 4},
        )

    assert "too weak for these passes" in with_share(1.5)
    assert with_share(2.01) is None


@pytest.mark.parametrize("inclination_deg", [0, 50])
def test_an_ellipse_from_a_circle_is_not_refused(inclination_deg):
    # Neither the eccentricity of a circle nor the tilt of the equator has a slope.
    start = circle(7000, inclination_deg=inclination_deg, true_anomaly_deg=0)
    target = {"periapsis_altitude_km": 7000 - RADIUS, "apoapsis_altitude_km": 7100 - RADIUS}
    target["inclination_deg"] = inclination_deg + 0.001
    limits = {"max_burns": 2, "max_burn_km_s": 0.51 * (speed(7000, 7050) - speed(7000, 7000))}
    assert shortfall(target, initial=start, limits=limits) is None


def test_too_few_contacts_are_counted():
    problem = nlpmiom.Problem(
        epoch="2025-03-01T00:00:00Z",
        initial={
            "altitude_km": 510,
            "inclination_deg": 53,
            "raan_deg": 199,
            "true_anomaly_deg": 165,
        },
        target={"altitude_km": 521.5},
        station=[{"name": "A", "latitude_deg": 20, "longitude_deg": 82, "min_elevation_deg": 10}],
        spacecraft={"mass_kg": 20, "isp_s": 1500, "thrust_n": 0.02, "steering": "orbital"},
        limits={"max_burns": 20, "max_firing_s": 600, "max_command_age_h": 12},
    )
    burns = math.ceil(hohmann(RADIUS + 510, RADIUS + 521.5) / 0.0006)
    words = f"{burns} burns need {burns} contacts, and there are {len(nlpmiom.passes(problem))} in"
    with pytest.raises(nlpmiom.NoPlanError, match=words):
        nlpmiom.solve(problem)


def test_a_diagnosis_quotes_the_longest_real_pass():
    problem = nlpmiom.Problem(
        epoch="2025-03-01T00:00:00Z",
        initial={"altitude_km": 510, "inclination_deg": 53, "true_anomaly_deg": 0},
        target={"altitude_km": 520},
        station=[{"name": "A", "latitude_deg": 45, "longitude_deg": 82, "min_elevation_deg": 5}],
        limits={"min_tracking_s": 1200, "max_command_age_h": 12},
    )
    longest_s = max(one.set_s - one.rise_s for one in nlpmiom.passes(problem))
    with pytest.raises(nlpmiom.NoPlanError, match=f"longest pass lasts {longest_s / 60:.4g} min"):
        nlpmiom.solve(problem)
