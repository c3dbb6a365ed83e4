"""The one loop that flies a solution, corrects the NLP by what it finds, and solves again."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Generic, TypeVar

ON_TARGET = 1e-6  # the share of the total impulse by which a precise solution may miss
_MOST_ROUNDS = 12  # two or three are usual

S = TypeVar("S")
T = TypeVar("T")


class Reason(Enum):
    """Why a solution was given up, in words that follow its subject."""

    NO_SOLUTION = "could not be solved precisely"
    TOO_EARLY = "has a burn that cannot wait long enough for its tracking"
    UNSETTLED = "did not settle"
    REJECTED = "fails the replay"
    STOPPED = "was not confirmed within the time limit"


@dataclass(frozen=True)
class Failure:
    """A reason, with the replay's first fault if it found one."""

    reason: Reason
    fault: str = ""

    def __str__(self) -> str:
        return f"{self.reason.value}: {self.fault}" if self.fault else self.reason.value


@dataclass(frozen=True)
class Review(Generic[S, T]):
    """What a solution gives as it stands, and the corrected solve if another round is wanted."""

    outcome: T | Failure
    again: Callable[[], S | None] | None = None


def refine(
    solution: S | None, review: Callable[[S], Review[S, T]], stop: Callable[[], object] | None
) -> T | Failure:
    """Review a solution and solve again, until a review is content or `stop` returns true.

    Returns the last outcome that is no failure. With none, it returns the stop, or else the last
    failure that has a fault, or else the last failure.
    """
    outcomes: list[T | Failure] = []
    stopped = stop or (lambda: False)
    while solution is not None:
        found = review(solution)
        outcomes.insert(0, found.outcome)
        if found.again is None or len(outcomes) == _MOST_ROUNDS or stopped():
            break
        solution = found.again()
    else:
        outcomes.insert(0, Failure(Reason.NO_SOLUTION))
    best = max(outcomes, key=lambda one: bool(one.fault) if isinstance(one, Failure) else 2)
    return Failure(Reason.STOPPED) if isinstance(best, Failure) and stopped() else best
