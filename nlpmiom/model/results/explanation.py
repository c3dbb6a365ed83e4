"""Why a plan is as it is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nlpmiom.astro.algebra import Array
from nlpmiom.model.results.plan import Plan


@dataclass(frozen=True, eq=False)
class Primer:
    """The size of the primer vector along a plan, in order of time.

    Attributes:
        times_s: The times of the samples.
        size: The cost saved by a small extra burn at each time, over the cost of that burn. Such a
            burn helps where this is above 1.
        allowed: Whether a burn could be made at each time: in view, and at least the least coast
            from every other burn.
    """

    times_s: Array
    size: Array
    allowed: NDArray[np.bool_]

    @property
    def best_time_s(self) -> float | None:
        """When one more burn would help most, or None if it would help nowhere in view."""
        size = np.where(self.allowed, self.size, 0.0)
        return float(self.times_s[np.argmax(size)]) if size.max(initial=0) > 1.001 else None


@dataclass(frozen=True, eq=False)
class Explanation:
    """What the windows cost, and whether another burn would help.

    Attributes:
        plan: The plan that is explained.
        unobserved: The best plan found for the same transfer with no observers. It is None if the
            problem has none.
        primer: The primer vector. It is None for a plan with no burns or no weight on their sum.
    """

    plan: Plan
    unobserved: Plan | None
    primer: Primer | None

    @property
    def window_cost_km_s(self) -> float | None:
        """The extra total impulse that the windows ask for."""
        if self.unobserved is None:
            return None
        return self.plan.cost.effort_km_s - self.unobserved.cost.effort_km_s
