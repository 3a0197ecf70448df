"""aiomqtt's client, mended so that nothing of a connection outlives it."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Any

import aiomqtt

_LIBRARY_TIMEOUT = "Operation timed out"
_UNANSWERED = "the broker took the connection but did not answer; does it want TLS, or a client certificate?"


class Connection(aiomqtt.Client):
    @contextlib.asynccontextmanager
    async def opened(self) -> AsyncIterator[None]:
        """Like `async with self`, which leaves its socket open when a broker says nothing."""
        # A thread makes the connection and cannot be stopped, so whatever it opens is closed after it.
        connecting = asyncio.ensure_future(self.__aenter__())
        try:
            await asyncio.shield(connecting)
        except BaseException as error:
            connecting.add_done_callback(self._close_leftovers)
            if str(error) == _LIBRARY_TIMEOUT:
                raise aiomqtt.MqttError(_UNANSWERED) from None
            raise
        try:
            yield
        finally:
            try:
                await self.__aexit__(None, None, None)
            finally:
                self._close_leftovers(connecting)

    def _close_leftovers(self, connecting: asyncio.Future[Any]) -> None:
        with contextlib.suppress(OSError):
            self._client._sock_close()
        for future in (connecting, self._disconnected):
            if future.done() and not future.cancelled():
                future.exception()  # or asyncio logs it as never retrieved

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt would watch the descriptor a moment later, when it may be closed, or another socket's."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)
