"""Which limits a solution is pressed against, and what each is worth, from its multipliers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.model.plan import Binding, Plan
from nlpmiom.model.problem import Limits
from nlpmiom.model.setting import setting_of
from nlpmiom.nlp.scene import Scene
from nlpmiom.nlp.views import kind_of
from nlpmiom.solvers.chances import Course
from nlpmiom.solvers.finish import Finished
from nlpmiom.solvers.local import LocalSolver, Solution
from nlpmiom.solvers.primer import primer_of
from nlpmiom.visibility.windows import observers_of

_SIGNIFICANT = 3e-5  # the share of the cost that a limit must be worth, per typical change
_OBSERVER_KEYS = {
    "station": ("min_elevation_deg", "half_angle_deg"),
    "relay": ("max_range_km", "half_angle_deg", "grazing_altitude_km"),
    "sector": ("theta_min_deg", "theta_max_deg"),
}
_Rate = tuple[str, float, float, float]  # key, value, cost per unit, a typical change


def binding_limits(local: LocalSolver, finished: Finished) -> list[Binding]:
    """`local` is the search's solver: accuracy and the primer are known only along its conics."""
    plan, solution, scene = finished.plan, finished.solution, finished.local.scene
    prices = finished.local.prices(solution)
    rates = finished.local.parameter_rates(solution) if scene.observers else {}
    binding = [
        Binding(
            key=key,
            value=value,
            default=key.startswith("limits.")
            and _is_default(scene.problem.limits, key.removeprefix("limits.")),
            cost_per_unit=rate * scene.cost_unit,
        )
        for key, value, rate, typical in (
            *_limit_rates(scene, solution, prices, rates),
            *_observer_rates(scene, solution, rates),
            *_accuracy_rates(local, finished.conic, plan),
        )
        if math.isfinite(value)
        and abs(rate) * typical * scene.cost_unit > _SIGNIFICANT * solution.cost
    ]
    # The primer does not see a coast's own altitude limits, so they would mislead it.
    if any(limit.key.endswith("_altitude_km") for limit in binding):
        return binding
    return binding + _burn_count(local, finished.conic)


def _burn_count(local: LocalSolver, solution: Solution) -> list[Binding]:
    """The limit on burns binds if all are used and the primer asks for one more."""
    limits = local.scene.problem.limits
    if len(solution.draft) < limits.max_burns or local.scene.problem.cost.uncertainty:
        return []
    primer = primer_of(local, solution)
    if primer is None or primer.best_time_s is None:
        return []
    default = "max_burns" not in limits.model_fields_set
    return [Binding(key="limits.max_burns", value=limits.max_burns, default=default)]


def _is_default(limits: Limits, name: str) -> bool:
    return name not in limits.model_fields_set or getattr(limits, name) is None


def _limit_rates(
    scene: Scene, solution: Solution, prices: dict[str, float], rates: dict[str, Array]
) -> Iterator[_Rate]:
    setting, limits, draft = scene.setting, scene.problem.limits, solution.draft

    def total(pattern: str, side: Any, burns: Any = None) -> float:
        """The prices on the upper (max) or lower (min) bounds of these entries."""
        numbers = range(len(draft)) if burns is None else burns
        return float(sum(side(prices.get(pattern.format(k + 1), 0.0), 0.0) for k in numbers))

    most = limits.max_burn_km_s or math.inf
    yield "limits.max_burn_km_s", most, -total("burn{}_size", max) / scene.speed_km_s, most
    if not (setting.free_departure and len(draft) == 1):
        late = total("burn{}_time", max, [len(draft) - 1]) / scene.time_s
        yield "limits.max_duration_s", setting.max_duration_s, -late, solution.end * scene.time_s
    plain = [k for k, node in enumerate(draft) if node.coast <= scene.min_coast]
    close = total("coast{}_time", min, plain) / scene.time_s
    yield "limits.min_coast_s", limits.min_coast_s, -close, scene.time_s * bool(limits.min_coast_s)
    # The altitude limits bound 1 / r.
    low = (total("burn{}_altitude", max) + total("coast{}_floor", max)) / scene.floor**2
    high = (total("burn{}_altitude", min) + total("coast{}_ceiling", min)) / scene.ceiling**2
    typical_km = scene.length_km * scene.effort
    yield "limits.min_altitude_km", setting.floor_km, low / scene.length_km, typical_km
    typical_km *= scene.ceiling
    yield "limits.max_altitude_km", setting.ceiling_km, high / scene.length_km, typical_km
    if scene.min_tracking:
        plain = [k for k, node in enumerate(draft) if node.tracking == scene.min_tracking]
        tracking = sum(float(rates[f"burn{k + 1}_tracking_time"][0]) for k in plain)
        tracking -= total(
            "burn{}_time", min, [0] * (not setting.free_departure and not draft[0].coast)
        )
        yield "limits.min_tracking_s", limits.min_tracking_s, tracking / scene.time_s, scene.time_s


def _observer_rates(scene: Scene, solution: Solution, rates: dict[str, Array]) -> Iterator[_Rate]:
    """An observer's keys reach the NLP through its parameters, which are differenced here."""
    problem, axes = scene.problem, scene.setting.initial.node_axes
    for index in sorted({node.observer for node in solution.draft} if scene.observers else ()):
        observer, kind = scene.observers[index], kind_of(scene.observers[index])
        tables = getattr(problem, kind)
        place = [table.name for table in tables].index(observer.name)
        by_parameter = sum(
            rates[f"burn{k}_arc"] if scene.arcs else rates[f"burn{k}_{kind}"][1:]
            for k, node in enumerate(solution.draft, 1)
            if node.observer == index
        )
        values = {key: getattr(tables[place], key) for key in _OBSERVER_KEYS[kind]}
        if all(value is None for value in values.values()):
            values["min_elevation_deg"] = 0.0
        for key, value in values.items():
            if value is None:
                continue
            typical = scene.length_km if key.endswith("_km") else 57.0
            nudged = list(tables)
            nudged[place] = tables[place].model_copy(update={key: value + 1e-7 * typical})
            changed = setting_of(problem.model_copy(update={kind: tuple(nudged)}))
            other = observers_of(changed)[index]
            new, old = (
                np.array(o.arc(axes) if scene.arcs else o.parameters()) for o in (other, observer)
            )
            if np.allclose(new, old, rtol=1e-2, atol=1e-2):  # or a whole circle has gained an edge
                rate = float((new - old) @ by_parameter) / (1e-7 * typical)
                yield f"{kind}[{place + 1}].{key}", value, rate, typical


def _accuracy_rates(local: LocalSolver, solution: Solution, plan: Plan) -> Iterator[_Rate]:
    """A sigma limit is worth the price of each wait, times how much a looser limit shortens it."""
    scene, limits = local.scene, local.scene.problem.limits
    keys = {
        "position_sigma_km": limits.max_position_sigma_km,
        "velocity_sigma_km_s": limits.max_velocity_sigma_km_s,
    }
    worth = {key: 0.0 for key, limit in keys.items() if limit}
    if not worth:
        return
    prices, rates = local.prices(solution), local.parameter_rates(solution)
    times, excess = Course(scene, solution.draft).accuracy(solution.end)
    for k, (node, burn) in enumerate(zip(solution.draft, plan.burns, strict=False)):
        shares = {
            key: math.hypot(*getattr(burn.knowledge, key)) / (keys[key] or 1.0) for key in worth
        }
        key = max(shares, key=lambda key: shares[key])
        price = float(rates[f"burn{k + 1}_tracking_time"][0]) * (node.tracking > scene.min_tracking)
        if node.coast > scene.min_coast * bool(k):
            price -= min(prices[f"coast{k + 1}_time" if k else "burn1_time"], 0.0)
        j = int(np.searchsorted(times, node.before.time - 1e-9))
        if shares[key] > 0.95 and j and excess[j] < excess[j - 1]:
            worth[key] -= price * (times[j] - times[j - 1]) / (1 / excess[j] - 1 / excess[j - 1])
    for key, rate in worth.items():
        limit = keys[key] or 1.0
        yield f"limits.max_{key}", limit, rate / limit, limit
