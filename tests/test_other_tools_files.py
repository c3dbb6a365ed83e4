"""Gpredict's satellite file, STK's ephemeris and the OCM, against closed forms and Orekit."""

import math

import numpy as np
import pytest
from orbit_samples import (
    COVARIANCE,
    MU,
    circle,
    counted_rows,
    covariance_keys,
    date,
    gpredict,
    keys_of,
    manoeuvre,
    ocm,
    ocm_xml,
    opm,
    read,
    section,
    state,
    stk,
    tle,
    triangle,
)
from orekit_vm import start_orekit

from nlpmiom.errors import InputError

TIMES_S = range(-300, 900, 60)
ROWS, METRES = counted_rows(TIMES_S), counted_rows(TIMES_S, scale=1000)
DATED = "".join(f"{date(t)} {counted_rows([t]).partition(' ')[2]}" for t in TIMES_S)
GREGORIAN = DATED.replace("2024-03-01T", "1 Mar 2024 ")
ACCELERATED = ROWS.replace("\n", " 0 0 0\n")
NAVIGATED = {"navigation": {}}


@pytest.fixture(scope="module")
def orekit():
    return start_orekit()


def six(coordinates):
    parts = coordinates.getPosition(), coordinates.getVelocity()
    return np.concatenate([part.toArray() for part in parts]) / 1000


def test_a_gpredict_file_is_its_tle(tmp_path):
    wanted, _ = read(tmp_path, "SURVEYOR 2\n" + tle())
    assert read(tmp_path, gpredict())[0] == wanted
    both = gpredict(90002, "OTHER", NORAD_CAT_ID="90002", INCLINATION="51") + gpredict(90001)
    assert read(tmp_path, both, "Surveyor 2")[0].initial.position_km == wanted.initial.position_km
    with pytest.raises(InputError, match="holds 2 objects"):
        read(tmp_path, both)


@pytest.mark.parametrize(
    "text",
    [
        stk(METRES),
        stk(METRES).lower(),
        stk(METRES, ScenarioEpoch=" 1 Mar 2024 12: 0: 0.000000000", NumberOfEphemerisPoints=146),
        stk(METRES, "EphemerisEciTimePosVel", CoordinateSystem=None),
        stk(METRES, "BEGIN EphemerisTimePosVel", "END EphemerisTimePosVel\n"),
        stk(ROWS, DistanceUnit="Kilometers", InterpolationMethod="Lagrange", InterpolationOrder=1),
        stk(ACCELERATED, "EphemerisTimePosVelAcc", DistanceUnit="Kilometers"),
        stk(DATED, DistanceUnit="Kilometers", TimeFormat="ISO-YMD", ScenarioEpoch=None),
        stk(GREGORIAN, DistanceUnit="Kilometers", TimeFormat="UTCG"),
        stk(METRES, tail="CovarianceTimePosVel\n0 1 2 3\n"),
        ocm(section("TRAJ", ROWS)),
        ocm(section("TRAJ", DATED, TRAJ_REF_FRAME="GCRF", TRAJ_TYPE="CARTPV")),
        ocm(section("TRAJ", METRES, TRAJ_UNITS="[m, m, m, m/s, m/s, m/s]")),
        ocm(section("TRAJ", ACCELERATED, TRAJ_TYPE="CARTPVA")),
        ocm(section("TRAJ", ROWS), section("TRAJ", "0 1 2 3\n999 1 2 3\n", TRAJ_TYPE="CARTP")),
        ocm(section("TRAJ", ROWS), TIME_SYSTEM="TAI", EPOCH_TZERO=date(37)),
        ocm(section("TRAJ", ROWS), TIME_SYSTEM="UT1", EPOCH_TZERO=date(0.4), UT1MUTC_AT_TZERO=0.4),
        ocm_xml(TIMES_S),
    ],
    ids=lambda _: "",
)
def test_every_form_gives_the_state_between_its_rows(tmp_path, text):
    problem, warnings = read(tmp_path, text, epoch=date(100))
    assert state(problem) == pytest.approx(circle(100), abs=1e-6)
    assert warnings == []


@pytest.mark.parametrize(
    ("stks", "ocms", "opms"),
    [
        ("Fixed", "ITRF2020", "ITRF"),
        (None, "ITRF", "ITRF"),
        ("TrueOfDate", "TOD_EARTH", "TOD"),
        ("MeanOfDate", "MOD_EARTH", "MOD"),
        ("TEMEOfDate", "TEMEOFDATE", "TEME"),
    ],
)
def test_each_format_has_its_own_name_for_a_frame(tmp_path, stks, ocms, opms):
    wanted = state(read(tmp_path, opm(REF_FRAME=opms, **keys_of(circle(0))))[0])
    assert math.dist(wanted[:3], circle(0)[:3]) > 10
    problem, warnings = read(tmp_path, stk(METRES, CoordinateSystem=stks), epoch=date(0))
    assert state(problem) == pytest.approx(wanted, abs=1e-6)
    assert ("taken as Earth-fixed" in str(warnings)) == (stks is None)
    problem, _ = read(tmp_path, ocm(section("TRAJ", ROWS, TRAJ_REF_FRAME=ocms)), epoch=date(0))
    assert state(problem) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("repeated", [True, False])
def test_nothing_is_interpolated_across_a_segments_boundary(tmp_path, repeated):
    def higher(time_s):
        return circle(time_s, 7000.01)

    rows = counted_rows(range(-600, repeated, 60), scale=1000)
    rows += counted_rows(range(0, 600, 60), higher, 1000)
    table = "BEGIN SegmentBoundaryTimes\n-600\n0.0\nEND SegmentBoundaryTimes\nEphemerisTimePosVel"
    problem, _ = read(tmp_path, stk(rows, table), epoch=date(20))
    assert state(problem) == pytest.approx(higher(20), abs=1e-5)


def test_counted_seconds_include_a_leap_second(tmp_path):
    for text in (
        stk(METRES, ScenarioEpoch="31 Dec 2016 23:59:00"),
        ocm(section("TRAJ", ROWS), EPOCH_TZERO="2016-12-31T23:59:00"),
    ):
        problem, _ = read(tmp_path, text, epoch="2017-01-01T00:01:00")
        assert state(problem) == pytest.approx(circle(121), abs=1e-6)


def test_an_ocm_gives_the_mass_and_the_areas_and_says_that_its_burns_are_not_flown(tmp_path):
    physical = {"WET_MASS": "250 [kg]", "DRAG_CONST_AREA": 2, "DRAG_COEFF_NOM": 2.5}
    physical |= {"SRP_CONST_AREA": "10 [m**2]", "SOLAR_RAD_COEFF": 1.2, "DRY_MASS": 200}
    burn = section("MAN", "500 0 0.001 0\n", MAN_COMPOSITION="TIME_RELATIVE, DV_X, DV_Y, DV_Z")
    text = ocm(section("TRAJ", ROWS), section("PHYS", **physical), burn)
    problem, warnings = read(tmp_path, text, forces={"drag": True, "radiation_pressure": True})
    assert problem.spacecraft.to_dict() == {
        "mass_kg": 250,
        "area_m2": 2,
        "radiation_area_m2": 10,
        "drag_coefficient": 2.5,
        "reflectivity": 1.2,
    }
    assert "has manoeuvres, which are not flown" in warnings[0]


def covariance_of(tmp_path, text):
    return np.array(read(tmp_path, text, epoch=date(0), **NAVIGATED)[0].navigation.covariance)


def with_correlations(lower):
    sigmas = np.sqrt(COVARIANCE.diagonal())
    matrix = np.tril(COVARIANCE) + np.triu(COVARIANCE / np.outer(sigmas, sigmas), 1)
    return " ".join(map(str, (matrix if lower else matrix.T).flat))


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        (triangle(COVARIANCE), {}),
        (triangle(1e6 * COVARIANCE), {"COV_UNITS": "[m,m,m,m/s,m/s,m/s]"}),
        (triangle(COVARIANCE, np.triu_indices), {"COV_ORDERING": "UTM"}),
        (" ".join(map(str, COVARIANCE.flat)), {"COV_ORDERING": "FULL"}),
        (with_correlations(lower=True), {"COV_ORDERING": "LTMWCC"}),
        (with_correlations(lower=False), {"COV_ORDERING": "UTMWCC"}),
        (triangle(COVARIANCE) + " 0" * 24, {"COV_TYPE": "CARTPVA"}),
    ],
    ids=lambda _: "",
)
def test_an_ocms_covariance_in_each_order(tmp_path, cells, keys):
    rows = f"0 {cells}\n600 {cells.replace('e-', 'e-1')}\n"
    text = ocm(section("TRAJ", ROWS), section("COV", rows, COV_REF_FRAME="GCRF", **keys))
    assert covariance_of(tmp_path, text) == pytest.approx(COVARIANCE, rel=1e-6)


def test_stks_covariance_may_run_over_several_lines(tmp_path):
    cells = triangle(1e6 * COVARIANCE, np.triu_indices).replace(" ", "\n", 5)
    tail = f"CovarianceTimePosVel\n0 {cells}\n"
    text = stk(METRES, tail=tail, CovarianceFormat="UpperTriangular")
    assert covariance_of(tmp_path, text) == pytest.approx(COVARIANCE, rel=1e-6)
    with pytest.raises(InputError, match="CovarianceFormat is missing"):
        covariance_of(tmp_path, stk(METRES, tail=tail))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gpredict().replace("TLE2", "#"), "line 1 of a TLE is not followed by a whole line 2"),
        ("[Satellite]\nTLE1=\nTLE2=", "TLE1 and TLE2 must be the two lines"),
        (gpredict() + gpredict(INCLINATION="51").partition("\n")[2], "TLE2 is given twice"),
        (stk(METRES)[:-30], "no END Ephemeris; is the file cut short"),
        (stk(METRES) * 2, "a second ephemeris"),
        ("stk.v.12.0\nBEGIN Attitude\nEND Attitude", "but no ephemeris"),
        (stk(METRES, "EphemerisLLATimePosVel"), "export EphemerisTimePosVel"),
        (stk(METRES, "EphemerisTimePos"), "export EphemerisTimePosVel"),
        (stk(METRES, CoordinateAxes="Custom"), "line 6: 'CoordinateAxes' is no keyword"),
        (stk(METRES, CoordinateSystem="TrueOfEpoch"), "CoordinateSystem must be one of J2000"),
        (stk(METRES, CoordinateSystem="Inertial", CentralBody="Mars"), "one of J2000, ICRF, not"),
        (stk(METRES, CentralBody="Mars"), "about 'MARS'"),
        (stk(METRES, DistanceUnit="Feet"), "DistanceUnit must be one of"),
        (stk(METRES, TimeFormat="EpMin"), "TimeFormat must be one of"),
        (stk(METRES, ScenarioEpoch=None), "ScenarioEpoch is missing"),
        (stk(METRES, ScenarioEpoch="01/03/2024 12:00:00"), "ScenarioEpoch: .* day or month"),
        (stk(ROWS), "under the surface"),
        (stk(""), "has no states"),
        (ocm(section("TRAJ", ROWS))[:-20], "TRAJ_START has no TRAJ_STOP"),
        (ocm(section("PHYS", WET_MASS=1)), "has no trajectory"),
        (ocm(section("TRAJ", ROWS), EPOCH_TZERO=""), "EPOCH_TZERO is missing"),
        (ocm(section("TRAJ", ROWS), TIME_SYSTEM=""), "TIME_SYSTEM is missing"),
        (ocm(section("TRAJ", ROWS, REF_FRAME="ITRF")), "'REF_FRAME' is no keyword"),
        (ocm(section("TRAJ", ROWS), "TRAJ_REF_FRAME = ITRF\n"), "is in no section"),
        (ocm(section("TRAJ", ROWS, TRAJ_TYPE="ADBARV")), "TRAJ_TYPE must be one of"),
        (ocm(section("TRAJ", ROWS, TRAJ_REF_FRAME="B1950")), "TRAJ_REF_FRAME must be one of"),
        (ocm(section("TRAJ", ROWS, ORB_AVERAGING="BROUWER")), "only osculating"),
        (ocm(section("TRAJ", ROWS, TRAJ_UNITS="[ft,ft,ft,ft/s,ft/s,ft/s]")), "must be in km or m"),
        (ocm(section("TRAJ", "0 7000 1.5 0 0 0 0\n", TRAJ_TYPE="KEPLERIAN")), "must be an ellipse"),
        (ocm(section("TRAJ", ROWS), TIME_SYSTEM="SCLK"), "TIME_SYSTEM must be one of"),
        (ocm(section("TRAJ", "1e12 1 2 3 4 5 6\n")), "centuries"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"initial\.file: .*{cause}"):
        read(tmp_path, text)


@pytest.mark.parametrize("kind", ["KEPLERIAN", "KEPLERIANMEAN"])
def test_orekit_reads_the_same_elements_and_has_the_same_defaults(orekit, tmp_path, kind):
    units = "[km,n/a,deg,deg,deg,deg]"
    elements = section("TRAJ", "30 9000 0.2 51 120 40 70\n", TRAJ_TYPE=kind, TRAJ_UNITS=units)
    covariance = section("COV", f"30 {triangle(COVARIANCE)}\n")
    problem, _ = read(tmp_path, ocm(elements, covariance), **NAVIGATED)
    parser = orekit.files.ccsds.ndm.ParserBuilder().withMu(MU * 1e9).buildOcmParser()
    data = parser.parseMessage(orekit.data.DataSource(str(tmp_path / "orbit.txt"))).getData()
    (trajectory,), (block,) = data.getTrajectoryBlocks(), data.getCovarianceBlocks()
    assert problem.epoch.isoformat() == date(30) + "+00:00"
    assert state(problem) == pytest.approx(six(trajectory.getCoordinates()[0]), abs=1e-6)
    frame = str(block.getMetadata().getCovReferenceFrame().getName())
    named = opm(covariance_keys(COVARIANCE, frame), EPOCH=date(30), **keys_of(state(problem)))
    wanted = read(tmp_path, named, **NAVIGATED)[0].navigation.covariance
    assert np.array(problem.navigation.covariance) == pytest.approx(np.array(wanted), rel=1e-6)


def test_orekit_reads_the_same_stk_ephemeris(orekit, tmp_path):
    from java.util import EnumMap

    problem, _ = read(tmp_path, stk(METRES, CentralBody="Earth", InterpolationSamplesM1=7))
    systems = orekit.files.stk.STKEphemerisFile.STKCoordinateSystem
    frames = EnumMap(systems.class_)
    frames.put(systems.ICRF, orekit.frames.FramesFactory.getGCRF())
    utc = orekit.time.TimeScalesFactory.getUTC()
    parser = orekit.files.stk.STKEphemerisFileParser("A", MU * 1e9, utc, frames)
    file = parser.parse(orekit.data.DataSource(str(tmp_path / "orbit.txt")))
    first = file.getSatellites().get("A").getSegments()[0].getCoordinates()[0]
    assert str(first.getDate().toString(utc)).startswith(f"{problem.epoch:%Y-%m-%dT%H:%M:%S}")
    assert state(problem) == pytest.approx(six(first), abs=1e-9)


@pytest.mark.parametrize(("frame", "local"), [("RSW_ROTATING", "QSW"), ("TNW_ROTATING", "TNW")])
def test_a_covariance_in_turning_axes_is_orekits(orekit, tmp_path, frame, local):
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.hipparchus.linear import MatrixUtils

    y = circle(0) * [1, 1, 1, 1.1, 1.1, 1.1] + [0, 0, 0, 0.3, 0.4, 0]  # on an ellipse, climbing
    found = covariance_of(tmp_path, opm(covariance_keys(COVARIANCE, frame), **keys_of(y)))
    gcrf, when = orekit.frames.FramesFactory.getGCRF(), orekit.time.AbsoluteDate.J2000_EPOCH
    place = orekit.utils.PVCoordinates(Vector3D(*1000 * y[:3]), Vector3D(*1000 * y[3:]))
    orbit = orekit.orbits.CartesianOrbit(place, gcrf, when, MU * 1e9)
    stated = orekit.propagation.StateCovariance(
        MatrixUtils.createRealMatrix(COVARIANCE), when, getattr(orekit.frames.LOFType, local)
    )
    wanted = np.array(stated.changeCovarianceFrame(orbit, gcrf).getMatrix().getData())
    assert found == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("frame", ["RSW", "TNW"])
def test_a_burn_is_the_same_whether_or_not_its_axes_turn(tmp_path, frame):
    still, turning = (
        state(read(tmp_path, opm(manoeuvre(60, [0.01, 0.02, 0.03], name)), epoch=date(600))[0])
        for name in (frame, f"{frame}_ROTATING")
    )
    assert np.array_equal(still, turning)


@pytest.mark.parametrize("system", ["UT1", "TAI", "GPS", "TT", "TDB", "TCG", "TCB"])
@pytest.mark.parametrize("reading", ["2016-12-31T18:00:00", "2017-01-01T00:01:30"])
def test_every_time_system_is_orekits(orekit, tmp_path, system, reading):
    problem, warnings = read(tmp_path, opm(TIME_SYSTEM=system, EPOCH=reading))
    parser = orekit.files.ccsds.ndm.ParserBuilder().withMu(MU * 1e9)
    parser = parser.withConventions(orekit.utils.IERSConventions.IERS_2010).buildOpmParser()
    wanted = parser.parseMessage(orekit.data.DataSource(str(tmp_path / "orbit.txt"))).getDate()
    utc = orekit.time.TimeScalesFactory.getUTC()
    found = orekit.time.AbsoluteDate(problem.epoch.replace(tzinfo=None).isoformat(), utc)
    assert abs(found.durationFrom(wanted)) < 2e-4
    assert warnings == []


def test_a_date_in_ut1_that_was_not_measured_gets_a_warning(tmp_path):
    _, warnings = read(tmp_path, opm(TIME_SYSTEM="UT1", EPOCH="2090-01-01T00:00:00"))
    assert "is dated in UT1, whose offset from UTC is held" in warnings[0]
