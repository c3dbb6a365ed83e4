"""How far windows move with the density of the air, and the warnings about their edges."""

import math
from functools import cache

import pytest
from handmade_plans import hohmann
from tracked_plans import tables_of, tracked_plan

import nlpmiom
from nlpmiom.dynamics.propagation import DecayError
from nlpmiom.model.results.plan import Burn
from nlpmiom.reports.text.tables import burn_columns
from nlpmiom.resolved import resolve
from nlpmiom.verification.advice.survival import with_window_shifts
from nlpmiom.verification.describe import make_plan

ORBIT = {"altitude_km": 300, "inclination_deg": 51.6, "raan_deg": 120, "true_anomaly_deg": 0}
SECTOR = {"name": "Arc", "theta_min_deg": 0, "theta_max_deg": 40}
SPAN_S = 20000.0


def dragged(area_m2=4.0, **tables):
    return nlpmiom.Problem(
        **{"initial": ORBIT, "target": {"altitude_km": 300}, "epoch": "2025-03-01"} | tables,
        forces={"drag": True, "f107": 150, "ap": 12},
        spacecraft={"mass_kg": 100, "area_m2": area_m2},
    )


def marked(problem, time_s, observer):
    """A plan whose one burn has no size, so that it only marks a time."""
    resolved = resolve(problem)
    burn = Burn(time_s=time_s, position_km=(0, 0, 0), delta_v_km_s=(0, 0, 0), observer=observer)
    return with_window_shifts(make_plan(resolved, resolved.initial_state, [burn], "by hand"))


@cache
def last_pass(area_m2=4.0):
    state = {"position_km": [-3339, 5783, 0], "velocity_km_s": [-4.156, -2.399, 6.055]}
    problem = dragged(area_m2, initial=state, station=tables_of("earth")["station"])
    return problem, nlpmiom.passes(problem, duration_s=SPAN_S)[-1]


def of_the_air(plan):
    return [text for text in plan.warnings if text.startswith("if the air")]


def test_a_fixed_window_moves_by_three_quarters_of_the_decay_times_t_squared():
    """A decay of a' puts a craft 3/4 n a' t^2 ahead. The decay is that of the plan's own orbits."""
    problem = dragged(sector=[SECTOR])
    window = nlpmiom.passes(problem, duration_s=3 * SPAN_S)[-2]
    plan = marked(problem, time_s := (window.rise_s + window.set_s) / 2, "Arc")
    first, last = (orbit.semi_major_axis_km for orbit in (plan.initial_orbit, plan.final_orbit))
    early_s = 0.3 * 0.75 * (first - last) * time_s / first
    denser, thinner = plan.burns[0].window_shifts
    assert early_s > 3 and (denser.density_factor, thinner.density_factor) == (1.3, 0.7)
    assert (denser.rise_s, denser.set_s) == pytest.approx([-early_s] * 2, rel=0.05)
    assert (thinner.rise_s, thinner.set_s) == pytest.approx([early_s] * 2, rel=0.05)
    assert not of_the_air(plan)


def test_a_station_sees_the_passes_of_a_craft_with_that_much_more_area():
    (problem, window), (_, larger) = last_pass(), last_pass(5.2)
    plan = marked(problem, window.set_s - 0.1, window.observer)
    (burn,) = plan.burns
    denser, _ = burn.window_shifts
    assert denser.rise_s == pytest.approx(larger.rise_s - window.rise_s, abs=0.01)
    assert denser.set_s == pytest.approx(larger.set_s - window.set_s, abs=0.01)
    (warning,) = of_the_air(plan)
    late_s = burn.time_s - larger.set_s
    assert f"30% denser, burn 1 ends {late_s:.1f} s after its window closes" in warning
    assert f"limits.window_margin_s to {math.ceil(-denser.set_s)}," in warning
    cells = [c.cells[0] for group in burn_columns(plan) for c in group if "moves" in c.heading]
    assert cells[:2] == [f"{denser.rise_s:+.1f}", f"{denser.set_s:+.1f}"]

    def shifts_pass(*shifts):
        changed = plan.model_copy(
            update={"burns": (burn.model_copy(update={"window_shifts": shifts}),)}
        )
        (check,) = (c for c in nlpmiom.verify(changed).checks if "window shifts" in c.name)
        return check.passed

    assert shifts_pass(*burn.window_shifts)
    assert not shifts_pass(denser.model_copy(update={"set_s": denser.set_s + 0.2}))
    assert not shifts_pass(type(denser)(density_factor=1.3, lost=True))


def test_thinner_air_cuts_into_the_tracking():
    problem, window = last_pass()
    tracked = nlpmiom.Problem(**problem.to_dict() | {"limits": {"min_tracking_s": 60}})
    (warning,) = of_the_air(marked(tracked, window.rise_s + 60, window.observer))
    assert "30% thinner" in warning and "short of its tracking" in warning


def test_a_grazing_pass_is_lost_in_one_air():
    problem, window = last_pass()
    (station,) = (s for s in problem.to_dict()["station"] if s["name"] == window.observer)
    station["min_elevation_deg"] = window.max_elevation_deg - 1e-3
    plan = marked(
        dragged(initial=problem.initial, station=[station]), window.max_elevation_s, window.observer
    )
    assert sorted(shift.lost for shift in plan.burns[0].window_shifts) == [False, True]
    assert "burn 1 loses its pass" in of_the_air(plan)[0]


def test_a_burn_is_lost_if_denser_air_brings_the_orbit_down_first():
    whole = SECTOR | {"theta_max_deg": 360}
    problem = dragged(
        initial={"position_km": [6578, 0, 0], "velocity_km_s": [0, 4.835, 6.1]}, sector=[whole]
    )
    with pytest.raises(DecayError) as caught:
        marked(problem, 86400, "Arc")
    plan = marked(problem, 0.8 * caught.value.arc.times_s[-1], "Arc")
    denser, thinner = plan.burns[0].window_shifts
    assert denser.lost and (thinner.lost, thinner.rise_s) == (False, None)


@pytest.mark.parametrize(
    ("share", "limits", "words"),
    [
        (0.995, {}, "burns 1 and 2"),
        (0.005, {}, "burns 1 and 2"),
        (0.5, {}, None),
        (0.995, {"window_margin_s": 0.5}, None),
    ],
)
def test_burns_near_an_edge_get_one_warning_unless_a_margin_was_asked_for(share, limits, words):
    plan = tracked_plan(tables_of("earth", limits=limits, navigation=None), [1e-3] * 2, share, 9000)
    found = [text for text in plan.warnings if "limits.window_margin_s" in text]
    assert [text.count(words) for text in found] == ([1] if words else [])


def test_neither_a_fixed_window_nor_the_start_of_the_span_is_an_edge():
    sectors = [SECTOR, {"name": "Far", "theta_min_deg": 170, "theta_max_deg": 180.01}]
    assert hohmann(observers=("Arc", "Far"), sector=sectors).warnings == ()
    relay = {"name": "Relay", "altitude_km": 20000, "true_anomaly_deg": 0}
    plan = hohmann(observers=("Relay", None), relay=[relay])
    assert plan.burns[0].window.clipped_start
    assert not any("window_margin_s" in text for text in plan.warnings)
