"""Problem and plan files, as people save and mistype them."""

import codecs
import json
import os
import subprocess
import sys

import pytest
from closed_form_plans import hohmann_plan
from orbit_samples import opm, tle

from nlpmiom.errors import InputError
from nlpmiom.files.disk import read_text, write_atomically
from nlpmiom.files.documents import MAX_DOCUMENT_BYTES, plan_json, read_plan, read_problem
from nlpmiom.reports.saving import save_problem

CLEAN = """\
name = "Höhe"  # 10° mask
epoch = 2027-03-01T12:00:00Z

[body]
name = "earth"
rotating = true

[initial]
altitude_km = 500

[target]
altitude_km = 600

[[station]]
name = "Tromsø"
latitude_deg = 69.5
longitude_deg = -0.5
"""


def load(folder, content, name="problem.toml", reader=read_problem):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return reader(folder / name)


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "utf-16-be-bom": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "cyrillic-comment": "# высота\n".encode("cp1251") + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "non-breaking": CLEAN.replace(" ", "\u00a0").replace("500", "500\u200b"),
    "case": CLEAN.replace("[body]", "[Body]").replace("earth", "EARTH").replace("alt", "ALT"),
    "True": CLEAN.replace("true", "True"),
    "quoted": CLEAN.replace("500", '"500"').replace("true", '"true"'),
    "unquoted": CLEAN.replace('"', ""),
    "curly": CLEAN.replace('= "', "= \u201c").replace('"', "\u201d"),
    "minus": CLEAN.replace("-0.5", "\u2212.5"),
    "no-seconds": CLEAN.replace("12:00:00Z", "12:00 UTC"),
    "zone": CLEAN.replace("12:00:00Z", "13:00:00+01:00"),
    "metres": CLEAN.replace("altitude_km = 500", "altitude_m = 500_000"),
}


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_problem(tmp_path, way):
    problem = load(tmp_path, SAVED[way])
    assert (problem.name, problem.station[0].name) == ("Höhe", "Tromsø")
    assert problem == load(tmp_path, CLEAN)


BAD = {
    "empty": ("p.toml", " \n", "the file is empty"),
    "comments": ("p.toml", "# later\n", "holds no keys"),
    "binary": ("p.toml", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    "docx": ("p.toml", b"PK\x03\x04....", "save it as plain text"),
    "half-utf-16": ("p.toml", CLEAN.encode("utf-16")[:-1], "not valid UTF-16"),
    "cp1251": ("p.toml", 'name = "Москва"'.encode("cp1251"), "line 1 .* code page"),
    "cp1250": ("p.toml", '\nname = "Łódź"'.encode("cp1250"), "line 2 .* code page"),
    "cp932": ("p.toml", 'name = "筑波"'.encode("cp932"), "code page"),
    "gbk": ("p.toml", 'name = "佰铬"'.encode("gbk"), "code page"),
    "key-twice": ("p.toml", CLEAN + "latitude_deg = 1", "line 18 .* given twice"),
    "table-twice": ("p.toml", CLEAN + "[target]\n", "line 18 .* given twice"),
    "case-twice": ("p.toml", CLEAN + "NAME = 1\n", r"station\[1\].NAME: says the same as name"),
    "comma": ("p.toml", CLEAN.replace("69.5", "69,5"), "latitude_deg: .* decimal point"),
    "unit": ("p.toml", CLEAN.replace("500", "500 km"), "altitude_km: must be a number"),
    "misspelt": ("p.toml", CLEAN.replace("latitude", "latitud"), "nearest known one is latitude"),
    "date": ("p.toml", CLEAN.replace("2027-03-01T", "01/03/2027 "), "epoch: .* day or month"),
    "cut-at-hash": ("p.toml", CLEAN.replace('"Tromsø"', "Dish#2"), "line 15 is not valid TOML"),
    "backslash": ("p.toml", '[initial]\nfile = "C:\\Users\\a.tle"', "line 2 .* with / between"),
    "cut": ("p.toml", CLEAN + "x = [1,", "cut short"),
    "deep": ("p.toml", "a = " + "[" * 5000 + "]" * 5000, "nested more than"),
    "dotted": ("p.toml", "a." * 50_000 + "a = 1", "nested more than"),
    "dotted-inline": ("p.toml", "x = {" + "a." * 50_000 + "a = 1}", "nested more than"),
    "digits": ("p.toml", "name = " + "9" * 5000, "thousands of digits"),
    "hex": ("p.toml", "initial = 0x" + "f" * 5000, "initial: must be a table"),
    "control": ("p.toml", '"\\u001b[2J" = 1', r"^\\x1b\[2j: unknown key"),
    "tle": ("p.toml", tle(), "is an orbit file"),
    "opm": ("p.opm", opm("COMMENT The initial orbit\n"), "is an orbit file"),
    "json-twice": ("p.json", '{"name": "a", "name": "b"}', "'name' is given twice"),
    "json-list": ("p.json", "[1, 2]", "one table of keys"),
    "json-comma": ("p.json", '{"name": "a",\n}', "not valid JSON: .*comma"),
    "json-deep": ("p.json", '{"a":' * 100_000, "nested more than"),
    "json-nan": ("p.json", '{"initial": {"altitude_km": NaN}}', "initial.altitude_km: .* finite"),
    "json-half-character": ("p.json", '{"name": "\\ud800"}', "name: holds a broken character"),
    "large": ("p.toml", "#" * (MAX_DOCUMENT_BYTES + 1), "limit of 30 MB"),
}


@pytest.mark.parametrize("way", BAD)
def test_a_bad_file_gets_one_line_with_its_cause(tmp_path, way):
    name, content, cause = BAD[way]
    with pytest.raises(InputError, match=cause) as caught:
        load(tmp_path, content, name)
    assert str(caught.value).isprintable()


SECOND = '[[station]]\nname = "B"\nlatitude_deg = 1\nlongitude_deg = 2\n'
IN_JSON = """{"name": "a \\"target\\": b",
 "initial": {"altitude_km": 500},
 "target": {
   "altitude_km": 600},
 "sector": [
   {"name": "A", "theta_min_deg": 0, "theta_max_deg": 9},
   {"name": "B",
    "theta_min_deg": 0, "theta_max_deg": 8}]}"""
LINES = {
    "value": (CLEAN.replace("600", "true"), "line 12"),
    "unknown": (CLEAN.replace("rotating", "Turning"), "line 6"),
    "other-unit": (CLEAN + "[limits]\n\nmax_duration_days = 900\n", "line 20"),
    "second-table": (CLEAN + SECOND.replace("= 1", "= 91"), "line 20"),
    "missing": (CLEAN + SECOND.replace("latitude", "# latitude"), "in the table at line 18"),
    "whole-table": (CLEAN + "\n[cost]  # weights\neffort = 0\n", "line 19"),
    "dotted": ("# limits.max_burns = 1\nlimits.'max_burns' = 0\n" + CLEAN, "line 2"),
    "inline": ("\nlimits = {max_burns = 0}\n" + CLEAN, "line 2"),
    "in-text": (
        CLEAN.replace('"Höhe"', '"""\n[body]\nrotating = 1"""').replace("true", "7"),
        "line 8",
    ),
    "orbit-file": (CLEAN.replace("altitude_km = 500", "file = gone.tle"), "line 9"),
    "json": (IN_JSON.replace("600", "-600"), "line 4"),
    "json-list": (IN_JSON.replace("8}", "null}"), "line 8"),
    "json-missing": (IN_JSON.replace(', "theta_max_deg": 8', ""), "in the table at line 7"),
}


@pytest.mark.parametrize("way", LINES)
def test_a_message_about_a_key_gives_its_line(tmp_path, way):
    text, place = LINES[way]
    with pytest.raises(InputError) as caught:
        load(tmp_path, text, "problem")
    assert str(caught.value).endswith(f" ({place} of problem)")


def test_a_key_that_is_not_in_the_file_has_no_line(tmp_path):
    with pytest.raises(InputError, match=r"^initial: is required$"):
        load(tmp_path, "[target]\naltitude_km = 600")


def test_a_key_given_twice_in_json_gives_its_second_line(tmp_path):
    with pytest.raises(InputError, match="line 8: the key 'name' is given twice"):
        load(tmp_path, IN_JSON.replace("8}", '8, "name": "C"}'))


@pytest.mark.parametrize("name", ["missing.toml", ".", "a\0b", "x" * 5000], ids=range(4))
def test_a_path_that_cannot_be_read(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / name)


def test_a_plan_and_a_problem_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="is a plan, where a problem is wanted"):
        load(tmp_path, plan_json(hohmann_plan()), "plan.json")
    with pytest.raises(InputError, match="is a problem, where a plan is wanted"):
        load(tmp_path, CLEAN, reader=read_plan)


def test_a_newer_plan_is_refused_for_its_version_and_not_its_keys(tmp_path):
    newer = json.dumps({"thrust_arcs": [], **hohmann_plan().to_dict(), "format_version": 4})
    with pytest.raises(InputError, match=r"format_version: is 4.*upgrade"):
        load(tmp_path, newer, "plan.json", read_plan)


@pytest.mark.parametrize("extension", [".toml", ".JSON"])
def test_a_saved_problem_reads_back_and_moves_with_its_orbit_file(tmp_path, monkeypatch, extension):
    home = tmp_path / "home"
    (home / "orbits").mkdir(parents=True)
    (home / "orbits" / "a.tle").write_text(tle())
    text = CLEAN.replace("2027", "2024").replace("altitude_km = 500", r"file = 'orbits\a.tle'")
    text = text.replace("altitude_km = 600", f'tle = """\n{tle()}"""')
    monkeypatch.chdir(tmp_path)
    problem = load(home.relative_to(tmp_path), text)
    assert problem.initial.file == str(home.resolve() / "orbits" / "a.tle")
    save_problem(problem, home / f"copy{extension}")
    assert read_problem(home / f"copy{extension}") == problem
    moved = read_problem(home.rename(tmp_path / "moved") / f"copy{extension}")
    assert moved.initial.file == str(tmp_path.resolve() / "moved" / "orbits" / "a.tle")


def test_a_bad_orbit_file_shows_at_load(tmp_path):
    with pytest.raises(InputError, match=r"initial.file: .*gone.tle: cannot be read"):
        load(tmp_path, CLEAN.replace("altitude_km = 500", 'file = "gone.tle"'))


def test_a_problem_with_no_orbit_file_loads_no_reader_for_one(tmp_path):
    load(tmp_path, CLEAN)
    script = (
        "import sys; from nlpmiom.files.documents import read_problem; read_problem(sys.argv[1]);"
        "print({'sgp4', 'scipy', 'casadi', 'nlpmiom.files.orbits.catalogue'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "problem.toml"]
    assert subprocess.check_output(command, text=True).strip() == "set()"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "plan.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "plan.json", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.json", "old")]
