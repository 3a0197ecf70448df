"""The StatefulSet: valid by Kubernetes' schemas, and its pods' command lines run as plain processes."""

import csv
import subprocess

import yaml

from agent.simulator.control import Simulator
from agent.simulator.layout import Design
from tests.peers.daemon import daemon, fetch
from tests.peers.processes import ROOT, need

MANIFEST = ROOT / "deploy" / "kubernetes" / "catvmon.yaml"
SERVICE, STATEFUL_SET = yaml.safe_load_all(MANIFEST.read_text())
POD = STATEFUL_SET["spec"]["template"]


def test_the_manifest_fits_the_schemas():
    done = subprocess.run([need("kubernetes-validate"), "--strict", MANIFEST], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("INFO") == 2
    assert SERVICE["metadata"]["name"] == STATEFUL_SET["spec"]["serviceName"]
    assert SERVICE["spec"]["selector"].items() <= POD["metadata"]["labels"].items()


def test_the_pods_together_export_each_home_once(tmp_path):
    (container,) = POD["spec"]["containers"]
    mounts = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    exported, checksums = [], set()
    with Simulator(tmp_path, Design(200, 1, mqtt=False)):
        for index in range(STATEFUL_SET["spec"]["replicas"]):

            def local(text, index=index):
                text = text.replace(mounts["state"], f"{tmp_path}/state-{index}")
                return text.replace(mounts["plant"], str(tmp_path)).replace("$(POD_INDEX)", str(index))

            environment = {each["name"]: local(each["value"]) for each in container["env"] if "value" in each}
            with daemon(tmp_path, *map(local, container["args"]), env=environment) as pod:
                for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
                    assert fetch(pod.url + container[probe]["httpGet"]["path"])[0] == 200
                assert pod.metrics().value("catv_journal_up") == 1
                checksums.add(pod.metrics().value("catv_shard_split_checksum"))
                exported += [home["id"] for home in pod.api("subscribers?limit=1000")["items"]]
    assert len(checksums) == 1 and None not in checksums
    listed = csv.DictReader((tmp_path / "subscribers.csv").read_text().splitlines())
    assert sorted(exported) == sorted(row["id"] for row in listed)
