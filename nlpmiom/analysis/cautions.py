"""What a plan does that its problem allows, but its author may not have meant."""

import math
from collections.abc import Iterator, Sequence

from nlpmiom.analysis.replay import Replay
from nlpmiom.model.plan import Burn
from nlpmiom.model.setting import Setting


def cautions(flown: Replay, burns: Sequence[Burn]) -> Iterator[str]:
    setting = flown.setting
    yield from _assumptions(setting)
    if not burns:
        return
    goal, radius_km = setting.goal.elements, setting.world.radius_km
    low_km, high_km = goal.periapsis_km - radius_km, goal.apoapsis_km - radius_km
    if low_km < setting.floor_km - 0.01:
        yield f"after the last burn the orbit goes down to {low_km:.6g} km, below the floor"
    if high_km > setting.ceiling_km + 0.01:
        yield f"after the last burn the orbit goes up to {high_km:.6g} km, above the ceiling"
    time_s, window = burns[-1].time_s, burns[-1].window
    pinned = setting.problem.limits.last_burn_at_window_end
    if pinned and window and window.set_s - time_s > time_s - window.rise_s + 1:
        yield "the observer overtakes the craft, so the last burn is at its window's start in time"


def _assumptions(setting: Setting) -> Iterator[str]:
    initial, target = setting.problem.initial, setting.problem.target
    if not (setting.free_departure or initial.position_km) and initial.true_anomaly_deg is None:
        yield "initial.true_anomaly_deg is not given and timing matters here, so 0 is assumed"
    if not setting.goal.rendezvous:
        if target.true_anomaly_deg is not None:
            yield "target.true_anomaly_deg has no effect without target.rendezvous = true"
    elif not target.position_km:
        own = setting.initial
        for key, angle in (("inclination_deg", own.inclination), ("raan_deg", own.raan)):
            if getattr(target, key) is None and abs(math.remainder(angle, math.tau)) > 1e-6:
                yield f"target.{key} is not given, and in a rendezvous it is then 0, not free"
