"""Fifteen minutes of one-second polls, MQTT, faults, reloads, scrapes and pages, with a journal."""

import math
import random
import signal
import sys
import time
from statistics import median

from agent.simulator.control import Simulator
from agent.simulator.layout import Design
from agent.simulator.world import Troubles
from benchmarks.figures import Figure, show
from benchmarks.harness import catvmon, scratch


def run(minutes: float = 15) -> list[Figure]:
    chance, descriptors = random.Random(0), []
    memory_mib: list[float] = []
    with (
        scratch() as folder,
        Simulator(folder, Design(10_000, interval_s=1, scenario=False)) as simulator,
        catvmon(simulator.plant_path, "--state-dir", folder / "state", "--hold-s", 5) as daemon,
    ):
        layout, deadline = simulator.layout, time.monotonic() + minutes * 60
        while time.monotonic() < deadline:
            if len(memory_mib) % 5 == 0:
                losses = {
                    chance.choice(layout.elements).id: chance.choice([4, 8, math.inf]) for _ in range(3)
                }
                simulator.inflict(
                    Troubles(losses, [chance.choice(layout.pons)], [chance.choice(layout.olts)], 0.001)
                )
            if len(memory_mib) % 20 == 0:
                daemon.process.send_signal(signal.SIGHUP)
            for path in ("/metrics", "/", "/api/v1/subscribers"):
                daemon.seconds_to_get(path, gzip=chance.random() < 0.5)
            memory_mib.append(daemon.process.memory_info().rss / 2**20)
            descriptors.append(daemon.process.num_fds())
            time.sleep(1)
        if daemon.total("catv_journal_up") + daemon.total("catv_config_last_reload_successful") != 2:
            raise RuntimeError("the journal or a reload failed")
    third = len(memory_mib) // 3
    middle, last = slice(third, 2 * third), slice(2 * third, None)
    name = f"Soak of {minutes:g} minutes, last third"
    return [
        Figure(f"{name}: memory", median(memory_mib[last]), "MiB"),
        Figure(
            f"{name}: growth over the third before",
            median(memory_mib[last]) - median(memory_mib[middle]),
            "MiB",
            5,
        ),
        Figure(
            f"{name}: more descriptors than before", min(descriptors[last]) - min(descriptors[middle]), "", 0
        ),
    ]


if __name__ == "__main__":
    show(run(*map(float, sys.argv[1:])))
