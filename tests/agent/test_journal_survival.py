"""The journal of a real daemon that is killed, or whose disk fills."""

import json
import random
import resource

import pytest

from tests.agent.sites import GOOD_DBM, PLANT, WEAK_DBM, brokered, pushing_homes, write_plant
from tests.peers.daemon import catvmon, daemon
from tests.peers.mosquitto import Mosquitto
from tests.peers.processes import wait_until


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


def episodes(folder, check):
    done = catvmon("report", "--state-dir", folder, "--from", "2026-01-01", "--format", "json")
    return [e for e in json.loads(done.stdout)["episodes"] if e["check"] == check] if done.stdout else []


def test_kills_lose_no_episode_and_open_ones_carry_on(tmp_path, broker):
    names, state, rng = [f"h{n}" for n in range(500)], tmp_path / "state", random.Random(8)
    path = write_plant(tmp_path, brokered(PLANT, broker.port), pushing_homes(["weak", *names]))
    seen = set()

    def flap_until_recorded():
        broker.publish_many([(f"rx/{name}", rng.choice([GOOD_DBM, WEAK_DBM])) for name in names])
        return {(e["id"], e["start"]) for e in episodes(state, "cn_input")} - seen

    broker.publish("rx/weak", WEAK_DBM, retain=True)
    for _ in range(3):
        with daemon(tmp_path, "run", path, "--state-dir", state, "--hold-s", 0) as running:
            seen |= wait_until(flap_until_recorded, "new episodes")
            broker.publish_many([(f"rx/{name}", GOOD_DBM) for name in names])
            running.process.kill()
        assert seen <= {(e["id"], e["start"]) for e in episodes(state, "cn_input")}
    assert [e["open"] for e in episodes(state, "cn_input") if e["id"] == "weak"] == [True]


def test_a_restart_during_a_fault_still_names_it(tmp_path, broker):
    plant = brokered(PLANT + "thresholds: {baseline_polls: 3}\n", broker.port)
    path, state = write_plant(tmp_path, plant, pushing_homes("abc", loss_db="")), tmp_path / "state"

    def report_light(running, dbm):
        broker.publish_many([(f"rx/{name}", dbm) for name in "abc"])
        wait_until(lambda: running.metrics().value("catv_subscriber_rx_power_dbm") == 3 * dbm, "the readings")

    with daemon(tmp_path, "run", path, "--state-dir", state) as running:
        for dbm in (-5.0, -5.25, -5.5, -5.25, -9.0):
            report_light(running, dbm)
        faults = running.faults()
        assert list(faults.values()) == ["excess_loss"]
        wait_until(lambda: [e for e in episodes(state, "excess_loss") if e["failing_s"] > 3], "the episode")
        running.process.kill()
    for flags, named in ((["--state-dir", state], faults), ([], {})):
        with daemon(tmp_path, "run", path, *flags) as running:
            report_light(running, -9.0)
            assert running.faults() == named
    assert len(episodes(state, "excess_loss")) == 1


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_stops_only_the_journal(tmp_path, broker):
    path, state = write_plant(tmp_path, brokered(PLANT, broker.port), pushing_homes("a")), tmp_path / "state"
    with daemon(tmp_path, "run", path, "--state-dir", state) as running:
        assert running.metrics().value("catv_journal_up") == 1
        usual = resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, (4096, usual[1]))
        wait_until(lambda: running.metrics().value("catv_journal_up") == 0, "the journal to stop")
        broker.publish("rx/a", WEAK_DBM)
        wait_until(lambda: running.metrics().value("catv_subscribers", state="violation"), "monitoring")
        resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, usual)
        wait_until(lambda: running.metrics().value("catv_journal_up") == 1, "the journal to resume")
    assert "the journal has stopped" in running.log
    assert len(episodes(state, "cn_input")) == 1
