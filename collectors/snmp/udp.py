"""A Session over UDP. Each poll has its own socket, so nothing late outlives the poll."""

import asyncio
import random
import socket
from types import TracebackType
from typing import Any, Self

from collectors.snmp.session import (
    AuthenticationError,
    Codec,
    NoReplyError,
    Operation,
    Reply,
    SendAgain,
    SnmpError,
)
from collectors.snmp.target import Address, PollOptions

_LARGEST_DATAGRAM = 65535
_HANDSHAKE_STEPS = 4
_LAST_REQUEST_ID = 2**31 - 1


async def resolve(address: Address) -> tuple[socket.AddressFamily, Any]:
    """The socket address. Of a name's addresses IPv4 is preferred, as most agents listen only there."""
    try:
        found = socket.getaddrinfo(
            address.host, address.port, type=socket.SOCK_DGRAM, flags=socket.AI_NUMERICHOST
        )
    except OSError:
        try:
            found = await asyncio.get_running_loop().getaddrinfo(
                address.host, address.port, type=socket.SOCK_DGRAM
            )
        except OSError as error:
            raise SnmpError(f"cannot resolve {address.host}: {error.strerror}") from None
    family, *_, peer = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, peer


class UdpSession:
    def __init__(
        self, family: socket.AddressFamily, peer: Any, codec: Codec, options: PollOptions, *, has_bulk: bool
    ) -> None:
        self.has_bulk = has_bulk
        self.replies = 0
        self._family, self._peer, self._codec, self._options = family, peer, codec, options
        self._loop = asyncio.get_running_loop()
        self._request_id = random.randrange(1 << 24, 1 << 30)
        self._waiter: asyncio.Future[Reply] | None = None
        self._deadline = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._hint = ""

    def __enter__(self) -> Self:
        self._socket = socket.socket(self._family, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            if not self._options.allow_other_source:
                self._socket.connect(self._peer)  # the kernel then drops other senders' datagrams
        except OSError:
            self._socket.close()
            raise
        self._loop.add_reader(self._socket.fileno(), self._receive)
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if self._timer:
            self._timer.cancel()
        self._loop.remove_reader(self._socket.fileno())
        self._socket.close()

    async def request(self, operation: Operation, oids: list[bytes], repetitions: int) -> Reply:
        for _ in range(_HANDSHAKE_STEPS):
            self._request_id = self._request_id % _LAST_REQUEST_ID + 1
            self._send(self._codec.encode(self._request_id, operation, oids, repetitions))
            self._waiter = self._loop.create_future()
            # One timer serves many requests: it is cheaper to move a deadline than a timer.
            self._deadline = self._loop.time() + self._options.timeout_s
            self._timer = self._timer or self._loop.call_at(self._deadline, self._check_deadline)
            try:
                return await self._waiter
            except SendAgain:
                continue
        raise AuthenticationError("authentication failed: the device kept refusing its own engine id or time")

    def _send(self, datagram: bytes) -> None:
        try:
            if self._options.allow_other_source:
                self._socket.sendto(datagram, self._peer)
            else:
                self._socket.send(datagram)
        except OSError as error:  # as good as a lost datagram
            self._hint = f" ({error.strerror})"

    def _receive(self) -> bool:
        try:
            datagram = self._socket.recv(_LARGEST_DATAGRAM)
        except BlockingIOError:
            return False
        except OSError as error:
            self._hint = f" ({error.strerror})"
            return False
        if self._waiter is not None and not self._waiter.done():
            try:
                reply = self._codec.decode(datagram)
            except (SendAgain, SnmpError) as error:
                self._waiter.set_exception(error)
            else:
                if reply is not None and reply.request_id == self._request_id:
                    self.replies += 1
                    self._hint = ""
                    self._waiter.set_result(reply)
        return True

    def _check_deadline(self) -> None:
        self._timer = None
        if self._loop.time() < self._deadline:
            self._timer = self._loop.call_at(self._deadline, self._check_deadline)
            return
        # If we were busy, the reply may be waiting behind others. That is no timeout.
        for _ in range(64):
            if not self._receive():
                break
        if self._waiter is not None and not self._waiter.done():
            silence = f"timeout: no reply in {self._options.timeout_s:g} s{self._hint}"
            self._waiter.set_exception(NoReplyError(self._codec.suspicion or silence))
