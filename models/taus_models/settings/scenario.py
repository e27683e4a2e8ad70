"""The scenario that `load_scenario` gives, and its sections."""

from ..scenario.schema import Downlink, Geometry, Ground, Scenario, Transponder, Uplink

__all__ = ["Downlink", "Geometry", "Ground", "Scenario", "Transponder", "Uplink"]
