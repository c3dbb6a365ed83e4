"""Booked contacts, outages, the earliest burn and sunlight."""

import math
from functools import cache

import erfa
import numpy as np
import pytest
from network_samples import HOME, at, edges, faults_under, period, raise_with, solved
from solved import RADIUS, hohmann, speed

import nlpmiom
from nlpmiom.cli.main import main
from nlpmiom.reports.text.sentences import limit_sentence
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import make_plan
from nlpmiom.visibility.periods import Period, Periods

LOW, HIGH = RADIUS + 500, RADIUS + 520


def booked(end_s=24500):
    return raise_with(contact=[period(700, 900), period(3000, 3500), period(24300, end_s, "home")])


@cache
def booked_plan():
    return solved(booked())


def test_a_window_is_the_part_of_a_pass_that_is_booked():
    # Orekit has the craft set at 7141.7 s and at 13053.25 s.
    contacts = [period(6618, 7000), period(7000, 7741), period(12532, 13653), period(3000, 3100)]
    windows = nlpmiom.passes(raise_with(contact=contacts, outage=[period(12700, 12700.5)]))
    assert edges(windows) == pytest.approx([6618, 7141.7, 12532, 12700, 12700.5, 13053.25], abs=0.1)
    assert "matches 1 booking: Home from 2025-03-01T00:50:00Z" in windows.warnings[0]


def test_an_observer_with_no_contact_is_never_used():
    stations = [HOME, HOME | {"name": "Next door"}]
    windows = nlpmiom.passes(raise_with(station=stations, contact=[period(0, 2000)]))
    assert [window.observer for window in windows] == ["Home"]
    assert "no contact with Next door" in windows.warnings[0]


def test_usable_time_is_what_is_booked_and_not_barred():
    rng, times = np.random.default_rng(0), np.arange(-1, 70) + 0.5
    for _ in range(200):
        allowed, barred = (
            [Period(a, a + rng.integers(1, 15)) for a in rng.integers(0, 50, rng.integers(5))]
            for _ in range(2)
        )
        inside = [
            any(p.first < t < p.last for p in allowed)
            and not any(p.first < t < p.last for p in barred)
            for t in times
        ]
        assert (Periods(allowed, barred, 1e-3, 0).margin(times) > 0).tolist() == inside


def test_burns_keep_to_their_bookings_and_the_end_of_one_is_priced():
    plan = booked_plan()
    first, last = (burn.time_s for burn in plan.burns)
    assert 700 <= first <= 900
    assert 24499.99 < last <= 24500
    (limit,) = (limit for limit in plan.binding if limit.key == "contact[3].end")
    longer = nlpmiom.solve(booked(24501), start=plan, effort=0)
    assert limit.cost_per_unit == pytest.approx(longer.cost.total - plan.cost.total, rel=0.02)
    assert "06:48:20: 1 s later saves" in limit_sentence(plan.problem, limit)
    assert any("manoeuvred orbit matches 1 booking" in warning for warning in plan.warnings)


@pytest.mark.parametrize(
    "tables, fault",
    [
        ({"contact": [period(700, 900), period(24300, 24499)]}, "burn 2: time inside a contact"),
        ({"outage": [period(24499, 24501)]}, "burn 2: time clear of an outage of Home is -0.99"),
        ({"outage": [period(600, 1000, None)]}, "burn 1: time clear of an outage is"),
        ({"limits": {"earliest_burn_s": 1000}}, "burn 1: time of ignition"),
        ({"limits": {"sunlit": True}}, "burn 1: angle of the Sun past the limb"),  # it is 1 a.m.
    ],
)
def test_the_replay_checks_each_restriction(tables, fault):
    assert fault in faults_under(booked_plan(), **tables)


def test_bookings_of_seconds_are_found_under_j2():
    plan = solved(raise_with(gravity="j2", contact=[period(800, 803), period(24400, 24402)]))
    first, last = (burn.time_s for burn in plan.burns)
    assert 800 <= first <= 803
    assert 24400 <= last <= 24402


def test_the_list_of_contacts_to_book_reads_back(tmp_path):
    free = solved(raise_with(station=[HOME | {"name": "=Home"}]))
    nlpmiom.save(free, path := tmp_path / "plan.contacts.csv")
    assert path.read_text().splitlines()[1].startswith("'=Home,2025-03-01T00:11:12Z,")
    again = nlpmiom.solve(
        raise_with(station=free.problem.station, contacts_file=path), start=free, effort=0
    )
    assert again.cost.total == pytest.approx(free.cost.total, rel=1e-6)
    for contact, burn in zip(again.problem.contact, free.burns, strict=True):
        assert at(burn.window.rise_s - 1) < contact.start <= at(burn.window.rise_s)
        assert at(burn.window.set_s) <= contact.end < at(burn.window.set_s + 1)


def test_passes_writes_a_table_that_books_every_pass(tmp_path):
    nlpmiom.save(raise_with(), problem := tmp_path / "raise.toml")
    assert main(["passes", str(problem), "-o", str(tmp_path / "all.csv")]) == 0
    again = nlpmiom.passes(raise_with(contacts_file=tmp_path / "all.csv"))
    assert edges(again) == edges(nlpmiom.passes(raise_with()))


def test_the_default_horizon_counts_from_the_earliest_burn():
    plan = solved(raise_with({"max_duration_h": None, "earliest_burn_days": 3}, station=[]))
    assert plan.burns[0].time_s >= 3 * 86400
    assert plan.cost.total == pytest.approx(hohmann(LOW, HIGH), rel=1e-5)


def test_the_default_horizon_takes_in_a_week_of_bookings():
    day_s = 86400
    contacts = [period(k * day_s + 700, k * day_s + 900) for k in (0, 3, 9)]
    problem = raise_with({"max_duration_h": None}, contact=contacts)
    assert resolve(problem).max_duration_s == pytest.approx(3 * day_s + 900)


def test_no_part_of_a_firing_falls_in_a_period_with_no_burns():
    barred = [period(-1, 1000, None), period(1100, 3800, None), period(3830, 3831, None)]
    craft = {"mass_kg": 100, "isp_s": 220, "thrust_n": 10, "steering": "orbital"}
    plan = solved(raise_with({"max_duration_h": 1.1}, station=[], outage=barred, spacecraft=craft))
    first, last = plan.burns
    assert 1000 <= first.ignition_s < first.cutoff_s <= 1100
    assert last.ignition_s >= 3831
    assert plan.cost.total == pytest.approx(hohmann(LOW, HIGH), rel=2e-3)


def test_a_burn_waits_for_the_whole_sun():
    target = {"periapsis_altitude_km": 500, "apoapsis_altitude_km": 520}
    plan = solved(raise_with({"sunlit": True, "max_duration_h": 1}, station=[], target=target))
    (burn,) = plan.burns
    assert burn.size_km_s == pytest.approx(speed(LOW, LOW + 10) - speed(LOW, LOW), rel=1e-5)
    sun = -erfa.epv00(2460735.5, burn.time_s / 86400)[0]["p"]
    from_midnight = math.acos(-sun @ burn.position_km / np.linalg.norm(sun) / LOW)
    # The craft starts in the shadow, and the Sun's radius is 0.269 deg in March.
    assert math.degrees(from_midnight - math.asin(RADIUS / LOW)) == pytest.approx(0.269, abs=0.005)


@pytest.mark.parametrize(
    "tables, words",
    [
        ({"contact": [period(3000, 3500)]}, r"contact\[1\] \(Home from .*\) misses the pass"),
        ({"contact": [period(-900, -1)]}, "every contact ends before the epoch"),
        ({"contact": [period(9e4, 1e5)]}, "beyond the 7 h of limits.max_duration_s"),
        ({"contact": [period(800, 850)], "limits": {"min_tracking_s": 99}}, "holds only 50 s"),
        ({"contact": [period(800, 830)]}, "holds only 30 s .* there is a plan"),
        ({"outage": [period(0, 1), period(5, 9e4)]}, r"outage\[2\] \(Home from"),
        ({"outage": [period(-5, 9e4, None)], "station": []}, r"outage\[1\] \(from"),
        ({"station": [HOME | {"mask_deg": [[0, 85], [180, 86]]}]}, r"station\[1\].mask_deg"),
        ({"limits": {"sunlit": True, "max_duration_h": 0.3}}, "limits.sunlit"),
        ({"limits": {"earliest_burn_h": 8, "max_duration_h": 12}}, "limits.earliest_burn_s"),
    ],
)
def test_with_no_plan_the_message_names_what_is_in_the_way(tables, words):
    with pytest.raises(nlpmiom.NoPlanError, match=words):
        solved(raise_with(**tables))


@pytest.mark.parametrize(
    "tables, words",
    [
        ({"contact": [period(9, 5)]}, r"contact\[1\].end: must be after the start"),
        ({"contact": [period(0, 5, "Hme")]}, r"contact\[1\].observer: .* nearest name is 'Home'"),
        ({"outage": [period(0, 5, "Away")]}, r"outage\[1\].observer: no station"),
        ({"outage": [period(0, 5, None)], "epoch": None, "station": []}, "epoch: is required"),
        ({"limits": {"earliest_burn_h": 8}}, "earliest_burn_s: is after max_duration_s"),
        ({"limits": {"sunlit": True}, "body": {"name": "sun"}}, "limits.sunlit: needs an orbit"),
        ({"station": [HOME | {"on": "mars"}]}, r"station\[1\].on: must be the central body"),
        ({"station": [HOME | {"mask_deg": 5}]}, "a flat mask is min_elevation_deg"),
        (
            {"station": [HOME | {"mask_deg": [[9, 5], [9, 6]]}]},
            "point 2: the azimuth 9 is given tw",
        ),
    ],
)
def test_bad_keys_are_refused(tables, words):
    with pytest.raises(nlpmiom.InputError, match=words):
        raise_with(**tables)


def test_a_sweep_varies_the_end_of_a_contact_that_comes_from_a_file(tmp_path):
    (path := tmp_path / "booked.csv").write_text(
        f"Home,{at(700)},{at(900)}\nHome,{at(24300)},{at(24400)}"
    )
    vary = {"contact.2.end": "2025-03-01T06:47:20..2025-03-01T06:48:20/2"}
    study = nlpmiom.sweep(raise_with(contacts_file=path), vary, effort=0.2)
    assert [study.plan(k).burns[1].time_s for k in (0, 1)] == pytest.approx(
        [24440, 24500], abs=0.01
    )


def test_a_booking_of_a_fixed_sector_allows_hohmanns_transfer():
    sector = {"name": "All round", "theta_min_deg": 0, "theta_max_deg": 360}
    problem = raise_with(station=[], sector=[sector], contact=[period(2000, 6000, "all-round")])
    plan = solved(problem)
    assert plan.cost.total == pytest.approx(hohmann(LOW, HIGH), rel=1e-5)
    assert 2000 <= plan.burns[0].time_s < plan.burns[1].time_s <= 6000
    with pytest.raises(nlpmiom.InputError, match="contact"):
        nlpmiom.solve(problem, solver="paper")


def test_a_booking_is_found_that_only_the_transfer_orbit_passes_through():
    station = {"name": "Far", "latitude_deg": 2.5, "longitude_deg": -25.0}
    problem = raise_with(
        {"max_duration_h": 48},
        "j2",
        target={"altitude_km": 560},
        station=[station | {"min_elevation_deg": 5}],
        contact=[period(36450, 36750, "Far"), period(165020, 165330, "Far")],
    )
    assert len(nlpmiom.passes(problem)) == 1
    assert solved(problem).cost.total == pytest.approx(hohmann(LOW, RADIUS + 560), rel=1e-3)


def test_a_pass_under_way_at_time_zero_is_booked_with_its_margin(tmp_path):
    under = {"name": "Under", "latitude_deg": 0, "longitude_deg": -159}  # the x axis, at the epoch
    problem = nlpmiom.Problem(
        epoch=at(0),
        initial={"altitude_km": 500, "true_anomaly_deg": 0},
        target={"altitude_km": 500},
        station=[under],
        limits={"window_margin_s": 20},
    )
    resolved = resolve(problem)
    burn = nlpmiom.Burn(time_s=10, position_km=(0, 0, 0), delta_v_km_s=(0, 0, 0), observer="Under")
    plan = make_plan(resolved, resolved.initial_state, [burn], "by hand")
    nlpmiom.save(plan, path := tmp_path / "plan.contacts.csv")
    assert path.read_text().splitlines()[1].startswith(f"Under,{at(-20):%Y-%m-%dT%H:%M:%SZ},")


def test_of_a_view_that_never_ends_only_the_part_that_the_burns_need_is_booked(tmp_path):
    initial = {"altitude_km": 35786, "true_anomaly_deg": 0}
    under = {"name": "Under", "latitude_deg": 0, "longitude_deg": -159}  # the x axis, at the epoch
    problem = nlpmiom.Problem(
        epoch=at(0),
        initial=initial,
        target={"altitude_km": 35786},
        station=[under],
        limits={"min_tracking_s": 600, "window_margin_s": 20},
    )
    resolved = resolve(problem)
    burns = [
        nlpmiom.Burn(time_s=t, position_km=(0, 0, 0), delta_v_km_s=(0, 0, 0), observer="Under")
        for t in (10000, 50000)
    ]
    plan = make_plan(resolved, resolved.initial_state, burns, "by hand")
    nlpmiom.save(plan, path := tmp_path / "plan.contacts.csv")
    start, end = (at(t).strftime("%Y-%m-%dT%H:%M:%SZ") for t in (10000 - 920, 50000 + 320))
    assert path.read_text().splitlines()[1:] == [f"Under,{start},{end},burn 1 and burn 2,,"]
