"""A raise from 500 km over one station, to which the tests add contacts, outages and masks."""

from datetime import UTC, datetime, timedelta

import nlpmiom

EPOCH = datetime(2025, 3, 1, tzinfo=UTC)
SITE = {"name": "Home", "latitude_deg": 52.51, "longitude_deg": 13.32}
HOME = SITE | {"min_elevation_deg": 5}
HILLS = [[0, 5], [90, 25], [180, 10], [270, 2]]

# Made-up times in the layouts of GMAT's ContactLocator and of STK's Access report.
GMAT_REPORT = """Target: Sat

Observer: Home
Start Time (UTC)            Stop Time (UTC)               Duration (s)
01 Mar 2025 00:10:00.000    01 Mar 2025 00:20:00.000      600.00000000
01 Mar 2025 02:00:00.000    01 Mar 2025 02:05:00.500      300.50000000


Number of events : 2


Observer: Idle
There are no contact events in the time interval 01 Mar 2025 00:00:00 to 02 Mar 2025 00:00:00.

Number of events : 0


Observer: Away
Start Time (UTC)            Stop Time (UTC)               Duration (s)
01 Mar 2025 01:00:00.000    01 Mar 2025 01:05:00.000      300.00000000


Number of events : 1

Target: Other

Observer: Home
Start Time (UTC)            Stop Time (UTC)               Duration (s)
01 Mar 2025 04:00:00.000    01 Mar 2025 04:01:00.000      60.000000000
"""
_ACCESSES = """
                  Access       Start Time (UTCG)          Stop Time (UTCG)       Duration (sec)
                  ------    -----------------------    -----------------------    -------------"""
STK_REPORT = f"""                                                          20 Feb 2025 09:30:00
Satellite-Sat-To-Facility-Home, Facility-Idle, Facility-Away:  Access Summary Report


Sat-To-Home
-----------{_ACCESSES}
                       1    1 Mar 2025 00:10:00.000    1 Mar 2025 00:20:00.000          600.000
                       2    1 Mar 2025 02:00:00.000    1 Mar 2025 02:05:00.500          300.500

Sat-To-Idle
-----------
No Access Found

Away-To-Sat
-----------{_ACCESSES}
                       1    1 Mar 2025 01:00:00.000    1 Mar 2025 01:05:00.000          300.000

Home-To-Other
-------------{_ACCESSES}
                       1    1 Mar 2025 04:00:00.000    1 Mar 2025 04:01:00.000           60.000

Global Statistics
-----------------
Min Duration           1    1 Mar 2025 04:00:00.000    1 Mar 2025 04:01:00.000           60.000
Max Duration           1    1 Mar 2025 00:10:00.000    1 Mar 2025 00:20:00.000          600.000
Mean Duration                                                                           315.125
Total Duration                                                                         1260.500
"""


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
