"""`verify --problem`: a plan's remaining commands, flown from a fresh orbit."""

import json
import math
from datetime import UTC, datetime, timedelta
from functools import cache

import pytest
from handmade_plans import MU, RADIUS, hohmann
from tracked_plans import stored_plan, tables_of, tracked_plan

import nlpmiom
from nlpmiom.cli.main import main
from nlpmiom.cli.margins import print_verification
from nlpmiom.model.results.checks import Check, Verification
from nlpmiom.reports.text.margins import closest_checks
from nlpmiom.resolved import resolve
from nlpmiom.verification.advice.handover import handover_warnings
from nlpmiom.verification.describe import make_plan

EPOCH = datetime(2027, 3, 1, tzinfo=UTC)
ENGINE = {"mass_kg": 100, "isp_s": 200, "thrust_n": 20, "steering": "orbital"}
LIMITS = {"min_tracking_s": 30, "window_margin_s": 10}
SECTORS = [
    {"name": "Near", "theta_min_deg": -10, "theta_max_deg": 10},
    {"name": "Far", "theta_min_deg": 170, "theta_max_deg": 185},
]


@cache
def flown_plan():
    return tracked_plan(
        tables_of("earth", spacecraft=ENGINE, limits=LIMITS, navigation=None), [0.01] * 2, 0.6
    )


def fresh(plan, time_s, ahead_s=0.0, **changes):
    """The plan's problem at a later epoch, with the craft so many seconds further along."""
    tables, (state,) = plan.problem.to_dict(), plan.sample([time_s + ahead_s])
    tables["epoch"] = plan.problem.epoch + timedelta(seconds=time_s)
    tables["initial"] = {"position_km": state[:3], "velocity_km_s": state[3:]}
    if "spacecraft" in tables:
        made = [burn for burn in plan.burns if burn.time_s < time_s]
        tables["spacecraft"]["mass_kg"] -= sum(burn.propellant_kg for burn in made)
    return nlpmiom.Problem(**tables | changes)


def between_burns(**changes):
    plan = flown_plan()
    return nlpmiom.verify(plan, problem=fresh(plan, round(plan.burns[0].time_s + 900), **changes))


def values(result):
    return {check.name: check.value for check in result.checks}


def warned(result, words):
    return any(words in text for text in result.outlook.plan.warnings)


def test_a_craft_that_is_on_its_plan_keeps_every_margin():
    result, last = between_burns(), flown_plan().burns[1]
    assert result.passed and result.outlook.burns_past == 1
    assert result.outlook.offset_km == pytest.approx([0, 0, 0], abs=1e-4)
    found, (burn,) = values(result), result.outlook.plan.burns
    assert found["burn 2: time since rise"] == pytest.approx(
        last.ignition_s - last.window.rise_s, abs=0.01
    )
    assert found["burn 2: time until set"] == pytest.approx(
        last.window.set_s - last.cutoff_s, abs=0.01
    )
    gap_s = last.ignition_s - flown_plan().burns[0].cutoff_s
    assert found["coast to burn 2: length"] == pytest.approx(gap_s)
    assert (burn.ignition_utc, burn.cutoff_utc) == (last.ignition_utc, last.cutoff_utc)
    assert not any("burn 1" in name or "position error" in name for name in found)


@pytest.mark.parametrize("ahead_s", [-30, 40, 120])
def test_a_craft_that_is_ahead_has_that_much_less_time_in_a_fixed_window(ahead_s):
    plan = hohmann(600, 620, ("Near", "Far"), epoch=EPOCH, sector=SECTORS)
    coasting = plan.model_copy(update={"burns": plan.burns[:1]})
    last = plan.burns[1].model_copy(update={"delta_v_km_s": (0.0, 0.0, 0.0)})
    problem = fresh(coasting, 1000, ahead_s, target=None)
    result = nlpmiom.verify(
        plan.model_copy(update={"burns": (plan.burns[0], last)}), problem=problem
    )
    r1, r2 = RADIUS + 600, RADIUS + 620
    rate = math.sqrt(2 * MU * r1 * r2 / (r1 + r2)) / r2**2  # at the apoapsis
    found, until_s = values(result), math.radians(5) / rate - ahead_s
    assert found["burn 2: time until set"] == pytest.approx(until_s, abs=0.01)
    assert found["burn 2: time since rise"] == pytest.approx(
        math.radians(10) / rate + ahead_s, abs=0.02
    )
    assert result.passed == (until_s > 0)
    assert result.outlook.offset_km[1] == pytest.approx(ahead_s * math.sqrt(MU / r1), rel=0.01)
    assert warned(result, "no target")


def test_a_burn_that_was_never_made_misses_the_target_by_what_it_would_have_added():
    plan = hohmann(600, 620, epoch=EPOCH)
    problem = fresh(plan.model_copy(update={"burns": ()}), 1000)
    result = nlpmiom.verify(plan, problem=problem)
    assert result.outlook.semi_major_axis_offset_km == pytest.approx(-10)
    assert result.outlook.plan.final_orbit.semi_major_axis_km == pytest.approx(
        RADIUS + 610, abs=0.05
    )
    assert result.faults and all(fault.startswith("target") for fault in result.faults)
    assert nlpmiom.verify(nlpmiom.solve(problem, start=plan, effort=0.1))


def test_a_heavier_craft_fires_for_longer_about_the_same_middle():
    result, old = between_burns(spacecraft=ENGINE | {"mass_kg": 120}), flown_plan().burns[1]
    (burn,), exhaust = result.outlook.plan.burns, 200 * 9.80665
    assert burn.duration_s == pytest.approx(120 * (1 - math.exp(-10 / exhaust)) * exhaust / 20)
    assert burn.utc == old.utc and warned(result, f"burn 2 takes {burn.duration_s:.2f} s")
    assert warned(between_burns(spacecraft=ENGINE), "still the mass before the first burn")


def test_orbital_steering_holds_its_parts_on_another_orbit():
    result, old = between_burns(ahead_s=60), flown_plan().burns[1]
    (burn,) = result.outlook.plan.burns
    assert burn.radial_km_s == pytest.approx(old.radial_km_s, abs=1e-12)
    assert math.dist(burn.delta_v_km_s, old.delta_v_km_s) == pytest.approx(0.01 * 0.0675, rel=0.05)


def test_tracking_that_began_before_the_epoch_counts():
    plan = flown_plan()
    assert nlpmiom.verify(plan, problem=fresh(plan, round(plan.burns[1].ignition_s - 5)))


def test_a_relay_rose_before_the_epoch_when_the_two_circles_say():
    relay = {"name": "R", "altitude_km": 8000, "true_anomaly_deg": 0, "grazing_altitude_km": 0}
    plan = hohmann(600, 620, ("R", "R"), epoch=EPOCH, relay=[relay])
    low, high = RADIUS + 600, RADIUS + 8000
    apart = math.acos(RADIUS / low) + math.acos(RADIUS / high)
    since_s = apart / (math.sqrt(MU / low**3) - math.sqrt(MU / high**3))
    found = values(nlpmiom.verify(plan, problem=plan.problem))
    assert found["burn 1: time since rise"] == pytest.approx(since_s, abs=0.01)


def test_a_lunar_orbit_from_a_file_meets_the_commands_in_the_axes_of_its_own_epoch(tmp_path):
    orbit = {"altitude_km": 100, "inclination_deg": 80, "true_anomaly_deg": 0}
    tables = {"body": {"name": "moon"}, "target": {"altitude_km": 100}}
    resolved = resolve(nlpmiom.Problem(epoch=EPOCH, initial=orbit, **tables))
    burn = nlpmiom.Burn(time_s=30000, position_km=(0, 0, 0), delta_v_km_s=(0.02, 0.03, 0.04))
    plan = make_plan(resolved, resolved.initial_state, [burn], "by hand")
    nlpmiom.save(plan, tmp_path / "plan.oem")
    later = {"epoch": EPOCH + timedelta(hours=8), "initial": {"file": tmp_path / "plan.oem"}}
    outlook = nlpmiom.verify(plan, problem=nlpmiom.Problem(**tables, **later)).outlook
    (flown,), (planned,) = outlook.plan.burns, plan.burns
    assert outlook.offset_km == pytest.approx([0, 0, 0], abs=1e-3)
    assert flown.normal_km_s == pytest.approx(planned.normal_km_s, abs=1e-8)
    assert math.dist(flown.delta_v_km_s, planned.delta_v_km_s) > 1e-7


def test_an_observer_that_the_problem_lacks_is_replaced_by_the_best_placed():
    stations = [s | {"name": f"New {s['name']}"} for s in tables_of("earth")["station"]]
    result, name = between_burns(station=stations), flown_plan().burns[1].observer
    assert result.passed and warned(result, f"against New {name}, as the problem has no {name}")
    result = between_burns(station=[{"name": "Pole", "latitude_deg": 90, "longitude_deg": 0}])
    assert not result.passed and warned(result, "Pole has no window near burn 2")
    assert warned(between_burns(station=[]), "no view is checked")


def test_an_uplink_keeps_its_utc_and_one_that_is_past_is_done():
    plan = stored_plan(navigation=None, limits=LIMITS | {"max_command_age_s": 3600})
    (burn,), closed = (
        plan.burns,
        [s | {"min_elevation_deg": 89} for s in tables_of("earth")["station"]],
    )
    result = nlpmiom.verify(plan, problem=fresh(plan, math.floor(burn.uplink_s - 5)))
    until_s = values(result)["burn 1: uplink: time until set"]
    assert result.passed and until_s == pytest.approx(burn.window.set_s - burn.uplink_s, abs=0.01)
    assert not nlpmiom.verify(plan, problem=fresh(plan, math.floor(burn.uplink_s), station=closed))
    result = nlpmiom.verify(plan, problem=fresh(plan, math.ceil(burn.uplink_s), station=closed))
    assert result.passed and warned(result, "on board")
    assert result.outlook.plan.burns[0].uplink_utc == burn.uplink_utc


def test_with_every_burn_past_only_the_target_is_judged():
    plan = hohmann(600, 620, epoch=EPOCH)
    result = nlpmiom.verify(plan, problem=fresh(plan, 5000))
    assert result.passed and (result.outlook.burns_past, result.outlook.plan.burns) == (2, ())


def test_a_plan_with_no_epoch_keeps_its_times():
    plan = hohmann(600, 620)
    result = nlpmiom.verify(plan, problem=plan.problem)
    assert result.passed and warned(result, "the plan has no epoch")


def test_an_epoch_that_moved_without_the_orbit_is_doubted():
    plan = hohmann(600, 620, epoch=EPOCH)
    problem = nlpmiom.Problem(**plan.problem.to_dict() | {"epoch": EPOCH + timedelta(seconds=9)})
    assert warned(nlpmiom.verify(plan, problem=problem), "initial is unchanged")


def test_an_orbit_that_decays_first_fails():
    low = {"altitude_km": 168, "true_anomaly_deg": 0}
    forces, craft = {"drag": True, "f107": 150, "ap": 12}, ENGINE | {"area_m2": 10}
    plan = flown_plan()
    result = nlpmiom.verify(
        plan, problem=fresh(plan, 0, initial=low, forces=forces, spacecraft=craft)
    )
    assert result.outlook is None and "decays" in result.faults[0]


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"epoch": None, "station": []}, "epoch"),
        ({"epoch": EPOCH - timedelta(days=365)}, "epoch"),
        ({"body": {"name": "venus"}, "initial": {"altitude_km": 500}, "target": None}, "body.name"),
        ({"initial": {"altitude_km": 430}}, "initial.true_anomaly_deg"),
    ],
)
def test_a_problem_in_which_the_commands_mean_nothing_is_refused(changes, key):
    with pytest.raises(nlpmiom.InputError) as caught:
        between_burns(**changes)
    assert caught.value.key == key


def test_an_epoch_within_a_firing_is_refused_but_its_cutoff_is_not():
    plan = flown_plan()
    with pytest.raises(nlpmiom.InputError, match="within burn 1"):
        nlpmiom.verify(plan, problem=fresh(plan, round(plan.burns[0].time_s)))
    assert nlpmiom.verify(plan, problem=fresh(plan, round(plan.burns[0].cutoff_s, 3)))


def test_the_command_shows_the_outlook_and_its_status_tells_the_result(tmp_path, capsys):
    plan, saved, problem = flown_plan(), str(tmp_path / "plan.json"), str(tmp_path / "fresh.toml")
    nlpmiom.save(plan, saved)
    nlpmiom.save(fresh(plan, round(plan.burns[0].time_s + 900), 300), problem)
    assert main(["verify", saved, "--problem", problem]) == 1
    text = " ".join(capsys.readouterr().out.split())
    assert "1 burn behind it and 1 to come" in text and "km ahead of" in text
    assert "the plan was to reach" in text and "--start" in text
    nlpmiom.save(fresh(plan, 60), problem)
    assert main(["verify", saved, "--problem", problem, "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["outlook"]["plan"]["burns"]) == 2


@pytest.mark.parametrize(("miss_km", "shown"), [(0.89, "0.11"), (1.1, "-0.1"), (1 + 1e-7, "0")])
def test_the_margin_on_a_narrow_band_is_not_taken_for_rounding(miss_km, shown, capsys):
    check = Check("target: apoapsis altitude error", miss_km, "<=", 1.0, "km", 0.14)
    print_verification(Verification((check,)), flown_plan())
    assert f" {shown} km Passed" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("apses_km", "anomaly_deg", "words"),
    [
        ((125, 125), 0, "FAILED 1 of 1 check:\n  - time until the orbit decays"),
        ((40, 400), 200, "FAILED 1 of 1 check:\n  - time until the orbit decays"),
        ((40, 400), 120, "too deep in the air"),
    ],
)
def test_an_orbit_with_no_mean_elements_fails(apses_km, anomaly_deg, words, tmp_path, capsys):
    orbit = dict(zip(("periapsis_altitude_km", "apoapsis_altitude_km"), apses_km, strict=True))
    coasting = nlpmiom.Problem(initial=orbit | {"true_anomaly_deg": anomaly_deg})
    (state,) = nlpmiom.propagate(coasting, [0])
    low = {"position_km": state[:3], "velocity_km_s": state[3:]}
    forces, craft = {"drag": True, "f107": 150, "ap": 12}, ENGINE | {"area_m2": 10}
    problem = fresh(flown_plan(), 0, initial=low, forces=forces, spacecraft=craft)
    nlpmiom.save(flown_plan(), saved := tmp_path / "plan.json")
    nlpmiom.save(problem, path := tmp_path / "fresh.toml")
    assert main(["verify", str(saved), "--problem", str(path)]) == 1
    assert words in "".join(capsys.readouterr())


def test_the_orbits_are_shown_in_the_frame_of_the_plan():
    target = flown_plan().problem.target.model_copy(update={"frame": "true-of-date"})
    reached, planned = (
        between_burns(target=target).outlook.plan.final_orbit,
        flown_plan().final_orbit,
    )
    assert reached.frame == planned.frame == "gcrf"
    assert reached.inclination_deg == pytest.approx(planned.inclination_deg, abs=1e-4)


def handed_over(start, problem, time_s):
    """The warnings about a new plan of one burn at this time."""
    burn = nlpmiom.Burn(time_s=time_s, position_km=(0, 0, 0), delta_v_km_s=(0.001, 0, 0))
    plan = start.model_copy(update={"problem": problem, "burns": (burn,)})
    return " ".join(handover_warnings(start, plan))


def test_a_new_plan_warns_of_too_short_a_coast_after_a_burn_that_was_made():
    plan = hohmann(600, 620, epoch=EPOCH)
    problem = fresh(plan, 1000, limits={"min_coast_s": 1500})
    assert "limits.earliest_burn_s = 500 " in handed_over(plan, problem, 499)
    assert not handed_over(plan, problem, 500)


def test_a_new_plan_warns_of_a_command_that_is_on_board():
    plan = stored_plan(navigation=None, limits=LIMITS | {"max_command_age_s": 3600})
    (burn,) = plan.burns
    text = handed_over(plan, fresh(plan, math.ceil(burn.uplink_s)), 5000)
    assert f"cancel it before {burn.ignition_utc or burn.utc}" in text
    assert not handed_over(plan, fresh(plan, math.floor(burn.uplink_s)), 5000)


def test_planning_again_warns_of_a_mass_that_was_not_brought_up_to_date():
    craft = {"mass_kg": 100, "isp_s": 200}
    plan = hohmann(600, 620, epoch=EPOCH, spacecraft=craft)
    again = nlpmiom.solve(fresh(plan, 1000, spacecraft=craft), start=plan, effort=0)
    assert any("still the mass before the first burn" in text for text in again.warnings)


def test_the_table_has_the_worst_stretch_of_a_view_and_every_kind_of_failure():
    checks = [
        Check("burn 1: position error", 0.0, "<=", 1.0, "km"),
        Check("burn 2: position error", 2.0, "<=", 1.0, "km"),
        Check("burn 2: elevation at X", 9.0, ">=", 5.0, "deg"),
        Check("burn 2: elevation at X while tracked, with the margin", 6.0, ">=", 5.0, "deg"),
        Check("burn 2: elevation at X in the margin after", 7.0, ">=", 5.0, "deg"),
        Check("coast to burn 1: lowest", 400.0, ">=", 100.0, "km", key="floor"),
        Check("coast to burn 2: lowest", 300.0, ">=", 100.0, "km", key="floor"),
        Check("error of stated angles", 0.0, "<=", 1.0, "deg"),
    ]
    assert [(check.name, check.value) for check in closest_checks(checks)] == [
        ("burn 2: position error", 2.0),
        ("burn 2: elevation at X", 6.0),
        ("coast to burn 2: lowest", 300.0),
    ]


def test_a_manoeuvre_file_is_not_taken_for_the_plan(tmp_path):
    nlpmiom.save(flown_plan(), tmp_path / "plan.opm")
    with pytest.raises(nlpmiom.InputError, match="is an orbit file; give the plan file"):
        nlpmiom.load_plan(tmp_path / "plan.opm")
