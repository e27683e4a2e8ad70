"""Why commands may not get through, and why they did not, in words that name the key to change."""

from collections.abc import Sequence
from functools import cache
from math import ceil

from taus_models.channel import UplinkGenerator
from taus_models.channel.commands import burst_symbols
from taus_models.commanding.cltu import Coding, encode_cltu
from taus_models.commanding.command_file import Command
from taus_models.commanding.frames import TcFrame
from taus_models.link.command_log import CommandLog
from taus_models.link.flight import Flight
from taus_models.link.loop import Link
from taus_models.link.no_lock import Symptoms, why_no_lock
from taus_models.scenario.schema import Scenario
from taus_models.theory.commands import command_budget

__all__ = ["command_concerns", "why_commands_failed"]

_ALERTS = {
    "limit": "the CLCW asked for a retransmission, and ground.fop_transmission_limit is 1",
    "timeout": "a frame was sent ground.fop_transmission_limit times and never acknowledged",
    "lockout": "the FARM was locked out",
    "synchronization": "a CLCW's retransmit flag was inconsistent with the frames sent",
    "sequence": "a CLCW acknowledged a frame that was not outstanding",
    "clcw": "a CLCW showed the wait flag without the retransmit flag",
}
#: What the demodulator is built to follow.
_MAX_ERROR_PPM = 200.0


def command_concerns(link: Link, commands: Sequence[Command]) -> list[str]:
    """Reasons, known before the pass, why it is too short for `commands`."""
    least_s = _airtime_s(link.scenario, commands, 0.0) + float(link.uplink.round_trip_s(0.0))
    if not commands or least_s < link.scenario.duration_s:
        return []
    return [f"the commands and their round trip take over {least_s:,.1f} s: raise duration_s"]


def why_commands_failed(flight: Flight) -> str | None:
    """The first stage at which the pass's commands stopped. None if all of them got through."""
    log, scenario = flight.commands, flight.scenario
    if log is None or log.complete:
        return None
    if not scenario.uplink.has_carrier:
        return f'uplink.signal is "{scenario.uplink.signal}", which carries no commands'
    if not log.clcws:
        return "the station received no CLCW: raise duration_s or downlink.pt_n0_dbhz, or set downlink.coding"
    uplink = UplinkGenerator(scenario)
    if flight.lock_times_s["carrier"] is None:
        seen = Symptoms.of(flight.transponder_locks, uplink.centre_hz, scenario.transponder)
        return f"the transponder had {why_no_lock(seen)}"
    if log.alert:
        return f"FOP-1 stopped, since {_ALERTS[log.alert]}: {_mend(scenario, log)}"
    return _unfinished(scenario, log, float(uplink.round_trip_s(0.0)))


def _unfinished(scenario: Scenario, log: CommandLog, round_trip_s: float) -> str:
    last, counts = log.clcws[-1][1], log.summary()
    if last.no_rf or (last.no_bit_lock and scenario.uplink.command_plop == 2):
        missing = "no RF" if last.no_rf else "no bit lock"
        return f"the last CLCW shows {missing}, so the station did not transmit: {_mend(scenario, log)}"
    if last.wait:
        return (
            "the FARM is in its wait state because the command buffer is full: read the core's command stream"
        )
    # An AD frame is done with when it is acknowledged, and a BD frame when it has had time to arrive.
    heard_s = scenario.duration_s - round_trip_s
    done = [
        bool(ticket.sent_s) and ticket.sent_s[0] < heard_s
        if ticket.bypass
        else ticket.acknowledged_s is not None
        for ticket in log.tickets
    ]
    left = [command for number, command in enumerate(log.given) if number >= len(done) or not done[number]]
    if not left:
        lost = len(log.given) - counts["accepted"]
        return (
            f"{lost} of {counts['bypass']} BD frames were lost, and those are sent only once: send them as AD"
        )
    unsent = log.given[counts["sent"] :]
    from_s = max([scenario.duration_s * bool(unsent), *(item.cltu.end_s for item in log.transmissions)])
    least_s = max(_airtime_s(scenario, unsent, from_s) + round_trip_s, scenario.duration_s)
    cause = (
        f"the pass ended with {len(left)} of the commands still pending: "
        f"raise duration_s to {ceil(least_s) + 1} or more"
    )
    return f"{cause}. Some frames were retransmitted: {_mend(scenario, log)}" if counts["resent"] else cause


def _mend(scenario: Scenario, log: CommandLog) -> str:
    uplink, margin_db = scenario.uplink, command_budget(scenario).margin_db
    if margin_db < 0:
        return (
            f"the command link is {-margin_db:.1f} dB short of its required Eb/N0, so lower "
            "uplink.command_rate_hz or raise uplink.command_index_rad"
        )
    if abs(uplink.command_error_ppm) > _MAX_ERROR_PPM:
        return "bring uplink.command_error_ppm nearer to 0"
    if not log.transmissions:
        return "raise duration_s" + ", or lower uplink.command_start_s" * bool(uplink.command_start_s)
    mends = ["lower uplink.command_loss"] * bool(uplink.command_loss)
    mends += ["raise ground.fop_timeout_s"] * (scenario.ground.fop_timeout_s is not None)
    mends += ["raise uplink.command_acquisition_bits"] * (uplink.command_plop == 1)
    mends += ["set downlink.crc, so that a damaged CLCW is dropped"] * (not scenario.downlink.crc)
    mends += ["raise ground.fop_transmission_limit"] * (log.alert in ("limit", "timeout"))
    return ", or ".join(mends) or "check the signal levels and the locks of the uplink and the downlink"


def _airtime_s(scenario: Scenario, commands: Sequence[Command], from_s: float) -> float:
    """When the last of `commands` would end, if each were sent once, back to back."""
    uplink, end_s = scenario.uplink, from_s
    for command in commands:
        symbols = burst_symbols(uplink, _cltu_bytes(len(command.data), uplink.command_coding))
        end_s = max(end_s, command.time_s or 0.0) + symbols / uplink.command_rate_hz
    return end_s


@cache
def _cltu_bytes(data_bytes: int, coding: Coding) -> int:
    return len(encode_cltu(TcFrame(0, 0, bytes(data_bytes)).pack(), coding))
