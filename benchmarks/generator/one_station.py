"""A change of altitude seen by one station behind a high mask, over two to five days.

Such passes are few and brief, and the first burn decides which later ones there are.
"""

import numpy as np

import nlpmiom


def draw_one_station(rng: np.random.Generator, seed: int) -> nlpmiom.Problem:
    """Return a problem, which may have no plan."""
    altitude_km, inclination = 10 * rng.integers(42, 61), rng.choice([45, 53, 70, 97.5])
    reach_deg = min(inclination, 180 - inclination)
    return nlpmiom.Problem(
        name=f"One station {seed}",
        epoch="2025-03-01T00:00:00Z",
        body={"gravity": "j2"},
        initial={
            "altitude_km": altitude_km,
            "inclination_deg": inclination,
            "raan_deg": rng.integers(360),
            "true_anomaly_deg": rng.integers(360),
        },
        target={"altitude_km": altitude_km + rng.choice([-30, 10, 30, 60, 100, 150])},
        station=[
            {
                "name": "A",
                "latitude_deg": round(reach_deg * rng.uniform(-0.9, 0.9)),
                "longitude_deg": rng.integers(-180, 180),
                "min_elevation_deg": 5 * rng.integers(2, 12),
            }
        ],
        limits={"max_burns": rng.choice([2, 2, 3, 4]), "max_duration_days": rng.integers(2, 6)},
    )
