"""Changes to a problem that leave its plans feasible. Each is None if it does not apply."""

import csv
import io

import numpy as np

import nlpmiom
from nlpmiom.model.epoch import utc_text
from nlpmiom.model.tables.target import TOLERANCES, is_deorbit
from nlpmiom.reports.contacts import plan_contacts_csv
from nlpmiom.resolved import resolve

# The least and the greatest of each tolerance that is drawn.
WIDTHS = {
    "altitude_tolerance_km": (0.1, 3),
    "inclination_tolerance_deg": (0.002, 0.05),
    "raan_tolerance_deg": (0.01, 0.2),
    "phase_tolerance_deg": (0.1, 2),
    "longitude_tolerance_deg": (0.02, 0.1),
}


def own_contacts(plan: nlpmiom.Plan) -> nlpmiom.Problem | None:
    """Book the contacts that a plan uses, and no others, as the manual advises."""
    problem = plan.problem
    if not (plan.burns and resolve(problem).turning_stations) or problem.sector:
        return None
    rows = csv.DictReader(io.StringIO(plan_contacts_csv(plan)))
    contacts = [{key: row[key] for key in ("observer", "start", "end")} for row in rows]
    return _changed(problem, contact=contacts)


def more_contacts(
    rng: np.random.Generator, booked: nlpmiom.Problem, free: nlpmiom.Problem
) -> nlpmiom.Problem | None:
    """Book up to three more of the passes that the craft has in `free` if it makes no burn."""
    windows = nlpmiom.passes(free)
    more = [
        {
            "observer": windows[k].observer,
            "start": utc_text(free.epoch, windows[k].rise_s),
            "end": utc_text(free.epoch, windows[k].set_s),
        }
        for k in rng.permutation(len(windows))[: rng.integers(1, 4)]
    ]
    return _changed(booked, contact=[*booked.to_dict()["contact"], *more]) if more else None


def tolerance(rng: np.random.Generator, problem: nlpmiom.Problem) -> nlpmiom.Problem | None:
    """Give the target one more tolerance, or widen one."""
    target = problem.to_dict()["target"]
    if is_deorbit(problem.body, problem.target):
        return None
    for key in map(str, rng.permutation(list(WIDTHS))):
        wider = target.get(key, 0.0) + np.exp(rng.uniform(*np.log(WIDTHS[key])))
        applies = any(owner in target for owner in TOLERANCES[key])
        if applies and (looser := _changed(problem, target=target | {key: wider})):
            return looser
    return None


def cap(rng: np.random.Generator, problem: nlpmiom.Problem) -> nlpmiom.Problem | None:
    """Raise the largest burn, the longest firing, the horizon or the number of burns."""
    limits = problem.to_dict()["limits"]
    keys = [key for key in ("max_burn_km_s", "max_firing_s", "max_duration_s") if key in limits]
    key = str(rng.choice([*keys, "max_burns"]))
    higher = limits[key] + 1 if key == "max_burns" else limits[key] * rng.uniform(1.05, 1.5)
    return _changed(problem, limits=limits | {key: higher})


def mask(rng: np.random.Generator, problem: nlpmiom.Problem) -> nlpmiom.Problem | None:
    """Lower the least elevation of every station."""
    # A longer pass would raise J_V, and move a burn that is pinned to its end.
    if not problem.station or problem.cost.uncertainty or problem.limits.last_burn_at_window_end:
        return None
    share = rng.uniform(0.6, 0.95)
    stations = problem.to_dict()["station"]
    lower = [one | {"min_elevation_deg": share * one["min_elevation_deg"]} for one in stations]
    return _changed(problem, station=lower)


def _changed(problem: nlpmiom.Problem, **tables: object) -> nlpmiom.Problem | None:
    try:
        return nlpmiom.Problem(**(problem.to_dict() | tables))
    except nlpmiom.InputError:
        return None
