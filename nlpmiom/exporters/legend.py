"""What a model's variables mean, which is all it takes to turn their values into a plan."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from nlpmiom.errors import InputError, VerificationError
from nlpmiom.model.migration import migrated
from nlpmiom.model.problem import Problem, observer_names
from nlpmiom.model.results.plan import Plan
from nlpmiom.model.table import Number, Table, Whole, shown
from nlpmiom.model.tables.limits import MAX_BURNS, MAX_REVOLUTIONS
from nlpmiom.nlp.candidate import is_flyable
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.transcription import candidate_from
from nlpmiom.resolved import resolve
from nlpmiom.solvers.finish import plan_of


class Variable(Table):
    """A model's variable. Its value in `unit` is `offset + scale` times the model's."""

    name: str
    unit: Literal["", "rad", "s", "km/s", "1/km"] = ""
    scale: Number = 1.0
    offset: Number = 0.0


class Legend(Table):
    """The file that is written beside an exported model.

    `variables` are in the model's order, and `observers` in the order of the burns.
    """

    format_version: Literal[3] = 3
    problem: Problem
    observers: Annotated[tuple[str | None, ...], Field(min_length=1, max_length=MAX_BURNS)]
    steps_per_turn: Annotated[Whole, Field(ge=0, le=100_000)] = 0
    variables: tuple[Variable, ...]

    @classmethod
    def _updated(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        return migrated(given)


def plan_from(legend: Legend, x: Sequence[object]) -> Plan:
    """Return the plan at a point of an exported model, or raise `VerificationError`."""
    if len(x) != len(legend.variables):
        cause = f"has {len(x)} values and the model {len(legend.variables)} variables"
        raise InputError(f"{cause}, so it is the solution of another model", "solution")
    scaled, values = ScaledProblem(resolve(legend.problem), legend.steps_per_turn), {}
    for variable, value in zip(legend.variables, x, strict=True):
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e30:
            raise InputError(
                f"{variable.name} must be a finite number, not {shown(value)}", "solution"
            )
        values[variable.name] = (variable.offset + variable.scale * value) / scaled.units.named[
            variable.unit
        ]
    names = observer_names(legend.problem)
    observers = [names.index(name) if name in names else 0 for name in legend.observers]
    farthest = max(abs(value) for name, value in values.items() if name.endswith("_theta"))
    with np.errstate(all="ignore"):
        candidate = (
            candidate_from(scaled, values, observers)
            if farthest < 4 * math.pi * MAX_REVOLUTIONS
            else ()
        )
        if (
            not candidate
            or not is_flyable(candidate)
            or not candidate[-1].after.time < 1e3 * MAX_REVOLUTIONS * scaled.time_scale
        ):
            raise VerificationError("the solution fails the replay: no coast joins its burns")
        # Another solver may leave a burn empty, and a plan lists none.
        candidate = tuple(node for node in candidate if node.size > 1e-9 * scaled.delta_v_scale)
        plan = plan_of(scaled, candidate, "external")
    if plan.faults:
        more = f" (and {len(plan.faults) - 3} more)" * (len(plan.faults) > 3)
        raise VerificationError(
            f"the solution fails the replay: {'. '.join(plan.faults[:3])}{more}"
        )
    return plan
