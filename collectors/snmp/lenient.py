"""pysnmp's message syntax, with each value of a response left for us to read.

pysnmp discards a whole reply for one value that is out of its type's range, such as an ifIndex above
2^31 or a Gauge32 with no leading zero octet. Real agents send both, often in a column that we only
overshoot into.
"""

from typing import Any

from pyasn1.codec.ber import decoder
from pyasn1.type import univ
from pyasn1.type.namedtype import NamedType, NamedTypes
from pysnmp.proto import rfc1905
from pysnmp.proto.mpmod.rfc3412 import SNMPv3Message

from collectors.snmp.session import Absent, Value

_INTEGER, _OID = 0x02, 0x06
_OCTETS = (0x04, 0x40, 0x44)  # OCTET STRING, IpAddress, Opaque
_UNSIGNED = (0x41, 0x42, 0x43, 0x46, 0x47)
_ABSENT = {0x80: Absent.NO_SUCH, 0x81: Absent.NO_SUCH, 0x82: Absent.END_OF_MIB}
_WIDEST_INTEGER_BITS = 64


def _sequence(**parts: Any) -> Any:
    return univ.Sequence(componentType=NamedTypes(*(NamedType(*part) for part in parts.items())))


def _with(syntax: Any, path: list[str], part: Any) -> Any:
    """A copy of `syntax` that has `part` at `path`."""
    if not path:
        return part
    parts = (
        NamedType(old.name, _with(old.asn1Object, path[1:], part)) if old.name == path[0] else old
        for old in syntax.componentType.namedTypes
    )
    return syntax.clone(componentType=NamedTypes(*parts))


def _response(bindings: Any) -> Any:
    return _with(rfc1905.ResponsePDU(), ["variable-bindings"], bindings)


BINDINGS = univ.SequenceOf(componentType=_sequence(name=univ.ObjectIdentifier(), value=univ.Any()))
COMMUNITY_RESPONSE = _sequence(version=univ.Integer(), community=univ.OctetString(), data=_response(BINDINGS))
# Here all the bindings stay encoded, to be read once pysnmp has accepted the message.
V3_MESSAGE = _with(SNMPv3Message(), ["msgData", "plaintext", "data", "response"], _response(univ.Any()))


def value_of(item: bytes) -> Value:
    """One encoded value. What makes no sense is NULL, and so an unknown reading."""
    tag, content = item[0], item[2 + (item[1] & 0x7F if item[1] > 0x7F else 0) :]
    if tag in _OCTETS:
        return content
    if content and (tag == _INTEGER or tag in _UNSIGNED):
        number = int.from_bytes(content, signed=tag == _INTEGER)
        return number if number.bit_length() <= _WIDEST_INTEGER_BITS else Absent.NULL
    if content and tag == _OID and content[-1] < 0x80:
        return str(decoder.decode(item)[0])
    return _ABSENT.get(tag, Absent.NULL)
