"""JSON messages from Mosquitto for 100,000 homes: how many a second, and how soon each is in /metrics."""

import re
import socket
import time

import numpy as np

from agent.simulator.layout import Design, Layout
from benchmarks.figures import Figure
from benchmarks.harness import Server, catvmon, program, scratch, serving, wait_for
from benchmarks.rewiring import rewire

_HOMES, _ROUNDS = 100_000, 4
_TRIALS, _BACKGROUND_PER_S = 200, 1000
_CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"
_USED = r'catv_mqtt_messages_total\{.*"used"\}'


def _packet(home: int, dbm: float) -> bytes:
    """A library would take the CPU that the daemon needs."""
    topic, payload = f"vonu/home-{home + 1:06}/optical".encode(), f'{{"rx_dbm": {dbm:.3f}}}'.encode()
    return b"\x30%c\x00%c%b%b" % (2 + len(topic) + len(payload), len(topic), topic, payload)


def _rate(daemon: Server, publisher: socket.socket) -> float:
    """The broker queues without limit, so the daemon alone sets the pace."""
    rounds = [b"".join(_packet(home, -5 - turn / 4) for home in range(_HOMES)) for turn in range(_ROUNDS)]
    started = time.monotonic()
    for packets in rounds:
        publisher.sendall(packets)
    while daemon.total(_USED) < _HOMES * _ROUNDS:
        time.sleep(1)
    elapsed_s, last = time.monotonic() - started, f"}} {-5 - (_ROUNDS - 1) / 4}\n".encode()
    wait_for(lambda: daemon.get("/metrics").count(last) >= _HOMES)
    return _HOMES * _ROUNDS / elapsed_s


def _delays_s(daemon: Server, publisher: socket.socket) -> list[float]:
    """From publishing to the end of the first scrape that shows it, with other messages flowing."""
    waiting: dict[int, float] = {}
    delays_s: list[float] = []
    random, sent, sent_at = np.random.default_rng(0), 0, time.monotonic()
    while len(delays_s) < _TRIALS:
        count, sent_at = int((time.monotonic() - sent_at) * _BACKGROUND_PER_S), time.monotonic()
        others = random.integers(_TRIALS, _HOMES, count).tolist()
        publisher.sendall(b"".join(_packet(home, random.uniform(-7, -5)) for home in others))
        if sent < _TRIALS:
            publisher.sendall(_packet(sent, -4.125))
            waiting[sent], sent = time.monotonic(), sent + 1
        page = daemon.get("/metrics")
        first = page.index(b"catv_subscriber_rx_power_dbm{")
        shown = re.findall(rb'-(\d+)"\} -4\.125\n', page[first : first + 200 * _TRIALS])
        delays_s += [
            time.monotonic() - waiting.pop(home) for home in waiting.keys() & {int(n) - 1 for n in shown}
        ]
        time.sleep(random.uniform(0, 0.1))
    return delays_s


def run() -> list[Figure]:
    with scratch() as folder:
        config = folder / "mosquitto.conf"
        settings = "listener PORT 127.0.0.1\\nallow_anonymous true\\nmax_queued_messages 0\\n"
        with serving(
            "sh", "-c", f"printf '{settings}' >{config}; exec {program('mosquitto')} -c {config}"
        ) as broker:
            plant = Layout(Design(_HOMES, interval_s=600)).write(folder, 9, broker.port)
            rewire(plant, lambda *_: {"device": "", "index": "", "source": "mqtt"})
            with catvmon(plant) as daemon, socket.create_connection(("127.0.0.1", broker.port)) as publisher:
                publisher.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                publisher.sendall(_CONNECT)
                rate, delays_s = _rate(daemon, publisher), _delays_s(daemon, publisher)
    return [
        Figure(
            "MQTT, sustained, no latest value lost", rate, "messages/s", 10_000, 15_000, higher_is_better=True
        ),
        Figure(
            "MQTT to /metrics at 100,000 homes, 99th percentile",
            float(np.percentile(delays_s, 99)),
            "s",
            2,
            1,
        ),
    ]
