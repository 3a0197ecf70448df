"""Homes for the ONUs that appear on mapped PON ports."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from agent.live.matching import port_of
from agent.site import Device, Site
from collectors.snmp.oids import index_text

MAX_DISCOVERED_PER_DEVICE = 65_536


def candidates(device: Device, strays: Iterable[bytes]) -> list[bytes]:
    return [index for index in strays if port_of(index, device.ports)] if device.ports else []


def with_discovered(site: Site, found: Mapping[str, Iterable[bytes]]) -> Site:
    """New homes are appended, so every existing row keeps its place."""
    homes, devices = site.plant.subscribers, dict(site.devices)
    listed = len(homes) - sum(device.discovered for device in devices.values())
    taken = {name for name in homes.ids[:listed] if "/" in name}.union(site.plant.network.ids)
    ids: list[str] = []
    templates: list[int] = []
    for name, indexes in found.items():
        device, first = devices[name], len(homes) + len(ids)
        keys: list[bytes] = []
        known = device.unwatched.union(device.keys)
        for index in indexes:
            port, home = port_of(index, device.ports), f"{name}/{index_text(index)}"
            if device.discovered + len(keys) >= MAX_DISCOVERED_PER_DEVICE:
                break
            if port and home not in taken and index not in known:
                keys.append(index)
                ids.append(home)
                templates.append(device.ports[port])
        devices[name] = replace(
            device,
            homes=np.concatenate([device.homes, np.arange(first, first + len(keys))]),
            keys=[*device.keys, *keys],
            discovered=device.discovered + len(keys),
        )
    if not ids:
        return site
    subscribers = homes.joined(site.templates.take(np.array(templates), ids))
    return replace(site, plant=replace(site.plant, subscribers=subscribers), devices=devices)
