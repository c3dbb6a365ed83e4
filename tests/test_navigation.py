"""The [navigation] table, and what a plan and its figure make of it."""

import math
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from tracked_plans import tables_of, tracked_plan

from nlpmiom.errors import InputError
from nlpmiom.model.problem import Problem
from nlpmiom.model.tables.navigation import Navigation, check_navigation
from nlpmiom.reports.plots.flown import flown_plan
from nlpmiom.reports.plots.sigma import draw_sigma

RANGE = {"range_sigma_m": 10}


def earth(**navigation):
    tables = tables_of("earth")
    return tables | {"navigation": tables["navigation"] | navigation}


@pytest.mark.parametrize(
    ("tables", "key", "cause"),
    [
        (earth(position_sigma_m=0), "navigation.position_sigma_m", "greater"),
        (earth(process_noise_km2_s3=-1), "navigation.process_noise_km2_s3", "greater"),
        (earth(burn_size_sigma_percent=150), "navigation.burn_size_sigma_percent", "100"),
        (earth(measurement=[{"range_sigma": 1}]), "[1].range_sigma", "range_sigma_m"),
        (earth(measurement=[RANGE | {"interval_s": 0}]), "[1].interval_s", "greater"),
        (earth(measurement=[RANGE | {"observer": "Bern"}]), "[1].observer", "'Berlin'"),
        (earth(measurement=[RANGE, RANGE]), "measurement[2]", "second table"),
        (
            earth(measurement=[{"observer": "Berlin"}, {"observer": "Santiago"}, RANGE]),
            "measurement[3]",
            "no observer",
        ),
        (earth() | {"station": []}, "[1].range_sigma_km", "station or relay"),
        (earth() | {"navigation": None}, "limits.max_position_sigma_km", "[navigation]"),
    ],
)
def test_bad_input_names_key_and_cause(tables, key, cause):
    with pytest.raises(InputError) as caught:
        Problem(**tables)
    assert caught.value.key.endswith(key)
    assert cause in caught.value.cause


def test_a_sector_cannot_measure_range():
    navigation = Navigation(**earth(measurement=[RANGE | {"observer": "Arc"}])["navigation"])
    with pytest.raises(InputError, match="only position_sigma_km"):
        check_navigation(navigation, ["Berlin", "Arc"], sectors=["Arc"])


def test_an_observers_own_table_replaces_the_general_one():
    both = tracked_plan(earth(measurement=[RANGE]), [0.01, 0.01])
    one = tracked_plan(earth(measurement=[RANGE, {"observer": "Santiago"}]), [0.01, 0.01])
    assert [burn.observer for burn in one.burns] == ["Berlin", "Santiago"]
    assert one.burns[0].knowledge == both.burns[0].knowledge
    sigmas = [math.hypot(*plan.burns[1].knowledge.position_sigma_km) for plan in (one, both)]
    assert sigmas[0] > 5 * sigmas[1]
    assert not both.warnings
    assert one.warnings[0].startswith("Santiago measures nothing")


def test_tracking_improves_knowledge_but_not_a_delivery_without_retargeting():
    tracked, blind = (tracked_plan(earth(measurement=m), [0.01, 0.01]) for m in ([RANGE], []))
    assert tracked.delivery.position_sigma_km == pytest.approx(
        blind.delivery.position_sigma_km, rel=1e-5
    )
    assert blind.delivery.retargeted.position_sigma_km == blind.delivery.position_sigma_km
    assert (
        tracked.delivery.retargeted.position_sigma_km[1] < blind.delivery.position_sigma_km[1] / 9
    )
    assert "nothing is measured" in blind.warnings[0]


def test_a_problem_without_navigation_loads_none_of_it():
    script = (
        "import sys; from tracked_plans import *\n"
        "plan = tracked_plan(tables_of('mars', navigation=None, limits={}), [0.1])\n"
        "assert plan.delivery is None and plan.burns[0].knowledge is None\n"
        "assert 'nlpmiom.navigation.covariance' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent).returncode == 0


def test_the_figure_shows_the_plans_sigma_and_its_limit():
    plan, axes = tracked_plan(earth(), [0.01, 0.01]), Figure().subplots()
    draw_sigma(axes, flown_plan(plan))
    lines = {line.get_label(): line for line in axes.lines}
    assert lines["position limit"].get_ydata()[0] == pytest.approx(20)
    minutes, metres = lines["position (m)"].get_data()
    assert metres[0] == pytest.approx(100 * math.sqrt(3))
    for burn in plan.burns:
        drawn = metres[abs(minutes - burn.time_s / 60).argmin()]
        assert drawn == pytest.approx(1000 * math.hypot(*burn.knowledge.position_sigma_km), 1e-3)
