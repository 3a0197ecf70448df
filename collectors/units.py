"""Quantities, their units, and numbers as devices spell them."""

import math
import re
import unicodedata
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Unit = Literal["dBm", "dBuW", "mW", "uW", "W", "dBuV", "dBmV", "dB"]
Values = NDArray[np.float64]

STANDARD_UNIT: dict[str, Unit] = {
    "rx_power": "dBm",
    "data_rx_power": "dBm",
    "input_power": "dBm",
    "output_power": "dBm",
    "rf_level": "dBuV",
    "cn": "dB",
    "downstream_level": "dBuV",
    "upstream_snr": "dB",
    "modem_rx_level": "dBuV",
    "modem_downstream_level": "dBuV",
    "modem_tx_level": "dBuV",
    "modem_snr": "dB",
}
# The standard unit, whether the unit is linear, and the dB to add.
_CONVERSIONS: dict[Unit, tuple[Unit, bool, float]] = {
    "dBm": ("dBm", False, 0.0),
    "dBuW": ("dBm", False, -30.0),
    "mW": ("dBm", True, 0.0),
    "uW": ("dBm", True, -30.0),
    "W": ("dBm", True, 30.0),
    "dBuV": ("dBuV", False, 0.0),
    "dBmV": ("dBuV", False, 60.0),
    "dB": ("dB", False, 0.0),
}
# No equipment gives more; a larger figure is a "no reading" code that the profile does not list.
_CEILING: dict[Unit, float] = {"dBm": 50.0, "dBuV": 150.0, "dB": 90.0}
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_BARE = re.compile(_NUMBER)
_WITH_UNIT = re.compile(rf"(?<![\d.,+-])({_NUMBER}) ?([a-zA-Z]+)")
_LONGEST_TEXT = 200
# A minus sign that went unread would turn a weak signal into a strong one.
_PLAIN_SIGNS = str.maketrans("−‐‒–—―ーμ", "-------u")


class Link(IntEnum):
    """The values of the quantity `online`."""

    OFFLINE = 0
    ONLINE = 1
    LOSS_OF_SIGNAL = 2
    DYING_GASP = 3


def unit_problem(quantity: str, unit: Unit | None) -> str | None:
    """Why `unit` cannot go with `quantity`, if it cannot."""
    standard = STANDARD_UNIT.get(quantity)
    if standard is None:
        return f"{quantity} takes no unit" if unit else None
    fitting = [name for name, conversion in _CONVERSIONS.items() if conversion[0] == standard]
    return None if unit in fitting else f"{quantity} needs a unit, one of {', '.join(fitting)}"


def to_standard(values: Values, unit: Unit) -> Values:
    """In dBm, dBµV or dB. Zero power becomes -inf, and an impossible figure NaN."""
    standard, linear, offset_db = _CONVERSIONS[unit]
    with np.errstate(divide="ignore", invalid="ignore"):
        converted = (10 * np.log10(values) if linear else values) + offset_db
    return np.where(converted <= _CEILING[standard], converted, np.nan)


def one_to_standard(value: float, unit: Unit) -> float:
    """`to_standard` for a single value, without numpy's cost per call."""
    standard, linear, offset_db = _CONVERSIONS[unit]
    if linear:
        value = 10 * math.log10(value) if value > 0 else -math.inf if value == 0 else math.nan
    return value + offset_db if value + offset_db <= _CEILING[standard] else math.nan


def number_in(text: str, unit: Unit | None) -> float:
    """The number in `-588.89`, or the one marked with `unit` in `0.03 mW (-14.61 dBm)`; else NaN."""
    text = text[:_LONGEST_TEXT].strip(" \t\r\n\0")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS)
    if _BARE.fullmatch(text):
        found = [text]
    else:
        marked = _WITH_UNIT.findall(text.replace("- ", "-"))
        found = [number for number, mark in marked if mark.lower() == (unit or "").lower()]
    return float(found[0]) if found and math.isfinite(float(found[0])) else math.nan
