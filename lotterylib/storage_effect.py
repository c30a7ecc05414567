"""Partition an invasion rate by simulation, for any model with an E and a C.

Each species' growth is recomputed with its response to the environment E, or its
competition C, held at the mean, and with E drawn independently of C. The differences
between invader and residents are the terms. The storage effect so measured is that of
Ellner, Snyder and Adler (2016).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Array, reals, whole
from ._estimate import Estimate

__all__ = ["Partition", "partition"]

_NUDGE = 1e-3


@dataclass(frozen=True)
class Partition:
    """An invasion rate, and five terms that add up to it. Each is an `Estimate`.

    Attributes
    ----------
    rate
        The invader's mean growth less the residents', which is zero in the long run.
    constant
        With E and C both at their means.
    environment
        What variation in E alone adds.
    competition
        What variation in C alone adds.
    interaction
        What their varying together adds, if they are independent.
    storage
        What their actual covariation adds: the storage effect.
    """

    rate: Estimate
    constant: Estimate
    environment: Estimate
    competition: Estimate
    interaction: Estimate
    storage: Estimate


def partition(
    growth: Callable[[Array, Array], Array],
    environment: ArrayLike,
    competition: ArrayLike,
    independent: ArrayLike,
    invader: int,
    weights: ArrayLike | None = None,
) -> Partition:
    """Split an invader's growth rate into the terms of a `Partition`.

    Parameters
    ----------
    growth : callable
        Takes E and C, with species on the last axis, and gives each species' log growth.
    environment, competition : array
        E and C while the invader is rare and the residents are stationary, of shape
        ``(years, replicates, species)``. Replicates must be independent. A competition
        that all species share may have 1 for its last axis.
    independent : array
        A second draw of `environment`, independent of the first.
    invader : int
        Species count from 0.
    weights : sequence, optional
        How much of each resident's terms to subtract, in order. The default is their mean.
    """
    E, C, E_apart = (
        reals("environment", environment),
        reals("competition", competition),
        reals("independent", independent),
    )
    if (
        E.ndim != 3
        or E_apart.shape != E.shape
        or C.shape not in (E.shape, (*E.shape[:2], 1))
    ):
        raise ValueError(
            "environment, competition and independent must all have shape (years, "
            f"replicates, species); got {E.shape}, {C.shape} and {E_apart.shape}"
        )
    residents = E.shape[2] - 1
    weights = (
        np.ones(residents) / max(residents, 1)
        if weights is None
        else reals("weights", weights)
    )
    if weights.shape != (residents,):
        raise ValueError(
            f"weights must have one entry for each of the {residents} residents; got "
            f"shape {weights.shape}"
        )
    contrast = np.insert(-weights, whole("invader", invader, 0, residents), 1)

    def lead(e: Array, c: Array) -> Array:
        """The invader's lead over the residents, in each replicate."""
        return reals("the result of growth", growth(e, c)).mean(0) @ contrast

    E_mean, C_mean = E.mean((0, 1), keepdims=True), C.mean((0, 1), keepdims=True)
    constant = (
        lead(E_mean, C_mean)
        + _error_of_holding(lambda e: lead(e, C_mean), E)
        + _error_of_holding(lambda c: lead(E_mean, c), C)
    )
    only_e = lead(E, C_mean) + _error_of_holding(lambda c: lead(E, c), C)
    only_c = lead(E_mean, C) + _error_of_holding(lambda e: lead(e, C), E)
    apart, actual = lead(E_apart, C), lead(E, C)
    terms = (
        constant,
        only_e - constant,
        only_c - constant,
        apart - only_e - only_c + constant,
        actual - apart,
    )
    return Partition(*map(Estimate.from_replicates, [actual, *terms]))


def _error_of_holding(lead: Callable[[Array], Array], values: Array) -> Array:
    """Each replicate's part in the error of holding `values` at their sample mean.

    These average zero, so they change a term's standard error and not its value.
    """
    pooled = values.mean((0, 1), keepdims=True)
    offsets = (values.mean(0) - pooled[0]).T
    error, at = np.zeros(values.shape[1]), lead(pooled).mean()
    for offset, axis in zip(offsets, np.eye(len(offsets)), strict=True):
        # A step towards a replicate's own mean cannot leave the model's domain.
        if step := _NUDGE * offset[np.abs(offset).argmax()]:
            error += (lead(pooled + step * axis).mean() - at) * offset / step
    return error
