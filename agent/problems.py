"""What is wrong with a user's input, said with its place and its cure."""

import difflib
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field

MAX_PROBLEMS = 200
_MOST_COMPARED = 5000
_MOST_LISTED = 16
_LONGEST_QUOTE = 80


class InputError(Exception):
    """Its text is shown to the user as it is, with no traceback, and the exit status is 2."""


class TooManyProblemsError(InputError):
    pass


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot drive a terminal or forge a line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\u3000" else repr(c)[1:-1] for c in text)


def quoted(text: object) -> str:
    text = str(text)
    return f"'{printable(text[:_LONGEST_QUOTE])}{'…' * (len(text) > _LONGEST_QUOTE)}'"


def nearest(name: object, known: Collection[str]) -> str:
    """A hint at what an unknown name should have been."""
    wanted, candidates = unicodedata.normalize("NFKC", str(name)[:_LONGEST_QUOTE]).casefold(), list(known)
    if len(candidates) > _MOST_COMPARED:
        candidates = [other for other in candidates if other[:3].casefold() == wanted[:3]][:_MOST_COMPARED]
    folded = {other.casefold(): other for other in candidates}
    if close := difflib.get_close_matches(wanted, folded, 1):
        return f"did you mean {quoted(folded[close[0]])}?"
    if not known:
        return "none is defined"
    listed = ", ".join(printable(other) for other in list(known)[:_MOST_LISTED])
    return f"use one of {listed}{', …' * (len(known) > _MOST_LISTED)}"


@dataclass
class Problems:
    """Collects every problem, so that one run shows them all."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _hidden: dict[str, str] = field(default_factory=dict, repr=False)

    def hide(self, value: str, written: str) -> None:
        """A variable in the wrong place may be a secret, so errors quote it as it was written."""
        for form in (value, value.lower().replace("-", "")):  # protocol names are folded before their check
            self._hidden[quoted(form)] = quoted(written)

    def error(self, place: str, text: str) -> None:
        for value, written in self._hidden.items():
            text = text.replace(value, written)
        if (line := printable(f"{place}: {text}")) not in self.errors:
            self.errors.append(line)
        if len(self.errors) >= MAX_PROBLEMS:
            last = f"stopped after {MAX_PROBLEMS} problems; mend these and check again"
            raise TooManyProblemsError("\n".join([*self.errors, last]))

    def warn(self, place: str, text: str) -> None:
        self.warnings.append(printable(f"{place}: warning: {text}"))

    def note(self, place: str, text: str) -> None:
        self.notes.append(printable(f"{place}: note: {text}"))

    def raise_if_any(self) -> None:
        if self.errors:
            raise InputError("\n".join(self.errors))
