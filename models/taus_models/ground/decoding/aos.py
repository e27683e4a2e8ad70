"""Finds the packet zone of an AOS virtual channel.

Nothing in an AOS frame says whether it has header error control, an insert zone or a control field. Each
layout is therefore tried, until in one of them the packets' lengths lead to the later frames' pointers.
The core's own frames show their insert zone by the ranging field, which leaves only the control field to try.
"""

from collections import Counter
from dataclasses import dataclass, field

from .packet_stream import NO_PACKET_STARTS, ONLY_IDLE_DATA, PacketStream

CONTROL_FIELD_BYTES = 4

#: Header error control and the insert zone together.
_MAX_INSERT_BYTES = 66
_POINTER_BYTES = 2
#: Where the pointer fills all its 16 bits, its two special values do too.
_WIDE_POINTERS = {0xFFFF: NO_PACKET_STARTS, 0xFFFE: ONLY_IDLE_DATA}
_AGREEMENTS_NEEDED = 3
#: Enough for a few of the longest packets. It bounds what is held back.
_MAX_TRIAL_BYTES = 1 << 18


@dataclass
class _Layout:
    insert_bytes: int
    control_bytes: int
    stream: PacketStream = field(default_factory=lambda: PacketStream(Counter()))
    packets: list[bytes] = field(default_factory=list)

    def take(self, body: bytes) -> None:
        start = self.insert_bytes + _POINTER_BYTES
        pointer = int.from_bytes(body[self.insert_bytes : start])
        data = body[start : max(len(body) - self.control_bytes, 0)]
        self.packets += self.stream.take(data, _WIDE_POINTERS.get(pointer, pointer))

    def release(self) -> list[bytes]:
        packets, self.packets = self.packets, []
        return packets


class AosStream:
    """Takes what lies between each frame's primary header and its CRC. Packets wait for the layout."""

    def __init__(self, skipped: Counter[str]) -> None:
        self._skipped = skipped
        self._found: _Layout | None = None
        self._layouts: list[_Layout] = []
        self._tried_bytes = 0
        self._knows_insert = False

    def take(self, body: bytes, insert_bytes: int | None = None) -> list[bytes]:
        """The space packets that are now whole and sure. `insert_bytes` is given if the frame shows it."""
        if self._found:
            self._found.take(body)
            return self._found.release()
        if not self._layouts:
            self._begin_trial(insert_bytes)
        self._tried_bytes += len(body)
        for layout in self._layouts:
            layout.take(body)
        self._layouts = [layout for layout in self._layouts if not layout.stream.conflicts]
        best = self._best()
        is_last = self._knows_insert and len(self._layouts) == 1
        if best and (is_last or best.stream.agreements >= _AGREEMENTS_NEEDED):
            return self._adopt(best)
        return self.settle() if not best or self._tried_bytes > _MAX_TRIAL_BYTES else []

    def break_off(self, reason: str) -> None:
        """Give up the packet in hand."""
        for layout in [self._found] if self._found else self._layouts:
            layout.stream.break_off(reason)

    def settle(self) -> list[bytes]:
        """End the trial on the evidence that there is, and give the packets that waited."""
        if self._found:
            return []
        best = self._best()
        if best and (best.stream.agreements or self._knows_insert):
            return self._adopt(best)
        # A sender that pads each frame gives no agreements. Only the plainest layout is believed without.
        if best and not best.insert_bytes and (best.packets or best.stream.skipped["idle"]):
            best.stream.break_off("unknown_layout")
            self._skipped.update(best.stream.skipped)
            packets = best.release()
        else:
            self._skipped["unknown_layout"] += self._tried_bytes
            packets = []
        self._layouts, self._tried_bytes = [], 0
        return packets

    def _begin_trial(self, insert_bytes: int | None) -> None:
        self._knows_insert = insert_bytes is not None
        if insert_bytes is None:
            inserts, controls = range(_MAX_INSERT_BYTES + 1), (0, CONTROL_FIELD_BYTES)
            self._layouts = [_Layout(insert, control) for insert in inserts for control in controls]
        else:
            # In doubt it is better to cut a packet than to end it with a control field.
            self._layouts = [_Layout(insert_bytes, CONTROL_FIELD_BYTES), _Layout(insert_bytes, 0)]

    def _best(self) -> _Layout | None:
        """Of those with most agreements, the first."""
        return max(self._layouts, key=lambda layout: layout.stream.agreements, default=None)

    def _adopt(self, layout: _Layout) -> list[bytes]:
        self._skipped.update(layout.stream.skipped)
        layout.stream.skipped = self._skipped
        self._found, self._layouts = layout, []
        return layout.release()
