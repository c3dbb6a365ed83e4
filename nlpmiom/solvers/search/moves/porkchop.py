"""The move that meets a companion by the cheapest of some of Lambert's arcs."""

import math
from contextlib import suppress

import numpy as np

from nlpmiom.astro.conics.lambert import lambert
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.errors import InputError
from nlpmiom.nlp.candidate import Candidate, candidate_at_times
from nlpmiom.solvers.search.moves.classical import blend
from nlpmiom.solvers.search.moves.request import Request
from nlpmiom.solvers.search.placing import guesses_of

_PAIRS = 60  # of a departure and an arrival, which are few enough for proposals to differ


def porkchop(request: Request) -> Candidate | None:
    """Propose two burns from random points of a porkchop plot. With no companion, it blends."""
    scaled, best, least, normal = request.scaled, None, math.inf, request.scaled.start.normal
    if scaled.target.companion is None or request.burns < 2:
        return blend(request)
    # Meeting is often cheapest with all the time there is, so both ends of it are favoured.
    times = scaled.limits.max_duration * np.sort(request.rng.beta(0.5, 0.5, (2, _PAIRS)), axis=0)
    starts = np.array(scaled.motion.coasting.at_time(scaled.start, times[0]).state()).T
    goals = np.array(scaled.meeting(times[1]).state()).T
    for (leave, meet), start, goal in zip(times.T, starts, goals, strict=True):
        turns = int(2 * (meet - leave) / (scaled.start.period + scaled.final.period))
        for laps in range(max(turns - 1, 0), turns + 2):
            with suppress(InputError):  # the two ends are in line
                for out, back in lambert(1, start[:3], goal[:3], meet - leave, normal, laps):
                    if (cost := math.dist(out, start[3:]) + math.dist(back, goal[3:])) < least:
                        first = leave, rtn_axes(start) @ (out - start[3:]), 0
                        last = meet, rtn_axes(np.r_[goal[:3], back]) @ (goal[3:] - back), 0
                        best, least = (first, last), cost
    return best and request.complete(guesses_of(candidate_at_times(scaled, best, 0.0)))
