"""What the control program uses of the sequencer, against what there is."""

from dataclasses import dataclass

from taus_models.core.design import MIN_BLOCK_SAMPLES
from taus_models.core.stages import CARRIER, RANGING

from ..sequencer.assembler import Image
from ..sequencer.isa import CODE_WORDS, DATA_WORDS, PORTS
from ..sequencer.program import CONSTANT_WORDS
from .words import Sink, Source

#: The clocks of a block that the program cannot have: until the sums stand, until its last word has reached
#: the stages, and for one access by the host.
_HANDOVER_CLOCKS = CARRIER.latency + RANGING.latency + 7


@dataclass(frozen=True)
class Use:
    name: str
    used: int
    available: int

    def __str__(self) -> str:
        return f"{self.used} of {self.available} {self.name.replace('_', ' ')}"


def budget(image: Image) -> list[Use]:
    """The clocks are those of the shortest block, at one sample a clock. Any excess is an OverflowError."""
    uses = [
        Use("instructions", len(image.lines), CODE_WORDS),
        Use("clocks", image.worst_clocks + _HANDOVER_CLOCKS, MIN_BLOCK_SAMPLES),
        Use("data_words", image.data_words, DATA_WORDS),
        Use("constants", image.constants, CONSTANT_WORDS),
        Use("input_ports", max(Source) + 1, PORTS),
        Use("output_ports", max(Sink) + 1, PORTS),
    ]
    if excess := [str(use) for use in uses if use.used > use.available]:
        raise OverflowError(f"the control program needs {' and '.join(excess)}")
    return uses
