"""The path constraints in the NLP."""

import bisect
from collections.abc import Mapping, Sequence

import numpy as np

from nlpmiom.astro.conics.point import Point
from nlpmiom.constraints.constraint import PathConstraint
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.events import arc_to
from nlpmiom.nlp.motion.coasting import Leg
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.builder import Filling, NlpBuilder
from nlpmiom.targets.target import Residual


class PathRows:
    """Writes each path constraint along the coasts, or at its own times."""

    def __init__(self, scaled: ScaledProblem, builder: NlpBuilder) -> None:
        self._scaled, self._builder, constraints = scaled, builder, scaled.resolved.constraints
        self._throughout = [one for one in constraints if not one.times_s]
        self._timed = [(time_s, one) for one in constraints for time_s in one.times_s]

    def declare_coast(self, coast: str, end: str, leg: Leg, first: bool = False) -> None:
        """Declare the constraints that apply throughout, on a coast and at its end."""
        scaled, length_km = self._scaled, self._scaled.units.length_km
        for one in self._throughout:
            if first and not scaled.motion.perturbation and one.holds_on(scaled.resolved.initial):
                continue
            self._require(one, end, one.residuals(leg.end, length_km))
            if leg.nearest is not None:
                self._require(one, coast, one.coast_residuals(leg.nearest, leg.farthest, length_km))

    def declare_times(self, origins: Sequence[Point]) -> None:
        """Declare each constraint's own times. A parameter says on which coast each one falls."""
        scaled, builder = self._scaled, self._builder
        rows = [[*origin.parts(), origin.theta] for origin in origins]
        for number, (time_s, one) in enumerate(self._timed, 1):
            name = f"path{number}"
            switches = builder.parameter(f"{name}_origin", len(origins))
            *parts, theta = (
                sum(switch * part for switch, part in zip(switches, column, strict=True))
                for column in zip(*rows, strict=True)
            )
            origin, time = Point.from_parts(parts, theta), time_s / scaled.units.time_s
            leg = arc_to(name, name).declare(scaled, builder, origin, time)
            self._require(one, name, one.residuals(leg.end, scaled.units.length_km))
            self.declare_coast(name, name, leg)
            builder.end_section(f"{name} among {len(origins)} coasts")

    def fill(self, candidate: Candidate, filling: Filling) -> None:
        """Put each time on the coast that holds it in a candidate, and keep it on that coast."""
        scaled, times = self._scaled, [node.time for node in candidate]
        origins = [scaled.start, *(node.onward for node in candidate)]
        for number, (time_s, _) in enumerate(self._timed, 1):
            name, time = f"path{number}", time_s / scaled.units.time_s
            k = bisect.bisect_left(times, time)
            filling.values[f"{name}_origin"] = np.eye(len(origins))[k]
            arc_to(name, name).fill_at(scaled, origins[k], time, filling)
            for burn, (low, high) in ((k, (-np.inf, time)), (k + 1, (time, np.inf))):
                if old := filling.bounds.get(key := f"burn{burn}_time"):
                    filling.bounds[key] = (max(old[0], min(low, old[1])), min(old[1], high))

    def _require(self, one: PathConstraint, place: str, rows: Mapping[str, Residual]) -> None:
        for part, (value, low, high) in rows.items():
            scale = self._scaled.delta_v_scale
            self._builder.constraint(f"{place}_{part}", value, one.unit, scale, (low, high))
