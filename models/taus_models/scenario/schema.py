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
        float, Key("Pr/N0 at the spacecraft: ranging power over noise density.", -20, 150, after="carrier_hz")
    ] = 30.0
    ranging_index_rad: Annotated[
        float, Key("The ranging modulation index, rms.", 0.01, 1.5, after="pr_n0_dbhz")
    ] = 0.7
    command_index_rad: Annotated[
        float,
        Key(
            "The command modulation index, rms; 0 turns the subcarrier off.",
            0,
            1.5,
            after="ranging_index_rad",
        ),
    ] = 0.0
    signal: Annotated[
        Literal["ranging", "carrier", "noise", "none"],
        Key("What the core receives: the full uplink, a carrier with no code, noise alone, or zeros."),
    ] = "ranging"
    sweep_hz: Annotated[
        float,
        Key(
            "The extent of the station's triangular sweep to each side of the carrier; 0 is no sweep.", 0, 4e6
        ),
    ] = 0.0
    sweep_rate_hz_s: Annotated[
        float,
        Key("The sweep rate. The sweep starts at the nominal carrier frequency and rises first.", 0.01, 1e5),
    ] = 200.0
    sweep_start_s: Annotated[
        float, Key("When the sweep's start reaches the spacecraft.", -MAX_DURATION_S, MAX_DURATION_S)
    ] = 0.0
    sweep_count: Annotated[
        int | None,
        Key("The number of full sweep cycles before the carrier comes to rest; auto never stops.", 1, 1e6),
    ] = None
    command_start_s: Annotated[
        float, Key("When the command subcarrier first reaches the spacecraft.", 0, MAX_DURATION_S)
    ] = 0.0
    ranging_start_s: Annotated[
        float, Key("When the ranging code first reaches the spacecraft.", 0, MAX_DURATION_S)
    ] = 0.0
    fade_db: Annotated[float, Key("The total depth of a fade in the uplink's power.", 0, 200)] = 0.0
    fade_rate_db_s: Annotated[float, Key("The rate of the fade.", 1e-4, 1e4)] = 1.0
    fade_start_s: Annotated[float, Key("When the fade starts.", 0, MAX_DURATION_S)] = 0.0
    command_plop: Annotated[
        int, Key("PLOP-2 keeps the subcarrier on between CLTUs; PLOP-1 drops it after each.", 1, 2)
    ] = 2
    command_acquisition_bits: Annotated[
        int | None, Key("The acquisition sequence's length; auto is 128 for BCH and 512 for LDPC.", 0, 1e5)
    ] = None
    command_error_ppm: Annotated[
        float,
        Key(
            "The frequency error of the command subcarrier and its symbol clock; positive is fast.", -1e4, 1e4
        ),
    ] = 0.0
    command_loss: Annotated[
        float, Key("The fraction of CLTUs that are lost at random and replaced by the idle sequence.", 0, 1)
    ] = 0.0

    @property
    def has_carrier(self) -> bool:
        """Whether anything is sent, and so whether there can be commands."""
        return self.signal in ("ranging", "carrier")


@dataclass(frozen=True)
class Transponder(TransponderSettings):
    """The core's settings, and the spacecraft round it."""

    clock_error_ppm: Annotated[
        float, Key("The spacecraft oscillator's error; positive is fast.", -1e3, 1e3, after="carrier_aiding")
    ] = 0.0
    adc_rms_lsb: Annotated[
        float,
        Key(
            "The rms level of I and of Q at the 12-bit ADC, which clips at full scale.",
            1,
            1e4,
            after="clock_error_ppm",
        ),
    ] = 400.0
    dc_offset_lsb: Annotated[
        float, Key("The magnitude of the DC offset at the ADC, in addition to `adc_rms_lsb`.", 0, 2047)
    ] = 0.0
    iq_gain_error_db: Annotated[float, Key("The gain of Q relative to I.", -6, 6)] = 0.0
    iq_phase_error_deg: Annotated[float, Key("The phase by which Q leads exact quadrature.", -45, 45)] = 0.0
    spur_db: Annotated[
        float | None,
        Key("The power of a steady spur relative to the residual carrier; auto is no spur.", -100, 100),
    ] = None
    spur_hz: Annotated[float, Key("The spur's offset from the carrier at the first sample.", -5e8, 5e8)] = (
        400.0
    )
    converter_error_ppm: Annotated[
        float,
        Key(
            "The error of the crystal that clocks converters and logic, relative to the radio's oscillator.",
            -1e3,
            1e3,
        ),
    ] = 0.0
    oscillator: Annotated[
        Literal["ideal", "uso", "ocxo", "tcxo"], Key("The preset for the oscillator's phase noise.")
    ] = "ideal"


@dataclass(frozen=True)
class Downlink(DownlinkSettings):
    """What the spacecraft sends, and how strongly it arrives."""

    pt_n0_dbhz: Annotated[
        float, Key("Pt/N0 at the station: total power over noise density.", -20, 150, after="symbol_rate_hz")
    ] = 72.6
    pr_n0_dbhz: Annotated[
        float | None,
        Key(
            "In the conventional mode, the ranging index is lowered to give this Pr/N0 at the station.",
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
    range_rate_m_s: Annotated[
        float, Key("The range rate at the first sample; positive is receding.", -2e5, 2e5)
    ] = 0.0
    acceleration_m_s2: Annotated[float, Key("The range acceleration.", -1e3, 1e3)] = 0.0
    oem: Annotated[str | None, Key("An ephemeris to take the geometry from: OEM, Horizons or SPK.")] = None
    range_table: Annotated[str | None, Key("A table of range against time to take the geometry from.")] = None
    start_utc: Annotated[
        str | None,
        Key(
            "The time of the spacecraft's first sample; auto is the start of the geometry file, or without "
            "a file noon on 1 January 2026."
        ),
    ] = None
    station_latitude_deg: Annotated[
        float, Key("For an ephemeris: the station's WGS 84 latitude.", -90, 90)
    ] = 0.0
    station_longitude_deg: Annotated[float, Key("The station's longitude, positive east.", -180, 360)] = 0.0
    station_height_m: Annotated[float, Key("The station's height above the ellipsoid.", -1e3, 1e4)] = 0.0
    prediction_error_hz: Annotated[
        float, Key("The size of the error in the carrier frequency that each end predicts.", 0, 1e5)
    ] = 300.0
    prior_error_m: Annotated[float, Key("The size of the error in the station's prior range.", 0, 1e9)] = 50e3
    sun_angle_deg: Annotated[
        float | None, Key("The Sun-Earth-probe angle, for solar plasma; auto is no plasma.", 0.3, 90)
    ] = None
    naif_id: Annotated[
        int | None,
        Key(
            "The NAIF ID of the body to take from a SPICE kernel; auto is the kernel's only spacecraft.",
            -(2**31),
            2**31,
        ),
    ] = None

    @property
    def file(self) -> str | None:
        """The file that gives the geometry, if one does."""
        return self.oem or self.range_table


@dataclass(frozen=True)
class Scenario:
    """One link, from the station to the spacecraft and back."""

    seed: Annotated[int, Key("The seed of all random numbers.", 0, 2**64)] = 1
    duration_s: Annotated[float, Key("The length of the pass, in spacecraft time.", 1e-3, MAX_DURATION_S)] = (
        20.0
    )
    uplink: Uplink = field(default_factory=Uplink)
    transponder: Transponder = field(default_factory=Transponder)
    downlink: Downlink = field(default_factory=Downlink)
    ground: Ground = field(default_factory=Ground)
    geometry: Geometry = field(default_factory=Geometry)
