"""Cuts a CLTU's octets into TC frames, and checks each."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal, Value
from amaranth.lib import crc, wiring
from amaranth.lib.wiring import In, Out

from taus_models.commanding.codes import CRC_BYTES, HEADER_BYTES, MIN_FRAME_BYTES, SET_VR, UNLOCK

from ..pipeline import history, staged
from ..signatures.command import Octets
from .frames import OUTCOME_CLOCKS, VERDICT_CLOCKS, Events, FrameOctets, ValidFrames

#: A frame is counted under the first of these that it fails.
CHECKS = ("length", "crc", "form", "spacecraft", "channel")
#: The length field, which is a frame's octets less one, of the shortest frame and of the control commands.
_SHORTEST = MIN_FRAME_BYTES - 1
_UNLOCK_LENGTH = HEADER_BYTES + len(UNLOCK) + CRC_BYTES - 1
_SET_VR_LENGTH = HEADER_BYTES + len(SET_VR) + 1 + CRC_BYTES - 1
#: All that is read of a frame lies in its first 2³ octets, and fill is shorter than that.
_HEAD_BITS = 3


class FrameChecker(wiring.Component):
    """Each frame gives one strobe of `passed` or `failed`, `VERDICT_CLOCKS` after its last octet.

    A frame that its CLTU's end cuts short fails a clock after that end. Up to 7 octets after a frame are
    fill, and give nothing. After a wrong length or CRC the next frame cannot be found, so the rest of the
    CLTU is dropped.

    spacecraft_id    of the frames to pass
    virtual_channel  of the frames to pass
    """

    octets: In(Octets())
    spacecraft_id: In(10)
    virtual_channel: In(6)
    frame: Out(FrameOctets())
    passed: Out(ValidFrames())
    failed: Out(Events(*CHECKS))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        octets, frame, failed = self.octets, self.frame, self.failed
        length = Signal(10, reset_less=True)
        astray = Signal()
        follows_a_frame = Signal()
        in_head = Signal(init=1)

        # Under 8 octets may be fill, so a frame that states too short a length ends with its eighth.
        m.d.sync += in_head.eq(frame.count[_HEAD_BITS:] == 0)
        reached = staged(m, frame.count >= length, "reached")
        m.d.comb += [
            frame.valid.eq(octets.valid & ~astray),
            frame.data.eq(octets.data),
            frame.first.eq(in_head & (frame.count[:_HEAD_BITS] == 0)),
            frame.last.eq(reached & (~in_head | (frame.count[:_HEAD_BITS] == _SHORTEST))),
        ]
        whole = history(m, frame.valid & frame.last, "whole", VERDICT_CLOCKS + OUTCOME_CLOCKS)
        # A restart of the receiver leaves a CLTU with no end, so the next start ends it.
        over = octets.ended | octets.started
        clears = whole[-1] | over
        with m.If(clears):
            m.d.sync += frame.count.eq(0)
        with m.Elif(frame.valid):
            m.d.sync += frame.count.eq(frame.count + 1)
        # `in_head` is a clock old, and a start may come in the clock after an end.
        cut = over & ~staged(m, over, "was_over") & ~frame.first & ~(in_head & follows_a_frame)

        with m.If(over):
            m.d.sync += [astray.eq(0), follows_a_frame.eq(0)]
        with m.Elif(whole[VERDICT_CLOCKS]):
            m.d.sync += [astray.eq(failed.length | failed.crc), follows_a_frame.eq(1)]

        fails, types = self._read_head(m, frame.valid & in_head, length)
        fails |= {"length": staged(m, length < _SHORTEST, "too_short"), "crc": self._wrong_crc(m, clears)}
        judges = whole[VERDICT_CLOCKS - 1]
        for check in CHECKS:
            m.d.sync += getattr(failed, check).eq(judges & fails[check] | (cut if check == "length" else 0))
            judges = judges & ~fails[check]
        m.d.sync += [getattr(self.passed, name).eq(judges & is_type) for name, is_type in types.items()]
        return m

    def _wrong_crc(self, m: Module, clears: Value) -> Value:
        """Two clocks after the last octet. A reset presets the register for less logic than `start` does."""
        check = crc.catalog.CRC16_IBM_3740(data_width=8).create()
        m.submodules.crc = ResetInserter(clears)(check)
        m.d.comb += [check.valid.eq(self.frame.valid), check.data.eq(self.frame.data)]
        return staged(m, ~check.match_detected, "wrong_crc")

    def _read_head(
        self, m: Module, reads: Value, length: Signal
    ) -> tuple[dict[str, Value], dict[str, Value]]:
        """Whether the frame fails each check of its header, and whether it is of each type."""
        octet, number = self.frame.data, self.passed.number
        bypass, control, wrong_version, other_spacecraft, other_channel, unlocks, sets = (
            Signal(name=name, reset_less=True)
            for name in "bypass control wrong_version other_spacecraft other_channel unlocks sets".split()
        )
        with m.If(reads), m.Switch(self.frame.count[:_HEAD_BITS]):
            with m.Case(0):
                m.d.sync += [
                    wrong_version.eq(octet[6:] != 0),
                    Cat(control, bypass).eq(octet[4:6]),
                    other_spacecraft.eq(octet[:2] != self.spacecraft_id[8:]),
                ]
            with m.Case(1):
                m.d.sync += other_spacecraft.eq(other_spacecraft | (octet != self.spacecraft_id[:8]))
            with m.Case(2):
                m.d.sync += [other_channel.eq(octet[2:] != self.virtual_channel), length[8:].eq(octet[:2])]
            with m.Case(3):
                m.d.sync += length[:8].eq(octet)
            with m.Case(4):
                m.d.sync += number.eq(octet)
            with m.Case(HEADER_BYTES):
                m.d.sync += [
                    unlocks.eq((octet == UNLOCK[0]) & (length == _UNLOCK_LENGTH)),
                    sets.eq((octet == SET_VR[0]) & (length == _SET_VR_LENGTH)),
                ]
            with m.Case(HEADER_BYTES + 1):
                m.d.sync += sets.eq(sets & (octet == SET_VR[1]))
            with m.Case(HEADER_BYTES + 2), m.If(control):
                m.d.sync += number.eq(octet)
        malformed = staged(m, wrong_version | control & ~(bypass & (unlocks | sets)), "malformed")
        fails = {"form": malformed, "spacecraft": other_spacecraft, "channel": other_channel}
        types = {
            "ad": ~bypass,
            "bd": bypass & ~control,
            "unlock": control & unlocks,
            "set_vr": control & sets,
        }
        return fails, types
