"""Orekit coasts the orbits that plans reach, to show that each does what its name promises."""

import math
from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
import pytest
from orekit_vm import start_orekit
from solved import RADIUS, changed, plan_named, problem_named

import nlpmiom
from nlpmiom.astro.bodies import BUILT_IN, orientation
from nlpmiom.astro.special_orbits import mean_sun_direction
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.progress import no_report
from nlpmiom.resolved import resolve
from nlpmiom.solvers.local.solver import LocalSolver
from nlpmiom.solvers.search.clock import Clock
from nlpmiom.solvers.search.search import Search
from nlpmiom.solvers.search.workers import Workers

DAY_S = 86400.0


class Coast:
    """A plan's final state, flown on by Orekit in its own zonal gravity field."""

    def __init__(self, plan, degree):
        orekit = start_orekit()
        from org.hipparchus.geometry.euclidean.threed import Vector3D
        from org.hipparchus.ode.nonstiff import DormandPrince853Integrator

        last, frames = plan.burns[-1], orekit.frames.FramesFactory
        self.utc = orekit.time.TimeScalesFactory.getUTC()
        zero = orekit.time.AbsoluteDate(plan.problem.epoch.isoformat()[:19], self.utc)
        self.start = zero.shiftedBy(last.time_s)
        self.earth = frames.getITRF(orekit.utils.IERSConventions.IERS_2010, True)
        state = 1000 * (plan.sample(last.time_s) + np.r_[0, 0, 0, last.delta_v_km_s])
        field = orekit.forces.gravity.potential.GravityFieldFactory.getNormalizedProvider(degree, 0)
        both = orekit.utils.PVCoordinates(Vector3D(*state[:3]), Vector3D(*state[3:]))
        orbit = orekit.orbits.CartesianOrbit(both, frames.getGCRF(), self.start, field.getMu())
        self.period_s = orbit.getKeplerianPeriod()
        self.propagator = orekit.propagation.numerical.NumericalPropagator(
            DormandPrince853Integrator(1e-3, 1e4, 1e-9, 1e-9)
        )
        self.propagator.setInitialState(orekit.propagation.SpacecraftState(orbit))
        # A zonal field needs only the pole, which a frozen frame gives far faster.
        pole = self.earth.getFrozenFrame(frames.getGCRF(), self.start, "pole")
        force = orekit.forces.gravity.HolmesFeatherstoneAttractionModel(pole, field)
        self.propagator.addForceModel(force)
        self.equator = pole

    def lap(self, days, samples=24):
        """Orekit's states over the revolution that begins so many days on."""
        times_s = days * DAY_S + self.period_s * np.arange(samples) / samples
        return [self.propagator.propagate(self.start.shiftedBy(float(t))) for t in times_s]

    def local_time_min(self, days):
        """The mean solar time under the ascending node: UT, plus the node's longitude."""
        minutes = []
        for state in self.lap(days):
            turn = state.getFrame().getTransformTo(self.earth, state.getDate())
            x, y, _ = turn.transformVector(state.getPVCoordinates().getMomentum()).toArray()
            clock_s = state.getDate().getComponents(self.utc).getTime().getSecondsInUTCDay()
            minutes.append((clock_s / 60 + 4 * math.degrees(math.atan2(x, -y))) % 1440)
        return np.mean(minutes)

    def eccentricity_vector(self, days):
        """Its mean parts towards the node and a quarter turn on."""
        parts, mu = [], self.propagator.getMu()
        for state in self.lap(days):
            both = state.getPVCoordinates(self.equator)
            r, v = (np.array(x.toArray()) for x in (both.getPosition(), both.getVelocity()))
            h = np.cross(r, v)
            e, node = np.cross(v, h) / mu - r / np.linalg.norm(r), np.cross([0, 0, 1], h)
            parts.append([e @ x / np.linalg.norm(x) for x in (node, np.cross(h, node))])
        return np.mean(parts, axis=0)

    def longitudes_deg(self, days):
        places = [state.getPosition(self.earth) for state in self.lap(days)]
        return np.degrees([place.getAlpha() for place in places])


def test_a_sun_synchronous_node_keeps_its_local_time():
    plan = plan_named("sun-synchronous", 0.1)
    coast = Coast(plan, degree=4)
    first, last = coast.local_time_min(0), coast.local_time_min(10)
    assert first == pytest.approx(10 * 60 + 30, abs=1)
    assert first == pytest.approx(60 * plan.reached[-1].value, abs=0.02)
    # The Sun moves by 39 minutes in this time, and higher terms slow the node by 0.3%.
    assert last == pytest.approx(first, abs=0.15)


def test_a_frozen_orbit_keeps_its_eccentricity():
    coast = Coast(plan_named("sun-synchronous", 0.1), degree=3)
    first, last = coast.eccentricity_vector(0), coast.eccentricity_vector(15)
    assert first == pytest.approx([0, 1.06e-3], abs=2e-5)
    # In this time the eccentricity vector of a round orbit would grow to 9e-4.
    assert last == pytest.approx(first, abs=2e-5)


def test_a_geostationary_orbit_is_on_its_longitude_and_stays():
    coast = Coast(plan_named("longitude-move", 0.1), degree=2)
    first, last = coast.longitudes_deg(0), coast.longitudes_deg(30)
    assert first.mean() == pytest.approx(19.15, abs=0.005)  # UT1 - UTC may be 0.004 deg
    assert last.mean() == pytest.approx(first.mean(), abs=0.005)
    assert np.ptp(first) / 2 < math.degrees(2 * 0.0002)


def test_a_slot_keeps_its_distance_from_the_object():
    problem = changed(problem_named("phasing"), limits={"max_duration_s": 30000})
    plan = nlpmiom.solve(problem, effort=0.1)
    leader = {key: value for key, value in problem.target.to_dict().items() if "tol" not in key}
    leader |= {"frame": "true-of-date", "rendezvous": None, "phase_deg": None}
    times_s = plan.burns[-1].time_s + np.linspace(1, DAY_S, 200)
    theirs = nlpmiom.solve(changed(problem, initial=leader, target={"phase_deg": 0})).sample(
        times_s
    )
    chords = np.linalg.norm((plan.sample(times_s) - theirs)[:, :3], axis=1) / (RADIUS + 550)
    assert np.degrees(2 * np.arcsin(chords / 2)) == pytest.approx(19.5, abs=0.08)


def test_the_mean_sun_of_mars_is_the_true_one_on_average():
    leads = []
    for days in np.arange(24) * 686.98 / 24:
        epoch = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(days)
        _, to_celestial = orientation("mars", BUILT_IN["mars"], epoch)
        sun = -erfa.plan94(2440587.5, epoch.timestamp() / DAY_S, 4)["p"] @ to_celestial
        mean = mean_sun_direction("mars", epoch)
        leads.append(math.degrees(math.atan2(np.cross(mean, sun)[2], mean @ sun)))
    assert np.mean(leads) == pytest.approx(0, abs=0.03)


def test_with_time_the_search_lets_j2_move_the_node():
    """Only the search is run, as two months are slow to integrate."""
    orbit = {"frame": "true-of-date", "altitude_km": 600, "true_anomaly_deg": 0}
    problem = nlpmiom.Problem(
        epoch="2025-03-01",
        initial=orbit | {"inclination_deg": 97.787, "raan_deg": 131.5},  # at 22:10
        target={"altitude_km": 600, "sun_synchronous": True, "node_local_time": "22:30"},
        limits={"max_burns": 2, "max_duration_days": 60},
    )
    scaled = ScaledProblem(resolve(problem))
    workers = Workers(LocalSolver(scaled), 1, Clock())
    search = Search(scaled, workers, 0, 0.3, Clock(), no_report)
    search.explore()
    # A burn changes the node's rate by this share of itself, for each share of the orbital speed.
    gain, speed_km_s = math.hypot(7, math.tan(math.radians(97.787))), 7.558
    drifting, turning = 2 * speed_km_s * 5 / (0.9856 * 60) / gain, speed_km_s * math.radians(5)
    assert search.pool.best_cost == pytest.approx(drifting, rel=0.05)
    assert search.pool.best_cost < turning / 4
