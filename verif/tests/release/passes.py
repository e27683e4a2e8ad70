"""Runs a recorded pass on an engine, and digests everything that goes in and comes out."""

import hashlib
import itertools
import json
from dataclasses import dataclass, replace

import numpy as np

from taus_models.settings.configure import configure
from taus_models.settings.loading import load_scenario
from taus_models.settings.options import BuildOptions
from taus_models.transponder import Status
from taus_verif.engines import open_engine

from .stimulus import Uplink, packets

CHUNK_SAMPLES = 1 << 16
#: In the order of the signal's path, so that a cause is named before its effect.
SIGNALS = ("stimulus", "carrier_step", "code_step", "status", "samples")
_DIGEST_CHARACTERS = 10


@dataclass(frozen=True)
class Pass:
    """`modes` gives the mode to switch to before each chunk that it names. `build` is for `BuildOptions`.

    With `registers` the core is set as a release set it, and else as this checkout does.
    """

    scenario: str
    keys: dict
    build: dict
    centre_hz: int
    uplink: dict
    payload_bytes_a_chunk: int
    longest_packet_body: int
    modes: dict
    registers: dict | None = None

    def configuration(self):
        today = configure(load_scenario(self.scenario, self.keys), self.centre_hz, BuildOptions(**self.build))
        return replace(today, registers=self.registers or today.registers)

    def settings_digest(self):
        return _short(hashlib.sha256(json.dumps(self.configuration().writes()).encode()))


class Run:
    """A pass under way. It counts the epochs in lock, and the markers since the first of them."""

    def __init__(self, recorded, engine_name):
        self.samples = self.epochs = self.markers_since_epoch = 0
        self._engine = open_engine(engine_name, recorded.configuration())
        self._inputs = zip(Uplink(**recorded.uplink).chunks(CHUNK_SAMPLES), _payload(recorded), strict=True)
        self._modes = recorded.modes
        self._hashes = {name: hashlib.sha256() for name in SIGNALS}

    def advance(self):
        uplink, payload = next(self._inputs)
        if mode := self._modes.get(str(self.samples // CHUNK_SAMPLES)):
            self._engine.set_mode(mode)
        self._engine.send(payload)
        trace = self._engine.process(uplink)
        self._hashes["stimulus"].update(payload + _little_endian(uplink))
        for name in SIGNALS[1:]:
            self._hashes[name].update(_little_endian(getattr(trace, name)))
        self.samples += CHUNK_SAMPLES
        if self.epochs:
            self.markers_since_epoch += int(np.count_nonzero(trace.status & int(Status.MARKER)))
        self.epochs += int(np.count_nonzero(trace.status & int(Status.EPOCH)))

    def digests(self):
        """Those of `SIGNALS`, from the first sample to now."""
        return " ".join(map(_short, self._hashes.values()))


def first_difference(recorded, digests, engine_name, most_samples):
    """Where this checkout departs from `digests`, which are keyed by the count of samples; or None."""
    run, checked = Run(recorded, engine_name), 0
    for end in (int(end) for end in digests if int(end) <= most_samples):
        while run.samples < end:
            run.advance()
        pairs = zip(SIGNALS, run.digests().split(), digests[str(end)].split(), strict=True)
        if wrong := [name for name, got, wanted in pairs if got != wanted]:
            cause = "the test's own stimulus" if "stimulus" in wrong else f"the core's {', '.join(wrong)}"
            return f"a difference in {cause}, first between samples {checked} and {end}"
        checked = end
    return None if checked else f"no digest was recorded within {most_samples} samples"


def _payload(recorded):
    source, owed = packets(recorded.uplink["seed"], recorded.longest_packet_body), 0
    for _ in itertools.count():
        owed += recorded.payload_bytes_a_chunk
        offered = b""
        while len(offered) < owed:
            offered += next(source)
        owed -= len(offered)
        yield offered


def _little_endian(array):
    return array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()


def _short(digest):
    return digest.hexdigest()[:_DIGEST_CHARACTERS]
