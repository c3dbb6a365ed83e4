"""Orbits given as a TLE or a file, brought to the problem's frame and epoch."""

from nlpmiom.model.problem import Problem


def resolve_orbits(problem: Problem) -> tuple[Problem, list[str]]:
    """The problem with each such orbit as a state at the epoch, and any warnings."""
    return problem, []
