"""What a build says of its control program."""

from taus_models.core.options import BuildOptions

from ..sequencer.listing import listing
from .budget import budget
from .firmware import compile_firmware

LISTING = "control.lst"


def report(options: BuildOptions) -> tuple[str, dict[str, dict[str, int]]]:
    """The text of the file `LISTING`, and what is "used" and "available" of each resource."""
    image = compile_firmware(options)
    uses = budget(image)
    text = "\n".join([*map(str, uses), "", listing(image)])
    return text, {use.name: {"used": use.used, "available": use.available} for use in uses}
