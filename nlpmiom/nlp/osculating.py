"""From a candidate of mean elements to one of osculating elements."""

from nlpmiom.nlp.candidate import Candidate, candidate_at_times
from nlpmiom.nlp.motion.quadrature import NODE_COUNT
from nlpmiom.nlp.scaled import ScaledProblem

_TABULATED_PANELS = 4  # in a revolution: enough for a field of degree 20, where J2 needs only one


def integrating(scaled: ScaledProblem) -> ScaledProblem:
    """Return the same problem with its coasts integrated, which is this one if they are."""
    if scaled.motion.steps_per_turn:
        return scaled
    panels = _TABULATED_PANELS if scaled.motion.forces.tabulated else 1
    return ScaledProblem(scaled.resolved, panels * NODE_COUNT)


def osculating(scaled: ScaledProblem, candidate: Candidate) -> tuple[ScaledProblem, Candidate]:
    """Return the `integrating` problem, and in it the same impulses at the same times."""
    scaled = integrating(scaled)
    nodes = candidate_at_times(scaled, [(n.time, n.delta_v, n.observer) for n in candidate], 0.0)
    return scaled, tuple(new.with_waits_of(old) for new, old in zip(nodes, candidate, strict=True))
