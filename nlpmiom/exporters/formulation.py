"""One schedule's NLP, with nothing left as a parameter."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from nlpmiom.astro.algebra import Array
from nlpmiom.exporters.callbacks import Callbacks
from nlpmiom.exporters.legend import Legend, plan_from
from nlpmiom.model.results.plan import Plan
from nlpmiom.nlp.symbolic.builder import Entry


@dataclass(frozen=True, eq=False, repr=False)
class Formulation:
    """The NLP of one schedule: minimise `f` over `lbx <= x <= ubx` with `lbg <= g <= ubg`.

    Attributes:
        x: The variables, as a column of CasADi SX symbols.
        f: The plan's cost, as an expression of `x`.
        g: The constraints, as a column of expressions of `x`.
        x0: The point to start from.
        lbx: The lower bound of each variable, or minus infinity.
        ubx: The upper bound of each variable, or infinity.
        lbg: The lower bound of each constraint. It equals the upper one for an equality.
        ubg: The upper bound of each constraint.
        variables: The `name`, `unit`, `scale` and `offset` of each variable. Its value in that
            unit is `offset + scale` times its value in the NLP.
        constraints: The same for each constraint.
    """

    x: Any
    f: Any
    g: Any
    x0: Array
    lbx: Array
    ubx: Array
    lbg: Array
    ubg: Array
    variables: tuple[Entry, ...]
    constraints: tuple[Entry, ...]
    _legend: Legend

    @cached_property
    def callbacks(self) -> Callbacks:
        """NumPy functions and exact derivatives, for SciPy or as a cyipopt problem object."""
        return Callbacks(self.x, self.f, self.g)

    def to_pyomo(self) -> Any:
        """Return the same NLP as a Pyomo `ConcreteModel`.

        Returns:
            A model with the objective `cost`, and with `x` and `g` indexed by name.
        """
        from nlpmiom.exporters.pyomo_model import pyomo_model

        return pyomo_model(ca.Function("nlp", [self.x], [self.f, self.g]), self)

    def plan(self, x: ArrayLike) -> Plan:
        """Return the verified plan at a point of the NLP.

        Args:
            x: One number for each variable, such as a solver's answer.

        Returns:
            The plan, which has passed the replay.

        Raises:
            InputError: If `x` has the wrong length, or a value that is not a finite number.
            VerificationError: If the plan fails the replay.
        """
        return plan_from(self._legend, np.asarray(x, dtype=object).ravel().tolist())

    def __repr__(self) -> str:
        return (
            f"<Formulation: {len(self.variables)} variables, {len(self.constraints)} constraints>"
        )
