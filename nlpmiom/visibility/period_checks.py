"""The replay's checks of contacts and outages, made from the problem's own list of them."""

import math
from collections.abc import Iterator, Sequence

from nlpmiom.model.results.checks import TIME_TOLERANCE_S, Check, at_least
from nlpmiom.visibility.periods import Period
from nlpmiom.visibility.spans import Span


def booking_checks(name: str, span: Span, contacts: Sequence[Period]) -> Iterator[Check]:
    """Check that a span lies in one contact, or in several that follow on from each other."""
    room_s, key = -math.inf, "contact"
    first, last, first_key, last_key = -math.inf, -math.inf, "", ""
    for contact in sorted(contacts):
        if contact.first > last:
            first, first_key = contact.first, contact.first_key
        if contact.last > last:
            last, last_key = contact.last, contact.last_key
        ends = (span.first - first, first_key), (last - span.last, last_key)
        room_s, key = max((room_s, key), min(ends))
    yield at_least(name, room_s, 0.0, "s", TIME_TOLERANCE_S, key)


def outage_checks(name: str, span: Span, outages: Sequence[Period]) -> Iterator[Check]:
    """Check that a span keeps clear of every outage."""
    gaps = (
        max(
            (outage.first - span.last, outage.first_key),
            (span.first - outage.last, outage.last_key),
        )
        for outage in outages
    )
    if nearest := min(gaps, default=None):
        room_s, key = nearest
        yield at_least(name, room_s, 0.0, "s", TIME_TOLERANCE_S, key)
