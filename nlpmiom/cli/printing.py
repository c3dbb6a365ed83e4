"""Plans and windows as plain text. A table too wide for the terminal is split, never cut."""

import re
import shutil
import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from nlpmiom.model.results.explanation import Explanation
from nlpmiom.model.results.plan import Plan, nearness
from nlpmiom.model.results.window import Window
from nlpmiom.quantities import printable
from nlpmiom.reports.text.sentences import cost_is_impulse, reasons, remarks, summary
from nlpmiom.reports.text.tables import (
    Column,
    burn_columns,
    cost_columns,
    numbering,
    window_columns,
)

_GAP = "  "
_WIDEST_PROSE = 100
# A number stays on one line with its unit.
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(?:k?m(?:/s)?|kg|deg|s|min|h|days?|N)\b)")
_UNBROKEN = "\N{NO-BREAK SPACE}"


def print_plan(plan: Plan) -> None:
    """Print a plan's summary, its tables of burns and cost, and its remarks."""
    if plan.problem.name:
        print_prose(printable(plan.problem.name))
    print_prose(summary(plan))
    if sentence := nearness(plan):
        print_prose(sentence)
    if plan.burns:
        print()
        print_table(burn_columns(plan), numbering("burn", len(plan.burns)))
    if plan.burns and not cost_is_impulse(plan.problem):  # or it would repeat the summary
        print()
        print_table([cost_columns(plan)])
    for heading, lines in remarks(plan).items():
        print_section(heading, lines)


def print_explanation(explanation: Explanation) -> None:
    """Print the part of an explanation that `print_plan` does not already say."""
    if lines := reasons(explanation):
        print_section("Why this plan", lines)


def print_windows(windows: Sequence[Window]) -> None:
    """Print the table of passes."""
    if not windows:
        print("No observer sees the orbit in this span.")
        return
    print_table(window_columns(windows), numbering("pass", len(windows)))
    if any(window.clipped_start or window.clipped_end for window in windows):
        print("\n* under way at the start or the end of the span")


def print_prose(text: str, first: str = "", later: str = "") -> None:
    """Print wrapped text, with one prefix on its first line and another on the later ones."""
    width = min(_width(), _WIDEST_PROSE)
    wrapper = textwrap.TextWrapper(width, first, later, break_long_words=False)
    wrapper.break_on_hyphens = False
    print(wrapper.fill(_BEFORE_UNIT.sub(_UNBROKEN, text)).replace(_UNBROKEN, " "))


def print_table(groups: Sequence[Sequence[Column]], index: Column | None = None) -> None:
    """Print groups of columns side by side while they fit, then below with the index again."""
    lead = [index] if index else []
    blocks: list[list[Column]] = [[]]
    for group in groups:
        whole = not index or _fits([*lead, *group])
        for part in [group] if whole else [[column] for column in group]:
            if blocks[-1] and not _fits([*lead, *blocks[-1], *part]):
                blocks.append([])
            blocks[-1] += part
    print("\n\n".join(_block([*lead, *block]) for block in blocks))


def print_section(heading: str, lines: Sequence[str]) -> None:
    """Print a heading, and a list of sentences under it."""
    print(f"\n{heading}")
    for line in lines:
        print_prose(line, "  - ", "    ")


def _width() -> int:
    return max(shutil.get_terminal_size().columns, 20)


def _span(column: Column) -> int:
    return max(map(cell_len, (column.heading, column.unit, *column.cells)))


def _fits(columns: Sequence[Column]) -> bool:
    return sum(_span(column) + len(_GAP) for column in columns) - len(_GAP) <= _width()


def _block(columns: Sequence[Column]) -> str:
    units, stacks = any(column.unit for column in columns), []
    for column in columns:
        span = _span(column)
        texts = [column.heading, *[column.unit] * units, "-" * span, *column.cells]
        pads = [(text, " " * (span - cell_len(text))) for text in texts]
        stacks.append([pad + text if column.numeric else text + pad for text, pad in pads])
    return "\n".join(_GAP.join(row).rstrip() for row in zip(*stacks, strict=True))
