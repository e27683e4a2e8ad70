"""FOP-1, the sending half of COP-1: it numbers frames, and sends them again until CLCWs acknowledge them."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Literal

from ..errors import InputError
from .clcw import Clcw
from .codes import SEQUENCE_MODULUS
from .frames import TcFrame

__all__ = ["Alert", "Fop", "Radiate", "State", "Ticket"]

#: Sends a frame, and gives the time at which its CLTU will have left the station.
Radiate = Callable[[TcFrame], float]
#: "initial" is out of service. In "retransmit" and "wait" the last CLCW showed that flag.
State = Literal["initial", "initializing", "active", "retransmit", "wait"]
Alert = Literal["limit", "timeout", "lockout", "synchronization", "sequence", "clcw"]


@dataclass
class Ticket:
    """What became of one command. `sent_s` has the end of each of its CLTUs.

    A BD frame is never acknowledged. An `abandoned` command that was sent may have arrived, or not.
    """

    data: bytes
    bypass: bool = False
    sequence: int | None = None
    sent_s: list[float] = field(default_factory=list)
    acknowledged_s: float | None = None
    abandoned: bool = False


class Fop:
    """One virtual channel's sender. It has no clock: each call gives the station's time.

    `window` must be at most half the FARM's. `timeout_s` is T1, from the end of the last AD or BC frame.
    Nothing is sent while the last CLCW shows no RF, or no bit lock if it `needs_bit_lock`, as PLOP-2 does.
    """

    def __init__(
        self,
        spacecraft_id: int,
        virtual_channel: int = 0,
        *,
        timeout_s: float,
        window: int = 10,
        transmission_limit: int = 10,
        needs_bit_lock: bool = True,
    ) -> None:
        if not (0 < window < SEQUENCE_MODULUS // 2 and transmission_limit > 0 and timeout_s > 0):
            raise InputError(
                "FOP-1 needs a window of 1 to 127, and a positive transmission limit and timeout"
            )
        self._unlock = TcFrame.unlock(spacecraft_id, virtual_channel)
        self._address = spacecraft_id, virtual_channel
        self.timeout_s, self.window, self.transmission_limit = timeout_s, window, transmission_limit
        self._needs_bit_lock = needs_bit_lock
        self.state: State = "initializing"
        #: Why the service last stopped.
        self.alert: Alert | None = None
        #: The last CLCW of this channel.
        self.clcw: Clcw | None = None
        self._waiting: deque[Ticket] = deque()
        self._expedited: deque[Ticket] = deque()
        #: Sent and not acknowledged, oldest first. The first `_radiated` have gone out in this round.
        self._outstanding: deque[Ticket] = deque()
        self._radiated = 0
        #: V(S), the next number that no frame has had.
        self._next = 0
        self._rounds = 1
        self._deadline_s = inf
        self._control: TcFrame | None = None

    @property
    def waiting(self) -> int:
        """The commands that have not yet been sent once."""
        return len(self._waiting) + len(self._expedited)

    def initiate(self) -> None:
        """After an alert, start as a new FOP does: with Unlock and Set V(R) if the CLCWs call for them."""
        if self.state == "initial":
            self.state, self.alert, self._control, self._rounds = "initializing", None, None, 1

    def submit(self, data: bytes, bypass: bool = False) -> Ticket:
        """Queue a command for an AD frame, or with `bypass` for a BD frame, which goes ahead of those."""
        ticket = Ticket(TcFrame(*self._address, data).data, bypass)
        if bypass:
            self._expedited.append(ticket)
        elif self.state == "initial":
            ticket.abandoned = True
        else:
            self._waiting.append(ticket)
        return ticket

    def receive(self, clcw: Clcw, now_s: float) -> None:
        """Take a CLCW. They must come in the order in which they were sent."""
        if clcw.virtual_channel != self._address[1]:
            return
        self.clcw = clcw
        if self.state == "initializing":
            self._initialize(clcw)
        elif self.state != "initial":
            self._follow(clcw, now_s)

    def transmit(self, now_s: float, radiate: Radiate) -> bool:
        """Send the next frame, if there is one. Call it whenever the modulator has room."""
        if now_s >= self._deadline_s:
            self._time_out()
        if self.clcw and (self.clcw.no_rf or (self.clcw.no_bit_lock and self._needs_bit_lock)):
            return False
        if self._expedited:
            ticket = self._expedited.popleft()
            ticket.sent_s.append(radiate(TcFrame(*self._address, ticket.data, bypass=True)))
            return True
        if self.state == "initializing" and self._control and self._deadline_s == inf:
            self._deadline_s = radiate(self._control) + self.timeout_s
            return True
        return self.state in ("active", "retransmit") and self._transmit_sequenced(radiate)

    def _transmit_sequenced(self, radiate: Radiate) -> bool:
        if self._radiated == len(self._outstanding):
            if not self._waiting or len(self._outstanding) == self.window:
                return False
            self._outstanding.append(self._waiting.popleft())
            self._outstanding[-1].sequence, self._next = self._next, (self._next + 1) % SEQUENCE_MODULUS
        ticket = self._outstanding[self._radiated]
        assert ticket.sequence is not None
        ticket.sent_s.append(radiate(TcFrame(*self._address, ticket.data, ticket.sequence)))
        self._radiated += 1
        self._deadline_s = ticket.sent_s[-1] + self.timeout_s
        return True

    def _initialize(self, clcw: Clcw) -> None:
        if clcw.lockout:
            needed = self._unlock
        elif clcw.wait or clcw.retransmit or clcw.expected != self._next:
            needed = TcFrame.set_vr(*self._address, self._next)
        else:
            needed, self.state = None, "active"
        if needed != self._control:
            self._control, self._rounds, self._deadline_s = needed, 1, inf

    def _follow(self, clcw: Clcw, now_s: float) -> None:
        unacknowledged = (self._next - clcw.expected) % SEQUENCE_MODULUS
        acknowledged = len(self._outstanding) - unacknowledged
        # Only an accepted frame clears the retransmit flag, and only a missing one sets it.
        impossible = not unacknowledged if clcw.retransmit else not acknowledged and self.state != "active"
        if clcw.lockout:
            self._stop("lockout")
        elif acknowledged < 0:
            self._stop("sequence")
        elif clcw.wait and not clcw.retransmit:
            self._stop("clcw")
        elif impossible:
            self._stop("synchronization")
        else:
            self._acknowledge(acknowledged, now_s)
            self._obey_flags(clcw, is_news=acknowledged > 0 or self.state != "retransmit")

    def _acknowledge(self, count: int, now_s: float) -> None:
        for _ in range(count):
            self._outstanding.popleft().acknowledged_s = now_s
            self._radiated, self._rounds = max(self._radiated - 1, 0), 1
        if not self._outstanding:
            self._deadline_s = inf

    def _obey_flags(self, clcw: Clcw, is_news: bool) -> None:
        if not clcw.retransmit:
            self.state = "active"
        elif self.transmission_limit == 1:
            self._stop("limit")
        else:
            self.state = "wait" if clcw.wait else "retransmit"
            # The flag stays up for a round trip after it is obeyed. If that round is lost too, T1 runs out.
            if is_news and not clcw.wait and self._rounds < self.transmission_limit:
                self._go_back()

    def _time_out(self) -> None:
        if self._rounds >= self.transmission_limit:
            self._stop("timeout")
        elif self.state != "wait":
            self._go_back()

    def _go_back(self) -> None:
        self._rounds += 1
        self._radiated, self._deadline_s = 0, inf

    def _stop(self, alert: Alert) -> None:
        for queue in (self._outstanding, self._waiting):
            while queue:
                queue.popleft().abandoned = True
        self.state, self.alert, self._radiated, self._deadline_s = "initial", alert, 0, inf
