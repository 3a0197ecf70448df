"""Two shards, one with a second replica, remote-written to a central store that vmalert judges.

vmagent sends them as the site kita, and Prometheus sends the same daemons as the site minami.
"""

import contextlib
import json
import time
from collections import Counter
from types import SimpleNamespace

import pytest

from agent.simulator.control import Simulator
from agent.simulator.layout import Design
from agent.simulator.world import Troubles
from tests.deploy.sites import Sites
from tests.peers.daemon import catvmon, daemon
from tests.peers.mosquitto import Mosquitto
from tests.peers.processes import wait_until

HOMES, SITES = 96, ("kita", "minami")
SHARDS = "0/2", "1/2", "0/2"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    design = Design(HOMES, 1, amplifiers_per_olt=2, scenario=False, flawed_share=0)
    with contextlib.ExitStack() as started:
        broker = started.enter_context(Mosquitto(folder))
        simulator = started.enter_context(Simulator(folder, design, broker.port))
        # On a busy machine, three seconds would not always bring a new reading.
        text = simulator.plant_path.read_text().replace("stale_after_s: 3", "stale_after_s: 60")
        simulator.plant_path.write_text(text.replace("snmp:\n", "snmp:\n  stale_after_s: 60\n"))
        daemons = [
            started.enter_context(daemon(folder, "run", simulator.plant_path, "--shard", shard))
            for shard in SHARDS
        ]
        sites = started.enter_context(Sites(folder, [each.address for each in daemons]))
        for start in (sites.start_store, sites.start_vmagent, sites.start_prometheus, sites.start_alerting):
            start()
        yield SimpleNamespace(broker=broker, simulator=simulator, daemons=daemons, sites=sites)


def pages(stack):
    """For each site, the text of each critical alert that Alertmanager holds, by element."""
    found = {site: {} for site in SITES}
    for alert in stack.sites.alerts():
        labels = alert["labels"]
        if labels["severity"] == "critical":
            assert labels["element"] not in found[labels["site"]], "the same page twice"
            found[labels["site"]][labels["element"]] = alert["annotations"]["description"]
    return found


def new_pages(stack, element):
    """The pages that a cut at `element` raises, once they count every home that the shards do."""
    before = pages(stack)
    stack.simulator.inflict(Troubles({element: 60}))
    layout = stack.simulator.layout
    cut = int((layout.pon_of == layout.pons.index(element)).sum()) if element in layout.pons else HOMES

    def complete():
        new = [{name: text for name, text in pages(stack)[s].items() if name not in before[s]} for s in SITES]
        counts = [sum(int(text.split("with ")[1].split()[0]) for text in each.values()) for each in new]
        return min(counts) >= cut and (new, counts)

    new, counts = wait_until(complete, f"the pages for {element}", 120)
    assert counts == [cut, cut]
    assert new[0].keys() == new[1].keys()
    return list(new[0])


def test_the_store_has_the_totals_of_the_whole_plant_and_a_cut_in_one_shard_is_one_page(stack):
    assert new_pages(stack, "pon-1-1-1") == ["pon-1-1-1"]
    whole = json.loads(catvmon("once", stack.simulator.plant_path, "--format=json", "--wait=3").stdout)
    # The simulator's noise can move a home between ok and marginal.
    expected = Counter(home["state"].replace("marginal", "ok") for home in whole["subscribers"])
    assert expected["ok"] < expected.total() == HOMES

    def totals(site):
        found = Counter()
        for (state,), homes in stack.sites.query(
            f'state:catv_subscribers:sum{{site="{site}"}}', "state"
        ).items():
            found[state.replace("marginal", "ok")] += homes
        return found

    wait_until(lambda: all(totals(site) == expected for site in SITES), f"the totals {expected}")


def test_a_polled_amplifier_above_both_shards_is_one_page(stack):
    assert new_pages(stack, "amp-trunk") == ["amp-trunk"]
    assert all(each.faults() == {"amp-trunk": "no_light"} for each in stack.daemons)


def test_a_passive_splitter_above_both_shards_is_at_most_one_page_a_shard(stack):
    assert 1 <= len(new_pages(stack, "hub")) <= 2


def test_no_sample_is_lost_across_an_outage_of_the_store(stack):
    sites, targets = stack.sites, len(stack.daemons)

    def scrapes():
        return sites.vmagent_metric("vm_promscrape_scrapes_total")

    wait_until(lambda: sites.stored_times_ms('up{site="minami"}'), "the first samples")
    sites.stop_store()
    first = scrapes()
    wait_until(lambda: scrapes() >= first + 5 * targets, "scrapes during the outage")
    made, ended_ms, scraped = scrapes(), time.time() * 1000, Counter(sites.prometheus_times_ms())
    sites.start_store()

    def stored(selector):
        return [at for at in sites.stored_times_ms(selector) if at <= ended_ms]

    wait_until(lambda: len(stored('up{site="kita"}')) >= made, "every one of vmagent's scrapes", 120)
    wait_until(lambda: Counter(stored('up{site="minami"}')) >= scraped, "every one of Prometheus's", 120)
    assert sites.vmagent_metric("vmagent_remotewrite_packets_dropped_total") == 0


def test_replicas_share_the_broker_in_peace(stack):
    for each in stack.daemons:
        wait_until(lambda each=each: each.metrics().value("catv_mqtt_messages_total", result="used"), "MQTT")
        assert each.metrics().value("catv_mqtt_messages_total", result="unknown_id") == 0
    assert "already connected" not in stack.broker.log.read_text()
