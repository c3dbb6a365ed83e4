"""The plan: the burns that solve a problem, and what is known about them."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from nlpmiom.astro.algebra import Array
from nlpmiom.dynamics.firing import Command
from nlpmiom.dynamics.propagation import coast, propagate
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.errors import InputError
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.migration import migrated
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.accuracy import Delivery, Knowledge
from nlpmiom.model.results.arrival import Entry, Reached
from nlpmiom.model.results.notebook import notebook_html
from nlpmiom.model.results.window import Window, WindowShift
from nlpmiom.model.table import NotNegative, Number, Table, Triple
from nlpmiom.model.tables.limits import MAX_BURNS

_LEAST_PERCENT, _LOOSE_PERCENT, _MOST_PERCENT = 1e-3, 1.0, 1e4  # of a cost above its lower bound


class State(Table):
    """An inertial position and velocity.

    Attributes:
        position_km: The position.
        velocity_km_s: The velocity.
    """

    position_km: Triple
    velocity_km_s: Triple


class MeanOrbit(Table):
    """An orbit's mean elements. Under point-mass gravity they are the osculating ones.

    Attributes:
        frame: What the angles are measured in: "gcrf", "true-of-date" or, about any body but the
            Earth, "body-equator".
        periapsis_altitude_km: The lowest altitude above the equatorial radius.
        apoapsis_altitude_km: The highest altitude.
        semi_major_axis_km: The semi-major axis.
        eccentricity: The eccentricity.
        inclination_deg: The inclination.
        raan_deg: The right ascension of the ascending node, or None if the orbit is equatorial.
        arg_periapsis_deg: The argument of periapsis, or None if the orbit is circular. In an
            equatorial orbit it is counted from the x axis.
    """

    frame: Literal["gcrf", "true-of-date", "body-equator"]
    periapsis_altitude_km: Number
    apoapsis_altitude_km: Number
    semi_major_axis_km: Number
    eccentricity: Number
    inclination_deg: Number
    raan_deg: Number | None = None
    arg_periapsis_deg: Number | None = None


class Burn(Table):
    """One burn. The first four keys define it, and the others are derived from the replay.

    Under orbital steering the radial, along-track and normal parts give its direction, where they
    are stated. A key that does not apply is None.

    Attributes:
        time_s: When the impulse is given, or the middle of a finite burn, counted from time zero.
        position_km: The inertial position then.
        delta_v_km_s: The rocket equation's change of speed, as an inertial vector along the thrust
            then.
        observer: The name of the observer that sees it.
        uplink_s: When a stored command is sent. It is not derived, and `observer`, `window` and
            `elevation_deg` are then those of the uplink.
        uplink_utc: That time in UTC, if the problem has an epoch.
        utc: The time in UTC, if the problem has an epoch.
        size_km_s: The norm of that vector.
        radial_km_s: Its part along the radius.
        along_track_km_s: Its part in the orbit's plane, square to the radius. For an impulse
            that is the arriving orbit.
        normal_km_s: Its part along that orbit's normal.
        theta_deg: The angle in the initial orbit's plane from its ascending node, from -180 to 180.
        altitude_km: The radius less the body's equatorial radius.
        elevation_deg: The elevation at the observer, if that is a station.
        window: The window that it lies in.
        window_shifts: With drag, how that window moves for 30% more and for 30% less density.
        propellant_kg: The propellant used, if the problem has a spacecraft.
        duration_s: How long the engine fires, if the spacecraft has a thrust.
        ignition_s: When a finite burn begins.
        cutoff_s: When it ends.
        ignition_utc: Its ignition in UTC, if the problem has an epoch.
        cutoff_utc: Its cutoff likewise.
        loss_km_s: A finite burn's size less that of the impulse that gives the same energy, plane
            and flight-path angle.
        knowledge: How well the state is known just before it, if the problem has navigation.
    """

    time_s: Number
    position_km: Triple
    delta_v_km_s: Triple
    observer: str | None = None
    uplink_s: Number | None = None
    uplink_utc: str | None = None
    utc: str | None = None
    size_km_s: Number | None = None
    radial_km_s: Number | None = None
    along_track_km_s: Number | None = None
    normal_km_s: Number | None = None
    theta_deg: Number | None = None
    altitude_km: Number | None = None
    elevation_deg: Number | None = None
    window: Window | None = None
    window_shifts: tuple[WindowShift, ...] | None = None
    propellant_kg: Number | None = None
    duration_s: Number | None = None
    ignition_s: Number | None = None
    cutoff_s: Number | None = None
    ignition_utc: str | None = None
    cutoff_utc: str | None = None
    loss_km_s: Number | None = None
    knowledge: Knowledge | None = None


class Cost(Table):
    """A plan's cost and its three terms.

    Attributes:
        total: The sum of the terms, each times its weight.
        effort_km_s: The sum of the burns, which is the paper's J_CE.
        max_impulse_km_s: The largest burn, which is J_MI.
        uncertainty_rad: The sum of the angles from each burn to its window's far edge, J_V.
    """

    total: Number
    effort_km_s: Number
    max_impulse_km_s: Number
    uncertainty_rad: Number


class LowerBound(Table):
    """A cost that no plan for the same problem should be under.

    Attributes:
        cost: The bound on `cost.total`.
        kind: "proved" if a theorem covers the problem. "first-order" if it comes from the problem
            linearised about this plan, which is no proof.
    """

    cost: NotNegative
    kind: Literal["proved", "first-order"]


class Binding(Table):
    """A limit that the plan is pressed against.

    Attributes:
        key: The limit's key in the problem file, such as "station[1].min_elevation_deg".
        value: Its value, in that key's unit.
        default: Whether the problem left it to its default.
        cost_per_unit: The rate at which the total cost changes as the value rises, from the NLP's
            multipliers. It is None for the number of burns.
    """

    key: str
    value: Number
    default: bool = False
    cost_per_unit: Number | None = None


class Plan(Table):
    """The best plan found for a problem. Vectors are inertial and times count from time zero.

    Attributes:
        format_version: The version of the plan file. An older plan is migrated when it is read.
        problem: The whole problem, with any TLE or orbit file turned into a state.
        initial_state: The state at time zero.
        burns: The burns, in order.
        cost: The cost and its terms.
        lower_bound: How little any plan could cost, or None where that is not known.
        initial_orbit: The mean orbit at time zero. It is None in a plan stored by release 0.1.
        final_orbit: The mean orbit just after the last burn, or None likewise. After a deorbit it
            is the osculating orbit.
        reached: Where the plan ends in each quantity that the target asks for. It is None if the
            target is one exact orbit or a rendezvous.
        entry: Where a deorbit meets the top of the atmosphere. It is None for any other plan.
        binding: The limits that the plan is pressed against.
        delivery: How far the final orbit may miss, if the problem has navigation.
        warnings: What was assumed, and what may surprise the problem's author.
        faults: What the replay found broken. Only the paper's solver returns a plan with any.
        solver: "ipopt", "uno", "sqp", "paper", or "external" for a recovered answer.
        stopped: "time limit" or "interrupted" if the search was cut short, and otherwise None.
    """

    format_version: Literal[3] = 3
    problem: Problem
    initial_state: State
    burns: Annotated[tuple[Burn, ...], Field(max_length=MAX_BURNS)]
    cost: Cost
    lower_bound: LowerBound | None = None
    initial_orbit: MeanOrbit | None = None
    final_orbit: MeanOrbit | None = None
    reached: tuple[Reached, ...] | None = None
    entry: Entry | None = None
    binding: tuple[Binding, ...] = ()
    delivery: Delivery | None = None
    warnings: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    solver: str | None = None
    stopped: Literal["time limit", "interrupted"] | None = None

    @classmethod
    def _updated(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        return migrated(given)

    def sample(self, times_s: ArrayLike) -> Array:
        """Fly the plan numerically, and return its states at some times.

        Args:
            times_s: Times from time zero. They may lie before it, and after the last burn.

        Returns:
            A row for each time: the position in km, then the velocity in km/s. At the time of a
            burn it is the state just before it.
        """
        times = np.asarray(times_s, dtype=float)
        if not np.isfinite(times).all():
            raise InputError("must be finite", "times_s")
        path = trajectory_of(self, times.max(initial=0))
        before = coast(path.forces, path.coasts[0].states[:, 0], 0, times.min(initial=0))
        return np.moveaxis(path.joined(before).states(times), 0, -1)

    def _repr_html_(self) -> str:
        def numbers(key: str, factor: float, decimals: int) -> list[str | None]:
            values = [getattr(burn, key) for burn in self.burns]
            return [None if x is None else f"{factor * x:z.{decimals}f}" for x in values]

        columns: dict[str, list[str | None]] = {
            "burn": [str(k + 1) for k in range(len(self.burns))],
            "time (s)": numbers("time_s", 1, 1),
            "UTC": [None if burn.ignition_utc else burn.utc for burn in self.burns],
            "ignition (s)": numbers("ignition_s", 1, 1),
            "cutoff (s)": numbers("cutoff_s", 1, 1),
            "ignition (UTC)": [burn.ignition_utc for burn in self.burns],
            "size (m/s)": numbers("size_km_s", 1000, 2),
            "radial (m/s)": numbers("radial_km_s", 1000, 2),
            "along-track (m/s)": numbers("along_track_km_s", 1000, 2),
            "normal (m/s)": numbers("normal_km_s", 1000, 2),
            "altitude (km)": numbers("altitude_km", 1, 1),
            "observer": [burn.observer for burn in self.burns],
            "uplink (s)": numbers("uplink_s", 1, 1),
            "uplink (UTC)": [burn.uplink_utc for burn in self.burns],
            "elevation (deg)": numbers("elevation_deg", 1, 2),
            "propellant (kg)": numbers("propellant_kg", 1, 4),
            "duration (s)": numbers("duration_s", 1, 1),
            "loss (m/s)": numbers("loss_km_s", 1000, 4),
        }
        verdict = "Not feasible" if self.faults else "Best found"
        verdict += f" (search stopped: {self.stopped})" if self.stopped else ""
        total = f"{1000 * self.cost.effort_km_s:.6g} m/s in all, at a cost of {self.cost.total:.7g}"
        if lost_km_s := round(sum(burn.loss_km_s or 0.0 for burn in self.burns), 7):
            total += f", with a loss of {1000 * lost_km_s:.3g} m/s against impulses"
        binding = [f"{limit.key} = {limit.value:g}" for limit in self.binding]
        notes = {"Faults": self.faults, "Warnings": self.warnings, "Limits that bind": binding}
        lead = f"{verdict}: {total}. {nearness(self)}"
        return notebook_html(self.problem.name, lead.rstrip(), columns, notes)


def nearness(plan: Plan) -> str:
    """Return the sentence that says how near a plan is to its lower bound, or "" with none."""
    bound = plan.lower_bound
    if bound is None or not bound.cost or plan.faults:
        return ""
    percent = max(100 * (plan.cost.total / bound.cost - 1), _LEAST_PERCENT)
    if percent > _MOST_PERCENT:
        return ""
    # Rounded up, to two digits, so that "at most" stays true.
    step = max(10.0 ** (math.floor(math.log10(percent)) - 1), _LEAST_PERCENT)
    above = f"The cost is at most {math.ceil(percent / step - 1e-9) * step:g}% above"
    if bound.kind == "first-order":
        return f"{above} the least possible, to first order."
    if percent < _LOOSE_PERCENT:
        return f"{above} the least possible, by a proved bound."
    return f"{above} the least possible, by a proved bound that counts only the change of apses."


def initial_vector(plan: Plan) -> Array:
    """Return a plan's state at time zero as six numbers."""
    return np.array([*plan.initial_state.position_km, *plan.initial_state.velocity_km_s])


def trajectory_of(plan: Plan, end_s: float = 0.0) -> Trajectory:
    """Fly a plan numerically to its last burn, or to `end_s` if that is later."""
    commands = commands_of(plan.burns)
    return propagate(force_model_of(plan.problem), initial_vector(plan), commands, end_s)


def commands_of(burns: Iterable[Burn]) -> list[Command]:
    """Return what the engine is told for each of these burns."""
    commands = []
    for burn in burns:
        parts = burn.radial_km_s, burn.along_track_km_s, burn.normal_km_s
        commands.append(Command(burn.time_s, burn.delta_v_km_s, None if None in parts else parts))
    return commands
