"""The running account of a served pass."""

from dataclasses import asdict
from math import inf
from typing import TextIO

from scipy.constants import speed_of_light

from taus_models.commanding.clcw import Clcw
from taus_models.commanding.frames import TcFrame
from taus_models.ground import Reception
from taus_models.ground.results import LOCK_NAMES
from taus_models.link.locks import TRANSPONDER_LOCKS
from taus_models.transponder.engine import Status

_SHOWN_BYTES = 16
_FLAGS = {
    "no_rf": "no RF",
    "no_bit_lock": "no bit lock",
    "lockout": "lockout",
    "wait": "wait",
    "retransmit": "retransmit",
}
#: Ranges and complaints may come by the hundred, so each kind gets a line this often at most.
_SELDOM_S = 1.0


class Events:
    """Prints a line for each, under the station's time `now_s`."""

    def __init__(self, file: TextIO, crc: bool) -> None:
        self._file, self._crc = file, crc
        self._states = {"transponder locks": "none", "station locks": "none"}
        self._said_s: dict[str, float] = {}
        self.now_s = 0.0

    def say(self, text: str) -> None:
        print(f"{self.now_s:9.2f} s  {text}", file=self._file, flush=True)

    def say_seldom(self, kind: str, text: str) -> None:
        """As `say`, unless one of this `kind` has just been said."""
        if self.now_s >= self._said_s.get(kind, -inf) + _SELDOM_S:
            self._said_s[kind] = self.now_s
            self.say(text)

    def status(self, status: Status) -> None:
        """The transponder's outputs are now these."""
        held = [name for name, lock in TRANSPONDER_LOCKS.items() if lock in status]
        self._state("transponder locks", " ".join(held) or "none")

    def command(self, number: int, frame: TcFrame) -> None:
        """The core accepted `frame`."""
        kind = frame.kind if frame.bypass else f"{frame.kind}, N(S) {frame.sequence}"
        shown = frame.data[:_SHOWN_BYTES].hex() + "..." * (len(frame.data) > _SHOWN_BYTES)
        self.say(f"command {number} accepted: {kind}, {len(frame.data)} bytes, {shown}")

    def reception(self, reception: Reception) -> None:
        """The station gave this."""
        for locks in reception.locks:
            self._state(
                "station locks", " ".join(name for name in LOCK_NAMES if getattr(locks, name)) or "none"
            )
        words = (Clcw.from_frame(frame.data, self._crc, aos=True) for frame in reception.frames)
        for clcw in filter(None, words):
            raised = [_FLAGS[name] for name, value in asdict(clcw).items() if name in _FLAGS and value]
            self._state("CLCW", ", ".join(raised) or "ready")
        for each in reversed(reception.ranges):
            if each.good:
                sigma_m = each.sigma_ns * 1e-9 * speed_of_light / 2
                text = f"range at {each.receive_time_s:.2f} s: {each.range_m:,.2f} m, σ {sigma_m:.2g} m"
                self.say_seldom("range", text)
            else:
                self.say_seldom("withdrawn", f"range withdrawn: {each.withdrawn}")

    def _state(self, name: str, state: str) -> None:
        if self._states.get(name) != state:
            self._states[name] = state
            self.say(f"{name}: {state}")
