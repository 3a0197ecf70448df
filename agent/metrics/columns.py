"""Metric families written straight from arrays. The library would take 9 µs for each series.

A line is three pieces that already exist: its start, a name, and its value. Text is kept as UTF-8
read as Latin-1, because Python joins and encodes one-byte strings fastest.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Ints

Texts = NDArray[Any]
_CHUNK_ROWS = 8192  # small enough not to hold the interpreter from the event loop
_STEPS_PER_DB = 1000
_TABLED_STEPS = 200 * _STEPS_PER_DB


def escaped(texts: Sequence[str]) -> Texts:
    """As label values."""
    joined = "".join(texts)
    if not joined.isascii() or any(special in joined for special in '\\"\n'):
        texts = [
            text.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"").encode().decode("latin-1")
            for text in texts
        ]
    return np.fromiter(texts, object, len(texts))


def floor_steps(values: Floats) -> Ints:
    """Values are rounded down to 0.001, so that a figure just under a limit never shows as the limit."""
    steps: Ints = np.floor(values * _STEPS_PER_DB + 1e-6).astype(np.int64)
    return steps


class LineEnds:
    """The ends of lines, by value. Each is formatted once and kept."""

    def __init__(self) -> None:
        self._texts: Texts = np.empty(2 * _TABLED_STEPS + 1, object)
        self._known = np.zeros(len(self._texts), bool)

    def of(self, values: Floats) -> Texts:
        steps = floor_steps(values)
        if np.abs(steps).max(initial=0) > _TABLED_STEPS:
            return np.array([f'"}} {step / _STEPS_PER_DB!r}\n' for step in steps.tolist()], object)
        # Negative steps index from the end of the table.
        for step in set(steps[~self._known[steps]].tolist()):
            self._texts[step], self._known[step] = f'"}} {step / _STEPS_PER_DB!r}\n', True
        return self._texts[steps]


def header(name: str, description: str) -> bytes:
    return f"# HELP {name} {description}\n# TYPE {name} gauge\n".encode()


def lines(starts: Texts, start_of: Ints, names: Texts, values: Floats, ends: LineEnds) -> Iterator[bytes]:
    """A line for each row whose value is known: `starts[start_of[row]] + names[row] + its value`."""
    for first in range(0, len(values), _CHUNK_ROWS):
        rows: slice | Ints = slice(first, first + _CHUNK_ROWS)
        known = np.isfinite(values[rows])
        if not known.all():
            rows = np.flatnonzero(known) + first
        pieces: list[str] = [""] * (3 * int(known.sum()))
        pieces[0::3] = starts[start_of[rows]].tolist()
        pieces[1::3] = names[rows].tolist()
        pieces[2::3] = ends.of(values[rows]).tolist()
        if pieces:
            yield "".join(pieces).encode("latin-1")
