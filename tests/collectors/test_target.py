"""Addresses and credentials, as users write them."""

import pytest
from pydantic import ValidationError

from collectors.snmp.target import Address, Credentials

V3 = {"version": 3, "user": "noc", "auth": "sha", "auth_key": "long secret"}


@pytest.mark.parametrize(
    ("text", "spelled"),
    [
        ("192.0.2.1", "192.0.2.1:161"),
        (" olt-1.example:1161 ", "olt-1.example:1161"),
        ("2001:db8::1", "[2001:db8::1]:161"),
        ("[2001:db8::1]:1161", "[2001:db8::1]:1161"),
    ],
)
def test_an_address_may_have_a_port(text, spelled):
    assert str(Address.parse(text)) == spelled


@pytest.mark.parametrize(
    "text", ["", "192.0.2.256", "olt:", "olt:65536", "olt:snmp", "a b", "udp://olt", "[::1"]
)
def test_what_is_no_address_is_refused(text):
    with pytest.raises(ValueError, match="not an address"):
        Address.parse(text)


def test_protocols_may_be_spelled_as_net_snmp_spells_them():
    credentials = Credentials(
        **V3 | {"version": "v3", "auth": "SHA-256", "priv": "AES", "priv_key": "a secret"}
    )
    assert (credentials.version, credentials.auth, credentials.priv) == ("3", "sha256", "aes128")


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "takes a community"),
        ({"community": "secret", "auth_key": "long secret"}, "takes a community"),
        (V3 | {"user": None}, "needs a user"),
        (V3 | {"user": "監" * 11}, "32 bytes"),
        ({"community": "secret" * 50}, "255 bytes"),
        (V3 | {"context": "\udcff"}, "not UTF-8"),
        (V3 | {"auth_key": "secret"}, "at least 8"),
        (V3 | {"priv": "aes"}, "both priv and priv_key"),
        ({"version": 3, "user": "noc", "priv": "aes", "priv_key": "long secret"}, "priv needs auth"),
    ],
)
def test_incomplete_credentials_are_refused_without_showing_a_secret(keys, said):
    with pytest.raises(ValidationError, match=said) as refusal:
        Credentials(**keys)
    assert "secret" not in str(refusal.value)
