"""Reading every file that a problem names, so that it stands alone."""

from nlpmiom.files.orbits.reading import resolve_orbits
from nlpmiom.model.problem import Problem, names_network_files


def read_named_files(problem: Problem) -> tuple[Problem, list[str]]:
    """Return the problem with its orbits, stations, masks and contacts read, and any warnings."""
    if not names_network_files(problem):
        return resolve_orbits(problem)
    from nlpmiom.files.network.reading import with_network_read

    # The contacts come first, since they set the span that the forces' data must cover.
    problem, warnings = with_network_read(problem)
    problem, more = resolve_orbits(problem)
    return problem, warnings + more
