"""An observer that can be used only at some times."""

from collections.abc import Iterator, Sequence

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.checks import Check
from nlpmiom.visibility.observer import Locate, Near, Observer, StatedLimit
from nlpmiom.visibility.period_checks import booking_checks, outage_checks
from nlpmiom.visibility.periods import ALWAYS, PARAMETER_COUNT, Period, Periods
from nlpmiom.visibility.spans import EXACT, Span


class BookedObserver(Observer):
    """Another observer, which sees the craft only in its contacts and outside its outages.

    Without `contacts` it needs no booking. The NLP holds each burn to the one span of usable time
    that is nearest to where the burn starts out.
    """

    def __init__(
        self,
        observer: Observer,
        contacts: Sequence[Period] | None,
        outages: Sequence[Period],
        rate_rad_s: float,
        inset_rad: float,
    ) -> None:
        self._observer, self._contacts, self._outages = observer, contacts, outages
        self.name, self.kind, self.moves = observer.name, observer.kind, True
        self.rate_rad_s, self.anchored = observer.rate_rad_s, observer.anchored
        allowed = [ALWAYS] if contacts is None else contacts
        self._periods = Periods(allowed, outages, rate_rad_s, inset_rad)

    @property
    def form(self) -> str:
        return f"booked_{self._observer.form}"

    @property
    def unbooked(self) -> Observer:
        return self._observer

    def parameters(self, near: Near | None = None) -> Array:
        ends = self._periods.parameters(near.time_s if near else 0.0)
        return np.concatenate([self._observer.parameters(near), ends])

    def limits(self, near: Near) -> Iterator[StatedLimit]:
        yield from self._observer.limits(near)
        yield from self._periods.limits(near.time_s)

    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        view = self._observer.view(parameters[:-PARAMETER_COUNT], time_s, position)
        return [*view, *self._periods.margins(parameters[-PARAMETER_COUNT:], time_s)]

    def margin(self, time_s: Value, position: Vector) -> Array:
        return np.minimum(self._observer.margin(time_s, position), self._periods.margin(time_s))

    def rough_margin(self, time_s: Value, position: Vector) -> Array:
        geometric = self._observer.rough_margin(time_s, position)
        return np.minimum(geometric, self._periods.margin(time_s))

    def corners(self, times_s: Array, locate: Locate) -> Array:
        own = self._periods.corners(Span(times_s[0], times_s[-1]))
        return np.concatenate([own, self._observer.corners(times_s, locate)])

    def spans(
        self, path: Trajectory, within: Span, slack: float = 0.0, rounds: int = EXACT
    ) -> list[Span]:
        return [
            Span(max(view.first, period.first), min(view.last, period.last))
            for view in self._observer.spans(path, within, slack, rounds)
            for period in self._periods.within(view)
        ]

    def usable(self, within: Span) -> list[Span]:
        return [Span(period.first, period.last) for period in self._periods.within(within)]

    def lies_in(self, normal: Array) -> bool:
        return self._observer.lies_in(normal)

    def states(self, time_s: Value) -> Array | None:
        return self._observer.states(time_s)

    def elevation_deg(self, time_s: Value, position: Vector) -> Array | None:
        return self._observer.elevation_deg(time_s, position)

    def light_time_s(self, time_s: float, position: Array) -> float | None:
        return self._observer.light_time_s(time_s, position)

    def checks(self, path: Trajectory, span: Span, burn: str, during: str = "") -> Iterator[Check]:
        yield from self._observer.checks(path, span, burn, during)
        if self._contacts is not None:
            name = f"{burn}: time inside a contact with {self.name}{during}"
            yield from booking_checks(name, span, self._contacts)
        name = f"{burn}: time clear of an outage of {self.name}{during}"
        yield from outage_checks(name, span, self._outages)
