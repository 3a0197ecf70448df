"""Which rows of a polled table belong to which homes, and which to nobody."""

from collections.abc import Mapping
from itertools import repeat

import numpy as np

from agent.site import Device
from collectors.decoding import ONU_QUANTITIES, Table
from evaluators.arrays import Ints

HOME_QUANTITIES = (*ONU_QUANTITIES, "online")


class Match:
    def __init__(self, device: Device, tables: Mapping[str, Table]) -> None:
        self.places: dict[str, Ints] = {}  # by quantity and home: the table's row, or -1
        self.strays: dict[bytes, None] = {}  # indexes that match nobody, in the device's order
        keys, unwatched = _by_index(device, tables.get("serial"))
        listed = len(keys) - device.discovered
        # Discovered homes whose ONU has turned out to be a listed one.
        self.superseded = {
            old for old, key in zip(device.keys[listed:], keys[listed:], strict=True) if key == ""
        }
        previous: tuple[Table, Ints] | None = None
        for quantity in HOME_QUANTITIES:
            if table := tables.get(quantity):
                if previous is None or (previous[0].indexes, previous[0].scalar) != (
                    table.indexes,
                    table.scalar,
                ):
                    previous = table, self._place(device, table, keys, unwatched)
                self.places[quantity] = previous[1]

    def _place(self, device: Device, table: Table, keys: list[object], unwatched: set[object]) -> Ints:
        if table.scalar:
            return np.zeros(len(keys), np.int64)
        rows: dict[object, int] = dict(zip(table.indexes, range(len(table.indexes)), strict=True))
        if len(rows) == 1:
            rows[None] = 0
        places = np.fromiter(map(rows.get, keys, repeat(-1)), np.int64, len(keys))
        claimed = np.zeros(len(table.indexes) + 1, bool)
        claimed[places] = True
        if not (None in unwatched and None in rows):
            for row in np.flatnonzero(~claimed[:-1]).tolist():
                index = table.indexes[row]
                if index not in unwatched and port_of(index, device.unwatched_ports) is None:
                    self.strays[index] = None
        return places


def _by_index(device: Device, serials: Table | None) -> tuple[list[object], set[object]]:
    """The keys of the homes and of the unwatched rows, with each serial number turned into its index."""
    if serials is None:
        return list(device.keys), set(device.unwatched)
    index_of: dict[object, bytes] = {
        text: i for i, text in zip(serials.indexes, serials.texts, strict=True) if text
    }
    listed = len(device.keys) - device.discovered
    keys: list[object] = [index_of.get(key, key) for key in device.keys[:listed]]
    unwatched: set[object] = {index_of.get(key, key) for key in device.unwatched}
    # A listed ONU that takes over the index of a discovered one must not be counted twice.
    taken = unwatched.union(keys)
    return keys + ["" if key in taken else key for key in device.keys[listed:]], unwatched


def port_of(index: bytes, ports: Mapping[bytes, int] | frozenset[bytes]) -> bytes | None:
    """The longest of `ports` that the index starts with."""
    return (
        next((index[:end] for end in range(len(index), 0, -1) if index[:end] in ports), None)
        if ports
        else None
    )
