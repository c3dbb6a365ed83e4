"""A plan and a list of passes warn where a force that is left out would move the passes."""

import json
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from orbit_samples import opm, tle
from sgp4.api import Satrec
from solved import circle

import nlpmiom
from nlpmiom.cli.main import main
from nlpmiom.files.orbits.reading import resolve_orbits
from nlpmiom.studies.sweeps.grid import Grid

STATION = [{"name": "S", "latitude_deg": 50, "longitude_deg": 10}]
EPOCH = datetime(2027, 3, 1, tzinfo=UTC)
J2 = {"gravity": "j2"}


def warnings(initial, days, **tables):
    problem = nlpmiom.Problem(initial=initial, **({"station": STATION} | tables))
    return list(nlpmiom.passes(problem, duration_s=86400 * days).warnings)


def seconds(warning):
    value, unit = re.search(r"by (?:about|up to) ([\d.]+) (s|min)", warning).groups()
    return float(value) * {"s": 1, "min": 60}[unit]


def test_the_drag_of_an_element_set_is_that_of_sgp4_with_and_without_it():
    low = {"MEAN_MOTION": "15.6", "ECCENTRICITY": "0.0005"}
    dragged, free = (tle(BSTAR=bstar, **low) for bstar in ("0.0004", "0"))
    (_, here, velocity), (_, there, _) = (
        Satrec.twoline2rv(*lines.splitlines()).sgp4_tsince(3 * 1440) for lines in (dragged, free)
    )
    wanted_s = np.linalg.norm(np.subtract(here, there)) / np.linalg.norm(velocity)
    (warning,) = warnings({"tle": dragged}, 3)
    assert "B*" in warning
    assert seconds(warning) == pytest.approx(wanted_s, rel=0.05)
    assert warnings({"tle": dragged}, 0.25) == []


def test_an_element_set_that_decays_within_the_span():
    (warning,) = warnings({"tle": tle(MEAN_MOTION="16.3", BSTAR="0.005")}, 5)
    assert "the orbit decays" in warning


def test_the_drag_of_a_typed_circle_follows_the_tabulated_density():
    (warning,) = warnings({"altitude_km": 300}, 2, epoch=EPOCH, body=J2)
    decay_per_s = 2.418e-11 * 0.022 * 7726  # density, drag area over mass, speed
    assert seconds(warning) == pytest.approx(0.75 * decay_per_s * 172800**2, rel=0.02)
    assert warnings({"altitude_km": 800}, 5, epoch=EPOCH, body=J2) == []


def test_a_high_orbit_is_warned_of_the_sun_and_the_moon():
    (warning,) = warnings(circle(42164), 5, epoch=EPOCH, body=J2)
    assert "the Sun and the Moon" in warning


def test_only_an_assumed_point_mass_with_turning_stations_is_warned_of():
    orbit = {"altitude_km": 900}
    (warning,) = warnings(orbit, 1, epoch=EPOCH)
    assert "a point mass is assumed" in warning
    assert warnings(orbit, 1, epoch=EPOCH, body={"gravity": "point-mass"}) == []
    assert warnings(orbit, 1, body={"rotating": False}) == []


def test_a_plan_warns_whichever_equal_problem_was_solved_first():
    tables = {
        "epoch": EPOCH,
        "initial": circle(8000, inclination_deg=70, true_anomaly_deg=0),
        "target": circle(8020),
        "station": STATION,
        "limits": {"max_burns": 2},
    }
    stated = nlpmiom.solve(nlpmiom.Problem(**tables, body={"gravity": "point-mass"}), effort=0.1)
    assumed = nlpmiom.solve(nlpmiom.Problem(**tables), start=stated, effort=0)
    assert not any("point mass" in text for text in stated.warnings)
    assert "a point mass is assumed" in assumed.warnings[0]


def test_passes_warns_and_needs_no_target(tmp_path, capsys):
    path = tmp_path / "p.json"
    initial = {"altitude_km": 900, "inclination_deg": 70}
    path.write_text(json.dumps({"epoch": "2027-03-01", "initial": initial, "station": STATION}))
    assert main(["passes", str(path), "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)
    assert "a point mass is assumed" in err
    for command in (["solve"], ["crosscheck"], ["export", "-o", str(tmp_path / "m.nl")]):
        assert main([*command, str(path)]) == 2
        assert "target: is required" in capsys.readouterr().err


def test_a_low_relay_or_rendezvous_target_is_warned_of_too():
    low = {"altitude_km": 250, "true_anomaly_deg": 0}
    tables = {"target": {**low, "rendezvous": True}, "relay": [{**low, "name": "R"}]}
    target, relay = warnings({"altitude_km": 800}, 1, epoch=EPOCH, body=J2, **tables)
    assert "it moves the target by" in target
    assert "it moves the relay R by" in relay


def test_an_assumed_gravity_stays_assumed_through_a_file_and_a_sweep(tmp_path, capsys):
    initial = circle(8000, inclination_deg=70, true_anomaly_deg=0)
    tables = {"epoch": EPOCH, "station": STATION, "limits": {"max_burns": 2}}
    path = tmp_path / "p.toml"
    nlpmiom.save(nlpmiom.Problem(initial=initial, target=circle(8020), **tables), path)
    vary = ["--vary", "initial.mean_anomaly_deg=0,10", "-o", str(tmp_path / "s.csv")]
    assert main(["sweep", str(path), *vary, "--effort", "0.1", "--jobs", "1"]) == 0
    gravity, edge = capsys.readouterr().err.splitlines()
    assert "warning: row 1 and 1 more: body.gravity is not given" in gravity
    assert "warning: row 1 and 1 more: the edge of a window" in edge


def test_a_sweep_over_orbit_files_gives_each_its_own_gravity(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.opm").write_text(opm())
    (tmp_path / "b.tle").write_text(tle())
    problem = nlpmiom.Problem(initial={"file": tmp_path / "a.opm"}, target={"altitude_km": 900})
    grid = Grid(problem, {"initial.file": "a.opm,b.tle"})
    read = [resolve_orbits(grid.problem(point))[0] for point in range(2)]
    assert [problem.body.gravity for problem in read] == ["point-mass", "j2"]
