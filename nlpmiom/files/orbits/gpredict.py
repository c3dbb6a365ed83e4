"""Gpredict's satellite files, which hold a TLE under the keys TLE1 and TLE2 of each [group]."""

from collections.abc import Iterator

from nlpmiom.files.orbits.records import Record, normal_keyword
from nlpmiom.files.orbits.tle import tidy_lines, tle_records


def gpredict_records(text: str) -> Iterator[Record]:
    """Yield a record for each group that has a line of a TLE."""
    groups = [Record("TLE", "line 1")]
    for number, line in tidy_lines(text):
        key, equals, value = line.partition("=")
        if line.startswith("["):
            groups.append(Record("TLE", f"line {number}"))
        elif equals:
            groups[-1].add(normal_keyword(key), value.strip().strip('"'))
    for group in groups:
        if not group.values.keys() & {"TLE1", "TLE2"}:
            continue
        lines = "\n".join(group.text(key, "") for key in ("TLE1", "TLE2"))
        lacking = Record("TLE", "", fault="TLE1 and TLE2 must be the two lines of a TLE")
        record = next(tle_records(lines), lacking)
        record.place, record.fault = group.place, group.fault or record.fault
        record.values["OBJECT_NAME"] = group.text("NAME", group.text("NICKNAME", ""))
        yield record
