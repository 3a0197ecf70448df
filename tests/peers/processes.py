"""Starting real programs on loopback, and waiting for them."""

import asyncio
import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def need(program):
    """A program's path. Without it the test is skipped, or fails where nothing may be skipped."""
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", ""), "/usr/sbin"])
    if path := shutil.which(program, path=search):
        return path
    if os.environ.get("REQUIRE_PROGRAMS"):
        pytest.fail(f"{program} is not installed")
    pytest.skip(f"{program} is not installed")


def recordings():
    """The folder of real devices' recordings, which are not ours to distribute."""
    folder = Path(os.environ.get("SNMP_RECORDINGS", ROOT.parent / "shared" / "walks"))
    if not folder.is_dir():
        pytest.skip("the recordings of real devices are absent; set SNMP_RECORDINGS to their folder")
    return folder


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, what, timeout_s=60):
    """The first true result of `condition`. A refused connection counts as not yet."""
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError):
            if result := condition():
                return result
        time.sleep(0.05)
    pytest.fail(f"gave up waiting for {what}")


async def until(condition, what, timeout_s=60):
    """`wait_until` for tests that run an event loop."""
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        if result := condition():
            return result
        await asyncio.sleep(0.01)
    pytest.fail(f"gave up waiting for {what}")


@contextlib.contextmanager
def running(command, log_path, **options):
    """Run a program, with its output in a file, until the block ends."""
    with open(log_path, "ab") as log:
        process = subprocess.Popen([str(part) for part in command], stdout=log, stderr=log, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
