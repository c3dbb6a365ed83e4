"""The line of a file that a message is about.

The TOML and JSON parsers keep no positions. So each key in the text gets its line number as a
suffix, and the same parser reads the text again: whatever the layout, the numbers end up where the
keys do.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nlpmiom.errors import InputError
from nlpmiom.files.syntax import LINE_MARK, parse_json, parse_toml, with_json_lines, without_line
from nlpmiom.model.table import escaped, spellings

_TOML_KEY_END = re.compile(r"""(?<=\w)(?=["']?[ \t]*=)""")
_TOML_HEADER = re.compile(r"""\s*\[\[?\s*["']?[A-Za-z][\w. "'-]*\]\]?\s*(#.*)?""")
_STEP = re.compile(r"\[(\d+)\]|([^.\[]+)")


@contextmanager
def on_line(line: int) -> Iterator[None]:
    """Put a line's number before the message of any bad input."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"line {line}: {error}") from None


def with_line(error: InputError, text: str, is_json: bool, name: str) -> InputError:
    """Return the error with the line of its key, or of the table that lacks that key.

    `text` is that of the file called `name`. If neither key nor table is in it, nothing is added.
    """
    try:
        node = parse_json(with_json_lines(text)) if is_json else parse_toml(_with_toml_lines(text))
    except InputError:
        return error
    line, what = None, "line"
    for number, key in _STEP.findall(error.key):
        found = _entry(node, int(number)) if number else _member(node, key)
        if found is None:
            what = "in the table at line" if isinstance(node, dict) else what
            break
        node, line = found[0], found[1] or _first_line(found[0]) or line
    if line is None:
        return error
    return InputError(f"{error.cause} ({what} {line} of {escaped(name)})", error.key)


def _with_toml_lines(text: str) -> str:
    """Return TOML whose keys end in their lines. A table's header adds a key of its own."""
    return "\n".join(
        f"{line}\n{LINE_MARK}{number} = 0"
        if _TOML_HEADER.fullmatch(line)
        else _TOML_KEY_END.sub(f"{LINE_MARK}{number}", line)
        for number, line in enumerate(text.split("\n"), 1)
    )


def _entry(node: Any, number: int) -> tuple[Any, None] | None:
    return (node[number - 1], None) if isinstance(node, list) and 0 < number <= len(node) else None


def _member(node: Any, key: str) -> tuple[Any, int | None] | None:
    """Return the value and line of a key, which the file may have in another case or unit."""
    if not isinstance(node, dict):
        return None
    members = [(*without_line(marked), value) for marked, value in node.items()]
    alike = spellings([key.lower()])
    found = [member for member in members if member[0].strip() == key] or [
        member for member in members if escaped(member[0].strip().lower()[:80]) in alike
    ]
    return (found[-1][2], found[-1][1]) if found else None


def _first_line(node: Any) -> int | None:
    if isinstance(node, list):
        return _first_line(node[0]) if node else None
    members = node.items() if isinstance(node, dict) else ()
    lines = (without_line(key)[1] or _first_line(value) for key, value in members)
    return min(filter(None, lines), default=None)
