"""What the ends of contacts and outages, the earliest burn and the horizon masks are worth."""

from collections import defaultdict
from collections.abc import Iterator

from nlpmiom.astro.algebra import Array
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.rows.surroundings import near_of
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.visibility.observer import StatedLimit


def edge_rates(
    scaled: ScaledProblem, schedule: Candidate, rates: dict[str, Array]
) -> Iterator[tuple[str, float, float, float]]:
    """Yield each key with its value, the objective's rate of change with it, and a typical change.

    `rates` are those by the NLP's parameters. A mask's rate is that of raising all of it, and its
    value is its elevation where it matters most.
    """
    shares: dict[str, list[tuple[float, StatedLimit]]] = defaultdict(list)
    for limit, by_parameter in _limits(scaled, schedule, rates):
        shares[limit.key].append((float(by_parameter[limit.place]) * limit.per_unit, limit))
    for key, parts in shares.items():
        _, limit = max(parts, key=lambda part: abs(part[0]))
        yield key, limit.value, sum(rate for rate, _ in parts), limit.typical_change


def _limits(
    scaled: ScaledProblem, schedule: Candidate, rates: dict[str, Array]
) -> Iterator[tuple[StatedLimit, Array]]:
    for k, node in enumerate(schedule, 1):
        if scaled.observers:
            observer = scaled.observers[node.observer]
            for limit in observer.limits(near_of(scaled, node)):
                yield limit, rates[f"burn{k}_{observer.form}"][1:]
        for condition in scaled.conditions:
            for limit in condition.limits(node.time * scaled.units.time_s):
                yield limit, rates[f"burn{k}_{condition.name}_near"]
