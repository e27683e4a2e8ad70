"""From a scenario to the core's register values."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import InputError
from ..scenario.schema import Scenario
from ..scenario.told import OperatorKnowledge
from .command_settings import command_settings
from .frame_settings import frame_needs
from .modulation_settings import needs_subcarrier
from .options import BuildOptions
from .receiver_settings import receiver_settings
from .registers import REGISTERS
from .transmitter_settings import transmitter_settings

__all__ = ["Configuration", "configure", "options_for"]


@dataclass(frozen=True)
class Configuration:
    """A core's build options, and the raw value of each register that is set.

    It holds nothing of the channel.
    """

    options: BuildOptions
    sample_rate_hz: float
    registers: Mapping[str, int]

    @property
    def delay_s(self) -> float:
        """The calibrated delay: marker edge in the output − η·T_s − epoch in the input."""
        return self.options.delay_samples / self.sample_rate_hz

    def __getitem__(self, name: str) -> int:
        """The value of "register" or "register.field". One that is not set has its reset value."""
        register, _, field = name.partition(".")
        layout = REGISTERS[register]
        return layout.unpack(self.registers.get(register, layout.reset))[field or "value"]

    def writes(self) -> list[tuple[int, int]]:
        """The (word address, value) pairs that stop the core, set it and start it."""
        control = REGISTERS["control"]
        settings = [pair for name, raw in self.registers.items() for pair in REGISTERS[name].writes(raw)]
        return [*control.writes(0), *settings, *control.writes(1)]


def configure(
    scenario: Scenario, centre_hz: float = 0.0, options: BuildOptions | None = None
) -> Configuration:
    """Set a core for `scenario`, with the carrier search round `centre_hz`.

    Only the keys that the core's operator knows are read.
    Raises `InputError`, naming the key, for what the core cannot do.
    """
    told = OperatorKnowledge(scenario.uplink, scenario.transponder, scenario.downlink)
    return _configure(told, centre_hz, options or BuildOptions())


def options_for(scenario: Scenario) -> BuildOptions:
    """The default options, and whichever of the others `scenario` has a use for."""
    told = OperatorKnowledge(scenario.uplink, scenario.transponder, scenario.downlink)
    wide_search = bool(receiver_settings(told, 0.0, BuildOptions(wide_search=True))["scan_band"])
    needed = (feature for feature, (_, needed) in _needs(told).items() if needed)
    return BuildOptions.only(*BuildOptions(wide_search=wide_search).features, *needed)


def _configure(told: OperatorKnowledge, centre_hz: float, options: BuildOptions) -> Configuration:
    _require_features(told, options)
    values = {
        **receiver_settings(told, centre_hz, options),
        **transmitter_settings(told, options),
        # A core that took commands under its last settings must stop.
        **({"command_format": 0} if options.commands else {}),
        **command_settings(told),
        "mode": int(told.downlink.mode == "regenerative"),
    }
    registers = {name: REGISTERS[name].pack(value) for name, value in values.items()}
    return Configuration(options, told.transponder.sample_rate_hz, registers)


def _takes_ldpc(told: OperatorKnowledge) -> bool:
    return told.transponder.commands and told.uplink.command_coding == "ldpc"


def _needs(told: OperatorKnowledge) -> dict[str, tuple[str, bool]]:
    """By the build option: the key that can ask for it, and whether it does."""
    downlink, transponder = told.downlink, told.transponder
    return {
        "convolutional": ("downlink.coding", downlink.convolutional),
        "reed_solomon": ("downlink.coding", downlink.reed_solomon),
        "nrz_m": ("downlink.precoding", downlink.precoding == "nrz-m"),
        "regenerative": ("downlink.mode", downlink.mode == "regenerative"),
        "turnaround": ("transponder.coherent", transponder.coherent),
        "code_phase": ("transponder.measurement", transponder.measurement == "code-phase"),
        "commands": ("transponder.commands", transponder.commands),
        "command_ldpc": ("uplink.command_coding", _takes_ldpc(told)),
        "turbo": ("downlink.coding", downlink.coding.startswith("turbo")),
        "ldpc": ("downlink.coding", downlink.coding.startswith("ldpc")),
        **frame_needs(downlink),
        "subcarrier": (
            "downlink.subcarrier_hz" if downlink.subcarrier_hz else "downlink.modulation",
            needs_subcarrier(downlink),
        ),
    }


def _require_features(told: OperatorKnowledge, options: BuildOptions) -> None:
    for feature, (key, needed) in _needs(told).items():
        if needed and feature not in options.features:
            raise InputError(
                f"{key} needs the build option {feature}: build the core with that option, or change {key}"
            )
