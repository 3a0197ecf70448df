"""Polling loopback agents through the collectors' public interface."""

import asyncio
import contextlib
import math

from collectors.profile import Profile, built_in_profiles
from collectors.snmp.oids import index_text
from collectors.snmp.poller import Poller
from collectors.snmp.target import Address, Credentials, PollOptions, Target
from tests.peers.faulty_agent import FaultyAgent

POWER, LEVEL = "1.3.6.1.4.1.32473.1.1", "1.3.6.1.4.1.32473.1.2"
ONE_COLUMN = {"rx_power": {"oid": POWER, "unit": "dBm", "scale": 0.1}}
TWO_COLUMNS = {**ONE_COLUMN, "rf_level": {"oid": LEVEL, "unit": "dBuV", "scale": 0.1}}
V2C = {"community": "test"}


def target(port, profile=ONE_COLUMN, credentials=V2C, *, name="device", host="127.0.0.1", **options):
    """`profile` is a built-in profile's name, or a profile's readings."""
    profile = built_in_profiles()[profile] if isinstance(profile, str) else Profile(readings=profile)
    return Target(name, Address(host, port), Credentials(**credentials), profile, PollOptions(**options))


async def poll(*targets):
    """One result, or a list of them in the order in which they came."""
    results = []
    await Poller(results.append, print, max_busy=8, max_sockets=64).poll_each_once(targets)
    return results if len(targets) > 1 else results[0]


async def poll_rows(profile, rows, **options):
    async with FaultyAgent(rows) as agent:
        return await poll(target(agent.port, profile, **options))


def readings(result, quantity="rx_power"):
    """By index, to six decimals, with None for unknown."""
    table = result.tables[quantity]
    values = [None if math.isnan(value) else round(value, 6) for value in table.values.tolist()]
    return dict(zip(map(index_text, table.indexes), values, strict=True))


class Following:
    """A running poller, and what it has reported."""

    def __init__(self, max_busy=8, max_sockets=64):
        self.results, self.skipped, self._fresh = [], [], asyncio.Queue()
        self.poller = Poller(self._report, self._skip, max_busy=max_busy, max_sockets=max_sockets)

    def _report(self, result):
        self.results.append(result)
        self._fresh.put_nowait(result)

    def _skip(self, target, count):
        self.skipped.append((target.id, count))

    def of(self, name):
        return [result for result in self.results if result.target.id == name]

    async def next(self):
        return await asyncio.wait_for(self._fresh.get(), 60)

    async def again(self, name="device"):
        self.poller.poll_soon(name)
        return await self.next()


@contextlib.asynccontextmanager
async def following(*targets, **limits):
    watch = Following(**limits)
    watch.poller.follow(targets)
    try:
        yield watch
    finally:
        await watch.poller.close()
