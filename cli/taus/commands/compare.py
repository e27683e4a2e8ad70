"""`taus compare`: the Verilog against the golden model, bit for bit."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

import numpy as np

from taus.options import add_scenario, scenario_of
from taus.outcome import Outcome, table
from taus_models.channel import UplinkGenerator
from taus_models.core.configure import configure, options_for
from taus_models.link import with_commands
from taus_models.link.host import hosted
from taus_verif.compare import commanded_chunks, compare, random_packets
from taus_verif.engines import open_engine
from taus_verif.terminal.progress import progress

#: Enough to fill some frames, flush the last with an idle packet, and go on with idle frames.
_PAYLOAD_PACKETS = 200


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_of(arguments)
    if commands := scenario.transponder.commands:
        scenario, note = with_commands(scenario)
        if note:
            print(note, file=sys.stderr)
    uplink = UplinkGenerator(scenario)
    configuration = configure(scenario, uplink.centre_hz, options_for(scenario))
    verilog, model = (hosted(open_engine(name, configuration), scenario) for name in ("rtl", "model"))
    random = np.random.default_rng(scenario.seed)
    payload = random_packets(random, _PAYLOAD_PACKETS)
    chunks = commanded_chunks(uplink, random) if commands else uplink.chunks()
    verilog.send(payload)
    model.send(payload)
    with progress("comparing", uplink.sample_count) as advance:
        comparison = compare(verilog, model, chunks, advance, commands=commands)
    rows = [
        ("samples", f"{comparison.samples:,}"),
        ("frames", f"{comparison.frames:,}"),
        ("epochs in lock", comparison.epochs),
        ("mismatches", f"{comparison.mismatches:,}"),
    ]
    failure = f"the first difference is at {comparison.first}" if comparison.first else None
    if commands:
        rows.append(
            ("commands", f"{comparison.commands:,} accepted, {comparison.command_mismatches:,} differ")
        )
    if comparison.command_mismatches and not failure:
        failure = f"{comparison.command_mismatches:,} of the accepted command frames differ"
    return Outcome(asdict(comparison), table(rows), failure)
