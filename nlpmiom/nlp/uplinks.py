"""Choosing the contact from which each stored command is sent."""

import math

import numpy as np

from nlpmiom.nlp.candidate import BurnNode, Candidate
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.scaled import ScaledProblem


def with_uplinks(scaled: ScaledProblem, candidate: Candidate) -> Candidate:
    """Return a candidate in which every stored command has an uplink, and the observer for it.

    A burn that has none gets the latest contact before it, which leaves the most room for the burn
    before. If no contact fits, it gets the one that most nearly does, for the NLP to mend.
    """
    if not scaled.limits.stored or all(node.uplink is not None for node in candidate):
        return candidate
    path = CandidatePath(scaled, candidate)
    contacts = path.contacts(path.start, candidate[-1].theta + 1.0)
    if not contacts:
        return tuple(node._replace(uplink=node.ignition) for node in candidate)
    first, last = path.at(np.array([(c.first, c.last) for c in contacts]).T).time
    nodes: list[BurnNode] = []
    for node in candidate:
        if node.uplink is None:
            since = nodes[-1].cutoff if nodes else 0.0
            low = np.maximum(
                first, max(since + node.tracking, node.ignition - scaled.limits.max_age)
            )
            high = np.minimum(last, node.ignition)
            fits = low <= high
            k = int(np.argmax(np.where(fits, high, -math.inf) if fits.any() else high - low))
            # The middle is safest from a slip of the pass, and the end has had the most tracking.
            time = high[k] if scaled.limits.accuracy else (low[k] + high[k]) / 2
            uplink = float(np.clip(time, first[k], last[k]))
            node = node._replace(uplink=uplink, observer=contacts[k].observer)
        nodes.append(node)
    return tuple(nodes)
