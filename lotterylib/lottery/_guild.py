"""The checked parameters of a many-species lottery, and the years they imply."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._shared.checks import Array, Mask, real, reals, same_labels
from .._shared.warning import warn
from .._shared.years import correlate
from ._invasion import invasion_rate

_ROUNDING = 1e-9  # of a covariance, relative to the largest variance
_MOST_SPECIES = 2000  # the matrix algebra grows as the cube


@dataclass(frozen=True, eq=False, init=False)
class Guild:
    """Species that share one lottery. `Community` describes the arguments."""

    death_rates: Array
    mean: Array
    covariance: Array
    autocorrelation: float

    def __init__(
        self,
        death_rates: ArrayLike,
        mean: ArrayLike,
        covariance: ArrayLike,
        autocorrelation: float = 0,
    ) -> None:
        same_labels(death_rates=death_rates, mean=mean, covariance=covariance)
        deaths = reals("death_rates", death_rates, "(0, 1]")
        means = reals("mean", mean, "[-100, 100]")
        spread = reals("covariance", covariance, "[-100, 100]")
        count = _count(deaths, means, spread)
        fields = {
            "death_rates": np.full(count, deaths),
            "mean": np.full(count, means),
            "covariance": _matrix(spread, count),
        }
        for name, array in fields.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        phi = real("autocorrelation", autocorrelation, "(-1, 1)")
        object.__setattr__(self, "autocorrelation", phi)
        if count == 2 and means.ndim == 0 and means != 0:
            # The two-species functions take the mean of ln ρ in this place.
            warn(
                f"mean={means:g} gives both species the same mean, and so has no effect. "
                f"If it is the mean of ln ρ, pass mean=[{means:g}, 0]"
            )

    def __reduce__(self) -> tuple[type, tuple[Array, Array, Array, float]]:
        # Through the constructor, so that a copy's arrays are read-only too.
        fields = self.death_rates, self.mean, self.covariance, self.autocorrelation
        return type(self), fields

    def __len__(self) -> int:
        return len(self.mean)

    @cached_property
    def _contrasts(self) -> Array:
        """The variance of ln ρ between each pair of species."""
        own = np.diag(self.covariance)
        return np.maximum(own[:, None] + own - 2 * self.covariance, 0)

    @cached_property
    def _adrift(self) -> Mask:
        """Pairs that nothing holds apart: annuals, or alike in all but their mean."""
        deaths = self.death_rates
        return (deaths[:, None] == deaths) & ((self._contrasts == 0) | (deaths == 1))

    @cached_property
    def _storage(self) -> Array:
        """κ = (1 − d)/2, scaled to suit harsh years too, and kept above 0 for annuals."""
        deaths = np.minimum(self.death_rates, 0.98)
        typical = max(self._contrasts.sum() / (len(self) * (len(self) - 1)), 1e-6)
        return invasion_rate(deaths, 0, typical) / (deaths * typical)

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """The covariance's eigenvalues, with those lost in rounding at 0, and vectors."""
        values, vectors = np.linalg.eigh(self.covariance)
        values[values < 1e-14 * values[-1]] = 0
        return values, vectors

    @cached_property
    def _root(self) -> Array:
        """The symmetric square root, which exists even for a singular covariance."""
        values, vectors = self._spectrum
        return (vectors * np.sqrt(values)) @ vectors.T

    @cached_property
    def _private_weights(self) -> Array:
        """Row i takes from X − mean the part of Xᵢ that the other species cannot predict.

        That is the residual of a regression on them. A singular covariance is given none.
        """
        values, vectors = self._spectrum
        if values[0] <= _ROUNDING * values[-1]:
            return np.zeros(self.covariance.shape)
        precision = (vectors / values) @ vectors.T
        return precision / np.diag(precision)[:, None]

    @cached_property
    def _private_variance(self) -> Array:
        """The variance of each of those parts."""
        return ((self._private_weights @ self._root) ** 2).sum(1)

    def _departures(self, shares: Array) -> Array:
        """The covariance of each species' X less the mixture ``shares @ X``."""
        to_mixture = self._contrasts @ shares - shares @ self._contrasts @ shares / 2
        return (to_mixture[:, None] + to_mixture - self._contrasts) / 2

    def _years(
        self, block: int, replicates: int, rng: np.random.Generator
    ) -> Iterator[Array]:
        """Endless blocks of ln(births/deaths), shaped (years, species, replicates)."""
        last = None
        while True:
            shocks = self._root @ rng.standard_normal((block, len(self), replicates))
            last = correlate(shocks, self.autocorrelation, last)[-1]
            yield shocks + self.mean[:, None]


def _count(deaths: Array, means: Array, spread: Array) -> int:
    sizes = {*deaths.shape, *means.shape, *spread.shape}
    if len(sizes) != 1 or max(deaths.ndim, means.ndim, spread.ndim - 1) > 1:
        raise ValueError(
            "death_rates, mean and covariance must each be one number or have an entry for "
            "every species (covariance may be a square matrix), and at least one must be a "
            f"list; got shapes {deaths.shape}, {means.shape} and {spread.shape}"
        )
    count = sizes.pop()
    if not 2 <= count <= _MOST_SPECIES:
        raise ValueError(
            "death_rates, mean and covariance must describe 2 or more species, up to a "
            f"limit of {_MOST_SPECIES:,}; got {count:,}"
        )
    return count


def _matrix(spread: Array, count: int) -> Array:
    if spread.ndim < 2:
        return np.diag(np.full(count, reals("covariance", spread, "[0, 100]")))
    rounding = _ROUNDING * np.abs(spread).max()
    lopsided = np.abs(spread - spread.T) > rounding
    if lopsided.any():
        i, j = np.argwhere(lopsided)[0]
        raise ValueError(
            f"covariance must be symmetric; got {spread[i, j]} at [{i}, {j}] and "
            f"{spread[j, i]} at [{j}, {i}]"
        )
    least = np.linalg.eigvalsh(spread)[0]
    if least < -rounding:
        raise ValueError(
            "covariance must have eigenvalues in [0, inf), or some mixture of species "
            f"would have a negative variance; got {least:.3g}. Rounding, or estimating "
            "each pair from different years, can cause this"
        )
    return (spread + spread.T) / 2
