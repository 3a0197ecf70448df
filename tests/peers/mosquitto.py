"""A real Mosquitto broker on loopback."""

import contextlib
import getpass
import subprocess
import tempfile
from pathlib import Path

from paho.mqtt import publish

from tests.peers.processes import free_port, is_listening, need, running, wait_until


class Mosquitto:
    """A context manager. `tls` takes the result of `certificates.make`.

    The options apply to `port`. Tests publish through a second, open listener.
    """

    def __init__(self, tmp_path, *, username=None, password=None, tls=None, client_certificates=False):
        self._program = need("mosquitto")
        home = Path(tempfile.mkdtemp(prefix="mosquitto-", dir=tmp_path))
        self.port = self._open_port = free_port()
        while self._open_port == self.port:
            self._open_port = free_port()
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"
        self.log = home / "mosquitto.log"
        lines = [
            "per_listener_settings true",
            f"user {getpass.getuser()}",  # as root it would become a user who cannot read tmp_path
            "max_queued_messages 0",
            f"listener {self._open_port} 127.0.0.1",
            "allow_anonymous true",
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {'false' if username else 'true'}",
        ]
        if username:
            command = [need("mosquitto_passwd"), "-c", "-b", home / "passwords", username, password]
            subprocess.run(command, check=True, capture_output=True)
            lines.append(f"password_file {home / 'passwords'}")
        if tls:
            lines += [f"cafile {tls.ca}", f"certfile {tls.server_cert}", f"keyfile {tls.server_key}"]
            lines.append(f"require_certificate {'true' if client_certificates else 'false'}")
        self._config = home / "mosquitto.conf"
        self._config.write_text("\n".join(lines) + "\n")
        self._running = contextlib.ExitStack()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Always on the same port, and with no retained messages."""
        with contextlib.ExitStack() as stack:
            process = stack.enter_context(running([self._program, "-c", self._config], self.log))
            wait_until(lambda: process.poll() is not None or is_listening(self.port), "Mosquitto to listen")
            assert process.poll() is None, self.log.read_text()
            self._running.push(stack.pop_all())

    def stop(self):
        self._running.close()

    def publish(self, topic, payload, retain=False):
        """Returns when the broker has the message."""
        self.publish_many([(topic, payload)], retain)

    def publish_many(self, topics_and_payloads, retain=False):
        """In order, over one connection."""
        messages = [(topic, payload, 1, retain) for topic, payload in topics_and_payloads]
        publish.multiple(messages, hostname="127.0.0.1", port=self._open_port)
