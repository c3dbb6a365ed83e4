"""The result of a replay: one margin for each thing a plan must do."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

from nlpmiom.model.results.accuracy import Delivery, Knowledge
from nlpmiom.model.results.plan import Plan

TIME_TOLERANCE_S = 5e-4  # by which the replay lets any time limit be missed
_ON_LIMIT = 1e-3  # a margin of more than this share of its limit is never mere rounding


@dataclass(frozen=True)
class Check:
    """A value that the replay measured, against its limit.

    Attributes:
        name: What was measured, such as "burn 2: size".
        value: The measured value.
        relation: How the value must compare with the limit.
        limit: The limit.
        unit: The unit of the value and of the limit.
        tolerance: By how much the limit may be missed, for numerical error.
        key: The problem's key that sets the limit, or None if none does.
    """

    name: str
    value: float
    relation: Literal["<=", ">="]
    limit: float
    unit: str
    tolerance: float = 0.0
    key: str | None = None

    @property
    def margin(self) -> float:
        """How far inside the limit the value is; negative outside."""
        return self.limit - self.value if self.relation == "<=" else self.value - self.limit

    @property
    def passed(self) -> bool:
        """Whether the value keeps to the limit, within the tolerance."""
        return bool(self.margin >= -self.tolerance)

    def to_dict(self) -> dict[str, Any]:
        """Return the check as JSON can hold it. A number that is not finite is None."""
        fields = {**asdict(self), "margin": self.margin, "passed": self.passed}
        return {
            key: None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in fields.items()
        }

    def __str__(self) -> str:
        value, limit = (f"{x:.7g} {self.unit}".strip() for x in (self.value, self.limit))
        side = "most" if self.relation == "<=" else "least"
        return f"{self.name} is {value}; the {side} allowed is {limit}"


@dataclass(frozen=True)
class MonteCarlo:
    """Root-mean-square errors over nonlinear runs, beside the linear prediction of each.

    Attributes:
        runs: How many runs were flown.
        seed: The seed of their random errors.
        knowledge: The error of the estimated state before each burn, over the runs.
        delivery: The miss after the last burn, over the runs.
        predicted_knowledge: What the linear covariance analysis gives for `knowledge`.
        predicted_delivery: What it gives for `delivery`.
    """

    runs: int
    seed: int
    knowledge: tuple[Knowledge, ...]
    delivery: Delivery
    predicted_knowledge: tuple[Knowledge, ...]
    predicted_delivery: Delivery

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON can hold it."""
        return {
            "runs": self.runs,
            "seed": self.seed,
            "knowledge": [table.to_dict() for table in self.knowledge],
            "delivery": self.delivery.to_dict(),
            "predicted_knowledge": [table.to_dict() for table in self.predicted_knowledge],
            "predicted_delivery": self.predicted_delivery.to_dict(),
        }


@dataclass(frozen=True)
class Outlook:
    """What a plan's remaining commands would do from a fresh orbit.

    Attributes:
        plan: Those commands as a plan of the newer problem, with the windows, the final orbit and
            the warnings that they have there. Its times count from that problem's epoch.
        burns_past: How many burns come before that epoch. Checks and warnings still number the
            others as the original plan does.
        offset_km: How far the fresh orbit puts the craft from the plan's path at that epoch:
            radial, along-track and normal. It is None if no burn remains.
        semi_major_axis_offset_km: How much larger its mean semi-major axis is, or None likewise.
    """

    plan: Plan
    burns_past: int
    offset_km: tuple[float, float, float] | None
    semi_major_axis_offset_km: float | None

    def to_dict(self) -> dict[str, Any]:
        """Return the outlook as JSON can hold it."""
        return {
            "burns_past": self.burns_past,
            "offset_km": self.offset_km and list(self.offset_km),
            "semi_major_axis_offset_km": self.semi_major_axis_offset_km,
            "plan": self.plan.to_dict(),
        }


@dataclass(frozen=True)
class Verification:
    """Every check of one replay. It is true if all of them passed.

    Attributes:
        checks: The checks, in the order of the flight.
        monte_carlo: The Monte Carlo runs, if any were asked for. They do not decide the result.
        outlook: What the remaining commands would do, if they were flown under another problem.
            It is None too if the orbit decays before the last of them.
    """

    checks: tuple[Check, ...]
    monte_carlo: MonteCarlo | None = None
    outlook: Outlook | None = None

    @property
    def faults(self) -> tuple[str, ...]:
        """A sentence for each check that failed."""
        return tuple(str(check) for check in self.checks if not check.passed)

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return not self.faults

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """Return what `nlpmiom verify --json` prints."""
        return {
            "passed": self.passed,
            "faults": list(self.faults),
            "checks": [check.to_dict() for check in self.checks],
            "monte_carlo": self.monte_carlo.to_dict() if self.monte_carlo else None,
            "outlook": self.outlook.to_dict() if self.outlook else None,
        }


def at_most(
    name: str, value: float, limit: float, unit: str, tolerance: float = 0.0, key: str | None = None
) -> Check:
    """Return the check that a value is no more than a limit."""
    return Check(name, float(value), "<=", float(limit), unit, float(tolerance), key)


def at_least(
    name: str, value: float, limit: float, unit: str, tolerance: float = 0.0, key: str | None = None
) -> Check:
    """Return the check that a value is no less than a limit."""
    return Check(name, float(value), ">=", float(limit), unit, float(tolerance), key)


def at_limit(check: Check) -> bool:
    """Return whether a value is on its limit, so that the digits of its margin are rounding."""
    return abs(check.margin) <= min(check.tolerance, _ON_LIMIT * abs(check.limit) or math.inf)
