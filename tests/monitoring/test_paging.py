"""From a simulated amplifier to the webhook, on the shipped files with time running 30 times faster."""

import contextlib

import psutil

from agent.simulator.control import Simulator
from agent.simulator.layout import Design
from agent.simulator.world import Troubles
from tests.monitoring.shipped import ROUTING, hurried, hurried_rules
from tests.monitoring.victoria import victoria_metrics, vmalert
from tests.peers.alertmanager import alertmanager
from tests.peers.daemon import daemon
from tests.peers.processes import free_port, running, wait_until
from tests.peers.prometheus import prometheus, query

# 16 splitters of 32 homes, 2 to an amplifier, on 2 OLTs.
DESIGN = Design(512, interval_s=1, mqtt=False, scenario=False, flawed_share=0)
DEAD = 99.0
# The simulated CMTS has one channel out of its window all the time.
PLANT_ALERTS = 'ALERTS{alertname!="CatvCmtsOutOfWindow"}'


def raised(store):
    """Alerts that are pending or firing."""
    return {
        (labels["alertname"], labels.get("element") or labels.get("device"))
        for labels, _ in query(store, PLANT_ALERTS)
    }


def sent(manager):
    return [
        (body["receiver"], body["status"], [alert["labels"] for alert in body["alerts"]])
        for body in manager.notifications
        if body["commonLabels"]["alertname"] != "CatvCmtsOutOfWindow"
    ]


def descriptions(manager):
    return [
        a["annotations"]["description"]
        for a in manager.alerts()
        if a["labels"]["alertname"] == "CatvPlantFault"
    ]


def wait_for_calm(store):
    passing = 'sum(state:catv_subscribers:sum{state="ok"})'
    wait_until(
        lambda: query(store, passing) == [({}, 512)] and not raised(store), "a calm plant, counted once"
    )


def test_a_dead_amplifier_gives_exactly_one_notification_and_it_resolves(tmp_path):
    port = free_port()
    alerting = {"alertmanagers": [{"static_configs": [{"targets": [f"127.0.0.1:{port}"]}]}]}
    with contextlib.ExitStack() as stack:
        simulator = stack.enter_context(Simulator(tmp_path, DESIGN))
        catvmon = stack.enter_context(daemon(tmp_path, "run", simulator.plant_path))
        config = {"rule_files": [str(hurried_rules(tmp_path))], "alerting": alerting}
        store = stack.enter_context(prometheus(tmp_path, [catvmon.address], **config))
        wait_for_calm(store)
        manager = stack.enter_context(alertmanager(tmp_path, hurried(ROUTING), port))
        sockets = psutil.Process(manager.process.pid).net_connections()
        assert {socket.laddr for socket in sockets if not socket.raddr} == {("127.0.0.1", port)}

        simulator.inflict(Troubles(loss_db={"amp-1-1": DEAD}))
        wait_until(lambda: sent(manager), "the page")
        assert descriptions(manager) == ["Fault at amp-1-1, with 64 homes below it: no_light."]
        wait_until(lambda: raised(store) == {("CatvPlantFault", "amp-1-1")}, "nothing else to be on its way")

        # Half mended, which is another cause. Meanwhile another amplifier stops answering.
        simulator.inflict(Troubles(loss_db={"amp-1-1": 8}, mute=["amp-2-1"]))
        wait_until(lambda: query(store, 'catv_fault_info{cause="output_low"}'), "the new cause")
        wait_until(
            lambda: ("CatvDeviceDown", "amp-2-1") in raised(store), "the silent amplifier to be noticed"
        )

        simulator.inflict(Troubles())
        wait_until(lambda: len(sent(manager)) > 1, "the all-clear")
        wait_for_calm(store)
    labels = [{"alertname": "CatvPlantFault", "element": "amp-1-1", "severity": "critical"}]
    assert sent(manager) == [("pager", "firing", labels), ("pager", "resolved", labels)]


def test_vmalert_pages_once_for_two_shards_and_a_replica_that_export_no_homes(tmp_path):
    with contextlib.ExitStack() as stack:
        simulator = stack.enter_context(Simulator(tmp_path, DESIGN))
        run = "run", simulator.plant_path, "--subscriber-series", "none", "--shard"
        daemons = [stack.enter_context(daemon(tmp_path, *run, shard)) for shard in ("0/2", "0/2", "1/2")]
        targets = {"targets": [each.address for each in daemons], "labels": {"site": "east"}}
        store = stack.enter_context(victoria_metrics(tmp_path, [targets]))
        wait_until(lambda: len(query(store, "catv_info")) == 3, "every daemon to be scraped")
        manager = stack.enter_context(alertmanager(tmp_path, hurried(ROUTING)))
        flags = f"-notifier.url={manager.url}", "-datasource.queryStep=10s"
        stack.enter_context(
            running(vmalert(store, hurried_rules(tmp_path), *flags), tmp_path / "vmalert.log")
        )
        wait_for_calm(store)

        simulator.inflict(Troubles(loss_db={"amp-trunk": DEAD}))
        wait_until(lambda: sent(manager), "the page")
        whole = ["Fault at amp-trunk, with 512 homes below it: no_light."]
        wait_until(lambda: descriptions(manager) == whole, "the sum of the shards")

        simulator.inflict(Troubles())
        wait_until(lambda: len(sent(manager)) > 1, "the all-clear")
    assert [(status, [(a["site"], a["element"]) for a in alerts]) for _, status, alerts in sent(manager)] == [
        ("firing", [("east", "amp-trunk")]),
        ("resolved", [("east", "amp-trunk")]),
    ]
    assert "\terror\t" not in (tmp_path / "vmalert.log").read_text().partition("service received signal")[0]
