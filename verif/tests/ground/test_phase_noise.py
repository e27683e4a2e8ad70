"""The station on a TCXO's downlink, where the signal's strength alone would choose too narrow a loop."""

from dataclasses import dataclass

import numpy as np
import pytest

from taus_models.scenario.schema import Downlink

from .generator import Pass

_POINTS_HZ = 2000


@dataclass
class Noisy(Pass):
    """Flicker of frequency, −60 dBc/Hz at 1 Hz from 10 MHz, on a carrier at X band."""

    def build(self):
        count = round(2 * self.duration_s * _POINTS_HZ)
        hz = np.fft.rfftfreq(count, 1 / _POINTS_HZ)
        density = np.append(0, 2e-6 * 843.5**2 / hz[1:] ** 3)
        white = np.fft.rfft(self.random.standard_normal(count))
        self._cycles = np.fft.irfft(white * np.sqrt(density * _POINTS_HZ / 2)) / (2 * np.pi)
        super().build()

    def carrier_cycles(self, time_s):
        noise = np.interp(time_s * _POINTS_HZ, np.arange(len(self._cycles)), self._cycles)
        return super().carrier_cycles(time_s) + noise


@pytest.mark.parametrize(
    ("downlink", "es_n0_db", "unwidened_hz"),
    [
        (Downlink(symbol_rate_hz=1.5e3, frame_bytes=30, coding="convolutional"), 3, 12),
        (Downlink(mode="regenerative", symbol_rate_hz=3e3, frame_bytes=30), 20, 6),
    ],
    ids=["suppressed carrier", "residual carrier"],
)
def test_the_carrier_loop_widens_by_itself(downlink, es_n0_db, unwidened_hz):
    """At 35 dB-Hz even the best Costas loop for a TCXO slips now and then, so losses are a rate."""
    links = [Noisy(downlink, 30, 24e3, es_n0_db=es_n0_db, clock_error_ppm=25, seed=seed) for seed in range(4)]

    def lost_share(**ground):
        frames = 0
        for link in links:
            link.timing = None
            frames += len(link.receive(symbol_loop_bw_hz=1, **ground).frames)
        # The generator makes three frames more than a pass holds whole.
        return 1 - frames / sum(len(link.frames) - 3 for link in links)

    assert lost_share() < 0.02 and lost_share(carrier_loop_bw_hz=unwidened_hz) > 0.1
