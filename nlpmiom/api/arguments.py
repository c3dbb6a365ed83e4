"""Checking what the public functions are given."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from nlpmiom.errors import InputError
from nlpmiom.files.reading import read_named_files
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Plan
from nlpmiom.model.table import Number, Positive, Table, Whole

_Kind = TypeVar("_Kind", Problem, Plan)


class Arguments(Table):
    """The numbers that the public functions take, checked as a file's would be."""

    solver: Literal["ipopt", "uno", "sqp", "paper"] = "ipopt"
    seed: Annotated[Whole, Field(ge=0)] = 0
    effort: Annotated[Number, Field(ge=0, le=1000)] | None = None
    gap: Annotated[Number, Field(ge=0, le=1)] | None = None
    jobs: Annotated[Whole, Field(ge=1, le=256)] = 1
    time_limit_s: Positive | None = None
    duration_s: Positive | None = None
    monte_carlo: Annotated[Whole, Field(ge=0)] = 0


def expect(kind: type[_Kind], value: Any, key: str) -> _Kind:
    """Return an argument that is a problem or a plan, and refuse anything else."""
    if not isinstance(value, kind):
        reader = "load" if kind is Problem else "load_plan"
        cause = f"must be a {kind.__name__}, not {type(value).__name__}; nlpmiom.{reader} reads one"
        raise InputError(cause, key)
    return value


def with_files_read(problem: Problem) -> tuple[Problem, list[str]]:
    """Return a problem argument with its files read, and the warnings from reading them."""
    return read_named_files(expect(Problem, problem, "problem"))
