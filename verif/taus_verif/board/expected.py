"""A bare board's pins against the golden models, from power-on until it has sent a measurement."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from taus_hdl.board.converters import DacPath
from taus_models.board import design
from taus_models.board.converters import to_codes, up_convert
from taus_models.board.image import Image
from taus_models.board.selftest import SelfTest
from taus_models.board.uplink import SelfTestUplink
from taus_models.core.design import PERIOD_FRACTION_BITS
from taus_models.core.stages import TM_FRAME, TM_MARKER
from taus_models.ranging.field import RangingField
from taus_models.transponder import Samples, Status, Transponder
from taus_models.transponder.telemetry.block_coder import BlockCoder

from ..benches.kit import expect
from .simulated import SimulatedBoard

#: Enough for the reset, for the core to clear its registers, and for the boot ROM.
_BOOT_CLOCKS = 10_000
_HEADER_BYTES = len(TM_MARKER) + TM_FRAME.header_bytes
_LOCKS = int(Status.CARRIER_LOCK | Status.CHIP_LOCK | Status.CODE_LOCK)
#: The DAC's pins follow the strobes' by the path's registers, and by a sample more where the port has some.
_DAC_LAGS = (DacPath.latency - 1, DacPath.latency)


@dataclass(frozen=True)
class Checked:
    """The samples compared, the sample at which each lock came, and the η in the frame that was sent."""

    samples: int
    lock_samples: list[int]
    eta: int


def check_bare_board(board: SimulatedBoard) -> Checked:
    """Raise `AssertionError` unless the DAC, the LEDs and the strobes are the model's in every sample.

    `board` has the self-test, and has just been switched on.
    """
    image, test = board.image, SelfTest()
    configuration = test.configuration(image.options, image.sample_rate_hz)
    symbol_samples = configuration["symbol_period"] >> PERIOD_FRACTION_BITS
    count = design.PERIOD_SAMPLES + (8 * _HEADER_BYTES + 1) * symbol_samples
    uplink = SelfTestUplink(test.delay, test.offset, test.signal, test.noise)
    model = Transponder(configuration).process(uplink.read(count))

    divisor = image.clock_hz // image.sample_rate_hz
    pins = board.idle(_BOOT_CLOCKS + count * divisor)
    markers = np.flatnonzero(model.status & int(Status.MARKER))
    # The clock in which the first marker's strobe rises ties the board's time to the model's.
    first = int(pins.marker.argmax()) - markers[0] * divisor
    clocks = first + divisor * np.arange(count)
    for name, flag in (("marker", Status.MARKER), ("epoch", Status.EPOCH)):
        rises = np.flatnonzero(np.diff(getattr(pins, name).astype(np.int8)) > 0) + 1
        expect(f"the strobe {name}", rises, clocks[model.status & int(flag) > 0])
    expect("the lock LEDs", pins.leds[clocks - 1] & _LOCKS, model.status & _LOCKS)

    candidates = [
        (pins.dac[clocks + lag * divisor], codes)
        for lag in _DAC_LAGS
        for codes in _dac_codes(model.samples, image)
    ]
    got, wanted = min(
        candidates, key=lambda pair: np.count_nonzero(pair[0][:symbol_samples] != pair[1][:symbol_samples])
    )
    expect("the DAC", got, wanted)

    middles = markers[1] + symbol_samples // 2 + symbol_samples * np.arange(8 * _HEADER_BYTES)
    mask = BlockCoder(configuration).encode(bytes(_HEADER_BYTES - len(TM_MARKER)))
    field = RangingField.from_frame(
        np.packbits((model.samples[middles, 0] > 0) ^ mask)[len(TM_MARKER) :].tobytes()
    )
    if field is None or not field.kind or abs(test.error_samples(field.value)) > test.tolerance_samples:
        raise AssertionError(f"the second frame does not report the delay that was set: {field}")
    locks = [int(np.argmax(model.status >> bit & 1)) for bit in range(_LOCKS.bit_length())]
    return Checked(count, locks, field.value)


def _dac_codes(samples: Samples, image: Image) -> list[NDArray[np.int64]]:
    """I and Q, or a real IF in each of the four phases at which its carrier may have stood at the start."""
    if image.channels > 1:
        return [to_codes(samples.astype(np.int64), image.dac_bits)]
    late = (up_convert(np.pad(samples, ((turn, 0), (0, 0))))[turn:] for turn in range(4))
    return [to_codes(values, image.dac_bits)[:, None] for values in late]
