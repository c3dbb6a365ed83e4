"""The [[contact]] and [[outage]] tables."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime
from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from nlpmiom.errors import InputError
from nlpmiom.model.epoch import Epoch
from nlpmiom.model.table import Name, Table, shown

MAX_CONTACTS = 50_000  # a month of every pass over 100 stations
MAX_OUTAGES = 10_000
_NAMES_LISTED = 8


class Contact(Table):
    """Time that is booked with an observer, which is one `[[contact]]` table of a problem file.

    Once a problem has any, an observer counts only while it is booked and sees the craft.

    Attributes:
        observer: The observer's name. Case, spaces, hyphens and underscores do not matter.
        start: When the booking begins, in UTC unless it has a zone.
        end: When it ends.
    """

    observer: Name
    start: Epoch
    end: Epoch

    if TYPE_CHECKING:

        def __init__(self, *, observer: str, start: date | str, end: date | str) -> None: ...

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _check_order(self.start, self.end)
        return self


class Outage(Table):
    """Time that cannot be used, which is one `[[outage]]` table of a problem file.

    Attributes:
        start: When it begins, in UTC unless it has a zone.
        end: When it ends.
        observer: The name of the observer that is down. By default there is none, and then no burn
            is allowed in this time, although tracking goes on.
    """

    start: Epoch
    end: Epoch
    observer: Name | None = None

    if TYPE_CHECKING:

        def __init__(
            self, *, start: date | str, end: date | str, observer: str | None = None
        ) -> None: ...

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _check_order(self.start, self.end)
        return self


def _check_order(start: datetime, end: datetime) -> None:
    if end <= start:
        cause = f"must be after the start, but {date_text(end)} is not after {date_text(start)}"
        raise InputError(cause, "end")


def date_text(instant: datetime) -> str:
    """Return an instant in UTC as a message gives it."""
    return instant.isoformat().replace("+00:00", "Z")


def contact_text(table: Contact | Outage) -> str:
    """Return a contact or an outage as a message names it."""
    span = f"from {date_text(table.start)} to {date_text(table.end)}"
    return f"{table.observer} {span}" if table.observer else span


class ObserverNames:
    """The names of a problem's observers, as a booking may spell them."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        keys = [_loosely(name) for name in names]
        self._loose = {key: n for key, n in zip(keys, names, strict=True) if keys.count(key) == 1}
        self._found: dict[str, str | None] = {name: name for name in names}

    def find(self, spelling: str) -> str | None:
        """Return the name that is meant, or None if there is no single one."""
        if spelling not in self._found:
            self._found[spelling] = self._loose.get(_loosely(spelling))
        return self._found[spelling]

    def unknown(self, spelling: str) -> str:
        """Return the words which say that no observer has this name."""
        cause = f"no station, relay or sector is called {shown(spelling)}"
        if near := difflib.get_close_matches(_loosely(spelling), self._loose, n=1):
            return f"{cause}; the nearest name is {shown(self._loose[near[0]])}"
        listed = ", ".join(map(shown, self.names[:_NAMES_LISTED]))
        more = ", ..." * (len(self.names) > _NAMES_LISTED)
        return f"{cause}; the problem has {listed or 'none'}{more}"


def _loosely(name: str) -> str:
    return re.sub(r"[\s_-]+|\.$", "", unicodedata.normalize("NFKC", name)).casefold()


def check_periods(
    contacts: Sequence[Contact], outages: Sequence[Outage], names: Sequence[str]
) -> None:
    """Refuse a contact or an outage of an observer that the problem does not have."""
    known = ObserverNames(names)
    lists: dict[str, Sequence[Contact | Outage]] = {"contact": contacts, "outage": outages}
    for kind, tables in lists.items():
        for k, table in enumerate(tables, 1):
            if table.observer is not None and known.find(table.observer) is None:
                raise InputError(known.unknown(table.observer), f"{kind}[{k}].observer")
