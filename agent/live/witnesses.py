"""Modelled homes that nothing vouches for now. Losing sight of a fault must not look like its repair."""

from collections.abc import Iterable

import numpy as np

from agent.site import Site
from evaluators.arrays import Flags
from evaluators.readings import Readings


def unwitnessed(site: Site, readings: Readings, suspects: Iterable[str]) -> tuple[Flags, list[str]]:
    """Those homes, and the suspects that are still out of sight.

    `suspects` are the elements that homes' readings last showed to be at fault.
    """
    network, homes = site.plant.network, site.plant.subscribers
    if not homes.modelled.any():
        return homes.modelled, []
    bound = np.zeros(len(homes), bool)
    bound[np.concatenate([site.mqtt_homes, *(device.homes for device in site.devices.values())])] = True
    heard = readings.online | readings.offline
    heard |= ~np.isnan(readings.rx_power_dbm) | ~np.isnan(readings.data_rx_power_dbm)
    blind, lost = bound & ~heard, np.zeros(len(network))
    if rows := [network.row_of[name] for name in suspects if name in network.row_of]:
        able, speaking = (
            network.sum_up(np.bincount(homes.parent[which], minlength=len(network)))
            for which in (bound, heard)
        )
        lost[rows] = (speaking < np.minimum(able, site.plant.thresholds.fault_min_homes))[rows]
        blind |= (network.sum_down(lost) > 0)[homes.parent]
    return blind & homes.modelled, [network.ids[row] for row in np.flatnonzero(lost).tolist()]
