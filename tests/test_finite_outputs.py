"""Finite burns in the table, the CSV, the OPM and the OEM, read back by us and by others."""

import csv
import io
import math
from datetime import timedelta
from functools import cache
from itertools import product

import ccsds_ndm
import numpy as np
import pytest
from closed_form_plans import hohmann_plan
from fired_plans import BURNS, CRAFT, fired_plan
from orbit_samples import read, state
from orekit_vm import start_orekit
from test_against_orekit import MU_M3_S2, date_of, parsed, six

from nlpmiom.reports.ccsds import oem_text, opm_text
from nlpmiom.reports.plots.figure import plan_figure
from nlpmiom.reports.spreadsheet import burns_csv
from nlpmiom.reports.text.tables import burn_columns

STEERINGS = ["inertial", "orbital"]
APOGEE = {"periapsis_altitude_km": 250, "apoapsis_altitude_km": 35786, "true_anomaly_deg": 160}
DRAG = {"drag": True, "f107": 150, "ap": 12}
CASES = {
    "low": {"craft": CRAFT | {"area_m2": 1.5, "drag_coefficient": 2.4}},
    # Its burn uses a tenth of the mass, and the drag before it is that of the heavier craft.
    "drag": {
        "burns": ((3000.0, (0, 0.02, 0)),),
        "craft": CRAFT | {"isp_s": 20, "area_m2": 15},
        "initial": {"altitude_km": 300},
        "forces": DRAG,
    },
    "brief": {"craft": CRAFT | {"thrust_n": 400}},
    "apogee": {
        "burns": ((9000.0, (0.02, 0.5, 0.2)),),
        "craft": {"mass_kg": 3000, "isp_s": 320, "thrust_n": 450},
        "initial": APOGEE,
    },
}


@cache
def plan_of(steering, case="low"):
    return fired_plan(steering, **CASES[case])


def firing_s(mass_kg, parts):
    """Tsiolkovsky's equation, for the usual engine."""
    exhaust = 220 * 9.80665
    return mass_kg * (1 - math.exp(-1000 * math.hypot(*parts) / exhaust)) * exhaust / 22


def test_the_table_counts_the_view_to_ignition_and_from_cutoff():
    sector = {"name": "all", "theta_min_deg": 10, "theta_max_deg": 90}
    plan = fired_plan("orbital", BURNS[:1], observer="all", sector=[sector])
    cells = {(c.heading, c.unit): c.cells[0] for group in burn_columns(plan) for c in group}
    half_s, window = firing_s(150, BURNS[0][1]) / 2, plan.burns[0].window
    assert half_s == pytest.approx(42.2, abs=0.05)
    assert cells["ignition", "UTC"] == "2024-03-01 12:09:17.8"
    assert cells["cutoff", "UTC"] == "12:10:42.2"
    assert float(cells["since rise", "s"]) == pytest.approx(600 - half_s - window.rise_s, abs=0.06)
    assert float(cells["until set", "s"]) == pytest.approx(window.set_s - 600 - half_s, abs=0.06)
    assert "<td>557.8</td><td>642.2</td>" in plan._repr_html_()


def test_each_output_pairs_a_stored_command_with_its_burn():
    pole = {"name": "Pole", "latitude_deg": 90, "longitude_deg": 0}
    tables = {"initial": {"altitude_km": 500, "inclination_deg": 90}, "station": [pole]}
    limits = {"max_command_age_s": 3600}
    plan = fired_plan("orbital", BURNS[1:], CRAFT, "Pole", 1400.0, limits=limits, **tables)
    (burn,), ignition_s = plan.burns, 4000 - firing_s(150, BURNS[1][1]) / 2
    assert not plan.faults
    cells = {column.heading: column.cells[0] for group in burn_columns(plan) for column in group}
    assert (cells["uplink"], cells["age"]) == ("2024-03-01 12:23:20", "0:42:39")
    assert float(cells["until set"]) == pytest.approx(burn.window.set_s - 1400, abs=0.06)
    assert next(csv.DictReader(io.StringIO(burns_csv(plan))))["uplink_s"] == "1400.0"
    assert "sent from Pole at 2024-03-01T12:23:20" in opm_text(plan).replace("\nCOMMENT", "")
    assert "2024-03-01T12:23:20" in plan._repr_html_()
    *_, contacts, _, _ = plan_figure(plan).axes
    (link,) = contacts.collections[-1].get_segments()
    assert 60 * link[:, 0] == pytest.approx([1400, ignition_s])


def test_the_csv_adds_the_firing_after_its_old_columns():
    row = next(csv.DictReader(io.StringIO(burns_csv(plan_of("inertial")))))
    assert list(row)[20:23] == ["delta_v_z_km_s", "ignition_s", "cutoff_s"]
    assert float(row["cutoff_s"]) == pytest.approx(600 + firing_s(150, BURNS[0][1]) / 2, abs=1e-3)
    assert row["ignition_utc"].startswith("2024-03-01T12:09:17.")


@pytest.mark.parametrize(
    ("steering", "case"),
    [*product(STEERINGS, ["brief", "apogee"]), ("inertial", "low"), ("orbital", "drag")],
)
def test_our_reader_flies_the_opm_to_the_state_after_each_burn(tmp_path, steering, case):
    plan = plan_of(steering, case)
    for burn in plan.burns:
        after_s = math.ceil(burn.cutoff_s) + 60
        epoch = plan.problem.epoch + timedelta(seconds=after_s)
        tables = {"forces": DRAG, "spacecraft": {"isp_s": 20}} if case == "drag" else {}
        problem, _ = read(tmp_path, opm_text(plan), epoch=epoch, **tables)
        miss = state(problem) - plan.sample([after_s])[0]
        assert np.linalg.norm(miss[:3]) < 2e-3
        assert np.linalg.norm(miss[3:]) < 1e-6


@pytest.mark.parametrize(("steering", "frame"), [("inertial", "GCRF"), ("orbital", "RTN")])
def test_a_validating_parser_finds_the_frame_and_the_craft(steering, frame):
    text = opm_text(plan_of(steering))
    data = ccsds_ndm.from_str(text).segment.data
    craft = data.spacecraft_parameters
    assert (craft.drag_area, craft.drag_coeff) == (1.5, 2.4)
    assert (craft.solar_rad_area, craft.solar_rad_coeff) == (1.5, 1.3)
    assert [burn.man_ref_frame for burn in data.maneuver_parameters] == [frame] * 2
    assert "Impulsive" not in text
    assert len(ccsds_ndm.from_str(oem_text(plan_of(steering))).segments) == 5


def test_parts_that_a_plan_leaves_out_are_derived_for_the_opm():
    plan = plan_of("orbital")
    bare = tuple(burn.model_copy(update={"radial_km_s": None}) for burn in plan.burns)
    text = opm_text(plan.model_copy(update={"burns": bare}))
    for burn, (_, parts) in zip(
        ccsds_ndm.from_str(text).segment.data.maneuver_parameters, BURNS, strict=True
    ):
        assert (burn.man_dv_1, burn.man_dv_2, burn.man_dv_3) == pytest.approx(parts, abs=1e-9)


def test_the_header_names_the_forces_and_the_engine():
    header = opm_text(plan_of("orbital", "drag")).replace("\nCOMMENT", "")
    assert "Finite burns under J2 gravity, NRLMSISE-00 drag with F10.7 = 150 and Ap = 12" in header
    assert "at 22 N, in a direction fixed in the radial" in header


def test_the_oem_and_the_figure_end_where_the_craft_comes_down():
    craft, initial = CRAFT | {"area_m2": 3}, {"altitude_km": 145}
    plan = fired_plan("orbital", [(60.0, (0, 0.001, 0))], craft, initial=initial, forces=DRAG)
    *_, last = oem_text(plan).splitlines()
    assert last < "2024-03-01T13:25"  # a revolution takes 87 min
    assert math.hypot(*map(float, last.split()[1:4])) < 6378.137 + 100
    assert np.isfinite(plan_figure(plan).axes[0].get_ylim()).all()


def test_a_craft_with_no_engine_keeps_its_mass_through_an_opm(tmp_path):
    text = opm_text(hohmann_plan(spacecraft={"mass_kg": 80, "area_m2": 1}))
    problem, _ = read(tmp_path, text, epoch="2024-03-01T15:00:00Z", spacecraft={"isp_s": 200})
    assert problem.spacecraft.mass_kg == 80


@pytest.mark.parametrize("case", ["low", "apogee"])
@pytest.mark.parametrize("steering", STEERINGS)
def test_orekit_flies_the_opm_along_the_oem(tmp_path, steering, case):
    orekit, plan = start_orekit(), plan_of(steering, case)
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator

    (tmp_path / "plan.opm").write_text(opm_text(plan))
    (tmp_path / "plan.oem").write_text(oem_text(plan))
    message = parsed(orekit, tmp_path / "plan.opm", "Opm")
    frame, mass_kg = message.getMetadata().getFrame(), message.getData().getMass()
    propagator = orekit.propagation.numerical.NumericalPropagator(
        DormandPrince853Integrator(1e-3, 60.0, 1e-7, 1e-13)
    )
    propagator.setOrbitType(orekit.orbits.OrbitType.CARTESIAN)
    propagator.setMu(MU_M3_S2)
    propagator.setInitialState(message.generateSpacecraftState())
    for burn in message.getManeuvers():
        # The thrust and the specific impulse follow from the message alone.
        used_kg, axes = -burn.getDeltaMass(), burn.getReferenceFrame()
        exhaust = burn.getDV().getNorm() / math.log(mass_kg / (mass_kg - used_kg))
        if axes.asFrame():
            attitude = orekit.attitudes.FrameAlignedProvider(axes.asFrame())
        else:
            attitude = orekit.attitudes.LofOffset(frame, axes.asOrbitRelativeFrame().getLofType())
        start, span_s = burn.getEpochIgnition(), burn.getDuration()
        engine = (used_kg * exhaust / span_s, exhaust / 9.80665, attitude, burn.getDV().normalize())
        propagator.addForceModel(
            orekit.forces.maneuvers.ConstantThrustManeuver(start, span_s, *engine)
        )
        mass_kg -= used_kg

    segments = list(parsed(orekit, tmp_path / "plan.oem", "Oem").getSegments())
    zero = date_of(orekit, plan.problem.epoch)
    edges_s = [0, *(t for burn in plan.burns for t in (burn.ignition_s, burn.cutoff_s))]
    assert [s.getStart().durationFrom(zero) for s in segments] == pytest.approx(edges_s, abs=1e-6)
    for segment in segments:
        date = segment.getStart().shiftedBy(
            0.37 * segment.getStop().durationFrom(segment.getStart())
        )
        flown = six(propagator.propagate(date).getPVCoordinates())
        miss = flown - six(segment.getPropagator().getPVCoordinates(date, frame))
        assert np.linalg.norm(miss[:3]) < 1e-4
        assert np.linalg.norm(miss[3:]) < 1e-7
