"""Times at which no burn is allowed: before the earliest, and in an outage of no one observer."""

import math
from collections.abc import Iterator, Sequence

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.model.results.checks import TIME_TOLERANCE_S, Check, at_least
from nlpmiom.quantities import duration
from nlpmiom.visibility.conditions.condition import BurnCondition, FlownBurn
from nlpmiom.visibility.observer import StatedLimit
from nlpmiom.visibility.period_checks import outage_checks
from nlpmiom.visibility.periods import ALWAYS, Period, Periods
from nlpmiom.visibility.spans import Span


class _AllowedTime(BurnCondition):
    """The whole of each firing lies in one span of allowed time."""

    planar = True
    _periods: Periods

    def margins(self, time_s: Value, position: Vector, view: Sequence[Value]) -> dict[str, Value]:
        return {"time": self._periods.margin(time_s)}

    def parameters(self, near_s: float) -> Array:
        return self._periods.parameters(near_s)

    def local_margins(
        self, parameters: Sequence[Value], time_s: Value, position: Vector, view: Sequence[Value]
    ) -> dict[str, Value]:
        return dict(
            zip(("after", "before"), self._periods.margins(parameters, time_s), strict=True)
        )

    def limits(self, near_s: float) -> Iterator[StatedLimit]:
        return self._periods.limits(near_s)

    def spans(self, view: Span, times_s: Array, positions: Array) -> list[Span]:
        return [Span(*span[:2]) for span in self._periods.within(Span(times_s[0], times_s[-1]))]


class EarliestBurn(_AllowedTime):
    """No ignition comes before a time."""

    name, key, lifted_text = "earliest", "limits.earliest_burn_s", "with burns from time zero"

    def __init__(self, earliest_s: float, rate_rad_s: float, inset_rad: float) -> None:
        self._earliest_s, self.lifted = earliest_s, {"earliest_burn_s": None}
        self._periods = Periods([Period(earliest_s, math.inf, self.key)], (), rate_rad_s, inset_rad)
        self.requirement = f"after the {duration(earliest_s)} of {self.key}"

    def checks(self, burn: FlownBurn) -> Iterator[Check]:
        name, ignition_s = f"{burn.name}: time of ignition", burn.firing.first
        yield at_least(name, ignition_s, self._earliest_s, "s", TIME_TOLERANCE_S, self.key)


class NoBurnPeriods(_AllowedTime):
    """The engine does not fire in any of some periods."""

    name, key, lifted_text = "outage", "outage", "with no outage"
    requirement = "outside the periods of [[outage]]"

    def __init__(self, outages: Sequence[Period], rate_rad_s: float, inset_rad: float) -> None:
        self._outages, self.lifted = outages, {}
        self._periods = Periods([ALWAYS], outages, rate_rad_s, inset_rad)

    def checks(self, burn: FlownBurn) -> Iterator[Check]:
        return outage_checks(f"{burn.name}: time clear of an outage", burn.firing, self._outages)
