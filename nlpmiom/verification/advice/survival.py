"""How far each burn's window moves if the air is denser or thinner than the plan assumes."""

import math
from collections.abc import Iterator
from dataclasses import replace

from nlpmiom.dynamics.propagation import DecayError
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.results.plan import Burn, Plan, initial_vector
from nlpmiom.model.results.window import Window, WindowShift
from nlpmiom.model.tables.limits import Limits
from nlpmiom.resolved import resolve
from nlpmiom.verification.derived import path_past_the_end
from nlpmiom.verification.replay import replay
from nlpmiom.verification.slack import contact_name, contact_span, nearest_windows, slack_in

DENSITY_FACTORS = (1.3, 0.7)
_STEP_TOLERANCE = 1e-9  # gives the shifts to a few milliseconds, at under half the cost
_LEAST_OVERRUN_S = 0.05  # less than this is within the error of those flights


def with_window_shifts(plan: Plan, past: int = 0) -> Plan:
    """Return a described plan with its windows' shifts, and a warning if a burn would not survive.

    It takes two more flights. `past` is how many burns were made before the plan's first.
    """
    burns = tuple(
        burn.model_copy(update={"window_shifts": shifts})
        for burn, shifts in zip(plan.burns, window_shifts(plan), strict=True)
    )
    warnings = (*plan.warnings, *_warnings(burns, plan.problem.limits, past))
    return plan.model_copy(update={"burns": burns, "warnings": warnings})


def window_shifts(plan: Plan) -> list[tuple[WindowShift, ...] | None]:
    """Return each described burn's shift at each density, or None with no drag or no window."""
    forces = plan.problem.forces
    if not (forces and forces.drag and any(burn.window for burn in plan.burns)):
        return [None] * len(plan.burns)
    moved = {factor: _windows_at(plan, factor) for factor in DENSITY_FACTORS}
    return [
        tuple(_shift(factor, burn.window, windows[k]) for factor, windows in moved.items())
        if burn.window
        else None
        for k, burn in enumerate(plan.burns)
    ]


def _windows_at(plan: Plan, density_factor: float) -> list[Window | None]:
    """Return each burn's window when the same commands are flown through other air."""
    resolved, burns = resolve(plan.problem), plan.burns
    forces = force_model_of(plan.problem, density_factor=density_factor)
    other = replace(resolved, forces=replace(forces, step_tolerance=_STEP_TOLERANCE))
    while True:
        try:
            path = path_past_the_end(replay(other, initial_vector(plan), burns))
            break
        except DecayError as decay:
            burns = tuple(burn for burn in burns[:-1] if burn.time_s < decay.arc.times_s[-1])
    return [*nearest_windows(resolved, path, burns), *[None] * (len(plan.burns) - len(burns))]


def _shift(density_factor: float, planned: Window, moved: Window | None) -> WindowShift:
    if moved is None:
        return WindowShift(density_factor=density_factor, lost=True)
    return WindowShift(
        density_factor=density_factor,
        rise_s=None
        if planned.clipped_start or moved.clipped_start
        else moved.rise_s - planned.rise_s,
        set_s=None if planned.clipped_end or moved.clipped_end else moved.set_s - planned.set_s,
    )


def _warnings(burns: tuple[Burn, ...], limits: Limits, past: int) -> Iterator[str]:
    """Yield a sentence for each density at which some burn has too little time to spare."""
    for j, factor in enumerate(DENSITY_FACTORS):
        found = [
            (contact_name(burn, f"burn {number}") + f" {words}", needed_s)
            for number, burn in enumerate(burns, past + 1)
            if burn.window and burn.window_shifts
            for words, needed_s in _overruns(burn, burn.window, burn.window_shifts[j], limits)
        ]
        if not found:
            continue
        air = f"{abs(factor - 1):.0%} {'denser' if factor > 1 else 'thinner'}"
        advice = "verify the plan again from a fresh orbit before then"
        if (most_s := max(needed_s for _, needed_s in found)) < math.inf:
            advice = f"raise limits.window_margin_s to {math.ceil(most_s)}, or {advice}"
        yield f"if the air is {air}, {', and '.join(text for text, _ in found)}; {advice}"


def _overruns(
    burn: Burn, window: Window, shift: WindowShift, limits: Limits
) -> Iterator[tuple[str, float]]:
    """Yield what a shift does to a burn at each end, and the margin that would have covered it.

    A burn may have more to spare than the margin that was asked for, and that counts.
    """
    if shift.lost:
        yield f"loses its pass over {window.observer}", math.inf
    before_s, after_s = slack_in(window, contact_span(burn))
    if shift.rise_s is not None and before_s is not None:
        left_s = before_s - shift.rise_s
        if left_s < -_LEAST_OVERRUN_S:
            yield f"comes {-left_s:.1f} s before its window opens", shift.rise_s
        elif (short_s := limits.min_tracking_s - left_s) > _LEAST_OVERRUN_S:
            yield f"is {short_s:.1f} s short of its tracking", shift.rise_s
    if shift.set_s is None or after_s is None:
        return
    if (late_s := -shift.set_s - after_s) > _LEAST_OVERRUN_S:
        yield f"ends {late_s:.1f} s after its window closes", -shift.set_s
