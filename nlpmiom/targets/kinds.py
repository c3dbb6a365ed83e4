"""Which kind of target a problem asks for."""

from nlpmiom.astro.elements import Elements
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.model.body import constants_of
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.problem import Problem, target_frame, target_table
from nlpmiom.model.target import is_deorbit, is_exact_orbit
from nlpmiom.targets.box import BoxTarget
from nlpmiom.targets.deorbit import DeorbitTarget
from nlpmiom.targets.orbit import OrbitTarget
from nlpmiom.targets.phase import PhaseTarget
from nlpmiom.targets.rendezvous import RendezvousTarget
from nlpmiom.targets.requirement import Setting
from nlpmiom.targets.target import Target


def target_of(problem: Problem, forces: ForceModel, initial: Elements) -> Target:
    """Build the target from the problem's keys. This is the one place that knows each kind."""
    table = target_table(problem).model_copy(update={"frame": target_frame(problem)})
    if table.rendezvous:
        forces = force_model_of(problem, "target")
    setting = Setting(table, forces, constants_of(problem.body))
    if table.phase_deg is not None:
        return PhaseTarget(setting, initial)
    if table.rendezvous:
        return RendezvousTarget(forces, table, initial)
    if is_exact_orbit(problem.body, table):
        return OrbitTarget(forces, table, initial)
    kind = DeorbitTarget if is_deorbit(problem.body, table) else BoxTarget
    return kind(setting, problem, initial)
