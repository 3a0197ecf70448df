"""Installs from a folder of wheels in a Debian 12 virtual machine with no network, and runs the real unit.

Run it by name, as root, on x86-64 with Python 3.11: pytest -s tests/deploy/boot_check.py
The processor is emulated, so it takes a quarter of an hour or more.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.peers.processes import ROOT, need

PACKAGES = "python3-venv,systemd-sysv,udev,dbus,linux-image-cloud-amd64,mosquitto,snmpd,victoria-metrics"
OPERATOR = """
[Unit]
After=mosquitto.service snmpd.service
SuccessAction=poweroff
FailureAction=poweroff

[Service]
Type=oneshot
StandardOutput=tty
TTYPath=/dev/ttyS0
ExecStart=/root/bundle/install.sh
ExecStart=/opt/catvmon/current/bin/python -u /root/boot_guest.py
ExecStopPost=journalctl --no-pager -u catvmon*
"""


def boot(root, disk):
    """The console's text."""
    (root / "etc/systemd/system/operator.service").write_text(OPERATOR)
    (root / "etc/hosts").write_text("127.0.0.1 localhost\n")
    shutil.copy(Path(__file__).with_name("boot_guest.py"), root / "root")
    shutil.copytree(ROOT / "deploy", root / "root/deploy")
    subprocess.run([need("mkfs.ext4"), "-q", "-F", "-d", root, disk, "2G"], check=True)
    kernel = "root=/dev/vda rw console=ttyS0 quiet systemd.wants=operator.service systemd.mask=getty.target"
    command = [
        *(
            need("qemu-system-x86_64"),
            "-cpu",
            "max",
            "-m",
            "1536",
            "-nographic",
            "-no-reboot",
            "-nic",
            "none",
        ),
        *("-kernel", root / "vmlinuz", "-initrd", root / "initrd.img", "-append", kernel),
        *("-drive", f"file={disk},format=raw,if=virtio"),
    ]
    with disk.with_name("console").open("w+", errors="replace") as console:
        subprocess.run(command, stdin=subprocess.DEVNULL, stdout=console, check=True, timeout=3600)
        console.seek(0)
        return console.read()


def test_an_offline_install_runs_reloads_upgrades_and_is_restarted_by_the_watchdog(tmp_path):
    root, disk = tmp_path / "root", tmp_path / "disk"
    try:
        command = [need("debootstrap"), "--variant=minbase", f"--include={PACKAGES}", "bookworm", root]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        command = [ROOT / "deploy/systemd/bundle.sh", root / "root/bundle"]
        subprocess.run(command, check=True, env={**os.environ, "PYTHON": sys.executable})
        console = boot(root, disk)
    finally:
        shutil.rmtree(root, ignore_errors=True)
        disk.unlink(missing_ok=True)
    print(console)
    assert "ALL IS WELL" in console
