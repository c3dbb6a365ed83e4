"""The interface that stations, relays and sectors share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector, arcsin, minimum
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.checks import Check, at_least
from nlpmiom.visibility.spans import EXACT, Span, least_of, positive_spans, sample_times

Locate = Callable[[Value], Array]  # the craft's positions (3, ...) at some times


def view_tolerance(forces: ForceModel) -> float:
    """Return by how much the replay lets a view be missed, in radians from the body's centre.

    Under perturbations the NLP's own integration is good to metres, not millimetres.
    """
    return 3e-6 if forces.perturbed else 1e-7


class Arc(NamedTuple):
    """A view that is fixed in the orbit's plane: the angles within `half_width` of `centre`."""

    centre: Value
    half_angle: Value
    offset_km: Value  # how far the lines that bound the view pass from the body's centre

    def half_width(self, radius_km: Value) -> Value:
        """Return the paper's theta_max, Eq. 18, in terms of the radius."""
        return self.half_angle - arcsin(minimum(self.offset_km / radius_km, 1 - 1e-9))


class Near(NamedTuple):
    """Where a burn of a schedule starts out.

    Attributes:
        time_s: Its time.
        exact: Whether its NLP has osculating orbits, and not the search's mean ones.
        track: Gives the span and the positions of the craft's path around it, out to so many
            seconds or a part of the orbit, whichever is less, past the view that it needs.
    """

    time_s: float
    exact: bool
    track: Callable[[float], tuple[Span, Locate]]


class StatedLimit(NamedTuple):
    """A key of the problem that sets one of the NLP's parameters, so that it can be priced."""

    key: str
    value: float
    place: int  # the index of that parameter
    per_unit: float  # its change for each unit of the value
    typical_change: float  # of the value


class Observer(ABC):
    """Something that sees the craft from some places at some times.

    Times are seconds from time zero and positions are inertial, in km, of shape (3, ...).
    """

    name: str
    kind: str  # the key of its tables in a problem, such as "station"
    moves: bool
    rate_rad_s: float = 0.0  # the fastest it turns about the body's centre
    anchored: bool = False  # whether a solve that moves a burn far must take `parameters` again

    @property
    def form(self) -> str:
        """The name that it shares with the observers whose `view` is the same formula."""
        return self.kind

    @property
    def unbooked(self) -> "Observer":
        """The same observer as if it needed no contact and had no outage."""
        return self

    @abstractmethod
    def parameters(self, near: Near | None = None) -> Array:
        """Return the numbers that set this observer apart from others of its form, for `view`.

        Given `near`, they hold around that burn.
        """

    @abstractmethod
    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        """Return smooth margins, roughly in radians, all positive where the craft is seen."""

    @abstractmethod
    def lies_in(self, normal: Array) -> bool:
        """Return whether the observer stays in the plane with this normal."""

    def margin(self, time_s: Value, position: Vector) -> Array:
        """Return the least margin, with the observer where it truly is."""
        return self.rough_margin(time_s, position)

    def rough_margin(self, time_s: Value, position: Vector) -> Array:
        """Return the least margin, with the observer where the search's model puts it."""
        return np.asarray(reduce(np.minimum, self.view(self.parameters(), time_s, position)))

    def corners(self, times_s: Array, locate: Locate) -> Array:
        """Return more times to sample between these, so that no short window or gap is missed."""
        return np.empty(0)

    def spans(
        self, path: Trajectory, within: Span, slack: float = 0.0, rounds: int = EXACT
    ) -> list[Span]:
        """Return when it sees a trajectory, with the view widened by the margin `slack`."""
        grid = self._grid(path, within)
        return positive_spans(lambda t: self.margin(t, path.positions(t)) + slack, grid, rounds)

    def usable(self, within: Span) -> list[Span]:
        """Return the whole of each span of usable time that overlaps this one."""
        return [Span(-np.inf, np.inf)]

    def limits(self, near: Near) -> Iterator[StatedLimit]:
        """Yield the keys that set `parameters` near a burn, and differ from burn to burn."""
        return iter(())

    def arc(self, axes: Array) -> Arc | None:
        """Return the view as an arc in the plane of the first two columns of `axes`, or None."""
        return None

    def states(self, time_s: Value) -> Array | None:
        """Return the observer's own position and velocity (6, ...), if it has a place."""
        return None

    def elevation_deg(self, time_s: Value, position: Vector) -> Array | None:
        """Return the craft's elevation above the observer's horizon, if it has one."""
        return None

    def light_time_s(self, time_s: float, position: Array) -> float | None:
        """Return how long a signal takes to reach the craft, if it comes from another body."""
        return None

    def checks(self, path: Trajectory, span: Span, burn: str, during: str = "") -> Iterator[Check]:
        """Measure the view where it is worst in a span of a replay.

        The words `burn` and `during` go before and after the observer in each check's name.
        """
        _, margin = self._worst(path, span)
        name = f"{burn}: view from {self.name}{during}"
        yield at_least(name, margin, 0.0, "", view_tolerance(path.forces))

    def _worst(self, path: Trajectory, span: Span) -> tuple[float, float]:
        """Return the time of the least margin in a span, and that margin."""
        return least_of(lambda t: self.margin(t, path.positions(t)), self._grid(path, span))

    def _grid(self, path: Trajectory, span: Span) -> Array:
        times_s = sample_times(path, *span, self.rate_rad_s)
        return np.union1d(times_s, self.corners(times_s, path.positions))
