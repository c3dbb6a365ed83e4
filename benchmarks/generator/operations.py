"""One to three days of a small Earth satellite, as its operator would pose them.

The wanted orbit is drawn first, and random burns in real stations' passes are undone from it, which
gives the initial state. The bookings and the limits are then drawn around those burns.
"""

import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

import nlpmiom
from generator.backwards import Flight, fly_backwards, osculating, undone
from generator.missions import EARTH, KINDS, Mission, Tables, draw_mission, target_table
from nlpmiom.astro.algebra import Array, unit
from nlpmiom.model.results.checks import Verification
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import described
from nlpmiom.verification.replay import Replay, measure, replay

STATIONS = {
    "Svalbard": (78.23, 15.41),
    "Kiruna": (67.86, 20.96),
    "Fairbanks": (64.8, -147.5),
    "Berlin": (52.51, 13.32),
    "Madrid": (40.43, -4.25),
    "Boulder": (40.01, -105.25),
    "Tsukuba": (36.07, 140.13),
    "Hawaii": (19.01, -155.66),
    "Bengaluru": (13.03, 77.51),
    "Kourou": (5.25, -52.8),
    "Malindi": (-2.99, 40.19),
    "Hartebeesthoek": (-25.89, 27.69),
    "Perth": (-31.8, 115.89),
    "Santiago": (-33.15, -70.67),
    "Awarua": (-46.53, 168.38),
    "Troll": (-72.01, 2.54),
}
# The share of problems that have each feature.
ODDS = {"forces": 0.4, "finite": 0.4, "margin": 0.5, "bookings": 0.3, "stored": 0.3, "sigma": 0.25}
LONGEST_BOOKING_S = 3600


def draw_operation(rng: np.random.Generator, seed: int) -> nlpmiom.Plan | None:
    """Return a random plan with its problem, or None if the stations see too little."""
    # The seed alone fixes these, so that a feature which is often redrawn does not become rare.
    fixed = np.random.default_rng([seed, 3141])
    mission = draw_mission(rng, str(fixed.choice(KINDS)))
    has = {feature for feature, odds in ODDS.items() if fixed.random() < odds}
    kicks = _kicks(rng, mission)
    sizes = np.linalg.norm(kicks, axis=1)
    firing_s = rng.uniform(20, 150) if "finite" in has else 0.0
    tables = _stage(rng, mission, has, sizes.max() / firing_s if firing_s else 0.0)
    tables["name"] = f"Random problem {seed}"
    resolved = resolve(nlpmiom.Problem(**tables, target=tables["initial"]))

    def before_last(rough: Array, time_s: float) -> Array:
        state = osculating(resolved.forces, mission.placed(resolved.forces, rough), time_s)
        return state if mission.kind == "deorbit" else undone(state, kicks[-1])

    flight = fly_backwards(rng, resolved, kicks, firing_s, before_last)
    if flight is None:
        return None
    tables["initial"] = {"position_km": flight.state[:3], "velocity_km_s": flight.state[3:]}
    if "bookings" in has:
        tables["contact"] = _bookings(rng, tables["epoch"], flight)
    resolved = resolve(nlpmiom.Problem(**tables, target=tables["initial"]))
    flown = replay(resolved, flight.state, flight.burns)
    burns = [
        burn.model_copy(update={"position_km": tuple(flown.state_at_burn(k)[:3])})
        for k, burn in enumerate(flight.burns)
    ]
    tables["limits"] |= _burn_limits(rng, sizes, firing_s)
    if "sigma" in has:
        tables["limits"] |= _sigma_limit(rng, flown)
    problem = nlpmiom.Problem(**tables, target=target_table(rng, mission, flown))
    # The target and the limits do not change the flight, so it is checked without another.
    flown = replace(flown, resolved=resolve(problem), burns=tuple(burns))
    return described(flown, Verification(tuple(measure(flown))).faults, "random")


def _kicks(rng: np.random.Generator, mission: Mission) -> list[Array]:
    """Return the burns in radial, along-track and normal axes, in km/s."""
    count, size = rng.choice([2, 2, 3, 3, 4]), 10 ** rng.uniform(0, 1) / 1000
    styles = np.tile([0, rng.choice([1, 1, -1]), rng.choice([0, 0, 0.5])], (count, 1))
    sizes = size * rng.uniform(0.5, 1.2, count)
    if mission.kind in ("phase", "rendezvous", "longitude") and rng.random() < 0.6:
        styles[count // 2 :, 1] *= -1  # a drift is started, and then stopped
    if mission.kind == "longitude":
        sizes /= 2
    if mission.kind == "deorbit":
        a, drop_km = mission.orbit.semi_major_axis_km, mission.altitude_km - rng.uniform(0, 50)
        last = math.sqrt(EARTH.mu_km3_s2 / a) * drop_km / (4 * a)
        sizes = [0.1 * last, last][rng.integers(2) :]
        styles = [[0, -1, 0]] * len(sizes)
    return [
        size * unit(style + 0.15 * rng.normal(size=3))
        for size, style in zip(sizes, styles, strict=True)
    ]


def _stage(
    rng: np.random.Generator, mission: Mission, has: set[str], thrust_km_s2: float
) -> Tables:
    """Return every table that does not depend on the flight. The initial orbit is a stand-in."""
    a, e, *angles = mission.orbit
    keys = ("inclination_deg", "raan_deg", "arg_periapsis_deg", "true_anomaly_deg")
    high, tilt_deg = mission.kind == "longitude", math.degrees(angles[0])
    reach_deg = 60 if high else min(tilt_deg, 180 - tilt_deg) + 8
    names = [name for name, (north, _) in STATIONS.items() if abs(north) < reach_deg]
    mass_kg = rng.choice([12, 50, 150, 400])
    tables: Tables = {
        "epoch": datetime(2025, 1, 1, tzinfo=UTC) + timedelta(hours=int(rng.integers(20_000))),
        "body": {"gravity": "j2"},
        "initial": {
            "semi_major_axis_km": a,
            "eccentricity": e,
            **dict(zip(keys, map(math.degrees, angles), strict=True)),
        },
        "spacecraft": {"mass_kg": mass_kg, "isp_s": rng.choice([70, 220, 290])},
        "station": [
            {
                "name": str(name),
                "latitude_deg": STATIONS[name][0],
                "longitude_deg": STATIONS[name][1],
                "min_elevation_deg": rng.choice([5, 10]),
            }
            for name in rng.choice(names, rng.integers(1, 5), replace=False)
        ],
        "limits": {
            "max_duration_h": rng.choice([48, 72] if high else [24, 24, 24, 36, 48, 72]),
            "min_coast_s": rng.choice([600, 1800]),
            "min_tracking_s": rng.choice([30, 60, 120] if "sigma" in has else [0, 30, 60]),
            "window_margin_s": rng.choice([10, 15, 30]) * ("margin" in has),
        },
    }
    if "stored" in has:
        tables["limits"]["max_command_age_h"] = rng.choice([1, 3, 6])
    if "finite" in has:
        thrust_n = float(f"{1000 * mass_kg * thrust_km_s2 * 1.05:.2g}")  # never rounded below
        steering = str(rng.choice(["inertial", "orbital"]))
        tables["spacecraft"] |= {"thrust_n": thrust_n, "steering": steering}
    if "forces" in has:
        tables["spacecraft"]["area_m2"] = round(mass_kg * rng.uniform(0.005, 0.015), 2)
        tables["forces"] = _forces(rng, high)
    if "sigma" in has:
        tables["navigation"] = _navigation(rng, high)
    return tables


def _forces(rng: np.random.Generator, high: bool) -> Tables:
    forces = {"gravity_degree": rng.choice([4, 6, 8]), "sun_and_moon": high or rng.random() < 0.6}
    if high:
        forces["radiation_pressure"] = rng.random() < 0.7
    elif rng.random() < 0.8:  # in steady weather, so that a seed never depends on a forecast
        forces |= {"drag": True, "f107": rng.choice([80, 150, 200]), "ap": rng.choice([5, 15])}
    return forces


def _navigation(rng: np.random.Generator, high: bool) -> Tables:
    sigma_m = rng.choice([100, 300, 1000])
    ranging = {"range_sigma_m": rng.choice([5, 20]), "range_rate_sigma_m_s": 0.01}
    pointing = {"angle_sigma_deg": 0.02} if high or rng.random() < 0.5 else {}
    return {
        "position_sigma_m": sigma_m,
        "velocity_sigma_m_s": sigma_m * (1e-4 if high else 1e-3),
        "process_noise_km2_s3": 1e-18 if high else 1e-15,
        "burn_size_sigma_percent": rng.choice([0.5, 2]),
        "burn_pointing_sigma_deg": 0.5,
        "measurement": [ranging | pointing | {"interval_s": 60 if high else 10}],
    }


def _bookings(rng: np.random.Generator, epoch: datetime, flight: Flight) -> list[Tables]:
    """Book the passes that the burns use and some of the others, in whole minutes."""
    share = rng.uniform(0.2, 0.6)
    seen = [(w, b.uplink_s or b.time_s) for w, b in zip(flight.used, flight.burns, strict=True)]
    seen += [(w, rng.uniform(w.rise_s, w.set_s)) for w in flight.spare if rng.random() < share]
    contacts = []
    for window, time_s in seen:
        start = math.floor(max(window.rise_s, time_s - LONGEST_BOOKING_S / 2) / 60)
        end = math.ceil(min(window.set_s, time_s + LONGEST_BOOKING_S / 2) / 60)
        start, end = (epoch + timedelta(minutes=minutes) for minutes in (start, end))
        contacts.append({"observer": window.observer, "start": start, "end": end})
    return sorted(contacts, key=lambda contact: contact["start"])


def _burn_limits(rng: np.random.Generator, sizes: Array, firing_s: float) -> Tables:
    limits = {"max_burns": len(sizes) + rng.choice([0, 0, 1, 2])}
    if rng.random() < 0.5:
        room = rng.uniform(1.02, 1.5)
        if firing_s:
            limits["max_firing_s"] = math.ceil(room * firing_s)
        else:
            limits["max_burn_km_s"] = room * sizes.max()
    if rng.random() < 0.3:
        limits["min_burn_km_s"] = sizes.min() * rng.uniform(0.05, 0.5)
    return limits


def _sigma_limit(rng: np.random.Generator, flown: Replay) -> Tables:
    """Return a limit a little above the worst sigma at any burn."""
    key = str(rng.choice(["position_sigma_km", "velocity_sigma_km_s"], p=[0.75, 0.25]))
    worst = max(math.hypot(*getattr(known, key)) for known in flown.accuracy.knowledge())
    return {f"max_{key}": worst * rng.uniform(1.05, 1.5)}
