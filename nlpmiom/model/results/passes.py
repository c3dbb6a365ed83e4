"""The result of `passes`."""

from collections.abc import Iterable

from nlpmiom.model.results.window import Window


class Passes(list[Window]):
    """A list of windows in order of rise, with what its reader should know.

    Attributes:
        warnings: Stale orbits, and forces that are left out but would move these windows.
    """

    def __init__(self, windows: Iterable[Window] = (), warnings: Iterable[str] = ()) -> None:
        super().__init__(windows)
        self.warnings = tuple(warnings)
