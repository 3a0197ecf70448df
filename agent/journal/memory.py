"""Saves and loads what the daemon has learned: baselines and discovered ONUs."""

import json
import sqlite3
import zlib

import numpy as np

from agent.journal.tallies import pack_json
from agent.live.moves import Memory, placements
from agent.site import Site
from evaluators.baselines import Baseline, Baselines

_PARTS = ("video", "data", "feed")
_STORED = np.dtype([("mean_db", "<f4"), ("samples", "<i2")])


def baselines_as_bytes(baselines: Baselines) -> dict[str, bytes]:
    """A quick copy, since the arrays change in place."""
    copies = {}
    for name in _PARTS:
        baseline = getattr(baselines, name)
        stored = np.empty(len(baseline.samples), _STORED)
        stored["mean_db"], stored["samples"] = baseline.mean_db, baseline.samples
        copies[name] = stored.tobytes()
    return copies


class MemoryWriter:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._site: Site | None = None
        self._saved: dict[str, bytes] = {}

    def save(self, site: Site, baselines: dict[str, bytes]) -> None:
        changed = {
            name: zlib.compress(raw, 1) for name, raw in baselines.items() if raw != self._saved.get(name)
        }
        if site is not self._site:
            changed["placements"] = pack_json(placements(site.plant))
            changed["discovered"] = pack_json(
                {
                    name: [key.hex() for key in device.keys[-device.discovered :] if isinstance(key, bytes)]
                    for name, device in site.devices.items()
                    if device.discovered
                }
            )
        self._database.executemany("REPLACE INTO memory VALUES (?, ?)", changed.items())
        self._site, self._saved = site, baselines


def load_memory(database: sqlite3.Connection) -> Memory | None:
    """Raises ValueError, KeyError or zlib.error if what is stored makes no sense."""
    stored = {name: zlib.decompress(value) for name, value in database.execute("SELECT * FROM memory")}
    if not stored:
        return None
    homes, elements = json.loads(stored["placements"])
    parts = []
    for name, names in zip(_PARTS, (homes, homes, elements), strict=True):
        values, baseline = np.frombuffer(stored[name], _STORED), Baseline.empty(len(names))
        baseline.mean_db[:], baseline.samples[:] = values["mean_db"], values["samples"]
        parts.append(baseline)
    discovered = {
        name: list(map(bytes.fromhex, keys)) for name, keys in json.loads(stored["discovered"]).items()
    }
    return Memory(Baselines(*parts), (homes, elements), discovered)
