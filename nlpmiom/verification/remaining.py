"""The commands of a plan that are still to come at the epoch of a newer problem."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.orientation.timescales import elapsed_s
from nlpmiom.dynamics.firing import firing_spans
from nlpmiom.errors import InputError
from nlpmiom.model.epoch import utc_text
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.problem import Problem, orbits_of
from nlpmiom.model.results.plan import Burn, Plan, commands_of, initial_vector
from nlpmiom.model.tables.limits import MAX_REVOLUTIONS
from nlpmiom.model.tables.orbit import is_placed
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.verification.derived import derived_burns
from nlpmiom.verification.replay import History, replay

_DATE_ROUNDING_S = 1e-3  # an epoch may have been copied from a plan, whose dates are this precise


class Remaining(NamedTuple):
    """What is left of a plan. Times and vectors are those of the newer problem.

    Attributes:
        burns: The commands to come.
        history: What came before them.
        passed_s: The time from the plan's epoch to the problem's.
        turn: The rotation from the plan's inertial axes to the problem's.
        state: The state at the problem's epoch.
    """

    burns: tuple[Burn, ...]
    history: History
    passed_s: float
    turn: Array
    state: Array


def check_comparable(plan: Plan, problem: Problem) -> None:
    """Refuse a problem in which the plan's commands have no meaning."""
    old = plan.problem
    if problem.body.name != old.body.name:
        cause = f"is {problem.body.name!r}, but the plan is for an orbit about {old.body.name!r}"
        raise InputError(cause, "body.name")
    if old.epoch and not problem.epoch:
        raise InputError(
            "is required, to tell which of the plan's burns are still to come", "epoch"
        )
    if not is_placed(problem.initial) and problem.initial != old.initial:
        cause = "is required, as the plan's burns are made at fixed times"
        raise InputError(cause, "initial.true_anomaly_deg")


def remaining_of(plan: Plan, fresh: ResolvedProblem) -> Remaining:
    """Return the burns that follow a problem's epoch. An impulse at that instant is among them."""
    old, passed_s, turn = resolve(plan.problem), 0.0, np.eye(3)
    if plan.problem.epoch and fresh.problem.epoch:
        passed_s = elapsed_s(plan.problem.epoch, fresh.problem.epoch)
        turn = fresh.body.to_celestial.T @ old.body.to_celestial
    burns = _with_parts(plan, old)
    spans = np.reshape(firing_spans(old.forces, commands_of(burns)), (-1, 2)) - passed_s
    past = int(np.sum(spans[:, 0] < -_DATE_ROUNDING_S))
    if past and spans[past - 1, 1] > _DATE_ROUNDING_S:
        raise InputError(_during(plan, past, *(spans[past - 1] + passed_s)), "epoch")
    revolutions = spans.max(initial=0) / fresh.body.period_s(fresh.initial.semi_major_axis_km)
    if passed_s < 0 and revolutions > MAX_REVOLUTIONS:
        cause = f"is {revolutions:.0f} revolutions before the plan's last burn; the most is "
        raise InputError(f"{cause}{MAX_REVOLUTIONS}", "epoch")
    moved = tuple(_moved(burn, passed_s, turn) for burn in burns[past:])
    # Where the plan was free to choose its start, only the plan knows it.
    chosen = old.free_departure and not is_placed(fresh.problem.initial)
    state = initial_vector(plan) if chosen else fresh.initial_state
    sent = bool(moved and (moved[0].uplink_s or 0.0) < 0)
    history = History(past, float(spans[past - 1, 1]) if past else min(-passed_s, 0.0), sent)
    return Remaining(moved, history, passed_s, turn, state)


def _with_parts(plan: Plan, old: ResolvedProblem) -> tuple[Burn, ...]:
    """Return a plan's burns with the parts that orbital steering holds, which it need not state."""
    if all(command.rtn_km_s for command in commands_of(plan.burns)):
        return plan.burns
    return tuple(derived_burns(replay(old, initial_vector(plan), plan.burns)))


def _during(plan: Plan, number: int, ignition_s: float, cutoff_s: float) -> str:
    ignition, cutoff = (utc_text(plan.problem.epoch, time_s) for time_s in (ignition_s, cutoff_s))
    return (
        f"falls within burn {number}, which fires from {ignition} to {cutoff}; give an orbit from "
        "before or after it"
    )


def _moved(burn: Burn, passed_s: float, turn: Array) -> Burn:
    def since_epoch_s(time_s: float) -> float:
        return 0.0 if -_DATE_ROUNDING_S <= time_s - passed_s < 0 else time_s - passed_s

    changes = {
        "time_s": since_epoch_s(burn.time_s),
        "uplink_s": None if burn.uplink_s is None else since_epoch_s(burn.uplink_s),
        "delta_v_km_s": tuple((turn @ burn.delta_v_km_s).tolist()),
    }
    return burn.model_copy(update=changes)


def stale_tables(plan: Plan, problem: Problem, passed_s: float, past: int) -> Iterator[str]:
    """Warn of what a newer problem seems to have kept from the plan's by mistake.

    Its epoch is `passed_s` after the plan's, and `past` burns have been made by then.
    """
    old = plan.problem
    if not old.epoch:
        yield "the plan has no epoch, so its burns keep their times from time zero"
    for table, orbit in orbits_of(problem).items():
        timed = table != "target" or orbit.rendezvous or orbit.drifts
        if passed_s and timed and orbit == orbits_of(old).get(table):
            yield f"the epoch is not the plan's but {table} is unchanged, so it may be out of date"
    forces = force_model_of(old)
    if past and forces.engine and problem.spacecraft:
        spent_km_s = sum(math.hypot(*burn.delta_v_km_s) for burn in plan.burns[:past])
        if problem.spacecraft.mass_kg == forces.mass_kg:
            yield (
                "spacecraft.mass_kg is still the mass before the first burn; the plan expects "
                f"{forces.mass_after_kg(spent_km_s):.6g} kg by now"
            )
