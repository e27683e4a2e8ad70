"""A scenario: everything that describes one link. The defaults are the scenario `paper`."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from taus_models.scenario.keys import Key

MARKER_BYTES = 4
RS_PARITY_BYTES = 32
RS_DATA_BYTES = 223
RS_INTERLEAVES = (1, 2, 3, 4, 5, 8)
MAX_DURATION_S = 7 * 86_400


@dataclass(frozen=True)
class Uplink:
    """What the station sends, and how strongly it arrives."""

    code: Annotated[Literal["T4B", "T2B", "DSN"], Key("The ranging code.")] = "T4B"
    chip_rate_hz: Annotated[float, Key("Chips a second, as sent.", 1e3, 1e8)] = 2.086e6
    chip_rate_l: Annotated[
        int | None, Key("Sets the chip rate from the carrier by the CCSDS formula: its l.", 1, 94)
    ] = None
    chip_rate_k: Annotated[int, Key("That formula's k.", 6, 10)] = 6
    chip_shape: Annotated[Literal["sine", "square"], Key("Half-sine or square chips.")] = "sine"
    carrier_hz: Annotated[float, Key("The carrier, as sent.", 1e8, 1e11)] = 7179e6
    pr_n0_dbhz: Annotated[float, Key("Ranging power over noise density at the spacecraft.", -20, 150)] = 30.0
    ranging_index_rad: Annotated[float, Key("The code's modulation index, rms.", 0.01, 1.5)] = 0.7
    command_index_rad: Annotated[float, Key("The command subcarrier's index, rms; 0 is off.", 0, 1.5)] = 0.0
    command_subcarrier_hz: Annotated[float, Key("That sine subcarrier's frequency.", 1e3, 1e5)] = 16e3
    command_rate_hz: Annotated[float, Key("Random command bits a second on it.", 1, 1e5)] = 2e3
    signal: Annotated[
        Literal["ranging", "carrier", "noise", "none"],
        Key("What arrives: everything, a carrier with no code, noise alone, or zeros."),
    ] = "ranging"


@dataclass(frozen=True)
class Transponder:
    """The core's settings, and the spacecraft round it."""

    sample_rate_hz: Annotated[float, Key("Complex samples a second, in and out.", 1e3, 1e9)] = 8e6
    chip_loop_bw_hz: Annotated[float, Key("The chip loop's noise bandwidth.", 1e-3, 1e3)] = 1.0
    carrier_loop_bw_hz: Annotated[
        float | None, Key("The carrier loop's noise bandwidth; auto is 30, or less below 1.6 MS/s.", 0.1, 1e4)
    ] = None
    expected_offset_hz: Annotated[
        float | None, Key("Centre of the carrier search; auto is the operator's prediction.", -1e7, 1e7)
    ] = None
    search_span_hz: Annotated[float, Key("How far the search goes each way from its centre.", 0, 1e5)] = (
        1000.0
    )
    carrier_aiding: Annotated[bool, Key("Whether the carrier loop steers the chip rate.")] = True
    clock_error_ppm: Annotated[
        float, Key("The spacecraft oscillator's error; positive is fast.", -1e3, 1e3)
    ] = 0.0
    adc_rms_lsb: Annotated[
        float, Key("Level of I and of Q at the 12-bit converter, which clips.", 1, 1e4)
    ] = 400.0
    measurement: Annotated[
        Literal["eta", "code-phase"], Key("η for each epoch, or the code phase at each marker.")
    ] = "eta"
    coherent: Annotated[bool, Key("Whether the downlink carrier follows the uplink's.")] = False
    turnaround_numerator: Annotated[int, Key("Downlink over uplink frequency: the numerator.", 1, 1e5)] = 880
    turnaround_denominator: Annotated[int, Key("Its denominator.", 1, 1e5)] = 749


@dataclass(frozen=True)
class Downlink:
    """What the spacecraft sends, and how strongly it arrives."""

    mode: Annotated[
        Literal["telemetry", "regenerative"],
        Key("Telemetry ranging on BPSK, or the code echoed on a residual carrier."),
    ] = "telemetry"
    symbol_rate_hz: Annotated[float, Key("Channel symbols a second, after coding.", 1, 2.5e8)] = 1e6
    pt_n0_dbhz: Annotated[float, Key("Total power over noise density at the station.", -20, 150)] = 72.6
    pr_n0_dbhz: Annotated[
        float | None,
        Key("Conventional mode: the link lowers the ranging index to give this Pr/N0 there.", -20, 150),
    ] = 30.0
    frame_bytes: Annotated[int, Key("A transfer frame's length, with its CRC.", 1, 65_536)] = 1115
    crc: Annotated[bool, Key("Whether frames end in a CRC.")] = True
    randomizer: Annotated[Literal["long", "short", "none"], Key("The 17-bit or 8-bit randomizer.")] = "long"
    coding: Annotated[Literal["none", "convolutional", "rs", "concatenated"], Key("The channel code.")] = (
        "none"
    )
    rs_basis: Annotated[Literal["dual", "conventional"], Key("The Reed-Solomon symbols' basis.")] = "dual"
    rs_interleave: Annotated[
        int | None, Key("Codewords in a frame, 1 to 5 or 8; auto is the fewest that hold it.", 1, 8)
    ] = None
    precoding: Annotated[Literal["none", "nrz-m"], Key("Differential coding of the bits.")] = "none"
    defer_frames: Annotated[int, Key("Frames from the measured marker to its report.", 0, 65_535)] = 0
    spacecraft_id: Annotated[int, Key("The frames' spacecraft identifier.", 0, 1023)] = 0x2A5
    virtual_channel: Annotated[int, Key("The payload's virtual channel; idle frames use 7.", 0, 6)] = 0
    ranging_index_rad: Annotated[
        float, Key("Conventional mode: the ranging index, rms. Set alone, it unsets `pr_n0_dbhz`.", 1e-3, 1.5)
    ] = 0.3
    telemetry_index_rad: Annotated[float, Key("Conventional mode: the telemetry index.", 0, 1.55)] = 1.0

    @property
    def convolutional(self) -> bool:
        return self.coding in ("convolutional", "concatenated")

    @property
    def interleave(self) -> int:
        """Reed-Solomon codewords in a frame: as set, else the fewest that hold it; 0 if unused or unfit."""
        if self.coding not in ("rs", "concatenated"):
            return 0
        depths = RS_INTERLEAVES if self.rs_interleave is None else (self.rs_interleave,)
        return next(
            (n for n in depths if self.frame_bytes % n == 0 and self.frame_bytes <= n * RS_DATA_BYTES), 0
        )

    @property
    def frame_symbols(self) -> int:
        """Channel symbols from one marker edge to the next."""
        bits = 8 * (MARKER_BYTES + self.frame_bytes + RS_PARITY_BYTES * self.interleave)
        return 2 * bits if self.convolutional else bits


@dataclass(frozen=True)
class Ground:
    """The station's receiver."""

    symbol_loop_bw_hz: Annotated[float, Key("The DTTL's noise bandwidth.", 0.01, 1e4)] = 10.0
    dttl_window: Annotated[
        float | None, Key("The DTTL's window ξ, in symbols. Unset, it narrows by itself after lock.", 1e-4, 1)
    ] = None
    centre_hz: Annotated[float, Key("Where the carrier is expected in the station's samples.", -5e9, 5e9)] = (
        0.0
    )
    search_span_hz: Annotated[
        float | None,
        Key("How far each way the carrier is sought. Unset: 5 kHz, or BPSK's symbol rate if more.", 1, 5e9),
    ] = None
    carrier_loop_bw_hz: Annotated[
        float | None,
        Key("The carrier loop's noise bandwidth. Unset, it follows the signal's strength.", 0.1, 1e4),
    ] = None
    chip_loop_bw_hz: Annotated[
        float, Key("The PN receiver's noise bandwidth (conventional mode).", 0.01, 10)
    ] = 1.0
    convolutional_order: Annotated[
        Literal["either", "ccsds", "nasa-dsn"],
        Key("Which of the code's two symbols comes first: G1 in CCSDS."),
    ] = "either"
    doppler_interval_s: Annotated[float, Key("The count time of one Doppler value.", 0.01, 3600)] = 0.5
    withdraw_window_s: Annotated[
        float | None, Key("How far back a loss of lock withdraws ranges. Unset, it suits the loss.", 0, 3600)
    ] = None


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
