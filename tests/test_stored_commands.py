"""Burns that are sent in one pass and made later."""

from functools import cache
from itertools import pairwise

import pytest
from solved import RADIUS, changed, hohmann

import nlpmiom

HOHMANN = hohmann(RADIUS + 500, RADIUS + 520)


def raise_with(**limits):
    return nlpmiom.Problem(
        epoch="2025-03-01T00:00:00Z",
        body={"gravity": "point-mass"},
        initial={
            "altitude_km": 500,
            "inclination_deg": 51.6,
            "raan_deg": 120,
            "true_anomaly_deg": 10,
        },
        target={"altitude_km": 520},
        station=[{"name": "Home", "latitude_deg": 52.51, "longitude_deg": 13.32}],
        limits={"max_burns": 2, "max_duration_h": 8, "min_tracking_s": 120, **limits},
    )


@cache
def plan_with(age_s):
    return nlpmiom.solve(raise_with(max_command_age_s=age_s), effort=0.3)


def test_a_longer_age_never_costs_more():
    costs = [plan_with(age_s).cost.total for age_s in (None, 60, 600, 1800, 1e9)]
    assert all(later <= earlier * (1 + 1e-6) for earlier, later in pairwise(costs))
    assert costs[2] < 0.9 * costs[0]


def test_an_unlimited_age_costs_what_no_observers_would():
    assert plan_with(1e9).cost.total == pytest.approx(HOHMANN, rel=1e-5)


def test_each_burn_has_a_contact_of_its_own():
    since_s = 0.0
    for burn in plan_with(600).burns:
        assert max(since_s, burn.window.rise_s) + 120 <= burn.uplink_s + 1e-3
        assert burn.uplink_s <= min(burn.window.set_s, burn.time_s) + 1e-3
        assert burn.time_s - burn.uplink_s <= 600.001
        since_s = burn.time_s


def test_the_age_is_priced_at_what_a_longer_one_saves():
    rates = {limit.key: limit.cost_per_unit for limit in plan_with(600).binding}
    longer = nlpmiom.solve(raise_with(max_command_age_s=602), start=plan_with(600), effort=0)
    saved = (longer.cost.total - plan_with(600).cost.total) / 2
    assert rates["limits.max_command_age_s"] == pytest.approx(saved, rel=0.02)


@pytest.mark.parametrize(
    ("uplink_s", "fault"),
    [
        (lambda first, last: last.uplink_s - 900, "age of its command"),
        (lambda first, last: last.time_s + 10, "from uplink to ignition"),
        (lambda first, last: first.uplink_s, "a contact of its own"),
        (lambda first, last: last.window.rise_s + 60, "while tracked"),
        (lambda first, last: None, "uplink: elevation"),
    ],
)
def test_the_replay_checks_the_uplink(uplink_s, fault):
    plan = plan_with(600)
    first, last = plan.burns
    moved = last.model_copy(update={"uplink_s": uplink_s(first, last)})
    faults = nlpmiom.verify(plan.model_copy(update={"burns": (first, moved)})).faults
    assert any(fault in line for line in faults)


def test_an_exported_model_holds_the_uplinks():
    plan = plan_with(600)
    nlp = nlpmiom.formulate(plan.problem, start=plan)
    again = nlp.plan(nlp.x0)
    assert [b.uplink_s for b in again.burns] == pytest.approx(
        [b.uplink_s for b in plan.burns], abs=1e-3
    )
    assert again.cost.total == pytest.approx(plan.cost.total, rel=1e-6)


def test_a_sigma_limit_keeps_commands_fresh():
    navigation = {
        "position_sigma_km": 0.5,
        "velocity_sigma_m_s": 0.5,
        "measurement": [
            {"range_sigma_m": 10, "range_rate_sigma_m_s": 0.02, "angle_sigma_deg": 0.01}
        ],
    }
    problem = changed(raise_with(max_command_age_h=2), navigation=navigation)

    def worst_km(plan):
        return max(sum(x * x for x in b.knowledge.position_sigma_km) ** 0.5 for b in plan.burns)

    loose = nlpmiom.solve(problem, effort=0.2)
    limit_km = worst_km(loose) / 4
    tight = nlpmiom.solve(changed(problem, limits={"max_position_sigma_km": limit_km}), effort=0.2)
    assert worst_km(tight) <= limit_km
    assert tight.cost.total >= loose.cost.total * (1 - 1e-6)


def test_what_measures_a_burn_against_its_window_is_refused():
    with pytest.raises(nlpmiom.InputError, match=r"limits.max_command_age_s: .*cost.uncertainty"):
        changed(raise_with(max_command_age_s=60), cost={"uncertainty": 1})
