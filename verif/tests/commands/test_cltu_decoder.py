"""The golden model's CLTU decoder against outside CLTUs and counts. Benches hold the Verilog to the model."""

from itertools import combinations, product

import numpy as np
import pytest

from taus_hdl.command.cltu import CltuDecoder
from taus_models.commanding import codes
from taus_models.commanding.cltu import encode_cltu
from taus_models.core.command_design import LDPC_START_ERRORS, LDPC_VERDICT_SYMBOLS
from taus_models.core.options import BuildOptions
from taus_models.transponder.signatures import Symbol
from taus_verif.benches.command import cltu_streams as streams
from taus_verif.benches.command.cltu_streams import (
    BCH_BITS,
    IDLE,
    LDPC_TAILS,
    UNLOCKED,
    bits_of,
    clean,
    contents,
    ldpc_cltu,
    modelled,
)
from taus_verif.harness import Design, run_bench

ACQUISITION = IDLE * 16


@pytest.fixture
def rng():
    return np.random.default_rng(231)


@pytest.mark.parametrize("inverted", (0, 1))
@pytest.mark.parametrize("detect", (0, 1))
def test_the_outside_bch_cltus_give_their_frames_and_fill(inverted, detect):
    vectors = streams.outside_cltus("bch")
    assert len(vectors) == 8
    for frame, cltu, randomized in vectors:
        symbols = clean(ACQUISITION + cltu, inverted)
        (data,) = contents(modelled(symbols, randomizer=randomized, detect=detect))
        (sent,) = contents(modelled(symbols))
        assert data[: len(frame)] == frame
        assert sent[len(frame) :] == bytes([codes.FILL]) * (-len(frame) % codes.BCH_DATA_BYTES)


@pytest.mark.parametrize("inverted", (0, 1))
def test_the_outside_ldpc_cltu_gives_its_frame_and_fill(inverted):
    ((frame, cltu, _),) = streams.outside_cltus("ldpc")
    results = modelled(clean(ACQUISITION + cltu + ACQUISITION, inverted), ldpc=1)
    assert contents(results) == [frame + bytes([codes.FILL]) * 6]
    assert not any(result.corrected for result in results)


def test_the_randomizer_runs_on_past_its_period_and_starts_again_with_each_cltu(rng):
    sent = [rng.bytes(size) for size in (1022, 7, 259)]
    symbols = clean(b"".join(encode_cltu(data, randomize=True) for data in sent))
    assert contents(modelled(symbols, randomizer=1)) == sent


@pytest.mark.parametrize(
    ("errors", "detect", "right", "wrong", "rejected"),
    [
        (1, 0, 63, 0, 0),
        (2, 0, 0, 0, 1953),
        (3, 0, 0, 39_060, 651),
        (1, 1, 0, 0, 63),
        (2, 1, 0, 0, 1953),
        pytest.param(3, 1, 0, 0, 39_711, marks=pytest.mark.slow),
    ],
)
def test_every_pattern_of_errors_in_a_bch_codeword(rng, errors, detect, right, wrong, rejected):
    data = rng.bytes(codes.BCH_DATA_BYTES)
    cltu = encode_cltu(data).removesuffix(codes.BCH_TAIL)
    good, bad, symbols = [*clean(cltu), UNLOCKED], clean(cltu, inverted=1), []
    for pattern in combinations(range(16, 16 + BCH_BITS), errors):
        symbols += good
        for place in pattern:
            symbols[place - len(good)] = bad[place]
    got = contents(modelled(symbols, detect=detect))
    assert (got.count(data), got.count(b""), len(got)) == (right, rejected, right + wrong + rejected)


def test_the_bch_tail_ends_a_cltu_even_with_an_error_in_it(rng):
    data = rng.bytes(codes.BCH_DATA_BYTES)
    cltu = encode_cltu(data)
    for place in range(8 * len(cltu) - 64, 8 * len(cltu)):
        assert contents(modelled(clean(cltu, wrong=[place]))) == [data]


@pytest.mark.parametrize("ldpc", (0, 1))
def test_a_loss_of_lock_ends_the_cltu_and_drops_the_codeword_that_it_cuts(rng, ldpc):
    size, head, bits = (8, 64, 128) if ldpc else (7, 16, 64)
    data = rng.bytes(3 * size)
    symbols = clean(encode_cltu(data, "ldpc" if ldpc else "bch"))
    for place in range(head + bits + 3, head + 2 * bits):
        cut = [*symbols[:place], symbols[place]._replace(locked=False)]
        assert contents(modelled(cut, ldpc=ldpc)) == [data[:size]]


def test_nothing_starts_without_lock():
    for coding in ("bch", "ldpc"):
        symbols = [symbol._replace(locked=False) for symbol in clean(encode_cltu(bytes(8), coding))]
        assert not any(map(any, modelled(symbols, ldpc=coding == "ldpc")))


def nearest_false_start(start, lead):
    """The fewest errors that make a start sequence of either polarity appear anywhere before the true one."""
    line, wanted = np.array(lead + bits_of(start)), bits_of(start)
    errors = (np.lib.stride_tricks.sliding_window_view(line[:-1], len(wanted)) != wanted).sum(axis=1)
    return min(errors.min(), len(wanted) - errors.max())


def test_idle_bits_before_a_start_sequence_are_far_from_one():
    """So it takes 3 channel errors to start a BCH CLTU early, and 9 to start an LDPC one."""
    leads = [bits_of(ACQUISITION), bits_of(ACQUISITION)[:-1]]
    assert min(nearest_false_start(codes.BCH_START, lead) for lead in leads) == 4
    leads += [bits_of(tail + IDLE * octets) for tail in LDPC_TAILS[:2] for octets in range(9)]
    assert min(nearest_false_start(codes.LDPC_START, lead) for lead in leads) == LDPC_START_ERRORS + 9


def test_no_single_error_in_the_idle_or_the_start_sequence_costs_a_bch_cltu(rng):
    data = rng.bytes(codes.BCH_DATA_BYTES)
    first = clean(encode_cltu(data))
    for idle, inverted in product((b"", IDLE, b"\xaa", IDLE * 3, b"\xaa" * 3), (0, 1)):
        for place in range(8 * len(idle + codes.BCH_START)):
            second = clean(idle + encode_cltu(data), inverted, [place])
            assert contents(modelled(first + second)) == [data, data]


@pytest.mark.parametrize("tail", LDPC_TAILS, ids=("2021", "2026", "none"))
def test_ldpc_cltus_follow_each_other_after_any_number_of_idle_bits(rng, tail):
    symbols, sent = [], []
    for idle_bits in range(260):
        sent.append(rng.bytes(8 * rng.integers(1, 3)))
        symbols += clean(ldpc_cltu(sent[-1], tail), int(rng.integers(2))) + clean(IDLE * 33)[:idle_bits]
    assert contents(modelled(symbols, ldpc=1)) == sent


def test_ldpc_data_that_look_like_the_start_sequence_are_delivered():
    data = streams.ldpc_lookalike() * 3
    assert ldpc_cltu(data).count(codes.LDPC_START) == 4
    assert contents(modelled(clean(ldpc_cltu(data, codes.LDPC_TAIL) + ACQUISITION), ldpc=1)) == [data]


@pytest.mark.parametrize("tail", LDPC_TAILS, ids=("2021", "2026", "none"))
def test_the_last_ldpc_codeword_is_out_before_lock_is_lost(rng, tail):
    for _ in range(20):
        data = rng.bytes(16)
        sent = streams.noisy(rng, bits_of(ldpc_cltu(data, tail)), 2.5, 10)
        silence = [Symbol(int(bit), 2, True) for bit in rng.integers(0, 2, LDPC_VERDICT_SYMBOLS)]
        results = modelled([*sent, *silence, UNLOCKED], ldpc=1)
        assert contents(results) == [data]
        assert any(result.corrected for result in results)


def test_the_ldpc_flag_does_nothing_in_a_core_without_that_code():
    symbols = clean(encode_cltu(bytes(8), "ldpc") + encode_cltu(b"command"))
    assert contents(modelled(symbols, BuildOptions(commands=True), ldpc=1))[-1] == b"command"


@pytest.mark.slow
@pytest.mark.bench
@pytest.mark.parametrize("code", ("bch", "ldpc"))
def test_the_verilog_at_length(code):
    """Every single and double error of a BCH codeword in both modes, and some 1,200 noisy LDPC codewords."""
    options = BuildOptions(commands=True, command_ldpc=code == "ldpc")
    design, parameters = Design.of(CltuDecoder(options), "cltu"), {"options": options.word, "exhaustive": 1}
    assert run_bench(design, f"taus_verif.benches.command.{code}", parameters, timeout_s=3600)
