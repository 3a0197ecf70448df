"""A real Alertmanager on loopback, and a webhook that keeps what it sends."""

import contextlib
import json
import subprocess
import tempfile
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import yaml

from tests.peers.daemon import fetch
from tests.peers.processes import free_port, need, running, wait_until


@dataclass
class Alertmanager:
    process: subprocess.Popen
    url: str
    notifications: list[dict]  # each webhook body, as it came

    def alerts(self):
        return json.loads(fetch(f"{self.url}/api/v2/alerts")[1])


@contextlib.contextmanager
def _webhook(notifications):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            notifications.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            """Keeps requests off standard error."""

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextlib.contextmanager
def alertmanager(tmp_path, config_text, port=None):
    """Runs that configuration, with every webhook pointed at ours."""
    program = need("prometheus-alertmanager")
    home, notifications = Path(tempfile.mkdtemp(prefix="alertmanager-", dir=tmp_path)), []
    config, address = yaml.safe_load(config_text), f"127.0.0.1:{port or free_port()}"
    flags = {
        "config.file": home / "alertmanager.yml",
        "storage.path": home / "data",
        "web.listen-address": address,
        "cluster.listen-address": "",
    }
    with _webhook(notifications) as ours:
        for receiver in config["receivers"]:
            for hook in receiver.get("webhook_configs", []):
                hook["url"] = ours + urlsplit(hook["url"]).path
        (home / "alertmanager.yml").write_text(yaml.safe_dump(config))
        command = [program, *(f"--{name}={value}" for name, value in flags.items())]
        with running(command, home / "log") as process:
            wait_until(lambda: fetch(f"http://{address}/-/ready")[0] == 200, "Alertmanager to be ready")
            yield Alertmanager(process, f"http://{address}", notifications)
