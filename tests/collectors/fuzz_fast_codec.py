"""Fuzzes the fast codec: python -m tests.collectors.fuzz_fast_codec CORPUS_FOLDER [libFuzzer options]"""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["collectors.snmp.fast"]):
    from collectors.snmp.fast import FastCodec, UnusualError

from collectors.snmp.library import LibraryCodec
from tests.peers import ber

CODECS = [(FastCodec(version, b"c"), LibraryCodec(version, b"c")) for version in (0, 1)]
SEED_VALUES = [-535, "-14.61 dBm", ber.gauge(2**32 - 2), ber.integer(2**63, 0x46), ber.NULL, ber.END_OF_MIB]


def check(datagram):
    """What the fast path accepts, pysnmp must read alike. What it hands over must not raise."""
    for fast, library in CODECS:
        try:
            reply = fast.decode_ordinary(datagram)
        except UnusualError:
            if sum(datagram) % 16 == 0:  # a sample, since pysnmp is slow
                fast.decode(datagram)
        else:
            assert reply == library.decode(datagram), datagram.hex()


def main():
    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for number, value in enumerate(SEED_VALUES):
        for version, length_octets in ((0, 0), (1, 0), (1, 2)):
            bindings = [((1, 3, 6, 4194304000, row), value) for row in (1, 200)]
            seed = ber.response(version, b"c", 7, bindings, length_octets=length_octets)
            (corpus / f"seed-{number}-{version}-{length_octets}").write_bytes(seed)
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
