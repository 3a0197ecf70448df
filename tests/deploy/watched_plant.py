"""A simulated plant whose truth is known, and a daemon's metrics held against it.

One home of each source is a clock: its light steps every few seconds, so a reading of it shows its own
age, whatever the daemon believes.
"""

import math
import time

import numpy as np

from agent.simulator.layout import Source
from agent.simulator.world import Troubles, World

_TICK_S, _STEP_DB = 2.0, 0.5
# No step is 0, which is what a restarted simulator shows until it has its orders.
_STEPS = [*range(-16, 0), *range(1, 15)]
_NOISE_DB = 0.4
_SLACK_S = 1.0


class WatchedPlant:
    def __init__(self, simulator, daemon):
        self.simulator, self.daemon = simulator, daemon
        self._layout, self._world = simulator.layout, World(simulator.layout)
        layout, self.interval_s = self._layout, simulator.layout.design.interval_s
        self._healthy_dbm = np.mean([self._world.scene(Troubles()).rx_power_dbm for _ in range(50)], axis=0)
        # Faults go to the PONs that have no clock.
        pons = range(0, len(layout.pons), layout.pons_per_olt)
        self._clocks = [int(np.flatnonzero(layout.pon_of == pon)[0]) for pon in pons]
        self._clocks.append(int(np.flatnonzero(layout.source == Source.MQTT)[0]))
        self._spare = [p for n, p in enumerate(layout.pons) if n not in layout.pon_of[self._clocks]]
        self._faults, self._causes, self.packet_loss, self.mute = {}, {}, 0.0, []
        self._ticks, self._true_until, self._next_tick = 0, {}, 0.0
        self._longest_poll_s = 0.0
        self.scrapes, self.oldest_s = 0, 0.0

    def move_faults(self, random):
        bent, cut = random.sample([pon for pon in self._spare if pon not in self._faults], 2)
        self._faults, self._causes = {bent: 5, cut: 60}, {bent: "excess_loss", cut: "no_light"}
        self.steer()

    def steer(self):
        step = _STEPS[self._ticks % len(_STEPS)]
        self._true_until[step] = math.inf
        clocks = {self._layout.home_id(home): step * _STEP_DB for home in self._clocks}
        if self.simulator.process.poll() is None:
            self.simulator.inflict(Troubles(self._faults | clocks, [], self.mute, self.packet_loss))

    def _tick(self):
        if time.monotonic() >= self._next_tick:
            ended = _STEPS[self._ticks % len(_STEPS)]
            self._ticks += 1
            self.steer()
            self._true_until[ended], self._next_tick = time.monotonic(), time.monotonic() + _TICK_S

    def look(self):
        """Fails if the daemon has gone, or shows a stale value. Returns what is not yet right."""
        self._tick()
        assert self.daemon.process.poll() is None, self.daemon.log
        asked, metrics = time.monotonic(), self.daemon.metrics()
        self.scrapes += 1
        samples = metrics.select("catv_subscriber_rx_power_dbm", basis="measured")
        shown_dbm = {sample.labels["subscriber"]: sample.value for sample in samples}
        states = {s.labels["subscriber"]: s.labels["state"] for s in metrics.select("catv_subscriber_state")}
        polls_s = [sample.value for sample in metrics.select("catv_device_poll_duration_seconds")]
        self._longest_poll_s = max([self._longest_poll_s, *polls_s])
        for home in np.flatnonzero(self._layout.source != Source.MODELLED).tolist():
            name = self._layout.home_id(home)
            assert name in shown_dbm or states.get(name) in ("unknown", "dark"), (
                f"{name} is judged on nothing"
            )
        wrong = []
        for home in self._clocks:
            name = self._layout.home_id(home)
            age_s = self._age_s(home, shown_dbm.get(name), asked)
            if age_s is None:
                wrong.append(f"{name} has no reading")
                continue
            poll_s = self._longest_poll_s * (self._layout.source[home] == Source.SNMP)
            assert age_s <= 3 * max(self.interval_s, poll_s) + poll_s + _SLACK_S, f"{name} is {age_s} s old"
            self.oldest_s = max(self.oldest_s, age_s)
        return wrong + self._wrong_homes(shown_dbm, states) + self._wrong_summary(metrics)

    def _age_s(self, home, power_dbm, now):
        if power_dbm is None:
            return None
        step = round((self._healthy_dbm[home] - power_dbm) / _STEP_DB)
        return max(0.0, now - self._true_until[step]) if step else 0.0

    def _wrong_homes(self, shown_dbm, states):
        wrong, layout = [], self._layout
        for home, pon in enumerate(layout.pon_of.tolist()):
            name, cause = layout.home_id(home), self._causes.get(layout.pons[pon])
            # An ONU that is cut off can give no reading, and so may be unknown.
            if (cause == "no_light") != (states.get(name) in ("dark", "unknown")):
                wrong.append(f"{name} is {states.get(name, 'ok')}")
            elif cause != "no_light" and layout.source[home] != Source.MODELLED and home not in self._clocks:
                true_dbm = self._healthy_dbm[home] - self._faults.get(layout.pons[pon], 0)
                if abs(shown_dbm.get(name, math.inf) - true_dbm) > _NOISE_DB:
                    wrong.append(f"{name} shows {shown_dbm.get(name)} dBm")
        return wrong

    def _wrong_summary(self, metrics):
        faults = {s.labels["element"]: s.labels["cause"] for s in metrics.select("catv_fault_info")}
        names = (
            "catv_device_up",
            "catv_mqtt_connected",
            "catv_journal_up",
            "catv_config_last_reload_successful",
        )
        down = [f"{name} {s.labels} is 0" for name in names for s in metrics.select(name) if not s.value]
        return down + [f"the faults are {faults}"] * (faults != self._causes)

    def watch(self, duration_s, meanwhile=lambda: None):
        end = time.monotonic() + duration_s
        while time.monotonic() < end:
            meanwhile()
            self.look()
            time.sleep(0.1)

    def seconds_until_right(self):
        started = time.monotonic()
        while wrong := self.look():
            assert time.monotonic() - started < 10 * self.interval_s, wrong[:10]
            time.sleep(0.1)
        self._longest_poll_s = min(self._longest_poll_s, self.interval_s)
        return time.monotonic() - started
