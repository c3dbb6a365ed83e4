"""Stored commands: the contact from which each is sent, and its uplink in the NLP."""

import math

import numpy as np

from nlpmiom.nlp.candidate import BurnNode, Candidate
from nlpmiom.nlp.events import arc_to
from nlpmiom.nlp.motion.thrusting import SymbolicBurn
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.builder import Filling, NlpBuilder


def declare_uplink(
    scaled: ScaledProblem, builder: NlpBuilder, k: int, last: SymbolicBurn, burn: SymbolicBurn
) -> SymbolicBurn:
    """Declare the uplink of burn k, which follows the burn `last`.

    It is returned as a burn of no length, which is what the view's constraints take.
    """
    name, before, scale = f"uplink{k}", burn.before, scaled.time_scale
    time = builder.variable(f"{name}_time", "s", scale)
    point = arc_to(name, name).declare(scaled, builder, before, time).end._replace(time=time)
    builder.constraint(f"{name}_age", before.time - burn.duration / 2 - time, "s", scale)
    builder.constraint(f"{name}_contact", time - last.onward.time - last.duration / 2, "s", scale)
    return SymbolicBurn(point, point, 0.0)


def fill_uplink(scaled: ScaledProblem, k: int, node: BurnNode, filling: Filling) -> None:
    """Give the values and bounds of the uplink of burn k."""
    name, (values, bounds) = f"uplink{k}", filling
    arc_to(name, name).fill_at(scaled, node.before, node.seen, filling)
    values[f"{name}_time"] = node.seen
    bounds[f"{name}_age"] = (0.0, min(scaled.limits.max_age, node.age))
    bounds[f"{name}_contact"] = (node.tracking, math.inf)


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
