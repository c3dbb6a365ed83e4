"""A CasADi function rewritten in Pyomo, one instruction at a time."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import casadi as ca
import pyomo.environ as pyo

from nlpmiom.astro.algebra import Array
from nlpmiom.nlp.symbolic.builder import Entry

# Readers expand a shared expression wherever it is used. One that would add more operations
# than this becomes a variable, which keeps the file's size in step with the model's.
_LIFT_ABOVE = 300
_ROOT_ALLOWANCE = 4  # how many times as much an expression under a square root may add

# Only what SCIP reads: a larger or smaller of two is written with abs.
_OPERATIONS: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NEG: operator.neg,
    ca.OP_POW: operator.pow,
    ca.OP_CONSTPOW: operator.pow,
    ca.OP_FABS: abs,
    ca.OP_SQRT: pyo.sqrt,
    ca.OP_EXP: pyo.exp,
    ca.OP_SIN: pyo.sin,
    ca.OP_COS: pyo.cos,
    ca.OP_SQ: lambda a: a**2,
    ca.OP_TWICE: lambda a: 2 * a,
    ca.OP_INV: lambda a: 1 / a,
    ca.OP_FMAX: lambda a, b: (a + b + abs(a - b)) / 2,
    ca.OP_FMIN: lambda a, b: (a + b - abs(a - b)) / 2,
}


class Bounded(Protocol):
    """The start, bounds and names of an NLP, as a `Formulation` has them."""

    @property
    def x0(self) -> Array: ...
    @property
    def lbx(self) -> Array: ...
    @property
    def ubx(self) -> Array: ...
    @property
    def lbg(self) -> Array: ...
    @property
    def ubg(self) -> Array: ...
    @property
    def variables(self) -> Sequence[Entry]: ...
    @property
    def constraints(self) -> Sequence[Entry]: ...


class _Instruction(NamedTuple):
    code: int
    operands: list[int]  # the positions of earlier instructions
    detail: Any  # a constant, or the (argument, element) that is read or written


def pyomo_model(function: Any, nlp: Bounded) -> Any:
    """Return a Pyomo model of the CasADi function that maps `x` to `f` and `g`.

    `model.lifted[k]` are added variables, each set by `model.lifting[k]` from earlier ones.
    """
    model = pyo.ConcreteModel(name="nlpmiom")
    names = [entry.name for entry in nlp.variables]
    model.x = pyo.Var(names)
    for name, start, low, high in zip(names, nlp.x0, nlp.lbx, nlp.ubx, strict=True):
        model.x[name].bounds = _finite(low), _finite(high)
        model.x[name].set_value(float(start))
    model.cost = pyo.Objective(expr=0)
    model.g = pyo.Constraint([entry.name for entry in nlp.constraints])
    model.lifted, model.lifting = pyo.VarList(), pyo.ConstraintList()

    program = list(_instructions(function))
    repeats = {ca.OP_FMAX: 2, ca.OP_FMIN: 2}
    uses = Counter(k for step in program for k in step.operands * repeats.get(step.code, 1))
    rooted = {step.operands[0] for step in program if step.code == ca.OP_SQRT}
    terms: list[Any] = []
    sizes: list[int] = []
    for position, (code, operands, detail) in enumerate(program):
        size = 1 + repeats.get(code, 1) * sum(sizes[k] for k in operands)
        if code == ca.OP_CONST:
            term = detail
        elif code == ca.OP_INPUT:
            _argument, element = detail
            term = model.x[names[element]]
        elif code == ca.OP_OUTPUT:
            term, (output, row) = terms[operands[0]], detail
            if output == 0:
                model.cost.set_value(term)
            else:
                low, high = _finite(nlp.lbg[row]), _finite(nlp.ubg[row])
                model.g[nlp.constraints[row].name] = (
                    term == low if low == high else (low, term, high)
                )
        else:
            term = _OPERATIONS[code](*(terms[k] for k in operands))
        # What goes under a root is left whole: as a variable it could turn negative.
        if size * (uses[position] - 1) > _LIFT_ABOVE * (
            _ROOT_ALLOWANCE if position in rooted else 1
        ) and not isinstance(term, float | int):
            variable = model.lifted.add()
            variable.set_value(pyo.value(term))
            model.lifting.add(variable == term)
            term, size = variable, 1
        terms.append(term)
        sizes.append(size)
    return model


def _instructions(function: Any) -> Iterator[_Instruction]:
    """Yield a function's instructions, with each operand as the position of an earlier one.

    CasADi itself refers to operands by work slots, which it reuses.
    """
    latest: dict[int, int] = {}
    for k in range(function.n_instructions()):
        code, reads, writes = (
            function.instruction_id(k),
            function.instruction_input(k),
            function.instruction_output(k),
        )
        if code == ca.OP_CONST:
            yield _Instruction(code, [], function.instruction_constant(k))
        elif code == ca.OP_INPUT:
            yield _Instruction(code, [], reads)
        else:
            yield _Instruction(code, [latest[slot] for slot in reads], writes)
        if code != ca.OP_OUTPUT:
            latest[writes[0]] = k


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None
