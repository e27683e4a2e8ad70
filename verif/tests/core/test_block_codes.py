"""The turbo and LDPC codes in the golden model, against outside check values."""

import numpy as np
import pytest

from taus_models.codes.encoders import encode
from taus_models.core.configure import configure, options_for
from taus_models.scenario.framing import BLOCK_CODES
from taus_models.scenario.loading import load_scenario
from taus_models.transponder.telemetry.block_coder import BlockCoder
from taus_verif.benches.telemetry.codewords import CODEWORDS

#: From section 9.3 of CCSDS 131.0-B-5.
MARKERS = {
    "turbo-1/2": "034776c7272895b0",
    "turbo-1/3": "25d5c0ce8990f6c9461bf79c",
    "turbo-1/4": "034776c7272895b0fcb88938d8d76a4f",
    "turbo-1/6": "25d5c0ce8990f6c9461bf79cda2a3f31766f0936b9e40863",
    "ldpc-1/2": "034776c7272895b0",
    "ldpc-2/3": "034776c7272895b0",
    "ldpc-4/5": "034776c7272895b0",
}
LONG_RANDOMIZER_START = "1c71b91ba9"


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def configured(coding, frame_bytes, *keys):
    scenario = load_scenario(
        "paper", [f"downlink.coding={coding}", f"downlink.frame_bytes={frame_bytes}", *keys]
    )
    return configure(scenario, options=options_for(scenario))


def test_every_outside_codeword_comes_out_of_the_array_encoders():
    assert len(CODEWORDS) == 2 * 16 + 6
    for word in CODEWORDS:
        code = BLOCK_CODES[word.coding]
        assert word.matches(encode(code.family, code.rate, bits_of(word.frame))), (
            word.coding,
            len(word.frame),
        )


@pytest.mark.parametrize("coding", BLOCK_CODES)
def test_a_codeword_is_sent_a_frame_later_randomized_behind_its_plain_marker(coding):
    word, marker = next(word for word in CODEWORDS if word.coding == coding), bytes.fromhex(MARKERS[coding])
    configuration = configured(coding, len(word.frame))
    coder = BlockCoder(configuration)
    first, second = coder.encode(word.frame), coder.encode(bytes(len(word.frame)))
    assert coder.frame_ahead and configuration["defer_frames"] == 1
    assert len(first) == len(second) == configuration["frame_symbols"]
    assert (
        np.packbits(first).tobytes().startswith(b"\x55" * len(marker) + bytes.fromhex(LONG_RANDOMIZER_START))
    )
    assert np.packbits(second).tobytes().startswith(marker)
    assert word.matches((first ^ second)[8 * len(marker) :])
