"""Plans with real forces and engines, flown by Orekit from their commands alone."""

import math

import numpy as np
import pytest
from flying_plans import CRAFT, LIMITS, STATIONS, drag_plan, long_burn_plan, low_raise
from orekit_vm import start_orekit
from solved import MU, RADIUS

import nlpmiom


def flown(plan, after_s=6000):
    orekit = start_orekit()
    from orekit_flight import OrekitFlight

    return OrekitFlight(orekit, plan, after_s)


def assert_on_course(plan, flight, within_km):
    mass_kg = plan.problem.spacecraft.mass_kg
    for burn in plan.burns:
        assert math.dist(flight.state(burn.time_s)[:3], burn.position_km) < within_km
        mass_kg -= burn.propellant_kg
        assert flight.mass_kg(burn.cutoff_s + 1) == pytest.approx(mass_kg, rel=1e-7)


def assert_on_the_circle(plan, flight, altitude_km):
    period_s = math.tau * math.sqrt((RADIUS + altitude_km) ** 3 / MU)
    axis_km, eccentricity = flight.mean_orbit(plan.burns[-1].cutoff_s, period_s)
    # This revolution is half of one later than the target's, and drag takes 20 m meanwhile.
    assert axis_km == pytest.approx(RADIUS + altitude_km, abs=0.15)
    assert eccentricity < 5e-5


def test_a_raise_against_drag_fires_in_view_and_arrives():
    plan = drag_plan()
    flight, stations = flown(plan), {station.name: station for station in plan.problem.station}
    assert_on_course(plan, flight, within_km=0.1)
    assert_on_the_circle(plan, flight, 430)
    for burn in plan.burns:
        first_s = burn.ignition_s - LIMITS["min_tracking_s"] - LIMITS["window_margin_s"]
        for time_s in np.linspace(first_s, burn.cutoff_s + LIMITS["window_margin_s"], 9):
            _, elevation_deg = flight.look_deg(stations[burn.observer], time_s)
            assert elevation_deg > 5 - 0.01


def test_a_burn_of_most_of_an_hour_reaches_its_perigee():
    plan = long_burn_plan()
    (burn,) = plan.burns
    period_s = math.tau * math.sqrt(plan.final_orbit.semi_major_axis_km**3 / MU)
    flight = flown(plan, period_s)
    assert burn.duration_s > 2400
    assert_on_course(plan, flight, within_km=0.02)
    assert math.dist(flight.state(burn.cutoff_s)[3:], plan.sample([burn.cutoff_s])[0, 3:]) < 1e-6
    axis_km, eccentricity = flight.mean_orbit(burn.cutoff_s, period_s)
    # The Sun and the Moon move the perigee by a few kilometres in that revolution.
    assert axis_km * (1 - eccentricity) - RADIUS == pytest.approx(6000, abs=5)


def test_bookings_a_mask_stored_commands_drag_and_finite_burns_together():
    mask = [[0, 5], [90, 14], [180, 8], [270, 5]]
    bookings = [("00:20", "00:30"), ("01:52", "02:04"), ("03:25", "03:37")]
    problem = low_raise(
        station=[STATIONS[0] | {"mask_deg": mask}],
        contact=[
            {"observer": "North", "start": f"2025-03-01T{a}:00Z", "end": f"2025-03-01T{b}:00Z"}
            for a, b in bookings
        ],
        spacecraft=CRAFT | {"steering": "inertial"},
        limits={"max_command_age_h": 1.5},
    )
    plan = nlpmiom.solve(problem, effort=0.2)
    flight, cutoff_s = flown(plan), 0.0
    assert_on_course(plan, flight, within_km=0.1)
    assert_on_the_circle(plan, flight, 430)
    booked_s = [[3600 * int(x[:2]) + 60 * int(x[3:]) for x in pair] for pair in bookings]
    for burn in plan.burns:
        assert cutoff_s + 60 <= burn.uplink_s <= burn.ignition_s <= burn.uplink_s + 5400.001
        first_s, last_s, cutoff_s = burn.uplink_s - 75, burn.uplink_s + 15, burn.cutoff_s
        assert any(start - 0.01 <= first_s and last_s <= end + 0.01 for start, end in booked_s)
        for time_s in np.linspace(first_s, last_s, 9):
            azimuth_deg, elevation_deg = flight.look_deg(problem.station[0], time_s)
            assert elevation_deg > np.interp(azimuth_deg, *np.transpose(mask), period=360) - 0.01
