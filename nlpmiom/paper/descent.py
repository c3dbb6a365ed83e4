"""Algorithm 3: steepest descent with forward differences, a fixed step and a clamp."""

from collections.abc import Iterator, Sequence

from nlpmiom.errors import InputError
from nlpmiom.paper.flying import can_be_flown
from nlpmiom.paper.options import DescentOptions
from nlpmiom.paper.transfer import Iterate, Point, Transfer

# A fixed step rattles about each empty burn, by an amount that grows with the step. This one
# keeps that near a thousandth of J.
_STEP = 3e-5
_HALVINGS = 50


def iterates(transfer: Transfer, iterate: Iterate, options: DescentOptions) -> Iterator[Iterate]:
    """Yield each iterate after the first guess, ending early only if no step can be taken.

    The paper does not say what to do with a step that leaves Algorithm 2 without an arc, as a
    negative time does. Such a step is halved, for that iteration only.
    """
    step = options.step or default_step(transfer)
    for _ in range(options.iterations):
        slope, gamma = gradient(transfer, iterate, options.epsilon), step
        for _ in range(_HALVINGS):
            point = transfer.clamped(_moved(transfer, iterate.point, slope, gamma))
            trial = _tried(transfer, point, iterate)
            rises = trial and options.line_search and trial.cost >= iterate.cost
            if trial and not rises and can_be_flown(transfer, trial):
                break
            gamma /= 2
        else:
            return
        if options.line_search:
            step = 2 * gamma
        yield (iterate := trial)


def default_step(transfer: Transfer) -> float:
    """Return the step gamma, in inverse proportion to the size of J so that it suits any body."""
    weights, speed_km_s = transfer.plane.resolved.problem.cost, transfer.plane.initial.speed_km_s
    per_impulse = weights.effort + weights.max_impulse / len(transfer.views)
    return _STEP / max(per_impulse * speed_km_s, weights.uncertainty / 10)


def gradient(transfer: Transfer, iterate: Iterate, epsilon: float) -> list[float]:
    """Return the gradient of J by forward differences: steps 6 to 11 of Algorithm 3.

    It includes the division by epsilon that step 10 leaves out.
    """
    slope = []
    for field, k, unit in transfer.variables:
        nudged = Point(*map(list, iterate.point))
        getattr(nudged, field)[k] += epsilon * unit
        trial = _tried(transfer, nudged, iterate)
        slope.append((trial.cost - iterate.cost) / epsilon if trial else 0.0)
    return slope


def _moved(transfer: Transfer, point: Point, slope: Sequence[float], gamma: float) -> Point:
    """Return the point one step down the gradient: step 12 of Algorithm 3."""
    moved = Point(*map(list, point))
    for (field, k, unit), rate in zip(transfer.variables, slope, strict=True):
        getattr(moved, field)[k] -= gamma * rate * unit
    return moved


def _tried(transfer: Transfer, point: Point, like: Iterate) -> Iterate | None:
    try:
        return transfer.evaluate(point, like)
    except InputError:
        return None
