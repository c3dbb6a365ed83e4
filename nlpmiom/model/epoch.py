"""Reading and writing instants in UTC."""

import contextlib
from datetime import UTC, date, datetime, timedelta
from typing import Annotated

from pydantic import BeforeValidator

from nlpmiom.model.table import shown


def parse_epoch(value: object) -> datetime:
    """An instant in UTC. One with no time zone is taken as UTC."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = datetime.fromisoformat(value.strip())
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime(value.year, value.month, value.day)
    if not isinstance(value, datetime):
        raise ValueError(
            f"must be a date and time such as 2027-03-01T12:00:00Z, not {shown(value)}"
        )
    if not 1900 <= value.year <= 2500:
        raise ValueError(f"the year must be between 1900 and 2500, not {value.year}")
    return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def utc_text(epoch: datetime | None, time_s: float) -> str | None:
    """The instant `time_s` after the epoch, to the millisecond."""
    if epoch is None:
        return None
    instant = epoch + timedelta(seconds=time_s, microseconds=500)
    return instant.isoformat(timespec="milliseconds").replace("+00:00", "Z")


Epoch = Annotated[datetime, BeforeValidator(parse_epoch)]
