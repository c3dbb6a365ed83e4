"""The problem: what is to be done, and within which limits."""

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, model_validator

from nlpmiom.astro.bodies import BUILT_IN, CentralBody
from nlpmiom.astro.orientation.earth_orientation import EarthOrientation, OrientationDay
from nlpmiom.errors import InputError
from nlpmiom.model.epoch import Epoch
from nlpmiom.model.table import Name, Table, Text
from nlpmiom.model.tables.body import Body, central_body_of, gravity_is_assumed
from nlpmiom.model.tables.contacts import MAX_CONTACTS, MAX_OUTAGES, Contact, Outage, check_periods
from nlpmiom.model.tables.forces import Forces, check_forces, surface_force
from nlpmiom.model.tables.limits import Limits, Weights, check_firings
from nlpmiom.model.tables.navigation import Navigation, check_navigation, lacks_initial_error
from nlpmiom.model.tables.observers import (
    Relay,
    Sector,
    Station,
    check_stations,
    stands_on_another_body,
)
from nlpmiom.model.tables.orbit import FileName, Orbit, is_element_set, needs_reading
from nlpmiom.model.tables.orbit_checks import check_orbits
from nlpmiom.model.tables.spacecraft import Spacecraft
from nlpmiom.model.tables.target import is_of_date, needs_j2

MAX_OBSERVERS = 200

_Keys = Mapping[str, Any]


class Problem(Table):
    """A transfer to plan. Its keys are those of a problem file, and a table may be a dictionary.

    Attributes:
        name: A title for tables and figures. The default is none.
        epoch: Time zero of the plan, in UTC unless it has a zone. The default is the epoch of the
            first TLE or orbit file. Turning stations and frames of date need one.
        body: The central body. The default is the Earth.
        initial: The orbit at time zero.
        target: The orbit to reach, or the object to meet. Only `passes` can do without one.
        station: The ground stations. Every burn, or the uplink of its stored command, must be in
            view of one station, relay or sector. By default there are none, and burns may then fall
            anywhere.
        stations_file: A CSV or GeoJSON file of more stations. By default there is none.
        relay: The observers in orbit. By default there are none.
        sector: The fixed ranges of angle. By default there are none.
        contact: The booked contacts. With any, only booked time counts. By default there are none,
            and every pass can be used.
        contacts_file: More of them, from CSV, a report of GMAT or STK, AWS Ground Station's list of
            contacts or SatNOGS observations. By default there is no such file.
        contacts_object: What that file calls the craft, such as its `satelliteArn`. The default is
            any name or number of the initial orbit.
        outage: The times when an observer is down, or no burn is allowed. The default is none.
        limits: What the plan must keep to. The default is `Limits()`.
        cost: What is minimised. The default is the sum of the burns.
        navigation: The errors of the orbit's knowledge and of the burns. By default they are not
            analysed.
        spacecraft: The mass and the engine. By default the plan states no propellant.
        forces: The forces besides J2. By default there are none.
    """

    name: Text = ""
    epoch: Epoch | None = None
    body: Body = Field(default_factory=Body)
    initial: Orbit
    target: Orbit | None = None
    station: tuple[Station, ...] = ()
    stations_file: FileName | None = None
    relay: tuple[Relay, ...] = ()
    sector: tuple[Sector, ...] = ()
    contact: Annotated[tuple[Contact, ...], Field(max_length=MAX_CONTACTS)] = ()
    contacts_file: FileName | None = None
    contacts_object: Name | None = None
    outage: Annotated[tuple[Outage, ...], Field(max_length=MAX_OUTAGES)] = ()
    limits: Limits = Field(default_factory=Limits)
    cost: Weights = Field(default_factory=Weights)
    navigation: Navigation | None = None
    spacecraft: Spacecraft | None = None
    forces: Forces | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: str = "",
            epoch: date | str | None = None,
            body: Body | _Keys = ...,
            initial: Orbit | _Keys,
            target: Orbit | _Keys | None = None,
            station: Sequence[Station | _Keys] = (),
            stations_file: str | PathLike[str] | None = None,
            relay: Sequence[Relay | _Keys] = (),
            sector: Sequence[Sector | _Keys] = (),
            contact: Sequence[Contact | _Keys] = (),
            contacts_file: str | PathLike[str] | None = None,
            contacts_object: str | int | None = None,
            outage: Sequence[Outage | _Keys] = (),
            limits: Limits | _Keys = ...,
            cost: Weights | _Keys = ...,
            navigation: Navigation | _Keys | None = None,
            spacecraft: Spacecraft | _Keys | None = None,
            forces: Forces | _Keys | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        orbits = orbits_of(self).values()
        if self.forces:
            check_forces(self.forces, self.body, _may_be_dated(self))
        real = self.forces and (self.body.name in BUILT_IN or self.body.j2 is not None)
        if gravity_is_assumed(self.body) and (real or any(map(is_element_set, orbits))):
            # An element set is a real orbit, which a conic would miss by minutes a day.
            vars(self)["body"] = self.body.model_copy(update={"gravity": "j2"})
        if gravity_is_assumed(self.body) and self.target and needs_j2(self.body, self.target):
            vars(self)["body"] = self.body.model_copy(update={"gravity": "j2"})
        _check_observers(self)
        _check_station_heights(self)
        check_orbits(orbits_of(self), self.body, self.epoch, self.limits)
        for key in ("max_position_sigma_km", "max_velocity_sigma_km_s"):
            if getattr(self.limits, key) and not self.navigation:
                raise InputError("needs a [navigation] table", f"limits.{key}")
        _check_given(self)
        check_firings(self.spacecraft, self.limits)
        if self.navigation and not self.stations_file:
            sectors = [sector.name for sector in self.sector]
            check_navigation(self.navigation, observer_names(self), sectors)
        return self

    def to_dict(self) -> dict[str, Any]:
        """Return the problem as a file holds it, without the keys that have no value."""
        tables = super().to_dict()
        if gravity_is_assumed(self.body) and any(orbit.file for orbit in orbits_of(self).values()):
            del tables["body"]["gravity"]  # its default depends on what kind of file that is
        return tables


def stated_keys(problem: Problem) -> dict[str, Any]:
    """Return a problem as plain data in which what a file may yet set is still left out."""
    tables = problem.to_dict()
    if gravity_is_assumed(problem.body):
        tables["body"].pop("gravity", None)
    if problem.spacecraft and problem.initial.file:
        for key in {"drag_coefficient", "reflectivity"} - problem.spacecraft.model_fields_set:
            del tables["spacecraft"][key]
    return tables


def body_of(problem: Problem) -> CentralBody:
    """Return a problem's central body. With [forces], the Earth has UT1 and polar motion."""
    if not problem.forces or problem.body.name != "earth":
        return central_body_of(problem.body, problem.epoch)
    recorded = tuple(OrientationDay(*row) for row in problem.forces.earth_orientation or ())
    return central_body_of(problem.body, problem.epoch, EarthOrientation(recorded))


def target_table(problem: Problem) -> Orbit:
    """Return a problem's target, and refuse a problem that has none."""
    if problem.target is None:
        raise InputError("is required", "target")
    return problem.target


def target_frame(problem: Problem) -> str | None:
    """Return the frame of the target's keys, or None where the GCRF is only assumed."""
    initial, target = problem.initial, target_table(problem)
    if target.frame or target.source or needs_reading(target):
        return target.frame
    # Angles follow an element set's, but a typed state has no reason to.
    follows = initial.frame is None and is_element_set(initial) and target.position_km is None
    follows |= is_of_date(target) and problem.epoch is not None
    return "true-of-date" if initial.frame == "true-of-date" or follows else None


def limits_accuracy(problem: Problem) -> bool:
    """Return whether the problem limits the navigation error at its burns."""
    return bool(problem.limits.max_position_sigma_km or problem.limits.max_velocity_sigma_km_s)


def observer_names(problem: Problem) -> list[str]:
    """Return the names of the stations, then the relays, then the sectors."""
    tables: list[Station | Relay | Sector] = [*problem.station, *problem.relay, *problem.sector]
    return [table.name for table in tables]


def has_turning_stations(problem: Problem) -> bool:
    """Return whether any station turns, with the central body or with the Earth."""
    body = problem.body
    return any(body.rotating or stands_on_another_body(one, body.name) for one in problem.station)


def names_network_files(problem: Problem) -> bool:
    """Return whether a file of stations, masks or contacts has yet to be read."""
    masks = any(station.mask_file for station in problem.station)
    return bool(masks or problem.stations_file or problem.contacts_file)


def orbits_of(problem: Problem) -> dict[str, Orbit]:
    """Return every orbit, by the key that messages give it."""
    relays = {f"relay[{k}]": relay for k, relay in enumerate(problem.relay, 1)}
    target = {"target": problem.target} if problem.target else {}
    return {"initial": problem.initial, **target, **relays}


def orbit_keys(orbits: Mapping[str, Orbit]) -> dict[str, Any]:
    """Invert `orbits_of`: return the keys of a problem that has these orbits."""
    relays = tuple(orbit for table, orbit in orbits.items() if table.startswith("relay"))
    return {"initial": orbits["initial"], "target": orbits.get("target"), "relay": relays}


def _may_be_dated(problem: Problem) -> bool:
    """Return whether a problem has an epoch, or a TLE or a file that may yet bring one."""
    return problem.epoch is not None or any(map(needs_reading, orbits_of(problem).values()))


def _check_given(problem: Problem) -> None:
    """Refuse a problem that lacks a value which its initial orbit's file can no longer bring."""
    if needs_reading(problem.initial):
        return
    cause = "is required"
    if force := surface_force(problem.forces):
        for key, name in (("area_m2", "area"), ("mass_kg", "mass")):
            others = ("radiation_area_m2",) * (key == "area_m2" and force != "drag")
            if not any(getattr(problem.spacecraft, one, None) for one in (key, *others)):
                lacking = f", as the initial orbit's file gives no {name}"
                lacking *= bool(problem.initial.source)
                raise InputError(f"{cause} for forces.{force}{lacking}", f"spacecraft.{key}")
    if problem.initial.source:
        cause += ", as the initial orbit's file gives no {}"
    if problem.spacecraft and problem.spacecraft.mass_kg is None:
        raise InputError(cause.format("mass"), "spacecraft.mass_kg")
    if problem.navigation and lacks_initial_error(problem.navigation):
        raise InputError(cause.format("covariance for this epoch"), "navigation.position_sigma_km")


def _check_observers(problem: Problem) -> None:
    names, body = observer_names(problem), problem.body
    if len(names) > MAX_OBSERVERS:
        raise InputError(f"{len(names)} observers; the most is {MAX_OBSERVERS}", "station")
    kinds = {"station": problem.station, "relay": problem.relay, "sector": problem.sector}
    keys = [f"{kind}[{k + 1}].name" for kind, tables in kinds.items() for k in range(len(tables))]
    for k, name in enumerate(names):
        if name in names[:k]:
            raise InputError(f"two observers are called {name!r}", keys[k])
    check_stations(problem.station, body.name)
    if problem.contacts_object and not problem.contacts_file:
        raise InputError("is only for choosing among the rows of contacts_file", "contacts_object")
    if problem.limits.sunlit and body.name not in BUILT_IN.keys() - {"sun"}:
        raise InputError("needs an orbit about the Earth, the Moon, Mars or Venus", "limits.sunlit")
    if not _may_be_dated(problem):
        _check_undated(problem)
    if problem.stations_file:  # these checks run again once it has been read
        return
    check_periods(problem.contact, problem.outage, names)
    if not names and problem.limits.last_burn_at_window_end:
        raise InputError("needs a station, relay or sector", "limits.last_burn_at_window_end")
    if problem.limits.max_command_age_s:
        at_edge = problem.limits.last_burn_at_window_end
        if at_edge or problem.cost.uncertainty:
            other = "limits.last_burn_at_window_end" if at_edge else "cost.uncertainty"
            cause = f"lets burns fall out of view, and {other} measures them against their window"
            raise InputError(cause, "limits.max_command_age_s")
    if not names and not (problem.cost.effort or problem.cost.max_impulse):
        raise InputError("is the only weight, and with no observer it is idle", "cost.uncertainty")
    if not (problem.station and body.rotating):
        return
    if body.name not in BUILT_IN:
        if body.rotation_period_s is None:
            cause = f"is required for a station on {body.name!r}; or set rotating = false"
            raise InputError(cause, "body.rotation_period_s")
    elif not _may_be_dated(problem):
        cause = "is required, as the stations turn with the body; or set body.rotating = false"
        raise InputError(cause, "epoch")


def _check_undated(problem: Problem) -> None:
    """Refuse what cannot be placed in time without an epoch."""
    dated = {
        "the contacts are in UTC": problem.contact or problem.contacts_file,
        "the outages are in UTC": problem.outage,
        "limits.sunlit depends on where the Sun is": problem.limits.sunlit,
        "a station is on the Earth, which moves": any(
            stands_on_another_body(station, problem.body.name) for station in problem.station
        ),
    }
    for reason, given in dated.items():
        if given:
            raise InputError(f"is required, as {reason}", "epoch")


def _check_station_heights(problem: Problem) -> None:
    body = central_body_of(problem.body, problem.epoch)
    for k, station in enumerate(problem.station, 1):
        if abs(station.altitude_km) > 0.1 * body.radius_km:
            cause = f"{station.altitude_km:g} km is far off the surface; for metres use altitude_m"
            raise InputError(cause, f"station[{k}].altitude_km")
