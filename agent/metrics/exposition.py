"""Assembles /metrics. A snapshot is rendered at most once, and only when it is asked for."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass

from prometheus_client import generate_latest
from prometheus_client.core import Metric

from agent.live.snapshot import Snapshot
from agent.metrics.families import snapshot_families
from agent.metrics.plant import PlantFamilies
from agent.settings import SubscriberSeries
from evaluators.verdicts import Verdicts

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_GZIP = 1, zlib.DEFLATED, 16 + zlib.MAX_WBITS


@dataclass
class _Families:
    families: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


def library_text(families: Iterable[Metric]) -> bytes:
    return generate_latest(_Families(families))


class Exposition:
    """Not for two threads at once."""

    def __init__(self, series: SubscriberSeries) -> None:
        self._families = PlantFamilies(series)
        self._verdicts: Verdicts | None = None
        self._snapshot: Snapshot | None = None
        self._large: list[bytes] = []
        self._small = b""
        self._zipped: tuple[list[bytes], zlib._Compress] | None = None

    def page(self, snapshot: Snapshot | None, live: Iterable[Metric], *, gzip: bool) -> list[bytes]:
        """With no snapshot, only the `live` families."""
        verdicts = snapshot.verdicts if snapshot else None
        if verdicts is not self._verdicts:
            self._verdicts, self._large, self._zipped = None, [], None  # free the old text first
            self._verdicts, self._large = verdicts, self._families.render(verdicts) if verdicts else []
        if snapshot is not self._snapshot:
            self._snapshot, self._small = (
                snapshot,
                library_text(snapshot_families(snapshot)) if snapshot else b"",
            )
        rest = self._small + library_text(live)
        if not gzip:
            return [*self._large, rest]
        if self._zipped is None:
            stream = zlib.compressobj(*_GZIP)
            self._zipped = [packed for chunk in self._large if (packed := stream.compress(chunk))], stream
        # The large part comes first, so a copy of the compressor can go on from its end.
        stream = self._zipped[1].copy()
        return [*self._zipped[0], stream.compress(rest) + stream.flush()]
