"""The loss of a finite burn against an impulse, from the closed forms of Hill's equations."""

import math

import numpy as np
import pytest
from fired_plans import fired_plan
from handmade_plans import MU, RADIUS, hohmann

import nlpmiom
from nlpmiom.reports.text.sentences import remarks

RATE = math.sqrt(MU / (RADIUS + 500) ** 3)
RADIAL, ALONG, NORMAL = np.eye(3)


def loss_share(steering, way, arc, size_km_s=1e-4):
    """The share lost by a small burn at steady mass, over an arc of a circle in radians."""
    craft = {"mass_kg": 100, "isp_s": 1e5, "thrust_n": 1e5 * size_km_s * RATE / arc}
    (burn,) = fired_plan(steering, [(2000.0, tuple(size_km_s * way))], craft).burns
    return burn.loss_km_s / size_km_s


@pytest.mark.parametrize("arc", [0.1, 0.5, 1.5])
@pytest.mark.parametrize(
    ("steering", "way"),
    [
        ("inertial", ALONG),
        ("inertial", -ALONG),
        ("inertial", NORMAL),
        ("orbital", NORMAL),
        ("orbital", RADIAL),
    ],
)
def test_a_burn_over_an_arc_has_the_effect_of_its_chord(steering, way, arc):
    assert loss_share(steering, way, arc) == pytest.approx(1 - math.sin(arc / 2) / (arc / 2), 1e-3)


@pytest.mark.parametrize("arc", [0.1, 1.5])
def test_a_burn_that_follows_the_track_loses_no_energy(arc):
    assert abs(loss_share("orbital", ALONG, arc)) < 1e-3 * arc**2 / 24


def test_a_radial_burn_fixed_in_space_beats_the_radial_impulse():
    # Away from its middle it leans along the track, which changes the eccentricity twice as fast.
    assert loss_share("inertial", RADIAL, 0.2) == pytest.approx(-(0.2**2) / 12, 3e-3)


def test_a_large_burn_loses_what_the_vis_viva_equation_says():
    craft = {"mass_kg": 1000, "isp_s": 300, "thrust_n": 1500}
    plan = fired_plan("inertial", [(1000.0, (0, 1.0, 0))], craft)
    r, a = RADIUS + 500, plan.final_orbit.semi_major_axis_km
    impulse = math.sqrt(MU * (2 / r - 1 / a)) - math.sqrt(MU / r)
    assert plan.burns[0].loss_km_s == pytest.approx(1.0 - impulse, rel=0.02)


def test_other_forces_are_not_counted_as_loss():
    burn = [(600.0, (0, 0.012, 0))]
    plain, oblate = (
        fired_plan("inertial", burn, body={"gravity": gravity}).burns[0].loss_km_s
        for gravity in ("point-mass", "j2")
    )
    assert oblate == pytest.approx(plain, rel=0.01)


def test_the_total_is_said_and_a_wrong_loss_fails_verification():
    plan = fired_plan("inertial")
    total_m_s = 1000 * sum(burn.loss_km_s for burn in plan.burns)
    said = remarks(plan)["Finite burns"][1]
    assert float(said.split()[0]) == pytest.approx(total_m_s, abs=1e-4)
    assert said.endswith("lost against impulses")
    assert "m/s against impulses" in plan._repr_html_()
    assert not nlpmiom.verify(plan).faults
    wrong = plan.burns[0].model_copy(update={"loss_km_s": 0.0})
    (fault,) = nlpmiom.verify(plan.model_copy(update={"burns": (wrong, plan.burns[1])})).faults
    assert "stated losses" in fault


def test_an_impulse_states_no_loss():
    plan = hohmann(spacecraft={"mass_kg": 500, "isp_s": 300, "thrust_n": 400})
    assert [burn.loss_km_s for burn in plan.burns] == [None, None]
    assert "Finite burns" not in remarks(plan)
