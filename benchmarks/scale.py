"""The daemon at three sizes: 2,048 homes to an OLT, four columns each, and every amplifier polled too."""

import time
from statistics import median

from benchmarks.figures import Figure
from benchmarks.harness import catvmon, simulated, wait_for

# The must and the aim, by number of OLTs.
_CYCLE_S = {500: (60, 20)}
_SCRAPE_S = {50: (0.2, 0.1), 500: (3, 1)}
_MEMORY_MIB = {50: (250, None), 500: (1536, 1024)}
_NO_TARGET = (None, None)


def _measure(olts: int) -> list[Figure]:
    homes, interval_s = 2048 * olts, min(60, olts)
    with simulated(homes, interval_s) as simulator, catvmon(simulator.plant_path, ready=False) as daemon:
        started, before_s = time.monotonic(), daemon.cpu_s
        wait_for(lambda: daemon.get("/-/ready"))
        cycle_s, cpu_s = time.monotonic() - started, daemon.cpu_s - before_s
        if daemon.total(r'catv_subscribers\{.*"unknown"\}') > 0.02 * homes:
            raise RuntimeError("homes were left unread")
        # Each scrape comes after new readings, so that none is served from the cache.
        scrapes_s: dict[bool, list[float]] = {False: [], True: []}
        time.sleep(interval_s / 5)
        for zipped in [False, True] * 5:
            time.sleep(3 if olts > 100 else 1.2)
            scrapes_s[zipped].append(daemon.seconds_to_get("/metrics", gzip=zipped))
        name = f"{homes:,} homes on {olts} OLTs"
        return [
            Figure(f"{name}: first cycle", cycle_s, "s", *_CYCLE_S.get(olts, _NO_TARGET)),
            Figure(f"{name}: its CPU per home", cpu_s / homes * 1e6, "µs"),
            Figure(f"{name}: scrape", median(scrapes_s[False]), "s", *_SCRAPE_S.get(olts, _NO_TARGET)),
            Figure(
                f"{name}: scrape with gzip", median(scrapes_s[True]), "s", *_SCRAPE_S.get(olts, _NO_TARGET)
            ),
            Figure(f"{name}: peak memory", daemon.peak_mib, "MiB", *_MEMORY_MIB.get(olts, _NO_TARGET)),
        ]


def run() -> list[Figure]:
    return [figure for olts in (5, 50, 500) for figure in _measure(olts)]
