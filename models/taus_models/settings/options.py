"""What is built into a core."""

from ..core.options import FEATURES, BuildOptions

__all__ = ["FEATURES", "BuildOptions"]
