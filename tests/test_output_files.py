"""Plans saved as JSON, CSV, OPM and OEM."""

import csv
import io
import json
import math
import re
from datetime import datetime

import ccsds_ndm
import numpy as np
import pytest
from closed_form_plans import hohmann_plan
from orbit_samples import read, state, tle

from nlpmiom.errors import InputError
from nlpmiom.files.documents import read_plan
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.explanation import Explanation
from nlpmiom.reports.ccsds import oem_text, opm_text
from nlpmiom.reports.saving import check_saveable, save_plan
from nlpmiom.reports.spreadsheet import burns_csv, csv_text
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import make_plan

HOSTILE = '=HYPERLINK("x")\nMETA_START [km] 北京 ' + "long " * 30
CRAFT = {"mass_kg": 500, "isp_s": 220, "thrust_n": 400}


@pytest.fixture(scope="module")
def plan():
    sector = {"name": HOSTILE, "theta_min_deg": 10, "theta_max_deg": 250}
    return hohmann_plan(
        name=HOSTILE * 3, sector=[sector], observer=HOSTILE.strip(), spacecraft=CRAFT
    )


def test_a_plan_reads_back_unchanged(tmp_path, plan):
    save_plan(plan, tmp_path / "plan.JSON", None)
    assert read_plan(tmp_path / "plan.JSON") == plan


def test_a_saved_plan_needs_no_orbit_file_and_names_its_object(tmp_path):
    problem, _ = read(tmp_path, "SURVEYOR 2\n" + tle())
    plan = make_plan(resolve(problem), state(problem), [], "none")
    save_plan(plan, tmp_path / "plan.json", None)
    (tmp_path / "orbit.txt").unlink()
    assert read_plan(tmp_path / "plan.json") == plan
    assert str(tmp_path) not in (tmp_path / "plan.json").read_text()
    names = ccsds_ndm.from_str(opm_text(plan)).segment.metadata
    assert (names.object_name, names.object_id) == ("SURVEYOR 2", "2020-999A")
    assert len(ccsds_ndm.from_str(oem_text(plan)).segments) == 1
    assert burns_csv(plan).count("\n") == 1


def test_a_plan_from_elsewhere_may_name_a_file(tmp_path):
    problem, _ = read(tmp_path, tle())
    data = make_plan(resolve(problem), state(problem), [], "none").to_dict()
    data["problem"]["initial"] = {"file": "orbit.txt"}
    (tmp_path / "plan.json").write_text(json.dumps(data))
    assert read_plan(tmp_path / "plan.json").problem == problem


def test_the_csv_holds_each_burn_to_the_last_digit(plan):
    rows = list(csv.DictReader(io.StringIO(burns_csv(plan))))
    assert [row["burn"] for row in rows] == ["1", "2"]
    assert rows[0]["utc"] == "2024-03-01T12:10:00.000Z"
    for row, burn in zip(rows, plan.burns, strict=True):
        assert tuple(float(row[f"delta_v_{x}_km_s"]) for x in "xyz") == burn.delta_v_km_s
        assert float(row["window_rise_s"]) < float(row["time_s"]) == burn.time_s
        assert row["observer"].startswith("'=HYPERLINK")
        assert row["elevation_deg"] == ""


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        *((text, f"'{text}") for text in ("=1+1", "+1", "-x", "@SUM(A1)", " =1")),
        ("\t=1", "' =1"),
        ("a;=1", "a;'=1"),
        ('Dish "A", north', 'Dish "A", north'),
        (-1.5, "-1.5"),
        (np.float64(0.1), "0.1"),
        (True, "true"),
        (None, ""),
    ],
)
def test_text_stays_text_and_numbers_stay_numbers(value, cell):
    text = csv_text(["=a", "b"], [{"=a": value}])
    assert list(csv.reader(io.StringIO(text))) == [["'=a", "b"], [cell, ""]]


@pytest.mark.parametrize("write", [opm_text, oem_text])
def test_messages_pass_a_validating_parser_whatever_the_names(plan, write):
    text = write(plan)
    assert type(ccsds_ndm.from_str(text)).__name__.upper() == text[6:9]
    for line in text.splitlines():
        assert line.isascii()
        assert len(line) <= 254
        assert line == "META_START" or not line.startswith("META_START")


def test_an_impulse_has_no_duration_whatever_the_thrust():
    plan = hohmann_plan(spacecraft=CRAFT | {"thrust_n": 400})
    text = opm_text(plan)
    assert re.findall(r"MAN_DURATION += (\S+)", text) == ["0.000000"] * 2
    ignitions = re.findall(r"MAN_EPOCH_IGNITION += (\S+)", text)
    times_s = [
        (datetime.fromisoformat(f"{x}Z") - plan.problem.epoch).total_seconds() for x in ignitions
    ]
    assert times_s == pytest.approx([burn.time_s for burn in plan.burns], abs=1e-6)


def test_a_burn_of_many_revolutions_stays_an_impulse_with_a_warning():
    text = opm_text(hohmann_plan(spacecraft=CRAFT | {"thrust_n": 1e-4}))
    assert re.findall(r"MAN_DURATION += (\S+)", text) == ["0.000000"] * 2
    assert "COMMENT Warning: burn 1 lasts" in text


def test_a_burn_at_time_zero_leaves_no_empty_segment():
    assert len(ccsds_ndm.from_str(oem_text(hohmann_plan(wait_s=0))).segments) == 2


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.html", b"<!doctype html"), ("a.csv", b"burn,")],
)
def test_the_extension_picks_the_format(tmp_path, name, start):
    save_plan(hohmann_plan(), tmp_path / name, lambda plan: Explanation(plan, None, None))
    assert (tmp_path / name).read_bytes().lower().startswith(start.lower())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("plan.xlsx", "extension must be one of .json"),
        ("gone/plan.json", "there is no folder"),
        ("folder.csv", "is a folder"),
        ("plan.opm", "^epoch: is required"),
        ("plan.oem", "^epoch: is required"),
    ],
)
def test_a_file_that_cannot_be_saved_is_refused_before_the_solve(tmp_path, name, cause):
    (tmp_path / "folder.csv").mkdir()
    problem = Problem(initial={"altitude_km": 500}, target={"altitude_km": 600})
    with pytest.raises(InputError, match=cause):
        check_saveable(problem, tmp_path / name)


def test_an_orbit_file_brings_the_epoch_that_a_message_needs(tmp_path):
    problem = Problem(initial={"tle": tle()}, target={"altitude_km": 600})
    assert check_saveable(problem, tmp_path / "plan.OPM") == ".opm"


@pytest.mark.parametrize("write", [opm_text, oem_text])
@pytest.mark.parametrize(("low_km", "body"), [(500, "earth"), (35786, "earth"), (4.5e9, "sun")])
def test_no_number_has_more_than_the_16_digits_that_the_standard_allows(write, low_km, body):
    craft = {"mass_kg": 420_000, "isp_s": 300, "thrust_n": 3000}
    text = write(hohmann_plan(low_km, 1.01 * low_km, body={"name": body}, spacecraft=craft))
    numbers = re.findall(r" -?(\d+)\.(\d+)", re.sub("COMMENT.*", "", text))
    assert len(numbers) > 10
    assert max(len(whole + decimals) for whole, decimals in numbers) <= 16
    assert not re.search(r"-0\.0+\s", text)


@pytest.mark.parametrize("high_km", [1500, 500 + 1e-10])
def test_every_manoeuvre_lowers_the_mass_even_with_no_spacecraft(high_km):
    plan = hohmann_plan(500, high_km, name="Mixed Case")
    text = opm_text(plan)
    changes = [float(kg) for kg in re.findall(r"MAN_DELTA_MASS += (\S+)", text)]
    assert len(changes) == 2
    assert max(changes) < 0
    left_kg = 1000 * math.exp(-plan.cost.effort_km_s / (300 * 9.80665e-3))  # Tsiolkovsky
    assert 1000 + sum(changes) == pytest.approx(left_kg, abs=1e-8)
    assert "placeholder" in text
    assert ccsds_ndm.from_str(text).segment.metadata.object_name == "MIXED CASE"
