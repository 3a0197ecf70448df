"""Splits a site among processes, so that each home is in exactly one."""

import hashlib
import math
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from agent.site import Site
from agent.subset import subset

MAX_SHARDS = 256
_HOMES_PER_PORT = 32  # assumed, since discovery has not yet counted them
_TOLERANCE = 0.15


@dataclass(frozen=True)
class Shard:
    number: int
    count: int

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    @staticmethod
    def parse(text: str) -> "Shard":
        match = re.fullmatch(r"([0-9]{1,3})/([0-9]{1,3})", text.strip())
        if not match or not int(match[1]) < int(match[2]) <= MAX_SHARDS:
            raise ValueError(f"write I/N, like 0/2, with I from 0 to N-1 and N at most {MAX_SHARDS}")
        return Shard(int(match[1]), int(match[2]))


WHOLE = Shard(0, 1)


def _affinity(unit: str, shard: int) -> int:
    return int.from_bytes(hashlib.blake2b(f"{shard} {unit}".encode(), digest_size=8).digest())


def assign(weights: dict[str, int], count: int) -> dict[str, int]:
    """Rendezvous hashing, then the fewest moves that even out the load."""
    affinity = {unit: [_affinity(unit, shard) for shard in range(count)] for unit in sorted(weights)}
    place = {unit: scores.index(max(scores)) for unit, scores in affinity.items()}
    load = [0] * count
    for unit, shard in place.items():
        load[shard] += weights[unit]
    even = sum(load) / count
    while max(load) - even > _TOLERANCE * even or even - min(load) > _TOLERANCE * even:
        full, empty = load.index(max(load)), load.index(min(load))
        movable = [u for u in place if place[u] == full and 0 < weights[u] < load[full] - load[empty]]
        if not movable:
            break
        unit = max(movable, key=lambda unit: affinity[unit][empty] - affinity[unit][full])
        place[unit] = empty
        load[full] -= weights[unit]
        load[empty] += weights[unit]
    return place


def _units(site: Site) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The names of the units that are kept whole, and the unit of each home and of each PON port."""
    homes, network = site.plant.subscribers, site.plant.network
    # An OLT is a unit. Other homes go with an OLT that serves their parent, so that they share its
    # evidence of faults, or else with their parent.
    olts = sorted(name for name, device in site.devices.items() if len(device.homes) > 1 or device.ports)
    of_parent = np.arange(len(network)) + len(olts)
    of_home, of_port = np.full(len(homes), -1), np.zeros(len(site.templates), np.int64)
    for unit, name in enumerate(olts):
        rows, ports = site.devices[name].homes, list(site.devices[name].ports.values())
        of_home[rows] = of_port[ports] = of_parent[homes.parent[rows]] = unit
        of_parent[site.templates.parent[ports]] = unit
    names = [*(f"device {name}" for name in olts), *(f"element {name}" for name in network.ids)]
    return names, np.where(of_home < 0, of_parent[homes.parent], of_home), of_port


def share_of(site: Site, shard: Shard) -> Site:
    if shard.count == 1:
        return site
    network = site.plant.network
    names, of_home, of_port = _units(site)
    weights = Counter({names[unit]: int(n) for unit, n in enumerate(np.bincount(of_home)) if n})
    for device in site.devices.values():
        if device.ports:
            name = f"device {device.target.id}"
            weights[name] = max(weights[name], _HOMES_PER_PORT * len(device.ports))
    place = assign(weights, shard.count)
    ours = np.array([place.get(name, math.nan) == shard.number for name in names], bool)
    homes, ports = ours[of_home], ours[of_port]

    def above(home_flags: np.ndarray | slice, port_flags: np.ndarray | slice) -> np.ndarray:
        parents = np.concatenate(
            [site.plant.subscribers.parent[home_flags], site.templates.parent[port_flags]]
        )
        return network.sum_up(np.bincount(parents, minlength=len(network))) > 0

    # What serves no home at all, such as a CMTS or a spare amplifier, is the first shard's.
    first = shard.number == 0
    homeless = ~above(slice(None), slice(None)) & first
    elements = network.sum_up((above(homes, ports) | homeless).astype(np.int64)) > 0
    devices = [
        name
        for name, device in site.devices.items()
        if homes[device.homes].any()
        or any(ports[row] for row in device.ports.values())
        or any(elements[row] for row, _ in device.elements)
        or (first and not (len(device.homes) or device.ports or device.elements))
    ]
    part = subset(site, elements, homes, ports, devices)
    if first:
        return part
    channel_ids = part.unwatched_ids.union(channel.index for channel in site.mqtt_channels)
    listens = len(part.mqtt_homes) or len(part.mqtt_elements)
    return replace(part, mqtt_channels=(), unwatched_ids=channel_ids, brokers=site.brokers if listens else ())
