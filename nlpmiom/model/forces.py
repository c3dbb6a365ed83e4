"""Which forces a problem asks for."""

from nlpmiom.dynamics.force import Force, ForceModel
from nlpmiom.dynamics.forces.oblateness import Oblateness
from nlpmiom.model.body import central_body_of, constants_of
from nlpmiom.model.problem import Problem
from nlpmiom.model.spacecraft import engine_of


def force_model_of(problem: Problem, table: str = "initial") -> ForceModel:
    """Build the forces from the problem's keys. This is the one place that knows each force.

    `table` says whose they are: the craft's, or else those of "target" or of "relay".
    """
    body, j2 = central_body_of(problem.body, problem.epoch), constants_of(problem.body).j2
    forces: list[Force] = []
    if problem.body.gravity == "j2" and j2:
        forces.append(Oblateness(body.mu_km3_s2, body.radius_km, j2, tuple(body.pole.tolist())))
    mass_kg = problem.spacecraft.mass_kg if problem.spacecraft else None
    engine = engine_of(problem.spacecraft) if table == "initial" else None
    return ForceModel(body, tuple(forces), mass_kg, engine)
