"""The driver's physical quantities, from the golden model's registers."""

import pytest

from taus.board.driver import Driver
from taus_models.channel import UplinkGenerator
from taus_models.core.configure import configure
from taus_models.core.registers import REGISTERS
from taus_models.scenario.loading import load_scenario
from taus_models.transponder import Transponder


class ModelBus:
    def __init__(self, keys):
        scenario = load_scenario("paper", keys)
        self.uplink = UplinkGenerator(scenario)
        self.configuration = configure(scenario, self.uplink.centre_hz)
        self.model, self.status = Transponder(self.configuration), 0

    def run(self, duration_s):
        trace = self.model.process(self.uplink.read(round(duration_s * self.configuration.sample_rate_hz)))
        self.status = int(trace.status[-1]) & 0b111

    def read_word(self, address):
        register = next(r for r in REGISTERS.values() if r.address == address)
        built = {"status": self.status, "options": self.configuration.options.word}
        values = {**self.configuration.registers, **self.model.readings(), **built}
        return values.get(register.name, register.reset) & 0xFFFFFFFF


@pytest.mark.extended
@pytest.mark.parametrize(
    ("pr_n0_dbhz", "code", "shape"),
    [
        (27, "T4B", "sine"),
        (35, "T2B", "sine"),
        (43, "T4B", "square"),
        (51, "DSN", "sine"),
        (60, "T4B", "sine"),
    ],
)
def test_strength_and_offset(pr_n0_dbhz, code, shape):
    bus = ModelBus({"uplink.pr_n0_dbhz": pr_n0_dbhz, "uplink.code": code, "uplink.chip_shape": shape})
    driver = Driver(bus, bus.configuration.sample_rate_hz)
    assert driver.pr_n0_dbhz() is None
    estimates = []
    for _ in range(40):
        bus.run(0.25)
        if (estimate := driver.pr_n0_dbhz()) is not None:
            estimates.append(estimate)
        if len(estimates) == 4:
            break
    assert estimates == pytest.approx([pr_n0_dbhz] * 4, abs=1)
    assert driver.carrier_offset_hz() == pytest.approx(bus.uplink.offset_hz() - bus.uplink.centre_hz, abs=20)
