"""A window in which an observer sees the craft, and how far it may move."""

from nlpmiom.model.table import Number, Table


class Window(Table):
    """An unbroken view of the craft by one observer.

    Attributes:
        observer: The observer's name.
        rise_s: When the view begins, counted from time zero.
        set_s: When it ends.
        rise_utc: The rise in UTC, or None if the problem has no epoch.
        set_utc: The set in UTC, or None likewise.
        max_elevation_deg: The highest elevation, or None if the observer is not a station.
        max_elevation_s: When that is reached, or None likewise.
        clipped_start: Whether the view was under way where the span that was searched begins.
        clipped_end: Whether it was still under way where that span ends.
        light_time_s: The one-way light time at the rise, if the observer is on the Earth and the
            craft orbits another body. The window's times are those at the craft.
    """

    observer: str
    rise_s: Number
    set_s: Number
    rise_utc: str | None = None
    set_utc: str | None = None
    max_elevation_deg: Number | None = None
    max_elevation_s: Number | None = None
    clipped_start: bool = False
    clipped_end: bool = False
    light_time_s: Number | None = None


class WindowShift(Table):
    """How a burn's window moves if the air's density is not as planned, and the commands are.

    Attributes:
        density_factor: The density, as a multiple of the planned one.
        rise_s: How much later the window opens. It is None if it is lost or has no rise.
        set_s: How much later it closes, or None likewise.
        lost: Whether the pass vanishes, or the orbit decays before the burn.
    """

    density_factor: Number
    rise_s: Number | None = None
    set_s: Number | None = None
    lost: bool = False
