"""The keys that an end of the link is told, and the two types that carry them there.

Each section of a `Scenario` extends one of these classes with the truth. A key is told only if it is
declared here, and everything that is declared in `schema` is kept from both ends.
"""

from dataclasses import dataclass, field, fields, is_dataclass
from fractions import Fraction
from typing import Annotated, Literal, get_type_hints

from taus_models.scenario.framing import (
    BLOCK_CODES,
    MARKER_BYTES,
    RS_DATA_BYTES,
    RS_INTERLEAVES,
    RS_PARITY_BYTES,
    BlockCode,
)
from taus_models.scenario.keys import Auto, Key

__all__ = [
    "DownlinkFormat",
    "DownlinkSettings",
    "GroundSettings",
    "OperatorKnowledge",
    "StationKnowledge",
    "TransponderSettings",
    "UplinkFormat",
]


@dataclass(frozen=True)
class UplinkFormat:
    """What the core's operator knows of the uplink."""

    code: Annotated[Literal["T4B", "T2B", "DSN"], Key("The ranging code.")] = "T4B"
    chip_rate_hz: Annotated[float, Key("The chip rate, as the station transmits it.", 1e3, 1e8)] = 2.086e6
    chip_rate_l: Annotated[
        int | None,
        Key("The factor l of the CCSDS formula, which derives the chip rate from the carrier.", 1, 94),
    ] = None
    chip_rate_k: Annotated[int, Key("The exponent k of the CCSDS chip rate formula.", 6, 10)] = 6
    chip_shape: Annotated[Literal["sine", "square"], Key("Half-sine or square chips.")] = "sine"
    carrier_hz: Annotated[float, Key("The carrier frequency, as transmitted.", 1e8, 1e11)] = 7179e6
    command_subcarrier_hz: Annotated[
        float, Key("The frequency of the sine subcarrier for commands.", 1e3, 1e5)
    ] = 16e3
    command_rate_hz: Annotated[float, Key("The command symbol rate, after coding.", 1, 1e5)] = 2e3
    command_coding: Annotated[Literal["bch", "ldpc"], Key("The CLTUs' code: BCH, or LDPC (128, 64).")] = "bch"
    command_randomizer: Annotated[bool, Key("Whether BCH CLTUs are randomized; LDPC ones always are.")] = (
        False
    )
    command_precoding: Annotated[Literal["none", "nrz-m"], Key("The commands' line code: none is NRZ-L.")] = (
        "none"
    )
    command_channel: Annotated[int, Key("The virtual channel of the command frames.", 0, 63)] = 0


@dataclass(frozen=True)
class TransponderSettings:
    """What the operator chooses for the core."""

    sample_rate_hz: Annotated[
        float, Key("The complex sample rate of the core's input and output.", 1e3, 1e9)
    ] = 8e6
    chip_loop_bw_hz: Annotated[float, Key("The chip loop's noise bandwidth.", 1e-3, 1e3)] = 1.0
    carrier_loop_bw_hz: Annotated[
        float | None,
        Key(
            "The carrier loop's noise bandwidth; auto starts at 30 Hz and adapts to the signal level.",
            0.1,
            1e4,
        ),
    ] = None
    expected_offset_hz: Annotated[
        float | None,
        Key(
            "The centre of the carrier search, including `if_hz`; auto is the predicted frequency.", -5e8, 5e8
        ),
    ] = None
    search_span_hz: Annotated[float, Key("The carrier search's span to each side of its centre.", 0, 1e5)] = (
        1000.0
    )
    carrier_aiding: Annotated[bool, Key("Whether the carrier loop steers the chip rate.")] = True
    measurement: Annotated[
        Literal["eta", "code-phase"],
        Key("What the core measures: η for each epoch, or the code phase at each marker."),
    ] = "eta"
    coherent: Annotated[bool, Key("Whether the downlink carrier is coherent with the uplink's.")] = False
    turnaround_numerator: Annotated[
        int, Key("The numerator of the turnaround ratio, downlink to uplink frequency.", 1, 1e5)
    ] = 880
    turnaround_denominator: Annotated[int, Key("The denominator of the turnaround ratio.", 1, 1e5)] = 749
    if_hz: Annotated[
        float,
        Key("The nominal carrier's frequency in the samples, for a low IF or offset tuning.", -5e8, 5e8),
    ] = 0.0
    converter_tolerance_ppm: Annotated[
        float, Key("The chip rate search's span to each side, for converters with their own crystal.", 0, 1e3)
    ] = 50.0
    commands: Annotated[bool, Key("Whether the core receives commands and sends a CLCW in each frame.")] = (
        False
    )
    command_errors: Annotated[
        Literal["correct", "detect"],
        Key("Whether the BCH decoder corrects one error per codeword, or only detects errors."),
    ] = "correct"
    farm_window: Annotated[int, Key("The width of FARM-1's sliding window, an even number.", 2, 254)] = 64

    @property
    def centre_hz(self) -> float:
        """The centre of the carrier search, where there is no geometry to predict it from."""
        return self.if_hz if self.expected_offset_hz is None else self.expected_offset_hz

    @property
    def turnaround(self) -> Fraction:
        """The nominal downlink carrier over the uplink's."""
        return Fraction(self.turnaround_numerator, self.turnaround_denominator)


@dataclass(frozen=True)
class DownlinkFormat:
    """What both ends know of the downlink."""

    mode: Annotated[
        Literal["telemetry", "regenerative"],
        Key("Telemetry ranging, or the conventional mode, which echoes the code on a residual carrier."),
    ] = "telemetry"
    symbol_rate_hz: Annotated[float, Key("The channel symbol rate, after coding.", 1, 2.5e8)] = 1e6
    frame_bytes: Annotated[int, Key("A transfer frame's length, with its CRC.", 1, 65_536)] = 1115
    crc: Annotated[bool, Key("Whether frames end in a CRC.")] = True
    randomizer: Annotated[
        Literal["long", "short", "none"], Key("The randomizer: long has 17 bits, and short has 8.")
    ] = "long"
    coding: Annotated[
        Literal[
            "none",
            "convolutional",
            "rs",
            "concatenated",
            "turbo-1/2",
            "turbo-1/3",
            "turbo-1/4",
            "turbo-1/6",
            "ldpc-1/2",
            "ldpc-2/3",
            "ldpc-4/5",
        ],
        Key("The channel code. For turbo and LDPC, `frame_bytes` selects the block length."),
    ] = "none"
    rs_basis: Annotated[Literal["dual", "conventional"], Key("The Reed-Solomon symbols' basis.")] = "dual"
    rs_interleave: Annotated[
        int | None,
        Key(
            "The Reed-Solomon interleave depth, 1 to 5 or 8; auto is the smallest that fits the frame.", 1, 8
        ),
    ] = None
    precoding: Annotated[Literal["none", "nrz-m"], Key("Differential coding of the bits.")] = "none"
    defer_frames: Annotated[
        int, Key("The deferral: frames from the measured marker to the frame that reports it.", 0, 65_535)
    ] = 0
    frame_type: Annotated[
        Literal["tm", "aos", "external"],
        Key("The core makes TM or AOS frames, or sends whole frames from the mission's own framer."),
    ] = field(default="tm", kw_only=True)
    measurement_packets: Annotated[
        bool, Key("Whether the core's own frames also carry each measurement as a space packet.")
    ] = field(default=False, kw_only=True)
    measurement_apid: Annotated[
        int, Key("The APID of measurement packets, in the core's own frames or in external ones.", 0, 2046)
    ] = field(default=2000, kw_only=True)
    modulation: Annotated[
        Literal["bpsk", "nrz", "bi-phase"],
        Key("BPSK, or NRZ or bi-phase-L on a residual carrier. The conventional mode treats bpsk as nrz."),
    ] = field(default="bpsk", kw_only=True)
    subcarrier_hz: Annotated[
        float,
        Key(
            "The telemetry subcarrier's frequency: a whole multiple of the symbol rate, or 0 for none. A "
            "subcarrier implies a residual carrier.",
            0,
            2.5e8,
        ),
    ] = field(default=0.0, kw_only=True)
    subcarrier_shape: Annotated[Literal["square", "sine"], Key("The telemetry subcarrier's waveform.")] = (
        field(default="square", kw_only=True)
    )
    bandwidth_hz: Annotated[
        float | None,
        Key(
            "The one-sided bandwidth of the transmit filter and of the receive filter; auto is no filters.",
            1,
            5e8,
        ),
    ] = field(default=None, kw_only=True)

    @property
    def subcarrier_cycles(self) -> int:
        """Cycles of the subcarrier in a symbol, or 0. Bi-phase-L is a square subcarrier of one cycle."""
        return 1 if self.modulation == "bi-phase" else round(self.subcarrier_hz / self.symbol_rate_hz)

    @property
    def sine_subcarrier(self) -> bool:
        return bool(self.subcarrier_hz) and self.subcarrier_shape == "sine"

    @property
    def fundamental_hz(self) -> float:
        """The frequency of the subcarrier, or without one that of alternating symbols."""
        return self.symbol_rate_hz * (self.subcarrier_cycles or 0.5)

    @property
    def residual_carrier(self) -> bool:
        """Whether the telemetry is on the carrier's phase at `telemetry_index_rad`."""
        return self.mode == "regenerative" or self.modulation != "bpsk" or bool(self.subcarrier_hz)

    @property
    def is_plain_bpsk(self) -> bool:
        """Whether the carrier is suppressed, and no filter is declared."""
        return not self.residual_carrier and self.bandwidth_hz is None

    @property
    def convolutional(self) -> bool:
        return self.coding in ("convolutional", "concatenated")

    @property
    def reed_solomon(self) -> bool:
        return self.coding in ("rs", "concatenated")

    @property
    def block_code(self) -> BlockCode | None:
        """The turbo or LDPC code, if one is in use."""
        return BLOCK_CODES.get(self.coding)

    @property
    def interleave(self) -> int:
        """Reed-Solomon codewords in a frame: as set, else the fewest that hold it; 0 if unused or unfit."""
        if not self.reed_solomon:
            return 0
        depths = RS_INTERLEAVES if self.rs_interleave is None else (self.rs_interleave,)
        return next(
            (n for n in depths if self.frame_bytes % n == 0 and self.frame_bytes <= n * RS_DATA_BYTES), 0
        )

    @property
    def is_checked(self) -> bool:
        """Whether a damaged frame can be told from a whole one.

        An LDPC codeword that has slipped is nearly another, so only its randomizer makes it fail.
        """
        return self.crc or self.interleave > 0 or bool(self.block_code and self.randomizer != "none")

    @property
    def frame_symbols(self) -> int:
        """Channel symbols from one marker edge to the next."""
        if code := self.block_code:
            return 8 * len(code.marker) + code.codeword_symbols(self.frame_bytes)
        bits = 8 * (MARKER_BYTES + self.frame_bytes + RS_PARITY_BYTES * self.interleave)
        return 2 * bits if self.convolutional else bits

    @property
    def frame_s(self) -> float:
        """The nominal time from one marker edge to the next."""
        return self.frame_symbols / self.symbol_rate_hz


@dataclass(frozen=True)
class DownlinkSettings(DownlinkFormat):
    """The format, and what only the core's operator knows of the downlink."""

    spacecraft_id: Annotated[
        int, Key("The frames' spacecraft identifier. AOS frames carry its low 8 bits.", 0, 1023)
    ] = 0x2A5
    virtual_channel: Annotated[
        int,
        Key("The payload's virtual channel. It must be below the idle channel: 7 in TM, 63 in AOS.", 0, 62),
    ] = 0
    ranging_index_rad: Annotated[
        float,
        Key(
            "The conventional mode's ranging index, rms. Setting it without `pr_n0_dbhz` unsets that key.",
            1e-3,
            1.5,
        ),
    ] = 0.3
    telemetry_index_rad: Annotated[
        float, Key("The telemetry modulation index on a residual carrier, rms.", 0, 1.55)
    ] = 1.0
    idle_fill: Annotated[
        Literal["short", "long"],
        Key(
            "The PN fill of idle frames: short restarts a 15-cell sequence in each frame, and long is the "
            "32-cell sequence of CCSDS 132.0-B-3."
        ),
    ] = field(default="short", kw_only=True)


@dataclass(frozen=True)
class GroundSettings:
    """What the station chooses for its receiver."""

    symbol_loop_bw_hz: Annotated[
        float,
        Key(
            "The noise bandwidth of the marker timing; auto is 10 Hz, or less on a slow or weak link.",
            0.01,
            1e4,
        ),
    ] = Auto(10.0)
    dttl_window: Annotated[
        float | None, Key("The DTTL's window ξ, in symbols; auto narrows the window after lock.", 1e-4, 1)
    ] = None
    centre_hz: Annotated[
        float, Key("The carrier's expected frequency in the station's samples.", -5e9, 5e9)
    ] = 0.0
    search_span_hz: Annotated[
        float | None,
        Key(
            "The carrier search's span to each side; auto is 5 kHz, or for BPSK the symbol rate if higher.",
            1,
            5e9,
        ),
    ] = None
    carrier_loop_bw_hz: Annotated[
        float | None,
        Key("The carrier loop's noise bandwidth; auto adapts to the signal level.", 0.1, 1e4),
    ] = None
    chip_loop_bw_hz: Annotated[
        float, Key("The PN receiver's noise bandwidth (conventional mode).", 0.01, 10)
    ] = 1.0
    convolutional_order: Annotated[
        Literal["either", "ccsds", "nasa-dsn", "ccsds-uninverted", "nasa-dsn-uninverted"],
        Key(
            "The order of the convolutional code's two symbols: ccsds has G1 first, and nasa-dsn G2. G2 is "
            "inverted unless the value ends in -uninverted; either tries ccsds and nasa-dsn."
        ),
    ] = "either"
    doppler_interval_s: Annotated[float, Key("The count time of one Doppler value.", 0.01, 3600)] = 0.5
    withdraw_window_s: Annotated[
        float | None,
        Key(
            "How far back ranges are withdrawn after a loss of lock; auto depends on which lock was lost.",
            0,
            3600,
        ),
    ] = None
    normal_point_s: Annotated[
        float | None, Key("The interval of one normal point; auto makes none.", 0.01, 3600)
    ] = None
    station_name: Annotated[str, Key("The station's name in a tracking data message.")] = "STATION"
    spacecraft_name: Annotated[str, Key("The spacecraft's name in a tracking data message.")] = "SPACECRAFT"
    tdm_transponder_delay: Annotated[
        Literal["removed", "included"],
        Key(
            "Whether a tracking data message's ranges have the transponder delay removed, or still include "
            "it."
        ),
    ] = "removed"
    fop_window: Annotated[
        int | None,
        Key("Command frames that may await acknowledgement; auto is half the FARM's window.", 1, 127),
    ] = None
    fop_transmission_limit: Annotated[
        int, Key("How many times FOP-1 sends a frame before it gives up.", 1, 255)
    ] = 10
    fop_timeout_s: Annotated[
        float | None,
        Key(
            "FOP-1's timer T1, counted from the end of a CLTU; auto derives it from the prior range.",
            1e-3,
            1e6,
        ),
    ] = None
    marker_timing: Annotated[
        Literal["auto", "frames", "symbol-loop"],
        Key(
            "How the station times a marker; auto uses the symbol loop for unfiltered BPSK without a turbo "
            "or LDPC code, and decoded frames otherwise."
        ),
    ] = field(default="auto", kw_only=True)


@dataclass(frozen=True)
class _Knowledge:
    """Cuts each section down to the class that its field names, so a scenario's own sections will do."""

    def __post_init__(self) -> None:
        for name, told in get_type_hints(type(self)).items():
            if isinstance(told, type) and is_dataclass(told):
                kept = {key.name: getattr(getattr(self, name), key.name) for key in fields(told)}
                object.__setattr__(self, name, told(**kept))


@dataclass(frozen=True)
class OperatorKnowledge(_Knowledge):
    """All of a scenario from which the core's registers are worked out."""

    uplink: UplinkFormat
    transponder: TransponderSettings
    downlink: DownlinkSettings


@dataclass(frozen=True)
class StationKnowledge(_Knowledge):
    """All of a scenario from which the ground receiver works."""

    downlink: DownlinkFormat
    ground: GroundSettings
    sample_rate_hz: float
