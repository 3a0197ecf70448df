"""What can be shown of the image without building it. image_check.py builds and runs it."""

import os
import subprocess
import sys

import pytest

from tests.peers import certificates
from tests.peers.daemon import daemon
from tests.peers.processes import ROOT, need

FOLDER = ROOT / "deploy" / "container"


def test_hadolint_finds_nothing():
    command = [need("hadolint"), "--failure-threshold=style", FOLDER / "Containerfile"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")


@pytest.mark.parametrize("tls", [False, True])
def test_the_health_check_follows_the_daemon(tmp_path, tls):
    made = certificates.make(tmp_path)
    keys = f"cert_file: {made.server_cert}, key_file: {made.server_key}, client_ca_file: {made.ca}"
    config = f"tls_server_config: {{{keys}, client_auth_type: RequireAndVerifyClientCert}}"
    (tmp_path / "web.yml").write_text(config * tls)

    def check(listen):
        command = [sys.executable, "-I", FOLDER / "healthcheck.py"]
        done = subprocess.run(command, env={**os.environ, "CATVMON_LISTEN": listen}, capture_output=True)
        assert done.stderr == b""
        return done.returncode

    plant = ROOT / "examples" / "rulebook.yaml"
    with daemon(tmp_path, "run", plant, "--web-config-file=web.yml", ready=False) as running:
        port = running.address.rpartition(":")[2]
        assert [check(f"{host}:{port}") for host in ("0.0.0.0", "", "127.0.0.1")] == [0, 0, 0]
    assert check(f"0.0.0.0:{port}") == 1
