"""Finite burns and their limits in the solver."""

import math
from itertools import pairwise

import numpy as np
import pytest
from flying_plans import drag_plan, low_raise
from scipy.integrate import solve_ivp
from solved import MU, RADIUS, changed, circle, hohmann

import nlpmiom
from nlpmiom.nlp.candidate import node_by_impulse
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.resolved import resolve
from nlpmiom.solvers.linear.places import places_in
from nlpmiom.solvers.linear.timing import opening_windows

G0_KM_S2 = 9.80665e-3
START = circle(7000, inclination_deg=50, true_anomaly_deg=0)


def free_raise(steering, thrust_n, isp_s=2000, **limits):
    craft = {"mass_kg": 100, "isp_s": isp_s, "thrust_n": thrust_n, "steering": steering}
    limits = {"max_burns": 2, "max_duration_h": 3} | limits
    return nlpmiom.Problem(initial=START, target=circle(7010), spacecraft=craft, limits=limits)


def axes_of(y):
    out, normal = y[:3] / np.linalg.norm(y[:3]), np.cross(y[:3], y[3:6])
    normal /= np.linalg.norm(normal)
    return np.array([out, np.cross(normal, out), normal])


def integrated(state, parts, duration_s, thrust_n, isp_s, orbital):
    """The state at the middle of a firing, on the orbit that the firing leads to."""
    fixed = parts / np.linalg.norm(parts) @ axes_of(state)

    def rates(_, y, on):
        way = parts / np.linalg.norm(parts) @ axes_of(y) if orbital else fixed
        pull = -MU * y[:3] / np.linalg.norm(y[:3]) ** 3 + on * thrust_n / 1000 / y[6] * way
        return np.r_[y[3:6], pull, -on * thrust_n / 1000 / (isp_s * G0_KM_S2)]

    y = np.r_[state, 100]
    for span_s, on in ((-duration_s / 2, 0), (duration_s, 1), (-duration_s / 2, 0)):
        y = solve_ivp(rates, (0, span_s), y, "DOP853", args=(on,), rtol=1e-12, atol=1e-12).y[:, -1]
    return y[:6]


@pytest.mark.parametrize("steering", ["inertial", "orbital"])
@pytest.mark.parametrize(("steps_per_turn", "share"), [(0, 2e-3), (48, 1e-6)])
def test_the_orbit_after_a_firing_of_up_to_an_hour(steering, steps_per_turn, share):
    rng = np.random.default_rng(1)
    for duration_s in (1, 300, 3600):
        parts, thrust_n = 2e-3 * rng.normal(size=3), 300 / duration_s
        scaled = ScaledProblem(resolve(free_raise(steering, thrust_n, 300)), steps_per_turn)
        node = node_by_impulse(scaled, scaled.start, parts / scaled.units.speed_km_s, 0)
        used_kg = -100 * math.expm1(-np.linalg.norm(parts) / (300 * G0_KM_S2))
        firing_s = used_kg * 300 * 9.80665 / thrust_n
        assert node.duration * scaled.units.time_s == pytest.approx(firing_s)
        start, orbital = scaled.units.state(scaled.start), steering == "orbital"
        wanted = integrated(start, parts, firing_s, thrust_n, 300, orbital)
        miss = (scaled.units.state(node.onward) - wanted) * np.repeat(
            [1 / scaled.units.time_s, 1], 3
        )
        assert np.linalg.norm(miss) < max(share, 2e-4 * orbital) * np.linalg.norm(parts)


@pytest.mark.parametrize("steering", ["inertial", "orbital"])
def test_a_slow_raise_loses_only_where_the_thrust_is_fixed_in_space(steering):
    plan = nlpmiom.solve(free_raise(steering, 0.25), effort=0.2)
    half_arc = math.sqrt(MU / 7005**3) * plan.burns[0].duration_s / 2
    # Thrust along the velocity adds energy in full, and fixed thrust by the mean cosine of its arc.
    kept = 1 if steering == "orbital" else math.sin(half_arc) / half_arc
    assert half_arc > 0.5
    assert plan.cost.total == pytest.approx(hohmann(7000, 7010) / kept, rel=3e-4)
    assert nlpmiom.verify(plan)


def test_a_strong_engine_that_burns_most_of_the_mass_is_nearly_hohmanns_and_does_not_wait():
    problem = changed(
        free_raise("inertial", 20000, isp_s=200, max_duration_h=40), target=circle(42000)
    )
    plan = nlpmiom.solve(problem, effort=0.1)
    assert sum(burn.propellant_kg for burn in plan.burns) > 80
    assert plan.cost.total == pytest.approx(hohmann(7000, 42000), rel=1e-4)
    assert plan.burns[0].time_s < math.tau * math.sqrt(7000**3 / MU)


def test_a_longest_firing_is_shared_among_more_burns():
    limits = {"max_firing_s": 100, "max_burns": 4, "max_duration_h": 4, "min_coast_s": 600}
    plan = nlpmiom.solve(free_raise("orbital", 2, **limits), effort=0.2)
    assert len(plan.burns) >= hohmann(7000, 7010) * 1000 * 100 / 2 / 100
    assert max(burn.duration_s for burn in plan.burns) < 100.002
    assert min(b.ignition_s - a.cutoff_s for a, b in pairwise(plan.burns)) > 599.999
    assert plan.cost.total == pytest.approx(hohmann(7000, 7010), rel=1e-3)


def test_a_least_burn_is_kept_to_and_priced():
    # Hohmann's burns are 2.7 m/s each, so each must waste the rest.
    limits = {"min_burn_m_s": 3, "max_burns": 2}
    plan = nlpmiom.solve(nlpmiom.Problem(initial=START, target=circle(7010), limits=limits))
    assert [burn.size_km_s for burn in plan.burns] == pytest.approx([0.003, 0.003], rel=1e-5)
    rates = {limit.key: limit.cost_per_unit for limit in plan.binding}
    assert rates["limits.min_burn_km_s"] == pytest.approx(2, rel=1e-2)


def test_a_place_has_room_for_no_longer_a_firing_than_its_pass():
    problem = low_raise(forces=None, body={"gravity": "j2"})
    scaled = ScaledProblem(resolve(problem))
    places = places_in(CandidatePath(scaled, ()), opening_windows(scaled), 1.0, 1500)
    longest = np.lexsort((-places.largest, places.sites))
    places = places.select(longest[np.unique(places.sites[longest], return_index=True)[1]])
    passes = [window for window in nlpmiom.passes(problem) if not window.clipped_end]
    checked = 0
    for time_s, size in zip(places.points.time * scaled.units.time_s, places.largest, strict=True):
        for window in (w for w in passes if w.rise_s < time_s < w.set_s):
            room_s = 2 * min(time_s - window.rise_s - 75, window.set_s - 15 - time_s)
            firing_s = 1000 * size * scaled.units.speed_km_s * 100 / 2
            assert firing_s == pytest.approx(max(room_s, 0), abs=12)
            checked += 1
    assert checked > 10


@pytest.mark.parametrize(
    ("limits", "fault"),
    [
        ({"window_margin_s": 300}, "margin"),
        ({"max_firing_s": 30}, "firing is"),
        ({"min_burn_km_s": 0.02}, "least size"),
    ],
)
def test_the_replay_checks_each_new_limit(limits, fault):
    plan = drag_plan()
    stricter = plan.model_copy(update={"problem": changed(plan.problem, limits=limits)})
    assert any(fault in line for line in nlpmiom.verify(stricter).faults)


def test_an_exported_model_with_drag_and_finite_burns_gives_the_plan_back():
    plan = drag_plan()
    nlp = nlpmiom.formulate(plan.problem, start=plan)
    rows = nlp.callbacks.constraints(nlp.x0)
    assert np.max([nlp.lbg - rows, rows - nlp.ubg]) < 1e-3
    assert nlp.plan(nlp.x0).cost.total == pytest.approx(plan.cost.total, rel=1e-6)


def test_the_search_sees_the_decay_that_the_replay_flies():
    plan = drag_plan()
    vacuum = hohmann(RADIUS + 420, RADIUS + 430)
    scaled = ScaledProblem(resolve(plan.problem))
    later = scaled.motion.coasting.at_time(scaled.start, 86400 / scaled.units.time_s)
    states = nlpmiom.propagate(plan.problem, np.linspace(0, 86400 + 5570, 4000))
    axes_km = 1 / (2 / np.linalg.norm(states[:, :3], axis=1) - (states[:, 3:] ** 2).sum(1) / MU)
    lost_km = axes_km[:242].mean() - axes_km[-242:].mean()
    assert (scaled.start.p - later.p) * scaled.units.length_km == pytest.approx(lost_km, rel=0.15)
    assert plan.cost.total > vacuum


@pytest.mark.parametrize(
    ("tables", "says"),
    [
        ({"spacecraft": {"thrust_n": 1e-4}}, "too weak to beat the drag"),
        pytest.param(
            {"spacecraft": {"thrust_n": 0.002}}, "too weak to beat the drag", marks=pytest.mark.slow
        ),
        pytest.param(
            {"spacecraft": {"thrust_n": 0.2}}, "the engine is too weak", marks=pytest.mark.slow
        ),
        (
            {"initial": {"altitude_km": 150}, "limits": {"min_tracking_s": 900}},
            "the orbit decays in",
        ),
    ],
)
def test_no_plan_names_the_engine_or_the_decay(tables, says):
    with pytest.raises(nlpmiom.NoPlanError, match=says):
        nlpmiom.solve(low_raise(**tables), effort=0.1)


@pytest.mark.parametrize(
    ("tables", "key"),
    [
        ({"spacecraft": {"thrust_n": None}}, "spacecraft.thrust_n"),
        ({"spacecraft": {"steering": "sideways"}}, "spacecraft.steering"),
        ({"limits": {"min_burn_m_s": 2, "max_burn_m_s": 1}}, "limits.min_burn_km_s"),
        ({"limits": {"min_burn_m_s": 2, "max_firing_s": 10}}, "limits.min_burn_km_s"),
        ({"limits": {"last_burn_at_window_end": True}}, "limits.last_burn_at_window_end"),
        (
            {"spacecraft": {"thrust_n": None, "steering": None}, "limits": {"max_firing_s": 10}},
            "limits.max_firing_s",
        ),
    ],
)
def test_limits_that_cannot_hold_are_refused_by_key(tables, key):
    with pytest.raises(nlpmiom.InputError) as refusal:
        low_raise(**tables)
    assert refusal.value.key == key
