"""Which contact, outage or horizon mask keeps a problem from a plan."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from nlpmiom.dynamics.propagation import coast_while_aloft
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.epoch import utc_text
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Plan
from nlpmiom.model.results.window import Window
from nlpmiom.model.tables.contacts import contact_text
from nlpmiom.model.tables.limits import Weights
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.quantities import duration, speed
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.visibility.kinds import periods_of
from nlpmiom.visibility.periods import Period
from nlpmiom.visibility.windows import all_windows


class _Use(NamedTuple):
    """A span of time that could be used if something were lifted, and who would see it."""

    observer: str | None
    first: float
    last: float


class Relief(NamedTuple):
    """A problem with one kind of restriction lifted.

    `blame` names what was in the way, given the times that the lifting has made usable.
    """

    problem: Problem
    how: str
    blame: Callable[[Sequence[_Use]], str]

    def advice(self, plan: Plan) -> str:
        """Return what is in the way, given the plan that the lifting has made possible."""
        uses = [
            _Use(burn.observer, burn.window.rise_s, burn.window.set_s)
            if burn.window
            else _Use(None, burn.ignition_s or burn.time_s, burn.cutoff_s or burn.time_s)
            for burn in plan.burns
        ]
        if plan.problem.limits.max_command_age_s:
            uses += [_Use(None, burn.time_s, burn.time_s) for burn in plan.burns]
        cost = speed(plan.cost.effort_km_s, digits=3)
        return f"{self.blame(uses)}; {self.how} there is a plan of {cost}"


def network_reliefs(resolved: ResolvedProblem) -> Iterator[Relief]:
    """Yield the problem without its outages, its contacts or its masks, for those that it has."""
    problem = resolved.problem
    # The default horizon depends on the contacts, and must not change here.
    horizon_s = resolved.max_duration_s if resolved.timed else None
    limits = problem.limits.model_copy(update={"max_duration_s": horizon_s})

    def without(**changes: object) -> Problem:
        return problem.model_copy(update={"limits": limits, **changes})

    if problem.outage:
        yield Relief(without(outage=()), "with no outage", partial(_outage, problem))
    if problem.contact:
        yield Relief(without(contact=()), "with every pass booked", partial(_contact, resolved))
    if any(station.mask_deg for station in problem.station):
        flat = tuple(station.model_copy(update={"mask_deg": None}) for station in problem.station)
        yield Relief(without(station=flat), "with a flat horizon", partial(_mask, problem))


def without_observers(problem: Problem) -> Problem:
    """Return the same transfer with no observers, and without the keys that need one."""
    lifted = dict.fromkeys(
        ("max_position_sigma_km", "max_velocity_sigma_km_s", "max_command_age_s")
    )
    limits = problem.limits.model_copy(
        update={
            "last_burn_at_window_end": False,
            "min_tracking_s": 0.0,
            "window_margin_s": 0.0,
            **lifted,
        }
    )
    weights = problem.cost if problem.cost.effort or problem.cost.max_impulse else Weights()
    return problem.model_copy(
        update={
            "station": (),
            "relay": (),
            "sector": (),
            "contact": (),
            "outage": tuple(outage for outage in problem.outage if outage.observer is None),
            "navigation": None,
            "limits": limits,
            "cost": weights,
        }
    )


def real_passes(scaled: ScaledProblem, end: float) -> list[Window]:
    """Return the passes that `nlpmiom passes` lists, up to an angle of the initial orbit."""
    resolved = scaled.resolved
    end_s = float(CandidatePath(scaled, ()).at(end).time) * scaled.units.time_s
    arc = coast_while_aloft(resolved.forces, resolved.initial_state, 0.0, end_s)
    path = Trajectory(resolved.forces, [arc])
    return all_windows(resolved.observers, resolved.problem.epoch, path, float(arc.times_s[-1]))


def network_obstacle(scaled: ScaledProblem, end: float, span: str) -> str | None:
    """Name what takes every window from the initial orbit up to the angle `end`, if one thing does.

    `span` holds the words for that time, such as " in 24 h".
    """
    for relief in network_reliefs(scaled.resolved):
        lifted = ScaledProblem(resolve(relief.problem))
        path = CandidatePath(lifted, ())
        if windows := [w for w in path.windows(path.start, end) if w.last > w.first]:
            edges = path.at(np.array([(w.first, w.last) for w in windows])).time
            uses = [_Use(None, *pair) for pair in (edges * lifted.units.time_s).tolist()]
            if passes := real_passes(lifted, end):
                stored = uses * lifted.limits.stored
                uses = [_Use(one.observer, one.rise_s, one.set_s) for one in passes] + stored
            return f"no burn can be made{span}, as {relief.blame(uses)}"
    return None


def _overlap_s(use: _Use, period: Period) -> float:
    """Return how long the two share, which is less than zero by any gap between them."""
    return min(use.last, period.last) - max(use.first, period.first)


def _outage(problem: Problem, uses: Sequence[_Use]) -> str:
    outages = periods_of(problem, "outage")
    pairs = (
        (_overlap_s(use, period), period.number)
        for use in uses
        for period in (*outages[use.observer], *outages[None])
    )
    _, number = max(pairs, default=(0.0, 1))
    return f"outage[{number}] ({contact_text(problem.outage[number - 1])}) is in the way"


def _contact(resolved: ResolvedProblem, uses: Sequence[_Use]) -> str:
    problem, booked = resolved.problem, periods_of(resolved.problem, "contact")
    periods = sorted(period for own in booked.values() for period in own)
    ahead = [period for period in periods if period.last > 0]
    if not ahead:
        last = contact_text(problem.contact[max(periods, key=lambda one: one.last).number - 1])
        return f"every contact ends before the epoch, and the last is {last}"
    if ahead[0].first > resolved.max_duration_s:
        first = contact_text(problem.contact[ahead[0].number - 1])
        return (
            f"the first contact ({first}) lies beyond the "
            f"{duration(resolved.max_duration_s)} of limits.max_duration_s"
        )

    def best(use: _Use) -> tuple[float, int]:
        shares = ((_overlap_s(use, period), period.number) for period in booked[use.observer])
        return max(shares, default=(-np.inf, 0))

    # The booking that comes nearest to a pass without covering it is the likeliest to be at fault.
    seen = [use for use in uses if use.observer]
    wanting = [use for use in seen if best(use)[0] < use.last - use.first] or seen
    if not wanting:
        return "the contacts are in the way"
    use = max(wanting, key=best)
    rise, down = ((utc_text(problem.epoch, time_s) or "")[:19] for time_s in use[1:])
    needed = f"the pass over {use.observer} from {rise}Z to {down}Z"
    shared_s, number = best(use)
    if -shared_s > resolved.body.period_s(resolved.initial.semi_major_axis_km) / 2:
        return f"the contacts are in the way: none is booked for {needed}"
    does = f"holds only {duration(shared_s, 3)} of" if shared_s > 0 else "misses"
    booking = f"contact[{number}] ({contact_text(problem.contact[number - 1])})"
    return f"the contacts are in the way: {booking} {does} {needed}"


def _mask(problem: Problem, uses: Sequence[_Use]) -> str:
    masked = [(k, station.name) for k, station in enumerate(problem.station, 1) if station.mask_deg]
    used = [pair for pair in masked if pair[1] in {use.observer for use in uses}]
    number, name = (used or masked)[0]
    return f"the horizon mask of {name}, station[{number}].mask_deg, is in the way"
