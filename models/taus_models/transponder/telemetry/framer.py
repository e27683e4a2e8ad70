"""The stage that makes transfer frames of the payload, the ranging field and the CLCW."""

from ...core.configure import Configuration
from ...core.stages import MEASURE
from ...core.stages.frames import PACKET_MAKER
from ...core.stages.transmit import FILL_FRAME
from ...ranging.field import RangingField
from .external import FrameBuffer
from .frames import FrameBuilder
from .measurements import MeasurementStream, PacketMaker
from .payload import PayloadBuffer


class Framer:
    """With external frames it sends those of `external`, and gives its packets to `measurements`."""

    def __init__(self, configuration: Configuration) -> None:
        options, data_bytes = configuration.options, configuration["data_bytes"]
        self.payload = PayloadBuffer(data_bytes, options.packets)
        self.external = FrameBuffer(data_bytes + FILL_FRAME.overhead(bool(configuration["frame_format.crc"])))
        self.measurements = MeasurementStream()
        self._is_external = options.external_frames and configuration["frame_format.external"]
        self._inserts = options.measurement_packets and configuration["frame_format.measurement_packets"]
        self._builder = FrameBuilder(configuration)
        self._maker = PacketMaker(configuration["frame_source.apid"])

    def frame(self, field: RangingField, marker_sample: int, clcw: int = 0) -> bytes:
        """The frame that is built at this marker."""
        source = self.external if self._is_external else self.payload
        frame = self._builder.build(field, source.take(marker_sample), clcw)
        if (self._is_external or self._inserts) and (packet := self._maker.packet(field, frame)):
            deliver = self.measurements.add if self._is_external else self.payload.insert
            deliver(marker_sample + MEASURE.latency + PACKET_MAKER.latency, packet)
        return frame
