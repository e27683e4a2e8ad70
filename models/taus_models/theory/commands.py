"""The command link's budget."""

from dataclasses import dataclass, replace

from taus_models.ranging.codes import LENGTHS
from taus_models.scenario.schema import Scenario, Uplink
from taus_models.theory.power import decibels, faded_db, uplink_shares

__all__ = ["CommandBudget", "command_budget", "crowded_line_hz"]

#: Ideal BPSK for a bit error rate of 1e-5 into the BCH decoder, and LDPC for a codeword error rate of 1e-4.
_NEEDED_EB_N0_DB = {"bch": 9.59, "ldpc": 4.65}
#: The BCH figure is for the bits in the channel, parity and all.
_BITS_A_SYMBOL = {"bch": 1.0, "ldpc": 0.5}
_LOSS_DB, _SLOW_LOSS_DB = 1.0, 2.0
_SLOW_RATE_HZ = 62.5
#: A round of the code search hears this far to each side of a line: the commands, and their weaker product.
_REACH_HZ, _PRODUCT_REACH_HZ = 200.0, 30.0


@dataclass(frozen=True)
class CommandBudget:
    """The margin is `eb_n0_db` less what the code needs, and less the allowance for the demodulator."""

    pd_n0_dbhz: float
    eb_n0_db: float
    needed_eb_n0_db: float
    implementation_loss_db: float
    margin_db: float


def command_budget(scenario: Scenario) -> CommandBudget:
    """The budget at the end of the pass, where a fade is deepest."""
    uplink = scenario.uplink
    total_dbhz = uplink.pr_n0_dbhz - decibels(uplink_shares(uplink).ranging)
    total_dbhz -= float(faded_db(uplink, scenario.duration_s))
    # A station that sends no code leaves that power to the carrier and the commands.
    sent = replace(uplink, ranging_index_rad=0.0) if uplink.signal == "carrier" else uplink
    share = uplink_shares(sent).data if uplink.has_carrier else 0.0
    pd_n0_dbhz = total_dbhz + decibels(share)
    eb_n0_db = pd_n0_dbhz - decibels(uplink.command_rate_hz * _BITS_A_SYMBOL[uplink.command_coding])
    needed_db = _NEEDED_EB_N0_DB[uplink.command_coding]
    loss_db = _SLOW_LOSS_DB if uplink.command_rate_hz < _SLOW_RATE_HZ else _LOSS_DB
    return CommandBudget(pd_n0_dbhz, eb_n0_db, needed_db, loss_db, eb_n0_db - needed_db - loss_db)


def crowded_line_hz(uplink: Uplink) -> float | None:
    """A spectral line of the code's components C2 to C6 on which the commands put power, if there is one.

    They do so within a symbol rate of the subcarrier, and at the range clock less twice the subcarrier.
    """
    subcarrier_hz = uplink.command_subcarrier_hz
    bands_hz = {
        subcarrier_hz: uplink.command_rate_hz + _REACH_HZ,
        abs(uplink.chip_rate_hz / 2 - 2 * subcarrier_hz): _PRODUCT_REACH_HZ,
    }
    for centre_hz, reach_hz in bands_hz.items():
        for spacing_hz in (uplink.chip_rate_hz / length for length in LENGTHS[1:]):
            line_hz = max(round(centre_hz / spacing_hz), 1) * spacing_hz
            if abs(line_hz - centre_hz) < reach_hz:
                return line_hz
    return None
