"""The search under a limit on navigation error."""

import json
import math
import re
from itertools import pairwise

from tracked_plans import tables_of

import nlpmiom
from nlpmiom.cli.main import main


def mars(**limits):
    return tables_of("mars", limits={"max_burns": 2, "max_duration_h": 1} | limits)


def worst(plan, key):
    return max(math.hypot(*getattr(burn.knowledge, key)) for burn in plan.burns)


def test_a_tighter_limit_delays_the_first_burn_and_never_costs_less():
    limits_km = [None, 0.3, 0.15, 0.08]
    plans = [nlpmiom.solve(nlpmiom.Problem(**mars(max_position_sigma_km=x))) for x in limits_km]
    for plan, limit_km in zip(plans[1:], limits_km[1:], strict=True):
        assert worst(plan, "position_sigma_km") <= 1.001 * limit_km
    for looser, tighter in pairwise(plans):
        assert tighter.burns[0].time_s > looser.burns[0].time_s + 1
        assert tighter.cost.total >= looser.cost.total * (1 - 1e-6)


def test_a_velocity_limit_is_kept():
    plan = nlpmiom.solve(nlpmiom.Problem(**mars(max_velocity_sigma_m_s=0.5)))
    assert worst(plan, "velocity_sigma_km_s") <= 1.001 * 5e-4


def test_a_burn_waits_in_a_short_later_pass_under_j2():
    problem = nlpmiom.Problem(**tables_of("earth"))
    plan = nlpmiom.solve(problem, effort=0.3)
    assert plan.burns[0].time_s > nlpmiom.passes(problem)[0].set_s
    assert plan.cost.total < 1.1 * 0.028  # Hohmann's transfer takes 28 m/s
    assert worst(plan, "position_sigma_km") <= 1.001 * 0.02


def test_a_navigation_table_with_no_limit_leaves_the_plan_alone():
    tracked, plain = (
        nlpmiom.solve(nlpmiom.Problem(**tables))
        for tables in (mars(), mars() | {"navigation": None})
    )
    assert tracked.cost == plain.cost
    assert [b.time_s for b in tracked.burns] == [b.time_s for b in plain.burns]


def test_an_unreachable_limit_exits_3_and_says_what_can_be_reached(tmp_path, capsys):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(mars(max_position_sigma_m=0.01)))
    assert main(["solve", str(path)]) == 3
    message = capsys.readouterr().err
    assert "max_position_sigma_km" in message
    assert re.search(r"\d k?m\b", message)
