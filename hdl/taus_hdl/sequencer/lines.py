"""What a program is made of before it has addresses."""

from dataclasses import dataclass, field
from types import CodeType

from .isa import Mode, Op


class Label:
    """A place to jump to."""


@dataclass(frozen=True)
class Origin:
    """The call in Python that made a line: its function, and the offset of its bytecode."""

    code: CodeType
    offset: int


@dataclass(frozen=True)
class Line:
    """`rounds` bounds a backward jump: how often the loop's body runs. `waits` is how long `busy` lasts.

    `name`, which is the argument's, and `origin` serve only the listing.
    """

    op: Op
    mode: Mode = Mode.NUMBER
    argument: int = 0
    target: Label | None = None
    rounds: int = 1
    waits: int = 0
    name: str = field(default="", compare=False)
    origin: Origin | None = field(default=None, compare=False)
