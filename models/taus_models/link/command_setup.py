"""Turns commands on in a scenario that was not written for them."""

from taus_models.scenario.loading import override
from taus_models.scenario.schema import Scenario, Uplink
from taus_models.theory.commands import command_budget

__all__ = ["with_commands"]

#: About 1 rad at the peak. At the default ranging index the commands then have as much power as the code.
_INDEX_RAD = 0.7
_LOWEST_RATE_HZ = 7.8125


def with_commands(scenario: Scenario) -> tuple[Scenario, str]:
    """`scenario` with commands on, and a sentence for the user on what was set, or "" if nothing was.

    A subcarrier that is off is given an index. The default rate is halved until the link has a margin.
    """
    changes: dict[str, bool | float] = {}
    if not scenario.transponder.commands:
        changes["transponder.commands"] = True
    if not scenario.uplink.command_index_rad:
        changes["uplink.command_index_rad"] = _INDEX_RAD
    if not changes:
        return scenario, ""
    rate_hz = scenario.uplink.command_rate_hz
    if rate_hz == Uplink.command_rate_hz and scenario.uplink.has_carrier:
        while rate_hz > _LOWEST_RATE_HZ and command_budget(override(scenario, changes)).margin_db < 0:
            changes["uplink.command_rate_hz"] = rate_hz = rate_hz / 2
    settings = ", ".join(f"{key} = {str(value).lower()}" for key, value in changes.items())
    return override(scenario, changes), f"Commands are turned on with {settings}."
