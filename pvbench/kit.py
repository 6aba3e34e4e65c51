"""What a compiled optimizer is written with: the names of ``pvcore.kit``."""

from pvcore.kit import *  # noqa: F403
from pvcore.kit import __all__ as __all__
