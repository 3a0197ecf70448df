"""catvmon itself, run as a user runs it."""

import contextlib
import json
import os
import re
import subprocess
import sys
import urllib.error
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.peers.processes import running, wait_until

CATVMON = [sys.executable, "-m", "agent"]


def catvmon(*arguments, env=None, text=True):
    """A finished command. It never ends in a traceback."""
    command = [*CATVMON, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=text, env={**os.environ, **(env or {})}, timeout=120
    )
    assert "Traceback" not in str(done.stderr), done.stderr
    return done


def fetch(url, headers=None, method="GET", tls=None):
    """The status and the body."""
    request = urllib.request.Request(url, headers=headers or {}, method=method)
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
    )
    try:
        with opener.open(request, timeout=30) as response:
            return response.status, response.read()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read()


class Metrics:
    def __init__(self, text):
        self.text = text
        self.samples = [
            sample for family in text_string_to_metric_families(text) for sample in family.samples
        ]

    def select(self, name, **labels):
        return [s for s in self.samples if s.name == name and labels.items() <= s.labels.items()]

    def value(self, name, **labels):
        """The sum of the matching samples, or None."""
        found = self.select(name, **labels)
        return sum(sample.value for sample in found) if found else None


@dataclass
class Daemon:
    process: subprocess.Popen
    url: str
    log_path: Path

    @property
    def log(self):
        return self.log_path.read_text()

    @property
    def address(self):
        return self.url.partition("//")[2]

    def metrics(self):
        return Metrics(fetch(f"{self.url}/metrics")[1].decode())

    def api(self, path):
        return json.loads(fetch(f"{self.url}/api/v1/{path}")[1])

    def home(self, name):
        return self.api(f"subscribers/{urllib.request.quote(name, safe='')}")

    def faults(self):
        return {fault["element"]: fault["cause"] for fault in self.api("faults")["items"]}

    def wait_ready(self):
        wait_until(lambda: fetch(f"{self.url}/-/ready")[0] == 200, "catvmon to be ready")


@contextlib.contextmanager
def daemon(tmp_path, *arguments, env=None, ready=True, program=CATVMON, listen="127.0.0.1:0"):
    """`catvmon ARGUMENTS` on a port from the system, such as daemon(tmp_path, "run", plant)."""
    log = tmp_path / f"catvmon-{len(list(tmp_path.glob('catvmon-*.log')))}.log"
    command = [*program, *arguments, "--listen", listen]
    with running(command, log, env={**os.environ, **(env or {})}, cwd=tmp_path) as process:

        def listening():
            assert process.poll() is None, log.read_text()
            return re.search(r"listening on (https?://\S+:\d+)", log.read_text())

        started = Daemon(process, wait_until(listening, "catvmon to listen")[1], log)
        if ready:
            started.wait_ready()
        yield started
    assert "Traceback" not in started.log, started.log
