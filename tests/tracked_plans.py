"""Plans with burns in view, made without the solver, whose target is wherever they end."""

import tomllib
from pathlib import Path

import numpy as np

from nlpmiom.dynamics.propagation import propagate
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Burn
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import make_plan
from nlpmiom.visibility.windows import all_windows

PROBLEMS = Path(__file__).parents[1] / "problems"


def tables_of(name, **changes):
    return tomllib.loads((PROBLEMS / f"navigation-{name}.toml").read_text()) | changes


def tracked_plan(tables, sizes_km_s, share=0.8, horizon_s=43200):
    """One burn along the velocity in each successive pass, this share of the way through it."""
    resolved = resolve(Problem(**tables))
    state, burns, impulses = resolved.initial_state, [], []
    for size in sizes_km_s:
        now_s, path = (
            impulses[-1][0] if burns else -1,
            propagate(resolved.forces, state, impulses, horizon_s),
        )
        window = next(
            w
            for w in all_windows(resolved.observers, resolved.problem.epoch, path, horizon_s)
            if w.rise_s > now_s
        )
        time_s = window.rise_s + share * (window.set_s - window.rise_s)
        position, velocity = np.split(path.states(time_s), 2)
        delta_v = size * velocity / np.linalg.norm(velocity)
        impulses.append((time_s, delta_v))
        burns.append(
            Burn(
                time_s=time_s, position_km=position, delta_v_km_s=delta_v, observer=window.observer
            )
        )
    path = propagate(resolved.forces, state, impulses)
    if path.firings:  # half of each has been made by its middle
        burns = [
            b.model_copy(update={"position_km": tuple(path.positions(b.time_s))}) for b in burns
        ]
    end = path.coasts[-1].end
    target = {"position_km": end[:3], "velocity_km_s": end[3:]}
    return make_plan(resolve(Problem(**tables | {"target": target})), state, burns, "by hand")


def stored_plan(age_s=3000.0, size_km_s=0.01, **changes):
    """One burn along the velocity, this long after an uplink early in the first pass."""
    tables = tables_of("earth", **{"limits": {"max_command_age_s": age_s}} | changes)
    (sent,), resolved = tracked_plan(tables, [0.0], 0.3, 9000).burns, resolve(Problem(**tables))
    state, time_s = resolved.initial_state, sent.time_s + age_s
    position, velocity = np.split(propagate(resolved.forces, state, [], time_s).states(time_s), 2)
    delta_v = size_km_s * velocity / np.linalg.norm(velocity)
    burn = Burn(
        time_s=time_s,
        position_km=position,
        delta_v_km_s=delta_v,
        observer=sent.observer,
        uplink_s=sent.time_s,
    )
    target = {"position_km": position, "velocity_km_s": velocity + delta_v}
    return make_plan(resolve(Problem(**tables | {"target": target})), state, [burn], "by hand")
