"""The cross-check passes sound plans, and fails each kind of unsound one."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from solved import problem_named

import nlpmiom
from nlpmiom import Burn, InputError, Problem
from nlpmiom.cli.main import main
from nlpmiom.dynamics.propagation import propagate
from nlpmiom.model.results.plan import initial_vector
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import make_plan

PROBLEMS = Path(__file__).parents[1] / "problems"
MARS = PROBLEMS / "mars-w1-0-0.toml"
QUICK = {"iterations": 60}


def check(plan, options=QUICK):
    result = nlpmiom.crosscheck(plan.problem, plan=plan, options=options)
    return result, {finding.name: finding for finding in result.checks}


def spoilt(plan, k, change_km_s):
    burns = list(plan.burns)
    wrong = tuple(np.add(burns[k].delta_v_km_s, change_km_s).tolist())
    burns[k] = burns[k].model_copy(update={"delta_v_km_s": wrong})
    return plan.model_copy(update={"burns": tuple(burns)})


def flown_plan(impulses, gravity="point-mass"):
    """The plan of these (time, delta-v) pairs, whose target is wherever the integrator ends."""
    tables = {
        "body": {"gravity": gravity},
        "initial": {"altitude_km": 2000, "inclination_deg": 98, "true_anomaly_deg": 20},
        "limits": {"min_coast_s": 0, "max_duration_days": 10},
    }
    candidate = resolve(Problem(**tables, target={"altitude_km": 2000}))
    state = candidate.initial_state
    coasts = propagate(candidate.forces, state, impulses).coasts
    target = {"position_km": coasts[-1].end[:3], "velocity_km_s": coasts[-1].end[3:]}
    burns = [
        Burn(time_s=time_s, position_km=coast.end[:3], delta_v_km_s=delta_v)
        for (time_s, delta_v), coast in zip(impulses, coasts, strict=False)
    ]
    return make_plan(resolve(Problem(**tables, target=target)), state, burns, "integrator")


def first_guess(problem, **options):
    return nlpmiom.solve(problem, solver="paper", options={"iterations": 0, **options})


@pytest.fixture(scope="module")
def best():
    plan = nlpmiom.solve(nlpmiom.load(MARS), effort=0.05)
    assert round(plan.cost.total, 2) == 1.48  # as the paper prints it
    return plan


@pytest.mark.parametrize("name", ["paper", *sorted(path.stem for path in PROBLEMS.glob("mars-*"))])
def test_every_mars_case_passes(name):
    plan = nlpmiom.solve(problem_named(name), effort=0.05)
    result, found = check(plan)
    assert result, result.checks
    assert {found[key].status for key in ("impulses", "descent_from_plan", "costs")} == {"passed"}
    assert (found["ipopt_from_descent"].status == "skipped") == bool(result.descent.faults)
    assert result.history_from_plan[0] == pytest.approx(plan.cost.total, rel=1e-6)
    assert len(result.history) == 61


def test_algorithm_2_holds_in_three_dimensions_over_many_revolutions():
    rng = np.random.default_rng(4)
    for _ in range(4):
        times_s = np.cumsum(rng.permutation([2, 3000, 7000, 150_000]) * rng.uniform(0.5, 1.5, 4))
        plan = flown_plan(list(zip(times_s, rng.normal(0, 0.08, (4, 3)), strict=True)))
        result, found = check(plan)
        assert result and found["impulses"].status == "passed"
        assert "singular" not in found["impulses"].detail
        assert "not coplanar" in found["descent_from_plan"].detail
        assert found["ipopt_from_descent"].status == "skipped"


@pytest.mark.parametrize("turns", [0.5, 1, 3.5])
def test_a_singular_coast_is_propagated_and_can_still_fail(turns):
    radius, mu = 8378.137, 398600.4418
    state = flown_plan([(0, (0, 0, 0))]).initial_state
    a = 1 / (2 / radius - 1.02**2 / radius)
    raising = 0.02 * np.array(state.velocity_km_s)
    plan = flown_plan([(0, raising), (turns * 2 * math.pi * math.sqrt(a**3 / mu), (0, 0.1, 0))])
    finding = check(plan)[1]["impulses"]
    assert finding.status == "passed"
    assert "singular on coast 1, checked by propagation" in finding.detail
    assert "misses the next burn" in check(spoilt(plan, 0, raising / 1000))[1]["impulses"].detail


@pytest.mark.parametrize("k", [0, 1])
def test_a_wrong_impulse_fails(best, k):
    result, found = check(spoilt(best, k, (1e-4, 0, 0)))
    assert not result and found["impulses"].status == "failed"
    assert f"burn {k + 1} is 0.1 m/s from" in found["impulses"].detail


def test_a_burn_at_the_centre_fails_without_a_crash(best):
    burns = (best.burns[0].model_copy(update={"position_km": (0.0, 0.0, 0.0)}), best.burns[1])
    assert "no orbit" in check(best.model_copy(update={"burns": burns}))[1]["impulses"].detail


def test_a_wrong_cost_fails(best):
    cost = best.cost.model_copy(update={"total": best.cost.total - 1e-3})
    assert check(best.model_copy(update={"cost": cost}))[1]["impulses"].status == "failed"


@pytest.mark.parametrize(
    "guess", [{}, {"theta_deg": [-11.01, 18], "dt_s": [680]}], ids=["far", "nearly a minimum"]
)
def test_a_feasible_plan_that_is_not_a_minimum_fails(guess):
    result, found = check(first_guess(nlpmiom.load(MARS), **guess))
    assert found["replay"].status == found["impulses"].status == "passed"
    assert not result and "not a minimum" in found["descent_from_plan"].detail
    assert found["costs"].status == "failed"


def test_a_plan_with_whole_revolutions_that_is_not_a_minimum_fails():
    problem = nlpmiom.load(PROBLEMS / "mars-w1-5-0.toml")
    narrower = problem.to_dict()
    narrower["limits"]["last_burn_at_window_end"] = False
    wide = Problem(**narrower)
    narrower["station"][0]["half_angle_deg"] = 58
    plan = nlpmiom.solve(Problem(**narrower), effort=0.5)
    _, found = check(make_plan(resolve(wide), initial_vector(plan), plan.burns, "ipopt"))
    assert "singular" in found["impulses"].detail
    assert found["descent_from_plan"].status == "failed"


def test_a_plan_that_hits_the_planet_fails():
    plan = first_guess(nlpmiom.load(MARS), theta_deg=[8, -8, 18], dt_s=[500, 600])
    result, found = check(plan)
    assert not result and "lowest" in found["replay"].detail
    assert found["descent_from_plan"].status == "skipped"


def test_a_local_solver_that_ends_higher_or_nowhere_fails(best, monkeypatch):
    for answer in (first_guess(best.problem), None):
        monkeypatch.setattr("nlpmiom.solvers.replan.polish", lambda *_, answer=answer: answer)
        assert check(best)[1]["ipopt_from_descent"].status == "failed"


def test_under_j2_only_the_replay_applies():
    result, found = check(flown_plan([(100, (0.1, 0, 0))], "j2"))
    assert found.pop("replay").status == "passed"
    assert all(f.status == "skipped" and "J2" in f.detail for f in found.values())
    with pytest.raises(InputError, match="no descent to plot"):
        result.plot()


def test_the_plan_of_another_problem_is_refused(best):
    with pytest.raises(InputError, match="plan: is for another problem, which differs in cost"):
        nlpmiom.crosscheck(nlpmiom.load(PROBLEMS / "mars-w1-5-0.toml"), plan=best)


def test_the_command_solves_prints_json_and_draws(tmp_path, capsys):
    picture = tmp_path / "j.png"
    words = ["crosscheck", str(MARS), "--json", "-o", str(picture), "--option", "iterations=60"]
    assert main(words) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [finding["status"] for finding in printed["checks"]] == ["passed"] * 5
    assert set(printed["times_s"]) == {"plan", "descent", "polished"}
    assert printed["descent"]["cost"]["total"] == pytest.approx(min(printed["history"]))
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_command_exits_1_on_a_spoilt_plan_and_2_on_bad_input(best, tmp_path, capsys):
    nlpmiom.save(spoilt(best, 0, (0.01, 0, 0)), tmp_path / "plan.json")
    words = ["crosscheck", str(MARS), "--plan", str(tmp_path / "plan.json")]
    assert main([*words, "--option", "iterations=5"]) == 1
    assert "FAILED   Algorithm 2" in capsys.readouterr().out
    assert main([*words, "-o", str(tmp_path / "plot.gif")]) == 2
    assert main([*words, "--option", "step=-1"]) == 2
