"""snmpsim, replaying recordings on loopback."""

import contextlib
import os
import socket
import tempfile
from pathlib import Path

from collectors.snmp.fast import FastCodec
from collectors.snmp.oids import encode_oid
from collectors.snmp.session import Operation
from tests.peers.processes import free_port, need, running, wait_until

_READY = "is-ready"
_SYS_DESCR = "1.3.6.1.2.1.1.1.0"


def answers(port, community):
    """Whether an agent on this loopback port replies to a v2c request."""
    request = FastCodec(1, community.encode()).encode(1, Operation.GET, [encode_oid(_SYS_DESCR)], 1)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as asker:
        asker.settimeout(0.5)
        asker.connect(("127.0.0.1", port))
        asker.send(request)
        return bool(asker.recv(65535))


@contextlib.contextmanager
def serving(tmp_path, *files_or_folders, options=()):
    """Serve .snmprec files, each under its stem as the community or v3 context. Yields the UDP port."""
    program = need("snmpsim-command-responder")
    home = Path(tempfile.mkdtemp(prefix="snmpsim-", dir=tmp_path))
    data = home / "data"
    data.mkdir()
    (data / f"{_READY}.snmprec").write_text(f"{_SYS_DESCR}|4|ready\n")
    for source in map(Path, files_or_folders):
        for file in source.glob("*.snmprec") if source.is_dir() else [source]:
            (data / file.name).write_bytes(file.read_bytes())
    port = free_port(socket.SOCK_DGRAM)
    command = [
        program,
        f"--cache-dir={home / 'cache'}",
        "--log-level=error",
        *options,
        f"--data-dir={data}",
        f"--agent-udpv4-endpoint=127.0.0.1:{port}",
    ]
    log = home / "snmpsim.log"
    with running(command, log, env={**os.environ, "SNMPSIM_ALLOW_ROOT": "true"}) as process:
        wait_until(lambda: process.poll() is not None or answers(port, _READY), "snmpsim to answer")
        assert process.poll() is None, log.read_text()
        yield port
