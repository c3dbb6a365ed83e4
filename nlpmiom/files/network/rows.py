"""Tables of named columns, from CSV as people export it or from a JSON list."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from nlpmiom.errors import InputError
from nlpmiom.files.syntax import parse_json, with_json_lines, without_line
from nlpmiom.model.table import as_number, shown

# For each field, the patterns of the headings that may hold it, the likeliest first. A heading is
# matched in lower case, with only its letters and digits, and without what it has in brackets.
Columns = Mapping[str, Sequence[str]]

_DELIMITERS = ",;\t|"
_HEADER_LINES = 50  # a title and notes above the header are no longer than this
_NOTE = re.compile(r"[(\[]([^)\]]*)[)\]]")
_RULE = re.compile(r"[-=:+|` ]*|```\w+")  # under a heading, in a report or in Markdown
# A row may begin with a number such as #1, or with a spreadsheet's error such as #REF!.
_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?]).*")
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "nan", "-"}


class Cell(NamedTuple):
    """One value of a row, with the heading above it."""

    text: str
    heading: str

    @property
    def note(self) -> str:
        """What the heading has in brackets, such as a unit, in lower case."""
        return " ".join(_NOTE.findall(self.heading)).strip().lower()


class Row(NamedTuple):
    """A line's cells that hold a value, by field, in the order of that field's patterns."""

    line: int
    cells: dict[str, list[Cell]]

    def get(self, field: str) -> Cell | None:
        """Return the likeliest cell of a field, or None if it is empty."""
        return next(iter(self.cells.get(field, ())), None)

    def require(self, field: str) -> Cell:
        """Return the likeliest cell of a field, and refuse a row that has none."""
        if (cell := self.get(field)) is None:
            raise InputError(f"gives no {field}")
        return cell


def is_json(text: str) -> bool:
    """Return whether a file's text is JSON rather than columns."""
    return bool(re.match(r"\s*(\{|\[\s*[\[{\]])", text))


def json_with_lines(text: str) -> Any:
    """Return the data in JSON text, with each key marked with its line."""
    parse_json(text)  # an error must quote the text as it was written
    return parse_json(with_json_lines(text))


def members(node: object) -> tuple[dict[str, Any], int]:
    """Return the members of an object from `json_with_lines`, and the line of the first."""
    if not isinstance(node, dict):
        raise InputError(f"holds {shown(node)} where a table of keys is wanted")
    keys = [without_line(key) for key in node]
    named = {key.strip(): value for (key, _), value in zip(keys, node.values(), strict=True)}
    return named, (keys[0][1] if keys else None) or 1


def json_rows(records: Sequence[object], columns: Columns) -> Iterator[Row]:
    """Yield a row for each object of a list from `json_with_lines`."""
    layouts: dict[tuple[str, ...], dict[str, list[int]]] = {}
    for record in records:
        named, line = members(record)
        keys = tuple(named)
        if keys not in layouts:
            layouts[keys] = _layout(keys, columns)
        texts = ["" if isinstance(v, list | dict | None) else str(v) for v in named.values()]
        yield _row(line, keys, texts, layouts[keys])


def csv_rows(
    lines: Sequence[str],
    columns: Columns,
    is_header: Callable[[set[str]], bool],
    first_line: int = 1,
) -> Iterator[Row] | None:
    """Return the rows under the first line whose fields make it a header, or None if none do."""
    for k, line in enumerate(lines[:_HEADER_LINES]):
        for delimiter in [*sorted(_DELIMITERS, key=line.count, reverse=True), " "] if line else ():
            _, headings = next(split_lines([line.lstrip("#% ")], delimiter), (0, []))
            if is_header(set(layout := _layout(headings, columns))):
                _check_distinct(first_line + k, headings, layout)
                body = split_lines(lines[k + 1 :], delimiter, first_line + k + 1)
                return _rows_under(headings, layout, body)
    return None


def split_lines(
    lines: Iterable[str], delimiter: str, first_line: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line that is neither empty nor a comment.

    A space as the delimiter stands for columns that are lined up with two spaces or more.
    """
    if delimiter == " ":
        lines, delimiter = (re.sub(r"(?<=\S)  +", "\t", line) for line in lines), "\t"
    ended = (f"{line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=False)
    line = first_line
    try:
        for raw in reader:
            cells = [" ".join(cell.split()) for cell in raw]
            joined = "".join(cells)
            if not (_RULE.fullmatch(joined) or _COMMENT.match(joined)):
                yield line, cells
            line = reader.line_num + first_line
    except csv.Error as error:
        raise InputError(f"line {line} is not valid CSV: {error}") from None


def _rows_under(
    headings: list[str], layout: dict[str, list[int]], lines: Iterator[tuple[int, list[str]]]
) -> Iterator[Row]:
    for line, cells in lines:
        if cells == headings:  # two exports, one after the other
            continue
        if any(cells[len(headings) :]):
            raise InputError(
                f"line {line} has {len(cells)} cells and the header {len(headings)}; put a value "
                "that holds the separator in double quotes"
            )
        yield _row(line, headings, cells, layout)


def _row(
    line: int, headings: Sequence[str], texts: Sequence[str], layout: dict[str, list[int]]
) -> Row:
    return Row(
        line,
        {
            field: [
                Cell(_unguarded(texts[k].strip()), headings[k])
                for k in places
                if k < len(texts) and texts[k].strip().lower() not in _MISSING
            ]
            for field, places in layout.items()
        },
    )


def _unguarded(text: str) -> str:
    """Return a cell without the apostrophe that keeps a spreadsheet from running it."""
    return re.sub(r"(^|;)'(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])", r"\1", text)


def compact(heading: str) -> str:
    """Return a heading as the patterns of `Columns` take it."""
    return re.sub(r"[\W_]+", "", _NOTE.sub("", heading)).lower()


def _layout(headings: Sequence[str], columns: Columns) -> dict[str, list[int]]:
    """Return the places of the headings that hold each field, for the fields that have any."""
    names = [compact(heading[:200]) for heading in headings]
    places = {
        field: [k for form in forms for k, name in enumerate(names) if re.fullmatch(form, name)]
        for field, forms in columns.items()
    }
    return {field: found for field, found in places.items() if found}


def _check_distinct(line: int, headings: Sequence[str], layout: dict[str, list[int]]) -> None:
    for places in layout.values():
        names = [headings[k].lower() for k in dict.fromkeys(places)]
        if names.count(names[0]) > 1:
            raise InputError(f"line {line}: two columns are called {shown(headings[places[0]])}")


def decimal(text: str) -> float:
    """Return a number that may have a decimal comma."""
    return as_number(text.replace(",", ".") if re.fullmatch(r"[^,.]*,[^,.]*", text) else text)
