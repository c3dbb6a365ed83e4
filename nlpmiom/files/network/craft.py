"""Choosing one spacecraft's bookings from a file that may hold those of several."""

from collections.abc import Iterable, Sequence

from nlpmiom.errors import InputError
from nlpmiom.files.network.rows import Row, compact
from nlpmiom.model.table import shown

_CRAFTS_LISTED = 4


class CraftNames:
    """The names and numbers by which a file of bookings may know the craft.

    `chosen` is the problem's `contacts_object`, which stands in for the names of its orbit.
    """

    def __init__(self, of_orbit: Sequence[str], chosen: str | None = None) -> None:
        self._names, self._chosen = [chosen] if chosen else list(of_orbit), chosen
        self._keys = set(map(_key, self._names))

    def owns(self, row: Row) -> bool:
        """Return whether a row names this craft."""
        return any(_key(cell.text) in self._keys for cell in row.cells.get("craft", ()))

    def choose(self, booked: list[Row], others: list[Row]) -> tuple[list[Row], list[str]]:
        """Return the booked rows to use, and any warning. The `others` are not booked."""
        rows = booked + others
        cells = [cell for row in rows if (cell := row.get("craft"))]
        crafts = list({_key(cell.text): cell.text for cell in cells}.values())
        if ours := next(filter(self.owns, rows), None):
            if len(crafts) == 1:
                return booked, []
            if own := list(filter(self.owns, booked)):
                return own, []
            theirs = _listed(cell.text for row in booked if (cell := row.get("craft")))
            raise InputError(
                f"holds no booked contact of {_listed([ours.require('craft').text])}: line "
                f"{ours.line} is {shown(ours.require('status').text)}, and those that are booked "
                f"are of {theirs or 'no named spacecraft'}"
            )
        # Names differ from tool to tool, but two catalogue numbers that differ are two objects.
        numbered = any(map(str.isdigit, self._keys)) and any(
            compact(cell.heading).startswith("norad") for cell in cells
        )
        whose = f"the bookings are of {_listed(crafts)}, and not of {_listed(self._names)}"
        if crafts and self._chosen:
            raise InputError(f"{whose}, which contacts_object names")
        if numbered and len(crafts) > 1:
            raise InputError(f"{whose}; set contacts_object to take those of one")
        if numbered:
            return booked, [f"{whose}, but are used; set contacts_object if that is this craft"]
        if len(crafts) > 1:
            return booked, [
                f"the file is of {len(crafts)} spacecraft, {_listed(crafts)}, and the bookings of "
                "all are used; set contacts_object to take those of one"
            ]
        return booked, []


def _last_part(name: str) -> str:
    """Return the satellite's ID if this is an Amazon Resource Name, and otherwise the name."""
    return name.rpartition("/")[2] if name.lower().startswith("arn:") else name


def _key(name: str) -> str:
    return compact(name.rpartition("/")[2].removesuffix(".0")).lstrip("0")


def _listed(names: Iterable[str]) -> str:
    parts = list(dict.fromkeys(map(_last_part, names)))
    return ", ".join(map(shown, parts[:_CRAFTS_LISTED])) + ", ..." * (len(parts) > _CRAFTS_LISTED)
