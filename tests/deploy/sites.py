"""The programs of deploy/sites on loopback, from their own files, with addresses and waits changed."""

import base64
import contextlib
import json
import os
import re
from urllib.parse import urlencode

import yaml

from tests.peers.daemon import Metrics, fetch
from tests.peers.processes import ROOT, free_port, need, running, wait_until

FOLDER = ROOT / "deploy" / "sites"
_PORTS = "8428", "8429", "8880", "9090", "9093"
_PASSWORD = "chosen"
_LOGIN = {"Authorization": "Basic " + base64.b64encode(f"catvmon:{_PASSWORD}".encode()).decode()}


class Sites(contextlib.ExitStack):
    def __init__(self, folder, targets):
        super().__init__()
        self._folder, self._targets = folder, targets
        self._addresses = {port: f"127.0.0.1:{free_port()}" for port in _PORTS}
        self._store = self.enter_context(contextlib.ExitStack())

    def _local(self, text):
        text = text.replace('["127.0.0.1:11550"]', json.dumps(self._targets))
        text = re.sub(r"[\w.]+:(8428|8429|8880|9093)", lambda found: self._addresses[found[1]], text)
        text = re.sub(r"(_password=)$", rf"\g<1>{_PASSWORD}", text, flags=re.M)
        return re.sub(r"(scrape_\w+): \d+s", r"\1: 1s", text).replace("/etc/catvmon-sites", str(self._folder))

    def _victoria(self, name, *flags):
        lines = self._local((FOLDER / f"{name}.env").read_text()).splitlines()
        variables = dict(line.split("=", 1) for line in lines if not line.startswith("#"))
        command, log = [need(name), "-envflag.enable", *flags], self._folder / f"{name}.log"
        return running(command, log, env={"PATH": os.environ["PATH"], **variables}, cwd=self._folder)

    def start_store(self):
        flags = "-search.latencyOffset=1s", "-search.disableCache"
        self._store.enter_context(self._victoria("victoria-metrics", *flags))
        wait_until(lambda: self._ask("/health")[0] == 200, "the store to listen")

    def stop_store(self):
        self._store.close()

    def start_vmagent(self):
        (self._folder / "vmagent.yml").write_text(self._local((FOLDER / "vmagent.yml").read_text()))
        self.enter_context(self._victoria("vmagent"))

    def start_prometheus(self):
        config = yaml.safe_load(self._local((FOLDER / "prometheus.yml").read_text()))
        config["remote_write"][0]["queue_config"] = {"batch_send_deadline": "200ms"}
        (self._folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        (self._folder / "central.password").write_text(_PASSWORD)
        flags = (
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=tsdb",
            f"--web.listen-address={self._addresses['9090']}",
        )
        self.enter_context(running([need("prometheus"), *flags], self._folder / "prom.log", cwd=self._folder))

    def start_alerting(self):
        rules = yaml.safe_load((ROOT / "deploy" / "prometheus" / "rules.yml").read_text())
        for group in rules["groups"]:
            group["interval"] = "1s"
            for rule in group["rules"]:
                if rule.get("alert") == "CatvPlantFault":
                    rule["for"] = "5s"  # several rounds of polls, as the real one is
        (self._folder / "rules.yml").write_text(yaml.safe_dump(rules))
        routing = {"route": {"receiver": "nobody"}, "receivers": [{"name": "nobody"}]}
        (self._folder / "alertmanager.yml").write_text(yaml.safe_dump(routing))
        command = [need("prometheus-alertmanager"), "--config.file=alertmanager.yml", "--storage.path=am"]
        command += ["--cluster.listen-address=", f"--web.listen-address={self._addresses['9093']}"]
        self.enter_context(running(command, self._folder / "alertmanager.log", cwd=self._folder))
        self.enter_context(self._victoria("vmalert", "-remoteWrite.flushInterval=200ms"))
        wait_until(lambda: self.alerts() == [], "Alertmanager to listen")

    def _ask(self, path, **parameters):
        return fetch(f"http://{self._addresses['8428']}{path}?{urlencode(parameters)}", _LOGIN)

    def query(self, expression, *labels):
        """An instant query's values, by these labels."""
        status, body = self._ask("/api/v1/query", query=expression)
        assert status == 200, body
        found = json.loads(body)["data"]["result"]
        return {tuple(each["metric"].get(name) for name in labels): float(each["value"][1]) for each in found}

    def stored_times_ms(self, selector):
        """Of every raw sample."""
        lines = self._ask("/api/v1/export", **{"match[]": selector})[1].splitlines()
        return sorted(time for line in lines for time in json.loads(line)["timestamps"])

    def prometheus_times_ms(self):
        """Of every scrape in the headend's own Prometheus."""
        body = fetch(f"http://{self._addresses['9090']}/api/v1/query?{urlencode({'query': 'up[1h]'})}")[1]
        found = json.loads(body)["data"]["result"]
        return sorted(round(time * 1000) for each in found for time, _ in each["values"])

    def vmagent_metric(self, name):
        return Metrics(fetch(f"http://{self._addresses['8429']}/metrics")[1].decode()).value(name) or 0

    def alerts(self):
        return json.loads(fetch(f"http://{self._addresses['9093']}/api/v2/alerts")[1])
