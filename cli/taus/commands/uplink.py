"""`taus uplink`: a scenario's uplink as a SigMF recording, with the timing that ranging needs."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from taus.options import add_out, add_scenario, scenario_of
from taus.outcome import Outcome, table
from taus.output import output_folder, require_room
from taus_models.scenario.loading import override
from taus_models.scenario.schema import Geometry
from taus_verif.terminal.progress import progress

#: A unit tone then stands 2 dB under full scale, which leaves room for the filter's overshoot.
_CLEAN = {"uplink.pr_n0_dbhz": 150, "transponder.adc_rms_lsb": 1100}
_SAMPLE_BYTES = 4


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_out(parser, "uplink")
    parser.add_argument(
        "--clean",
        action="store_true",
        help="the signal as sent, for an SDR to play: no noise, delay or Doppler",
    )


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_of(arguments)
    from taus_models.channel import UplinkGenerator, light_time_of
    from taus_models.core.configure import configure
    from taus_models.formats.recording import SigmfWriter
    from taus_models.link.setup import uplink_timing

    # The recording is on the station's clock, and carries the whole round trip: no downlink channel follows.
    scenario = override(scenario, {"transponder.clock_error_ppm": 0, "transponder.expected_offset_hz": None})
    if arguments.clean:
        here = Geometry(
            range_m=0, start_utc=scenario.geometry.start_utc, prediction_error_hz=0, prior_error_m=0
        )
        scenario = replace(override(scenario, _CLEAN), geometry=here)
    light_time = light_time_of(scenario.geometry, scenario.duration_s).folded()
    uplink = UplinkGenerator(scenario, light_time=light_time)
    timing = uplink_timing(uplink, configure(scenario, uplink.centre_hz).delay_s)
    with output_folder(arguments.out) as folder:
        require_room(folder, uplink.sample_count * _SAMPLE_BYTES)
        writer = SigmfWriter(
            folder / "uplink",
            scenario.transponder.sample_rate_hz,
            frequency_hz=scenario.uplink.carrier_hz,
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
