"""Exit statuses, messages and files of the `nlpmiom` command."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from solved import ROOT, TEMPLATES, problem_path

import nlpmiom
from nlpmiom.cli.main import COMMANDS, main
from nlpmiom.files.templates import template_names

GOOD = "[initial]\naltitude_km = 500\n[target]\naltitude_km = 600\n[limits]\nmax_burns = 2\n"

ISS = """1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927
2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("good.toml").write_text(GOOD)


@pytest.mark.parametrize(
    "text, message",
    [
        (GOOD + "max_burn = 3", "limits.max_burn: unknown key; the nearest known one is max_burns"),
        (GOOD.replace("500", "-20"), "initial.altitude_km: the orbit goes under the surface"),
        (GOOD + "[cost]\neffort = -1", "cost.effort: must be greater than or equal to 0"),
        (GOOD + "[cost]\neffort = 0", "cost: all weights are zero"),
        (GOOD.replace("600", "nan"), "target.altitude_km: must be a finite number"),
        (GOOD.replace("600", "true"), "target.altitude_km: must be a number"),
        (GOOD.replace("600", "600\nsemi_major_axis_km = 7e3"), "both give the orbit's size"),
        (GOOD + "min_coast_s = 1\nmin_coast_h = 1", "limits.min_coast_h: says the same"),
        (GOOD.replace("= 2", "= 201"), "limits.max_burns: must be less than or equal to 200"),
        (GOOD + "max_duration_days = 900", "limits.max_duration_s: spans"),
        (GOOD + '[[station]]\nname="a"\nlatitude_deg=0\nlongitude_deg=0', "epoch: is required"),
        ("", "empty"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(text, message, capsys):
    Path("bad.toml").write_text(text)
    assert main(["solve", "bad.toml"]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


@pytest.mark.parametrize(
    "words, message",
    [
        ("solve missing.toml", "missing.toml"),
        ("solve good.toml -o plan.xyz", "extension"),
        ("solve good.toml -o nowhere/plan.json", "no folder"),
        ("solve good.toml --solver knitro", "solver: must be"),
        ("solve good.toml --option nonsense=1", "nonsense"),
        ("solve good.toml --option tol=[1]", "tol = [1]: type mismatch"),
        ("solve good.toml --option linear_solver=ma57", "cannot run with linear_solver"),
        ("solve good.toml --option tol", "KEY=VALUE"),
        ("solve good.toml --jobs 0", "jobs: must be"),
        ("solve good.toml --time-limit nan", "time_limit_s: must be"),
        ("passes good.toml", "no station"),
        ("export good.toml -o model.lp", "extension"),
        ("recover model.nl model.sol", "model.nl.json"),
        ("init nonsense", "template: must be one of"),
        ("init -o good.toml", "already there"),
    ],
)
def test_bad_arguments(words, message, capsys):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert Path("good.toml").read_text() == GOOD


def test_no_plan_is_status_3(capsys):
    Path("one.toml").write_text(GOOD.replace("= 2", "= 1"))
    assert main(["solve", "one.toml", "--json"]) == 3
    assert capsys.readouterr().out == ""


def test_json_is_the_plan_file_and_nothing_else_even_if_ipopt_prints():
    command = "solve good.toml --json -o plan.json --option print_level=5 --effort 0.1"
    run = subprocess.run(
        [sys.executable, "-m", "nlpmiom", *command.split()], capture_output=True, check=True
    )
    assert json.loads(run.stdout) == json.loads(Path("plan.json").read_text())
    assert b"Number of Iterations" in run.stderr
    assert main(["verify", "plan.json"]) == 0
    assert main(["solve", "good.toml", "--start", "plan.json", "--explain"]) == 0


def test_passes_as_json(capsys):
    assert main(["passes", str(problem_path("leo-raise-j2")), "--json"]) == 0
    windows = json.loads(capsys.readouterr().out)
    assert {w["observer"] for w in windows} == {"Berlin", "Santiago"}
    assert all(w["rise_s"] < w["set_s"] and w["max_elevation_deg"] >= 10 for w in windows)


def test_passes_warns_of_drag_over_a_long_span_and_keeps_the_json_clean(capsys):
    station = '[[station]]\nname = "A"\nlatitude_deg = 52\nlongitude_deg = 13\n'
    body = '[body]\ngravity = "j2"\n'
    Path("low.toml").write_text(
        f'[initial]\ntle = """{ISS}"""\n[target]\naltitude_km = 400\n{body}{station}'
    )
    for duration_s, warned in ((600, False), (5 * 86400, True)):
        assert main(["passes", "low.toml", "--json", "--duration", str(duration_s)]) == 0
        out, err = capsys.readouterr()
        assert isinstance(json.loads(out), list)
        assert (err.startswith("nlpmiom: warning: ") and "drag" in err) == warned


@pytest.mark.parametrize("name", template_names())
def test_init_writes_each_template_whole(name):
    assert main(["init", name]) == 0
    assert Path(f"{name}.toml").read_text() == problem_path(name).read_text()
    assert nlpmiom.load(f"{name}.toml").name


def test_no_two_problem_files_are_the_same_problem():
    folders = (TEMPLATES, ROOT / "problems", ROOT / "benchmarks", ROOT / "examples", ROOT / "docs")
    seen = {}
    for path in (path for folder in folders for path in folder.rglob("*.toml")):
        tables = json.dumps(nlpmiom.load(path).to_dict() | {"name": ""}, sort_keys=True)
        assert seen.setdefault(tables, path) == path
    assert len(seen) > len(template_names())


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_loads_no_heavy_library(command):
    words = [sys.executable, "-X", "importtime", "-m", "nlpmiom", *command.split(), "--help"]
    run = subprocess.run(words, capture_output=True, text=True, check=True)
    assert run.stdout.startswith("usage: nlpmiom")
    assert not any(name in run.stderr for name in ("numpy", "casadi", "pydantic"))


def test_every_public_name_loads():
    assert [getattr(nlpmiom, name).__name__ for name in nlpmiom.__all__] == nlpmiom.__all__
    assert set(COMMANDS) <= set(nlpmiom.__all__)
