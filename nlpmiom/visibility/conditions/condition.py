"""The interface of a burn condition: something that must hold at every burn besides the view."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.checks import Check
from nlpmiom.visibility.observer import Observer, StatedLimit
from nlpmiom.visibility.spans import Span, sampled_spans


class PlannedBurn(NamedTuple):
    """A burn of a schedule that is about to be solved."""

    time_s: float
    observer: int  # an index into the problem's observers
    tracking_s: float  # the unbroken view that it must wait for


class FlownBurn(NamedTuple):
    """A burn on the replay's trajectory."""

    name: str  # as checks call it, such as "burn 2"
    time_s: float  # the middle of a finite burn
    firing: Span  # from ignition to cutoff, which for an impulse are both its time
    path: Trajectory
    observer: Observer | None


class BurnCondition(ABC):
    """Something that must hold at every burn besides the view.

    A new condition is a subclass in its own file in this folder, which
    `nlpmiom.visibility.conditions.kinds.conditions_of` builds from the problem's keys. The NLP
    keeps its `margins` positive, the search proposes burns in its `spans`, and the replay runs its
    `checks`.

    Attributes:
        name: The word for it in the names of the NLP's constraints.
        key: The problem's key that asks for it.
        requirement: What it asks, in words that end "no burn can be made ...".
        timed: Whether it depends on time, so that waiting for another revolution can help.
        planar: Whether leaving the orbit's plane can never help to meet it.
        lifted: The values of `[limits]` that remove it, to find out whether it is in the way.
        lifted_text: How a message says that it was removed, such as "with no tracking".
        lead_s: How long before ignition the margins are taken. With None they are taken at the
            burn: for a finite one at its ignition, its middle and its cutoff.
        after_cutoff: Whether `lead_s` counts on from the cutoff instead.
        anchored: Whether a solve that moves a burn far must take `parameters` again.
        of_view: Whether it only asks for more of the view. For a stored command it then holds about
            the uplink, and not about the burn.
    """

    name: str
    key: str
    requirement: str
    lifted: Mapping[str, object]
    lifted_text: str
    timed: bool = True
    planar: bool = False
    lead_s: float | None = None
    after_cutoff: bool = False
    anchored: bool = False
    of_view: bool = False

    @property
    def lead_name(self) -> str:
        """The name of the NLP's variable for the angle that the craft sweeps in `lead_s`."""
        return f"{self.name}_lead"

    def lead_of(self, burns: Sequence[PlannedBurn], k: int) -> float | None:
        """Return `lead_s` for burn k of a schedule, or None to waive the condition there."""
        return self.lead_s or 0.0

    @abstractmethod
    def margins(self, time_s: Value, position: Vector, view: Sequence[Value]) -> dict[str, Value]:
        """Return smooth margins by name, roughly in radians, that are all positive where it holds.

        The time and the inertial position in km may be numbers, arrays or CasADi symbols. `view`
        holds the margins of the burn's observer there, and is empty if there is no observer.
        """

    def parameters(self, near_s: float) -> Array:
        """Return what `local_margins` needs for a burn near a time: no number, or several."""
        return np.empty(0)

    def local_margins(
        self, parameters: Sequence[Value], time_s: Value, position: Vector, view: Sequence[Value]
    ) -> dict[str, Value]:
        """Return the margins that the NLP keeps positive. By default they are `margins`.

        A condition that looks something up by time does that in `parameters`, and then only this
        method has to take symbols.
        """
        return self.margins(time_s, position, view)

    def limits(self, near_s: float) -> Iterator[StatedLimit]:
        """Yield the keys of the problem that set `parameters`."""
        return iter(())

    def spans(self, view: Span, times_s: Array, positions: Array) -> list[Span]:
        """Return the spans of time in which the engine may fire in this view. They may overrun it.

        `times_s` (n,) and `positions` (3, n) sample the trajectory across the view. By default the
        spans are read from `margins`, which suits a condition that ignores the view and the lead.
        """
        margins = self.margins(times_s, positions, ()).values()
        return sampled_spans(times_s, reduce(np.minimum, margins))

    @abstractmethod
    def checks(self, burn: FlownBurn) -> Iterator[Check]:
        """Measure the condition on the replay. This is the second opinion on `margins`."""


def longest_leads_s(conditions: Sequence[BurnCondition]) -> tuple[float, float]:
    """Return how long before an ignition, and after a cutoff, any of some conditions looks."""
    before, after = (
        max((c.lead_s or 0.0 for c in conditions if c.after_cutoff == side), default=0.0)
        for side in (False, True)
    )
    return before, after
