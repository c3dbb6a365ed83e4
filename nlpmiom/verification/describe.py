"""Turning bare burns into a plan: fly them, check them, and add what a reader wants to know."""

from collections.abc import Sequence

from nlpmiom.astro.algebra import Array
from nlpmiom.model.results.checks import Verification
from nlpmiom.model.results.plan import Burn, Plan, State
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.verification.advice.cautions import cautions
from nlpmiom.verification.arrival import entry_of, reached_of
from nlpmiom.verification.derived import derived_burns, mean_orbit, shown_frame
from nlpmiom.verification.replay import Replay, measure, replay


def make_plan(resolved: ResolvedProblem, state: Array, burns: Sequence[Burn], solver: str) -> Plan:
    """Return the plan of these burns from this state at time zero, with any faults listed in it."""
    flown = replay(resolved, state, burns)
    return described(flown, Verification(tuple(measure(flown))).faults, solver)


def described(flown: Replay, faults: Sequence[str], solver: str | None) -> Plan:
    """Return a replay as a plan, with every figure that is derived from it."""
    resolved, state, burns = flown.resolved, flown.initial_state, derived_burns(flown)
    frame = shown_frame(resolved.problem)
    accuracy = flown.accuracy if resolved.problem.navigation else None
    return Plan(
        problem=resolved.problem,
        initial_state=State(position_km=state[:3], velocity_km_s=state[3:]),
        burns=burns,
        cost=flown.cost,
        initial_orbit=mean_orbit(resolved, flown.initial_elements, frame),
        final_orbit=mean_orbit(resolved, flown.final_elements, frame),
        reached=reached_of(flown),
        entry=entry_of(flown),
        delivery=accuracy.delivery() if accuracy else None,
        warnings=[*cautions(flown, burns), *(accuracy.warnings() if accuracy else ())],
        faults=faults,
        solver=solver,
    )
