"""The closed link, as a library: `Link(load_scenario("quick")).fly().summary()`."""

from taus_models.link.command_setup import with_commands
from taus_models.link.flight import Flight
from taus_models.link.host import Host
from taus_models.link.loop import Hooks, Link
from taus_models.link.statistics import Estimate, estimate

__all__ = ["Estimate", "Flight", "Hooks", "Host", "Link", "estimate", "with_commands"]
