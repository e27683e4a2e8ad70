"""The telecommand randomizer's sequence."""

from ...commanding.codes import RANDOMIZER_TAPS

_PERIOD = 255


def _octets() -> bytes:
    bits = [1] * 8
    while len(bits) < 8 * _PERIOD:
        bits.append(sum(bits[tap - 8] for tap in RANDOMIZER_TAPS) % 2)
    return int("".join(map(str, bits)), 2).to_bytes(_PERIOD)


_OCTETS = _octets()


def derandomized(data: bytes, offset: int = 0) -> bytes:
    """`data`, which begins `offset` octets into the sequence."""
    return bytes(octet ^ _OCTETS[place % _PERIOD] for place, octet in enumerate(data, offset))
