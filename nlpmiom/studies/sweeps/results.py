"""What a sweep found: a table, a plan for each row, and a figure."""

import json
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nlpmiom.astro.algebra import Array
from nlpmiom.files.disk import PathLike, check_output, write_atomically
from nlpmiom.model.results.plan import Plan
from nlpmiom.reports.saving import FIGURE_EXTENSIONS, save_figure
from nlpmiom.reports.spreadsheet import csv_text
from nlpmiom.studies.sweeps.attempt import Outcome
from nlpmiom.studies.sweeps.grid import Grid
from nlpmiom.studies.sweeps.values import Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure
else:
    Figure = Any  # so that `typing.get_type_hints` works without the wait for matplotlib

EXTENSIONS = (".csv", ".json", *FIGURE_EXTENSIONS)
_TERMS = ("effort_km_s", "max_impulse_km_s", "uncertainty_rad")
_TIE = 1e-5  # of each term's largest value; to beat a plan takes a hundred times this


class Sweep:
    """The result of a sweep: a table with a row for each point, and the plans behind it.

    Attributes:
        rows: One dictionary for each point, ready for `pandas.DataFrame`. It has each varied key,
            then `status`, `total_cost`, `effort_km_s`, `max_impulse_km_s`, `uncertainty_rad`,
            `burns`, `duration_s`, `propellant_kg`, `pareto` and `message`.
        checkpoint: The file in which the solves were kept, or None.
    """

    rows: list[dict[str, Any]]
    checkpoint: Path | None

    def __init__(self, grid: Grid, outcomes: Sequence[Outcome], checkpoint: Path | None) -> None:
        self._grid, self._plans = grid, [outcome.plan for outcome in outcomes]
        self.checkpoint = checkpoint
        front = on_front(np.array([outcome.terms or [np.nan] * 3 for outcome in outcomes]))
        self.rows = [
            {
                **{key: _plain(value) for key, value in grid.values(point).items()},
                "status": outcome.status,
                **_figures(outcome.plan),
                "pareto": bool(front[point]),
                "message": outcome.message,
            }
            for point, outcome in enumerate(outcomes)
        ]

    def __repr__(self) -> str:
        found = sum(map(bool, self._plans))
        return f"<Sweep over {', '.join(self._grid.axes)}: {len(self.rows)} points, {found} plans>"

    def plan(self, row: int) -> Plan | None:
        """Return the plan of one point.

        Args:
            row: The point's index in `rows`, from 0.

        Returns:
            The plan, or None if none was found there.
        """
        text = self._plans[row]
        return Plan(**json.loads(text)) if text else None

    def plot(self, kind: str | None = None) -> Figure:
        """Draw the sweep.

        Args:
            kind: "curve", "map" for heat maps, or "pareto" for the Pareto front. By default it is
                the kind that suits the varied keys.

        Returns:
            A matplotlib figure.

        Raises:
            InputError: If the kind is unknown, or is "map" with only one key.
        """
        from nlpmiom.reports.plots.trade import trade_figure

        return trade_figure(self._grid.base.name, self._grid.axes, self.rows, kind)

    def to_dict(self) -> dict[str, Any]:
        """Return what the JSON file holds: the keys' values, and each row with its whole plan."""
        pairs = zip(self.rows, self._plans, strict=True)
        return {
            "format_version": 1,
            "vary": {key: [*map(_plain, values)] for key, values in self._grid.axes.items()},
            "rows": [{**row, "plan": json.loads(plan or "null")} for row, plan in pairs],
        }

    def save(self, path: PathLike, kind: str | None = None) -> None:
        """Write the table or the figure.

        Args:
            path: A .csv or .json file for the table, or a .png, .svg or .pdf file for the figure.
            kind: The kind of figure, as for `plot`. By default it suits the varied keys.

        Raises:
            InputError: If the file cannot be written, or the figure is of no possible kind.
        """
        extension = check_output(path, EXTENSIONS)
        if extension == ".csv":
            write_atomically(path, csv_text(self.rows[0], self.rows))
        elif extension == ".json":
            write_atomically(path, json.dumps(self.to_dict()) + "\n")
        else:
            save_figure(self.plot(kind), path)


def _plain(value: Value) -> Value:
    return value.isoformat().replace("+00:00", "Z") if isinstance(value, datetime) else value


def _figures(text: str | None) -> dict[str, float | None]:
    if text is None:
        return dict.fromkeys(("total_cost", *_TERMS, "burns", "duration_s", "propellant_kg"))
    plan = json.loads(text)
    burns, fuelled = plan["burns"], "spacecraft" in plan["problem"]
    return {
        "total_cost": plan["cost"]["total"],
        **{term: plan["cost"][term] for term in _TERMS},
        "burns": len(burns),
        "duration_s": burns[-1]["time_s"] if burns else 0.0,
        "propellant_kg": sum(burn["propellant_kg"] for burn in burns) if fuelled else None,
    }


def on_front(terms: Array) -> NDArray[np.bool_]:
    """Return which rows of `terms` (points, 3) are on the Pareto front.

    A row is on it unless another is better in one term and no worse in the rest. NaN is no plan.
    """
    known = terms[~np.isnan(terms[:, 0])]
    tie = _TIE * known.max(axis=0, initial=0.0) + 1e-6 * np.array([1e-3, 1e-3, 1])
    rivals = np.unique(known, axis=0).T.copy()

    def beaten(row: Array) -> bool:
        matched = np.all(rivals <= (row + tie)[:, None], axis=0)
        return bool(np.any(matched & (rivals < (row - 100 * tie)[:, None])))

    return np.array([not (np.isnan(row[0]) or beaten(row)) for row in terms])
