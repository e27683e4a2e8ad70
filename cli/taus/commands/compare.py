"""`taus compare`: the Verilog against the golden model, bit for bit."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

import numpy as np

from taus.options import add_scenario, scenario_of
from taus.outcome import Outcome, table
from taus_models.channel import UplinkGenerator
from taus_models.core.configure import configure, options_for
from taus_verif.compare import compare, random_packets
from taus_verif.engines import open_engine
from taus_verif.terminal.progress import progress

#: Enough to fill some frames, flush the last with an idle packet, and go on with idle frames.
_PAYLOAD_PACKETS = 200


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_of(arguments)
    uplink = UplinkGenerator(scenario)
    configuration = configure(scenario, uplink.centre_hz, options_for(scenario))
    verilog, model = open_engine("rtl", configuration), open_engine("model", configuration)
    payload = random_packets(np.random.default_rng(scenario.seed), _PAYLOAD_PACKETS)
    verilog.send(payload)
    model.send(payload)
    with progress("comparing", uplink.sample_count) as advance:
        comparison = compare(verilog, model, uplink.chunks(), advance)
    rows = [
        ("samples", f"{comparison.samples:,}"),
        ("frames", f"{comparison.frames:,}"),
        ("epochs in lock", comparison.epochs),
        ("mismatches", f"{comparison.mismatches:,}"),
    ]
    failure = f"the first difference is at {comparison.first}" if comparison.first else None
    return Outcome(asdict(comparison), table(rows), failure)
