"""Named, scaled variables, parameters and constraints, in the order they are declared."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from nlpmiom.astro.algebra import Array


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


class Ledger:
    """Values pass in and out in the scene's units; scaling stays in here."""

    def __init__(self, units: Mapping[str, float]) -> None:
        self._units = units  # the size of the scene's unit in each named one
        self._variables: dict[str, tuple[Any, str, float, float]] = {}
        self._constraints: dict[str, tuple[Any, str, float]] = {}
        self._parameters: dict[str, Any] = {}
        self._bounds: dict[str, tuple[float, float]] = {}

    def variable(
        self,
        name: str,
        unit: str,
        scale: float = 1.0,
        offset: float = 0.0,
        bounds: tuple[float, float] = (-math.inf, math.inf),
    ) -> Any:
        symbol = ca.SX.sym(name)
        self._variables[name], self._bounds[name] = (symbol, unit, scale, offset), bounds
        return offset + scale * symbol

    def parameter(self, name: str, size: int = 1) -> Any:
        self._parameters[name] = ca.SX.sym(name, size)
        return self._parameters[name] if size == 1 else ca.vertsplit(self._parameters[name])

    def constraint(
        self,
        name: str,
        value: Any,
        unit: str,
        scale: float = 1.0,
        bounds: tuple[float, float] = (0, 0),
    ) -> None:
        self._constraints[name], self._bounds[name] = (value / scale, unit, scale), bounds

    def close(self) -> None:
        """End the declarations."""
        symbols, _, scales, offsets = zip(*self._variables.values(), strict=True)
        rows, _, row_scales = zip(*self._constraints.values(), strict=True)
        self.x, self.g = ca.vertcat(*symbols), ca.vertcat(*rows)
        self.p = ca.vertcat(*self._parameters.values())
        self._scales, self._offsets, self._row_scales = map(np.array, (scales, offsets, row_scales))

    @property
    def variables(self) -> list[Entry]:
        return [
            Entry(name, unit, scale * self._units[unit], offset * self._units[unit])
            for name, (_, unit, scale, offset) in self._variables.items()
        ]

    @property
    def constraints(self) -> list[Entry]:
        return [
            Entry(name, unit, scale * self._units[unit])
            for name, (_, unit, scale) in self._constraints.items()
        ]

    def instance(
        self, values: Mapping[str, Any], bounds: Mapping[str, tuple[float, float]]
    ) -> Instance:
        """A variable or parameter with no value is zero; other bounds are as declared."""
        every = {**self._bounds, **bounds}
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
        return dict(zip(self._variables, (self._offsets + self._scales * x).tolist(), strict=True))

    def prices(self, lam_x: Array, lam_g: Array) -> dict[str, float]:
        """How fast the objective falls as each entry's bounds rise."""
        names = [*self._variables, *self._constraints]
        rates = np.concatenate([lam_x / self._scales, lam_g / self._row_scales])
        return dict(zip(names, rates.tolist(), strict=True))

    def multipliers(self, prices: Mapping[str, float]) -> tuple[Array, Array]:
        """The inverse of `prices`, which may have come from another ledger."""
        lam_x = np.array([prices.get(name, 0.0) for name in self._variables]) * self._scales
        lam_g = np.array([prices.get(name, 0.0) for name in self._constraints]) * self._row_scales
        return lam_x, lam_g

    def by_parameter(self, vector: Array) -> dict[str, Array]:
        ends = np.cumsum([symbol.numel() for symbol in self._parameters.values()])
        return dict(zip(self._parameters, np.split(vector, ends[:-1]), strict=True))
