"""The lottery among any number of species."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._shared.checks import Array, Indices, Mask, Seed, generator, reals, storable, whole
from .._shared.estimate import Estimate
from .._shared.warning import warn
from ._assembly import Outcome, assemble
from ._guild import Guild

_MOST_STEPS = 2 * 10**10  # of one species through one year: a few minutes
_BLOCK = 20  # years drawn at once


@dataclass(frozen=True, eq=False)
class Invasions(Estimate):
    """Every species' invasion rate, and whom it invades.

    Attributes
    ----------
    value, standard_error : ndarray
        By species.
    residents : tuple of tuple of int
        For each species, those of the others that persist without it.

    Examples
    --------
    >>> species = Community(death_rates=0.2, mean=[0, -1, -0.1], covariance=0.3)
    >>> species.invasion_rates().residents
    ((2,), (0, 2), (0,))
    """

    residents: tuple[tuple[int, ...], ...]


class Community(Guild):
    r"""Any number of species in one lottery for space.

    .. math::
        P_i' = (1 - d_i) P_i + \Big(\sum_j d_j P_j\Big)
        \frac{d_i P_i e^{X_i}}{\sum_j d_j P_j e^{X_j}}

    Pᵢ is species i's share of the sites, and Xᵢ its ln(births/deaths) this year, which is
    normal. Species count from 0. Communities are immutable; use ``dataclasses.replace``
    to vary one. The model is that of Chesson and Warner (1981); Hatfield and Chesson (1997)
    give its diffusion approximation.

    Parameters
    ----------
    death_rates : float or sequence
        The yearly adult death rates, in (0, 1].
    mean : float or sequence
        Of each species' X. Only differences matter, so for two species whose ln ρ has
        mean μ, give ``[μ, 0]``.
    covariance : float, sequence or matrix
        Of the X. A number or a list of variances means independent species. Between two
        such species ln ρ has the *sum* of their variances.
    autocorrelation : float
        Between one year's X and the next, in (−1, 1). The series is AR(1), and every year
        has the given `mean` and `covariance`.

    Examples
    --------
    >>> species = Community(
    ...     death_rates=[0.1, 0.2, 0.3], mean=[0, -0.05, 0.05], covariance=0.5
    ... )
    >>> species.invasion_rates().value.round(3)
    array([0.026, 0.024, 0.069])
    """

    def invasion_rates(
        self, seed: Seed = 0, *, years: int = 2000, replicates: int | None = None
    ) -> Invasions:
        r"""Each species' long-run growth when rare, among the others that persist.

        .. math:: \bar r_i = E \ln(1 - d_i + d_i e^{X_i - C})

        Here exp C is the residents' mean exp X, weighted by their shares of the deaths.
        Against a single resident the rate is a quadrature, with standard error 0. A
        resident within sampling error of exclusion may be listed or not; it is too rare to
        move the rate by more than that error.

        The burn-in is checked. If residents still grow or shrink after it, the run is
        repeated with one up to 16 times as long. The standard error includes the effect of
        any trend that remains.

        Parameters
        ----------
        years : int
            Averaged in each replicate, after a burn-in. Memory does not grow with them.
        replicates : int, optional
            At least 16. They are independent, so the standard error allows for
            autocorrelation. The default falls from 128 to 32 as species are added.

        Returns
        -------
        Invasions
            An `Estimate` by species, which also names the residents that each invaded.
        """
        pools = ~np.eye(len(self), dtype=bool)
        outcomes = self._assemble(pools, np.arange(len(self)), seed, years, replicates)
        rates = [outcome.rate for outcome in outcomes if outcome.rate is not None]
        return Invasions(
            np.array([rate.value for rate in rates]),
            np.array([rate.standard_error for rate in rates]),
            tuple(tuple(np.flatnonzero(each.shares).tolist()) for each in outcomes),
        )

    def survivors(
        self, seed: Seed = 0, *, years: int = 2000, replicates: int | None = None
    ) -> Indices:
        """The indices of the species that persist from a start with all.

        They hold their ground together, and none of the rest can invade them. This is
        numerical evidence, not a proof. The arguments are those of `invasion_rates`.

        Warns
        -----
        UserWarning
            Naming any species that is within three standard errors of exclusion, or that
            is exactly neutral with another. Neutral species are listed as persisting.
        """
        everyone = np.ones((1, len(self)), bool)
        (outcome,) = self._assemble(everyone, None, seed, years, replicates)
        present = outcome.shares > 0
        adrift = self._adrift | (self._contrasts == 0)
        neutral = present & (adrift[:, present].sum(1) > 1)
        doubtful = outcome.doubtful | neutral
        if doubtful.any():
            warn(
                f"species {np.flatnonzero(doubtful).tolist()} are neutral, or too "
                "near exclusion to be sure of; raise years or replicates"
            )
        return np.flatnonzero(present)

    def simulate(
        self,
        years: int,
        *,
        replicates: int = 1,
        start: ArrayLike | None = None,
        seed: Seed = 0,
    ) -> Array:
        """Every species' share of the sites, year by year.

        Parameters
        ----------
        start : array, optional
            The shares in year 0, which sum to 1: one for each species, or a row of them for
            each replicate. The default is equal shares.

        Returns
        -------
        ndarray
            Of shape ``(years + 1, replicates, species)``.
        """
        years = whole("years", years)
        replicates = whole("replicates", replicates)
        storable("years × replicates × species", years * replicates * len(self))
        shares = np.empty((years + 1, len(self), replicates))
        shares[0] = self._start(start, replicates).T
        deaths = self.death_rates[:, None]
        weather = self._years(min(_BLOCK, years), replicates, generator(seed))
        # Logarithms let a species come back from below the smallest float.
        with np.errstate(divide="ignore"):
            log_shares = np.log(shares[0])
        for first in range(0, years, _BLOCK):
            ratios = np.exp(next(weather))
            for year, ratio in zip(range(first, years), ratios, strict=False):
                freed = deaths * shares[year]
                ease = freed.sum(0) / (freed * ratio).sum(0)
                log_shares += np.log(1 - deaths + deaths * ratio * ease)
                np.exp(log_shares, out=shares[year + 1])
        return shares.transpose(0, 2, 1)

    def _start(self, start: ArrayLike | None, replicates: int) -> Array:
        shape = replicates, len(self)
        if start is None:
            return np.full(shape, 1 / len(self))
        shares = reals("start", start, "[0, 1]")
        if shares.shape not in (shape, shape[1:]):
            raise ValueError(
                f"start must have shape {shape[1:]} or {shape}; got {shares.shape}"
            )
        total = shares.sum(-1, keepdims=True)
        worst = total.flat[np.abs(total - 1).argmax()]
        if abs(worst - 1) > 1e-6:
            raise ValueError(f"start must sum to 1 over the species; got {worst}")
        return np.broadcast_to(shares / total, shape)

    def _assemble(
        self,
        pools: Mask,
        invaders: Indices | None,
        seed: Seed,
        years: int,
        replicates: int | None,
    ) -> list[Outcome]:
        if replicates is None:
            replicates = int(np.clip(2560 // len(self), 32, 128))
        replicates = whole("replicates", replicates, 16)
        years = whole("years", years)
        storable("the working space for these replicates", 12 * pools.size * replicates)
        steps = pools.size * replicates * years
        if steps > _MOST_STEPS:
            raise ValueError(
                f"{len(self)} species for {years:,} years in {replicates:,} replicates is "
                f"{steps:.2g} steps; the limit is {_MOST_STEPS:.0g}"
            )
        return assemble(self, pools, invaders, replicates, years, generator(seed))
