"""What the transponder tells in its telemetry: its measurements, its locks and its uplink's level."""

from abc import ABC, abstractmethod
from math import inf

from ...ranging.field import RangingField
from ...ranging.packet import MeasurementPacket
from ...scenario.told import DownlinkFormat
from ..telemetry import TimedFrame
from ..timing import UplinkTiming
from .telemetry import TelemetryRanger
from .verdict import Verdicts

#: Frames have stopped when none is good for this many frames and this long. The transponder cannot lose
#: its locks and regain them unseen in less.
_STOPPED_FRAMES = 4.5
_STOPPED_S = 0.25
#: A disturbance of the symbol loop is seen within this time, in units of 1 / its bandwidth.
DISTURBANCE_TIME = 1.0


class Reports(ABC):
    """Takes every good frame, in order, and passes what it tells to `verdicts`.

    The conventional mode gives only PN ranges, but the locks still count.
    """

    #: How long after the transponder notices that it has lost the carrier the station knows of it.
    notice_s: float

    def __init__(self, downlink: DownlinkFormat, timing: UplinkTiming, verdicts: Verdicts) -> None:
        self._verdicts = verdicts
        self._conventional = downlink.mode == "regenerative"
        self._ranger = TelemetryRanger(downlink, timing)
        self._frame_length_s = downlink.frame_s
        self._stopped_s = max(_STOPPED_FRAMES * self._frame_length_s, _STOPPED_S)
        #: The marker at which the locks were last told, and whether the carrier's was among them.
        self._told_s, self.carrier_lock = -inf, False
        #: The last marker with all three locks, unless a loss has been seen since.
        self._locked_s: float | None = None

    @property
    def history_symbols(self) -> int:
        """How far before a marker the symbol clock may yet be asked for a time."""
        return 0 if self._conventional else self._ranger.history_symbols

    @abstractmethod
    def take(self, frame: TimedFrame) -> bool:
        """Take the next good frame. True if it tells of a lost lock."""

    @abstractmethod
    def check_for_stop(self, now_s: float, *, final: bool) -> None:
        """Withdraw the last ranges if the reports have ceased, since a loss may have gone untold."""

    @abstractmethod
    def are_fresh(self, now_s: float) -> bool:
        """Whether the locks that were last told can be taken to hold still."""

    @abstractmethod
    def show_no_carrier(self, now_s: float) -> bool:
        """Whether they speak against the transponder having the carrier."""

    @abstractmethod
    def unreported_from_s(self, now_s: float) -> float:
        """No measurement that is still to come is older than this."""

    def known_until_s(self, now_s: float) -> float:
        """Every loss of lock before this has been told."""
        # A frame is known only after its end, and after the next frame's if it took a search.
        return now_s - 2 * self._stopped_s

    def _lose(self, held_s: float, lost_s: float, locks: RangingField | MeasurementPacket) -> None:
        clock_lock = locks.carrier_lock and locks.chip_lock
        stage = "code" if clock_lock else "chip" if locks.carrier_lock else "carrier"
        self._verdicts.lock_lost(held_s, lost_s, f"the transponder lost {stage} lock", slowly=clock_lock)
        self._locked_s = None

    def _doubt(self, held_s: float, lost_s: float, reason: str, *, slowly: bool) -> None:
        if not self._conventional:
            self._verdicts.lock_lost(held_s, lost_s, reason, slowly=slowly)
        self._locked_s = None


def all_locked(locks: RangingField | MeasurementPacket) -> bool:
    return locks.carrier_lock and locks.chip_lock and locks.code_lock
