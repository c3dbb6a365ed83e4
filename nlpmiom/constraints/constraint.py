"""The interface of a path constraint."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from nlpmiom.astro.algebra import Value
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.conics.point import Point
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.checks import Check
from nlpmiom.targets.target import Residual
from nlpmiom.visibility.spans import Span


class PathConstraint(ABC):
    """Something that must hold at given times, or all the way to the end of a plan.

    A new constraint is a subclass in its own file in this folder, which
    `ResolvedProblem.constraints` builds from the problem's keys. The NLP and the
    linear model keep its `residuals` within their bounds, and the replay runs its `checks`.

    Attributes:
        times_s: When it applies. With no times it applies throughout. A plan ends at the latest of
            these times or at its last cutoff, whichever is later.
        unit: The unit of its residuals in an exported model.
    """

    times_s: tuple[float, ...] = ()
    unit: str = "km/s"

    @abstractmethod
    def residuals(self, craft: Point, length_km: float) -> dict[str, Residual]:
        """Return what must lie within bounds at a point, by name, for numbers or CasADi symbols.

        The point is in units of `length_km`, with mu = 1.
        """

    def coast_residuals(
        self, nearest: Value, farthest: Value, length_km: float
    ) -> dict[str, Residual]:
        """Return what keeps a constraint that applies throughout between the ends of a coast.

        `nearest` and `farthest` are 1 / r at the apses that the coast passes.
        """
        return {}

    def holds_on(self, orbit: Elements) -> bool:
        """Return whether it surely holds all round a conic, so that the NLP need not state it."""
        return False

    @abstractmethod
    def checks(self, path: Trajectory, span: Span, name: str) -> Iterator[Check]:
        """Measure the constraint on a span of the replay, which the checks call by this name.

        The span is one of `times_s`, or else a coast with the firing that ends it. This is the
        second opinion, so it works from the Cartesian states and not from `residuals`.
        """
