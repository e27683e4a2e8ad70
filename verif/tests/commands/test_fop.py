"""FOP-1 against the golden model's frame acceptor, frame by frame, and against CLCWs that no FARM sends."""

import random
from collections import deque

import pytest

from taus_models.commanding.clcw import Clcw
from taus_models.commanding.command_file import Command
from taus_models.commanding.fop import Fop
from taus_models.commanding.frames import TcFrame
from taus_models.commanding.sender import CommandSender
from taus_models.core.configure import configure, options_for
from taus_models.errors import InputError
from taus_models.scenario.loading import load_scenario
from taus_models.transponder.command.acceptor import FrameAcceptor
from taus_models.transponder.signatures import Octets

SPACECRAFT = 0x2A5


class Loop:
    """Time goes in ticks. In each, one frame may go up and one CLCW comes down."""

    def __init__(self, draw, farm_window=64, delay=5, up_loss=0.0, down_loss=0.0):
        scenario = load_scenario("commands", {"transponder.farm_window": farm_window})
        self.acceptor = FrameAcceptor(configure(scenario, 0.0, options_for(scenario)))
        self.draw, self.up_loss, self.down_loss = draw, up_loss, down_loss
        self.up, self.down = deque([None] * delay), deque([None] * delay)
        self.now, self.sent, self.delivered, self.words = 0, [], [], []

    def hear(self, frame):
        self.acceptor.take(Octets(started=True))
        self.acceptor.take(Octets(data=frame.pack(), ended=True))

    def tick(self, fop, transmit):
        self.now += 1
        count = len(self.sent)
        transmit(self.now, lambda frame: self.sent.append(frame) or self.now)
        self.up.append(self.sent[-1] if len(self.sent) > count else None)
        if (frame := self.up.popleft()) and self.draw.random() >= self.up_loss:
            self.hear(frame)
        self.delivered += map(TcFrame.unpack, self.acceptor.frames())
        farm = self.acceptor.farm
        self.down.append(
            Clcw(0, farm.expected, lockout=farm.lockout, wait=farm.wait, retransmit=farm.retransmit)
        )
        if (word := self.down.popleft()) and self.draw.random() >= self.down_loss:
            self.words.append(word)
            fop.receive(word, self.now)

    def run(self, fop, ticks):
        for _ in range(ticks):
            self.tick(fop, fop.transmit)


def sent_by(fop, now_s=0.0):
    frames = []
    while fop.transmit(now_s, lambda frame: frames.append(frame) or now_s):
        pass
    return frames


def busy_fop(count=3, **settings):
    """A FOP that has sent frames 0 to `count` − 1."""
    fop = Fop(SPACECRAFT, **{"timeout_s": 10} | settings)
    fop.receive(Clcw(), 0)
    tickets = [fop.submit(bytes([n])) for n in range(count)]
    assert [frame.sequence for frame in sent_by(fop)] == list(range(min(count, fop.window)))
    return fop, tickets


@pytest.mark.parametrize("seed", range(16))
def test_each_command_arrives_once_and_in_order_through_loss_delay_and_stalls(seed):
    draw = random.Random(seed)
    half, delay = draw.choice([1, 2, 127, draw.randint(3, 126)]), draw.randint(0, 20)
    loop = Loop(draw, 2 * half, delay, draw.uniform(0.02, 0.3), draw.uniform(0, 0.5))
    loop.hear(TcFrame.set_vr(SPACECRAFT, 0, draw.randrange(256)))
    # A timer that is too short costs frames, and must cost no more.
    timeout = draw.uniform(0.5, 2) * (2 * delay + 4)
    fop = Fop(
        SPACECRAFT,
        timeout_s=timeout,
        window=draw.choice([half, draw.randint(1, half)]),
        transmission_limit=60,
    )
    commands = [
        Command(n.to_bytes(2) + draw.randbytes(draw.randrange(12)), draw.random() < 0.05) for n in range(300)
    ]
    sender, stalled = CommandSender(fop, commands), False
    while len(sender.tickets) < len(commands) or any(
        not t.bypass and not t.acknowledged_s for t in sender.tickets
    ):
        assert fop.alert is None and loop.now < 100_000
        stalled ^= draw.random() < 0.005
        loop.acceptor.stall(stalled)
        loop.tick(fop, sender.transmit)
    loop.acceptor.stall(False)
    loop.run(fop, 2 * delay + 2)
    assert [f.data for f in loop.delivered if not f.bypass] == [c.data for c in commands if not c.bypass]
    expedited = [frame.data for frame in loop.delivered if frame.bypass]
    assert expedited == sorted(set(expedited))
    assert [f.data for f in loop.sent if f.kind == "BD"] == [c.data for c in commands if c.bypass]
    assert not any(word.lockout for word in loop.words)


def test_a_stalled_reader_makes_it_wait_and_loses_nothing():
    loop, fop = Loop(random.Random(1)), Fop(SPACECRAFT, timeout_s=15, transmission_limit=3)
    tickets = [fop.submit(bytes([n]) * 500) for n in range(12)]
    loop.acceptor.stall(True)
    loop.run(fop, 40)
    count = len(loop.sent)
    loop.run(fop, 500)
    assert (fop.state, len(loop.sent), loop.delivered) == ("wait", count, [])
    loop.acceptor.stall(False)
    loop.run(fop, 60)
    assert [frame.data for frame in loop.delivered] == [ticket.data for ticket in tickets]
    assert all(ticket.acknowledged_s for ticket in tickets)


def test_it_unlocks_and_sets_the_count_first_and_again_after_a_lockout():
    loop, fop = Loop(random.Random(1)), Fop(SPACECRAFT, timeout_s=15)
    loop.hear(TcFrame.set_vr(SPACECRAFT, 0, 77))
    loop.hear(TcFrame(SPACECRAFT, 0, b"stray", 200))
    fop.submit(b"first")
    loop.run(fop, 60)
    assert loop.sent == [
        TcFrame.unlock(SPACECRAFT),
        TcFrame.set_vr(SPACECRAFT, 0, 0),
        TcFrame(SPACECRAFT, 0, b"first"),
    ]
    loop.hear(TcFrame(SPACECRAFT, 0, b"stray", 128))
    caught = fop.submit(b"caught")
    loop.run(fop, 20)
    assert (fop.alert, caught.abandoned, fop.submit(b"late").abandoned) == ("lockout", True, True)
    fop.initiate()
    fop.submit(b"after")
    loop.run(fop, 60)
    assert [frame.data for frame in loop.delivered] == [b"first", b"after"]


def test_the_window_bounds_what_is_outstanding():
    fop, _ = busy_fop(9, window=4)
    fop.receive(Clcw(expected=3), 1)
    assert [frame.sequence for frame in sent_by(fop, 1)] == [4, 5, 6]


def test_the_retransmit_flag_is_obeyed_once_until_more_is_acknowledged():
    fop, _ = busy_fop(4)
    rounds = []
    for expected in (1, 1, 2, 2):
        fop.receive(Clcw(expected=expected, retransmit=True), 1)
        rounds.append([frame.sequence for frame in sent_by(fop, 1)])
    assert rounds == [[1, 2, 3], [], [2, 3], []]


def test_the_timer_sends_again_up_to_the_limit():
    fop, tickets = busy_fop(2, transmission_limit=3)
    assert [len(sent_by(fop, now_s)) for now_s in (9.9, 10, 19.9, 20, 29.9, 30)] == [0, 2, 0, 2, 0, 0]
    assert fop.alert == "timeout"
    assert all(ticket.abandoned and ticket.sent_s == [0, 10, 20] for ticket in tickets)


def test_an_unanswered_unlock_is_sent_up_to_the_limit():
    fop = Fop(SPACECRAFT, timeout_s=10, transmission_limit=2)
    fop.receive(Clcw(lockout=True), 0)
    assert [len(sent_by(fop, now_s)) for now_s in (0, 9, 10, 20)] == [1, 0, 1, 0]
    assert fop.alert == "timeout"


@pytest.mark.parametrize(
    ("words", "alert"),
    [
        ([Clcw(expected=4)], "sequence"),
        ([Clcw(expected=2), Clcw(expected=1)], "sequence"),
        ([Clcw(wait=True)], "clcw"),
        ([Clcw(expected=3, retransmit=True)], "synchronization"),
        ([Clcw(retransmit=True), Clcw()], "synchronization"),
        ([Clcw(virtual_channel=1, lockout=True)], None),
    ],
)
def test_a_clcw_that_cannot_be_right_stops_it(words, alert):
    fop, _ = busy_fop()
    for word in words:
        fop.receive(word, 1)
    assert fop.alert == alert


def test_a_limit_of_one_forbids_a_retransmission():
    fop, tickets = busy_fop(transmission_limit=1)
    fop.receive(Clcw(expected=1, retransmit=True), 1)
    assert (fop.alert, [ticket.abandoned for ticket in tickets]) == ("limit", [False, True, True])


@pytest.mark.parametrize(
    ("flag", "needs_bit_lock", "held"),
    [("no_rf", False, True), ("no_bit_lock", True, True), ("no_bit_lock", False, False)],
)
def test_frames_are_held_without_lock_and_that_uses_up_no_attempts(flag, needs_bit_lock, held):
    fop, _ = busy_fop(transmission_limit=2, needs_bit_lock=needs_bit_lock)
    fop.receive(Clcw(**{flag: True}), 1)
    assert [len(sent_by(fop, now_s)) for now_s in (10, 50, 90)] == ([0, 0, 0] if held else [3, 0, 0])
    fop.receive(Clcw(), 99)
    assert (len(sent_by(fop, 99)), fop.alert) == ((3, None) if held else (0, "timeout"))


def test_only_a_timed_bd_frame_goes_before_any_clcw():
    for command, first_s in [
        (Command(b"a", True, 2.0), [2]),
        (Command(b"a", True), []),
        (Command(b"a", False, 0), []),
    ]:
        sender = CommandSender(Fop(SPACECRAFT, timeout_s=1), [command])
        assert [now_s for now_s in range(5) if sender.transmit(now_s, lambda frame: 0)] == first_s


def test_a_window_beyond_half_the_numbers_is_refused():
    with pytest.raises(InputError, match="window"):
        Fop(SPACECRAFT, timeout_s=1, window=128)
