"""A pass on the golden model whose channel changes on the way."""

from itertools import groupby

from taus_models.channel import UplinkGenerator
from taus_models.core.configure import configure, options_for
from taus_models.scenario.loading import load_scenario
from taus_models.transponder import Transponder

STEP_S = 0.05
#: A quarter of the paper's rates. There the widest gear is 60 Hz, and a beat is not heard across the span.
SLOW = {"uplink.chip_rate_hz": 521.5e3, "transponder.sample_rate_hz": 2e6, "downlink.symbol_rate_hz": 1e4}


class Pass:
    """Flies `paper` with T2B in parts, each with its own changes to the channel."""

    def __init__(self, keys):
        self._keys = {"uplink.code": "T2B", **keys}
        scenario = load_scenario("paper", self._keys)
        self.uplink, self._rate_hz = UplinkGenerator(scenario), scenario.transponder.sample_rate_hz
        self._core = Transponder(configure(scenario, self.uplink.centre_hz, options_for(scenario)))

    def fly(self, duration_s, until=None, **changes):
        """The locks in turn, without repeats. It sets `miss_hz`, from the carrier at the end."""
        keys = {name.replace("__", "."): value for name, value in changes.items()}
        source = UplinkGenerator(load_scenario("paper", self._keys | keys)) if keys else self.uplink
        locks = []
        while len(locks) * STEP_S < duration_s and until not in locks[-1:]:
            trace = self._core.process(source.read(round(STEP_S * self._rate_hz)))
            locks.append(int(trace.status[-1] & 7))
        self.miss_hz = trace.carrier_step.mean() * self._rate_hz / 2**32 - self.uplink.offset_hz()
        return [each for each, _ in groupby(locks)]
