"""Plan a raise from two stations, with the problem written in Python."""

import math

import nlpmiom
from nlpmiom import Limits, Orbit, Problem, Spacecraft, Station

problem = Problem(
    name="Polar orbit, 500 km to 550 km",
    epoch="2027-03-01T00:00:00Z",
    initial=Orbit(altitude_km=500, inclination_deg=97.4, raan_deg=40, true_anomaly_deg=10),
    target=Orbit(altitude_km=550),
    station=[
        Station(name="Svalbard", latitude_deg=78.23, longitude_deg=15.41, min_elevation_deg=5),
        Station(name="Troll", latitude_deg=-72.01, longitude_deg=2.54, min_elevation_deg=5),
    ],
    spacecraft=Spacecraft(mass_kg=120, isp_s=220, thrust_n=22, steering="orbital"),
    limits=Limits(max_burns=2, max_duration_s=12 * 3600, min_tracking_s=60, window_margin_s=15),
)
plan = nlpmiom.solve(problem)
for burn in plan.burns:
    size_m_s = 1000 * math.hypot(*burn.delta_v_km_s)
    print(f"{burn.ignition_utc}  {burn.observer:9} {size_m_s:6.2f} m/s in {burn.duration_s:.1f} s")
nlpmiom.save(plan, "first_plan.png")
