"""Made-up orbit files in every format, and a short way to read one."""

import csv
import io
import json
import math
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from nlpmiom.files.orbits.reading import resolve_orbits
from nlpmiom.model.problem import Problem

PUBLIC_FILES = Path(__file__).parents[2] / "shared" / "reference" / "orbit_files"

ELEMENTS = {
    "OBJECT_NAME": "SURVEYOR 2",
    "OBJECT_ID": "2020-999A",
    "EPOCH": "2024-03-01T12:00:00.000000",
    "MEAN_MOTION": "15.21234567",
    "ECCENTRICITY": ".0012345",
    "INCLINATION": "97.4321",
    "RA_OF_ASC_NODE": "123.4567",
    "ARG_OF_PERICENTER": "45.6789",
    "MEAN_ANOMALY": "314.1592",
    "EPHEMERIS_TYPE": "0",
    "CLASSIFICATION_TYPE": "U",
    "NORAD_CAT_ID": "90001",
    "ELEMENT_SET_NO": "999",
    "REV_AT_EPOCH": "1234",
    "BSTAR": ".12345E-3",
    "MEAN_MOTION_DOT": ".00002",
    "MEAN_MOTION_DDOT": "0",
}
STATE = {
    "OBJECT_NAME": "SURVEYOR 2",
    "OBJECT_ID": "2020-999A",
    "CENTER_NAME": "EARTH",
    "REF_FRAME": "GCRF",
    "TIME_SYSTEM": "UTC",
    "EPOCH": "2024-03-01T12:00:00.000",
    "X": "4000.0",
    "Y": "-5000.0",
    "Z": "3500.0",
    "X_DOT": "5.5",
    "Y_DOT": "1.5",
    "Z_DOT": "-4.7",
}
MU = 398600.4418
# Sigmas of 10, 200 and 30 m, and of 0.2, 0.01 and 0.03 m/s, with correlations.
_SIGMAS = np.array([1e-2, 2e-1, 3e-2, 2e-4, 1e-5, 3e-5])
COVARIANCE = np.outer(_SIGMAS, _SIGMAS) * (-0.6) ** np.abs(np.subtract.outer(range(6), range(6)))
DEPLOYMENT = """\
# SpaceX OPM output for a made-up mission
header:
  generation_date: 2024-03-01T12:10:00.000Z
  launch_date: 2024-03-01T11:00:00.000Z
deployments:
- name: Surveyor 2
  sequence_number: 1
  mission_time_s: 3600.0
  date: 2024-03-01T12:00:00.000Z
  r_ecef_m: [4000000.0, -5000000.0, +3500000.0]
  v_ecef_m_per_s: [5500.0, 1500.0, -4700.0]
  mean_inclination_deg: 53.1
"""
SECOND_STAGE = """\
SpaceX OPM output (generated 2024-03-01-Fri-12-10-00):

All orbital elements are osculating.

UTC time at liftoff:          061:11:00:00.00
UTC time of current state:    061:12:00:00.00
Mission elapsed time (s):     +3600.00
ECEF (X,Y,Z) Position (m):    +4000000.000, -5000000.000, +3500000.000
ECEF (X,Y,Z) Velocity* (m/s): +5500.000, +1500.000, -4700.000
Inclination (deg):            +53.100

Notes:
* ECEF velocity is Earth relative
"""


def tle(**changes):
    """The two lines, as the sgp4 package writes them."""
    from sgp4 import exporter, omm
    from sgp4.api import Satrec

    satellite = Satrec()
    omm.initialize(satellite, ELEMENTS | changes)
    return "\n".join(exporter.export_tle(satellite)) + "\n"


def kvn(kind, fields, tail=""):
    header = f"CCSDS_{kind}_VERS = 2.0\nCREATION_DATE = 2024-03-01T00:00:00\nORIGINATOR = TEST\n"
    return header + "".join(f"{k} = {v}\n" for k, v in fields.items() if v is not None) + tail


def opm(tail="", **changes):
    return kvn("OPM", STATE | changes, tail)


def omm(**changes):
    return kvn("OMM", ELEMENTS | changes)


def xml(kind, fields):
    body = "".join(f"<{key}>{value}</{key}>\n" for key, value in fields.items())
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<ndm xmlns="urn:ccsds:schema:ndmxml">'
        f"<{kind}><header><ORIGINATOR/></header><body><segment>{body}</segment></body></{kind}></ndm>"
    )


def table(*rows, delimiter=","):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows([ELEMENTS, *(row.values() for row in rows)])
    return out.getvalue()


def circle(time_s, radius_km=7000.0):
    """The state on an inclined circular orbit, in closed form."""
    rate = math.sqrt(MU / radius_km**3)
    node, ahead = np.array([0.6, 0.8, 0]), np.array([-0.48, 0.36, 0.8])
    cos, sin = math.cos(rate * time_s), math.sin(rate * time_s)
    return radius_km * np.r_[cos * node + sin * ahead, rate * (cos * ahead - sin * node)]


def date(time_s):
    """The reading of a clock without leap seconds, this long after the samples' epoch."""
    return (datetime(2024, 3, 1, 12) + timedelta(seconds=time_s)).isoformat()


def keys_of(vector):
    return dict(zip(list(STATE)[6:], vector, strict=True))


def segment(times_s, orbit=circle, tail="", **changes):
    fields = dict(list(STATE.items())[:5])
    fields |= {"START_TIME": date(times_s[0]), "STOP_TIME": date(times_s[-1])} | changes
    lines = ["META_START", *(f"{key} = {value}" for key, value in fields.items()), "META_STOP"]
    lines += [" ".join([date(t), *(f"{x:.9f}" for x in orbit(t))]) for t in times_s]
    return "\n".join(lines) + "\n" + tail


def oem(*segments):
    return kvn("OEM", {}, "".join(segments))


def oem_xml(times_s):
    def tags(fields):
        return "".join(f"<{key}>{value}</{key}>" for key, value in fields.items()) + "\n"

    data = [{"stateVector": tags({"EPOCH": date(t)} | keys_of(circle(t)))} for t in times_s]
    pairs = (line.split(" = ") for line in covariance_keys(COVARIANCE, "RTN").splitlines())
    data.append({"covarianceMatrix": tags({"EPOCH": date(0)} | dict(pairs))})
    metadata = tags(dict(list(STATE.items())[:5]))
    return xml("oem", {"metadata": metadata, "data": "".join(map(tags, data))})


def counted_rows(times_s, orbit=circle, scale=1.0):
    """Rows of seconds from the samples' epoch, each with a state."""
    return "".join(f"{t} {' '.join(f'{scale * x:.9f}' for x in orbit(t))}\n" for t in times_s)


def section(name, rows="", **fields):
    keys = "".join(f"{key} = {value}\n" for key, value in fields.items())
    return f"{name}_START\n{keys}{rows}{name}_STOP\n"


def ocm(*sections, **metadata):
    metadata = {
        "OBJECT_NAME": "SURVEYOR 2",
        "TIME_SYSTEM": "UTC",
        "EPOCH_TZERO": date(0),
    } | metadata
    return kvn("OCM", {}, section("META", **metadata) + "".join(sections)).replace("2.0", "3.0", 1)


def ocm_xml(times_s):
    lines = "".join(f"<trajLine>{row}</trajLine>\n" for row in counted_rows(times_s).splitlines())
    metadata = f"<OBJECT_NAME>SURVEYOR 2</OBJECT_NAME><EPOCH_TZERO>{date(0)}</EPOCH_TZERO>"
    metadata += "<TIME_SYSTEM>UTC</TIME_SYSTEM>"
    data = f'<traj>{lines}</traj><phys><WET_MASS units="kg">250</WET_MASS></phys>'
    data += f"<cov><covLine>0 {triangle(COVARIANCE)}</covLine></cov>"
    return xml("ocm", {"metadata": metadata, "data": data})


def triangle(matrix, indices=np.tril_indices):
    return " ".join(f"{x:.15e}" for x in matrix[indices(6)])


def stk(rows, table="EphemerisTimePosVel", tail="", **changes):
    fields = {"ScenarioEpoch": "01 Mar 2024 12:00:00.000000", "CoordinateSystem": "ICRF"} | changes
    keys = "".join(f"    {key}\t\t {value}\n" for key, value in fields.items() if value)
    body = f"{keys}{table}\n{rows}{tail}"
    return f"stk.v.12.0\n# WrittenBy a test\nBEGIN Ephemeris\n{body}END Ephemeris\n"


def gpredict(group="Satellite", name="SURVEYOR 2", **changes):
    first, second = tle(**changes).splitlines()
    return (
        f"[{group}]\nVERSION=1.1\nNAME={name}\nNICKNAME=S\nTLE1={first}\nTLE2={second}\nSTATUS=0\n"
    )


def covariance_keys(matrix, frame=None):
    """The covariance block of an OPM."""
    axes = list(STATE)[6:]
    lines = [f"C{axes[i]}_{axes[j]} = {matrix[i, j]}\n" for i in range(6) for j in range(i + 1)]
    return f"COV_REF_FRAME = {frame}\n" * bool(frame) + "".join(lines)


def covariance_rows(*blocks):
    """The covariance section of an OEM, from (time, matrix, frame)."""
    lines = ["COVARIANCE_START"]
    for time_s, matrix, frame in blocks:
        lines += [f"EPOCH = {date(time_s)}", *[f"COV_REF_FRAME = {frame}"] * bool(frame)]
        lines += [" ".join(f"{x:.15e}" for x in row[: k + 1]) for k, row in enumerate(matrix)]
    return "\n".join([*lines, "COVARIANCE_STOP\n"])


def manoeuvre(ignition_s, delta_v, frame="RTN", duration_s=0, used_kg=1):
    return (
        f"MAN_EPOCH_IGNITION = {date(ignition_s)}\nMAN_DURATION = {duration_s}\n"
        f"MAN_DELTA_MASS = {-used_kg}\nMAN_REF_FRAME = {frame}\n"
    ) + "".join(f"MAN_DV_{k} = {part}\n" for k, part in enumerate(delta_v, 1))


def every_format():
    covariance = covariance_rows((0, COVARIANCE, "RTN"))
    return {
        "tle-json": json.dumps([dict(enumerate(["0 SURVEYOR 2", *tle().splitlines()]))], indent=1),
        "oem": oem(segment(range(0, 900, 100), tail=covariance), segment(range(800, 1000, 100))),
        "oem-xml": oem_xml(range(0, 900, 100)),
        "ocm": ocm(
            section("TRAJ", counted_rows(range(0, 900, 100))),
            section("COV", f"0 {triangle(COVARIANCE)}\n"),
        ),
        "ocm-xml": ocm_xml(range(0, 900, 100)),
        "stk": stk(
            counted_rows(range(0, 900, 100), scale=1000),
            tail=f"CovarianceTimePosVel\n0 {triangle(1e6 * COVARIANCE)}\n",
            CovarianceFormat="LowerTriangular",
        ),
        "gpredict": gpredict(),
        "deployment": DEPLOYMENT,
        "second-stage": SECOND_STAGE,
        "tle": "SURVEYOR 2\n" + tle(),
        "omm": omm(),
        "omm-xml": xml("omm", ELEMENTS),
        "omm-json": json.dumps([ELEMENTS], indent=1),
        "omm-csv": table(ELEMENTS),
        "opm": opm(),
        "opm-xml": xml("opm", STATE),
    }


def resolved(file, name=None, **tables):
    """The problem that starts on the orbit in this file, and its warnings."""
    initial = {"file": file, "object": name}
    return resolve_orbits(Problem(initial=initial, target={"altitude_km": 900}, **tables))


def read(folder, content, name=None, **tables):
    file = folder / "orbit.txt"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return resolved(file, name, **tables)


def state(problem):
    return np.r_[problem.initial.position_km, problem.initial.velocity_km_s]
