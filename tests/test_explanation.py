"""What limits are worth, against solving again; and the primer vector, against Lawden's theory."""

import numpy as np
import pytest
from solved import MU, changed, circle, hohmann, plan_named, problem_named

import nlpmiom

POLAR = {
    "epoch": "2027-03-01T00:00:00Z",
    "initial": {"altitude_km": 500, "inclination_deg": 97.4, "true_anomaly_deg": 10},
    "target": {"altitude_km": 550},
    "station": [{"name": "N", "latitude_deg": 78, "longitude_deg": 15, "min_elevation_deg": 5}],
    "limits": {"max_burns": 2, "max_duration_h": 8, "min_tracking_s": 60},
}
SECTOR = {
    "initial": circle(7000),
    "target": circle(7400),
    "sector": [{"name": "s", "theta_min_deg": 10, "theta_max_deg": 80}],
    "limits": {"max_burns": 2, "min_altitude_km": 600},
}
HURRIED = {
    "initial": circle(7000),
    "target": circle(9000),
    "limits": {"max_burns": 2, "max_duration_s": 2000},
}
WEAK = {
    "initial": circle(7000, inclination_deg=30),
    "target": circle(42000, inclination_deg=0),
    "limits": {"max_burns": 2, "max_burn_km_s": 2.345},
}
RELAY = {
    "initial": circle(7000, true_anomaly_deg=0),
    "target": circle(7200),
    "relay": [{"name": "r", "altitude_km": 20000, "true_anomaly_deg": 90, "max_range_km": 21000}],
    "limits": {"max_burns": 2, "max_duration_h": 1.5},
}


def nudged(problem, key, value):
    table, name = key.split(".")
    if table == "limits":
        return changed(problem, limits={name: value})
    kind = table.partition("[")[0]
    return changed(problem, **{kind: [problem.to_dict()[kind][0] | {name: value}]})


@pytest.mark.parametrize(
    "tables, keys",
    [
        (POLAR, {"station[1].min_elevation_deg", "limits.min_tracking_s"}),
        (SECTOR, {"sector[1].theta_min_deg", "sector[1].theta_max_deg"}),
        (HURRIED, {"limits.max_duration_s"}),
        (WEAK, {"limits.max_burn_km_s"}),
        (RELAY, {"relay[1].max_range_km"}),
        ("mars-spaced-burns", {"station[1].half_angle_deg", "limits.min_altitude_km"}),
        ("navigation-mars", {"limits.max_position_sigma_km"}),
    ],
)
def test_each_rate_matches_solving_again(tables, keys):
    problem = problem_named(tables) if isinstance(tables, str) else nlpmiom.Problem(**tables)
    plan = nlpmiom.solve(problem, effort=0.5)
    assert keys <= {limit.key for limit in plan.binding}
    for limit in (limit for limit in plan.binding if limit.cost_per_unit is not None):
        rough = problem.navigation is not None  # each wait is taken to stay as it is
        step = (2e-2 if rough else 2e-4) * limit.value
        low, high = (
            nlpmiom.solve(nudged(problem, limit.key, limit.value + x), start=plan, effort=0)
            for x in (-step, step)
        )
        rate = (high.cost.total - low.cost.total) / (2 * step)
        assert limit.cost_per_unit == pytest.approx(rate, rel=0.3 if rough else 0.01), limit.key


def free_plan(low, high):
    tables = {"initial": circle(low), "target": circle(high), "limits": {"max_burns": 2}}
    return nlpmiom.solve(nlpmiom.Problem(**tables))


def test_hohmann_is_optimal_for_near_orbits():
    plan = free_plan(7000, 14000)
    primer = nlpmiom.explain(plan).primer
    at_burns = np.interp([burn.time_s for burn in plan.burns], primer.times_s, primer.size)
    assert at_burns == pytest.approx(1, abs=1e-4)
    assert primer.size.max() < 1.0001
    assert primer.best_time_s is None
    assert plan.binding == ()


def test_past_a_ratio_of_15_58_another_burn_helps_hohmann():
    plan = free_plan(7000, 25 * 7000)
    primer = nlpmiom.explain(plan).primer
    # Half a turn after arrival, where the bi-elliptic transfer would have its third burn.
    opposite = plan.burns[-1].time_s + np.pi * np.sqrt((25 * 7000) ** 3 / MU)
    assert primer.best_time_s == pytest.approx(opposite, rel=0.02)
    assert [limit.key for limit in plan.binding] == ["limits.max_burns"]


def test_the_windows_cost_the_excess_over_hohmann():
    plan = nlpmiom.solve(nlpmiom.Problem(**SECTOR))
    explanation = nlpmiom.explain(plan)
    assert explanation.window_cost_km_s == pytest.approx(
        plan.cost.total - hohmann(7000, 7400), rel=1e-5
    )
    assert explanation.primer.size[~explanation.primer.allowed].max() > 1.5


def test_the_papers_window_against_its_hohmann_transfer():
    unobserved = nlpmiom.explain(plan_named("mars-w1-0-0")).unobserved
    assert unobserved.cost.total == pytest.approx(0.19453, abs=1e-5)
