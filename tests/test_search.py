"""Properties that any good search has, whatever the problem."""

import os
import signal
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from solved import MU, changed, circle, hohmann, on_conics, plan_named, problem_named

import nlpmiom
from nlpmiom.solvers.search.clock import Clock
from nlpmiom.solvers.search.ladder import Ladder


def random_problem(seed, turn=None, length=1.0, time=1.0):
    rng = np.random.default_rng(seed)
    turn = np.eye(3) if turn is None else turn

    def orbit(radius):
        velocity = np.sqrt(MU / radius) * ([0, 1, 0] + 0.08 * rng.normal(size=3))
        spin = turn @ Rotation.from_rotvec([0, 0, rng.uniform(0, 6)]).as_matrix()
        return {
            "position_km": spin @ [radius * length, 0, 0],
            "velocity_km_s": spin @ velocity * length / time,
        }

    return nlpmiom.Problem(
        body={"name": "x", "mu_km3_s2": MU * length**3 / time**2, "radius_km": 3000 * length},
        initial=orbit(9000),
        target=orbit(14000),
        limits={"max_burns": 2, "min_coast_s": 60 * time},
    )


@pytest.mark.parametrize("seed", range(3))
def test_rotating_or_rescaling_a_problem_leaves_its_cost(seed):
    cost = nlpmiom.solve(random_problem(seed)).cost.total
    turned = random_problem(seed, turn=Rotation.random(rng=seed).as_matrix())
    assert nlpmiom.solve(turned).cost.total == pytest.approx(cost, rel=1e-6)
    scaled = random_problem(seed, length=1000, time=40)
    assert nlpmiom.solve(scaled).cost.total == pytest.approx(25 * cost, rel=1e-6)


def test_more_burns_never_cost_more():
    base = changed(problem_named("mars-w1-5-0"), limits={"last_burn_at_window_end": False})
    plans = [nlpmiom.solve(changed(base, limits={"max_burns": n}), effort=0.3) for n in (2, 3, 4)]
    assert all(b.cost.total <= a.cost.total * (1 + 1e-9) for a, b in pairwise(plans))
    assert plans[-1].cost.total < 0.7 * plans[0].cost.total


def test_a_wider_window_never_costs_more_and_at_last_allows_hohmann():
    costs = [
        nlpmiom.solve(
            nlpmiom.Problem(
                initial=circle(7000),
                target=circle(7400),
                sector=[{"name": "s", "theta_min_deg": 100, "theta_max_deg": 100 + width}],
                limits={"max_burns": 2},
            )
        ).cost.total
        for width in (20, 60, 120, 200, 360)
    ]
    assert all(b <= a * (1 + 1e-7) for a, b in pairwise(costs))
    assert costs[2] > 1.01 * costs[3]
    assert costs[3:] == pytest.approx([hohmann(7000, 7400)] * 2, rel=1e-7)


def test_a_small_thruster_takes_hohmann_in_pieces():
    limits = {"max_burns": 12, "max_burn_m_s": 12}
    problem = nlpmiom.Problem(initial=circle(7000), target=circle(7200), limits=limits)
    plan = nlpmiom.solve(problem, effort=0.3)
    assert plan.cost.total == pytest.approx(hohmann(7000, 7200), rel=1e-4)
    assert plan.cost.max_impulse_km_s <= 0.012 + 1e-9


def test_of_overlapping_windows_a_burn_takes_the_one_that_is_about_to_close():
    spans = {"wide": (0, 300), "first": (10, 40), "second": (190, 220)}
    problem = nlpmiom.Problem(
        initial=circle(7000),
        target=circle(7200),
        sector=[{"name": n, "theta_min_deg": a, "theta_max_deg": b} for n, (a, b) in spans.items()],
        limits={"max_burns": 2},
        cost={"uncertainty": 0.5},
    )
    plan = nlpmiom.solve(problem, effort=0.3)
    assert {burn.observer for burn in plan.burns} == {"first", "second"}
    assert plan.cost.total == pytest.approx(hohmann(7000, 7200), rel=1e-6)


def test_the_same_seed_gives_the_same_plan_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(
        "nlpmiom.solvers.search.workers._WORTH_STARTING_S", 0
    )  # so that they take part
    problem = problem_named("mars-spaced-burns")
    assert nlpmiom.solve(problem, seed=5, jobs=2) == nlpmiom.solve(problem, seed=5)


@pytest.mark.slow
def test_a_start_leads_to_the_answer_of_a_full_search():
    before = changed(on_conics(problem_named("rendezvous")), limits={"max_burns": 2})
    problem = changed(before, target={"altitude_km": 500.5})
    warm = nlpmiom.solve(problem, start=nlpmiom.solve(before))
    assert warm.cost.total == pytest.approx(nlpmiom.solve(problem).cost.total, rel=1e-3)


def test_a_fresh_state_at_a_later_epoch_keeps_the_remaining_burns():
    old = nlpmiom.solve(
        changed(on_conics(problem_named("gto-to-geo")), limits={"max_burns": 3}), effort=0.2
    )
    later_s = round(old.burns[0].time_s + 600)
    position, velocity = np.split(old.sample(later_s), 2)
    tables = old.problem.to_dict() | {"epoch": old.problem.epoch + timedelta(seconds=later_s)}
    tables["initial"] = {"position_km": position, "velocity_km_s": velocity}
    new = nlpmiom.solve(nlpmiom.Problem(**tables), start=old, effort=0)
    # The rest of the old plan is still feasible, so the new one is no dearer.
    assert 0.999 < new.cost.total / (old.cost.total - old.burns[0].size_km_s) < 1 + 1e-6
    window = old.burns[1].window
    assert window.rise_s < later_s + new.burns[0].time_s < window.set_s


def test_a_start_from_an_unrelated_problem_does_no_harm():
    plan = nlpmiom.solve(problem_named("hohmann"), start=plan_named("mars-w1-5-10"))
    assert plan.cost.total == pytest.approx(plan_named("hohmann").cost.total, rel=1e-6)


@pytest.mark.parametrize("cause", ["interrupted", "time limit"])
def test_a_stopped_search_keeps_its_best_verified_plan(monkeypatch, cause):
    rounds = []

    def stop(ladder, _effort):
        rounds.append(ladder)
        if cause == "interrupted":
            os.kill(os.getpid(), signal.SIGINT)
        else:
            monkeypatch.setattr(Clock, "stopped", cause)
        return 0.0

    monkeypatch.setattr(Ladder, "share_done", stop)
    plan = nlpmiom.solve(problem_named("paper"))
    assert (plan.stopped, len(rounds)) == (cause, 1)
    assert nlpmiom.verify(plan)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_time_limit_too_short_for_any_plan():
    with pytest.raises(nlpmiom.NoPlanError, match="time limit"):
        nlpmiom.solve(problem_named("hohmann"), time_limit_s=1e-9)


def test_the_library_is_silent_unless_asked(capfd):
    nlpmiom.solve(problem_named("hohmann"))
    assert capfd.readouterr() == ("", "")
    nlpmiom.solve(problem_named("hohmann"), options={"print_level": 5}, effort=0.1)
    assert "Number of Iterations" in capfd.readouterr().out


def test_a_plan_that_fails_the_replay_is_not_returned(monkeypatch):
    from nlpmiom.nlp import candidate

    true = candidate.impulse
    monkeypatch.setattr(candidate, "impulse", lambda *args: [1.001 * x for x in true(*args)])
    with pytest.raises(nlpmiom.NoPlanError, match="the best candidate fails the replay: "):
        nlpmiom.solve(problem_named("hohmann"), effort=0.1)
