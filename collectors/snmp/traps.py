"""Traps and informs. Their content is never trusted: a genuine one only brings a poll forward."""

import asyncio
import contextlib
import hmac
import ipaddress
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto import api
from pysnmp.proto.mpmod.rfc3412 import SNMPv3Message
from pysnmp.proto.secmod.rfc3414.service import UsmSecurityParameters

from collectors.snmp.session import SnmpError
from collectors.snmp.target import Credentials, Target
from collectors.snmp.udp import resolve
from collectors.snmp.usm import UDP_DOMAIN, V3, User

RESULTS = ("accepted", "rate_limited", "unknown_source", "unauthenticated", "undecodable", "flood")
_DECODES_PER_SECOND = 50  # from one address; decoding is what costs
_LARGEST_TRAP = 8192
_ENGINE_IDS_PER_USER = 4096
_NOTIFICATIONS = ("TrapPDU", "SNMPv2TrapPDU", "InformRequestPDU")


def _plain_ip(host: str) -> str:
    address = ipaddress.ip_address(host.partition("%")[0])
    return str(getattr(address, "ipv4_mapped", None) or address)


class TrapReceiver(asyncio.DatagramProtocol):
    def __init__(self, poll_soon: Callable[[str], None], counts: Counter[str], min_gap_s: float) -> None:
        self._poll_soon, self._counts, self._min_gap_s = poll_soon, counts, min_gap_s
        self._senders: dict[str, list[tuple[str, Credentials]]] = {}
        self._users: dict[Credentials, User] = {}
        self._engine_ids: dict[Credentials, set[bytes]] = defaultdict(set)
        self._next_poll_at: dict[str, float] = {}
        self._second, self._decoded = 0, Counter[str]()
        self._loop = asyncio.get_running_loop()

    async def expect(self, senders: Iterable[tuple[Target, Credentials]]) -> None:
        """Accept notifications from these devices' addresses, with these credentials."""
        known = defaultdict(list)
        for target, credentials in senders:
            if credentials.version == "3" and credentials not in self._users:
                self._users[credentials] = await asyncio.to_thread(User, credentials)
            with contextlib.suppress(SnmpError):  # the poller reports a name that does not resolve
                known[_plain_ip((await resolve(target.address))[1][0])].append((target.id, credentials))
        self._senders = dict(known)

    def connection_made(self, transport: Any) -> None:
        self._transport = transport

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self._counts[self._handle(data, addr)] += 1

    def _handle(self, data: bytes, source: Any) -> str:
        host, now = _plain_ip(source[0]), self._loop.time()
        if host not in self._senders:
            return "unknown_source"
        if self._second != int(now):
            self._second, self._decoded = int(now), Counter()
        self._decoded[host] += 1
        if self._decoded[host] > _DECODES_PER_SECOND or len(data) > _LARGEST_TRAP:
            return "flood"
        senders = self._senders[host]
        try:
            version = int(api.decodeMessageVersion(data))
            check = self._check_usm if version == V3 else self._check_community
            candidates = {c for _, c in senders if (c.version == "3") == (version == V3)}
            proven = [credentials for credentials in candidates if check(data, version, credentials, source)]
        except Exception:  # on malformed input pyasn1 raises built-in errors as well as its own
            return "undecodable"
        polled = [self._trigger(device, now) for device, credentials in senders if credentials in proven]
        return "unauthenticated" if not polled else "accepted" if any(polled) else "rate_limited"

    def _trigger(self, device: str, now: float) -> bool:
        """Poll now if we may. If not, poll once when the gap ends, so the last trap is not missed."""
        last = self._next_poll_at.get(device, -math.inf)
        if last <= now:
            due = self._next_poll_at[device] = max(now, last + self._min_gap_s)
            self._loop.call_at(due, self._poll_soon, device)
            return due == now
        return False

    def _check_community(self, data: bytes, version: int, credentials: Credentials, source: Any) -> bool:
        protocol = api.PROTOCOL_MODULES[version]
        message, _ = decoder.decode(data, asn1Spec=protocol.Message())
        pdu = protocol.apiMessage.get_pdu(message)
        if type(pdu).__name__ not in _NOTIFICATIONS or not hmac.compare_digest(
            bytes(message[1]), credentials.community_bytes
        ):
            return False
        if type(pdu).__name__ == "InformRequestPDU":
            protocol.apiMessage.set_pdu(message, _acknowledgement(pdu))
            self._transport.sendto(encoder.encode(message), source)
        return True

    def _check_usm(self, data: bytes, version: int, credentials: Credentials, source: Any) -> bool:
        user, known = self._users[credentials], self._engine_ids[credentials]
        message, _ = decoder.decode(data, asn1Spec=SNMPv3Message())
        security, _ = decoder.decode(message[2], asn1Spec=UsmSecurityParameters())
        engine_id = bytes(security[0])
        # A trap is signed with keys localised to its sender's engine id; an inform, to ours.
        if security[3] == user.name and engine_id not in known and len(known) < _ENGINE_IDS_PER_USER:
            user.localise(engine_id)
            known.add(engine_id)
        engine = user.fresh_engine()
        try:
            elements = engine.message_processing_subsystems[V3].prepare_data_elements(
                engine, UDP_DOMAIN, source, data
            )
        except Exception:  # pysnmp refused it, and may have a report for the sender
            elements = None
        genuine = bool(
            elements
            and credentials.auth
            and (elements[2], elements[3]) == (user.name, user.level)
            and type(elements[7]).__name__ in _NOTIFICATIONS
        )
        if genuine and type(elements[7]).__name__ == "InformRequestPDU":
            engine.message_dispatcher.return_response_pdu(
                engine, *elements[:7], _acknowledgement(elements[7]), elements[10], elements[12], {}
            )
        for reply in engine.transport_dispatcher.messages:
            self._transport.sendto(reply, source)
        return genuine


def _acknowledgement(inform: Any) -> Any:
    response = api.v2c.apiPDU.get_response(inform)
    api.v2c.apiPDU.set_varbinds(response, api.v2c.apiPDU.get_varbinds(inform))
    return response
