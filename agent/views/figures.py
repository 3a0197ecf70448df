"""Numbers and cells for people to read."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from evaluators.decibels import round_down, round_up

_FORMULA_STARTS = tuple("=+-@\t\r\n＝＋－＠")


def down(value: float | None, digits: int = 2, sign: str = "") -> str:
    """Rounded down, so that 33.996 never prints as 34.00 beside a failure."""
    return "-" if value is None else f"{round_down(value, digits) + 0.0:{sign}.{digits}f}"


def up(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{round_up(value, digits):.{digits}f}"


def strictly(check: dict[str, float | None]) -> tuple[str, str]:
    """A check's value and limit, each rounded toward the side that fails."""
    value, limit, margin = check["value"], check["limit"], check["margin_db"]
    is_ceiling = (
        value is not None and limit is not None and margin is not None and (limit - value) * margin > 0
    )
    return (up(value), down(limit)) if is_ceiling else (down(value), up(limit))


def csv_lines(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """CSV for Excel: a byte-order mark, or Japanese Excel assumes CP932, and no cell that is a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    yield "\ufeff"
    for row in chain([header], rows):
        writer.writerow(map(_cell, row))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = " ".join(map(str, value))
    return (
        f"'{value}"
        if isinstance(value, str) and value.lstrip(" \u3000").startswith(_FORMULA_STARTS)
        else value
    )
