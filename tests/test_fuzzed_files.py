"""Whatever is done to a file, its reader gives a sound result or one short line of complaint.

Set NLPMIOM_FUZZ_ROUNDS for a longer run.
"""

import copy
import json
import os
import random
import re

import numpy as np
import pytest
import tomli_w
from closed_form_plans import hohmann_plan
from orbit_samples import (
    COVARIANCE,
    covariance_keys,
    every_format,
    manoeuvre,
    opm,
    read,
    state,
    tle,
)

from nlpmiom.errors import InputError
from nlpmiom.files.documents import plan_json, read_plan, read_problem
from nlpmiom.reports.ccsds import opm_text

pytestmark = pytest.mark.slow

ROUNDS = int(os.environ.get("NLPMIOM_FUZZ_ROUNDS", "250"))
WORDS = [
    *(b"", b"0", b"-0", b"-1", b"1e308", b"1e-320", b"1e14", b"nan", b"inf", b"0.9999999", b"180"),
    *(b"9" * 400, b"true", b"null", b"[]", b"{}", b"[[", b'"', b'"""', b"\\", b"=", b",", b";"),
    *(b"\n", b"\r", b"\0", b"\xff", b"\x1b[2J", b"<", b"&#0;", b"#", b"1900", b"2500", b"366"),
    *(
        b"ITRF",
        b"TOD",
        b"TNW",
        b"TDB",
        b"MARS",
        b"[m]",
        b"&a",
        b"*a",
        b": ",
        b":60",
        "\u0663\u00b2\u00df".encode(),
    ),
]
VALUES = [
    *(None, True, 0, -1, 1e-320, 1e29, 1e308, 10**400, float("nan"), "", " ", "x" * 900, "\0"),
    *("\ud800", "2027-13-01", [], {}, [[]], [{}], [0, 0, 0], [1e29] * 3, [None] * 3, {"": 1}),
]


def mutated(rng, data):
    for _ in range(rng.choice((1, 1, 2, 4))):
        at = rng.randrange(len(data) + 1)
        words = list(re.finditer(rng.choice((rb"[\w.+-]+", rb"\d+", rb".*\n")), data))
        start, end = rng.choice(words).span() if words else (at, at)
        data = rng.choice(
            (
                data[:start] + rng.choice(WORDS) + data[end:],
                data[:start] + rng.choice(WORDS) + data[end:],
                data[:at] + rng.choice(WORDS) + data[at:],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + data[start:end] + data[at:],
                data[:at],
            )
        )
    return data


def outcome(reader, *arguments, **keywords):
    try:
        return reader(*arguments, **keywords)
    except InputError as error:
        assert str(error).isprintable()
        assert 0 < len(error.cause) < 1500
        return None


def full_plan():
    return hohmann_plan(
        station=[{"name": "A", "latitude_deg": 5, "longitude_deg": 7, "min_elevation_deg": 5}],
        relay=[{"name": "B", "position_km": [9000, 0, 0], "velocity_km_s": [0, 7, 0]}],
        sector=[{"name": "C", "theta_min_deg": 10, "theta_max_deg": 250}],
        spacecraft={"mass_kg": 500, "isp_s": 220, "thrust_n": 400},
        limits={"max_duration_s": 9000},
        observer="C",
    )


@pytest.mark.parametrize("kind", [*every_format(), "manoeuvres"])
def test_orbit_files(tmp_path, kind):
    rng, accepted = random.Random(kind), 0
    clean = (every_format().get(kind) or opm_text(full_plan())).encode()
    for _ in range(ROUNDS):
        epoch = rng.choice((None, "2024-03-01T15:00"))
        if found := outcome(read, tmp_path, mutated(rng, clean), epoch=epoch):
            assert np.isfinite(state(found[0])).all()
            accepted += 1
    assert 0 < accepted < ROUNDS


@pytest.mark.parametrize("kind", ["opm", "oem", "oem-xml", "ocm", "ocm-xml", "stk"])
def test_what_is_carried_between_dates(tmp_path, kind):
    rng, accepted, tables = random.Random(kind), 0, {"navigation": {}}
    clean = every_format()[kind]
    if kind == "opm":
        burns = manoeuvre(-100, [0, 0.01, 0.01]) + manoeuvre(200, [0.01, 0, 0], "TNW", 20)
        clean = opm("MASS = 100\n" + covariance_keys(COVARIANCE, "RTN") + burns)
        tables["spacecraft"] = {"isp_s": 220}
    for _ in range(ROUNDS // 2):
        tables["epoch"] = rng.choice(("2024-03-01T11:55", "2024-03-01T12:05:30"))
        if found := outcome(read, tmp_path, mutated(rng, clean.encode()), **tables):
            assert np.isfinite([state(found[0]), *found[0].navigation.covariance]).all()
            accepted += 1
    assert 0 < accepted < ROUNDS // 2


def test_no_changed_digit_of_a_tle_goes_unnoticed(tmp_path):
    clean = tle()
    for digit in re.finditer(r"\d", clean):
        at = digit.start()
        text = f"{clean[:at]}{(int(digit[0]) + 1 + at % 9) % 10}{clean[at + 1 :]}"
        assert outcome(read, tmp_path, text) is None


@pytest.mark.parametrize("name", ["problem.toml", "problem.json", "plan.json"])
def test_the_text_of_problems_and_plans(tmp_path, name):
    rng, plan, path, accepted = random.Random(name), full_plan(), tmp_path / name, 0
    data, reader = (plan, read_plan) if "plan" in name else (plan.problem, read_problem)
    clean = (tomli_w.dumps if "toml" in name else json.dumps)(data.to_dict()).encode()
    for _ in range(ROUNDS):
        path.write_bytes(mutated(rng, clean))
        accepted += outcome(reader, path) is not None
    assert 0 < accepted < ROUNDS


def places(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from places(value)


def test_values_of_the_wrong_kind_anywhere_in_a_plan(tmp_path):
    rng, clean, path, accepted = random.Random(0), full_plan().to_dict(), tmp_path / "a.json", 0
    clean["problem"]["target"] = {"tle": tle(), "object": "90001"}
    clean["problem"]["body"] |= {"mu_km3_s2": 398600, "radius_km": 6378, "rotation_period_s": 86164}
    for _ in range(2 * ROUNDS):
        data = copy.deepcopy(clean)
        table, key = rng.choice(list(places(data)))
        table[key] = rng.choice(VALUES)
        path.write_text(json.dumps(data))
        if plan := outcome(read_plan, path):
            path.write_text(plan_json(plan))
            assert read_plan(path) == plan
            accepted += 1
    assert 0 < accepted < ROUNDS
