"""Skyfield places the same element sets."""

import csv
import json
import math
import re
from datetime import timedelta

import pytest
from orbit_samples import ELEMENTS, PUBLIC_FILES, every_format, read, resolved, state, tle
from skyfield.api import EarthSatellite, load

from nlpmiom.errors import InputError

TIMESCALE = load.timescale(builtin=True)
public = pytest.mark.skipif(not PUBLIC_FILES.is_dir(), reason="the public orbit files are not here")


def check(problem, satellite):
    wanted = satellite.at(TIMESCALE.from_datetime(problem.epoch))
    assert math.dist(state(problem)[:3], wanted.position.km) < 0.005
    assert math.dist(state(problem)[3:], wanted.velocity.km_per_s) < 5e-6


@pytest.mark.parametrize("kind", ["tle", "omm", "omm-xml", "omm-json", "omm-csv"])
@pytest.mark.parametrize("epoch", [None, "2024-02-28T03:00:00Z", "2024-03-20T00:00:00Z"])
def test_each_format_of_one_element_set(tmp_path, kind, epoch):
    problem, _ = read(tmp_path, every_format()[kind], epoch=epoch)
    check(problem, EarthSatellite(*tle().splitlines()))


@pytest.mark.parametrize(
    "changes",
    [
        {"MEAN_MOTION": "1.00273272", "INCLINATION": "0.0312"},
        {"MEAN_MOTION": "2.00561234", "ECCENTRICITY": "0.7123456", "INCLINATION": "63.4"},
        {"BSTAR": "-0.00045678"},
        {"BSTAR": "0"},
        {"NORAD_CAT_ID": "270123"},
        {"EPOCH": "2024-01-03T01:02:03.000000"},
    ],
)
def test_other_orbits_and_other_spellings_of_a_field(tmp_path, changes):
    lines = tle(**changes)
    for text in (lines, re.sub(" +", " ", lines)):
        problem, _ = read(tmp_path, text, epoch="2024-03-02T00:00:00Z")
        check(problem, EarthSatellite(*lines.splitlines()))


@public
def test_the_verification_set_of_sgp4():
    path, refused = PUBLIC_FILES / "SGP4-VER.TLE", {}
    lines = [line[:69] for line in path.read_text().splitlines() if line[0] != "#"]
    for first, second in zip(lines[::2], lines[1::2], strict=True):
        try:
            check(resolved(path, first[2:7])[0], EarthSatellite(first, second))
        except InputError as error:
            refused[first[2:7]] = re.search("checksum|under the surface|$", error.cause)[0]
    assert refused == {
        **dict.fromkeys(["23333", "28872"], "under the surface"),
        **dict.fromkeys(["33333", "33334", "33335"], "checksum"),
    }


@public
def test_a_history_of_250_sets():
    path = PUBLIC_FILES / "spot-5.tle"
    lines = path.read_text().splitlines()
    for k in (0, 100, 249):
        satellite = EarthSatellite(*lines[2 * k : 2 * k + 2])
        epoch = satellite.epoch.utc_datetime() + timedelta(seconds=60)
        check(resolved(path, epoch=epoch)[0], satellite)


@public
def test_public_mean_element_files():
    paths = [*PUBLIC_FILES.glob("OMM*"), *PUBLIC_FILES.glob("sample_omm.*")]
    assert paths
    for path in paths:
        text, problem = path.read_text(), resolved(path)[0]
        if path.suffix == ".json":
            fields = json.loads(text)[0]
        elif path.suffix == ".csv":
            fields = next(csv.DictReader(text.splitlines()))
        else:
            fields = dict(re.findall(r"([A-Z_]+)(?: *= *|(?: units=\S+?)?>)([^<\n]+)", text))
        if fields["EPOCH"].startswith("2007-064"):  # Skyfield reads no day of the year
            fields["EPOCH"] = fields["EPOCH"].replace("064", "03-05")
        check(problem, EarthSatellite.from_omm(TIMESCALE, ELEMENTS | fields))
