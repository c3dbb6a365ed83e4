import re

import numpy as np
import pytest
from handmade_plans import ANTIPODES, hohmann

from nlpmiom.cli.printing import print_explanation, print_plan, print_windows
from nlpmiom.model.epoch import parse_epoch
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.explanation import Explanation, Primer
from nlpmiom.model.results.plan import Binding
from nlpmiom.model.results.window import Window, WindowShift
from nlpmiom.quantities import calendar, clock
from nlpmiom.reports.text.sentences import limit_sentence, reasons

CRAFT = {"mass_kg": 1000, "isp_s": 300, "thrust_n": 400}


@pytest.fixture(scope="module")
def watched():
    return hohmann(
        observers=("Berlin", "Suva"), epoch="2027-03-01T12:00:00Z", spacecraft=CRAFT, **ANTIPODES
    )


@pytest.fixture
def printed(capsys, monkeypatch):
    def call(function, thing, width=80):
        monkeypatch.setenv("COLUMNS", str(width))
        function(thing)
        return capsys.readouterr().out

    return call


def test_the_table_shows_vallados_hohmann_transfer(printed):
    # Vallado, example 6-1: 2.457038 and 1.478187 km/s, 3.935224 in all, in 5.256713 h.
    text = printed(print_plan, hohmann(191.34411, 35781.34857))
    for figure in ("2457.04", "1478.19", "3935.22 m/s", "5:15:24.2", "2 burns"):
        assert figure in text
    for idle in ("UTC", "observer", "elevation", "propellant", "sigma", "Warnings"):
        assert idle not in text


@pytest.mark.parametrize("width", [60, 80, 120])
def test_a_narrow_terminal_loses_no_number(printed, watched, width):
    text, wide = printed(print_plan, watched, width), printed(print_plan, watched, 400)
    assert max(map(len, text.splitlines())) <= width
    assert sorted(re.findall(r"\d+\.\d+", text)) == sorted(re.findall(r"\d+\.\d+", wide))
    for part in ("2027-03-01 17:16:30.2", "Suva", "until set", "propellant", "too long"):
        assert part in " ".join(text.split())


def test_no_burns_faults_and_an_early_stop_are_said(printed):
    assert "No burn is needed" in printed(print_plan, hohmann(500, 500))
    spoilt = hohmann(limits={"max_burn_km_s": 2}).model_copy(update={"stopped": "time limit"})
    text = printed(print_plan, spoilt)
    assert "Best found" not in text
    assert "burn 1: size is 2.42573" in text
    assert "ended early (time limit)" in text


def test_names_reach_the_terminal_as_text(printed):
    name = "[red]a\x1b[2J\nb"
    sector = {"name": name, "theta_min_deg": 0, "theta_max_deg": 360}
    text = printed(print_plan, hohmann(observers=(name, name), name=name, sector=[sector]))
    assert "\x1b" not in text
    assert text.count("[red]a") == 3


@pytest.mark.parametrize(
    ("key", "value", "rate", "said"),
    [
        ("station[1].min_elevation_deg", 10, 0.0021, "1 deg less mask at Berlin saves 2.1 m/s"),
        ("station[2].half_angle_deg", 60, -0.02, "1 deg more half angle at Suva saves 20 m/s"),
        ("limits.max_burn_km_s", 0.012, -0.5, "1 m/s more per burn saves 0.5 m/s"),
        ("limits.max_duration_s", 86400, -1e-6, "1 h more time saves 3.6 m/s"),
        ("limits.min_altitude_km", 200, 1e-4, "10 km less altitude saves 1 m/s"),
        ("limits.min_tracking_s", 120, 1e-5, "10 s less tracking saves 0.1 m/s"),
        ("limits.min_coast_s", 0, 1e-3, "1 s more coast between burns costs 1 m/s"),
        ("limits.max_position_sigma_km", 0.05, -2, "1 m more sigma saves 2 m/s"),
        ("limits.max_burns", 4, None, "every burn allowed is used"),
    ],
)
def test_a_multiplier_becomes_a_saving_in_the_users_units(watched, key, value, rate, said):
    limit = Binding(key=key, value=value, cost_per_unit=rate)
    assert limit_sentence(watched.problem, limit) == f"{key} = {value}: {said}"


def test_a_weighted_cost_is_not_called_a_speed_and_a_default_is_named(watched):
    problem = Problem(**dict(watched.problem) | {"cost": {"max_impulse": 5}})
    limit = Binding(key="limits.min_coast_s", value=60, default=True, cost_per_unit=0.003)
    assert limit_sentence(problem, limit).endswith(
        "60 (the default): 1 s less coast lowers the cost by 0.003"
    )


@pytest.mark.parametrize(
    ("size", "allowed", "said"),
    [
        ([1, 0.5, 1], [1, 1, 1], "never exceeds 1"),
        ([1, 1.4, 1], [1, 1, 1], "help most at 1:00:00, where the primer vector reaches 1.400"),
        ([1, 1.4, 1], [1, 0, 1], "rule one out, the primer vector reaches 1.400"),
    ],
)
def test_the_primer_vector_is_put_in_words(watched, size, allowed, said):
    primer = Primer(np.array([0, 3600.0, 7200]), np.array(size, float), np.array(allowed, bool))
    assert said in reasons(Explanation(watched, None, primer))[0]


def test_the_cost_of_the_windows_is_the_difference_in_impulse(printed, watched):
    cheaper = watched.cost.model_copy(update={"effort_km_s": watched.cost.effort_km_s - 0.25})
    free = watched.model_copy(update={"cost": cheaper})
    assert "cost 250 m/s" in printed(print_explanation, Explanation(watched, free, None))
    assert "cost nothing" in printed(print_explanation, Explanation(watched, watched, None))


def test_windows_show_their_length_and_whether_they_are_cut_off(printed):
    windows = [
        Window(observer="A", rise_s=0, set_s=90.5, clipped_start=True),
        Window(observer="B", rise_s=3600, set_s=3603.2),
    ]
    rows = [line.split() for line in printed(print_windows, windows).splitlines()[3:5]]
    assert rows == [
        ["1", "A", "0:00:00.0", "0:01:30.5", "90.5*"],
        ["2", "B", "1:00:00.0", "1:00:03.2", "3.2"],
    ]
    assert "No observer" in printed(print_windows, [])


def test_rounding_carries_into_the_next_minute():
    assert clock(3599.97) == "1:00:00.0"
    assert calendar(parse_epoch("2027-12-31T23:59:00Z"), 59.97) == "2028-01-01 00:00:00.0"
    for time_s in np.random.default_rng(0).uniform(0, 1e6, 200):
        hours, minutes, seconds = map(float, clock(time_s).split(":"))
        assert seconds < 60
        assert 3600 * hours + 60 * minutes + seconds == pytest.approx(time_s, abs=0.0501)


def test_the_table_of_costs_is_shown_only_if_the_cost_is_not_the_total_impulse(printed, watched):
    problem = Problem(**dict(watched.problem) | {"cost": {"max_impulse": 5}})
    assert "total cost" in printed(print_plan, watched.model_copy(update={"problem": problem}))
    assert "total cost" not in printed(print_plan, watched)


@pytest.mark.parametrize("set_s", [0.09, -0.11])
def test_windows_that_drag_hardly_moves_get_a_sentence_and_no_table(printed, watched, set_s):
    shifts = (WindowShift(density_factor=1.3, rise_s=0.0, set_s=set_s),)
    burns = tuple(burn.model_copy(update={"window_shifts": shifts}) for burn in watched.burns)
    text = printed(print_plan, watched.model_copy(update={"burns": burns}))
    assert ("moves no burn's window" in text, "set moves" in text) == (set_s > 0, set_s < 0)
