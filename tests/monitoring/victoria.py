"""VictoriaMetrics on loopback, and the command of a vmalert that works on it."""

import contextlib
import threading

import yaml

from tests.peers.daemon import fetch
from tests.peers.processes import free_port, need, running, wait_until


@contextlib.contextmanager
def victoria_metrics(tmp_path, static_configs=()):
    """Scrapes those targets every second as the job catvmon. Yields its URL."""
    job = {"job_name": "catvmon", "scrape_interval": "1s", "static_configs": list(static_configs)}
    (tmp_path / "scrape.yml").write_text(yaml.safe_dump({"scrape_configs": [job]}))
    address = f"127.0.0.1:{free_port()}"
    command = [
        need("victoria-metrics"),
        f"-httpListenAddr={address}",
        f"-storageDataPath={tmp_path / 'victoria'}",
        f"-promscrape.config={tmp_path / 'scrape.yml'}",
        "-search.latencyOffset=1s",
        "-search.disableCache",
    ]
    with running(command, tmp_path / "victoria.log"):
        wait_until(lambda: fetch(f"http://{address}/health")[0] == 200, "VictoriaMetrics to be ready")
        with _flushing(f"http://{address}"):
            yield f"http://{address}"


@contextlib.contextmanager
def _flushing(url):
    """A new series takes up to 10 s to be found, which is minutes to rules whose time runs faster."""
    done = threading.Event()

    def flush():
        while not done.wait(0.3):
            fetch(f"{url}/internal/force_flush")

    thread = threading.Thread(target=flush)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def vmalert(store, rules_path, *flags):
    return [
        need("vmalert"),
        f"-httpListenAddr=127.0.0.1:{free_port()}",
        f"-rule={rules_path}",
        f"-datasource.url={store}",
        f"-remoteWrite.url={store}",
        "-remoteWrite.flushInterval=200ms",
        *flags,
    ]
