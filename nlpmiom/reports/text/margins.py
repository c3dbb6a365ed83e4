"""Which of a replay's checks a reader wants to see."""

import re
from collections.abc import Sequence
from dataclasses import replace

from nlpmiom.model.results.checks import Check

# These say that a plan file agrees with itself, or that nothing comes before time zero.
_ROUTINE = re.compile(
    r"(error of )?stated |initial (state|orbit): "
    r"|burn \d+: (position error|time|time for tracking)$"
)
# A view is checked in stretches: the burn, the tracking before it and the margin at each end.
_STRETCH = re.compile(r"( while tracked)?(, with the margin| in the margin (before|after))?$")


def closest_checks(checks: Sequence[Check]) -> list[Check]:
    """Return the closest approach to each limit, in the order of the flight.

    The stretches of a burn's view become one check, and so do the coasts for each of their limits.
    A routine check is left out unless it failed.
    """
    closest: dict[object, Check] = {}
    for check in checks:
        if check.passed and _ROUTINE.match(check.name):
            continue
        name = _STRETCH.sub("", check.name)
        kind = check.key if check.passed and name.startswith("coast to") else name
        rival = closest.get(kind)
        if rival is None or (check.passed, check.margin) < (rival.passed, rival.margin):
            closest[kind] = replace(check, name=name)
    return list(closest.values())
