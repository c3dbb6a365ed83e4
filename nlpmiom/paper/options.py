"""The settings of Algorithm 3, for none of which the paper gives a value."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from nlpmiom.errors import InputError
from nlpmiom.model.table import Number, Positive, Table, Whole


def _listed(value: object) -> object:
    if isinstance(value, str):
        return [part for part in value.strip("[] ").split(",") if part.strip()]
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


_LIST = BeforeValidator(_listed)


class DescentOptions(Table):
    """The options of the paper's descent.

    `step` is gamma, and `epsilon` the step of the forward differences. The three lists are the
    first guess, whose defaults are in docs/background/paper.md.
    """

    step: Positive | None = None
    epsilon: Annotated[Number, Field(ge=1e-13, le=0.1)] = 1e-7
    iterations: Annotated[Whole, Field(ge=0, le=1_000_000)] = 10_000
    line_search: bool = False
    theta_deg: Annotated[tuple[Annotated[Number, Field(ge=-1e5, le=1e5)], ...], _LIST] | None = None
    altitude_km: Annotated[tuple[Positive, ...], _LIST] | None = None
    dt_s: Annotated[tuple[Positive, ...], _LIST] | None = None


def options_of(given: Mapping[str, object]) -> DescentOptions:
    """Return a user's options once they are checked, or raise `InputError`."""
    try:
        return DescentOptions(**given)
    except InputError as error:
        raise InputError(error.cause, f"options.{error.key}") from None
