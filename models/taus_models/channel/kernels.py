"""The channel's per-sample loops.

They work on whole blocks, over which every phase is a straight line. Each loop does one simple thing to a
block that fits the first-level cache, so the compiler turns it into vector instructions. Noise is a function
of the sample's number, so the way a stream is cut cannot change it.
"""

from math import factorial, floor, log, pi, sqrt
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

BLOCK = 1024
ADC_MAX = 2047
#: The interpolator reads this many samples before and after the one at or before its position.
TAPS_BEFORE, TAPS_AFTER = 1, 2

_Floats = NDArray[np.float32]
_Knots = NDArray[np.float64]

_kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
_inline = njit(inline="always", fastmath=True, error_model="numpy")

# SplitMix64, by Steele, Lea and Flood.
_GOLDEN, _MIX_1, _MIX_2 = u64(0x9E3779B97F4A7C15), u64(0xBF58476D1CE4E5B9), u64(0x94D049BB133111EB)
_S1, _S3, _S5, _S7, _S9 = (f32((-1) ** (k // 2) * (pi / 2) ** k / factorial(k)) for k in range(1, 10, 2))
_C2, _C4, _C6, _C8, _C10 = (f32((-1) ** (k // 2) * (pi / 2) ** k / factorial(k)) for k in range(2, 11, 2))
_MANTISSA_BITS = 23
_ROOT_HALF_BITS = int(f32(sqrt(0.5)).view(np.int32))
_LOG_2 = f32(log(2))
_TURN = 2.0**32
_CHIP_BITS = 40
_WINDOW = BLOCK + 64


class Faults(NamedTuple):
    """A front end that gives I·i_gain + i_offset_lsb and Q·q_gain + I·i_into_q + q_offset_lsb."""

    i_gain: float
    q_gain: float
    i_into_q: float
    i_offset_lsb: float
    q_offset_lsb: float


class Keying(NamedTuple):
    """Command symbols. For each knot, `places` indexes `levels` and `turns` is the subcarrier's phase."""

    levels: NDArray[np.int8]
    places: _Knots
    turns: _Knots


@_inline
def _hash(key: np.uint64, counter: int) -> np.uint64:
    z = key + u64(counter) * _GOLDEN
    z = (z ^ (z >> u64(30))) * _MIX_1
    z = (z ^ (z >> u64(27))) * _MIX_2
    return z ^ (z >> u64(31))


@_inline
def _cos_sin(angle: np.int32) -> tuple[np.float32, np.float32]:
    """Of an angle in 2⁻³² turns, to 1e-5: series for the half angle, which need no branch."""
    x = f32(angle) * f32(2 / _TURN)
    xx = x * x
    s = x * (_S1 + xx * (_S3 + xx * (_S5 + xx * (_S7 + xx * _S9))))
    c = f32(1) + xx * (_C2 + xx * (_C4 + xx * (_C6 + xx * (_C8 + xx * _C10))))
    return (c - s) * (c + s), f32(2) * s * c


@_inline
def _log(x: np.float32) -> np.float32:
    """The natural logarithm to 1e-7: the exponent, and a series for a mantissa from √½ to √2."""
    bits = np.int32(f32(x).view(np.int32) - _ROOT_HALF_BITS)
    mantissa = np.int32((bits & ((1 << _MANTISSA_BITS) - 1)) + _ROOT_HALF_BITS).view(f32)
    t = (mantissa - f32(1)) / (mantissa + f32(1))
    tt = t * t
    series = t * (f32(2) + tt * (f32(2 / 3) + tt * (f32(2 / 5) + tt * f32(2 / 7))))
    return f32(np.int32(bits >> _MANTISSA_BITS)) * _LOG_2 + series


@_kernel
def add_noise(re: _Floats, im: _Floats, key: np.uint64, first: int, sigma: float) -> None:
    """Adds Gaussian noise of `sigma` a component, by Box and Muller's method. Its tail reaches 6.6 σ."""
    scale = f32(sigma * sqrt(2))
    for i in range(len(re)):
        bits = _hash(key, first + i)
        uniform = (f32(np.int32(bits >> u64(33))) + f32(0.5)) * f32(2 / _TURN)
        radius = scale * np.sqrt(abs(_log(uniform)))
        cos, sin = _cos_sin(np.int32(bits))
        re[i] += radius * cos
        im[i] += radius * sin


@njit(cache=True, nogil=True)
def _normal(key: np.uint64, counter: int) -> float:
    bits = _hash(key, counter)
    uniform, turns = (float(bits >> u64(32)) + 0.5) / _TURN, float(np.uint32(bits)) / _TURN
    return sqrt(-2 * log(uniform)) * np.cos(2 * pi * turns)


@njit(cache=True, nogil=True)
def spline_noise(times_s: _Knots, spacings_s: _Knots, sizes: _Knots, key: np.uint64) -> _Knots:
    """A sum of cubic B-splines, each with Gaussian coefficients of one size on a grid of one spacing."""
    out = np.zeros(len(times_s))
    for layer in range(len(sizes)):
        layer_key = _hash(key, layer)
        # The grids are staggered, or their slight ripples in variance would add up.
        stagger = float(np.uint32(layer_key)) / _TURN
        held, a, b, c, d = np.iinfo(np.int64).min, 0.0, 0.0, 0.0, 0.0
        for i in range(len(times_s)):
            place = times_s[i] / spacings_s[layer] + stagger
            cell = floor(place)
            if cell != held:
                if cell != held + 1:
                    b, c, d = (
                        _normal(layer_key, cell),
                        _normal(layer_key, cell + 1),
                        _normal(layer_key, cell + 2),
                    )
                held, a, b, c, d = cell, b, c, d, _normal(layer_key, cell + 3)
            u = place - cell
            cubic = a + 4 * b + c + u * (3 * (c - a) + u * (3 * (a - 2 * b + c) + u * (d - a + 3 * (b - c))))
            out[i] += sizes[layer] / 6 * cubic
    return out


@_kernel
def _ramp(angles: NDArray[np.int32], start_turns: float, span_turns: float) -> None:
    """A phase that gains `span_turns` in a block."""
    start = np.int64((start_turns % 1.0) * _TURN)
    step = np.int64(round((span_turns / BLOCK % 1.0) * _TURN))
    for i in range(len(angles)):
        angles[i] = np.int32(start + i * step)


@_kernel
def _rotate(re: _Floats, im: _Floats, angles: NDArray[np.int32], amplitude: float) -> None:
    gain = f32(amplitude)
    for i in range(len(re)):
        cos, sin = _cos_sin(angles[i])
        re[i], im[i] = gain * (re[i] * cos - im[i] * sin), gain * (re[i] * sin + im[i] * cos)


@_kernel
def turn(re: _Floats, im: _Floats, start_turns: float, span_turns: float) -> None:
    """Rotates a block by a phase that gains `span_turns` in it."""
    angles = np.empty(BLOCK, np.int32)
    _ramp(angles, start_turns, span_turns)
    _rotate(re, im, angles, 1.0)


@_kernel
def _look_up_code(
    re: _Floats,
    im: _Floats,
    table: _Floats,
    patterns: NDArray[np.uint16],
    start_chips: float,
    span_chips: float,
) -> None:
    points = u64(table.shape[1])
    rows = table.reshape(-1, 4)
    phase = u64(start_chips * 2.0**_CHIP_BITS)
    step = u64(round(span_chips / BLOCK * 2.0**_CHIP_BITS))
    mask = u64((1 << _CHIP_BITS) - 1)
    for i in range(BLOCK):
        place = (phase & mask) * points
        row = u64(patterns[phase >> u64(_CHIP_BITS)]) * points + (place >> u64(_CHIP_BITS))
        between = f32(np.int64(place & mask)) * f32(2.0**-_CHIP_BITS)
        re[i] = rows[row, 0] + between * rows[row, 2]
        im[i] = rows[row, 1] + between * rows[row, 3]
        phase += step


@_kernel
def _add_command(
    angles: NDArray[np.int32],
    start_s: float,
    span_s: float,
    command: tuple[float, float, float],
    key: np.uint64,
) -> None:
    peak_rad, subcarrier_hz, rate_hz = command
    subcarrier = np.empty(BLOCK, np.int32)
    _ramp(subcarrier, start_s * subcarrier_hz, span_s * subcarrier_hz)
    peak = f32(peak_rad / (2 * pi) * _TURN)
    for i in range(BLOCK):
        bit = _hash(key, int((start_s + i * span_s / BLOCK) * rate_hz)) >> u64(63)
        angles[i] += np.int32((peak if bit else -peak) * _cos_sin(subcarrier[i])[1])


@_kernel
def _add_keyed(angles: NDArray[np.int32], keying: Keying, block: int, peak_rad: float) -> None:
    subcarrier = np.empty(BLOCK, np.int32)
    _ramp(subcarrier, keying.turns[block], keying.turns[block + 1] - keying.turns[block])
    peak = f32(peak_rad / (2 * pi) * _TURN)
    start, step = keying.places[block], (keying.places[block + 1] - keying.places[block]) / BLOCK
    for i in range(BLOCK):
        angles[i] += np.int32(peak * f32(keying.levels[u64(start + i * step)]) * _cos_sin(subcarrier[i])[1])


@_kernel
def _add_spur(re: _Floats, im: _Floats, angles: NDArray[np.int32], amplitude: float) -> None:
    gain = f32(amplitude)
    for i in range(len(re)):
        cos, sin = _cos_sin(angles[i])
        re[i] += gain * cos
        im[i] += gain * sin


@_kernel
def _distort(re: _Floats, im: _Floats, faults: Faults) -> None:
    i_gain, q_gain, leak = f32(faults.i_gain), f32(faults.q_gain), f32(faults.i_into_q)
    i_offset, q_offset = f32(faults.i_offset_lsb), f32(faults.q_offset_lsb)
    for i in range(len(re)):
        re[i], im[i] = i_gain * re[i] + i_offset, q_gain * im[i] + leak * re[i] + q_offset


@_kernel
def uplink_blocks(
    first: int,
    start_chips: _Knots,
    sent_s: _Knots,
    carrier_turns: _Knots,
    chip_rate_hz: float,
    table: _Floats,
    patterns: NDArray[np.uint16],
    command: tuple[float, float, float],
    levels: NDArray[np.float64],
    spur_turns: _Knots,
    faults: Faults | None,
    keys: tuple[np.uint64, np.uint64],
    keying: Keying | None,
) -> NDArray[np.int16]:
    """Blocks of the uplink from sample `first`, as rows of (I, Q).

    `start_chips` has the code phase of each block's first sample. `sent_s` (when the signal left the
    station), `carrier_turns` and `spur_turns` have the end of the last block too. Each block has a row of
    `levels`: the signal's amplitude, the noise's σ and the spur's amplitude, in LSB. Without `keying` the
    subcarrier carries random bits.
    """
    out = np.empty((len(start_chips), 2 * BLOCK), np.int16)
    re, im, angles = np.empty(BLOCK, f32), np.empty(BLOCK, f32), np.empty(BLOCK, np.int32)
    for block in range(len(start_chips)):
        span_s = sent_s[block + 1] - sent_s[block]
        _look_up_code(re, im, table, patterns, start_chips[block], span_s * chip_rate_hz)
        _ramp(angles, carrier_turns[block], carrier_turns[block + 1] - carrier_turns[block])
        if keying is not None:
            _add_keyed(angles, keying, block, command[0])
        elif command[0]:
            _add_command(angles, sent_s[block], span_s, command, keys[1])
        amplitude, sigma, spur = levels[block]
        _rotate(re, im, angles, amplitude)
        add_noise(re, im, keys[0], first + block * BLOCK, sigma)
        if spur:
            _ramp(angles, spur_turns[block], spur_turns[block + 1] - spur_turns[block])
            _add_spur(re, im, angles, spur)
        if faults is not None:
            _distort(re, im, faults)
        row = out[block]
        for i in range(BLOCK):
            row[2 * i] = np.int16(np.rint(min(max(re[i], f32(-ADC_MAX - 1)), f32(ADC_MAX))))
            row[2 * i + 1] = np.int16(np.rint(min(max(im[i], f32(-ADC_MAX - 1)), f32(ADC_MAX))))
    return out.reshape(-1, 2)


@_kernel
def _interpolate(out: _Floats, window: _Floats, start: float, slope: float, cubic: bool) -> None:
    """`out[i]` is `window` at i + start + i·slope, in runs of one whole offset."""
    done = 0
    while done < BLOCK:
        offset = start + done * slope
        whole = floor(offset)
        room = (whole + 1 - offset if slope > 0 else offset - whole) / max(abs(slope), 1e-30)
        count = int(min(room + 1, BLOCK - done))
        x, y = window[done + whole - TAPS_BEFORE :], out[done:]
        first, step = f32(offset - whole), f32(slope)
        bend = f32(1 / 6) if cubic else f32(0)
        for i in range(count):
            mu = first + f32(np.int32(i)) * step
            before, after = x[i] - f32(2) * x[i + 1] + x[i + 2], x[i + 1] - f32(2) * x[i + 2] + x[i + 3]
            curve = bend * mu * (mu - f32(1)) * ((f32(2) - mu) * before + (f32(1) + mu) * after)
            y[i] = x[i + 1] + mu * (x[i + 2] - x[i + 1]) + curve
        done += count


@_kernel
def downlink_blocks(
    first: int,
    sent: NDArray[np.int16],
    index: NDArray[np.int64],
    drift: _Knots,
    carrier_turns: _Knots,
    spin_turns: _Knots,
    cubic: bool,
    levels: tuple[float, float],
    key: np.uint64,
) -> NDArray[np.complex64]:
    """Blocks of the downlink at the station, from its sample `first`.

    Block b starts at row `index[b] + drift[b]` of `sent`. `spin_turns` is the rotation that `sent` already
    has, a sample: it comes out for the interpolation, which would else skew the edges, and goes back in.
    """
    out = np.empty((len(index), 2 * BLOCK), f32)
    re, im, angles = np.empty(BLOCK, f32), np.empty(BLOCK, f32), np.empty(_WINDOW, np.int32)
    sent_re, sent_im = np.zeros(_WINDOW, f32), np.zeros(_WINDOW, f32)
    for block in range(len(index)):
        low = floor(min(drift[block], drift[block + 1])) - TAPS_BEFORE
        start, gained = drift[block] - low, drift[block + 1] - drift[block]
        source = sent.ravel()[2 * (index[block] + low) :]
        for i in range(min(_WINDOW, len(source) // 2)):
            sent_re[i], sent_im[i] = source[2 * i], source[2 * i + 1]
        spin = spin_turns[block]
        if spin:
            _ramp(angles, 0.0, -spin * BLOCK)
            _rotate(sent_re, sent_im, angles, 1.0)
        _interpolate(re, sent_re, start, gained / BLOCK, cubic)
        _interpolate(im, sent_im, start, gained / BLOCK, cubic)
        span_turns = carrier_turns[block + 1] - carrier_turns[block]
        _ramp(angles, carrier_turns[block] % 1.0 + spin * start, span_turns + spin * (BLOCK + gained))
        _rotate(re, im, angles, levels[0])
        add_noise(re, im, key, first + block * BLOCK, levels[1])
        row = out[block]
        for i in range(BLOCK):
            row[2 * i], row[2 * i + 1] = re[i], im[i]
    return out.ravel().view(np.complex64)
