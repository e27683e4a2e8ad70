"""FARM-1, the receiving end of COP-1. Each method takes one event, and names the counter that it goes to."""

from ..signatures import FarmState

_SEQUENCE_MODULUS, _B_COUNT_MODULUS = 256, 4


class Farm:
    def __init__(self, half_window: int) -> None:
        self._half_window = half_window
        self.state = FarmState()

    def sequenced(self, number: int, room: bool) -> str:
        """An AD frame whose N(S) is `number`."""
        state, half_turn = self.state, _SEQUENCE_MODULUS // 2
        lead = (number - state.expected + half_turn) % _SEQUENCE_MODULUS - half_turn
        if state.lockout or (lead and not -self._half_window <= lead < self._half_window):
            self.state = state._replace(lockout=True)
            return "lockout"
        if state.wait:
            return "room"
        if lead:
            self.state = state._replace(retransmit=state.retransmit or lead > 0)
            return "sequence"
        if not room:
            self.state = state._replace(retransmit=True, wait=True)
            return "room"
        self.state = state._replace(expected=(number + 1) % _SEQUENCE_MODULUS, retransmit=False)
        return "delivered"

    def expedited(self, room: bool) -> str:
        """A BD frame. One with no room is not counted, so the ground can tell that it was lost."""
        if not room:
            return "room"
        self._count_b_frame()
        return "delivered"

    def unlock(self) -> str:
        self._count_b_frame()
        self.state = FarmState(self.state.expected, self.state.b_count)
        return "control"

    def set_expected(self, number: int) -> str:
        """Set V(R)."""
        self._count_b_frame()
        if not self.state.lockout:
            self.state = FarmState(number, self.state.b_count)
        return "control"

    def room_appears(self) -> None:
        self.state = self.state._replace(wait=False)

    def _count_b_frame(self) -> None:
        self.state = self.state._replace(b_count=(self.state.b_count + 1) % _B_COUNT_MODULUS)
