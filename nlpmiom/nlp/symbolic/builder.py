"""Named, scaled variables, parameters and constraints, in the order they are declared."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.nlp.symbolic.symbol import symbolic, symbols

Bounds = tuple[float, float]
FREE, POSITIVE, NEGATIVE = (-math.inf, math.inf), (0.0, math.inf), (-math.inf, 0.0)


class Entry(NamedTuple):
    """A variable or constraint. Its value in `unit` is `offset + scale` times the NLP's."""

    name: str
    unit: str
    scale: float
    offset: float = 0.0


class Instance(NamedTuple):
    """The numbers that make a transcription one NLP, named as CasADi's solvers take them."""

    x0: Array
    p: Array
    lbx: Array
    ubx: Array
    lbg: Array
    ubg: Array


class Filling(NamedTuple):
    """What one schedule gives the builder's entries, by name and unscaled."""

    values: dict[str, Any]  # of the parameters, and of the variables at the start
    bounds: dict[str, Bounds]  # of variables and constraints, where not those declared


class NlpBuilder:
    """Collects an NLP's entries. Values pass in and out unscaled; the scaling stays in here.

    After `close`, the CasADi vectors `x`, `g` and `p` hold the variables, constraints and
    parameters.

    Attributes:
        sections: The kind and the rows of each section of the constraints.
    """

    def __init__(self, units: Mapping[str, float]) -> None:
        self.sections: list[tuple[str, range]] = []
        self._units = units  # the size of the scaled problem's unit in each named one
        self._variables: dict[str, tuple[Any, str, float, float]] = {}
        self._constraints: dict[str, tuple[Any, str, float]] = {}
        self._parameters: dict[str, Any] = {}
        self._bounds: dict[str, Bounds] = {}

    def variable(
        self,
        name: str,
        unit: str,
        scale: float = 1.0,
        offset: float = 0.0,
        bounds: Bounds = FREE,
    ) -> Any:
        """Declare a variable that differs from `offset` by about `scale`, and return it."""
        symbol = symbolic(ca.SX.sym(name))
        self._variables[name], self._bounds[name] = (symbol, unit, scale, offset), bounds
        return offset + scale * symbol

    def parameter(self, name: str, size: int = 1) -> Any:
        """Declare a parameter, and return its symbol or, if it has several, a list of them."""
        column = self._parameters[name] = ca.SX.sym(name, size)
        return symbolic(column) if size == 1 else symbols(column)

    def constraint(
        self,
        name: str,
        value: Any,
        unit: str,
        scale: float = 1.0,
        bounds: Bounds = (0, 0),
    ) -> None:
        """Declare that an expression of about the size `scale` lies within bounds."""
        self._constraints[name], self._bounds[name] = (value / scale, unit, scale), bounds

    def end_section(self, kind: str) -> None:
        """Make a section of the constraints since the last one.

        Sections of one kind must be the same formulas, in entries declared in the same order.
        """
        first = self.sections[-1][1].stop if self.sections else 0
        self.sections.append((kind, range(first, len(self._constraints))))

    def close(self) -> None:
        """End the declarations."""
        variables, _, scales, offsets = zip(*self._variables.values(), strict=True)
        rows, _, row_scales = zip(*self._constraints.values(), strict=True)
        self.x, self.g = ca.vertcat(*variables), ca.vertcat(*rows)
        self.p = ca.vertcat(*self._parameters.values())
        self._scales, self._offsets, self._row_scales = map(np.array, (scales, offsets, row_scales))

    @property
    def variables(self) -> list[Entry]:
        """The variables in order, in physical units."""
        return [
            Entry(name, unit, scale * self._units[unit], offset * self._units[unit])
            for name, (_, unit, scale, offset) in self._variables.items()
        ]

    @property
    def constraints(self) -> list[Entry]:
        """The constraints in order, in physical units."""
        return [
            Entry(name, unit, scale * self._units[unit])
            for name, (_, unit, scale) in self._constraints.items()
        ]

    def instance(self, filling: Filling) -> Instance:
        """Return the scaled vectors for one schedule. An entry that is given no value is zero."""
        values, every = filling.values, {**self._bounds, **filling.bounds}
        start = np.array([values.get(name, 0.0) for name in self._variables], dtype=float)
        low, high = np.array([every[name] for name in self._variables], dtype=float).T
        row_low, row_high = np.array([every[name] for name in self._constraints], dtype=float).T
        parameters = np.zeros(self.p.numel())
        at = 0
        for name, symbol in self._parameters.items():
            size = symbol.numel()
            parameters[at : at + size] = values.get(name, 0.0)
            at += size
        x0, lbx, ubx = ((x - self._offsets) / self._scales for x in (start, low, high))
        return Instance(
            x0, parameters, lbx, ubx, row_low / self._row_scales, row_high / self._row_scales
        )

    def values(self, x: Array) -> dict[str, float]:
        """Return the unscaled variables by name."""
        return dict(zip(self._variables, (self._offsets + self._scales * x).tolist(), strict=True))

    def multipliers(self, lam_x: Array, lam_g: Array) -> dict[str, float]:
        """Return by name how fast the objective falls as each entry's bounds rise."""
        names = [*self._variables, *self._constraints]
        rates = np.concatenate([lam_x / self._scales, lam_g / self._row_scales])
        return dict(zip(names, rates.tolist(), strict=True))

    def multiplier_vectors(self, named: Mapping[str, float]) -> tuple[Array, Array]:
        """Invert `multipliers`, which may have been those of another NLP."""
        lam_x = np.array([named.get(name, 0.0) for name in self._variables]) * self._scales
        lam_g = np.array([named.get(name, 0.0) for name in self._constraints]) * self._row_scales
        return lam_x, lam_g

    def by_parameter(self, vector: Array) -> dict[str, Array]:
        """Split a vector that is laid out like `p` by the parameters' names."""
        ends = np.cumsum([symbol.numel() for symbol in self._parameters.values()])
        return dict(zip(self._parameters, np.split(vector, ends[:-1]), strict=True))
