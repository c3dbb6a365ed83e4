"""How much time a burn has to spare at each end of its window."""

from collections.abc import Sequence
from typing import NamedTuple

from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.plan import Burn
from nlpmiom.model.results.window import Window
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.visibility.observer import view_tolerance
from nlpmiom.visibility.spans import Span
from nlpmiom.visibility.windows import windows_at


class Slack(NamedTuple):
    """The seconds from a window's rise to a span, and from that span to its set.

    One is negative if the span overruns that end, and None if the window's end was not seen.
    """

    rise_s: float | None
    set_s: float | None


def contact_span(burn: Burn) -> Span:
    """Return the time for which a described burn must be in view, apart from its tracking."""
    if burn.uplink_s is not None:
        return Span(burn.uplink_s, burn.uplink_s)
    if burn.ignition_s is None or burn.cutoff_s is None:
        return Span(burn.time_s, burn.time_s)
    return Span(burn.ignition_s, burn.cutoff_s)


def contact_name(burn: Burn, name: str) -> str:
    """Return what a sentence calls that span, given the burn's name."""
    return name if burn.uplink_s is None else f"the uplink of {name}"


def slack_in(window: Window, span: Span) -> Slack:
    """Return the time to spare at each end of a window."""
    return Slack(
        None if window.clipped_start else span.first - window.rise_s,
        None if window.clipped_end else window.set_s - span.last,
    )


def nearest_windows(
    resolved: ResolvedProblem, path: Trajectory, burns: Sequence[Burn]
) -> list[Window | None]:
    """Return the window of each described burn's observer that holds it, or that it has left.

    A window that is half a revolution away is another pass, so the burn's own has then vanished.
    """
    by_name = {observer.name: observer for observer in resolved.observers}
    axis_km = min(resolved.initial.semi_major_axis_km, resolved.target.orbit.semi_major_axis_km)
    return windows_at(
        [by_name.get(burn.observer or "") for burn in burns],
        [sum(contact_span(burn)) / 2 for burn in burns],
        path,
        resolved.problem.epoch,
        view_tolerance(resolved.forces),
        resolved.body.period_s(axis_km) / 2,
    )
