"""The phase that the regenerated code puts on the carrier in the conventional mode."""

import math
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from taus_models.core.design import (
    ANGLE_BITS,
    CHIP_SAMPLES_FRACTION_BITS,
    DEVIATION_BITS,
    ECHO_BITS,
    ECHO_DITHER_CELLS,
    HALF_SINE_ROW_BITS,
    SAG_BITS,
    SAG_ROW_BITS,
)

from ..pipeline import history, staged, table

_ECHO_PEAK = (1 << ECHO_BITS) - 1
#: The time to a square chip's nearer edge is in 2⁻¹⁶ chips. Half a sample of it makes the echo's peak.
_TO_EDGE_BITS = 16
_RAMP_SHIFT = _TO_EDGE_BITS + CHIP_SAMPLES_FRACTION_BITS - (ECHO_BITS + 1)
#: The greatest value of y·(1 − y²).
_MOST_SAG = 2 / math.sqrt(27)
#: A phase loses this many bits on its way to the phasors' table.
_ROUNDED_BITS = DEVIATION_BITS - ANGLE_BITS
#: Added to a phase, this rounds it to the table's nearest row.
HALF_ROW = 1 << _ROUNDED_BITS - 1


def echo(m: Module, registers: Any, code: Any) -> Value:
    """In 2⁻¹⁶ cycles, 6 clocks after the code's phase, with what rounds it to a row.

    A square chip's edge slopes over one sample, and sags so that it gives the range clock the right phase.
    """
    phase, chips, count = code.phase, code.chips, 1 << HALF_SINE_ROW_BITS
    rows = (round(_ECHO_PEAK * math.sin(math.pi * (n + 0.5) / count)) for n in range(count))
    half_sine = staged(m, table(m, "half_sine", ECHO_BITS, rows, phase[-HALF_SINE_ROW_BITS:]), "half_sine")
    late = phase[-1]
    to_edge = staged(m, phase[-_TO_EDGE_BITS:-1] ^ late.replicate(_TO_EDGE_BITS - 1), "to_edge")
    chip_samples = staged(m, registers.chip_samples, "chip_samples")
    ramp = staged(m, to_edge * chip_samples, "ramp")[_RAMP_SHIFT:]
    neighbour = Mux(staged(m, late, "late"), chips.next, chips.previous)
    sloping = staged(m, neighbour != chips.current, "sloping") & ~ramp[ECHO_BITS:].any()
    square = Mux(sloping, ramp[:ECHO_BITS], _ECHO_PEAK)
    size = staged(m, Mux(registers.square, square, half_sine), "size")
    chip = staged(m, chips.current, "chip", 2)
    signed_code = staged(m, Mux(chip, size, -size), "signed_code")
    locked = history(m, code.locked, "locked", 4)[-1]
    straight = staged(m, staged(m, Mux(locked, signed_code, 0), "echo") * registers.ranging_index, "ranging")

    sagging = staged(m, sloping & registers.square, "sagging", 2) & locked
    sag = staged(m, Mux(sagging, _sag(m, ramp[:ECHO_BITS], registers.chip_edge.sag), 0), "sag")
    rounding = Mux(registers.chip_edge.dither, _dither(m), HALF_ROW)
    offset = staged(m, Mux(staged(m, chip, "sag_chip", 2), rounding - sag, rounding + sag), "offset")
    return ((straight >> ECHO_BITS) + offset)[:DEVIATION_BITS]


def _sag(m: Module, slope: Value, most: Value) -> Value:
    """Two clocks later. It is multiplied by adders, since the larger images have no multiplier to spare."""
    slopes = ((n + 0.5) / (1 << SAG_ROW_BITS) for n in range(1 << SAG_ROW_BITS))
    rows = (round(((1 << SAG_BITS) - 1) * y * (1 - y * y) / _MOST_SAG) for y in slopes)
    share = table(m, "sags", SAG_BITS, rows, slope[-SAG_ROW_BITS:], in_logic=True)
    terms, half = [Mux(bit, most, 0) for bit in share], SAG_BITS // 2
    low, high = (
        staged(m, sum(term << n for n, term in enumerate(part)), name)
        for name, part in (("sag_low", terms[:half]), ("sag_high", terms[half:]))
    )
    return (low + (high << half))[SAG_BITS:][: len(most)]


def _dither(m: Module) -> Value:
    """Evenly spread over a row. Its period is a prime, so it does not keep step with the chips."""
    cells = Signal(ECHO_DITHER_CELLS, init=1, name="dither")
    m.d.sync += cells.eq(Cat(cells[-1] ^ cells[-2], cells[:-1]))
    return cells[:_ROUNDED_BITS]
