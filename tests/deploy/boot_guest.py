"""What an operator does after install.sh, run inside the virtual machine of boot_check.py."""

import base64
import contextlib
import os
import signal
import subprocess
import time
import urllib.request
from pathlib import Path

import bcrypt
import yaml

from agent.simulator.control import Simulator
from agent.simulator.layout import Design

ETC = Path("/etc/catvmon")
KEY = "a-key-for-v3"


def run(command):
    return subprocess.run(command, shell=True, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


def state(name):
    return run(f"systemctl show --value -p {name} catvmon")


def wait_for_text(url, login, parts):
    headers = {"Authorization": "Basic " + base64.b64encode(login).decode()}
    request, text = urllib.request.Request(url, headers=headers), ""
    for _ in range(200):
        with contextlib.suppress(OSError), urllib.request.urlopen(request, timeout=60) as response:
            text = response.read().decode()
            if all(part in text for part in parts):
                return
        time.sleep(2)
    raise AssertionError([part for part in parts if part not in text])


def wait_for(*lines):
    wait_for_text("http://127.0.0.1:11550/metrics", b"noc:chosen", [f"\n{line}" for line in lines])


def write_to_a_central_store():
    units = " ".join(f"catvmon-victoria@{name}" for name in ("victoria-metrics", "vmagent", "vmalert"))
    for command in (
        "systemctl disable --now victoria-metrics",
        "install -d -m 755 /etc/catvmon-sites",
        "install -m 600 /root/deploy/sites/*.env /etc/catvmon-sites/",
        "install -m 644 /root/deploy/sites/vmagent.yml /root/deploy/prometheus/rules.yml /etc/catvmon-sites/",
        "install -m 644 /root/deploy/sites/catvmon-victoria@.service /etc/systemd/system/",
        "sed -i 's/_password=$/&chosen/; s/central.example/127.0.0.1/' /etc/catvmon-sites/*.env",
        f"systemctl enable --now {units}",
    ):
        run(command)
    url = "http://127.0.0.1:8428/api/v1/query?query=state:catv_subscribers:sum"
    wait_for_text(url, b"catvmon:chosen", ['"site":"kita"'])
    run(f"systemctl disable --now {units}")


def configure():
    """A v3 device by name, secrets, MQTT and bcrypt: all that the sandbox could get in the way of."""
    Path("/etc/snmp/snmpd.conf").write_text(
        f"agentaddress udp:127.0.0.1:161\ncreateUser noc SHA-256 {KEY} AES {KEY}\nrouser noc priv\n"
    )
    run("systemctl restart snmpd mosquitto")
    plant = yaml.safe_load((ETC / "plant.yaml").read_text())
    keys = {"auth": "sha256", "auth_key": "${SECRET_V3}", "priv": "aes128", "priv_key": "${SECRET_V3}"}
    plant["snmp"]["credentials"]["v3"] = {"version": 3, "user": "noc", **keys}
    device = {"id": "v3", "address": "localhost", "profile": "nscrtv-edfa", "credentials": "v3"}
    plant["snmp"]["devices"].append(device)
    (ETC / "plant.yaml").write_text(yaml.safe_dump(plant))
    (ETC / "secrets" / "V3").write_text(f"{KEY}\n")
    hashed = bcrypt.hashpw(b"chosen", bcrypt.gensalt(4)).decode()
    (ETC / "web.yml").write_text(yaml.safe_dump({"basic_auth_users": {"noc": hashed}}))
    with (ETC / "catvmon.env").open("a") as file:
        print(f"CATVMON_WEB_CONFIG_FILE={ETC}/web.yml", file=file)


os.umask(0o027)
with Simulator(ETC, Design(60, 10, scenario=False), 1883):
    run("systemctl enable --now catvmon")
    wait_for('catv_device_up{device="olt-1"} 1')
    print("it starts with no secrets")

    write_to_a_central_store()
    print("vmagent, the store and vmalert run from their unit")

    configure()
    run("systemctl restart catvmon")
    working = 'catv_device_up{device="v3"} 1', 'catv_mqtt_connected{broker="broker"} 1', "catv_journal_up 1"
    wait_for(*working, "process_open_fds")
    print("it works in its sandbox:", state("StatusText"))

    secrets = "-p LoadCredential=SECRET:/etc/catvmon/secrets"
    print(run(f"systemd-run --quiet --wait --pipe {secrets} catvmon check /etc/catvmon/plant.yaml"))

    pid, good = state("MainPID"), (ETC / "plant.yaml").read_text()
    (ETC / "plant.yaml").write_text("version: [")
    assert subprocess.run(["systemctl", "reload", "catvmon"]).returncode != 0
    wait_for("catv_config_last_reload_successful 0")
    (ETC / "plant.yaml").write_text(good)
    run("systemctl reload catvmon")
    wait_for("catv_config_last_reload_successful 1")
    assert (state("MainPID"), state("ActiveState")) == (pid, "active")
    print("it reloads, and refuses a broken file")

    first_release = os.readlink("/opt/catvmon/current")
    run("/root/bundle/install.sh")
    assert state("MainPID") == pid
    print("it goes on while an upgrade is installed")

    os.kill(int(pid), signal.SIGSTOP)
    while state("NRestarts") == "0":
        time.sleep(5)
    wait_for(*working)
    assert "Watchdog timeout" in run("journalctl -u catvmon")
    assert os.readlink("/opt/catvmon/current") in Path(f"/proc/{state('MainPID')}/cmdline").read_text()
    print("the watchdog restarts it when it hangs, in the new release")

    run('ln -sfn "$(readlink /opt/catvmon/previous)" /opt/catvmon/current && systemctl restart catvmon')
    assert first_release in Path(f"/proc/{state('MainPID')}/cmdline").read_text()
    wait_for(*working)
    print("it goes back to the old release")

    run("systemctl stop catvmon")
    assert state("Result") == "success"
    assert KEY not in run("journalctl -u catvmon")
    print("ALL IS WELL")
