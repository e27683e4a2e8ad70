"""Feeds a list of commands to FOP-1, in order and on time."""

from collections.abc import Sequence

from .command_file import Command
from .fop import Fop, Radiate, Ticket


class CommandSender:
    """An alert ends the list, since later commands may rest on the one that failed."""

    def __init__(self, fop: Fop, commands: Sequence[Command]) -> None:
        self.fop = fop
        self.commands = commands
        #: One for each command that has had its turn.
        self.tickets: list[Ticket] = []

    def transmit(self, now_s: float, radiate: Radiate) -> bool:
        """Send the next frame, if there is one."""
        # One at a time, so that a BD frame does not overtake the commands before it.
        if len(self.tickets) < len(self.commands) and not (self.fop.waiting or self.fop.alert):
            command = self.commands[len(self.tickets)]
            # A BD frame needs no CLCW, but only a time says that it is to go blind.
            is_due = self.fop.clcw is not None if command.time_s is None else now_s >= command.time_s
            if is_due:
                self.tickets.append(self.fop.submit(command.data, command.bypass))
        return self.fop.transmit(now_s, radiate)
