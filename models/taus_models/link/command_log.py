"""The record of a pass's commands, at the station and at the core."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from taus_models.channel import SentCltu
from taus_models.commanding.clcw import Clcw
from taus_models.commanding.command_file import Command
from taus_models.commanding.fop import Alert, Ticket
from taus_models.commanding.frames import TcFrame

__all__ = ["CommandLog", "Transmission"]


class Transmission(NamedTuple):
    """A frame that FOP-1 sent, and its CLTU on the station's clock."""

    frame: TcFrame
    cltu: SentCltu


@dataclass
class CommandLog:
    """`given`, `tickets`, `transmissions` and `alert` are of the commands that `Link.fly` was given.

    `accepted` has each frame that left the core, with the spacecraft's time at the end of that chunk.
    `clcws` holds changes only, each with the time at which its frame's marker reached the station.
    """

    given: Sequence[Command] = ()
    tickets: list[Ticket] = field(default_factory=list)
    transmissions: list[Transmission] = field(default_factory=list)
    alert: Alert | None = None
    accepted: list[tuple[float, bytes]] = field(default_factory=list)
    clcws: list[tuple[float, Clcw]] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        """Whether every command given was accepted, and acknowledged unless its frame was BD."""
        counts = self.summary()
        expedited = sum(command.bypass for command in self.given)
        return counts["accepted"] >= len(self.given) == counts["acknowledged"] + expedited

    def summary(self) -> dict[str, Any]:
        """The counts. `sent` is of commands, and `resent` of their further CLTUs."""
        sent = [ticket for ticket in self.tickets if ticket.sent_s]
        return {
            "given": len(self.given),
            "bypass": sum(command.bypass for command in self.given),
            "sent": len(sent),
            "resent": sum(len(ticket.sent_s) - 1 for ticket in sent),
            "accepted": len(self.accepted),
            "acknowledged": sum(ticket.acknowledged_s is not None for ticket in sent),
            "control_frames": sum(item.frame.control for item in self.transmissions),
            "lost_cltus": sum(item.cltu.lost for item in self.transmissions),
            "alert": self.alert,
            "bit_lock_s": next((time_s for time_s, word in self.clcws if not word.no_bit_lock), None),
            "last_clcw": self.clcws[-1][1].pack().hex() if self.clcws else None,
        }
