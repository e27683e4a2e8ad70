"""Takes the telemetry off the conventional mode's sidebands, so that the PN receiver sees only noise.

Telemetry shares Q with the code, and may be 40 dB stronger. It hardly touches the range clock's line, but
it covers the rest of the code's spectrum, on which the code's search and the whole-code reference rest.
"""

from collections import deque
from dataclasses import replace

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .bpsk import Symbols
from .clock import SymbolClock
from .residual import Sidebands
from .stream import Stream


class TelemetryCanceller:
    """Holds each step until its symbols are decided. Without symbol lock, steps pass unchanged."""

    def __init__(self) -> None:
        self._pending: deque[Sidebands] = deque()
        self._clock: SymbolClock | None = None
        self._edges = np.zeros(0)
        self._soft = np.zeros(0, np.float32)
        self._subcarrier: Stream | None = None

    def process(self, step: Sidebands, symbols: Symbols | None) -> list[Sidebands]:
        """Take a step with what the demodulator made of it, and give the steps that are ready."""
        self._pending.append(step)
        if symbols is None:
            ready, self._pending = list(self._pending), deque()
            return ready
        if symbols.clock is not self._clock:
            self._clock, self._edges, self._soft = symbols.clock, self._edges[:0], self._soft[:0]
            self._subcarrier = Stream(symbols.subcarrier.first) if symbols.subcarrier else None
        if self._subcarrier and symbols.subcarrier:
            self._subcarrier.add(symbols.subcarrier.samples)
        if len(symbols.soft):
            self._edges = np.concatenate([self._edges[:-1], symbols.clock.latest_edges()])
            self._soft = np.concatenate([self._soft, symbols.soft])
        ready = []
        while self._pending and len(self._edges) and self._edges[-1] >= self._pending[0].end:
            oldest = self._pending.popleft()
            # Sample n spans n ± ½, and the kernel wants it to span n to n + 1.
            edges = self._edges - (oldest.end - len(oldest.samples) - 0.5)
            ready.append(
                replace(oldest, samples=_cancel(oldest.samples, edges, self._soft, self._waveform(oldest)))
            )
            used = max(int(self._edges.searchsorted(oldest.end - 1)) - 1, 0)
            self._edges, self._soft = self._edges[used:], self._soft[used:]
        return ready

    def _waveform(self, step: Sidebands) -> NDArray[np.float32]:
        """The subcarrier in this step. It is empty if there is none."""
        if self._subcarrier is None:
            return self._soft[:0]
        waveform = self._subcarrier.between(step.end - len(step.samples), step.end)
        self._subcarrier.forget_before(step.end)
        return waveform


@njit(cache=True, nogil=True, fastmath=True)
def _cancel(
    samples: NDArray[np.complex64],
    edges: NDArray[np.float64],
    soft: NDArray[np.float32],
    waveform: NDArray[np.float32],
) -> NDArray[np.complex64]:
    count = len(samples)
    replica = np.zeros(count + 2, np.float32)
    level = 0.0
    for k in range(len(soft)):
        edge = max(edges[k], 0.0)
        if edge >= count:
            break
        index = int(edge)
        change = (1.0 if soft[k] > 0 else -1.0) - level
        replica[index] += change * (index + 1 - edge)
        replica[index + 1] += change * (edge - index)
        level += change
    for n in range(1, count):
        replica[n] += replica[n - 1]
    for n in range(len(waveform)):
        replica[n] *= waveform[n]
    # A least-squares fit finds the telemetry's level and its polarity.
    product = energy = np.float32(0)
    for n in range(count):
        product += replica[n] * samples[n].imag
        energy += replica[n] * replica[n]
    gain = product / energy if energy else np.float32(0)
    cleaned = np.empty_like(samples)
    for n in range(count):
        cleaned[n] = complex(samples[n].real, samples[n].imag - gain * replica[n])
    return cleaned
