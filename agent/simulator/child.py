"""The simulator's process.

It takes its orders as a JSON argument, prints its ports as one line of JSON, takes each further line of
input as the troubles now in force, and ends when its input closes.
"""

import asyncio
import contextlib
import json
import logging
import socket
import sys
import warnings
from importlib import import_module

import aiomqtt

from agent.simulator.devices import Devices
from agent.simulator.layout import Design, Layout
from agent.simulator.responder import Responder
from agent.simulator.world import Troubles, World, scenario, troubles_at


class Simulation:
    def __init__(self, design: Design, snmp_port: int) -> None:
        layout = Layout(design)
        self._design, self._events = design, scenario(layout) if design.scenario else []
        self._world, self._devices = World(layout), Devices(layout)
        self.responder = Responder(snmp_port)
        self.ordered: Troubles | None = None
        self.advance(0)

    def advance(self, elapsed_s: float) -> None:
        troubles = self.ordered or troubles_at(self._events, elapsed_s)
        self._scene = self._world.scene(troubles)
        columns = self._devices.columns(self._scene)
        self.responder.devices = {name.encode(): columns[name] for name in columns.keys() - troubles.mute}
        self.responder.packet_loss = troubles.packet_loss

    async def keep_time(self) -> None:
        clock = asyncio.get_running_loop().time
        started = clock()
        while True:
            await asyncio.sleep(self._design.interval_s / 2)
            self.advance(clock() - started)

    async def publish(self, port: int) -> None:
        while True:
            with contextlib.suppress(aiomqtt.MqttError):
                async with aiomqtt.Client("127.0.0.1", port) as client:
                    while True:
                        for topic, payload in list(self._devices.messages(self._scene)):
                            await client.publish(topic, payload)
                        await asyncio.sleep(self._design.interval_s / 2)
            await asyncio.sleep(0.2)


async def _embedded_broker() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port: int = probe.getsockname()[1]
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    await import_module("amqtt.broker").Broker(config).start()
    return port


async def simulate(design: Design, snmp_port: int, mqtt_port: int | None) -> None:
    simulation, loop = Simulation(design, snmp_port), asyncio.get_running_loop()
    loop.add_reader(simulation.responder.socket, simulation.responder.answer_waiting)
    tasks = [asyncio.create_task(simulation.keep_time())]
    if design.mqtt:
        mqtt_port = mqtt_port or await _embedded_broker()
        tasks.append(asyncio.create_task(simulation.publish(mqtt_port)))
    print(json.dumps([simulation.responder.socket.getsockname()[1], mqtt_port]), flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        simulation.ordered = Troubles(**json.loads(line))
        simulation.advance(0)
        print(flush=True)
    sys.exit()


if __name__ == "__main__":
    logging.disable(logging.ERROR)  # the broker reports every client that leaves
    warnings.simplefilter("ignore", DeprecationWarning)
    orders = json.loads(sys.argv[1])
    asyncio.run(simulate(Design(**orders["design"]), orders["snmp_port"], orders["mqtt_port"]))
