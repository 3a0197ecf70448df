"""Device profiles: which OIDs hold which quantities, and how to read them."""

import re
from collections.abc import Iterator
from functools import cache
from importlib import resources
from typing import Annotated, Literal, Self

import yaml
from pydantic import AfterValidator, Field, model_validator

from collectors.form import Form
from collectors.snmp.oids import encode_oid, oid_text
from collectors.units import Unit, unit_problem


def _checked_oid(text: str) -> str:
    """Also takes `iso.3.6…`, as snmpwalk prints it when it has no MIBs."""
    return oid_text(encode_oid(re.sub(r"^\s*\.?iso\.", "1.", text)))


Oid = Annotated[str, AfterValidator(_checked_oid)]
Quantity = Literal[
    "rx_power",
    "data_rx_power",
    "input_power",
    "output_power",
    "rf_level",
    "cn",
    "online",
    "offline_cause",
    "serial",
    "downstream_frequency",
    "downstream_level",
    "downstream_modulation",
    "downstream_annex",
    "upstream_snr",
    "modem_rx_level",
    "modem_downstream_level",
    "modem_tx_level",
    "modem_snr",
]
_NAMED = {"downstream_modulation": "{3: 64qam, 4: 256qam}", "downstream_annex": "{4: B, 5: C}"}


class Condition(Form):
    """True for a row where another column holds one of `values`."""

    oid: Oid
    values: tuple[int, ...] = Field(min_length=1)
    index_parts: int | None = Field(None, ge=1)  # where that column has a shorter index


class Reading(Form):
    oid: Oid
    index_parts: int | None = Field(None, ge=1)  # keep only the first parts of the index
    # Numbers.
    unit: Unit | None = None
    no_reading: tuple[float, ...] = ()
    signed_bits: Annotated[int, Field(ge=8, le=32)] = 32
    scale: float = 1.0
    offset: float = 0.0
    valid_if: Condition | None = None
    invalid_if: Condition | None = None
    dark_if: Condition | None = None
    # States. With only one of `online` and the others listed, every other value is the opposite.
    online: tuple[int, ...] = ()
    offline: tuple[int, ...] = ()
    loss_of_signal: tuple[int, ...] = ()
    dying_gasp: tuple[int, ...] = ()
    names: dict[int, str] = Field(default_factory=dict)
    serial_in_index: int | None = Field(None, ge=1)  # the serial is this many last parts of the index
    upstream_oid: Oid | None = None  # modem_rx_level: each row's upstream; else the index's last part
    otherwise: "Reading | None" = None  # used when this column has no rows

    def alternatives(self) -> Iterator["Reading"]:
        yield self
        if self.otherwise:
            yield from self.otherwise.alternatives()

    def oids(self) -> Iterator[str]:
        for reading in self.alternatives():
            yield reading.oid
            yield from (c.oid for c in (reading.valid_if, reading.invalid_if, reading.dark_if) if c)
            if reading.upstream_oid:
                yield reading.upstream_oid


class PortNumbering(Form):
    """How a port named like 0/1/3 becomes an index: base + Σ step × part."""

    base: int
    steps: tuple[int, ...]


class Profile(Form):
    description: str = ""
    port_numbering: PortNumbering | None = None
    recognised_by: Quantity | None = None  # for probing, where other profiles share its other columns
    readings: dict[Quantity, Reading] = Field(min_length=1)

    @model_validator(mode="after")
    def _readings_are_complete(self) -> Self:
        if self.recognised_by and self.recognised_by not in self.readings:
            raise ValueError(f"recognised_by names {self.recognised_by}, which is not among the readings")
        for quantity, first in self.readings.items():
            for reading in first.alternatives():
                if problem := unit_problem(quantity, reading.unit):
                    raise ValueError(problem)
                if reading.scale == 0:
                    raise ValueError(f"{quantity} has a scale of 0; use 0.1, 0.01 or the like")
                if quantity == "online" and not (reading.online or reading.offline):
                    raise ValueError("online needs the values that mean so, like online: [1]")
                if quantity in _NAMED and not reading.names:
                    raise ValueError(f"{quantity} needs names for its codes, like names: {_NAMED[quantity]}")
                if reading.names and quantity not in _NAMED:
                    raise ValueError(f"{quantity} takes no names")
        return self

    def only(self, quantities: set[str]) -> "Profile":
        return self.model_copy(
            update={"readings": {q: r for q, r in self.readings.items() if q in quantities}}
        )


@cache
def built_in_profiles() -> dict[str, Profile]:
    files = sorted((resources.files("collectors") / "profiles").iterdir(), key=lambda file: file.name)
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return {
        file.name.removesuffix(".yaml"): Profile.model_validate(yaml.load(file.read_bytes(), loader))
        for file in files
        if file.name.endswith(".yaml")
    }
