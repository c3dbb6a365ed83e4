"""Legal problems whose plans may surprise their authors."""

import math

import pytest
from solved import circle, hohmann

import nlpmiom

START = circle(7000, inclination_deg=50, raan_deg=20, true_anomaly_deg=0)
MEET = circle(7100, inclination_deg=50, true_anomaly_deg=5, rendezvous=True)
GEO = {
    "epoch": "2027-03-01T00:00:00Z",
    "initial": circle(42164, true_anomaly_deg=0),
    "target": circle(42464),
    "station": [{"name": "S", "latitude_deg": 0, "longitude_deg": -158}],
}


@pytest.mark.parametrize(
    "tables, limits, warning",
    [
        ({"target": MEET}, {"max_duration_h": 2}, "target.raan_deg is not given"),
        ({"target": circle(7100, true_anomaly_deg=9)}, {}, "has no effect"),
        ({"initial": circle(7000), "target": MEET}, {"max_duration_h": 2}, "0 is assumed"),
        (
            {"target": {"periapsis_altitude_km": 150, "apoapsis_altitude_km": 700}},
            {"min_altitude_km": 200},
            "down to 150 km, below the floor",
        ),
        (GEO, {"last_burn_at_window_end": True}, "overtakes"),
    ],
)
def test_the_plan_warns(tables, limits, warning):
    problem = nlpmiom.Problem(**({"initial": START} | tables), limits={"max_burns": 2} | limits)
    assert any(warning in text for text in nlpmiom.solve(problem, effort=0.3).warnings)


def test_a_whole_circle_has_no_edge_to_hurry_toward():
    problem = nlpmiom.Problem(
        initial=START,
        target=circle(7300),
        sector=[{"name": "s", "theta_min_deg": 0, "theta_max_deg": 360}],
        limits={"max_burns": 2},
        cost={"uncertainty": 0.01},
    )
    plan = nlpmiom.solve(problem)
    assert plan.cost.total == pytest.approx(hohmann(7000, 7300) + 0.02 * math.tau, rel=1e-7)
    assert plan.binding == ()
