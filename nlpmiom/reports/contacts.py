"""Windows as a table of contacts to book, which `contacts_file` reads back."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from nlpmiom.model.epoch import utc_text
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Burn, Plan, initial_vector
from nlpmiom.model.results.window import Window
from nlpmiom.reports.spreadsheet import csv_text
from nlpmiom.resolved import resolve
from nlpmiom.verification.derived import derived_burns
from nlpmiom.verification.replay import replay
from nlpmiom.verification.slack import contact_span
from nlpmiom.visibility.windows import all_windows

CONTACTS_ENDING = ".contacts.csv"
_COLUMNS = ("observer", "start", "end", "use", "max_elevation_deg", "light_time_s")
_SPARE_S = 300.0  # at each end of a part of a view, so that a new plan has room to move a burn
_ROUNDING_S = 1e-6  # an edge this near a whole second is on it, as that of a booking is


def plan_contacts_csv(plan: Plan) -> str:
    """Return the contacts that a plan needs, on its manoeuvred orbit.

    They are the window of each burn or uplink and, with navigation, every window before the last.
    """
    resolved, epoch = resolve(plan.problem), plan.problem.epoch
    assert epoch
    flown, uses = replay(resolved, initial_vector(plan), plan.burns), dict[Window, list[str]]()
    burns = derived_burns(flown)
    for number, burn in enumerate(burns, 1):
        if burn.window:
            use = f"burn {number}" if burn.uplink_s is None else f"uplink of burn {number}"
            uses.setdefault(_to_book(burn.window, burns, plan.problem), []).append(use)
    if plan.problem.navigation and plan.burns:
        for window in all_windows(resolved.observers, epoch, flown.path, flown.end_s):
            if not any(_overlap(other, window) for other in uses):
                uses[window] = ["tracking"]
    words = {window: " and ".join(texts) for window, texts in uses.items()}
    return contacts_csv(epoch, sorted(uses, key=lambda window: window.rise_s), words)


def _to_book(window: Window, burns: Sequence[Burn], problem: Problem) -> Window:
    """Return a window, but of a view that does not end only the part that its burns need."""
    # A booking must hold the margin, even before time zero.
    rise_s = window.rise_s - problem.limits.window_margin_s * window.clipped_start
    if not window.clipped_end:
        return window.model_copy(update={"rise_s": rise_s})
    spans = [contact_span(burn) for burn in burns if burn.window == window]
    spare_s = problem.limits.window_margin_s + _SPARE_S
    start_s = spans[0].first - problem.limits.min_tracking_s - spare_s
    return window.model_copy(
        update={
            "rise_s": rise_s if problem.navigation else max(start_s, rise_s),
            "set_s": min(spans[-1].last + spare_s, window.set_s),
            "max_elevation_deg": None,
        }
    )


def contacts_csv(
    epoch: datetime, windows: Iterable[Window], uses: Mapping[Window, str] | None = None
) -> str:
    """Return a row for each window, widened by any light time and then to whole seconds."""

    def date(time_s: float, way: int) -> str:
        part_s = epoch.microsecond / 1e6
        whole_s = way * math.ceil(way * (time_s + part_s) - _ROUNDING_S)
        return f"{(utc_text(epoch, whole_s - part_s) or '')[:19]}Z"

    def rounded(value: float | None) -> float | None:
        return None if value is None else round(value, 2)

    rows = [
        {
            "observer": window.observer,
            "start": date(window.rise_s - (window.light_time_s or 0.0), -1),
            "end": date(window.set_s + (window.light_time_s or 0.0), 1),
            "use": uses[window] if uses else None,
            "max_elevation_deg": rounded(window.max_elevation_deg),
            "light_time_s": rounded(window.light_time_s),
        }
        for window in windows
    ]
    return csv_text([name for name in _COLUMNS if name != "use" or uses is not None], rows)


def _overlap(window: Window, other: Window) -> bool:
    overlap_s = min(window.set_s, other.set_s) - max(window.rise_s, other.rise_s)
    return window.observer == other.observer and overlap_s > 0
