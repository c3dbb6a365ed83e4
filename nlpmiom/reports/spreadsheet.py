"""Tables as CSV, in which a user's text cannot act as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping

from nlpmiom.model.results.plan import Burn, Plan

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
# Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def csv_text(columns: Iterable[str], rows: Iterable[Mapping[str, object]]) -> str:
    """Return CSV with a header and a line for each row. A missing value leaves its cell empty."""
    names, out = list(columns), io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_cell, names))
    writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
    return out.getvalue()


def burns_csv(plan: Plan) -> str:
    """Return CSV with a row for each burn. The columns are the same for every plan."""
    blank = Burn(time_s=0, position_km=(0, 0, 0), delta_v_km_s=(0, 0, 0))
    return csv_text(_row(0, blank), (_row(k, burn) for k, burn in enumerate(plan.burns, 1)))


def _row(number: int, burn: Burn) -> dict[str, object]:
    def keys(*names: str) -> dict[str, object]:
        return {name: getattr(burn, name) for name in names}

    return {
        "burn": number,
        **keys("time_s", "utc", "observer"),
        **keys("size_km_s", "radial_km_s", "along_track_km_s", "normal_km_s"),
        **keys("theta_deg", "altitude_km", "elevation_deg"),
        "window_rise_s": burn.window.rise_s if burn.window else None,
        "window_set_s": burn.window.set_s if burn.window else None,
        **keys("propellant_kg", "duration_s"),
        **{f"position_{x}_km": part for x, part in zip("xyz", burn.position_km, strict=True)},
        **{f"delta_v_{x}_km_s": part for x, part in zip("xyz", burn.delta_v_km_s, strict=True)},
        **keys("ignition_s", "cutoff_s", "ignition_utc", "cutoff_utc", "loss_km_s"),
        **keys("uplink_s", "uplink_utc"),
    }


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", _CONTROL.sub(" ", value))
    return float(value) if isinstance(value, float) else value
