"""Checking when a stored command is sent."""

from collections.abc import Iterator

from nlpmiom.model.results.checks import TIME_TOLERANCE_S, Check, at_least, at_most
from nlpmiom.model.tables.limits import Limits


def uplink_checks(
    name: str, limits: Limits, since_s: float, uplink_s: float, ignition_s: float
) -> Iterator[Check]:
    """Check that an uplink follows the last cutoff by its tracking, and is in time for its burn.

    `since_s` is that cutoff, or time zero for the first burn.
    """
    assert limits.max_command_age_s
    age_s, slack_s = ignition_s - uplink_s, TIME_TOLERANCE_S
    yield at_least(
        f"{name}: time for a contact of its own",
        uplink_s - since_s,
        limits.min_tracking_s,
        "s",
        slack_s,
        "limits.min_tracking_s",
    )
    yield at_least(f"{name}: time from uplink to ignition", age_s, 0.0, "s", slack_s)
    key = "limits.max_command_age_s"
    yield at_most(f"{name}: age of its command", age_s, limits.max_command_age_s, "s", slack_s, key)
