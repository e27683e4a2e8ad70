"""Cuts a CLTU's octets into TC frames, and checks each."""

from binascii import crc_hqx
from typing import NamedTuple

from ...commanding import codes

_CRC_PRESET = 0xFFFF
#: By the header's bypass and control command flags.
_AD, _ILLEGAL, _BD, _BC = range(4)


class Checked(NamedTuple):
    """`verdict` is "ad", "bd", "unlock" or "set_vr", or else the counter of the first check that failed.

    `number` is an AD frame's N(S), or the value of a Set V(R).
    """

    verdict: str
    frame: bytes
    number: int = 0


class FrameChecker:
    def __init__(self, spacecraft_id: int, virtual_channel: int) -> None:
        self._spacecraft_id, self._virtual_channel = spacecraft_id, virtual_channel
        self._frame = bytearray()
        self._follows_a_frame = self._astray = False

    @property
    def between_frames(self) -> bool:
        return not self._frame

    def take(self, octet: int) -> Checked | None:
        """The verdict on the frame that `octet` ends, if it ends one."""
        if self._astray:
            return None
        self._frame.append(octet)
        # Until there are enough octets for a frame they may be fill, whatever length they state.
        if len(self._frame) < max(codes.MIN_FRAME_BYTES, _stated_bytes(self._frame)):
            return None
        checked = self._check(bytes(self._frame))
        self._frame.clear()
        self._follows_a_frame, self._astray = True, checked.verdict in ("length", "crc")
        return checked

    def end(self) -> Checked | None:
        """The CLTU is over. The verdict on the frame that this cuts short, if what is left is not fill."""
        left = bytes(self._frame)
        is_fill = self._follows_a_frame and len(left) < codes.MIN_FRAME_BYTES
        self._frame.clear()
        self._follows_a_frame = self._astray = False
        return Checked("length", left) if left and not is_fill else None

    def _check(self, frame: bytes) -> Checked:
        version, kind, data = frame[0] >> 6, frame[0] >> 4 & 3, frame[codes.HEADER_BYTES : -codes.CRC_BYTES]
        unlocks, sets = data == codes.UNLOCK, data[:-1] == codes.SET_VR
        failures = {
            "length": len(frame) != _stated_bytes(frame),
            "crc": crc_hqx(frame[: -codes.CRC_BYTES], _CRC_PRESET)
            != int.from_bytes(frame[-codes.CRC_BYTES :]),
            "form": version != 0 or kind == _ILLEGAL or (kind == _BC and not (unlocks or sets)),
            "spacecraft": int.from_bytes(frame[:2]) & 0x3FF != self._spacecraft_id,
            "channel": frame[2] >> 2 != self._virtual_channel,
        }
        for check, failed in failures.items():
            if failed:
                return Checked(check, frame)
        if kind == _BC:
            return Checked("unlock", frame) if unlocks else Checked("set_vr", frame, data[-1])
        return Checked("ad", frame, frame[4]) if kind == _AD else Checked("bd", frame)


def _stated_bytes(frame: bytes | bytearray) -> int:
    return (int.from_bytes(frame[2:4]) & 0x3FF) + 1
