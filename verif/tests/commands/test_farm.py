"""The golden model's FARM-1 against its table, entry by entry."""

from itertools import product

import pytest

from taus_models.transponder.command.farm import Farm
from taus_models.transponder.signatures import FarmState

FLAGS = {
    "open": [{}, {"retransmit": True}],
    "wait": [{"retransmit": True, "wait": True}],
    "lockout": [
        {"lockout": True},
        {"lockout": True, "retransmit": True},
        {"lockout": True, "retransmit": True, "wait": True},
    ],
}
STATES = [
    (column, FarmState(expected, b_count, **flags))
    for column, each in FLAGS.items()
    for flags, (expected, b_count) in product(each, [(0, 0), (1, 1), (128, 2), (255, 3)])
]
#: For each row of an AD frame: the counter and the flags that are set, when open and in the wait state.
AD_TABLE = {
    "in turn, room": (("delivered",), ("room",)),
    "in turn, no room": (("room", "retransmit", "wait"), ("room",)),
    "ahead": (("sequence", "retransmit"), ("room",)),
    "behind": (("sequence",), ("room",)),
    "outside": (("lockout", "lockout"), ("lockout", "lockout")),
}


def farm_in(state, window=10):
    farm = Farm(window // 2)
    farm.state = state
    return farm


def row(d, window, room):
    if d == 0:
        return "in turn, room" if room else "in turn, no room"
    return "ahead" if d < window / 2 else "behind" if d >= 256 - window / 2 else "outside"


def counted(state):
    return state._replace(b_count=(state.b_count + 1) % 4)


def test_it_starts_open_and_expects_frame_0():
    assert Farm(5).state == (0, 0, False, False, False)


@pytest.mark.parametrize("window", [2, 4, 10, 64, 128, 130, 252, 254])
def test_every_ad_frame_in_every_state(window):
    for (column, state), d, room in product(STATES, range(256), (True, False)):
        entry = ("lockout",) if column == "lockout" else AD_TABLE[row(d, window, room)][column == "wait"]
        counter, after = entry[0], state._replace(**dict.fromkeys(entry[1:], True))
        if counter == "delivered":
            after = state._replace(expected=(state.expected + 1) % 256, retransmit=False)
        farm = farm_in(state, window)
        assert (farm.sequenced((state.expected + d) % 256, room), farm.state) == (counter, after)


def test_a_bd_frame_is_delivered_and_counted_in_every_state_if_it_has_room():
    for _, state in STATES:
        farm = farm_in(state)
        assert (farm.expedited(room=False), farm.state) == ("room", state)
        assert (farm.expedited(room=True), farm.state) == ("delivered", counted(state))


def test_unlock_clears_every_flag():
    for _, state in STATES:
        farm = farm_in(state)
        assert farm.unlock() == "control"
        assert farm.state == counted(state)._replace(retransmit=False, wait=False, lockout=False)


def test_set_vr_is_only_counted_in_lockout():
    for (column, state), number in product(STATES, range(256)):
        farm = farm_in(state)
        loaded = (
            state if column == "lockout" else state._replace(expected=number, retransmit=False, wait=False)
        )
        assert (farm.set_expected(number), farm.state) == ("control", counted(loaded))


def test_room_clears_only_the_wait_flag():
    for _, state in STATES:
        farm = farm_in(state)
        farm.room_appears()
        assert farm.state == state._replace(wait=False)
