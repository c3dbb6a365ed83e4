"""Writing a plan or a problem in the format that the path's extension names."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from nlpmiom.errors import InputError
from nlpmiom.files.disk import PathLike, check_output, write_atomically
from nlpmiom.files.documents import plan_json, problem_text
from nlpmiom.model.problem import Problem, observer_names, orbits_of
from nlpmiom.model.results.explanation import Explanation
from nlpmiom.model.results.plan import Plan
from nlpmiom.model.table import escaped
from nlpmiom.model.tables.orbit import needs_reading
from nlpmiom.reports.ccsds import oem_text, opm_text
from nlpmiom.reports.contacts import CONTACTS_ENDING, plan_contacts_csv
from nlpmiom.reports.spreadsheet import burns_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WRITERS = {".json": plan_json, ".csv": burns_csv, ".opm": opm_text, ".oem": oem_text}
FIGURE_EXTENSIONS = (".png", ".svg", ".pdf")
PLAN_EXTENSIONS = (*_WRITERS, ".html", *FIGURE_EXTENSIONS)
PROBLEM_EXTENSIONS = (".toml", ".json")


def check_saveable(problem: Problem, path: PathLike) -> str:
    """Return a path's extension, or raise `InputError` if no plan of the problem can go there."""
    extension = check_output(path, PLAN_EXTENSIONS)
    dated = problem.epoch or any(map(needs_reading, orbits_of(problem).values()))
    if Path(path).name.lower().endswith(CONTACTS_ENDING):
        extension = CONTACTS_ENDING
        if not (observer_names(problem) or problem.stations_file):
            raise InputError(
                f"is required to write {escaped(path)}, or a relay or sector", "station"
            )
    if extension in (".opm", ".oem", CONTACTS_ENDING) and not dated:
        raise InputError(f"is required to write {escaped(path)}, whose times are UTC", "epoch")
    return extension


def save_plan(plan: Plan, path: PathLike, explain: Callable[[Plan], Explanation]) -> None:
    """Write a plan in the format that the path's extension names.

    `explain` is called only for the HTML report, as it solves the problem again.
    """
    extension = check_saveable(plan.problem, path)
    if extension in _WRITERS:
        write_atomically(path, _WRITERS[extension](plan))
    elif extension == CONTACTS_ENDING:
        write_atomically(path, plan_contacts_csv(plan))
    elif extension == ".html":
        from nlpmiom.reports.html import report

        write_atomically(path, report(explain(plan)))
    else:
        from nlpmiom.reports.plots.figure import plan_figure

        save_figure(plan_figure(plan), path)


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write a figure as .png, .svg or .pdf."""
    from nlpmiom.reports.plots.output import figure_bytes

    write_atomically(path, figure_bytes(figure, check_output(path, FIGURE_EXTENSIONS)))


def save_problem(problem: Problem, path: PathLike) -> None:
    """Write a problem as .toml or .json."""
    check_output(path, PROBLEM_EXTENSIONS)
    write_atomically(path, problem_text(problem, path))
