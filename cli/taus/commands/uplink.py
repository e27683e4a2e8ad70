"""`taus uplink`: a scenario's uplink as a SigMF recording, with the timing that ranging needs."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from taus.options import add_out, add_scenario, scenario_of
from taus.outcome import Outcome, table
from taus.output import output_folder, require_room
from taus_models.scenario.loading import override
from taus_models.scenario.schema import Geometry, Scenario
from taus_verif.terminal.progress import progress

_CLEAN = {
    "uplink.pr_n0_dbhz": 150,
    "uplink.fade_db": 0,
    # A unit tone then stands 2 dB under full scale, which leaves room for the filter's overshoot.
    "transponder.adc_rms_lsb": 1100,
    "transponder.dc_offset_lsb": 0,
    "transponder.iq_gain_error_db": 0,
    "transponder.iq_phase_error_deg": 0,
    "transponder.spur_db": None,
}
#: The recording's sample clock becomes the station's in `taus ground`, so its errors would go into the range.
_STATION_CLOCK = {"converter_error_ppm": 0, "oscillator": "ideal"}
_SAMPLE_BYTES = 4


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_out(parser, "uplink")
    parser.add_argument(
        "--clean",
        action="store_true",
        help="the signal as sent, for an SDR to play: no noise, delay, Doppler or receiver's faults",
    )


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_of(arguments)
    from taus_models.channel import UplinkGenerator, light_time_of
    from taus_models.core.configure import configure
    from taus_models.formats.recording import SigmfWriter
    from taus_models.link.setup import uplink_timing

    # The recording is on the station's clock, and carries the whole round trip: no downlink channel follows.
    scenario = _on_the_station_s_clock(scenario, quietly=arguments.clean)
    if arguments.clean:
        here = Geometry(
            range_m=0, start_utc=scenario.geometry.start_utc, prediction_error_hz=0, prior_error_m=0
        )
        scenario = replace(override(scenario, _CLEAN), geometry=here)
    light_time = light_time_of(scenario.geometry, scenario.duration_s).folded()
    for warning in light_time.warnings:
        print(f"Warning: {warning}.", file=sys.stderr)
    uplink = UplinkGenerator(scenario, light_time=light_time)
    timing = uplink_timing(uplink, configure(scenario, uplink.centre_hz).delay_s)
    with output_folder(arguments.out) as folder:
        require_room(folder, uplink.sample_count * _SAMPLE_BYTES)
        writer = SigmfWriter(
            folder / "uplink",
            scenario.transponder.sample_rate_hz,
            frequency_hz=scenario.uplink.carrier_hz - scenario.transponder.if_hz,
            start_utc=f"{light_time.start_utc}Z",
            description=f"A {scenario.uplink.code} ranging uplink in 12 bits.",
            extra={"uplink_timing": timing.to_json(), "expected_offset_hz": uplink.centre_hz},
        )
        with writer, progress("uplink", uplink.sample_count) as advance:
            for samples in uplink.chunks():
                writer.write(samples)
                advance(len(samples))
    path = arguments.out / writer.meta_path.name
    values = {
        "recording": path,
        "samples": uplink.sample_count,
        "sample_rate_hz": scenario.transponder.sample_rate_hz,
        "expected_offset_hz": uplink.centre_hz,
        "uplink_timing": timing.to_json(),
    }
    rows = [
        ("recording", str(path)),
        ("samples", f"{uplink.sample_count:,}"),
        ("carrier near", f"{uplink.centre_hz:.0f} Hz"),
    ]
    return Outcome(values, table(rows))


def _on_the_station_s_clock(scenario: Scenario, *, quietly: bool) -> Scenario:
    for key, value in _STATION_CLOCK.items():
        if not quietly and getattr(scenario.transponder, key) != value:
            print(
                f"Warning: the recording is on the station's clock, so transponder.{key} is left out of it. "
                "`taus sim` flies it.",
                file=sys.stderr,
            )
    keys = _STATION_CLOCK | {"clock_error_ppm": 0, "expected_offset_hz": None}
    return override(scenario, {f"transponder.{key}": value for key, value in keys.items()})
