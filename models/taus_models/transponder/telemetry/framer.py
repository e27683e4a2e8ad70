"""The stage that makes transfer frames of the payload, the ranging field and the CLCW."""

from ...core.configure import Configuration
from ...ranging.field import RangingField
from .frames import FrameBuilder
from .payload import PayloadBuffer


class Framer:
    def __init__(self, configuration: Configuration) -> None:
        self.payload = PayloadBuffer(configuration["data_bytes"], configuration.options.packets)
        self._builder = FrameBuilder(configuration)

    def frame(self, field: RangingField, marker_sample: int, clcw: int = 0) -> bytes:
        """The frame that is built at this marker."""
        return self._builder.build(field, self.payload.take(marker_sample), clcw)
