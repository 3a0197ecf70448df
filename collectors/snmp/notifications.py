"""Whose credentials a trap or inform proves, and what to answer."""

import asyncio
import hashlib
import hmac
import socket
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto import api, errind
from pysnmp.proto.error import StatusInformation
from pysnmp.proto.mpmod.rfc3412 import SNMPv3Message
from pysnmp.proto.secmod.rfc3414.service import UsmSecurityParameters

from collectors.snmp.target import Credentials
from collectors.snmp.usm import UDP_DOMAIN, V3, User

_INFORM = "InformRequestPDU"
_NOTIFICATIONS = ("TrapPDU", "SNMPv2TrapPDU", _INFORM)
_ENGINE_IDS_PER_USER = 4096
_ENGINE_ID_OCTETS = range(5, 33)
_ENGINE_ID_PREFIX = bytes.fromhex("80004fb805")  # pysnmp's enterprise number, then "any octets"
_BOOTS_EPOCH_S = 1_700_000_000


@dataclass
class Verdict:
    proven: list[Credentials] = field(default_factory=list)
    reply: bytes | None = None
    handshake: bool = False  # the sender only asked for our engine id or time
    keys_made: int = 0


def check_community(data: bytes, version: int, candidates: Iterable[Credentials]) -> Verdict:
    protocol = api.PROTOCOL_MODULES[version]
    message, _ = decoder.decode(data, asn1Spec=protocol.Message())
    pdu, community = protocol.apiMessage.get_pdu(message), bytes(message[1])
    if type(pdu).__name__ not in _NOTIFICATIONS:
        return Verdict()
    verdict = Verdict([c for c in candidates if hmac.compare_digest(community, c.community_bytes)])
    if verdict.proven and type(pdu).__name__ == _INFORM:
        protocol.apiMessage.set_pdu(message, _acknowledgement(pdu))
        verdict.reply = encoder.encode(message)
    return verdict


class UsmCheck:
    """To senders, all users are one engine, whose id stays the same on one host."""

    def __init__(self) -> None:
        self.engine_id = _ENGINE_ID_PREFIX + hashlib.sha256(socket.gethostname().encode()).digest()[:8]
        # Senders believe that our clock restarted only if the boot count rose. This one needs no file.
        self._boots = max(1, int(time.time()) - _BOOTS_EPOCH_S)
        self._users: dict[Credentials, User] = {}
        self._engine_ids: dict[Credentials, set[bytes]] = defaultdict(set)

    async def learn(self, credentials: Credentials) -> None:
        if credentials not in self._users:
            self._users[credentials] = await asyncio.to_thread(self._user, credentials)

    def _user(self, credentials: Credentials) -> User:
        user = User(credentials)
        user.identify_as(self.engine_id, self._boots)
        return user

    def check(self, data: bytes, candidates: Iterable[Credentials], source: Any) -> Verdict:
        message, _ = decoder.decode(data, asn1Spec=SNMPv3Message())
        security, _ = decoder.decode(message[2], asn1Spec=UsmSecurityParameters())
        engine_id, verdict = bytes(security[0]), Verdict()
        users = [self._users[credentials] for credentials in candidates if credentials.auth]
        for user in [user for user in users if user.name == security[3]] or users[:1]:
            # A trap is signed with keys localised to its sender's engine id; an inform, to ours.
            known = self._engine_ids[user.credentials]
            new = (
                user.name == security[3]
                and engine_id != self.engine_id
                and engine_id not in known
                and len(engine_id) in _ENGINE_ID_OCTETS
                and len(known) < _ENGINE_IDS_PER_USER
            )
            if new:
                user.localise(engine_id)
                verdict.keys_made += 1
            genuine, handshake, reply = _process(user, data, source)
            if genuine or handshake or not verdict.reply:
                verdict.reply = reply
            verdict.handshake |= handshake
            if genuine:
                verdict.proven.append(user.credentials)
                known.add(engine_id)
            elif new:
                user.forget(engine_id)  # or made-up ids would crowd out the real ones
        return verdict


def _process(user: User, data: bytes, source: Any) -> tuple[bool, bool, bytes | None]:
    """Whether it is genuine, whether it is a handshake, and the acknowledgement or report to send."""
    engine, genuine, handshake = user.fresh_engine(), False, False
    model = engine.message_processing_subsystems[V3]
    try:
        elements = model.prepare_data_elements(engine, UDP_DOMAIN, source, data)
    except StatusInformation as status:
        handshake = isinstance(status.get("errorIndication"), errind.UnknownEngineID | errind.NotInTimeWindow)
    except Exception:  # on malformed input pyasn1 raises built-in errors as well as its own
        return False, False, None
    else:
        kind = type(elements[7]).__name__
        genuine = (elements[2], elements[3]) == (user.name, user.level) and kind in _NOTIFICATIONS
        if genuine and kind == _INFORM:
            engine.message_dispatcher.return_response_pdu(
                engine, *elements[:7], _acknowledgement(elements[7]), elements[10], elements[12], {}
            )
    reply = next(iter(engine.transport_dispatcher.messages), None)
    return genuine, handshake and reply is not None, reply


def _acknowledgement(inform: Any) -> Any:
    response = api.v2c.apiPDU.get_response(inform)
    api.v2c.apiPDU.set_varbinds(response, api.v2c.apiPDU.get_varbinds(inform))
    return response
