"""Neither end of the link can come by a key that it is not told, be it one of today's or a new one."""

import gc
import random
from dataclasses import dataclass, fields, replace
from types import FunctionType, ModuleType

import numpy as np
import pytest

from taus_models.core.configure import configure, options_for
from taus_models.ground import GroundReceiver
from taus_models.link import Link, loop
from taus_models.scenario import schema
from taus_models.scenario.keys import rules
from taus_models.scenario.loading import built_in_scenarios, load_scenario, override
from taus_models.scenario.schema import Scenario
from taus_models.scenario.told import OperatorKnowledge, StationKnowledge

RULES = rules(Scenario)
SECTIONS = ("uplink", "transponder", "downlink", "ground")
WHOLE = (Scenario, schema.Uplink, schema.Transponder, schema.Downlink, schema.Ground, schema.Geometry)


def operator(scenario):
    return OperatorKnowledge(scenario.uplink, scenario.transponder, scenario.downlink)


def station(scenario):
    return StationKnowledge(scenario.downlink, scenario.ground, scenario.transponder.sample_rate_hz)


def keys_in(told):
    held = {name: section for name, section in vars(told).items() if name in SECTIONS}
    return {f"{name}.{key}" for name, section in held.items() for key in vars(section)}


TRUTH = sorted(RULES.keys() - keys_in(operator(Scenario())) - keys_in(station(Scenario())))


def within_reach(root):
    """Every object that `root` holds, however deep. Code and its globals are no part of it."""
    found, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in found and not isinstance(item, type | ModuleType | FunctionType):
            found[id(item)] = item
            waiting += gc.get_referents(item)
    return list(found.values())


def drawn(rule, rng):
    if rule.choices:
        return rng.choice(rule.choices)
    if rule.kind in (bool, str):
        return rule.kind(rng.randrange(2))
    return rule.kind(rng.uniform(rule.key.low, rule.key.high))


def test_levels_clocks_geometry_and_seed_are_truth():
    named = {"seed", "duration_s", "uplink.pr_n0_dbhz", "uplink.signal", "downlink.pt_n0_dbhz"}
    named |= {"downlink.pr_n0_dbhz", "transponder.clock_error_ppm", "transponder.adc_rms_lsb"}
    assert named | {name for name in RULES if name.startswith("geometry.")} <= set(TRUTH)
    # The link budget sets this index from both of the downlink's levels.
    assert "downlink.ranging_index_rad" not in keys_in(station(Scenario()))


@pytest.mark.parametrize("name", SECTIONS)
def test_a_new_key_reaches_neither_end(name):
    secret = object()

    @dataclass(frozen=True)
    class Extended(type(getattr(Scenario(), name))):
        new_key: object = None

    scenario = replace(Scenario(), **{name: Extended(new_key=secret)})
    assert any(item is secret for item in within_reach(scenario))
    receiver = GroundReceiver(scenario.downlink, scenario.ground, 8e6)
    for end in (operator(scenario), station(scenario), configure(scenario), receiver):
        assert not [item for item in within_reach(end) if item is secret or isinstance(item, WHOLE)]


@pytest.mark.parametrize("name", built_in_scenarios())
def test_the_truth_changes_nothing_that_an_end_is_told(name):
    scenario, rng = load_scenario(name), random.Random(name)
    for key in TRUTH * 3:
        other = override(scenario, {key: drawn(RULES[key], rng)})
        assert (operator(other), station(other)) == (operator(scenario), station(scenario)), key
        assert configure(other, 0, options_for(other)) == configure(scenario, 0, options_for(scenario)), key


def test_every_told_key_arrives_as_it_was_set():
    marked = Scenario()
    for name in SECTIONS:
        section = getattr(marked, name)
        marks = {key.name: f"{name}.{key.name}" for key in fields(section)}
        marked = replace(marked, **{name: replace(section, **marks)})
    for told in (operator(marked), station(marked)):
        for key in keys_in(told):
            section, _, name = key.partition(".")
            assert getattr(getattr(told, section), name) == key


@pytest.mark.parametrize("mode", ["telemetry", "regenerative"])
def test_a_link_s_receiver_holds_none_of_the_truth(mode, monkeypatch):
    made = []
    monkeypatch.setattr(loop, "GroundReceiver", lambda *told: made.append(GroundReceiver(*told)) or made[0])
    link = Link(load_scenario("quick", {"downlink.mode": mode, "duration_s": 0.5}))
    link.fly()
    held = within_reach(made[0])
    assert any(item is link.timing for item in held) and any(isinstance(item, np.ndarray) for item in held)
    channel = (type(link.uplink), type(link.downlink), type(link.uplink.light_time))
    assert not [item for item in held if isinstance(item, WHOLE + channel)]
