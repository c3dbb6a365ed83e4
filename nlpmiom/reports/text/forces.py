"""The forces and the engine that a plan was made with, in words."""

from nlpmiom.model.forces import third_bodies_of
from nlpmiom.model.problem import Problem
from nlpmiom.model.tables.forces import Forces
from nlpmiom.model.tables.spacecraft import Spacecraft
from nlpmiom.quantities import printable, rounded


def force_names(problem: Problem) -> list[str]:
    """Return the gravity, and then each other force."""
    asked = problem.forces or Forces()
    names = [_gravity(problem, asked)]
    if asked.sun_and_moon:
        bodies = (f"the {name.title()}" for name in third_bodies_of(problem.body.name))
        names.append(f"the pull of {' and '.join(bodies)}")
    craft = problem.spacecraft
    if asked.drag and not (craft and craft.drag_coefficient == 0):
        indices = {"F10.7": asked.f107, "Ap": asked.ap}
        steady = [f"{name} = {rounded(x)}" for name, x in indices.items() if x is not None]
        daily = " and ".join(name for name, x in indices.items() if x is None)
        weather = steady + [f"each day's {daily}"] * bool(daily)
        names.append(f"NRLMSISE-00 drag with {' and '.join(weather)}")
    if asked.radiation_pressure and not (craft and craft.reflectivity == 0):
        names.append("radiation pressure")
    return names


def _gravity(problem: Problem, asked: Forces) -> str:
    if field := asked.gravity_field:
        degree = asked.gravity_degree or len(field.cosines) + 1
        return f"the gravity of {printable(field.source)} to degree and order {degree}"
    if asked.gravity_degree:
        return f"EGM2008 gravity to degree and order {asked.gravity_degree}"
    return "J2 gravity" if problem.body.gravity == "j2" else "point-mass gravity"


def thrust_text(craft: Spacecraft) -> str:
    """Return the thrust of a craft with finite burns, and how it is pointed."""
    assert craft.thrust_n
    axes = "space" if craft.steering == "inertial" else "the radial, along-track and normal axes"
    return f"at {rounded(craft.thrust_n, 9)} N, in a direction fixed in {axes}"
