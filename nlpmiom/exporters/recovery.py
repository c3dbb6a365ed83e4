"""Reading another solver's answer."""

import json
from pathlib import Path
from typing import Any

from nlpmiom.errors import InputError
from nlpmiom.exporters.legend import Legend, plan_from
from nlpmiom.files.disk import read_text
from nlpmiom.model.results.plan import Plan
from nlpmiom.model.table import shown

_GAMS_HEADING = ["SYMBOL", ":", "LEVEL", ":", "MARGINAL"]


def legend_path(model: Path) -> Path:
    """Return the path of the JSON file that says what a model's variables mean."""
    return model.with_name(f"{model.name}.json")


def recover_plan(model: Path, solution: Path) -> Plan:
    """Return the verified plan in a solution file: an AMPL .sol, GAMS's levels, or JSON."""
    legend = _read_legend(model)
    text = read_text(solution)
    try:
        if text.split()[:5] == _GAMS_HEADING:
            x = _json_vector(_gams_levels(text), legend)
        elif solution.suffix.lower() == ".json" or text.lstrip()[0] in "[{":
            x = _json_vector(_parsed(text), legend)
        else:
            x = _sol_vector(text)
        return plan_from(legend, x)
    except InputError as error:
        raise InputError(error.cause, str(solution)) from None
    except KeyError as error:
        raise InputError(f"has no variable {error.args[0]}", str(legend_path(model))) from None


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from None


def _read_legend(model: Path) -> Legend:
    path = legend_path(model) if model.name else model
    if not path.is_file():
        cause = f"{path.name}, which export writes beside the model, is not there"
        raise InputError(cause, str(model))
    text = read_text(path)
    try:
        tables = _parsed(text)
        if not isinstance(tables, dict):
            raise InputError("is not the legend of a model")
        return Legend(**tables)
    except InputError as error:
        raise InputError(str(error), str(path)) from None


def _json_vector(data: Any, legend: Legend) -> list[object]:
    """Return the point in a list, in a list under "x", or in an object of values by name."""
    if isinstance(data, dict):
        data = data.get("x", data)
    if isinstance(data, dict):
        missing = [variable.name for variable in legend.variables if variable.name not in data]
        if missing:
            raise InputError(
                f"has no value for {missing[0]}, so it is not a solution of this model"
            )
        return [data[variable.name] for variable in legend.variables]
    if not isinstance(data, list):
        raise InputError("must be a list of numbers, or an object of numbers by name")
    return [item[0] if isinstance(item, list) and len(item) == 1 else item for item in data]


def _gams_levels(text: str) -> dict[str, object]:
    """Return by name the levels in levels.dat, whose lines have a name, level and marginal."""
    levels: dict[str, object] = {}
    for line in filter(str.strip, text.strip().splitlines()[1:]):
        name, *numbers = line.split()
        if len(numbers) != 2:
            raise InputError(
                f"has a line that is not a name, a level and a marginal: {shown(line)}"
            )
        level, _marginal = numbers
        try:
            levels[name] = 0.0 if level.upper() == "EPS" else float(level)  # GAMS's stored zero
        except ValueError:
            levels[name] = level  # such as UNDF, which is refused if the plan needs it
    return levels


def _sol_vector(text: str) -> list[object]:
    """Return the primal values of an AMPL .sol file in text form.

    It has a message, "Options" and their count, four sizes, the duals, and then the primals.
    """
    lines = [line.strip() for line in text.splitlines()]
    if "Options" not in lines:
        raise InputError("is neither an AMPL .sol file in text form, nor GAMS's levels, nor JSON")
    words = " ".join(lines[lines.index("Options") + 1 :]).split()
    try:
        # Two more than the options are counted when a tolerance follows the sizes.
        count = int(words[0])
        tolerance = count > 4
        at = 1 + count - 2 * tolerance
        _, duals, _, primals = map(int, words[at : at + 4])
        first = at + 4 + tolerance + duals
        values: list[object] = [float(word) for word in words[first : first + primals]]
    except (ValueError, IndexError):
        raise InputError("is not a well-formed AMPL .sol file") from None
    if not primals:
        raise InputError(f"holds no solution; the solver said: {lines[0][:120]!a}")
    if len(values) < primals:
        raise InputError(f"ends after {len(values)} of its {primals} values")
    return values
