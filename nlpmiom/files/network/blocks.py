"""Reports that have a table under each of several titles, as GMAT and STK write them."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from nlpmiom.model.tables.contacts import ObserverNames

_MARGIN = " \t,;\"'"  # what a spreadsheet may put round a line of one cell
_OBSERVER = re.compile(r"(?:observer|(?:ground )?station|facility) *:\s*([^,;\t]+)", re.IGNORECASE)
_CRAFT = re.compile(r"target *:\s*([^,;\t]+)", re.IGNORECASE)
_PAIR = re.compile(r"([^\s,;]{1,200})-To-([^\s,;]{1,200})")  # STK's names have no spaces
# STK's statistics repeat two of the contacts, which may be those of another block.
_SUMMARY = re.compile(
    r"(?:(?:global |section )?statistics|(?:min|max|mean|total) duration|no access found"
    r"|number of events|there are no \w+ events)\b",
    re.IGNORECASE,
)


class Block(NamedTuple):
    """The lines under one title, and the observer and the craft that the titles name."""

    first_line: int
    lines: list[str]
    observer: str | None
    craft: str | None


def blocks_in(text: str, names: ObserverNames) -> Iterator[Block]:
    """Yield a text's blocks, with their summaries made empty. A text with no title is one block."""
    lines = text.split("\n")
    bare = [line.strip(_MARGIN) for line in lines]
    pairs = {k: m.groups() for k, line in enumerate(bare) if (m := _pair_in(line))}
    crafts = {a for pair in pairs.values() for a, b in (pair, pair[::-1]) if names.find(b)}
    block, wanted = Block(1, [], None, None), True
    observer: str | None
    craft: str | None
    for k, line in enumerate(bare):
        if k in pairs:
            observer, craft = _observer_first(pairs[k], names, crafts)
        elif title := _OBSERVER.fullmatch(line):
            observer, craft = title[1], block.craft
        elif title := _CRAFT.fullmatch(line):
            observer, craft = block.observer, title[1]
        else:
            block.lines.append("" if _SUMMARY.match(line) else lines[k])
            continue
        yield from [block] * wanted
        block = Block(k + 2, [], observer, craft)
        # A link between two observers, such as a relay and its station, is not the craft's.
        wanted = not (k in pairs and all(map(names.find, pairs[k])))
    yield from [block] * wanted


def _pair_in(line: str) -> re.Match[str] | None:
    return _PAIR.fullmatch(line) if "-To-" in line else None


def _observer_first(pair: Sequence[str], names: ObserverNames, crafts: set[str]) -> tuple[str, str]:
    """Return the two ends of an access in order, since STK may compute it from either."""
    first, second = pair
    return (second, first) if names.find(second) or first in crafts else (first, second)
