"""Which observers a problem has. This is the one place that knows each kind."""

import math
from collections import defaultdict
from collections.abc import Sequence

from nlpmiom.astro.algebra import TURN, Array
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.frames import DAY_S
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.problem import Problem, observer_names
from nlpmiom.model.tables.contacts import Contact, ObserverNames, Outage
from nlpmiom.model.tables.observers import Station, stands_on_another_body
from nlpmiom.model.tables.orbit_state import elements_of
from nlpmiom.visibility.booked import BookedObserver
from nlpmiom.visibility.earth_station import EarthStationObserver
from nlpmiom.visibility.masked import MaskedObserver
from nlpmiom.visibility.observer import Observer, view_tolerance
from nlpmiom.visibility.periods import ALWAYS, Period, Periods, period_of
from nlpmiom.visibility.relay import RelayObserver
from nlpmiom.visibility.sector import SectorObserver
from nlpmiom.visibility.station import StationObserver

_INSET = 2  # the NLP keeps this many of the replay's tolerances inside a span of time
_BOOKINGS_AHEAD_S = 7 * DAY_S  # later passes of a low orbit cannot be forecast well enough


def observers_of(problem: Problem, forces: ForceModel, theta_axes: Array) -> tuple[Observer, ...]:
    """Build the stations, the relays and the sectors, in that order."""
    observers = (
        *(_station(forces.body, table, k) for k, table in enumerate(problem.station, 1)),
        *(RelayObserver(force_model_of(problem, "relay"), relay) for relay in problem.relay),
        *(SectorObserver(theta_axes, sector) for sector in problem.sector),
    )
    if not (problem.contact or problem.outage):
        return observers
    contacts, outages = periods_of(problem, "contact"), periods_of(problem, "outage")
    scales = time_scales(problem, forces)
    return tuple(
        BookedObserver(
            one, contacts[one.name] if problem.contact else None, outages[one.name], *scales
        )
        if problem.contact or outages[one.name]
        else one
        for one in observers
    )


def periods_of(problem: Problem, kind: str) -> dict[str | None, list[Period]]:
    """Return the periods of the "contact" or the "outage" tables, by their observer's name."""
    tables: Sequence[Contact | Outage] = getattr(problem, kind)
    names, periods = ObserverNames(observer_names(problem)), defaultdict(list)
    for k, table in enumerate(tables, 1):
        assert problem.epoch
        name = names.find(table.observer) if table.observer else None
        periods[name].append(period_of(table, kind, k, problem.epoch))
    return periods


def default_horizon_s(problem: Problem, usual_s: float) -> float:
    """Return the latest time of a burn, for a problem that gives none.

    It is `usual_s` after the first time that is booked and at which a burn is allowed, or else the
    end of the bookings within a week of that time, if that is later.
    """
    booked = [period for own in periods_of(problem, "contact").values() for period in own]
    barred = [Period(-math.inf, problem.limits.earliest_burn_s or 0.0)]
    barred += periods_of(problem, "outage")[None]
    usable = Periods(booked or [ALWAYS], barred, 1.0, 0.0).spans
    first_s = usable[0].first if usable else 0.0
    week_s = first_s + _BOOKINGS_AHEAD_S
    ends_s = [min(span.last, week_s) for span in usable if booked and span.first < week_s]
    return max([first_s + usual_s, *ends_s])


def time_scales(problem: Problem, forces: ForceModel) -> tuple[float, float]:
    """Return the rate and the inset with which `Periods` turns times into margins."""
    period_s = forces.body.period_s(elements_of(forces, problem.initial).semi_major_axis_km)
    return TURN / period_s, _INSET * view_tolerance(forces)


def _station(body: CentralBody, table: Station, number: int) -> Observer:
    kind = EarthStationObserver if stands_on_another_body(table, body.name) else StationObserver
    if table.mask_deg:
        return MaskedObserver(kind(body, table), table.mask_deg, f"station[{number}].mask_deg")
    return kind(body, table)
