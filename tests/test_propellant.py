"""Propellant and burn duration against the rocket equation, and the warnings on long burns."""

import math
import re

import pytest
from closed_form_plans import hohmann_plan
from scipy.integrate import quad

EXHAUST_M_S = 220 * 9.80665
MEAN_MOTION_DEG_S = math.degrees(math.sqrt(398600.4418 / 6878.137**3))


def plan_with(thrust_n, **tables):
    return hohmann_plan(spacecraft={"mass_kg": 500, "isp_s": 220, "thrust_n": thrust_n}, **tables)


def test_the_final_mass_obeys_the_rocket_equation():
    plan = plan_with(None)
    final_kg = 500 - sum(burn.propellant_kg for burn in plan.burns)
    assert EXHAUST_M_S * math.log(500 / final_kg) == pytest.approx(1000 * plan.cost.effort_km_s)
    assert [burn.duration_s for burn in plan.burns] == [None, None]


def test_the_thrust_gives_each_burn_in_its_duration():
    flow_kg_s, start_s = 400 / EXHAUST_M_S, 0.0
    for burn in plan_with(400).burns:
        gained, _ = quad(lambda t: 400 / (500 - flow_kg_s * t), start_s, start_s + burn.duration_s)
        assert gained == pytest.approx(1000 * burn.size_km_s)
        start_s += burn.duration_s


def test_a_burn_over_more_than_20_degrees_is_no_impulse():
    limit_n = 400 * plan_with(400).burns[0].duration_s * MEAN_MOTION_DEG_S / 20
    assert plan_with(1.02 * limit_n).warnings == ()
    (warning,) = plan_with(0.98 * limit_n).warnings
    assert re.match("burn 1 .* 20 deg of the orbit, too long to count as an impulse", warning)


@pytest.mark.parametrize(("lead_s", "outside"), [(10, True), (40, False)])
def test_a_burn_that_starts_before_its_window_opens(lead_s, outside):
    rise_deg = (600 - lead_s) * MEAN_MOTION_DEG_S
    sector = {"name": "A", "theta_min_deg": rise_deg, "theta_max_deg": 260}
    plan = plan_with(2000, sector=[sector], observer="A")
    found = re.findall(r"burn 1 .* outlasts its window by ([\d.]+) s", " ".join(plan.warnings))
    wanted = [plan.burns[0].duration_s / 2 - lead_s] if outside else []
    assert list(map(float, found)) == pytest.approx(wanted, abs=0.06)
