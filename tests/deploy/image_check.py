"""`make image-test`: builds the image with buildah on a base from debootstrap, and runs the demo in it.

It needs root, and the machine's usual access to Debian's and Python's packages.
"""

import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.peers.daemon import Daemon
from tests.peers.processes import ROOT, free_port, need, running, wait_until

CERTIFICATES = Path("/etc/ssl/certs/ca-certificates.crt")


def output(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def size_mb(folder):
    return int(output("du", "-sm", folder).split()[0])


@pytest.fixture
def buildah(tmp_path):
    """With a store of its own, which is gone afterwards."""
    assert os.geteuid() == 0, "debootstrap needs root"
    store = tmp_path / "store"
    yield need("buildah"), "--storage-driver=vfs", f"--root={store}/root", f"--runroot={store}/run"
    shutil.rmtree(store, ignore_errors=True)


def build(buildah):
    base = output(*buildah, "from", "scratch")
    root = output(*buildah, "mount", base)
    output(
        need("debootstrap"), "--variant=minbase", "--include=python3-venv,ca-certificates", "bookworm", root
    )
    for package in Path(root, "var/cache/apt/archives").glob("*.deb"):
        package.unlink()
    base_mb = size_mb(root)
    output(*buildah, "commit", "--rm", base, "base")
    output(
        *(*buildah, "build", "--isolation=chroot", "--format=docker", "--pull-never", "--tag=catvmon"),
        f"--volume={CERTIFICATES}:{CERTIFICATES}:ro",  # so that pip trusts what this machine trusts
        *("--build-arg=BASE_IMAGE=localhost/base", "-f", ROOT / "deploy/container/Containerfile", ROOT),
    )
    return base_mb


def test_the_image_runs_the_demo_unprivileged_and_writes_only_to_tmp(tmp_path, buildah):
    base_mb = build(buildah)
    image = json.loads(output(*buildah, "inspect", "--type=image", "catvmon"))["Docker"]["config"]
    container = output(*buildah, "from", "--pull-never", "localhost/catvmon")
    root = Path(output(*buildah, "mount", container))
    print(f"\nthe image is {size_mb(root)} MiB unpacked, of which the base is {base_mb} MiB")
    assert not (root / "source").exists()
    assert (root / "var/lib/catvmon").stat().st_uid == 11550

    scratch, address = tmp_path / "tmp", f"127.0.0.1:{free_port()}"
    scratch.mkdir()
    scratch.chmod(0o1777)
    # buildah has no --read-only, so every place that the image's user could write to is covered.
    writable = output("find", root, "-type", "d", "(", "-perm", "-o+w", "-o", "-uid", "11550", ")").split()
    covers = [f"--volume={scratch}:{place.removeprefix(str(root))}:ro" for place in writable]
    inside = [*buildah, "run", "--isolation=chroot", f"--env=CATVMON_LISTEN={address}"]
    inside += [cover.replace(":/tmp:ro", ":/tmp") for cover in covers if ":/dev/" not in cover]
    inside += [container, "--"]
    health_check = [*inside, *image["Healthcheck"]["Test"][1:]]
    assert subprocess.run(health_check, capture_output=True).returncode == 1

    with running([*inside, *image["Entrypoint"], "demo"], tmp_path / "log") as process:
        demo = Daemon(process, f"http://{address}", tmp_path / "log")
        wait_until(lambda: process.poll() is not None or "listening on" in demo.log, "the demo to start")
        assert process.poll() is None, demo.log
        (catvmon,) = (p for p in psutil.Process(process.pid).children(True) if p.name() == "catvmon")
        try:
            demo.wait_ready()
            assert catvmon.uids().effective == 11550
            assert re.search(r"CapEff:\s+0+\n", Path(f"/proc/{catvmon.pid}/status").read_text())
            assert demo.metrics().value("catv_subscribers") == 2000
            assert demo.metrics().value("catv_mqtt_connected") == 1
            wait_until(demo.faults, "the demo's first fault")
            output(*health_check)
        finally:
            catvmon.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0
    assert "Traceback" not in demo.log
