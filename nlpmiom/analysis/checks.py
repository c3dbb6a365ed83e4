"""The result of a replay: one margin for each thing a plan must do."""

from dataclasses import dataclass
from typing import Literal

from nlpmiom.model.accuracy import Delivery, Knowledge


@dataclass(frozen=True)
class Check:
    """A measured value against its limit. `key` names the problem's key that sets the limit."""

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
        return bool(self.margin >= -self.tolerance)

    def __str__(self) -> str:
        value, limit = (f"{x:.7g} {self.unit}".strip() for x in (self.value, self.limit))
        side = "most" if self.relation == "<=" else "least"
        return f"{self.name} is {value}; the {side} allowed is {limit}"


@dataclass(frozen=True)
class MonteCarlo:
    """Root-mean-square errors over nonlinear runs, beside the linear prediction of each."""

    runs: int
    seed: int
    knowledge: tuple[Knowledge, ...]
    delivery: Delivery
    predicted_knowledge: tuple[Knowledge, ...]
    predicted_delivery: Delivery


@dataclass(frozen=True)
class Verification:
    """Every check of one replay. It is true if all passed; `monte_carlo` has no say in that."""

    checks: tuple[Check, ...]
    monte_carlo: MonteCarlo | None = None

    @property
    def faults(self) -> tuple[str, ...]:
        return tuple(str(check) for check in self.checks if not check.passed)

    @property
    def passed(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.passed


def at_most(
    name: str, value: float, limit: float, unit: str, tolerance: float = 0.0, key: str | None = None
) -> Check:
    return Check(name, float(value), "<=", float(limit), unit, float(tolerance), key)


def at_least(
    name: str, value: float, limit: float, unit: str, tolerance: float = 0.0, key: str | None = None
) -> Check:
    return Check(name, float(value), ">=", float(limit), unit, float(tolerance), key)
