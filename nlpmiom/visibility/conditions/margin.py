"""The view around a burn: it must cover the whole firing, and a margin of time at each end."""

import math
from collections.abc import Iterator, Sequence

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.model.results.checks import Check
from nlpmiom.quantities import duration
from nlpmiom.visibility.conditions.condition import BurnCondition, FlownBurn
from nlpmiom.visibility.spans import Span


class WindowMargin(BurnCondition):
    """One end of the view: so long before ignition, or so long after the cutoff."""

    key, lifted_text = "limits.window_margin_s", "with no margin"
    timed, planar, of_view = False, True, True  # it asks nothing but more of the view
    lead_s: float

    def __init__(self, margin_s: float, after_cutoff: bool) -> None:
        self.lead_s, self.after_cutoff = margin_s, after_cutoff
        self.name = "set" if after_cutoff else "rise"
        self.lifted = {"window_margin_s": 0.0} if margin_s and after_cutoff else {}
        self.requirement = f"with the {duration(margin_s)} of {self.key} at each end"

    def margins(self, time_s: Value, position: Vector, view: Sequence[Value]) -> dict[str, Value]:
        return {f"view{row}": margin for row, margin in enumerate(view, 1)}

    def spans(self, view: Span, times_s: Array, positions: Array) -> list[Span]:
        if self.after_cutoff:
            return [Span(-math.inf, view.last - self.lead_s)]
        return [Span(view.first + self.lead_s, math.inf)]

    def checks(self, burn: FlownBurn) -> Iterator[Check]:
        if not self.lead_s or burn.observer is None:
            return
        (ignition_s, cutoff_s), when = burn.firing, "after" if self.after_cutoff else "before"
        span = Span(cutoff_s, cutoff_s + self.lead_s)
        if not self.after_cutoff:
            span = Span(max(ignition_s - self.lead_s, 0.0), ignition_s)
        yield from burn.observer.checks(burn.path, span, burn.name, f" in the margin {when}")
