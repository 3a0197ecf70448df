"""Exits 0 if the catvmon in this container is healthy, whether or not it serves TLS."""

import http.client
import os
import ssl
import sys
from urllib.parse import urlsplit

_PORT, _TIMEOUT_S = 11550, 4
_OWN = {None: "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def is_healthy(listen: str) -> bool:
    address = urlsplit(f"//{listen}")
    host, port = _OWN.get(address.hostname, str(address.hostname)), address.port or _PORT
    # The certificate is for the name that others use, and nothing secret is sent.
    unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unverified.check_hostname, unverified.verify_mode = False, ssl.CERT_NONE
    for connection in (
        http.client.HTTPConnection(host, port, timeout=_TIMEOUT_S),
        http.client.HTTPSConnection(host, port, timeout=_TIMEOUT_S, context=unverified),
    ):
        try:
            connection.request("GET", "/-/healthy")
            return connection.getresponse().status == http.client.OK
        except (OSError, http.client.HTTPException):
            continue
    return False


if __name__ == "__main__":
    sys.exit(not is_healthy(os.environ.get("CATVMON_LISTEN", "")))
