"""A connection to one broker that keeps coming back."""

import asyncio
import contextlib
import logging
import random
import re
import secrets
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import aiomqtt

from collectors.mqtt.broker import Broker, Tls
from collectors.mqtt.connection import Connection
from collectors.mqtt.payload import DROP_REASONS, Dropped, PayloadReader, Push, Unreadable

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 10.0
_PROTOCOLS = {"3.1.1": aiomqtt.ProtocolVersion.V311, "5": aiomqtt.ProtocolVersion.V5}
_SUBSCRIPTION_REFUSED = 0x80
# We report each change of state ourselves; the library would report every attempt.
_QUIET = logging.Logger("aiomqtt", logging.CRITICAL)


class BrokerClient:
    def __init__(
        self,
        broker: Broker,
        on_push: Callable[[Push], bool],
        on_state: Callable[[Broker, str | None], None],
        counts: Counter[str],
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        """`on_push` returns False for an unknown id. `on_state` gets the error, or None when connected."""
        self.broker = broker
        self._on_push, self._on_state, self._counts = on_push, on_state, counts
        self._readers = [PayloadReader(subscription, wall_clock) for subscription in broker.subscriptions]

    async def run(self) -> None:
        retry_s, clock = _FIRST_RETRY_S, asyncio.get_running_loop().time
        # Senders speak about three times in a reading's life, so no wait should be longer than their pause.
        pause_s = min(subscription.stale_after_s for subscription in self.broker.subscriptions) / 3
        longest_s = max(_FIRST_RETRY_S, min(pause_s, _LONGEST_RETRY_S))
        while True:
            started = clock()
            try:
                await self._converse()
            except (aiomqtt.MqttError, OSError, ValueError) as error:
                _stop_if_cancelled()
                hint = "; if that port has no TLS, use mqtt://" * (
                    self.broker.uses_tls and "reset" in str(error)
                )
                self._on_state(self.broker, (str(error) or type(error).__name__) + hint)
            if clock() - started > self.broker.timeout_s + _LONGEST_RETRY_S:
                retry_s = _FIRST_RETRY_S
            await asyncio.sleep(retry_s * random.uniform(0.5, 1))
            retry_s = min(retry_s * 2, longest_s)

    async def _converse(self) -> None:
        broker, handle = self.broker, self._handle

        class Passthrough(asyncio.Queue[aiomqtt.Message]):
            """Each message overwrites its value at once, so no backlog can grow."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                handle(item.topic.value, item.payload, item.retain)

        client = Connection(
            *broker.host_and_port,
            username=broker.username,
            password=broker.password.get_secret_value() if broker.password else None,
            # Always unique, or two replicas would throw each other off the broker.
            identifier=f"{broker.client_id_prefix}-{secrets.token_hex(6)}",
            protocol=_PROTOCOLS[broker.protocol],
            tls_context=await asyncio.to_thread((broker.tls or Tls()).context) if broker.uses_tls else None,
            timeout=broker.timeout_s,
            keepalive=broker.keepalive_s,
            queue_type=Passthrough,
            logger=_QUIET,
        )
        async with client.opened():
            wanted = sorted((s.qos, s.topic_filter) for s in broker.subscriptions)
            for topic, qos in {topic: qos for qos, topic in wanted}.items():
                granted: Any = (await client.subscribe(topic, qos))[0]
                if getattr(granted, "value", granted) >= _SUBSCRIPTION_REFUSED:
                    raise aiomqtt.MqttError(f"the broker refused the subscription to {topic}")
            _stop_if_cancelled()
            self._on_state(broker, None)
            with contextlib.suppress(aiomqtt.MqttError):
                await anext(client.messages)  # yields nothing; raises when the connection ends
            raise aiomqtt.MqttError("the connection was lost")

    def _handle(self, topic: str, payload: bytes, retained: bool) -> None:
        for reader in self._readers:
            if match := reader.matches(topic):
                try:
                    result = self._take(reader, match, payload, retained)
                except Exception:  # or one retained message would end every connection
                    log.exception("a message on %r could not be used", topic)
                    continue
                self._counts[result] += 1
                if self._counts[result] == 1 and result in DROP_REASONS:
                    said = "broker %s: a message on %.200r was dropped, as %s. More like it are only counted"
                    log.warning(said, self.broker.id, topic, DROP_REASONS[result])

    def _take(self, reader: PayloadReader, topic: re.Match[str], payload: bytes, retained: bool) -> str:
        try:
            return "used" if self._on_push(reader.read(topic, payload, retained)) else "unknown_id"
        except Dropped as dropped:
            if isinstance(dropped, Unreadable):
                self._on_push(dropped.unknown)
            return str(dropped.args[0])


def _stop_if_cancelled() -> None:
    """aiomqtt's waits can swallow a cancellation, or put an error of their own in its place."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
