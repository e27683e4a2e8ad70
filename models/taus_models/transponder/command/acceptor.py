"""The frame acceptor: the frame checks, FARM-1, the buffer before the reader, and the counters."""

from collections import Counter

from ...commanding.codes import MAX_FRAME_BYTES
from ...core.command_design import COUNTER_BITS
from ...core.configure import Configuration
from ...core.register_layout import Access
from ...core.registers import REGISTERS
from ...core.stages.command import FRAME_ACCEPTOR
from ..signatures import FarmState, Octets
from .checker import Checked, FrameChecker
from .farm import Farm

#: A frame of either kind has room while fewer bytes than this wait for the reader.
AD_BACKLOG_BYTES, BD_BACKLOG_BYTES = 2 * MAX_FRAME_BYTES, 3 * MAX_FRAME_BYTES
_COUNTERS = [REGISTERS[name] for name in FRAME_ACCEPTOR.wired if REGISTERS[name].access is Access.READ]


class FrameAcceptor:
    """Its reader takes each frame at once, unless it is stalled."""

    def __init__(self, configuration: Configuration) -> None:
        self._checker = FrameChecker(
            configuration["command_address.spacecraft_id"], configuration["command_address.virtual_channel"]
        )
        self._farm = Farm(configuration["command_address.half_window"])
        self._counts: Counter[str] = Counter()
        self._waiting: list[bytes] = []
        self._left: list[bytes] = []
        self._stalled = False
        self._stored = True

    @property
    def farm(self) -> FarmState:
        return self._farm.state

    @property
    def readings(self) -> dict[str, int]:
        """The raw value of each register of counters."""
        return {
            register.name: register.pack(
                {field.name: self._counts[field.name] % (1 << COUNTER_BITS) for field in register.fields}
            )
            for register in _COUNTERS
        }

    def take(self, octets: Octets) -> None:
        for octet in octets.data:
            if self._checker.between_frames:
                # A frame is stored as it comes, so room that appears after its first octet is too late.
                self._stored = self._backlog_bytes < BD_BACKLOG_BYTES
            self._settle(self._checker.take(octet))
        # A restart of the receiver leaves a CLTU with no end, so the next start ends it.
        if octets.ended or octets.started:
            self._settle(self._checker.end())
        self._counts["cltus"] += octets.started
        self._counts["corrected"] += octets.corrected

    def stall(self, stalled: bool) -> None:
        self._stalled = stalled
        self._drain()

    def frames(self) -> list[bytes]:
        """Those that left since the last call."""
        frames, self._left = self._left, []
        return frames

    @property
    def _backlog_bytes(self) -> int:
        return sum(map(len, self._waiting))

    def _settle(self, checked: Checked | None) -> None:
        if checked is None:
            return
        outcome = self._outcome(checked)
        self._counts[outcome] += 1
        if outcome == "delivered":
            self._waiting.append(checked.frame)
        self._drain()

    def _outcome(self, checked: Checked) -> str:
        match checked.verdict:
            case "ad":
                room = self._stored and self._backlog_bytes < AD_BACKLOG_BYTES
                return self._farm.sequenced(checked.number, room)
            case "bd":
                return self._farm.expedited(self._stored)
            case "unlock":
                return self._farm.unlock()
            case "set_vr":
                return self._farm.set_expected(checked.number)
        return checked.verdict

    def _drain(self) -> None:
        if not self._stalled:
            self._left += self._waiting
            self._waiting = []
        if self._backlog_bytes < AD_BACKLOG_BYTES:
            self._farm.room_appears()
