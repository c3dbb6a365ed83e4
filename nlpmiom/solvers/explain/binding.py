"""Which limits a solution is pressed against, and what each is worth, from its multipliers."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.model.results.plan import Binding, Plan
from nlpmiom.model.tables.limits import Limits
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.expansion import NUDGE
from nlpmiom.solvers.explain.edges import edge_rates
from nlpmiom.solvers.explain.primer import primer_of
from nlpmiom.solvers.explain.tolerances import tolerance_rates
from nlpmiom.solvers.local.solver import Finished, LocalSolver, Solution
from nlpmiom.solvers.search.pool import STATION_GAP
from nlpmiom.visibility.kinds import observers_of

_SIGNIFICANT = 3e-5  # the share of the cost that a limit must be worth, per typical change
_SHARE_OF_TYPICAL = 0.1  # the change by which an operator judges a limit of zero
_OBSERVER_KEYS = {
    "station": ("min_elevation_deg", "half_angle_deg"),
    "relay": ("max_range_km", "half_angle_deg", "grazing_altitude_km"),
    "sector": ("theta_min_deg", "theta_max_deg"),
}
_MARGIN_ENDS = ("tracking", "rise", "set")  # the conditions whose leads include the margin
_AT_SIGMA_LIMIT = 0.95  # a burn with more than this share of a sigma limit is held by it


class _Rate(NamedTuple):
    """How the objective changes with one key of the problem."""

    key: str
    value: float
    per_unit: float
    typical_change: float  # of the value, by which the rate is judged significant


def binding_limits(local: LocalSolver, finished: Finished) -> list[Binding]:
    """Return the limits that are worth a significant share of a plan's cost, with their rates.

    `local` is the search's solver, since accuracy and the primer are known only in its model.
    """
    plan, solution, scaled = finished.plan, finished.solution, finished.local.scaled
    multipliers = finished.local.multipliers(solution)
    viewed = scaled.observers or scaled.conditions
    rates = finished.local.parameter_rates(solution) if viewed else {}
    binding = [
        Binding(
            key=key,
            value=value,
            default=key.startswith("limits.")
            and _is_default(scaled.problem.limits, key.removeprefix("limits.")),
            cost_per_unit=rate * scaled.cost_scale,
        )
        for key, value, rate, typical in (
            *_limit_rates(scaled, solution, multipliers, rates),
            *_observer_rates(scaled, solution, rates),
            *map(_Rate._make, edge_rates(scaled, solution.schedule, rates)),
            *(_Rate(*one, one[1]) for one in tolerance_rates(scaled, multipliers)),
            *_accuracy_rates(local, finished.searched, plan),
        )
        if math.isfinite(value)
        and abs(rate) * scaled.cost_scale / solution.cost > _least_rate(scaled, value, typical)
    ]
    # The primer does not see a coast's own altitude limits, so they would mislead it.
    if any(limit.key.endswith("_altitude_km") for limit in binding):
        return binding
    return binding + _burn_count(local, finished.searched)


def _least_rate(scaled: ScaledProblem, value: float, typical: float) -> float:
    """Return the share of the cost that a unit of a limit must be worth, for it to be listed."""
    if not (scaled.resolved.turning_stations or scaled.problem.relay):
        return _SIGNIFICANT / typical if typical else math.inf
    change = min(typical, abs(value) or _SHARE_OF_TYPICAL * typical)
    return STATION_GAP / change if change else math.inf


def _burn_count(local: LocalSolver, solution: Solution) -> list[Binding]:
    """Return the limit on burns if it binds: all are used, and the primer asks for one more."""
    limits = local.scaled.problem.limits
    if len(solution.candidate) < limits.max_burns or local.scaled.weights.uncertainty:
        return []
    primer = primer_of(local, solution)
    if primer is None or primer.best_time_s is None:
        return []
    default = "max_burns" not in limits.model_fields_set
    return [Binding(key="limits.max_burns", value=limits.max_burns, default=default)]


def _is_default(limits: Limits, name: str) -> bool:
    return name not in limits.model_fields_set or getattr(limits, name) is None


def _limit_rates(
    scaled: ScaledProblem,
    solution: Solution,
    multipliers: dict[str, float],
    rates: dict[str, Array],
) -> Iterator[_Rate]:
    """Yield the rates of the keys of `[limits]` that are bounds or parameters of the NLP."""
    resolved, limits, candidate = scaled.resolved, scaled.problem.limits, solution.candidate
    time_s, length_km = scaled.units.time_s, scaled.units.length_km
    speed_km_s, floor, ceiling = scaled.units.speed_km_s, scaled.limits.floor, scaled.limits.ceiling

    def total(pattern: str, side: Any, burns: Any = None) -> float:
        """Sum the multipliers on the upper (max) or lower (min) bounds of these entries."""
        numbers = range(len(candidate)) if burns is None else burns
        return float(sum(side(multipliers.get(pattern.format(k + 1), 0.0), 0.0) for k in numbers))

    most = limits.max_burn_km_s or math.inf
    yield _Rate("limits.max_burn_km_s", most, -total("burn{}_size", max) / speed_km_s, most)
    least = limits.min_burn_km_s
    yield _Rate("limits.min_burn_km_s", least, -total("burn{}_least", min) / speed_km_s, least)
    longest_s = limits.max_firing_s or math.inf
    long = total("burn{}_duration", max) / time_s
    yield _Rate("limits.max_firing_s", longest_s, -long, longest_s)
    if scaled.limits.stored and limits.max_command_age_s:
        plain = [k for k, node in enumerate(candidate) if node.age >= scaled.limits.max_age]
        old = total("uplink{}_age", max, plain) / time_s
        yield _Rate("limits.max_command_age_s", limits.max_command_age_s, -old, time_s)
    if scaled.observers and limits.window_margin_s:
        ends = [f"burn{k + 1}_{x}_time" for k in range(len(candidate)) for x in _MARGIN_ENDS]
        margin = sum(float(rates[end][0]) for end in ends if end in rates) / time_s
        yield _Rate("limits.window_margin_s", limits.window_margin_s, margin, time_s)
    if not (resolved.free_departure and len(candidate) == 1):
        late = total("burn{}_time", max, [len(candidate) - 1]) / time_s
        yield _Rate("limits.max_duration_s", resolved.max_duration_s, -late, solution.end * time_s)
    plain = [k for k, node in enumerate(candidate) if node.coast <= scaled.limits.min_coast]
    close = total("coast{}_time", min, plain) / time_s
    yield _Rate("limits.min_coast_s", limits.min_coast_s, -close, time_s * bool(limits.min_coast_s))
    # The altitude limits bound 1 / r.
    low = (total("burn{}_altitude", max) + total("coast{}_floor", max)) / floor**2
    high = (total("burn{}_altitude", min) + total("coast{}_ceiling", min)) / ceiling**2
    low += max(multipliers.get("target_floor", 0.0), 0.0) / floor**2
    high += min(multipliers.get("target_ceiling", 0.0), 0.0) / ceiling**2
    typical_km = length_km * scaled.delta_v_scale
    yield _Rate("limits.min_altitude_km", resolved.floor_km, low / length_km, typical_km)
    typical_km *= ceiling
    yield _Rate("limits.max_altitude_km", resolved.ceiling_km, high / length_km, typical_km)
    if scaled.limits.min_tracking:
        plain = [
            k for k, node in enumerate(candidate) if node.tracking == scaled.limits.min_tracking
        ]
        tracking = sum(float(rates[f"burn{k + 1}_tracking_time"][0]) for k in plain)
        first = [0] * (not resolved.free_departure and not candidate[0].coast)
        tracking -= total("burn{}_time", min, first) + total("burn{}_ignition", min, first)
        tracking -= total("uplink{}_contact", min, plain)
        yield _Rate("limits.min_tracking_s", limits.min_tracking_s, tracking / time_s, time_s)


def _observer_rates(
    scaled: ScaledProblem, solution: Solution, rates: dict[str, Array]
) -> Iterator[_Rate]:
    """Yield the rates of the observers' keys, by differencing the parameters that they set."""
    problem, resolved = scaled.problem, scaled.resolved
    axes = resolved.initial.node_axes
    for index in sorted({node.observer for node in solution.candidate} if scaled.observers else ()):
        observer, kind = scaled.observers[index], scaled.observers[index].kind
        tables = getattr(problem, kind)
        place = [table.name for table in tables].index(observer.name)
        by_parameter = sum(
            rates[f"burn{k}_arc"] if scaled.arcs else rates[f"burn{k}_{observer.form}"][1:]
            for k, node in enumerate(solution.candidate, 1)
            if node.observer == index
        )
        values = {key: getattr(tables[place], key) for key in _OBSERVER_KEYS[kind]}
        if all(value is None for value in values.values()) and not tables[place].mask_deg:
            values["min_elevation_deg"] = 0.0
        for key, value in values.items():
            if value is None:
                continue
            typical = scaled.units.length_km if key.endswith("_km") else math.degrees(1)
            nudged = list(tables)
            nudged[place] = tables[place].model_copy(update={key: value + NUDGE * typical})
            changed = problem.model_copy(update={kind: tuple(nudged)})
            other = observers_of(changed, resolved.forces, resolved.theta_axes)[index]
            new, old = (
                np.array(o.arc(axes) if scaled.arcs else o.parameters()) for o in (other, observer)
            )
            if np.allclose(new, old, rtol=1e-2, atol=1e-2):  # or a whole circle has gained an edge
                rate = float((new - old) @ by_parameter) / (NUDGE * typical)
                yield _Rate(f"{kind}[{place + 1}].{key}", value, rate, typical)


def _accuracy_rates(local: LocalSolver, solution: Solution, plan: Plan) -> Iterator[_Rate]:
    """Yield the rate of each sigma limit: each wait's price, times how the limit shortens it."""
    scaled, limits = local.scaled, local.scaled.problem.limits
    keys = {
        "position_sigma_km": limits.max_position_sigma_km,
        "velocity_sigma_km_s": limits.max_velocity_sigma_km_s,
    }
    worth = {key: 0.0 for key, limit in keys.items() if limit}
    if not worth:
        return
    multipliers, rates = local.multipliers(solution), local.parameter_rates(solution)
    times, excess = CandidatePath(scaled, solution.candidate).accuracy(solution.end)
    for k, (node, burn) in enumerate(zip(solution.candidate, plan.burns, strict=False)):
        shares = {
            key: math.hypot(*getattr(burn.knowledge, key)) / (keys[key] or 1.0) for key in worth
        }
        key = max(shares, key=lambda key: shares[key])
        price = float(rates[f"burn{k + 1}_tracking_time"][0]) * (
            node.tracking > scaled.limits.min_tracking
        )
        if node.coast > scaled.limits.min_coast * bool(k):
            price -= min(multipliers[f"coast{k + 1}_time" if k else "burn1_time"], 0.0)
        j = int(np.searchsorted(times, node.time - 1e-9))
        if shares[key] > _AT_SIGMA_LIMIT and j and excess[j] < excess[j - 1]:
            worth[key] -= price * (times[j] - times[j - 1]) / (1 / excess[j] - 1 / excess[j - 1])
    for key, rate in worth.items():
        limit = keys[key] or 1.0
        yield _Rate(f"limits.max_{key}", limit, rate / limit, limit)
