"""Orekit reads the same orbit files, reads back ours, and flies a J2 plan."""

import math
import re

import numpy as np
import pytest
from closed_form_plans import hohmann_plan
from orbit_samples import COVARIANCE, PUBLIC_FILES, covariance_keys, opm, read, resolved, state
from orekit_vm import start_orekit

import nlpmiom
from nlpmiom.reports.saving import save_plan

# WGS84 and EGM96.
MU_M3_S2, RADIUS_M, J2 = 398600.4418e9, 6378137.0, 1.08262668e-3


@pytest.fixture(scope="module")
def orekit():
    return start_orekit()


def parsed(orekit, path, kind):
    builder = orekit.files.ccsds.ndm.ParserBuilder().withMu(MU_M3_S2)
    return getattr(builder, f"build{kind}Parser")().parseMessage(orekit.data.DataSource(str(path)))


def km(vector):
    return np.array(vector.toArray()) / 1000


def six(coordinates):
    return np.r_[km(coordinates.getPosition()), km(coordinates.getVelocity())]


def date_of(orekit, epoch):
    utc = orekit.time.TimeScalesFactory.getUTC()
    return orekit.time.AbsoluteDate(epoch.replace(tzinfo=None).isoformat(), utc)


def gcrf(orekit):
    return orekit.frames.FramesFactory.getGCRF()


def check_opm(orekit, path):
    problem, message = resolved(path)[0], parsed(orekit, path, "Opm")
    frame = message.getMetadata().getFrame()
    to_gcrf = frame.getTransformTo(gcrf(orekit), message.getDate())
    wanted = six(to_gcrf.transformPVCoordinates(message.getPVCoordinates()))
    assert abs(date_of(orekit, problem.epoch).durationFrom(message.getDate())) < 1e-4
    # UT1 - UTC is under 0.9 s, in which the Earth turns by 66 microradians.
    share = 6.6e-5 if re.search("ITRF|GTOD", str(frame.getName())) else 5e-7
    miss = state(problem) - wanted
    assert np.linalg.norm(miss[:3]) < share * np.linalg.norm(wanted[:3])
    assert np.linalg.norm(miss[3:]) < share * np.linalg.norm(wanted[3:])


@pytest.mark.parametrize(
    ("frame", "time_system"),
    [
        ("GCRF", "GPS"),
        ("EME2000", "TAI"),
        ("TOD", "TT"),
        ("TEME", "TDB"),
        ("ITRF2014", "UTC"),
        ("TDR", "UTC"),
        ("GRC", "UTC"),
    ],
)
def test_frames_and_time_systems(orekit, tmp_path, frame, time_system):
    path = tmp_path / "state.opm"
    path.write_text(opm(REF_FRAME=frame, TIME_SYSTEM=time_system))
    check_opm(orekit, path)


def test_mean_of_date(orekit, tmp_path):
    problem, _ = read(tmp_path, opm(REF_FRAME="MOD"))
    frame = orekit.frames.FramesFactory.getMOD(orekit.utils.IERSConventions.IERS_2010)
    back = gcrf(orekit).getTransformTo(frame, date_of(orekit, problem.epoch)).getRotation()
    assert np.array(back.getMatrix()) @ state(problem)[:3] == pytest.approx(
        [4000, -5000, 3500], abs=0.002
    )


@pytest.mark.parametrize("body", ["mars", "moon", "venus", "sun"])
def test_a_state_about_another_body_is_turned_to_its_equator(orekit, tmp_path, body):
    far = {"X": "4e7", "Y": "-5e7", "Z": "3.5e7", "X_DOT": "30"} if body == "sun" else {}
    slow = {"X_DOT": "1.8", "Y_DOT": "0.5", "Z_DOT": "-1.5"} if body == "mars" else {}
    slow = {"X_DOT": "0.6", "Y_DOT": "0.2", "Z_DOT": "-0.5"} if body == "moon" else slow
    given = {"X": "4000", "Y": "-5000", "Z": "3500", "Z_DOT": "-4.2"} | far | slow
    text = opm(CENTER_NAME=body.upper(), REF_FRAME="ICRF", **given)
    problem, _ = read(tmp_path, text, body={"name": body})
    frame = orekit.bodies.CelestialBodyFactory.getBody(body).getInertiallyOrientedFrame()
    turn = gcrf(orekit).getTransformTo(frame, date_of(orekit, problem.epoch)).getRotation()
    wanted = np.array(turn.getMatrix()) @ [float(given[key]) for key in "XYZ"]
    assert state(problem)[:3] == pytest.approx(wanted, rel=1e-6)


def test_mars_centred_inertial(orekit, tmp_path):
    slow = {"CENTER_NAME": "MARS", "X_DOT": "1.8", "Y_DOT": "0.5", "Z_DOT": "-1.5"}
    mars = {"body": {"name": "mars"}, "epoch": "2024-03-01T13:00"}
    problem, _ = read(tmp_path, opm(REF_FRAME="MCI", **slow), **mars)
    message = parsed(orekit, tmp_path / "orbit.txt", "Opm")
    turn = message.getMetadata().getFrame().getTransformTo(gcrf(orekit), message.getDate())
    given = six(message.getPVCoordinates()).reshape(2, 3)
    celestial = (given @ np.array(turn.getRotation().getMatrix()).T).ravel()
    keys = dict(zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), celestial, strict=True))
    wanted, _ = read(tmp_path, opm(REF_FRAME="ICRF", **(slow | keys)), **mars)
    assert state(problem) == pytest.approx(state(wanted), rel=1e-6)


@pytest.mark.parametrize(
    ("frame", "local"), [("RTN", "QSW_INERTIAL"), ("TNW", "TNW_INERTIAL"), ("ITRF2014", None)]
)
def test_a_covariance_is_turned_and_carried(orekit, tmp_path, frame, local):
    text = opm(covariance_keys(COVARIANCE, frame))
    problem, _ = read(tmp_path, text, epoch="2024-03-01T13:00", navigation={})
    message = parsed(orekit, tmp_path / "orbit.txt", "Opm")
    orbit, block = message.generateCartesianOrbit(), message.getData().getCovarianceBlock()
    kinds = orekit.orbits.OrbitType.CARTESIAN, orekit.orbits.PositionAngleType.MEAN
    axes = (
        [orekit.frames.LOFType.valueOf(local)] if local else [block.getReferenceFrame().asFrame()]
    )
    stated = orekit.propagation.StateCovariance(
        block.getCovarianceMatrix(), orbit.getDate(), *axes, *(() if local else kinds)
    )
    later = stated.changeCovarianceFrame(orbit, gcrf(orekit)).shiftedBy(orbit, 3600.0)
    wanted = np.array(later.getMatrix().getData()) / 1e6
    scale = np.sqrt(np.outer(wanted.diagonal(), wanted.diagonal()))
    assert np.abs((problem.navigation.covariance - wanted) / scale).max() < (
        1e-6 if local else 2e-4
    )


@pytest.mark.skipif(not PUBLIC_FILES.is_dir(), reason="the public orbit files are not here")
def test_public_state_files(orekit):
    paths = sorted(PUBLIC_FILES.glob("OPM*"))
    assert paths
    for path in paths:
        check_opm(orekit, path)


def flown(orekit, message, j2):
    """Orekit's position at each impulse of an OPM, and its state at the end."""
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator

    frame = message.getMetadata().getFrame()
    earth = orekit.frames.FramesFactory.getITRF(orekit.utils.IERSConventions.IERS_2010, True)
    orbit, positions = message.generateCartesianOrbit(), []
    for burn in message.getManeuvers():
        propagator = orekit.propagation.numerical.NumericalPropagator(
            DormandPrince853Integrator(1e-3, 300.0, 1e-7, 1e-13)
        )
        propagator.setOrbitType(orekit.orbits.OrbitType.CARTESIAN)
        if j2:
            force = orekit.forces.gravity.J2OnlyPerturbation(MU_M3_S2, RADIUS_M, J2, earth)
            propagator.addForceModel(force)
        propagator.setInitialState(orekit.propagation.SpacecraftState(orbit))
        date = burn.getEpochIgnition()
        before = propagator.propagate(date).getPVCoordinates()
        assert burn.getReferenceFrame().asFrame() == frame
        after = orekit.utils.PVCoordinates(
            before.getPosition(), before.getVelocity().add(burn.getDV())
        )
        orbit = orekit.orbits.CartesianOrbit(after, frame, date, MU_M3_S2)
        positions.append(km(before.getPosition()))
    return positions, orbit


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"spacecraft": {"mass_kg": 500, "isp_s": 220}, "name": "Tromsø [x] = 北京\nMASS = 1"},
        {"spacecraft": {"mass_kg": 500, "isp_s": 220, "thrust_n": 400}, "wait_s": 0.0},
        {"epoch": "2016-12-31T23:30:00Z"},  # a leap second falls between the burns
    ],
)
def test_the_opm_flies_to_the_target(orekit, tmp_path, tables):
    plan = hohmann_plan(500, 1500, **tables)
    save_plan(plan, tmp_path / "plan.opm", None)
    message = parsed(orekit, tmp_path / "plan.opm", "Opm")
    positions, orbit = flown(orekit, message, j2=False)
    assert orbit.getA() == pytest.approx(RADIUS_M + 1500e3, abs=0.1)
    assert orbit.getE() < 1e-8
    for position, burn, found in zip(positions, plan.burns, message.getManeuvers(), strict=True):
        assert math.dist(position, burn.position_km) < 1e-4
        assert found.getDuration() == 0
        assert found.getDeltaMass() < 0
        if burn.propellant_kg:
            assert found.getDeltaMass() == pytest.approx(-burn.propellant_kg)
        assert found.getEpochIgnition().durationFrom(message.getDate()) >= 0


@pytest.mark.parametrize(
    ("high_km", "body"), [(1500, "earth"), (35786, "earth"), (9000, "mars"), (900, "moon")]
)
def test_the_oem_interpolates_to_the_plan(orekit, tmp_path, high_km, body):
    plan = hohmann_plan(500, high_km, body={"name": body})
    save_plan(plan, tmp_path / "plan.oem", None)
    segments = list(parsed(orekit, tmp_path / "plan.oem", "Oem").getSegments())
    zero = date_of(orekit, plan.problem.epoch)
    starts_s = [segment.getStart().durationFrom(zero) for segment in segments]
    assert starts_s == pytest.approx([0, *(burn.time_s for burn in plan.burns)], abs=1e-6)
    turn = np.eye(3)
    if body != "earth":
        frame = orekit.bodies.CelestialBodyFactory.getBody(body).getInertiallyOrientedFrame()
        turn = np.array(gcrf(orekit).getTransformTo(frame, zero).getRotation().getMatrix())
    for segment, start_s in zip(segments, starts_s, strict=True):
        times_s = np.linspace(start_s, segment.getStop().durationFrom(zero), 42)[1:-1]
        ephemeris, frame = segment.getPropagator(), segment.getFrame()
        found = [km(ephemeris.getPosition(zero.shiftedBy(float(t)), frame)) for t in times_s]
        miss = np.abs(found @ turn.T - plan.sample(times_s)[:, :3]).max()
        assert miss < 1e-3
    for before, after, burn in zip(segments, segments[1:], plan.burns, strict=False):
        jump = six(after.getCoordinates()[0]) - six(list(before.getCoordinates())[-1])
        assert turn @ jump[3:] == pytest.approx(burn.delta_v_km_s, abs=1e-7)


def test_a_j2_plan_flown_in_orekit_meets_every_burn(orekit, tmp_path):
    problem = nlpmiom.Problem(
        epoch="2024-03-01T00:00:00Z",
        body={"gravity": "j2"},
        initial={"altitude_km": 420, "inclination_deg": 51.6, "true_anomaly_deg": 0},
        target={"altitude_km": 470},
        station=[
            {"name": "Berlin", "latitude_deg": 52.5, "longitude_deg": 13.3},
            {"name": "Canberra", "latitude_deg": -35.4, "longitude_deg": 149.0},
        ],
        limits={"max_burns": 2, "max_duration_h": 24, "min_coast_h": 10},
    )
    plan = nlpmiom.solve(problem, effort=0.3)
    save_plan(plan, tmp_path / "plan.opm", None)
    positions, _ = flown(orekit, parsed(orekit, tmp_path / "plan.opm", "Opm"), j2=True)
    assert len(positions) == 2
    for position, burn in zip(positions, plan.burns, strict=True):
        assert math.dist(position, burn.position_km) < 0.1
