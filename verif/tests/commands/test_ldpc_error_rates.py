"""The LDPC decoder's error rates on the golden model, behind an ideal demodulator. `-s` prints them."""

import numpy as np
import pytest
from scipy.stats import binom, norm

from taus_models.commanding import codes
from taus_models.core.command_design import LDPC_START_ERRORS
from taus_models.transponder.command.min_sum import decode
from taus_models.transponder.command.randomizer import derandomized
from taus_verif.benches.command import cltu_streams as streams
from taus_verif.benches.command.cltu_streams import IDLE, LDPC_TAILS, UNLOCKED, bits_of, ldpc_cltu
from taus_verif.campaigns.statistics import share

#: Codeword error rate by Eb/N0 in dB, for 50 iterations of sum-product: aff3ct/error_rate_references.
REFERENCE = {2.0: 0.333, 2.5: 0.141, 3.0: 0.0496, 3.5: 0.0103, 4.0: 0.00152, 4.5: 2.07e-4, 5.0: 1.77e-5}
#: What scaled min-sum on 6-bit symbols may lose against that.
MOST_LOSS_DB = 0.3
RATE_DB = 10 * np.log10(codes.LDPC_DATA_BYTES / codes.LDPC_CODEWORD_BYTES)
BATCH = 1000
slow = pytest.mark.slow


def trials(rng, words, batches, eb_n0_db, mean):
    """How often these words fail to decode, and how often they decode to something else."""
    failed = wrong = 0
    for _ in range(batches):
        bits, confidences = streams.demodulated(rng, words, eb_n0_db + RATE_DB, mean)
        beliefs = (1 - 2 * bits) * (2 * confidences + 1)
        decoded = np.array([decode(row) is not None for row in beliefs])
        failed += int((~decoded).sum())
        wrong += int((decoded & ((beliefs < 0) != words).any(axis=1)).sum())
    return failed, wrong


def loss_db(rate, eb_n0_db):
    return eb_n0_db - np.interp(-np.log(rate), -np.log(list(REFERENCE.values())), list(REFERENCE))


@pytest.mark.parametrize("mean", (6, 16))
@pytest.mark.parametrize(
    ("eb_n0_db", "batches"),
    [
        (3.0, 4),
        *(pytest.param(*case, marks=slow) for case in ((3.5, 50), (4.0, 200), (4.5, 1000), (5.0, 2000))),
    ],
)
def test_the_codeword_error_rate_is_near_that_of_sum_product(eb_n0_db, batches, mean):
    rng, count = np.random.default_rng([mean, batches]), batches * BATCH
    codewords = (ldpc_cltu(rng.bytes(codes.LDPC_DATA_BYTES))[len(codes.LDPC_START) :] for _ in range(BATCH))
    words = np.array([bits_of(derandomized(codeword)) for codeword in codewords])
    failed, wrong = trials(rng, words, batches, eb_n0_db, mean)
    rate = share(failed + wrong, count)
    losses_db = [loss_db(each, eb_n0_db) for each in (rate.value, *rate.interval)]
    print(
        f"\n{eb_n0_db} dB, mean {mean}: {failed + wrong} of {count} lost, {rate.text()};",
        "loss {:.2f} dB ({:.2f} to {:.2f});".format(*losses_db),
        f"{wrong} undetected, {share(wrong, count).text()}",
    )
    assert -MOST_LOSS_DB < losses_db[1] < losses_db[2] < MOST_LOSS_DB
    assert wrong <= failed / 20


@slow
@pytest.mark.parametrize("name", ("2021", "2026", "idle"))
def test_a_noisy_tail_seldom_passes_for_a_codeword(name):
    """One that does adds 8 octets after the fill, and ends the CLTU a codeword later."""
    tail = {"2021": LDPC_TAILS[0], "2026": LDPC_TAILS[1], "idle": IDLE * 16}[name]
    words, batches = np.tile(bits_of(derandomized(tail)), (BATCH, 1)), 30
    _, passed = trials(np.random.default_rng(list(tail)), words, batches, 4.5, 10)
    rate = share(passed, batches * BATCH)
    print(f"\n{name}: {passed} of {rate.n} decoded, {rate.text()}")
    assert rate.interval[1] < 0.01


@slow
@pytest.mark.parametrize("tail", LDPC_TAILS, ids=("2021", "2026", "none"))
def test_cltus_one_idle_octet_apart_are_lost_only_as_their_codewords_are(tail):
    rng, count, eb_n0_db = np.random.default_rng([*tail, 1]), 20, 4.5
    lost = 0
    for _ in range(count):
        sent = [rng.bytes(2 * codes.LDPC_DATA_BYTES) for _ in range(BATCH)]
        bits = bits_of(b"".join(ldpc_cltu(data, tail + IDLE) for data in sent) + IDLE * 8)
        symbols = [*streams.noisy(rng, bits, eb_n0_db + RATE_DB, 10), UNLOCKED]
        got = streams.contents(streams.modelled(symbols, ldpc=1))
        lost += len(set(sent) - {data[: len(sent[0])] for data in got})
    rate = share(lost, count * BATCH)
    print(f"\n{lost} of {rate.n} CLTUs of two codewords lost, {rate.text()}")
    assert loss_db(rate.value / 2, eb_n0_db) < MOST_LOSS_DB


def test_the_start_sequences_tolerance_balances_misses_and_false_starts():
    """At 4.5 dB, against random bits. Both are under a hundredth of the codeword error rate there."""
    symbol_error_rate, allowed = norm.sf(np.sqrt(2 * 10 ** ((4.5 + RATE_DB) / 10))), np.arange(32)
    missed, false = binom.sf(allowed, 64, symbol_error_rate), 2 * binom.cdf(allowed, 64, 0.5)
    print(f"\nmissed {missed[LDPC_START_ERRORS]:.2g}, false {false[LDPC_START_ERRORS]:.2g} a symbol")
    assert np.argmin(np.maximum(missed, false)) == LDPC_START_ERRORS
    assert max(missed[LDPC_START_ERRORS], false[LDPC_START_ERRORS]) < REFERENCE[4.5] / 100
