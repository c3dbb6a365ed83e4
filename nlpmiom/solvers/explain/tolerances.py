"""What each of the target's tolerances is worth, from the multipliers on its residuals' bounds."""

import math
from collections.abc import Iterator, Mapping

from nlpmiom.model.problem import target_table
from nlpmiom.model.tables.target import TOLERANCES
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.expansion import NUDGE
from nlpmiom.resolved import resolve


def tolerance_rates(
    scaled: ScaledProblem, multipliers: Mapping[str, float]
) -> Iterator[tuple[str, float, float]]:
    """Yield the key and the value of each tolerance, and how the objective changes with it."""
    table = target_table(scaled.problem)
    arrival = scaled.arrival(scaled.final, scaled.final)
    for key in TOLERANCES:
        if not (value := getattr(table, key)):
            continue
        wider = table.model_copy(update={key: value * (1 + NUDGE)})
        target = resolve(scaled.problem.model_copy(update={"target": wider})).target
        rate = 0.0
        for (name, old), new in zip(
            scaled.target.residuals(arrival).items(),
            target.residuals(arrival).values(),
            strict=True,
        ):
            price = multipliers.get(f"target_{name}", 0.0)
            # A row may move with the tolerance too, so what counts is the room left to its bound.
            before, after = ((row.high if price > 0 else row.low) - row.value for row in (old, new))
            if old.low < old.high and math.isfinite(before):
                rate -= price * (after - before) / (value * NUDGE)
        yield f"target.{key}", value, float(rate)
