"""Walked columns to readings, as a profile describes."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from collectors.profile import Condition, Profile, Reading
from collectors.snmp.oids import arcs, encode_arcs, shorten
from collectors.snmp.session import Value
from collectors.snmp.walk import Column
from collectors.units import Link, Unit, Values, number_in, to_standard

# An ONU that is not online keeps its last figures in these columns.
ONU_QUANTITIES = ("rx_power", "data_rx_power", "rf_level", "cn")
_VENDOR_SERIAL = re.compile(r"[A-Z0-9]{4}[0-9A-F]{8}")
_BINARY_SERIAL_OCTETS = (6, 8)  # a MAC address, a GPON serial number


@dataclass(frozen=True)
class Table:
    """One quantity on one device. Indexes are BER-encoded."""

    indexes: list[bytes]
    values: Values
    raw: list[Value]
    scalar: bool = False
    texts: list[str | None] = field(default_factory=list)  # for serials and named codes
    upstreams: list[bytes | None] = field(default_factory=list)  # for modem_rx_level

    def row_for(self, index: bytes | None) -> int | None:
        """The row that a binding means: the scalar, the only row, or the only one under `index`."""
        if self.scalar or index is None:
            return 0 if len(self.indexes) == 1 else None
        rows = [row for row, own in enumerate(self.indexes) if own.startswith(index)]
        return rows[0] if len(rows) == 1 else None


@dataclass(frozen=True)
class LevelSummary:
    modems: int
    min_dbuv: float
    mean_dbuv: float
    max_dbuv: float


def normal_serial(text: str) -> str:
    """`HWTC-1234abcd` and `485754431234ABCD` are the same GPON serial number."""
    text = re.sub(r"[\s\0:.-]", "", text).upper()
    is_mac = re.fullmatch(r"[0-9A-F]{12}", text)
    return (
        text[:4].encode().hex().upper() + text[4:] if _VENDOR_SERIAL.fullmatch(text) and not is_mac else text
    )


def decode(profile: Profile, columns: Mapping[str, Column]) -> dict[str, Table]:
    """A table for each quantity that has rows."""
    tables: dict[str, Table] = {}
    for quantity, first in profile.readings.items():
        if reading := next((r for r in first.alternatives() if columns[r.oid].rows), None):
            tables[quantity] = _table(quantity, reading, columns)
    state, cause = tables.get("online"), tables.pop("offline_cause", None)
    if state and cause:
        why = _aligned(cause, state)
        state = tables["online"] = replace(
            state, values=np.where((state.values == Link.OFFLINE) & (why > Link.ONLINE), why, state.values)
        )
    # A device that has no state column at all is taken at its word; one whose walk broke off is not.
    unread = "online" in profile.readings and not columns[profile.readings["online"].oid].complete
    if state or unread:
        for name in tables.keys() & ONU_QUANTITIES:
            table = tables[name]
            online = _aligned(state, table) == Link.ONLINE if state else False
            tables[name] = replace(table, values=np.where(online, table.values, np.nan))
    return tables


def summarise_by_upstream(table: Table) -> dict[bytes, LevelSummary]:
    levels: dict[bytes, list[float]] = defaultdict(list)
    for upstream, level in zip(table.upstreams, table.values.tolist(), strict=True):
        if upstream is not None and level == level:
            levels[upstream].append(level)
    return {
        up: LevelSummary(len(each), min(each), sum(each) / len(each), max(each))
        for up, each in levels.items()
    }


def _aligned(source: Table, target: Table) -> Values:
    """The source's values in the target's row order."""
    if source.scalar or (target.scalar and len(source.indexes) == 1):
        return np.full(len(target.indexes), source.values[0])
    if source.indexes == target.indexes:
        return source.values
    by_index = dict(zip(source.indexes, source.values.tolist(), strict=True))
    return np.array([by_index.get(index, np.nan) for index in target.indexes])


def _table(quantity: str, reading: Reading, columns: Mapping[str, Column]) -> Table:
    column = columns[reading.oid]
    indexes, raw = list(column.rows), list(column.rows.values())
    if reading.index_parts:
        # Of several ports under one index, the first counts.
        first = {shorten(index, reading.index_parts): index for index in reversed(indexes)}
        indexes = list(reversed(first.values()))
        raw = [column.rows[index] for index in indexes]
    texts: list[str | None] = []
    upstreams: list[bytes | None] = []
    if quantity == "serial":
        values = np.full(len(raw), np.nan)
        texts = [_serial(reading, index, value) for index, value in zip(indexes, raw, strict=True)]
    else:
        values = _numbers(raw, reading.unit)
        for sentinel in reading.no_reading:
            values[values == sentinel] = np.nan
        if quantity in ("online", "offline_cause"):
            values = _link_states(reading, values)
        elif reading.names:
            texts = [reading.names.get(int(code)) if code == code else None for code in values.tolist()]
        else:
            values = _measurements(reading, values, indexes, columns)
    if quantity == "modem_rx_level":
        upstreams = [_upstream(reading, index, columns) for index in indexes]
    if reading.index_parts:
        indexes = list(reversed(first))
    return Table(indexes, values, raw, column.scalar, texts, upstreams)


def _numbers(raw: list[Value], unit: Unit | None) -> Values:
    if set(map(type, raw)) == {int}:
        return np.array(raw, dtype=float)
    return np.array([_number(value, unit) for value in raw], dtype=float)


def _number(value: Value, unit: Unit | None) -> float:
    if isinstance(value, bytes):
        return number_in(value.decode(errors="replace"), unit)
    return value if isinstance(value, int) else np.nan


def _measurements(
    reading: Reading, values: Values, indexes: list[bytes], columns: Mapping[str, Column]
) -> Values:
    if reading.unit:
        for wrap in {2.0**reading.signed_bits, 2.0**32}:  # a signed value sent in an unsigned type
            values = np.where((values >= wrap / 2) & (values < wrap), values - wrap, values)
    with np.errstate(over="ignore"):
        # Rounding sheds binary residue, so that -1200 × 0.01 is exactly -12.
        values = np.round(values * reading.scale + reading.offset, 12)
    values[np.isinf(values)] = np.nan
    if reading.unit:
        values = to_standard(values, reading.unit)
    if reading.dark_if:
        values[_holds(reading.dark_if, indexes, columns, unread=False)] = -np.inf
    if reading.valid_if:
        values[~_holds(reading.valid_if, indexes, columns, unread=False)] = np.nan
    if reading.invalid_if:
        values[_holds(reading.invalid_if, indexes, columns, unread=True)] = np.nan
    return values


def _holds(
    condition: Condition, indexes: list[bytes], columns: Mapping[str, Column], *, unread: bool
) -> NDArray[np.bool_]:
    """`unread` is the answer for rows that a broken walk did not reach."""
    column = columns[condition.oid]
    if column.scalar:
        indexes = [b""] * len(indexes)
    elif condition.index_parts:
        indexes = [shorten(index, condition.index_parts) for index in indexes]
    missing = unread and not column.complete
    return np.array(
        [column.rows[i] in condition.values if i in column.rows else missing for i in indexes], bool
    )


def _link_states(reading: Reading, codes: Values) -> Values:
    other = np.nan if reading.online and reading.offline else Link.OFFLINE if reading.online else Link.ONLINE
    states = np.where(np.isnan(codes), np.nan, other)
    for state in Link:
        states[np.isin(codes, getattr(reading, state.name.lower()))] = state
    return states


def _serial(reading: Reading, index: bytes, value: Value) -> str | None:
    if reading.serial_in_index:
        return bytes(part & 0xFF for part in arcs(index)[-reading.serial_in_index :]).hex().upper()
    if not isinstance(value, bytes) or not value:
        return None
    if len(value) not in _BINARY_SERIAL_OCTETS and value.isascii():
        return normal_serial(value.decode()) or None
    return value.hex().upper()


def _upstream(reading: Reading, index: bytes, columns: Mapping[str, Column]) -> bytes | None:
    last_part = arcs(index)[-1] if index else None
    number = columns[reading.upstream_oid].rows.get(index) if reading.upstream_oid else last_part
    return encode_arcs([number]) if isinstance(number, int) and number > 0 else None
