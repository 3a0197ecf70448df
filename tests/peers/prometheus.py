"""A real Prometheus on loopback."""

import contextlib
import json
import tempfile
from pathlib import Path
from urllib.parse import urlencode

import yaml

from tests.peers.daemon import fetch
from tests.peers.processes import free_port, need, running, wait_until


def query(url, expression):
    """An instant query's series, as (labels, value)."""
    status, body = fetch(f"{url}/api/v1/query?{urlencode({'query': expression})}")
    assert status == 200, body
    return [(series["metric"], float(series["value"][1])) for series in json.loads(body)["data"]["result"]]


@contextlib.contextmanager
def prometheus(tmp_path, addresses, **more_config):
    """Scrapes the addresses every second as the job catvmon. Yields its URL."""
    program, home = need("prometheus"), Path(tempfile.mkdtemp(prefix="prometheus-", dir=tmp_path))
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "scrape_configs": [{"job_name": "catvmon", "static_configs": [{"targets": list(addresses)}]}],
        **more_config,
    }
    (home / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{free_port()}"
    flags = {
        "config.file": home / "prometheus.yml",
        "storage.tsdb.path": home / "data",
        "web.listen-address": address,
    }
    with running([program, *(f"--{name}={value}" for name, value in flags.items())], home / "log"):
        wait_until(lambda: fetch(f"http://{address}/-/ready")[0] == 200, "Prometheus to be ready")
        yield f"http://{address}"
