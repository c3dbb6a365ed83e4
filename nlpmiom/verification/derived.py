"""What a plan says besides its commands, worked out from the replay."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nlpmiom.astro.algebra import Array, unit
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.epoch import utc_text
from nlpmiom.model.problem import Problem, target_frame, target_table
from nlpmiom.model.results.plan import Burn, MeanOrbit, commands_of
from nlpmiom.model.results.window import Window
from nlpmiom.model.tables.frames import frame_axes
from nlpmiom.model.tables.orbit import is_element_set
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.verification.loss import loss_km_s
from nlpmiom.verification.replay import Replay
from nlpmiom.visibility.observer import view_tolerance
from nlpmiom.visibility.windows import windows_at

# An eccentricity or a sine of inclination that the replay would accept as zero defines no angle.
_UNDEFINED, _UNDEFINED_PERTURBED = 1e-6, 2e-5
_USUAL_TURNS = 0.15  # a pass of a low orbit is over within this share of a revolution


def derived_burns(flown: Replay) -> list[Burn]:
    """Return the replay's burns with every derived key filled in."""
    return _with_propellant(flown.resolved, list(_with_geometry(flown)))


def path_past_the_end(flown: Replay, turns: float = 1.0) -> Trajectory:
    """Return the replay's trajectory, carried on for some revolutions or to a deorbit's entry."""
    resolved = flown.resolved
    end_s = flown.end_s + turns * resolved.body.period_s(resolved.target.orbit.semi_major_axis_km)
    return flown.path_until(end_s)


def shown_frame(problem: Problem) -> str:
    """Return the frame in which a plan shows its orbits, which is the one its target is set in."""
    if problem.body.name != "earth":
        return "body-equator"
    if frame := target_frame(problem):
        return "gcrf" if frame == "gcrf" else "true-of-date"
    return "true-of-date" if is_element_set(target_table(problem)) else "gcrf"


def mean_orbit(resolved: ResolvedProblem, elements: Elements, frame: str) -> MeanOrbit | None:
    """Return mean elements as a plan states them in a frame, or None if the orbit is open."""
    if not (elements.eccentricity < 1 and 0 < elements.semi_major_axis_km < 1e29):
        return None
    elements = elements.rotated(frame_axes(resolved.body, frame).T)
    least = _UNDEFINED_PERTURBED if resolved.forces.perturbed else _UNDEFINED
    inclined, periapsis = math.sin(elements.inclination) > least, elements.arg_periapsis
    if not inclined:
        periapsis += elements.raan * math.copysign(1, math.cos(elements.inclination))
    return MeanOrbit(
        frame=frame,
        periapsis_altitude_km=elements.periapsis_km - resolved.body.radius_km,
        apoapsis_altitude_km=elements.apoapsis_km - resolved.body.radius_km,
        semi_major_axis_km=elements.semi_major_axis_km,
        eccentricity=elements.eccentricity,
        inclination_deg=math.degrees(elements.inclination),
        raan_deg=math.degrees(elements.raan) if inclined else None,
        arg_periapsis_deg=math.degrees(periapsis) % 360 if elements.eccentricity > least else None,
    )


def _with_geometry(flown: Replay) -> Iterator[Burn]:
    resolved, windows = flown.resolved, _windows(flown)
    knowledge = flown.accuracy.knowledge() if resolved.problem.navigation else None
    for k, burn in enumerate(flown.burns):
        state, observer = flown.state_at_burn(k), flown.observers[k]
        delta_v, (radial, along_track, normal) = _vector_and_parts(flown, k)
        x, y, _ = state[:3] @ resolved.theta_axes
        seen_s, stored = sum(flown.seen(k)) / 2, resolved.stored_commands
        place = flown.path.positions(seen_s) if stored else state[:3]
        elevation = observer.elevation_deg(seen_s, place) if observer else None
        yield Burn(
            time_s=burn.time_s,
            position_km=burn.position_km,
            delta_v_km_s=delta_v,
            observer=burn.observer,
            uplink_s=seen_s if stored else None,
            uplink_utc=utc_text(resolved.problem.epoch, seen_s) if stored else None,
            utc=utc_text(resolved.problem.epoch, burn.time_s),
            size_km_s=math.hypot(*burn.delta_v_km_s),
            radial_km_s=radial,
            along_track_km_s=along_track,
            normal_km_s=normal,
            theta_deg=math.degrees(math.atan2(y, x)),
            altitude_km=math.hypot(*state[:3]) - resolved.body.radius_km,
            elevation_deg=None if elevation is None else float(elevation),
            window=windows[k],
            **(_firing_keys(flown, k) if resolved.forces.finite_burns else {}),
            knowledge=knowledge[k] if knowledge else None,
        )


def _vector_and_parts(flown: Replay, k: int) -> tuple[Array, Array]:
    """Return burn k as an inertial vector and in RTN parts, whichever of them is the command."""
    (command,), engine = commands_of([flown.burns[k]]), flown.resolved.forces.engine
    vector, axes = np.array(command.delta_v_km_s), rtn_axes(flown.state_at_burn(k))
    if engine and engine.steering == "orbital" and command.rtn_km_s and any(command.rtn_km_s):
        parts = unit(np.array(command.rtn_km_s)) * np.linalg.norm(vector)
        return parts @ axes, parts
    return vector, axes @ vector


def _firing_keys(flown: Replay, k: int) -> dict[str, Any]:
    keys: dict[str, Any] = {"loss_km_s": loss_km_s(flown, k)}
    for name, time_s in zip(("ignition", "cutoff"), flown.firing(k), strict=True):
        keys |= {f"{name}_s": time_s, f"{name}_utc": utc_text(flown.resolved.problem.epoch, time_s)}
    return keys


def _windows(flown: Replay) -> list[Window | None]:
    """Return the window around each burn, followed for up to a revolution past the last one."""
    if not any(flown.observers):
        return [None] * len(flown.burns)
    resolved, times_s = flown.resolved, [sum(flown.seen(k)) / 2 for k in range(len(flown.burns))]
    epoch, slack = resolved.problem.epoch, view_tolerance(resolved.forces)
    for turns in (_USUAL_TURNS, 1.0):
        path = path_past_the_end(flown, turns)
        windows = windows_at(flown.observers, times_s, path, epoch, slack)
        if not any(window and window.clipped_end for window in windows):
            break
    return windows


def _with_propellant(resolved: ResolvedProblem, burns: list[Burn]) -> list[Burn]:
    """Add each burn's propellant by the rocket equation, and its duration at constant thrust."""
    engine, mass_kg, fuelled = resolved.forces.engine, resolved.forces.mass_kg, []
    if engine is None or mass_kg is None:
        return burns
    for burn in burns:
        used_kg = float(engine.propellant_kg(mass_kg, math.hypot(*burn.delta_v_km_s)))
        duration_s = used_kg / engine.flow_kg_s if engine.thrust_n else None
        fuelled.append(burn.model_copy(update={"propellant_kg": used_kg, "duration_s": duration_s}))
        mass_kg -= used_kg
    return fuelled
