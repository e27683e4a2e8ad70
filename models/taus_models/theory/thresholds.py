"""The level that each of the downlink's codes needs, with an ideal receiver."""

import numpy as np

from taus_models.scenario.told import DownlinkFormat

__all__ = ["threshold_eb_n0_db", "threshold_es_n0"]

#: The usual Eb/N0 for a bit error rate of 1e-5.
_CLASSIC_DB = {"none": 9.6, "rs": 6.2, "convolutional": 4.2, "concatenated": 2.4}
#: The Eb/N0 for a frame error rate of 1e-4, by the frame's bytes. docs/codes.md gives each one's source.
_BLOCK_DB = {
    "turbo-1/2": {223: 1.5, 1115: 1.1},
    "turbo-1/3": {223: 0.79, 1115: 0.4},
    "turbo-1/4": {223: 0.6, 1115: 0.15},
    "turbo-1/6": {223: 0.3, 1115: -0.1},
    "ldpc-1/2": {128: 1.9, 512: 1.27},
    "ldpc-2/3": {128: 2.8},
    "ldpc-4/5": {128: 3.8},
}


def threshold_eb_n0_db(downlink: DownlinkFormat) -> float:
    """A turbo or LDPC code's is for the codeword alone, without its marker's energy.

    Between two listed blocks it goes as 1/√length, and a longer block is taken to be no better than the last.
    """
    if downlink.block_code is None:
        return _CLASSIC_DB[downlink.coding]
    sizes, levels_db = np.array(list(_BLOCK_DB[downlink.coding].items())).T
    return float(np.interp(-(downlink.frame_bytes**-0.5), -(sizes**-0.5), levels_db))


def threshold_es_n0(downlink: DownlinkFormat) -> float:
    """The same for a channel symbol, as a plain ratio."""
    code = downlink.block_code
    symbols = code.codeword_symbols(downlink.frame_bytes) if code else downlink.frame_symbols
    return float(10 ** (threshold_eb_n0_db(downlink) / 10) * 8 * downlink.frame_bytes / symbols)
