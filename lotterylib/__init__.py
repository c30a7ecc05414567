"""Models of coexistence in lottery and stage-structured populations.

Throughout, ``mean`` and ``variance`` are those of ln ρ, the log of the invader's
birth-to-death ratio over the resident's.
"""

from ._checks import UndefinedError
from ._estimate import Estimate

__all__ = ["Estimate", "UndefinedError"]
