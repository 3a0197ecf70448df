"""The light that really flows in the simulated plant, and the faults that befall it."""

import math
from dataclasses import dataclass, field

import numpy as np

from agent.simulator.layout import Layout, Source
from evaluators.arrays import Flags, Floats

CYCLE_S = 240
_NO_LIGHT_DBM = -40.0
_LOSES_SYNC_DBM = -28.0
_AMPLIFIER_NEEDS_DBM = -15.0
_NOISE_DB = 0.04


@dataclass
class Troubles:
    loss_db: dict[str, float] = field(default_factory=dict)  # off an element's output or a home's light
    outages: list[str] = field(default_factory=list)  # PONs whose homes have no mains power
    mute: list[str] = field(default_factory=list)  # devices that do not answer
    packet_loss: float = 0.0


@dataclass(frozen=True)
class Event:
    start_s: int
    end_s: int
    element: str
    story: str
    loss_db: float = 0.0  # none: a power outage
    ramp_s: float = 0.0


def scenario(layout: Layout) -> list[Event]:
    pons = layout.pons
    amplifier = next(element.parent for element in layout.elements if element.id == pons[len(pons) // 4])
    return [
        Event(10, 100, pons[len(pons) // 2], "a bent fibre", 5.0),
        Event(20, 130, amplifier or "", "an ageing amplifier", 4.5, ramp_s=40),
        Event(50, 160, pons[-1], "a cut", math.inf),
        Event(170, 220, pons[0], "a power outage"),
    ]


def troubles_at(events: list[Event], elapsed_s: float) -> Troubles:
    troubles, now_s = Troubles(), elapsed_s % CYCLE_S
    for event in events:
        if event.start_s <= now_s < event.end_s:
            share = min(1.0, (now_s - event.start_s) / event.ramp_s) if event.ramp_s else 1.0
            if event.loss_db:
                troubles.loss_db[event.element] = event.loss_db * share
            else:
                troubles.outages.append(event.element)
    return troubles


@dataclass(frozen=True)
class Scene:
    amplifiers_dbm: dict[str, tuple[float, float]]  # input and output
    rx_power_dbm: Floats
    data_rx_power_dbm: Floats
    cut_off: Flags
    unpowered: Flags


class World:
    def __init__(self, layout: Layout) -> None:
        self._layout, size, share = layout, layout.design.subscribers, layout.design.flawed_share
        self._random = np.random.default_rng(315)
        # Flawed homes are spread evenly, so that they never look like a fault of their PON.
        reporting = np.flatnonzero(layout.source != Source.MODELLED)
        flawed = reporting[
            np.linspace(0, len(reporting) - 1, math.ceil(2 * share * size) + 2).astype(int)[1:-1]
        ]
        self._switched_off = np.zeros(size, bool)
        self._switched_off[flawed[1::2]] = True
        self._drop_db = layout.loss_db + self._random.normal(0, 0.2, size)
        self._poor = flawed[::2]
        self._poor_dbm = np.resize(
            [-11.0, -10.2, -12.4, -10.8, -10.3, _NO_LIGHT_DBM, -11.3, -10.1], len(self._poor)
        )
        self._drop_db[self._poor] = (
            self._pon_outputs(Troubles(), {})[layout.pon_of[self._poor]] - self._poor_dbm
        )

    def _pon_outputs(self, troubles: Troubles, amplifiers: dict[str, tuple[float, float]]) -> Floats:
        output: dict[str | None, float] = {None: math.nan}
        for element in self._layout.elements:
            arriving = output[element.parent] - element.loss_db
            leaving = arriving if element.output_dbm is None else element.output_dbm
            if element.kind == "amplifier" and arriving < _AMPLIFIER_NEEDS_DBM:
                leaving = -math.inf
            output[element.id] = leaving - troubles.loss_db.get(element.id, 0.0)
            if element.kind == "amplifier":
                amplifiers[element.id] = max(arriving, _NO_LIGHT_DBM), max(output[element.id], _NO_LIGHT_DBM)
        return np.array([output[pon] for pon in self._layout.pons])

    def scene(self, troubles: Troubles) -> Scene:
        layout, size = self._layout, self._layout.design.subscribers
        amplifiers: dict[str, tuple[float, float]] = {}
        own_db = self._random.normal(0, _NOISE_DB, size)
        for name, loss_db in troubles.loss_db.items():
            if name.startswith("home-"):
                own_db[int(name.removeprefix("home-")) - 1] += loss_db
        video_dbm = self._pon_outputs(troubles, amplifiers)[layout.pon_of] - self._drop_db - own_db
        # Data shares only the PON's fibre with video, so a dead amplifier leaves ONUs online.
        pon_loss_db = np.array([troubles.loss_db.get(pon, 0.0) for pon in layout.pons])
        data_dbm = -17.0 - pon_loss_db[layout.pon_of] - layout.loss_db - own_db
        outages = [layout.pons.index(pon) for pon in troubles.outages]
        return Scene(
            amplifiers,
            np.maximum(video_dbm, _NO_LIGHT_DBM),
            np.maximum(data_dbm, _NO_LIGHT_DBM),
            data_dbm < _LOSES_SYNC_DBM,
            self._switched_off | np.isin(layout.pon_of, outages),
        )
