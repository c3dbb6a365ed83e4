"""A numeric function as the NLP sees it: its value and slopes at an anchor, as a parameter."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.nlp.symbolic.symbol import symbols

NUDGE = 1e-6  # of each input, for a forward difference


def nudges(inputs: int) -> Array:
    """Return a column of changes that nudges each input in turn, and a last column of zeros."""
    return NUDGE * np.eye(inputs, inputs + 1)


def expansion_size(inputs: int, outputs: int) -> int:
    """Return the length of the parameter that holds an expansion."""
    return inputs + outputs * (1 + inputs)


def expansion(anchor: Sequence[float], nudged: Array, value: Array | None = None) -> Array:
    """Return the parameter for outputs (outputs, inputs + 1) at an anchor plus its `nudges`.

    A `value` at the anchor replaces the last column, which then serves only for the slopes.
    """
    slopes = (nudged[:, :-1] - nudged[:, -1:]) / NUDGE
    return np.append(anchor, np.column_stack([nudged[:, -1] if value is None else value, slopes]))


def expanded(parameter: Sequence[Value], inputs: Sequence[Value]) -> list[Value]:
    """Return the outputs of an expansion at symbolic inputs."""
    count = len(inputs)
    anchor, terms = ca.vertcat(*parameter[:count]), ca.vertcat(*parameter[count:])
    offsets = ca.vertcat(1, ca.vertcat(*inputs) - anchor)
    return symbols(ca.reshape(terms, 1 + count, -1).T @ offsets)
