"""Which kind of target a problem asks for."""

from dataclasses import replace

from nlpmiom.astro.conics.elements import Elements
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.problem import Problem, target_frame, target_table
from nlpmiom.model.tables.body import constants_of
from nlpmiom.model.tables.orbit import is_drifting
from nlpmiom.model.tables.target import TOLERANCES, is_deorbit, is_exact_orbit
from nlpmiom.targets.box import BoxTarget
from nlpmiom.targets.deorbit import DeorbitTarget
from nlpmiom.targets.drifting import DriftingTarget
from nlpmiom.targets.orbit import OrbitTarget
from nlpmiom.targets.phase import PhaseTarget
from nlpmiom.targets.rendezvous import RendezvousTarget
from nlpmiom.targets.requirement import Setting
from nlpmiom.targets.target import Target


def target_of(problem: Problem, forces: ForceModel, initial: Elements) -> Target:
    """Build the target from the problem's keys. This is the one place that knows each kind."""
    table = target_table(problem).model_copy(update={"frame": target_frame(problem)})
    drifts = is_drifting(table) and bool(forces.perturbations)
    if table.rendezvous or drifts:
        forces = force_model_of(problem, "target")
    setting = Setting(table, forces, constants_of(problem.body))
    if table.phase_deg is not None:
        return PhaseTarget(setting, initial)
    if table.rendezvous:
        return RendezvousTarget(forces, table, initial)
    held = _orbit_target(setting, problem, initial)
    if not drifts:
        return held
    # The object is in the middle of each tolerance, and has the craft's elements where none is set.
    exact = replace(setting, table=table.model_copy(update=dict.fromkeys(TOLERANCES)))
    orbit = _orbit_target(exact, problem, initial).nearest_orbit(initial)
    return DriftingTarget(held, setting, orbit)


def _orbit_target(setting: Setting, problem: Problem, initial: Elements) -> Target:
    if is_exact_orbit(problem.body, setting.table):
        return OrbitTarget(setting.forces, setting.table, initial)
    kind = DeorbitTarget if is_deorbit(problem.body, setting.table) else BoxTarget
    return kind(setting, problem, initial)
