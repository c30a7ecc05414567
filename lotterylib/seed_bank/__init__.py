"""Annual plants with a seed bank, whose germination depends on the timing of the season."""

from ._approximation import Approximation
from ._community import Community, Seasons

__all__ = ["Approximation", "Community", "Seasons"]
