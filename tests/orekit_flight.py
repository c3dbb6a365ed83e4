"""A plan's commands flown in Orekit, under its own field, atmosphere and engine model."""

import jpype
import numpy as np
from test_against_orekit import MU_M3_S2, date_of, gcrf, six
from test_forces_against_orekit import celestial, earth, field, tides, vector


def steady_air(orekit, f107, ap):
    atmosphere, dates = orekit.models.earth.atmosphere, orekit.time.AbsoluteDate
    answers = {
        "getMinDate": lambda: dates.PAST_INFINITY,
        "getMaxDate": lambda: dates.FUTURE_INFINITY,
        "getDailyFlux": lambda _: float(f107),
        "getAverageFlux": lambda _: float(f107),
        "getAp": lambda _: jpype.JArray(jpype.JDouble)([ap] * 7),
    }
    weather = jpype.JProxy(atmosphere.NRLMSISE00InputParameters, dict=answers)
    return atmosphere.NRLMSISE00(weather, celestial(orekit, "Sun"), earth(orekit))


class OrekitFlight:
    """One propagation with every finite burn as a force, until `after_s` past the last cutoff."""

    def __init__(self, orekit, plan, after_s):
        from org.hipparchus.ode.nonstiff import DormandPrince853Integrator

        self.orekit, self.epoch = orekit, date_of(orekit, plan.problem.epoch)
        start, craft = plan.initial_state, plan.problem.spacecraft
        pv = orekit.utils.PVCoordinates(vector(start.position_km), vector(start.velocity_km_s))
        orbit = orekit.orbits.CartesianOrbit(pv, gcrf(orekit), self.epoch, MU_M3_S2)
        integrator = DormandPrince853Integrator(1e-6, 200.0, 1e-5, 1e-11)
        propagator = orekit.propagation.numerical.NumericalPropagator(integrator)
        propagator.setOrbitType(orekit.orbits.OrbitType.CARTESIAN)
        propagator.setInitialState(orekit.propagation.SpacecraftState(orbit, craft.mass_kg))
        for model in (*self._forces(plan.problem), *(self._engine(craft, b) for b in plan.burns)):
            propagator.addForceModel(model)
        recorder = propagator.getEphemerisGenerator()
        propagator.propagate(self.epoch.shiftedBy(plan.burns[-1].cutoff_s + after_s))
        self._ephemeris = recorder.getGeneratedEphemeris()

    def _forces(self, problem):
        orekit, forces, craft = self.orekit, problem.forces, problem.spacecraft
        yield field(orekit, forces.gravity_degree)
        yield from tides(orekit) if forces.sun_and_moon else ()
        if forces.drag:
            sphere = orekit.forces.drag.IsotropicDrag(craft.area_m2, craft.drag_coefficient)
            yield orekit.forces.drag.DragForce(steady_air(orekit, forces.f107, forces.ap), sphere)

    def _engine(self, craft, burn):
        orekit, attitudes = self.orekit, self.orekit.attitudes
        pointing, way = attitudes.FrameAlignedProvider(gcrf(orekit)), burn.delta_v_km_s
        if craft.steering == "orbital":
            pointing = attitudes.LofOffset(gcrf(orekit), orekit.frames.LOFType.QSW)
            way = burn.radial_km_s, burn.along_track_km_s, burn.normal_km_s
        return orekit.forces.maneuvers.ConstantThrustManeuver(
            self.epoch.shiftedBy(burn.ignition_s),
            burn.cutoff_s - burn.ignition_s,
            craft.thrust_n,
            craft.isp_s,
            pointing,
            vector(way).normalize(),
        )

    def _at(self, time_s):
        return self._ephemeris.propagate(self.epoch.shiftedBy(float(time_s)))

    def state(self, time_s):
        return six(self._at(time_s).getPVCoordinates())

    def mass_kg(self, time_s):
        return self._at(time_s).getMass()

    def look_deg(self, station, time_s):
        """Return the azimuth and the elevation of the craft from a station."""
        latitude, longitude = np.radians([station.latitude_deg, station.longitude_deg])
        site = self.orekit.bodies.GeodeticPoint(latitude, longitude, 1000 * station.altitude_km)
        frame = self.orekit.frames.TopocentricFrame(earth(self.orekit), site, station.name)
        craft = self._at(time_s)
        look = frame.getTrackingCoordinates(craft.getPosition(), craft.getFrame(), craft.getDate())
        return np.degrees([look.getAzimuth(), look.getElevation()])

    def mean_orbit(self, start_s, period_s):
        """Return the semi-major axis in km and the eccentricity, over a revolution from a time."""
        times_s = start_s + period_s * (np.arange(90) + 0.5) / 90
        orbits = [self._at(time_s).getOrbit() for time_s in times_s]
        e = np.mean([(o.getEquinoctialEx(), o.getEquinoctialEy()) for o in orbits], axis=0)
        return np.mean([orbit.getA() for orbit in orbits]) / 1000, np.hypot(*e)
