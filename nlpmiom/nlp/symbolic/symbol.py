"""CasADi's scalar expressions, with arithmetic that is ten times as quick to write.

Each of CasADi's own operators spends about 50 microseconds in choosing among its overloads, which
is most of the time that writing an NLP takes. `SX.binary` and `SX.unary` have none to choose from.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import casadi as ca

_constant = lru_cache(maxsize=4096)(ca.SX)


def symbolic(expression: Any) -> Any:
    """Make an SX expression a `Symbol`, in place, and return it."""
    expression.__class__ = Symbol
    return expression


def symbols(column: Any) -> list[Any]:
    """Return each entry of a column of SX expressions as a `Symbol`."""
    return [symbolic(entry) for entry in ca.vertsplit(column)]


def _binary(code: int, reflected: bool = False) -> Callable[[Any, Any], Any]:
    def operate(first: Any, second: Any) -> Any:
        if isinstance(second, float | int):
            second = _constant(float(second))
        if reflected:
            first, second = second, first
        return symbolic(ca.SX.binary(code, first, second))

    return operate


def _unary(code: int) -> Callable[[Any], Any]:
    return lambda value: symbolic(ca.SX.unary(code, value))


class Symbol(ca.SX):  # type: ignore[misc]
    """An SX expression whose arithmetic gives further `Symbol`s."""

    __array_ufunc__ = None  # so that NumPy's numbers leave the operation to this class

    __add__, __radd__ = _binary(ca.OP_ADD), _binary(ca.OP_ADD, reflected=True)
    __sub__, __rsub__ = _binary(ca.OP_SUB), _binary(ca.OP_SUB, reflected=True)
    __mul__, __rmul__ = _binary(ca.OP_MUL), _binary(ca.OP_MUL, reflected=True)
    __truediv__, __rtruediv__ = _binary(ca.OP_DIV), _binary(ca.OP_DIV, reflected=True)
    __pow__, fmax = _binary(ca.OP_POW), _binary(ca.OP_FMAX)
    __neg__, fabs, sqrt = _unary(ca.OP_NEG), _unary(ca.OP_FABS), _unary(ca.OP_SQRT)
    sin, cos, exp = _unary(ca.OP_SIN), _unary(ca.OP_COS), _unary(ca.OP_EXP)
