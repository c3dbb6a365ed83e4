"""Tracking before a burn: its observer must have had the craft in unbroken view for some time."""

import math
from collections.abc import Iterator, Sequence

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.model.results.checks import TIME_TOLERANCE_S, Check, at_least
from nlpmiom.quantities import duration
from nlpmiom.visibility.conditions.condition import BurnCondition, FlownBurn, PlannedBurn
from nlpmiom.visibility.spans import Span


class Tracking(BurnCondition):
    """The view must hold from the window's margin before the start of tracking until ignition."""

    name, key, lifted_text = "tracking", "limits.min_tracking_s", "with no tracking"
    timed, planar, of_view = False, True, True  # it asks nothing but more of the view
    lead_s: float

    def __init__(self, least_s: float, margin_s: float = 0.0, spread: bool = False) -> None:
        self._spread = spread  # whether even an untracked burn needs the view before its own time
        self._least_s, self._margin_s, self.lead_s = least_s, margin_s, least_s + margin_s
        self.lifted = {"min_tracking_s": 0.0} if least_s else {}
        self.requirement = f"for the {duration(least_s)} of {self.key}"

    @property
    def lead_name(self) -> str:
        return "lead"

    def lead_of(self, burns: Sequence[PlannedBurn], k: int) -> float | None:
        burn = burns[k]
        if k and burns[k - 1].observer == burn.observer:
            last = burns[k - 1]
            if burn.time_s - last.time_s < burn.tracking_s <= last.tracking_s:
                return None  # the burn before, in the same window, has been tracked for as long
        return burn.tracking_s + self._margin_s if burn.tracking_s or self._spread else None

    def margins(self, time_s: Value, position: Vector, view: Sequence[Value]) -> dict[str, Value]:
        return {f"view{row}": margin for row, margin in enumerate(view, 1)}

    def spans(self, view: Span, times_s: Array, positions: Array) -> list[Span]:
        return [Span(view.first + self.lead_s, math.inf)]

    def checks(self, burn: FlownBurn) -> Iterator[Check]:
        if not self.lead_s or burn.observer is None:
            return
        name, ignition_s = f"{burn.name}: time for tracking", burn.firing.first
        if self._least_s:
            yield at_least(name, ignition_s, self._least_s, "s", TIME_TOLERANCE_S, self.key)
        tracked = Span(max(ignition_s - self.lead_s, 0.0), ignition_s)
        during = " while tracked" + ", with the margin" * bool(self._margin_s)
        yield from burn.observer.checks(burn.path, tracked, burn.name, during)
