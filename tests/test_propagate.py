"""`propagate`, and the other uses of a problem's forces that need no search."""

import csv
import io
import math

import numpy as np
import pytest
from orbit_samples import circle, resolved, state

import nlpmiom
from nlpmiom.cli.main import main
from nlpmiom.errors import InputError, NoPlanError

EPOCH = "2025-04-12T00:00:00Z"
CIRCLE = {"position_km": circle(0)[:3], "velocity_km_s": circle(0)[3:]}
DRAG = {"drag": True, "f107": 150, "ap": 12}
STATION = [{"name": "A", "latitude_deg": 0, "longitude_deg": 0}]
FALLING = nlpmiom.Problem(
    epoch=EPOCH,
    initial={"altitude_km": 170, "true_anomaly_deg": 150},
    station=STATION,
    spacecraft={"mass_kg": 20, "area_m2": 1},
    forces=DRAG,
)


def run(capsys, tmp_path, problem, *words):
    nlpmiom.save(problem, tmp_path / "problem.toml")
    status = main(["propagate", str(tmp_path / "problem.toml"), *map(str, words)])
    return status, *capsys.readouterr()


def test_rows_are_the_states_at_the_times_in_their_order():
    problem, times_s = nlpmiom.Problem(initial=CIRCLE), [5000, -2000, 0, 12.5]
    wanted = np.array([circle(time_s) for time_s in times_s])
    assert nlpmiom.propagate(problem, times_s) == pytest.approx(wanted, abs=1e-5)
    assert nlpmiom.propagate(problem, 10).shape == (6,)
    assert nlpmiom.propagate(problem, []).shape == (0, 6)


@pytest.mark.parametrize("times_s", [[math.nan], ["noon"], [1e9], [[1], [2, 3]]])
def test_bad_times_are_refused(times_s):
    with pytest.raises(InputError, match="times_s: "):
        nlpmiom.propagate(nlpmiom.Problem(initial=CIRCLE), times_s)


def test_the_command_prints_csv(capsys, tmp_path):
    problem = nlpmiom.Problem(initial=CIRCLE)
    status, out, err = run(capsys, tmp_path, problem, "--duration", 1000)
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (status, err) == (0, "")
    assert [float(row["time_s"]) for row in rows] == [*range(0, 1000, 60), 1000]
    assert [float(x) for x in list(rows[5].values())[2:]] == pytest.approx(circle(300), abs=1e-5)


@pytest.mark.parametrize("body", ["earth", "mars"])
def test_its_oem_is_read_back(capsys, tmp_path, body):
    orbit = {"altitude_km": 500, "inclination_deg": 60}
    tables = {"body": {"name": body}, "forces": {"sun_and_moon": True}}
    problem, path = nlpmiom.Problem(epoch=EPOCH, initial=orbit, **tables), tmp_path / "out.oem"
    assert run(capsys, tmp_path, problem, "-o", path, "--duration", 3600)[0] == 0
    assert "No burns, under J2 gravity, the pull of the Sun" in path.read_text()
    later, _ = resolved(path, epoch="2025-04-12T00:30:07Z", **tables)
    assert state(later) == pytest.approx(nlpmiom.propagate(problem, 1807), abs=1e-5)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "a.oem"], "epoch: is required"),
        (["-o", "a.png"], "must be one of .oem, .csv"),
        (["--step", "0"], "--step: must be"),
        (["--step", "1e-6"], "more than 500,000"),
        (["--duration", "-5"], "duration_s: "),
    ],
)
def test_bad_arguments_are_refused(capsys, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    status, _, err = run(capsys, tmp_path, nlpmiom.Problem(initial=CIRCLE), *words)
    assert status == 2
    assert message in err


def test_a_decay_ends_the_command_and_cuts_the_passes_short(capsys, tmp_path):
    status, _, err = run(capsys, tmp_path, FALLING, "-o", tmp_path / "out.csv")
    assert status == 3
    assert "the orbit decays: the craft comes down" in err
    assert not (tmp_path / "out.csv").exists()
    windows = nlpmiom.passes(FALLING)
    (warning,) = windows.warnings
    assert warning.split("the list ends ")[1] in err
    assert 0 < windows[0].set_s < 3600


@pytest.mark.parametrize("altitude_km", [65, 120])
def test_an_orbit_that_is_too_low_to_have_mean_elements_says_so(altitude_km):
    tables = {"spacecraft": {"mass_kg": 1, "area_m2": 5}, "forces": DRAG}
    tables["target"] = {"altitude_km": 300}
    problem = nlpmiom.Problem(epoch=EPOCH, initial={"altitude_km": altitude_km}, **tables)
    with pytest.raises(NoPlanError, match="decays within a revolution"):
        nlpmiom.solve(problem)
    with pytest.raises(NoPlanError, match="decays within a revolution"):
        nlpmiom.propagate(problem, 60)


def test_a_craft_that_meets_an_airless_surface_goes_no_further():
    orbit = {"periapsis_altitude_km": 1, "apoapsis_altitude_km": 12000, "arg_periapsis_deg": 90}
    tables = {"body": {"name": "moon"}, "forces": {"sun_and_moon": True}}
    problem = nlpmiom.Problem(epoch=EPOCH, initial=orbit | {"true_anomaly_deg": 180}, **tables)
    with pytest.raises(NoPlanError, match="meets the surface"):
        nlpmiom.propagate(problem, 14 * 86400)


@pytest.mark.parametrize(
    ("altitude_km", "forces", "advice"),
    [(250, DRAG, "forces.drag = true"), (100000, {"sun_and_moon": True}, "forces.sun_and_moon")],
)
def test_only_a_force_that_is_left_out_gets_a_warning(altitude_km, forces, advice):
    def warnings(forces):
        tables = {"station": STATION, "spacecraft": {"mass_kg": 100, "area_m2": 1}}
        orbit = {"altitude_km": altitude_km}
        problem = nlpmiom.Problem(epoch=EPOCH, initial=orbit, forces=forces, **tables)
        return nlpmiom.passes(problem, duration_s=30000).warnings

    (warning,) = warnings({})
    assert advice in warning
    assert warnings(forces) == ()


@pytest.mark.parametrize(
    ("tables", "key"),
    [
        ({"forces": {"sun_and_moon": True}}, "forces.sun_and_moon"),
        (
            {"spacecraft": {"mass_kg": 9, "isp_s": 90, "thrust_n": 9, "steering": "orbital"}},
            "spacecraft.steering",
        ),
    ],
)
def test_the_papers_method_names_what_it_cannot_do(tables, key):
    orbits = {"initial": {"altitude_km": 500}, "target": {"altitude_km": 600}}
    with pytest.raises(InputError, match=f"does not cover .*{key}"):
        nlpmiom.solve(nlpmiom.Problem(epoch=EPOCH, **orbits, **tables), solver="paper")
