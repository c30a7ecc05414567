"""Many reefs at once, a year at a time.

A fish's years of maturity and death are set when it settles. A year then costs a scan of
the sites, and random numbers only for those that change hands.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.checks import Array, Indices, Mask, real, storable, whole
from .._shared.years import correlate
from ._species import EXTINCT, Species, colonist_table, community, founding_chances

MOST_YEARS = 10**9  # so that a year plus a lifespan fits in 32 bits
_IMMORTAL = 1e-30  # a death rate; the lifespans of lower ones would overflow


class Rules:
    """The checked arguments of a simulation, as arrays by species.

    One extra species, the last, stands for an empty site: it is vacant again next year.
    """

    def __init__(
        self,
        species: Sequence[Species],
        sites: int,
        initial_fill: float,
        variance: float,
        patches: int,
        exchange: float,
        autocorrelation: float,
    ) -> None:
        species = community(species)
        self.count = len(species)
        self.sites = whole("sites", sites)
        self.patches = whole("patches", patches)
        storable("sites × patches × species", self.sites * self.patches * self.count)
        self.founders = round(self.sites * real("initial_fill", initial_fill, "(0, 1]"))
        self.noise = np.sqrt(real("variance", variance, "[0, 1000]") / 2)
        self.exchange = real("exchange", exchange, "[0, 1]")
        self.autocorrelation = real("autocorrelation", autocorrelation, "(-1, 1)")
        self.chances = founding_chances(species)
        self.colonists = colonist_table(species, self.sites)
        deaths = [max(fish.death_rate, _IMMORTAL) for fish in species]
        with np.errstate(divide="ignore"):
            hazard = -np.log1p(-np.array([*deaths, 1]))
        self.lifespan = (1 / hazard).astype(np.float32)
        oldest = [min(fish.oldest, MOST_YEARS) for fish in species]
        self.oldest = np.array([*oldest, 0], np.float32)
        maturity = [whole("maturity", fish.maturity, 0, MOST_YEARS) for fish in species]
        self.maturity = np.array([*maturity, 0], np.int32)


class Reefs:
    """The fish on every site. Arrays have a row for each patch of each replicate."""

    def __init__(self, rules: Rules, replicates: int, rng: np.random.Generator) -> None:
        self.rules = rules
        self.rng = rng
        self.year = 0
        self.weather: Array | None = None  # last year's departures of log fecundity
        rows = replicates * rules.patches
        shape = rows, rules.sites
        self.species = np.full(shape, rules.count, np.min_scalar_type(rules.count))
        founders = rng.choice(rules.count, (rows, rules.founders), p=rules.chances)
        self.species[:, : rules.founders] = founders

        # Founders are adults, with the ages that adults have in a steady population.
        lifespan = rules.lifespan[self.species]
        first = rules.maturity[self.species]
        last = rules.oldest[self.species]
        with np.errstate(divide="ignore"):
            within_limit = -np.expm1(-(last - first + 1.0) / lifespan)
        ages = first + np.floor(-lifespan * np.log1p(-rng.random(shape) * within_limit))
        born = -ages.astype(np.int32)
        self.matures = born + first
        years_left = np.minimum(self._lifespans(self.species), last.astype(np.int32) + born)
        self.dies = years_left + 1
        self.adults = self._tally(np.arange(rows)[:, None], self.species)

    def ages(self) -> NDArray[np.int32]:
        return self.year - self.matures + self.rules.maturity[self.species]

    def extinct(self) -> Mask:
        """For each replicate, whether some species has too few adults over all patches."""
        adults = self.adults[:-1]
        if self.rules.patches > 1:
            adults = adults.reshape(self.rules.count, -1, self.rules.patches).sum(2)
        return adults.min(0) <= EXTINCT

    def keep(self, replicates: Mask) -> None:
        rows = np.flatnonzero(np.repeat(replicates, self.rules.patches))
        self.species = self.species[rows]
        self.matures = self.matures[rows]
        self.dies = self.dies[rows]
        self.adults = self.adults[:, rows]
        if self.weather is not None:
            self.weather = self.weather[:, rows]

    def advance(self) -> None:
        rules = self.rules
        self.year += 1
        thresholds = self._thresholds()
        species = self.species.ravel()
        matures = self.matures.ravel()
        dies = self.dies.ravel()
        vacant = np.flatnonzero(dies == self.year)
        rows = vacant // rules.sites
        dead = species.take(vacant)
        if rules.maturity.any():
            # Juveniles were never counted, so their deaths go to the empty sites' tally.
            dead = np.where(matures.take(vacant) < self.year, dead, rules.count)
        self.adults -= self._tally(rows, dead)

        tickets = self.rng.random(vacant.size, np.float32)
        settlers: NDArray[Any] = np.zeros(vacant.size, species.dtype)
        for threshold in thresholds:
            settlers += tickets >= threshold.take(rows)
        species[vacant] = settlers
        dies[vacant] = self._lifespans(settlers) + (self.year + 1)

        if rules.maturity.any():
            matures[vacant] = (rules.maturity + self.year).take(settlers)
            grown = np.flatnonzero(matures == self.year)
            self.adults += self._tally(grown // rules.sites, species.take(grown))
        else:
            matures[vacant] = self.year
            self.adults += self._tally(rows, settlers)

    def _thresholds(self) -> NDArray[np.float32]:
        """Cumulative shares of the colonists; a site stays empty where there are none."""
        rules = self.rules
        larvae = np.take_along_axis(rules.colonists, self.adults[:-1], axis=1)
        if rules.noise:
            shocks = self.rng.normal(0, rules.noise, (1, *larvae.shape))
            self.weather = correlate(shocks, rules.autocorrelation, self.weather)[0]
            larvae *= np.exp(self.weather)
        if rules.exchange:
            by_patch = larvae.reshape(rules.count, -1, rules.patches)
            pooled = by_patch.mean(2, keepdims=True)
            mixed = (1 - rules.exchange) * by_patch + rules.exchange * pooled
            larvae = mixed.reshape(larvae.shape)
        cumulative = larvae.cumsum(0)
        total = cumulative[-1]
        if total.all():
            return (cumulative[:-1] / total).astype(np.float32)
        return (cumulative / np.where(total > 0, total, 1)).astype(np.float32)

    def _lifespans(self, species: NDArray[Any]) -> NDArray[np.int32]:
        """The age that each new fish will reach."""
        index = species.astype(np.intp)
        ages = self.rng.standard_exponential(species.shape, np.float32)
        ages *= self.rules.lifespan.take(index)
        return np.minimum(ages, self.rules.oldest.take(index), out=ages).astype(np.int32)

    def _tally(self, rows: Indices, species: NDArray[Any]) -> Indices:
        """Count fish by species and row."""
        kinds = self.rules.count + 1
        width = len(self.species)
        cells = species * np.intp(width) + rows
        return np.bincount(cells.ravel(), minlength=kinds * width).reshape(kinds, width)
