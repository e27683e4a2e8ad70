"""The command link's budget."""

from dataclasses import dataclass, replace

from taus_models.scenario.schema import Scenario
from taus_models.theory.power import decibels, faded_db, uplink_shares

__all__ = ["CommandBudget", "command_budget"]

#: Ideal BPSK for a bit error rate of 1e-5 into the BCH decoder, and LDPC for a codeword error rate of 1e-4.
_NEEDED_EB_N0_DB = {"bch": 9.59, "ldpc": 4.65}
#: The BCH figure is for the bits in the channel, parity and all.
_BITS_A_SYMBOL = {"bch": 1.0, "ldpc": 0.5}
_LOSS_DB, _SLOW_LOSS_DB = 1.0, 2.0
_SLOW_RATE_HZ = 62.5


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
    share = uplink_shares(sent).data if uplink.signal in ("ranging", "carrier") else 0.0
    pd_n0_dbhz = total_dbhz + decibels(share)
    eb_n0_db = pd_n0_dbhz - decibels(uplink.command_rate_hz * _BITS_A_SYMBOL[uplink.command_coding])
    needed_db = _NEEDED_EB_N0_DB[uplink.command_coding]
    loss_db = _SLOW_LOSS_DB if uplink.command_rate_hz < _SLOW_RATE_HZ else _LOSS_DB
    return CommandBudget(pd_n0_dbhz, eb_n0_db, needed_db, loss_db, eb_n0_db - needed_db - loss_db)
