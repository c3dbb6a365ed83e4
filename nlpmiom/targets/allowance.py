"""How closely the replay holds an orbit to its target, and a value with a tolerance about it."""

import math
from typing import NamedTuple

from nlpmiom.dynamics.force import ForceModel
from nlpmiom.model.results.arrival import Reached
from nlpmiom.model.results.checks import Check, at_most

# The NLP keeps this share of the replay's allowance inside a tolerance, for its own error.
_INSET, _INSET_PERTURBED = 1e-3, 0.1
_MOST_INSET = 0.1  # of the tolerance


class Allowance(NamedTuple):
    """The numerical error that the replay allows in each element."""

    semi_major_axis_km: float
    eccentricity: float
    plane_deg: float


def allowance(forces: ForceModel, axis_km: float) -> Allowance:
    """Return the allowance for an orbit of this semi-major axis."""
    if not forces.perturbed:
        return Allowance(7e-7 * axis_km, eccentricity=7e-7, plane_deg=7e-5)
    # Averages over a revolution are defined only to the square of the perturbation's strength.
    allowed_km = max(min(0.15, 2e-5 * axis_km), 2e-6 * axis_km)
    return Allowance(allowed_km, eccentricity=7e-5, plane_deg=4e-3)


def room(forces: ForceModel, tolerance: float, allowed: float) -> float:
    """Return the tolerance that the NLP is given, so that the replay ends inside the true one."""
    share = _INSET_PERTURBED if forces.perturbed else _INSET
    return tolerance - min(share * allowed, _MOST_INSET * tolerance)


class Reading(NamedTuple):
    """A quantity that the replay measured, with what the target asks of it."""

    name: str
    unit: str
    value: float
    wanted: float
    tolerance: float
    key: str  # of the tolerance, in the target's table
    allowed: float  # the numerical error

    def nearest(self, turn: float) -> "Reading":
        """Return an angle's reading with the value moved by whole turns, next to the wanted one."""
        return self._replace(value=self.wanted + math.remainder(self.value - self.wanted, turn))

    @property
    def check(self) -> Check:
        """The check that the value is within the tolerance."""
        name, miss = f"target: {self.name} error", abs(self.value - self.wanted)
        if not self.tolerance:
            return at_most(name, miss, self.allowed, self.unit)
        return at_most(name, miss, self.tolerance, self.unit, self.allowed, f"target.{self.key}")

    @property
    def reached(self) -> Reached:
        """The reading as a plan states it."""
        return Reached(**{key: getattr(self, key) for key in Reached.model_fields})
