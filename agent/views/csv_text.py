"""CSV for Excel: a byte-order mark, or Japanese Excel assumes CP932, and no cell that is a formula."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

_FORMULA = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r\n]")
_NEEDS_QUOTES = re.compile('[",\r\n]')


def csv_lines(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    yield "\ufeff"
    for row in chain([header], rows):
        yield ",".join(map(csv_cell, row)) + "\r\n"


def csv_cell(value: object) -> str:
    """A list is joined with spaces."""
    if not isinstance(value, str | list):
        return "" if value is None else str(value)
    text = value if isinstance(value, str) else " ".join(value)
    text = f"'{text}" if _FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
