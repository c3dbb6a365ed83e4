"""Checking a problem's orbits against its body, its epoch and its limits."""

from collections.abc import Mapping
from datetime import datetime

from nlpmiom.errors import InputError
from nlpmiom.model.tables.body import Body, central_body_of
from nlpmiom.model.tables.frames import check_frame
from nlpmiom.model.tables.limits import MAX_REVOLUTIONS, Limits
from nlpmiom.model.tables.orbit import (
    OBJECT_KEYS,
    Orbit,
    is_drifting,
    is_placed,
    is_whole,
    needs_reading,
)
from nlpmiom.model.tables.orbit_state import check_orbit, stated_elements
from nlpmiom.model.tables.target import check_object, check_target, is_deorbit


def check_orbits(
    orbits: Mapping[str, Orbit], body_table: Body, epoch: datetime | None, limits: Limits
) -> None:
    """Refuse any orbit that cannot be used. Each is given by the key that messages call it."""
    body = central_body_of(body_table, epoch)
    # A file may yet bring the epoch, and these checks run again once it has been read.
    undated = epoch is None and any(map(needs_reading, orbits.values()))
    for table, orbit in orbits.items():
        if table == "target":
            check_target(body_table, orbit, dated=undated or epoch is not None)
        else:
            check_object(orbit, table)
        for key in OBJECT_KEYS:
            if getattr(orbit, key) is not None and not (table == "target" and is_drifting(orbit)):
                cause = "is only for the object of a rendezvous or of a target that drifts"
                raise InputError(f"{cause}; the craft's is in [spacecraft]", f"{table}.{key}")
        if not undated:
            check_frame(body, orbit.frame, f"{table}.frame")
        if needs_reading(orbit) or (undated and orbit.frame):
            continue
        if table == "target" and (not is_whole(orbit) or is_deorbit(body_table, orbit)):
            continue
        check_orbit(body, orbit, table)
        period_s = body.period_s(stated_elements(body, orbit).semi_major_axis_km)
        for key in (
            "max_duration_s",
            "earliest_burn_s",
            "min_coast_s",
            "min_tracking_s",
            "window_margin_s",
        ):
            revolutions = (getattr(limits, key) or 0) / period_s
            if revolutions > MAX_REVOLUTIONS:
                cause = f"spans {revolutions:.4g} revolutions of {table}; the most is "
                raise InputError(f"{cause}{MAX_REVOLUTIONS}", f"limits.{key}")
    if (target := orbits.get("target")) and target.rendezvous and not is_placed(target):
        raise InputError("is required for a rendezvous", "target.true_anomaly_deg")
