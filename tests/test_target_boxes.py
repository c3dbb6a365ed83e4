"""Targets that give only some elements, or tolerances, against closed forms."""

import math
from functools import cache

import numpy as np
import pytest
from solved import RADIUS, hohmann, speed

import nlpmiom
from nlpmiom.reports.text.sentences import remarks

LOW = RADIUS + 500
ROUND = speed(LOW, LOW)


def solved(target, initial=None, burns=2, **tables):
    initial = initial or {"altitude_km": 500, "inclination_deg": 50}
    limits = {"max_burns": burns, **tables.pop("limits", {})}
    problem = nlpmiom.Problem(initial=initial, target=target, limits=limits, **tables)
    return nlpmiom.solve(problem, effort=0.1)


@cache
def band_plan():
    return solved({"altitude_km": 550, "altitude_tolerance_km": 5})


def rate(plan, key):
    return next(limit.cost_per_unit for limit in plan.binding if limit.key == key)


@pytest.mark.parametrize(
    "target, burns, cost",
    [
        ({"apoapsis_altitude_km": 2000}, 1, speed(LOW, LOW + 750) - ROUND),
        ({"semi_major_axis_km": 7100}, 1, speed(LOW, 7100) - ROUND),
        ({"eccentricity": 0.06, "eccentricity_tolerance": 0.01}, 1, ROUND * (1.05**0.5 - 1)),
        ({"inclination_deg": 51}, 1, ROUND * math.sin(math.radians(1))),
        # An apsis that passes the other takes it along, so the orbit ends round.
        ({"periapsis_altitude_km": 600}, 2, hohmann(LOW, LOW + 100)),
    ],
    ids=str,
)
def test_one_element_alone_costs_what_the_textbook_says(target, burns, cost):
    assert solved(target, burns=burns).cost.total == pytest.approx(cost, rel=2e-5)


def test_a_free_periapsis_stays_above_the_floor():
    # One burn of v sin(10 deg) would leave the other side of the orbit 85 km high.
    plan = solved({"inclination_deg": 60}, burns=1, limits={"min_altitude_km": 300})
    assert plan.final_orbit.periapsis_altitude_km == pytest.approx(300, abs=0.01)

    def cost(low_km):
        after = speed(LOW, (LOW + RADIUS + low_km) / 2)
        return math.sqrt(ROUND**2 + after**2 - 2 * ROUND * after * math.cos(math.radians(10)))

    assert plan.cost.total == pytest.approx(cost(300), rel=1e-6)
    assert rate(plan, "limits.min_altitude_km") == pytest.approx(
        cost(300.5) - cost(299.5), rel=0.01
    )


def test_a_band_is_entered_at_its_near_edge_and_priced():
    plan = band_plan()
    assert plan.cost.total == pytest.approx(hohmann(LOW, LOW + 45), rel=3e-5)
    assert [one.value for one in plan.reached] == pytest.approx([545, 545], abs=0.002)
    assert min(one.value for one in plan.reached) >= 545
    saving = hohmann(LOW, LOW + 44.5) - hohmann(LOW, LOW + 45.5)
    assert rate(plan, "target.altitude_tolerance_km") == pytest.approx(saving, rel=0.01)
    said = "\n".join(line for lines in remarks(plan).values() for line in lines)
    assert "periapsis altitude 545.00 km: at the lower edge of 550 +/- 5 km" in said
    assert "100 m more tolerance saves 0.055 m/s" in said


def test_verify_fails_a_plan_outside_its_band_or_that_misstates_its_place():
    stored = band_plan().to_dict()
    stored["reached"][0]["value"] = 550
    assert "stated altitudes" in nlpmiom.verify(nlpmiom.Plan(**stored)).faults[0]
    stored["problem"]["target"]["altitude_tolerance_km"] = 4.9
    assert "periapsis altitude error" in nlpmiom.verify(nlpmiom.Plan(**stored)).faults[0]


@pytest.mark.parametrize(
    "target",
    [
        {"altitude_km": 502, "altitude_tolerance_km": 3},
        {"inclination_deg": 50.1, "inclination_tolerance_deg": 0.2},
        {"raan_deg": 359.5, "raan_tolerance_deg": 1},
        {"periapsis_altitude_km": 500},
    ],
    ids=str,
)
def test_a_craft_inside_the_box_gets_no_burns(target):
    plan = solved(target)
    assert plan.burns == ()
    assert all(abs(one.value - one.wanted) <= one.tolerance + 1e-9 for one in plan.reached)


@pytest.mark.parametrize("start_deg, pole_deg", [(2, 0), (178, 180)])
def test_a_tolerance_about_the_equator_is_a_cone(start_deg, pole_deg):
    target = {"altitude_km": 500, "inclination_deg": pole_deg, "inclination_tolerance_deg": 0.5}
    plan = solved(target, {"altitude_km": 500, "inclination_deg": start_deg}, burns=1)
    assert plan.cost.total == pytest.approx(2 * ROUND * math.sin(math.radians(0.75)), rel=1e-5)
    price = -math.radians(ROUND)
    assert rate(plan, "target.inclination_tolerance_deg") == pytest.approx(price, rel=0.01)


def test_the_node_and_the_periapsis_stop_at_their_edges():
    orbit = {"semi_major_axis_km": 20000, "eccentricity": 0.5, "inclination_deg": 90}
    turned = {"raan_deg": -3, "raan_tolerance_deg": 1}
    turned |= {"arg_periapsis_deg": 20, "arg_periapsis_tolerance_deg": 5}
    final = solved(orbit | turned, orbit).final_orbit
    assert (final.raan_deg, final.arg_periapsis_deg) == pytest.approx((358, 15), abs=1e-4)


def test_a_wider_tolerance_never_costs_more():
    rng = np.random.default_rng(1)
    initial = {"periapsis_altitude_km": 500, "apoapsis_altitude_km": rng.uniform(500, 540)}
    initial |= {"inclination_deg": 60, "arg_periapsis_deg": rng.uniform(0, 360)}
    target = {"altitude_km": rng.uniform(560, 600), "inclination_deg": 60.1}
    sector = [{"name": "s", "theta_min_deg": 10, "theta_max_deg": rng.uniform(100, 150)}]
    costs = [
        solved(
            target | {"altitude_tolerance_km": km, "inclination_tolerance_deg": km / 200},
            initial,
            sector=sector,
        ).cost.total
        for km in (0, 0.1, 3, 15)
    ]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < 0.9 * costs[0]


@pytest.mark.parametrize("phase_deg, tolerance_deg", [(-5, 0), (200, 10)])
def test_a_phase_costs_its_phasing_orbit(phase_deg, tolerance_deg):
    orbit = {"altitude_km": 1500, "inclination_deg": 50, "true_anomaly_deg": 10}
    radius = RADIUS + 1500
    period_s = 2 * math.pi * radius / speed(radius, radius)
    behind = (-phase_deg % 360 - tolerance_deg) / 360
    target = orbit | {"rendezvous": True, "phase_deg": phase_deg}
    target["phase_tolerance_deg"] = tolerance_deg
    plan = solved(target, orbit, limits={"max_duration_s": (10.1 + behind) * period_s})
    drifting = speed(radius, radius * (1 + behind / 10) ** (2 / 3))
    assert plan.cost.total == pytest.approx(2 * (drifting - speed(radius, radius)), rel=2e-3)
    assert plan.reached[0].value == pytest.approx(phase_deg + tolerance_deg, abs=1e-4)


def test_a_box_is_exported_explained_and_swept():
    plan = band_plan()
    assert nlpmiom.explain(plan).primer.best_time_s is None
    other = nlpmiom.solve(plan.problem, solver="uno", start=plan, effort=0)
    assert other.cost.total == pytest.approx(plan.cost.total, rel=1e-4)
    results = nlpmiom.sweep(
        plan.problem, {"target.altitude_tolerance_km": [20, 60]}, effort=0.1, jobs=1
    )
    costs = [results.plan(row).cost.total for row in (0, 1)]
    assert costs == pytest.approx([hohmann(LOW, LOW + 30), 0], rel=1e-4)


def test_a_fresh_orbit_that_would_miss_the_band_is_said_to_end_below_it():
    plan = band_plan()
    narrow = plan.problem.to_dict() | {"target": {"altitude_km": 550, "altitude_tolerance_km": 4}}
    narrow["initial"] = plan.initial_state.to_dict()
    result = nlpmiom.verify(plan, problem=nlpmiom.Problem(**narrow))
    said = remarks(result.outlook.plan)["Reached, against the target"]
    assert not result.passed and "periapsis altitude 545.00 km: below 550 +/- 4 km" in said
