"""A plan as HTML: a table for notebooks, and one self-contained page to hand to a colleague."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from nlpmiom.model.results.checks import Check, at_limit
from nlpmiom.model.results.explanation import Explanation
from nlpmiom.model.results.plan import Plan, initial_vector, nearness
from nlpmiom.quantities import counted, printable, rounded
from nlpmiom.reports.text.margins import closest_checks
from nlpmiom.reports.text.sentences import cost_is_impulse, reasons, remarks, summary
from nlpmiom.reports.text.tables import Column, burn_columns, cost_columns, numbering, words
from nlpmiom.resolved import resolve
from nlpmiom.verification.replay import replay
from nlpmiom.verification.verify import verify_plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2d45; background: #fff;
       max-width: 1120px; margin: 2.5rem auto; padding: 0 1.25rem; overflow-wrap: anywhere; }
h1 { font-size: 1.7rem; line-height: 1.25; margin: 0; }
h2 { font-size: 1.15rem; margin: 2.2rem 0 .6rem; border-bottom: 2px solid #e4e7eb; }
h3 { font-size: 1rem; margin: 1.1rem 0 .2rem; }
ul { margin: .3rem 0; padding-left: 1.3rem; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .5rem; border-bottom: 1px solid #e4e7eb; }
th { vertical-align: top; border-bottom: 1.5px solid #1f2d45; overflow-wrap: normal; }
td { white-space: nowrap; }
tbody tr:nth-child(even) { background: #f7f8fa; }
small, footer { color: #5d6775; font-weight: normal; }
img { display: block; width: 100%; margin: 1rem 0; }
summary { cursor: pointer; margin: .6rem 0; }
footer { margin-top: 2.5rem; font-size: 13px; }
.lead { font-size: 1.1rem; margin: .4rem 0; }
.passed, .failed { padding: .4rem .8rem; border-left: 4px solid #1fa67a; background: #ecf8f3; }
.failed { border-color: #d62839; background: #fdeeef; }
.tables { display: flex; flex-wrap: wrap; gap: 0 2.5rem; }
.tables section { max-width: 100%; }
@media print { body { margin: 0; max-width: none; } table { font-size: 9px; }
               h2, h3 { break-after: avoid; } tr, img { break-inside: avoid; } }
"""
_WIDEST_TABLE = 125  # characters, with two between columns, that fit across the page
_LONGEST_LIST = 200  # characters: recorded tables, such as a gravity field's, are only counted
# Whatever a name holds, the page can run no script and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report(explanation: Explanation) -> str:
    """Return the HTML page of a plan: its burns, figures, cost, margins and problem."""
    from importlib.metadata import version

    title = _text(explanation.plan.problem.name or "Transfer plan")
    solver = f", solver {_text(explanation.plan.solver)}" if explanation.plan.solver else ""
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
            *_sections(explanation),
            f"<footer>Made by nlpmiom {version('nlpmiom')}{solver}.</footer>\n</body>\n</html>\n",
        ]
    )


def _sections(explanation: Explanation) -> Iterator[str]:
    from nlpmiom.reports.plots.figure import plan_figure
    from nlpmiom.reports.plots.primer import primer_figure

    plan = explanation.plan
    flown = replay(resolve(plan.problem), initial_vector(plan), plan.burns)
    checks = verify_plan(plan, flown).checks
    failed = sum(not check.passed for check in checks)
    verdict = f"fails {failed} of" if failed else "passes all"
    yield f'<p class="lead">{_text(summary(plan))}</p>'
    if sentence := nearness(plan):
        yield f"<p>{_text(sentence)}</p>"
    yield (
        f'<p class="{"failed" if failed else "passed"}">Flown by a numerical integrator, '
        f"the plan {verdict} {counted(len(checks), 'check')}.</p>"
    )
    if plan.burns:
        yield f"<h2>Burns</h2>{_burns(plan)}"
    yield _image(plan_figure(plan, flown.path, titled=False), "The orbits and the burns")
    if plan.burns and not cost_is_impulse(plan.problem):
        yield f"<h2>Cost</h2>{_table(cost_columns(plan))}"
    for heading, lines in remarks(plan).items():
        yield _list(heading, lines, "h2")
    if lines := reasons(explanation):
        yield _list("Why this plan", lines, "h2")
    if explanation.primer is not None:
        yield _image(primer_figure(explanation, flown.path), "The size of the primer vector")
    yield f"<h2>Margins</h2>{_margins(checks)}"
    document = plan.problem.to_dict()
    epoch = f"<p>Time zero is {document['epoch']}.</p>" if plan.problem.epoch else ""
    tables = "".join(_tables(document))
    yield f'<h2>Problem</h2>{epoch}<div class="tables">{tables}</div>'


def _text(text: str) -> str:
    return escape(printable(text))


def _list(heading: str, lines: Sequence[str], tag: str) -> str:
    items = "".join(f"<li>{_text(line)}</li>" for line in lines)
    return f"<{tag}>{_text(heading)}</{tag}><ul>{items}</ul>"


def _table(columns: Sequence[Column]) -> str:
    sides = [f' style="text-align:{"right" if c.numeric else "left"}"' for c in columns]
    head = "".join(
        f"<th{side}>{_text(c.heading)}{f'<br><small>{_text(c.unit)}</small>' * bool(c.unit)}</th>"
        for c, side in zip(columns, sides, strict=True)
    )
    rows = (
        "".join(f"<td{side}>{_text(cell)}</td>" for cell, side in zip(row, sides, strict=True))
        for row in zip(*(column.cells for column in columns), strict=True)
    )
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return (
        f'<div style="overflow-x:auto;margin-bottom:.8em"><table><thead><tr>{head}</tr></thead>\n'
        f"<tbody>{body}</tbody></table></div>"
    )


def _burns(plan: Plan) -> str:
    """Return the table of burns, as several tables if one would be wider than the page."""
    tables: list[list[Column]] = []
    for group in burn_columns(plan):
        if tables and _width([*tables[-1], *group]) <= _WIDEST_TABLE:
            tables[-1] += group
        else:
            tables.append(group)
    return "".join(_table([numbering("burn", len(plan.burns)), *table]) for table in tables)


def _width(columns: Sequence[Column]) -> int:
    return sum(2 + max(map(len, (c.heading, c.unit, *c.cells))) for c in columns)


def _image(figure: "Figure", description: str) -> str:
    from nlpmiom.reports.plots.output import figure_bytes

    data = base64.b64encode(figure_bytes(figure, ".svg")).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{data}">'


def _margins(checks: Sequence[Check]) -> str:
    """Return a table of the closest approach to each limit, then one of every check."""
    shown = closest_checks(checks)
    return (
        f"<p>The closest approach to each limit.</p>{_table(_check_columns(shown))}"
        f"<details><summary>All {counted(len(checks), 'check')}</summary>"
        f"{_table(_check_columns(checks))}</details>"
    )


def _check_columns(checks: Sequence[Check]) -> list[Column]:
    signs = {"<=": "\N{LESS-THAN OR EQUAL TO}", ">=": "\N{GREATER-THAN OR EQUAL TO}"}
    results = ["at the limit" if at_limit(c) else "ok" if c.passed else "FAILED" for c in checks]
    return [
        words("check", [check.name for check in checks]),
        Column("value", "", [rounded(check.value) for check in checks]),
        Column("limit", "", [f"{signs[c.relation]} {rounded(c.limit)}" for c in checks]),
        Column("margin", "", ["0" if at_limit(c) else rounded(c.margin, 4) for c in checks]),
        Column("unit", "", [check.unit for check in checks], numeric=False),
        words("result", results),
    ]


def _tables(document: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Yield the problem's tables, under the keys of its file."""
    for name, table in document.items():
        if isinstance(table, dict):
            plain = {key: value for key, value in table.items() if not _is_rows(value)}
            columns = [words("key", list(plain)), words("value", [*map(_value, plain.values())])]
            yield f"<section><h3>{prefix}{name}</h3>{_table(columns)}</section>"
            yield from _tables(table, f"{name}.")
        elif table and _is_rows(table):
            keys = dict.fromkeys(key for row in table for key in row)
            columns = [words(key, [_value(row.get(key, "")) for row in table]) for key in keys]
            yield f"<section><h3>{prefix}{name}</h3>{_table(columns)}</section>"


def _is_rows(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(row, dict) for row in value)


def _value(value: object) -> str:
    if isinstance(value, list) and len(str(value)) > _LONGEST_LIST and isinstance(value[0], list):
        return f"{counted(len(value), 'row')}, in the plan file"
    if isinstance(value, list):
        return ", ".join(map(_value, value))
    if isinstance(value, bool):
        return str(value).lower()
    return rounded(value, 12) if isinstance(value, float) else str(value)
