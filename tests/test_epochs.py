"""The spellings of an epoch, and leap seconds."""

import random
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pytest

from nlpmiom.astro.orientation.timescales import elapsed_s, utc_of
from nlpmiom.model.epoch import parse_epoch, utc_text

INSTANT = datetime(2027, 3, 21, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "value",
    [
        "2027-03-21T14:30:00Z",
        "2027-03-21t14:30z",
        " 2027-03-21\u00a014:30:00.000000000 UTC ",
        "2027-03-21 14:30:00,0 (UTC)",
        "2027\u201103\u201121 14:30",
        "2027/3/21 14:30",
        "20270321T143000Z",
        "2027-080T14:30:00",
        "2027:080:14:30:00",
        "21 Mar 2027 14:30:00.000 UTCG",
        "21-MAR-2027 14:30",
        "2027-Mar-21 14:30",
        "March 21, 2027 2:30 PM",
        "Sun, 21 Mar 2027 14:30:00 GMT",
        "21.03.2027 14:30",
        "3/21/2027 2:30:00 pm",
        "2027-03-21T20:00:00+05:30",
        "2027-03-21T09:30:00-0500",
        "2027-03-21 16:30 UTC+2",
        "2027-03-22T00:30+10",
        datetime(2027, 3, 21, 14, 30),
        datetime(2027, 3, 21, 15, 30, tzinfo=timezone(timedelta(hours=1))),
        np.datetime64("2027-03-21T14:30"),
    ],
)
def test_spellings_of_one_instant(value):
    assert parse_epoch(value).isoformat() == INSTANT.isoformat()


@pytest.mark.parametrize(
    "value", ["2027-03-21", date(2027, 3, 21), "2027-03-20T24:00:00", "2027-03-21 12:00 AM"]
)
def test_midnight(value):
    assert parse_epoch(value) == datetime(2027, 3, 21, tzinfo=UTC)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("01/03/2027 12:00", "either day or month may come first"),
        ("21/03/27", "four digits"),
        ("2027-03-21 14:30 CST", "zone CST is not known"),
        ("2027-03-21 14:30 TAI", "in UTC, not TAI"),
        ("2027-03-21+02:00", "follows a time of day"),
        ("2027-03-21T14.5", "must be a date and time"),
        ("2027-02-29", "day"),
        ("2027-366T00:00:00", "has no day 366"),
        ("2027-03-21T24:00:01", "no such time"),
        ("2016-12-31T23:59:60Z", "leap second"),
        ("21 Okt 2027", "English month"),
        ("0001-01-01T00:00+14:00", "between 1900 and 2500"),
        (2461486.1, "must be a date and time"),
        ("now", "must be a date and time"),
    ],
)
def test_an_unclear_epoch_is_refused_with_its_cause(value, cause):
    with pytest.raises(ValueError, match=cause):
        parse_epoch(value)


def test_text_and_back_agree_with_the_standard_library():
    rng = random.Random(1)
    for _ in range(300):
        epoch = INSTANT + timedelta(microseconds=1000 * rng.randrange(10**12))
        time_s = rng.randrange(10**11) / 1000
        later = epoch + timedelta(seconds=time_s)
        assert utc_text(epoch, time_s) == later.isoformat(timespec="milliseconds")[:-6] + "Z"
        zone = timezone(timedelta(minutes=15 * rng.randint(-48, 56)))
        assert parse_epoch(later.astimezone(zone).isoformat()) == later


def test_the_leap_second_that_ended_2016():
    before = datetime(2016, 12, 31, 23, 59, tzinfo=UTC)
    assert utc_text(before, 60.5) == "2016-12-31T23:59:60.500Z"
    assert utc_text(before, 61) == "2017-01-01T00:00:00.000Z"
    assert elapsed_s(before, datetime(2017, 1, 1, tzinfo=UTC)) == 61
    # TAI - UTC was 36 s until then (IERS Bulletin C 52).
    assert utc_of(datetime(2017, 1, 1, 0, 0, 35, tzinfo=UTC), "TAI") == before + timedelta(0, 59)
