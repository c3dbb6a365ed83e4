"""The paper's algorithms against its own figures, closed forms and the numerical replay."""

import json
import math
import subprocess
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import nlpmiom
from nlpmiom import InputError, Problem
from nlpmiom.cli.main import main
from nlpmiom.paper import solver
from nlpmiom.paper.descent import gradient, iterates
from nlpmiom.paper.flying import breaks_a_limit, plan_of
from nlpmiom.paper.guess import first_guess
from nlpmiom.paper.impulses import impulses, leg
from nlpmiom.paper.options import DescentOptions
from nlpmiom.paper.plane import plane_of
from nlpmiom.resolved import resolve

MU, RADIUS = 42828.37, 3389.5
PROBLEMS = Path(__file__).parents[1] / "problems"
MARS = str(PROBLEMS / "mars-w1-0-0.toml")


def mars(**changes):
    tables = nlpmiom.load(MARS).to_dict()
    for key, change in changes.items():
        merged = key in ("body", "limits", "cost")
        tables[key] = tables[key] | change if merged else change
    return Problem(**tables)


def paper(problem, start=None, **options):
    return nlpmiom.solve(problem, solver="paper", options=options, start=start)


@pytest.mark.parametrize("altitude_km", [50, 500, 1000, 20000])
def test_eq_18_is_the_sine_rule(altitude_km):
    [view], alpha, radius = plane_of(resolve(mars())).views, math.pi / 3, RADIUS + altitude_km
    wanted = alpha - math.asin(RADIUS * math.sin(alpha) / radius)
    assert view.half_width(radius) == pytest.approx(wanted, abs=1e-12)


def test_algorithm_2_gives_hohmann():
    r1, r2 = RADIUS + 500, RADIUS + 1000
    a, v1, v2 = (r1 + r2) / 2, math.sqrt(MU / r1), math.sqrt(MU / r2)
    coast = leg(MU, r1, r2, math.pi, math.pi * math.sqrt(a**3 / MU))
    wanted = [1j * v1 * (math.sqrt(r2 / a) - 1), 1j * v2 * (1 - math.sqrt(r1 / a))]
    assert impulses(1j * v1, [coast], 1j * v2) == pytest.approx(wanted, abs=1e-12)


def test_the_reversal_flies_the_rest_of_the_orbit():
    coast = leg(1, 1, 1, 1.5 * math.pi, math.pi / 2)  # the short way is a quarter of a circle
    assert (coast.departure, coast.arrival) == pytest.approx((1j, 1j))
    assert coast.flight_s == pytest.approx(1.5 * math.pi)
    with pytest.raises(InputError, match="open conic"):
        leg(1, 1, 1, 1.5 * math.pi, 0.3)


def test_a_reversed_coast_reaches_the_target_in_the_replay():
    plan = paper(mars(), theta_deg=[8, -8, 18], altitude_km=[480], dt_s=[330, 600], iterations=0)
    assert not plan.faults
    assert [burn.theta_deg for burn in plan.burns] == pytest.approx([8, -8, 18.0308], abs=1e-4)
    assert plan.burns[1].time_s > 6000


@pytest.mark.slow
def test_the_defaults_reach_the_sum_that_the_paper_prints():
    descent = solver.descend(resolve(mars()), DescentOptions())
    assert round(descent.plan.cost.effort_km_s, 2) == 1.48
    assert nlpmiom.verify(descent.plan)
    assert len(descent.history) == DescentOptions().iterations + 1
    assert descent.plan.cost.total == pytest.approx(min(descent.history), rel=1e-9)


def test_a_step_is_gamma_times_the_gradient_and_then_the_clamp():
    resolved = resolve(mars(cost={"effort": 0, "uncertainty": 1}))
    options = DescentOptions(step=0.01, iterations=200, theta_deg=[-5, 18])
    transfer, start = first_guess(resolved, options)
    # J_V alone falls by one for each radian that the first burn waits, whatever the time.
    assert gradient(transfer, start, 1e-7) == pytest.approx([-1, 0], abs=1e-6)
    run = [iterate.point.thetas for iterate in iterates(transfer, start, options)]
    assert run[0][0] == pytest.approx(math.radians(-5) + 0.01)
    assert np.degrees(run[-1]) == pytest.approx([11.0011, 18.0308], abs=1e-4)


def test_x_has_3n_minus_4_elements():
    for n in (2, 4, 7):
        transfer, _ = first_guess(resolve(mars(limits={"max_burns": n})), DescentOptions())
        assert len(transfer.variables) == 3 * n - 4


def test_the_line_search_never_rises_and_finds_hohmann_with_no_window():
    problem = mars(station=[], limits={"last_burn_at_window_end": False})
    options = DescentOptions(line_search=True, iterations=3000, theta_deg=[0, 140])
    descent = solver.descend(resolve(problem), options)
    assert (np.diff(descent.history) < 0).all()
    assert descent.plan.cost.total == pytest.approx(0.19453, abs=2e-4)


def test_a_step_far_too_long_still_gives_a_plan():
    plan = paper(mars(), step=1e3, iterations=30)
    assert plan.cost.total <= paper(mars(), iterations=0).cost.total


def test_random_planar_problems_agree_with_the_replay():
    rng, seen = np.random.default_rng(3), set()
    for _ in range(12):
        plane = {"inclination_deg": rng.choice([0, 90, 140, 180]), "raan_deg": rng.uniform(0, 360)}
        initial, target = (
            plane
            | {"periapsis_altitude_km": low, "apoapsis_altitude_km": low + rng.uniform(0, 1500)}
            | {"arg_periapsis_deg": rng.uniform(0, 360)}
            for low in rng.uniform(200, 2000, 2)
        )
        first_deg = rng.uniform(-300, 300)
        problem = mars(
            initial=initial | {"true_anomaly_deg": rng.choice([None, 100])},
            target=target,
            station=[],
            sector=[{"name": "S", "theta_min_deg": first_deg, "theta_max_deg": first_deg + 100}],
            limits={"min_altitude_km": 190, "max_burns": rng.integers(2, 6), "min_coast_s": 900},
            cost={"max_impulse": 2, "uncertainty": 0.3},
        )
        options = DescentOptions(iterations=20)
        transfer, start = first_guess(resolve(problem), options)
        *_, last = iterates(transfer, start, options)
        plan = plan_of(transfer, last)
        assert plan.cost.total == pytest.approx(last.cost, rel=1e-8)
        assert all("lowest" in fault or "length" in fault for fault in plan.faults)
        assert breaks_a_limit(transfer, last) == bool(plan.faults)
        seen.add(bool(plan.faults))
    assert seen == {True, False}


def test_a_station_over_eccentric_orbits_keeps_the_last_burn_on_its_edge():
    target = {"periapsis_altitude_km": 600, "apoapsis_altitude_km": 2500, "arg_periapsis_deg": 290}
    plan = paper(mars(target=target), iterations=20)
    assert not plan.faults
    assert plan.burns[-1].elevation_deg == pytest.approx(30, abs=1e-6)


def test_a_start_is_taken_up_where_it_was_left():
    first = paper(mars(), theta_deg=[8, -8, 18], altitude_km=[480], dt_s=[330, 600], iterations=0)
    again = paper(mars(), first, iterations=0)
    assert [b.time_s for b in again.burns] == pytest.approx([b.time_s for b in first.burns])
    assert again.cost.total == pytest.approx(first.cost.total)
    with pytest.raises(InputError, match="keep one"):
        paper(mars(), first, dt_s=[1, 2])
    with pytest.raises(InputError, match="another body"):
        paper(mars(body={"mu_km3_s2": 4e5}), first)


def test_equal_orbits_need_no_burn():
    assert paper(mars(target={"altitude_km": 500})).burns == ()


def test_hitting_the_planet_is_marked_and_exits_1(capsys):
    options = ["theta_deg=8,-8,18", "dt_s=[500, 600]", "iterations=3", "line_search=true"]
    words = [word for option in options for word in ("--option", option)]
    assert main(["solve", MARS, "--solver", "paper", "--json", *words]) == 1
    plan = json.loads(capsys.readouterr().out)
    assert plan["solver"] == "paper"
    assert any("lowest is -" in fault for fault in plan["faults"])


def test_the_time_limit_keeps_the_best_iterate():
    plan = nlpmiom.solve(mars(), solver="paper", time_limit_s=1e-9)
    assert plan.stopped == "time limit" and nlpmiom.verify(plan)


def test_ctrl_c_keeps_the_best_iterate():
    calls = count()

    def report(*_):
        if next(calls):
            raise KeyboardInterrupt

    descent = solver.descend(resolve(mars()), DescentOptions(), report=report)
    assert descent.plan.stopped == "interrupted"
    assert descent.plan.cost.total == pytest.approx(min(descent.history))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"body": {"gravity": "j2"}}, r"J2 \(body.gravity\)"),
        ({"body": {"rotating": True}, "epoch": "2030-01-01"}, "stations that move"),
        ({"relay": [{"name": "R", "altitude_km": 9000}]}, "observers that move"),
        ({"target": {"altitude_km": 1000, "inclination_deg": 5}}, "not coplanar, here by 5 deg"),
        ({"target": {"altitude_km": 1000, "inclination_deg": 180}}, "by 180 deg"),
        ({"station": [{"name": "N", "latitude_deg": 4, "longitude_deg": 0}]}, r"station\[1\]"),
        ({"target": {"altitude_km": 900, "true_anomaly_deg": 9, "rendezvous": True}}, "rendezvous"),
        ({"limits": {"max_burns": 1}, "body": {"gravity": "j2"}}, "J2.*single burn"),
    ],
)
def test_a_problem_out_of_reach_is_told_which_part(changes, message):
    with pytest.raises(InputError, match=message):
        paper(mars(**changes))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stpe": 1}, "options.stpe: unknown key; the nearest known one is step"),
        ({"step": 0}, "options.step: must be greater than 0"),
        ({"epsilon": "small"}, "options.epsilon: must be a number"),
        ({"iterations": 1.5}, "options.iterations: must be a whole number"),
        ({"line_search": "perhaps"}, "options.line_search"),
        ({"theta_deg": 3}, "options.theta_deg: needs one angle for each burn"),
        ({"dt_s": [100, 200]}, "options.dt_s: needs one value for each coast: 3, not 2"),
        ({"dt_s": "100,-1,3"}, r"options.dt_s\[2\]"),
        ({"theta_deg": [8, -8, 18], "dt_s": [10, 600]}, "open conic"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        paper(mars(), **options)


def test_the_method_loads_nothing_of_the_nlp():
    code = (
        f"import sys, nlpmiom; problem = nlpmiom.load({MARS!r})\n"
        "nlpmiom.solve(problem, solver='paper', options={'iterations': 1}); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "nlpmiom.paper.descent" in loaded
    assert not {"casadi", "nlpmiom.nlp", "nlpmiom.solvers", "nlpmiom.astro.conics.conic"} & set(
        loaded
    )
