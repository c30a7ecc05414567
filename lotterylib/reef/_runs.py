"""Simulations of the reef, and summaries that respect the year limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv

from .._shared.checks import (
    Mask,
    Seed,
    UndefinedError,
    generator,
    plain,
    real,
    reals,
    storable,
    whole,
)
from .._shared.estimate import Estimate
from ._simulation import MOST_YEARS, Reefs, Rules
from ._species import Species

_SITES_AT_ONCE = 400_000


@dataclass(frozen=True, eq=False)
class Persistence:
    """How long each replicate kept all its species.

    Attributes
    ----------
    years : ndarray
        The year of the first extinction, or the year limit for a censored run.
    censored : ndarray of bool
        Whether the run reached the limit with every species present.

    Examples
    --------
    >>> runs = persistence(species=[Species(death_rate=0.25)] * 2, sites=1000, max_years=5)
    >>> share, low, high = runs.survival(years=5)
    >>> share, round(low, 3), high
    (1.0, 0.996, 1.0)
    """

    years: NDArray[np.int64]
    censored: Mask

    def mean(self) -> Estimate:
        """The mean years to the first extinction. It is refused if any run was censored."""
        if self.censored.any():
            raise UndefinedError(
                f"the mean is unknown: {self.censored.sum()} of {self.years.size} runs "
                f"were censored at year {self.years.max()}. Raise max_years, or use "
                "survival()"
            )
        if self.years.size < 2:
            raise ValueError("replicates must be 2 or more for a mean's error; got 1")
        return Estimate.from_replicates(self.years)

    def survival(self, years: ArrayLike, confidence: float = 0.95) -> tuple[Any, Any, Any]:
        """The share of runs with every species after `years`, then its two bounds.

        The bounds are Clopper and Pearson's, for each year on its own. Nothing is known
        beyond the year at which runs were censored, so later `years` are refused.
        """
        known = self.years.max() if self.censored.any() else "inf"
        years = reals("years", years, f"[0, {known}]")
        tail = (1 - real("confidence", confidence, "(0, 1)")) / 2
        runs = self.years.size
        lost = np.searchsorted(np.sort(self.years[~self.censored]), years, side="right")
        kept = runs - lost
        low = np.where(kept > 0, betaincinv(np.maximum(kept, 1), lost + 1, tail), 0)
        high = np.where(lost > 0, betaincinv(kept + 1, np.maximum(lost, 1), 1 - tail), 1)
        return plain(kept / runs), plain(low), plain(high)


@dataclass(frozen=True, eq=False)
class History:
    """Every year of one run, from year 0.

    Attributes
    ----------
    species : ndarray
        Who holds each site, of shape ``(years, patches, sites)``; -1 where it is empty.
    ages : ndarray
        That fish's age, in the same form.
    adults : ndarray
        Of shape ``(years, patches, species)``.

    Examples
    --------
    >>> run = history(species=[Species(death_rate=0.25)] * 2, sites=100, max_years=5)
    >>> run.adults.shape
    (6, 1, 2)
    """

    species: NDArray[np.int32]
    ages: NDArray[np.int32]
    adults: NDArray[np.intp]


def persistence(
    species: Sequence[Species],
    sites: int = 100,
    replicates: int = 1000,
    max_years: int = 10_000,
    seed: Seed = 0,
    *,
    initial_fill: float = 1,
    variance: float = 0,
    patches: int = 1,
    exchange: float = 0,
    autocorrelation: float = 0,
) -> Persistence:
    """Simulate reefs until some species has two adults or fewer.

    Founders are drawn in proportion to fecundity. They are adults, with the ages that
    adults have in a steady population, so a juvenile period does not end a run at year 0.

    Parameters
    ----------
    species : sequence of Species
    sites : int
        In each patch.
    replicates : int
        The number of independent reefs.
    max_years : int
        A reef that still has every species in this year is censored.
    initial_fill : float
        The share of sites that founders hold. The rest are filled in year 1.
    variance : float
        Of ln ρ between any two species. Each species' log fecundity varies by half of
        this, independently among species and patches.
    patches : int
        With several, extinction is regional: two adults or fewer in all patches together.
    exchange : float
        The share of each patch's colonists that is pooled and spread evenly over all.
    autocorrelation : float
        Between one year's log fecundity and the next, in (−1, 1). The series is AR(1) and
        stationary from the first year, so `variance` keeps its meaning.

    Examples
    --------
    >>> fish = Species(death_rate=0.25)
    >>> runs = persistence(species=[fish] * 3, sites=100, replicates=500)
    >>> round(runs.mean().value, -2)
    100.0
    """
    rules = Rules(
        species, sites, initial_fill, variance, patches, exchange, autocorrelation
    )
    replicates = whole("replicates", replicates)
    max_years = whole("max_years", max_years, 1, MOST_YEARS)
    storable("replicates", replicates)
    rng = generator(seed)
    batch = max(_SITES_AT_ONCE // (rules.sites * rules.patches), 1)
    years = np.full(replicates, max_years)
    censored = np.ones(replicates, bool)
    for first in range(0, replicates, batch):
        running = np.arange(first, min(first + batch, replicates))
        reefs = Reefs(rules, running.size, rng)
        while True:
            ended = reefs.extinct()
            if ended.any():
                years[running[ended]] = reefs.year
                censored[running[ended]] = False
                running = running[~ended]
                reefs.keep(~ended)
            if not running.size or reefs.year == max_years:
                break
            reefs.advance()
    return Persistence(years, censored)


def history(
    species: Sequence[Species],
    sites: int = 100,
    max_years: int = 1000,
    seed: Seed = 0,
    *,
    initial_fill: float = 1,
    variance: float = 0,
    patches: int = 1,
    exchange: float = 0,
    autocorrelation: float = 0,
) -> History:
    """Record every fish in one run of `persistence`, which describes the arguments.

    Examples
    --------
    >>> fish = Species(death_rate=0.25)
    >>> run = history(species=[fish] * 2, sites=100, max_years=2, initial_fill=0.4)
    >>> run.adults.sum(axis=(1, 2))
    array([ 40, 100, 100])
    """
    rules = Rules(
        species, sites, initial_fill, variance, patches, exchange, autocorrelation
    )
    max_years = whole("max_years", max_years, 1, MOST_YEARS)
    storable("max_years × patches × sites", max_years * rules.patches * rules.sites)
    reefs = Reefs(rules, 1, generator(seed))
    censuses = []
    while True:
        empty = reefs.species == rules.count
        holders = reefs.species.astype(np.int32)
        holders[empty] = -1
        ages = reefs.ages()
        ages[empty] = -1
        censuses.append((holders, ages, reefs.adults[:-1].T.copy()))
        if reefs.extinct()[0] or reefs.year == max_years:
            return History(*map(np.array, zip(*censuses, strict=True)))
        reefs.advance()
