"""The packets of a whole pass, and what to tell the user about them."""

from collections.abc import Iterable
from math import inf

from ...core.frame_settings import makes_packets
from ...ranging.packet import MeasurementPacket
from ...scenario.told import DownlinkFormat
from ..results import Frame
from .packet_stream import SKIP_REASONS
from .packets import Packet, PacketExtractor

#: In frames, from one marker to the next.
_GAP = 1.5


class PacketLog:
    """A `PacketExtractor` for TM and AOS frames, which learns of gaps from the frames' times.

    With `payload_only` it leaves out the measurement packets, if the downlink has any.
    """

    def __init__(self, downlink: DownlinkFormat, *, payload_only: bool = False) -> None:
        self._apid, self._leaves_out = downlink.measurement_apid, payload_only and makes_packets(downlink)
        self._extractor = PacketExtractor(downlink.crc, aos=True)
        self._gap_s = _GAP * downlink.frame_symbols / downlink.symbol_rate_hz
        self._last_s = inf
        #: Of all packets, and of the measurement packets among them.
        self.count = self.measurements = 0

    def take(self, frames: Iterable[Frame]) -> bytes:
        """The packets that end in `frames`, back to back."""
        packets = []
        for frame in frames:
            if frame.marker_time_s - self._last_s > self._gap_s:
                self._extractor.note_gap()
            self._last_s = frame.marker_time_s
            packets += self._extractor.process(frame.data)
        return self._joined(packets)

    def finish(self) -> bytes:
        """Those that were held back."""
        return self._joined(self._extractor.finish())

    def values(self) -> dict[str, object]:
        """The keys of a result."""
        skipped = self._extractor.skipped_bytes
        counts = {"packets": self.count, "measurement_packets": self.measurements}
        return {**counts, "skipped_bytes": sum(skipped.values()), "skipped": skipped}

    def rows(self) -> list[tuple[str, str]]:
        """The rows of a summary."""
        reasons = [
            ("" if n else "skipped", f"{size:,} bytes of {SKIP_REASONS[reason]}")
            for n, (reason, size) in enumerate(self._extractor.skipped_bytes.items())
        ]
        ours = f", of which {self.measurements} are the core's measurement packets" * bool(self.measurements)
        return [("packets", f"{self.count}{ours}"), *reasons]

    def warnings(self) -> list[str]:
        """What is odd about the sender."""
        channels = ", ".join(map(str, self._extractor.uncounted_channels))
        if not channels or not self.count:
            return []
        return [
            f"the frame count of virtual channel {channels} never changes, so packets were joined across "
            "frames wherever no frame seemed to be missing"
        ]

    def _joined(self, packets: list[Packet]) -> bytes:
        self.count += len(packets)
        others = [packet for packet in packets if not MeasurementPacket.unpack(packet.data, self._apid)]
        self.measurements += len(packets) - len(others)
        return b"".join(packet.data for packet in (others if self._leaves_out else packets))
