"""The turbo and LDPC decoders and their frame sync, on soft symbols from the tests' own encoders."""

from binascii import crc_hqx
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import binomtest

from taus_models.codes.encoders import interleaver
from taus_models.errors import InputError
from taus_models.ground.decoding import turbo
from taus_models.ground.decoding.frames import FrameDecoder
from taus_models.ground.decoding.sync import FrameSync
from taus_models.ranging.field import Kind
from taus_models.scenario.framing import BLOCK_CODES
from taus_models.scenario.schema import Downlink

from .generator import Pass, channel_symbols, codeword, good

BLOCKS = [(coding, size) for coding, code in BLOCK_CODES.items() for size in code.frame_bytes]
#: Eb/N0 for a frame error rate of 1e-4 with each code's shortest block.
THRESHOLD_DB = dict(zip(BLOCK_CODES, (1.5, 0.79, 0.6, 0.3, 1.9, 2.8, 3.8), strict=True))


class Stream:
    """Random frames, as symbols."""

    def __init__(self, coding, count, frame_bytes=None, **keys):
        frame_bytes = frame_bytes or BLOCK_CODES[coding].frame_bytes[0]
        self.downlink = Downlink(coding=coding, frame_bytes=frame_bytes, **keys)
        self.random = np.random.default_rng([count, frame_bytes, *coding.encode()])
        bodies = [self.random.bytes(frame_bytes - 2) for _ in range(count)]
        self.frames = [body + crc_hqx(body, 0xFFFF).to_bytes(2) for body in bodies]
        self.symbols = channel_symbols(self.frames, self.downlink).astype(np.float32)
        self.length, self.marker = self.downlink.frame_symbols, 8 * len(BLOCK_CODES[coding].marker)

    def noisy(self, eb_n0_db):
        sigma = (2 * float(self.downlink.block_code.rate) * 10 ** (eb_n0_db / 10)) ** -0.5
        return self.symbols + np.float32(sigma) * self.random.standard_normal(len(self.symbols), np.float32)

    def receive(self, soft):
        """The good frames by their markers' places, and the count of bad ones."""
        sync, found = FrameSync(FrameDecoder(self.downlink, ("ccsds",))), []
        for piece in np.split(soft, np.sort(self.random.integers(0, len(soft), 20))):
            found += sync.push(piece)
        found += sync.finish()
        frames = {frame.symbol: frame.decoded.data for frame in found if frame.decoded}
        return frames, len(found) - len(frames)

    def sent(self, start=0):
        """The frames that are whole from symbol `start` on, by their places from there."""
        places = {n * self.length - start: frame for n, frame in enumerate(self.frames)}
        return {place: frame for place, frame in places.items() if place >= 0}


def test_the_tests_encoders_give_outside_codewords():
    """From yamamo-to/sakura-ccsds-channel-coding, adamgreig/labrador-ldpc and 131.0-B-5."""
    word = np.packbits(codeword(b"\x55" * 223, "turbo-1/2")).tobytes()
    assert (word[:16].hex(), word[-4:].hex()) == ("37636377762236237636377762236237", "76363783")
    word = np.packbits(codeword(bytes(range(128)), "ldpc-2/3")).tobytes()
    assert word[128:144].hex() == "994d02175387c8dd422e4629066a026d"
    assert list(interleaver(8920)[[0, 1, 2, -2, -1]] + 1) == [4, 171, 300, 8582, 8749]


@pytest.mark.parametrize(("coding", "frame_bytes"), BLOCKS)
def test_every_block_decodes_at_its_threshold_from_any_start_level_and_polarity(coding, frame_bytes):
    for randomizer, polarity in (("long", -1), ("short", 1), ("none", -1)):
        stream = Stream(coding, 5, frame_bytes, randomizer=randomizer)
        start, level = int(stream.random.integers(stream.length)), 10 ** stream.random.uniform(-6, 6)
        soft = np.float32(polarity * level) * stream.noisy(THRESHOLD_DB[coding])[start:]
        assert stream.receive(soft) == (stream.sent(start), 0)


@pytest.mark.parametrize(
    ("coding", "frame_bytes", "eb_n0_db", "reference"),
    [("turbo-1/3", 223, 0.3, 0.121), ("turbo-1/3", 223, 0.4, 0.0557), ("ldpc-1/2", 512, 1.0, 0.0959)],
)
def test_frame_errors_are_no_more_than_aff3cts(coding, frame_bytes, eb_n0_db, reference):
    """Its curves in aff3ct/error_rate_references know the noise and the frames' places."""
    stream = Stream(coding, 400, frame_bytes)
    frames, _ = stream.receive(stream.noisy(eb_n0_db))
    assert frames.items() <= stream.sent().items()
    assert binomtest(400 - len(frames), 400).proportion_ci().high < reference


@pytest.mark.parametrize("coding", BLOCK_CODES)
def test_under_the_threshold_lock_holds_and_every_lost_frame_is_counted(coding):
    stream = Stream(coding, 60, crc=coding.startswith("turbo"))
    frames, bad = stream.receive(stream.noisy(THRESHOLD_DB[coding] - 1))
    assert frames.items() <= stream.sent().items()
    assert bad > 5 and len(frames) + bad >= 58


def test_a_bad_frame_is_decoded_once_however_slowly_the_symbols_come(monkeypatch):
    stream = Stream("turbo-1/2", 4)
    stream.symbols[stream.length + stream.marker : 2 * stream.length] *= stream.symbols[
        stream.marker : stream.length
    ]
    decoder, tried = FrameDecoder(stream.downlink, ("ccsds",)), []
    decode = decoder.decode
    monkeypatch.setattr(decoder, "decode", lambda *given: tried.append(decode(*given)) or tried[-1])
    sync = FrameSync(decoder)
    found = [frame for piece in np.array_split(stream.symbols, 200) for frame in sync.push(piece)]
    assert [bool(frame.decoded) for frame in found + sync.finish()] == [True, False, True, True]
    assert tried.count(None) <= 2  # the other is the silence after the end


@pytest.mark.parametrize("coding", BLOCK_CODES)
def test_a_clean_signal_gives_no_false_lock_on_half_a_marker(coding):
    stream = Stream(coding, 4)
    for start in (0, 1 + stream.marker // 3, stream.length - stream.marker):
        assert stream.receive(stream.symbols[start:]) == (stream.sent(start), 0)


@pytest.mark.parametrize(("coding", "frame_bytes"), BLOCKS)
def test_the_first_frame_after_the_cores_filler_is_kept(coding, frame_bytes):
    """The core starts with a codeword of zeros and no marker. Its end may look like half of a marker."""
    stream = Stream(coding, 3, frame_bytes)
    filler = channel_symbols([bytes(frame_bytes)], stream.downlink).astype(np.float32)
    filler[: stream.marker] = np.resize([-1, 1], stream.marker)
    sent = {stream.length + place: frame for place, frame in stream.sent().items()}
    assert stream.receive(np.concatenate([filler, stream.symbols])) == (sent, 0)


@pytest.mark.parametrize("slip", [-1, 1])
@pytest.mark.parametrize(
    ("coding", "keys"),
    [
        ("turbo-1/2", {}),
        ("turbo-1/6", {}),
        ("ldpc-1/2", {}),
        ("ldpc-1/2", {"crc": False}),
        ("ldpc-1/2", {"crc": False, "randomizer": "none"}),
    ],
)
def test_a_slip_anywhere_moves_no_good_frames_marker(coding, keys, slip):
    stream = Stream(coding, 6, **keys)
    edge = 3 * stream.length
    reaches = [stream.marker // 4, stream.marker, stream.length // 10, stream.length]
    for place in edge + np.concatenate([stream.random.integers(-reach, reach, 6) for reach in reaches]):
        soft = stream.noisy(stream.random.uniform(3, 12))
        frames, _ = stream.receive(np.insert(soft, place, 0.1) if slip > 0 else np.delete(soft, place))
        truth = {start + slip * (start > place): frame for start, frame in stream.sent().items()}
        assert frames.items() <= truth.items()
        assert len(frames) >= 4


def test_two_slips_that_cancel_do_not_move_the_marker_between_them():
    stream = Stream("turbo-1/3", 5)
    soft = np.insert(stream.noisy(6), stream.length * 3 // 2, 0.1)
    frames, _ = stream.receive(np.delete(soft, 2 * stream.length + stream.marker + 20))
    assert frames == {n * stream.length: stream.frames[n] for n in (0, 3, 4)}


@pytest.mark.parametrize("coding", ["turbo-1/4", "ldpc-2/3"])
def test_the_flywheel_decodes_frames_whose_markers_were_lost(coding):
    stream = Stream(coding, 12)
    soft = -stream.noisy(4)
    soft.reshape(12, -1)[2:10, : stream.marker] = 0
    assert stream.receive(soft) == (stream.sent(), 0)


@pytest.mark.parametrize("coding", ["turbo-1/3", "ldpc-1/2"])
def test_strong_impulses_cost_no_frame(coding):
    stream = Stream(coding, 10)
    soft = stream.noisy(4)
    hit = stream.random.random(len(soft)) < 0.005
    hit.reshape(10, -1)[:, : stream.marker] = False
    soft[hit] = 1000 * stream.random.standard_normal(hit.sum())
    assert stream.receive(soft) == (stream.sent(), 0)


@pytest.mark.parametrize("randomizer", ["long", "none"])
@pytest.mark.parametrize("coding", ["turbo-1/2", "ldpc-1/2", "ldpc-4/5"])
def test_markers_with_noise_or_silence_between_them_give_no_frame(coding, randomizer):
    stream = Stream(coding, 30, randomizer=randomizer, crc=coding.startswith("turbo"))
    rows = stream.symbols.reshape(30, -1)
    rows[:10, stream.marker :] = stream.random.standard_normal((10, stream.length - stream.marker))
    rows[10:20, stream.marker :] = 0
    rows[20:, stream.marker + 100 :] = 0
    frames, bad = stream.receive(stream.symbols)
    assert not frames and bad >= 29


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"frame_bytes": 223, "crc": False}, "downlink.crc"),
        ({"frame_bytes": 200}, "223, 446, 892, 1115$"),
        ({"frame_bytes": 7136}, "counts bytes, so the block of 7136 bits is 892"),
        ({"frame_bytes": 223, "precoding": "nrz-m"}, "downlink.precoding"),
        ({"coding": "ldpc-2/3"}, "choose 128, or for the ground station alone 512"),
    ],
)
def test_a_format_that_cannot_be_checked_or_has_no_block_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        FrameDecoder(Downlink(**{"coding": "turbo-1/2"} | keys), ("ccsds",))


def test_the_turbo_decoder_stops_when_it_is_sure_and_owns_up_when_it_is_not():
    random = np.random.default_rng(0)
    frame = random.bytes(223)
    signs, decoder = 2.0 * codeword(frame, "turbo-1/3") - 1, turbo.TurboDecoder(Fraction(1, 3), 1784)
    bits, doubt = decoder.decode(2 * (signs + random.standard_normal(len(signs))), iterations=10**9)
    assert np.packbits(bits).tobytes() == frame and doubt < turbo.SETTLED_DOUBT
    bits, doubt = decoder.decode(2 * (signs + 1.5 * random.standard_normal(len(signs))) / 1.5**2)
    assert doubt == pytest.approx(np.sum(bits != np.unpackbits(np.frombuffer(frame, np.uint8))), rel=0.3)


@pytest.mark.parametrize("rate", [2, 3, 4, 6])
def test_the_turbo_decoder_stays_in_range_on_the_surest_symbols_right_or_wrong(rate):
    random, coding = np.random.default_rng(rate), f"turbo-1/{rate}"
    frame, decoder = random.bytes(1115), turbo.TurboDecoder(Fraction(1, rate), 8920)
    log_odds = 25 * (2.0 * codeword(frame, coding) - 1)
    bits, doubt = decoder.decode(log_odds, iterations=3, until=0.0)
    assert np.packbits(bits).tobytes() == frame and doubt < turbo.SETTLED_DOUBT
    assert np.isfinite(decoder.decode(random.permutation(log_odds))[1])


@pytest.mark.extended
def test_a_weak_signals_symbol_loop_does_not_start_so_wide_that_it_may_slip():
    """A loop SNR of 400 leaves 0.035 symbol with the widest window. At 100, a start in some 300 slipped."""
    downlink, errors = Downlink(coding="turbo-1/3", frame_bytes=223, symbol_rate_hz=1e6), []
    for seed in range(40):
        link = Pass(downlink, 0.016, es_n0_db=-3.2, seed=seed)
        errors.append(link.symbol_at(link.receive().frames[0].marker_time_s) - downlink.frame_symbols)
    assert np.sqrt(np.mean(np.square(errors))) < 0.035


@pytest.mark.extended
@pytest.mark.parametrize(("coding", "frame_bytes"), [("turbo-1/6", 223), ("ldpc-2/3", 128)])
def test_the_whole_receiver_times_the_long_markers(coding, frame_bytes):
    downlink = Downlink(coding=coding, frame_bytes=frame_bytes, symbol_rate_hz=250e3, defer_frames=1)
    link = Pass(downlink, 3, 2e6, es_n0_db=5, kind=Kind.CODE_PHASE)
    reception = link.receive()
    assert len(reception.frames) >= len(link.frames) - 4 and not reception.frame_errors
    for frame in reception.frames:
        edge = link.frames.index(frame.data) * downlink.frame_symbols
        assert link.symbol_at(frame.marker_time_s) == pytest.approx(edge, abs=0.1)
    errors_ns = link.errors_ns(good(reception))
    assert len(errors_ns) > 20 and np.abs(errors_ns).max() < 0.02 * 1e9 / downlink.symbol_rate_hz
