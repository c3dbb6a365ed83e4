"""What rules out every plan before any search, in an operator's terms."""

import math

import numpy as np

from nlpmiom.model.orbit import state_of
from nlpmiom.model.problem import Problem
from nlpmiom.model.setting import limits_accuracy
from nlpmiom.nlp.scene import Scene
from nlpmiom.solvers.chances import Course, turns_ahead


def obstacle(scene: Scene) -> str | None:
    return _out_of_bounds(scene) or (_unseen(scene) if scene.observers else None)


def duration_text(seconds: float) -> str:
    for unit, size, least in (("days", 86400, 4), ("h", 3600, 2), ("min", 60, 10)):
        if seconds >= least * size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds:.4g} s"


def _out_of_bounds(scene: Scene) -> str | None:
    setting, radius_km = scene.setting, scene.setting.world.radius_km
    # Under J2 the craft strays from its mean orbit.
    stray_km = (1e-8 + 3 * abs(scene.gravity.oblateness)) * scene.length_km
    spans = {
        f"all of the {name} orbit is": (orbit.periapsis_km, orbit.apoapsis_km, stray_km)
        for name, orbit in (("initial", setting.initial), ("target", setting.goal.elements))
    }
    if not setting.free_departure:
        start_km = math.hypot(*state_of(setting.world, scene.problem.initial)[:3])
        spans = {"the craft starts": (start_km, start_km, 1e-8 * start_km), **spans}
    for what, (low_km, high_km, slack_km) in spans.items():
        if high_km - radius_km < setting.floor_km - slack_km:
            return (
                f"{what} below the floor of {setting.floor_km:g} km; "
                f"set limits.min_altitude_km below {high_km - radius_km:.6g}"
            )
        if low_km - radius_km > setting.ceiling_km + slack_km:
            return (
                f"{what} above the ceiling of {setting.ceiling_km:g} km; "
                f"set limits.max_altitude_km above {low_km - radius_km:.6g}"
            )
    return None


def _unseen(scene: Scene) -> str | None:
    """The first burn is made from the initial orbit, so that orbit needs a usable window."""
    problem, setting, course = scene.problem, scene.setting, Course(scene, ())
    latest = math.inf if setting.free_departure else scene.max_duration
    end = course.end(latest, turns_ahead(scene, 2))
    cut_short = setting.timed or end < course.end(math.inf, 2)
    span = f" in {duration_text(setting.max_duration_s)}" if cut_short else ""
    if not course.openings(course.start, end):
        unseen = (
            f"no {'observer' if problem.relay or problem.sector else 'station'} sees this orbit"
        )
        views = [o for o in course.openings(course.start, end, tracking=0.0) if o.last > o.first]
        if not views:
            more = ", or raise limits.max_duration_s" * cut_short
            return f"{unseen}{span}; add an observer or widen a view{more}"
        times = course.at(np.array([view[1:] for view in views]).ravel()).time.reshape(-1, 2)
        longest = duration_text(float(np.diff(times).max()) * scene.time_s)
        return (
            f"{unseen}{span} for the {duration_text(problem.limits.min_tracking_s)} of "
            f"limits.min_tracking_s; the longest pass lasts {longest}"
        )
    if limits_accuracy(problem) and not course.openings(course.start, end, accurate=True):
        _, excess = course.accuracy(float(course.at(np.array([end])).time[0]))
        return _out_of_reach(problem, float(excess.min()), span)
    return None


def _out_of_reach(problem: Problem, excess: float, span: str) -> str:
    units = {"max_position_sigma_km": "km", "max_velocity_sigma_km_s": "km/s"}
    limits = {key: value for key in units if (value := getattr(problem.limits, key))}
    asked = " and ".join(f"limits.{key} = {value:g}" for key, value in limits.items())
    reached = " and ".join(f"{value * excess:.3g} {units[key]}" for key, value in limits.items())
    return (
        f"no pass{span} brings the orbit to the accuracy of {asked}; "
        f"the best that can be reached is {reached}"
    )
