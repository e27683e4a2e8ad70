"""The stages that the uplink passes through, and the controller that steers them."""

from ..register_layout import Access, Field, Register, number
from .shared import FAULTS, STATUS, flag, ratio
from .stage import Option, Stage

_R, _RX = Access.READ, Access.RECEIVER
_STEP = "2⁻³² cycles a sample"
_CHIP_STEP = "2⁻³² chips a sample"
_GAIN = "2⁻⁸ steps for 64 rad"

# fmt: off
FRONT_END = Stage("front_end", latency=0, wired=("faults.clipped",), registers=(
    flag(FAULTS, 0, "clipped", "an input sample stood at full scale"),
))

#: Its latency is from a sample to its arms. The code NCO keeps time with the samples, so it adds no delay.
CARRIER = Stage("carrier", latency=4, wired=("status.carrier_lock",), registers=(
    flag(STATUS, 0, "carrier_lock", "the carrier loop is locked"),
    number("carrier_offset", 10, _R, 32, _STEP, "the carrier's frequency less carrier_centre", signed=True),
    number("carrier_level", 11, _R, 31, "2⁻¹⁶ input steps", "the residual carrier's amplitude"),
    number("carrier_losses", 13, _R, 32, "", "losses of carrier lock since the receiver started"),
    number("carrier_centre", 35, _RX, 32, _STEP, "the centre of the carrier search", signed=True),
    number("search_span", 41, _RX, 30, _STEP, "how far the search goes to each side"),
    number("search_spacing", 42, _RX, 30, _STEP, "between trial frequencies at the shortest dwell"),
    number("search_dwell", 43, _RX, 8, "blocks", "the shortest dwell, a power of two; the longest is 16×"),
    number("subcarrier", 44, _RX, 29, _STEP, "the command subcarrier, whose lines the search rejects"),
    number("carrier_pull_kp", 45, _RX, 31, _GAIN, "proportional gain in the first gear; halves with each"),
    number("carrier_pull_ki", 46, _RX, 31, _GAIN, "integral gain in the first gear; quarters with each"),
    number("carrier_gears", 47, _RX, 4, "", "gears before lock"),
    number("carrier_gear_windows", 48, _RX, 8, "windows", "good windows in each gear"),
    number("carrier_kp", 49, _RX, 31, _GAIN, "proportional gain in lock"),
    number("carrier_ki", 50, _RX, 31, _GAIN, "integral gain in lock"),
    number("carrier_window", 51, _RX, 30, "2⁻¹⁵ blocks", "the lock detector's window"),
    number("carrier_threshold", 52, _RX, 20, "2⁻¹⁶", "the least level of a good window, over its noise"),
    number("carrier_tuning", 68, _RX, 32, _STEP, "the nominal carrier in the samples", signed=True),
    number("carrier_wider", 69, _RX, 3, "octaves", "how far the loop may widen on a strong signal"),
    number("carrier_narrower", 70, _RX, 3, "octaves", "how far it may narrow on a weak one"),
    number("carrier_wider_threshold", 71, _RX, 20, "2⁻¹⁶", "carrier_threshold for a window half as long"),
    number("dc_settle", 72, _RX, 15, "blocks", "the time to learn a DC offset; 0 leaves it in"),
    number("look_after", 73, _RX, 24, "blocks", "paces the looks for another line; 0 never leaves a line"),
    number("look_reach", 74, _RX, 31, _STEP, "how far a look goes to each side of a spur"),
    number("look_moved", 75, _RX, 30, _STEP, "a line that moves this far is no spur"),
))

#: A bank of DFTs on the baseband, for the carrier search's longer attempts.
SPECTRUM = Stage("spectrum", needs=("wide_search",), options=(
    Option("wide_search", 8, "a quick search of a wide span for a weak carrier"),
), wired=("scan_last",), registers=(
    number("scan_last", 79, _RX, 13, "samples", "the wide search's decimation, less one"),
    number("scan_band", 80, _RX, 23, _STEP, "the band that it takes at once; 0 searches serially"),
    number("scan_short_dwell", 81, _RX, 15, "blocks", "on each band, in its quick attempt"),
    number("scan_long_dwell", 82, _RX, 15, "blocks", "on each band, in its slow attempt"),
    number("scan_short_scale", 83, _RX, 15, "2⁻¹⁶", "a line's amplitude over its peak, in the quick attempt"),
    number("scan_long_scale", 84, _RX, 15, "2⁻¹⁶", "the same in the slow attempt"),
    number("scan_reach", 85, _RX, 30, _STEP, "search_span, to the nearest whole number of bands"),
))

#: Its latency is from the arms of a block's last sample to the block's sums.
RANGING = Stage("ranging", latency=5, unless=("no_ranging",), wired=(
    "ranging_code.code", "ranging_code.square", "status.chip_lock", "status.code_lock",
), registers=(
    flag(STATUS, 1, "chip_lock", "the chip loop is locked and settled"),
    flag(STATUS, 2, "code_lock", "the regenerated code matches the uplink"),
    number("ranging_noise", 12, _R, 15, "2⁻¹⁰", "0.564 × a block's noise over the range clock's amplitude; "
           "gives Pr/N0 while the chip loop is locked"),
    number("chip_losses", 14, _R, 32, "", "losses of chip lock under a locked carrier"),
    number("code_losses", 15, _R, 32, "", "losses of code lock under a locked chip loop"),
    Register("ranging_code", 32, _RX, (
        Field("code", 2, "0 T4B, 1 T2B, 2 DSN"),
        Field("square", 1, "square chips"),
    )),
    number("code_rate", 36, _RX, 31, _CHIP_STEP, "the chip rate that goes with carrier_centre"),
    number("code_rate_fraction", 37, _RX, 8, "2⁻⁴⁰ chips a sample", "adds to code_rate"),
    Register("aiding", 38, _RX, ratio("chip rate over carrier frequency; 0 for no aiding"), "2⁻³⁷"),
    number("chip_pull_kp", 53, _RX, 31, _GAIN, "as carrier_pull_kp"),
    number("chip_pull_ki", 54, _RX, 31, _GAIN, "as carrier_pull_ki"),
    number("chip_gears", 55, _RX, 4, "", "as carrier_gears"),
    number("chip_gear_windows", 56, _RX, 8, "windows", "as carrier_gear_windows"),
    number("chip_kp", 57, _RX, 31, _GAIN, "proportional gain on the range clock"),
    number("chip_ki", 58, _RX, 31, _GAIN, "integral gain on the range clock"),
    number("chip_window", 59, _RX, 30, "2⁻¹⁵ blocks", "as carrier_window"),
    number("chip_threshold", 60, _RX, 20, "2⁻¹⁶", "as carrier_threshold"),
    number("chip_skew", 61, _RX, 15, "2⁻¹⁰ rad", "the mean timing error, beyond noise, that ends chip lock"),
    number("code_kp", 62, _RX, 31, _GAIN, "proportional gain on the whole code"),
    number("code_ki", 63, _RX, 31, _GAIN, "integral gain on the whole code"),
    number("code_peak", 64, _RX, 15, "2⁻¹⁶", "a round's expected peak over the clock's amplitude"),
    number("code_accept", 65, _RX, 31, "", "the evidence that gives code lock, over ranging_noise²"),
    number("code_reject", 66, _RX, 31, "", "the evidence that ends code lock, over ranging_noise²"),
    number("clock_span", 76, _RX, 24, _CHIP_STEP, "how far the chip rate is sought to each side"),
    number("clock_spacing", 77, _RX, 24, _CHIP_STEP, "between its trial rates"),
    number("clock_window", 78, _RX, 30, "2⁻¹⁵ blocks", "the dwell on each"),
    number("chip_settling", 86, _RX, 8, "windows", "more good windows in each of the chip loop's last gears"),
    number("chip_settling_gears", 87, _RX, 4, "", "how many of them"),
    number("level_scale", 88, _RX, 30, "2⁻³³ chips", "a range's jitter over ranging_noise; 0 sends no level"),
))

BLOCK_TIMER = Stage("block_timer", wired=("block_last",), registers=(
    number("block_last", 33, _RX, 15, "samples", "the length of a block, less one"),
    number("block_scale", 34, _RX, 15, "", "2²⁴ over the length of a block"),
))

CONTROLLER = Stage("controller", options=(
    Option("memory_parity", 7, "a check bit on the control program and its variables"),
), wired=(
    "faults.overrun", "faults.upset", "faults.corrupt",
), registers=(
    flag(FAULTS, 2, "overrun", "the control program missed its block; the receiver restarted"),
    flag(FAULTS, 3, "corrupt",
         "a setting changed without a write; no lock is given until the settings are written again"),
    flag(FAULTS, 4, "upset", "the control program met a flipped bit, and the receiver restarted"),
    Register("strategy", 67, _RX, (
        Field("ramp", 1, "the carrier loop learns a steady change of frequency"),
        Field("level_scores", 1, "the code search takes the mean out of each component's scores"),
        Field("dc_outside", 1, "0 Hz is outside the search, so the DC offset is learnt from the start"),
        Field("look_blind", 1, "a steady line with no ranging is left at times, with no sign of another"),
        Field("wake", 1, "the search starts again when a lost carrier comes back at half its level or more"),
        Field("sum_skew", 1, "a timing error that lasts for several windows ends chip lock sooner"),
        Field("drop_stale", 1, "the code search starts afresh sooner while a component shows no peak"),
        Field("lone_peak", 1, "with the option commands: a component's best score must be twice the next"),
        Field("skip_steps", 1, "with the option commands: a step of the carrier's level is not a beat"),
    )),
))
# fmt: on

RECEIVE = (FRONT_END, CARRIER, SPECTRUM, RANGING, BLOCK_TIMER, CONTROLLER)
