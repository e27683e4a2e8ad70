"""Reading and writing scenarios."""

from ..scenario.loading import (
    FORMAT_VERSION,
    Overrides,
    built_in_scenarios,
    load_scenario,
    override,
    scenario_toml,
)

__all__ = ["FORMAT_VERSION", "Overrides", "built_in_scenarios", "load_scenario", "override", "scenario_toml"]
