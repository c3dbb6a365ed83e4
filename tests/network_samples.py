"""A raise from 500 km over one station, to which the tests add contacts, outages and masks."""

from datetime import UTC, datetime, timedelta

import nlpmiom

EPOCH = datetime(2025, 3, 1, tzinfo=UTC)
SITE = {"name": "Home", "latitude_deg": 52.51, "longitude_deg": 13.32}
HOME = SITE | {"min_elevation_deg": 5}
HILLS = [[0, 5], [90, 25], [180, 10], [270, 2]]


def at(time_s):
    return EPOCH + timedelta(seconds=time_s)


def period(start_s, end_s, observer="Home"):
    return {"observer": observer, "start": at(start_s), "end": at(end_s)}


def raise_with(limits=(), gravity="point-mass", **tables):
    usual = {
        "epoch": EPOCH,
        "body": {"gravity": gravity},
        "initial": {
            "altitude_km": 500,
            "inclination_deg": 51.6,
            "raan_deg": 120,
            "true_anomaly_deg": 10,
        },
        "target": {"altitude_km": 520},
        "station": [HOME],
        "limits": {"max_duration_h": 7, "max_burns": 2, **dict(limits)},
    }
    return nlpmiom.Problem(**(usual | tables))


def solved(problem):
    return nlpmiom.solve(problem, effort=0.2)


def edges(windows):
    return [edge for window in windows for edge in (window.rise_s, window.set_s)]


def faults_under(plan, **tables):
    """What the replay finds when the plan's problem is given these tables."""
    problem = nlpmiom.Problem(**(plan.problem.to_dict() | tables))
    return " ".join(nlpmiom.verify(plan.model_copy(update={"problem": problem})).faults)
