"""SNMP replies built octet by octet, so that tests can send what no library would."""

from collectors.snmp.oids import oid_from_parts


class Encoded(bytes):
    """A value with its tag and length, sent as it is."""


def item(tag, content, length_octets=0):
    """`length_octets` asks for the long form of the length, where the short one would do."""
    size = len(content)
    if size < 0x80 and not length_octets:
        return Encoded(bytes([tag, size]) + content)
    width = max(length_octets, (size.bit_length() + 7) // 8)
    return Encoded(bytes([tag, 0x80 | width]) + size.to_bytes(width) + content)


def integer(number, tag=0x02):
    return item(tag, number.to_bytes((number + (number < 0)).bit_length() // 8 + 1, signed=True))


def gauge(number):
    return integer(number, 0x42)


NULL, NO_SUCH_OBJECT, END_OF_MIB = item(0x05, b""), item(0x80, b""), item(0x82, b"")


def value(plain):
    if isinstance(plain, Encoded):
        return plain
    if isinstance(plain, int):
        return integer(plain)
    return item(0x04, plain.encode() if isinstance(plain, str) else plain)


def binding_list(bindings, length_octets=0):
    """`bindings` are pairs of an OID's parts and a value."""
    pairs = (item(0x06, oid_from_parts(oid)) + value(each) for oid, each in bindings)
    return item(0x30, b"".join(item(0x30, pair, length_octets) for pair in pairs), length_octets)


def response(version, community, request_id, bindings, status=0, index=0, length_octets=0):
    numbers = integer(request_id) + integer(status) + integer(index)
    pdu = item(0xA2, numbers + binding_list(bindings, length_octets), length_octets)
    return bytes(item(0x30, integer(version) + value(community) + pdu, length_octets))
