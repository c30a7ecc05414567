"""Stock-recruit curves: colonists per unit of fecundity, given the number of adults."""

import math
from collections.abc import Callable

from .._checks import real

Curve = Callable[[float], float]


def linear() -> Curve:
    """In proportion to adults. This is the default."""
    return power(1)


def power(exponent: float) -> Curve:
    """``adults ** exponent``, which saturates below 1 and accelerates above it."""
    exponent = real("exponent", exponent, "[0, inf)")
    return lambda adults: adults**exponent


def beverton_holt(half: float) -> Curve:
    """``adults / (1 + adults / half)``, which reaches half its ceiling at `half` adults."""
    half = real("half", half, "(0, inf)")
    return lambda adults: adults / (1 + adults / half)


def ricker(peak: float) -> Curve:
    """``adults * exp(-adults / peak)``, which falls again beyond `peak` adults."""
    peak = real("peak", peak, "(0, inf)")
    return lambda adults: adults * math.exp(-adults / peak)


def constant() -> Curve:
    """The same for any number of adults above zero."""
    return power(0)


FAMILIES = linear, power, beverton_holt, ricker, constant
