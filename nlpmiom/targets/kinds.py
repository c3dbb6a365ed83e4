"""Which kind of target a problem asks for."""

from nlpmiom.astro.elements import Elements
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.problem import Problem, target_frame, target_table
from nlpmiom.targets.orbit import OrbitTarget
from nlpmiom.targets.rendezvous import RendezvousTarget
from nlpmiom.targets.target import Target


def target_of(problem: Problem, forces: ForceModel, initial: Elements) -> Target:
    """Build the target from the problem's keys. This is the one place that knows each kind."""
    table = target_table(problem).model_copy(update={"frame": target_frame(problem)})
    if table.rendezvous:
        return RendezvousTarget(force_model_of(problem, "target"), table, initial)
    return OrbitTarget(forces, table, initial)
