"""From a scenario to the core's register values."""

from ..core.configure import Configuration, configure

__all__ = ["Configuration", "configure"]
