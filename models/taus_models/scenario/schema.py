"""A scenario: everything that describes one link. The defaults are the scenario `paper`.

The keys declared here are the truth, and reach neither end of the link. The others are inherited from `told`.
"""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from taus_models.scenario.keys import Key
from taus_models.scenario.told import DownlinkSettings, GroundSettings, TransponderSettings, UplinkFormat

MAX_DURATION_S = 7 * 86_400


@dataclass(frozen=True)
class Uplink(UplinkFormat):
    """What the station sends, and how strongly it arrives."""

    pr_n0_dbhz: Annotated[
        float, Key("Ranging power over noise density at the spacecraft.", -20, 150, after="carrier_hz")
    ] = 30.0
    ranging_index_rad: Annotated[
        float, Key("The code's modulation index, rms.", 0.01, 1.5, after="pr_n0_dbhz")
    ] = 0.7
    command_index_rad: Annotated[
        float, Key("The command subcarrier's index, rms; 0 is off.", 0, 1.5, after="ranging_index_rad")
    ] = 0.0
    command_rate_hz: Annotated[float, Key("Random command bits a second on it.", 1, 1e5)] = 2e3
    signal: Annotated[
        Literal["ranging", "carrier", "noise", "none"],
        Key("What arrives: everything, a carrier with no code, noise alone, or zeros."),
    ] = "ranging"


@dataclass(frozen=True)
class Transponder(TransponderSettings):
    """The core's settings, and the spacecraft round it."""

    clock_error_ppm: Annotated[
        float, Key("The spacecraft oscillator's error; positive is fast.", -1e3, 1e3, after="carrier_aiding")
    ] = 0.0
    adc_rms_lsb: Annotated[
        float,
        Key("Level of I and of Q at the 12-bit converter, which clips.", 1, 1e4, after="clock_error_ppm"),
    ] = 400.0


@dataclass(frozen=True)
class Downlink(DownlinkSettings):
    """What the spacecraft sends, and how strongly it arrives."""

    pt_n0_dbhz: Annotated[
        float, Key("Total power over noise density at the station.", -20, 150, after="symbol_rate_hz")
    ] = 72.6
    pr_n0_dbhz: Annotated[
        float | None,
        Key(
            "Conventional mode: the link lowers the ranging index to give this Pr/N0 there.",
            -20,
            150,
            after="pt_n0_dbhz",
        ),
    ] = 30.0


@dataclass(frozen=True)
class Ground(GroundSettings):
    """The station's receiver."""


@dataclass(frozen=True)
class Geometry:
    """Where the spacecraft is: a range with its rate and acceleration, or a file."""

    range_m: Annotated[float, Key("The range at the first sample.", 0, 1e14)] = 384_400e3
    range_rate_m_s: Annotated[float, Key("Its rate then; positive is receding.", -2e5, 2e5)] = 0.0
    acceleration_m_s2: Annotated[float, Key("Its acceleration.", -1e3, 1e3)] = 0.0
    oem: Annotated[str | None, Key("A CCSDS orbit ephemeris to take the geometry from.")] = None
    range_table: Annotated[str | None, Key("A table of range against time to take it from.")] = None
    start_utc: Annotated[
        str | None, Key("The spacecraft's first sample; auto is the file's start, or noon on 1 January 2026.")
    ] = None
    station_latitude_deg: Annotated[
        float, Key("For an ephemeris: the station's WGS 84 latitude.", -90, 90)
    ] = 0.0
    station_longitude_deg: Annotated[float, Key("Its longitude, east.", -180, 360)] = 0.0
    station_height_m: Annotated[float, Key("Its height over the ellipsoid.", -1e3, 1e4)] = 0.0
    prediction_error_hz: Annotated[
        float, Key("Size of the error in each end's predicted carrier offset.", 0, 1e5)
    ] = 300.0
    prior_error_m: Annotated[float, Key("Size of the error in the station's prior range.", 0, 1e9)] = 50e3


@dataclass(frozen=True)
class Scenario:
    """One link, from the station to the spacecraft and back."""

    seed: Annotated[int, Key("Seeds all that is random.", 0, 2**64)] = 1
    duration_s: Annotated[float, Key("The length of the pass, in spacecraft time.", 1e-3, MAX_DURATION_S)] = (
        20.0
    )
    uplink: Uplink = field(default_factory=Uplink)
    transponder: Transponder = field(default_factory=Transponder)
    downlink: Downlink = field(default_factory=Downlink)
    ground: Ground = field(default_factory=Ground)
    geometry: Geometry = field(default_factory=Geometry)
