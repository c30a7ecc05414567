"""Juveniles N and adults M that compete for one logistic resource R.

These are the two models of Revilla (2000). A state is always in the order (R, N, M).
"""

from ._models import ModelI, ModelII
from ._system import ConsumerResource

__all__ = ["ConsumerResource", "ModelI", "ModelII"]
