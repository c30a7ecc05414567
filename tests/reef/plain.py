"""Random fish, and reefs followed one site at a time."""

import math
import random
from dataclasses import dataclass

import numpy as np

from lotterylib import reef
from lotterylib.reef import Species


def random_curve(rng, sites):
    """One of the library's stock-recruit curves, and its formula."""
    power = rng.uniform(0.5, 1.5)
    size = sites * rng.uniform(0.5, 2)
    curves = [
        (None, lambda n: n),
        (reef.linear(), lambda n: n),
        (reef.constant(), lambda n: 1),
        (reef.power(power), lambda n: n**power),
        (reef.beverton_holt(size), lambda n: n * size / (size + n)),
        (reef.ricker(size), lambda n: n / np.exp(n / size)),
    ]
    return curves[rng.integers(len(curves))]


def random_fish(rng, curve=None):
    death = rng.uniform(0.1, 0.7)
    max_age = [None, math.inf, rng.uniform(3, 8)][rng.integers(3)]
    return Species(death, rng.uniform(0.5, 2), rng.choice([0, 0, 1, 3]), max_age, curve)


@dataclass
class Fish:
    kind: int
    age: int
    last_age: int


class PlainReefs:
    """`patches` lists every patch of every reef. A site holds a `Fish`, or None."""

    def __init__(self, species, sites, reefs, rng, options):
        self.species = species
        self.rng = rng
        self.options = options
        self.weather = None
        shape = reefs * options["patches"], sites
        fecundity = np.array([each.fecundity for each in species])
        founders = shape[0], round(sites * options["initial_fill"])
        kinds = rng.choice(len(species), founders, p=fecundity / fecundity.sum())
        quantiles = rng.random(shape)
        hazards = rng.standard_exponential(shape, np.float32)
        self.patches = [[None] * sites for _ in range(shape[0])]
        for (row, site), kind in np.ndenumerate(kinds):
            age = self.adult_age(species[kind], quantiles[row, site])
            self.patches[row][site] = self.fish(kind, age, hazards[row, site])

    @staticmethod
    def adult_age(species, quantile):
        ages = np.arange(species.maturity, min(species.oldest, 300) + 1)
        alive = np.cumsum((1 - species.death_rate) ** (ages - ages[0]))
        return ages[np.searchsorted(alive, quantile * alive[-1])]

    def fish(self, kind, age, hazard):
        """It lives for as long as its chance of having survived exceeds exp(−hazard)."""
        species = self.species[kind]
        last_age = age
        survival = 1 - species.death_rate
        while last_age < species.oldest and survival > math.exp(-hazard):
            last_age += 1
            survival *= 1 - species.death_rate
        return Fish(kind, age, last_age)

    def adults(self):
        """By reef, patch and species."""
        counts = np.zeros((len(self.patches), len(self.species)), int)
        for row, patch in enumerate(self.patches):
            for fish in filter(None, patch):
                counts[row, fish.kind] += fish.age >= self.species[fish.kind].maturity
        return counts.reshape(-1, self.options["patches"], len(self.species))

    def colonists(self):
        """By patch and species."""
        adults = self.adults()
        larvae = np.zeros(adults.shape)
        for index, count in np.ndenumerate(adults):
            species = self.species[index[-1]]
            if count:
                larvae[index] = species.fecundity * (species.stock_recruit or float)(count)
        if self.options["variance"]:
            shocks = self.rng.standard_normal((len(self.species), len(self.patches))).T
            if self.weather is not None:
                phi = self.options["autocorrelation"]
                shocks = phi * self.weather + np.sqrt(1 - phi**2) * shocks
            self.weather = shocks
            larvae *= np.exp(np.sqrt(self.options["variance"] / 2) * shocks).reshape(
                larvae.shape
            )
        larvae += self.options["exchange"] * (larvae.mean(1, keepdims=True) - larvae)
        return larvae.reshape(len(self.patches), -1)

    def advance(self):
        colonists = self.colonists()
        vacant = []
        for row, patch in enumerate(self.patches):
            for site, fish in enumerate(patch):
                if fish and fish.age < fish.last_age:
                    fish.age += 1
                else:
                    patch[site] = None
                    vacant.append((row, site))
        tickets = self.rng.random(len(vacant), np.float32)
        hazards = self.rng.standard_exponential(len(vacant), np.float32)
        for (row, site), ticket, hazard in zip(vacant, tickets, hazards, strict=True):
            if colonists[row].any():
                kind = np.argmax(colonists[row].cumsum() > ticket * colonists[row].sum())
                self.patches[row][site] = self.fish(kind, 0, hazard)

    def keep(self, reefs):
        rows = np.flatnonzero(np.repeat(reefs, self.options["patches"]))
        self.patches = [self.patches[row] for row in rows]
        if self.weather is not None:
            self.weather = self.weather[rows]


def site_by_site(species, sites, max_years, seed):
    """The years until one reef loses a species, visiting every site in every year."""
    rng, kinds = random.Random(seed), range(len(species))
    limit = [3 / f.death_rate if f.max_age is None else f.max_age for f in species]
    owner = rng.choices(kinds, [fish.fecundity for fish in species], k=sites)
    age = []
    for k in owner:
        # Follow a new adult; if it outlives the limit, its age is drawn again.
        years = species[k].maturity
        while rng.random() > species[k].death_rate:
            years = years + 1 if years + 1 <= limit[k] else species[k].maturity
        age.append(years)

    deaths, maturity = [f.death_rate for f in species], [f.maturity for f in species]
    for year in range(max_years):
        adults = [0] * len(species)
        for site in range(sites):
            if age[site] >= maturity[owner[site]]:
                adults[owner[site]] += 1
        if min(adults) <= 2:
            return year
        colonists = [
            f.fecundity * (f.stock_recruit or float)(n)
            for f, n in zip(species, adults, strict=True)
        ]
        for site in range(sites):
            age[site] += 1
            if rng.random() < deaths[owner[site]] or age[site] > limit[owner[site]]:
                owner[site], age[site] = rng.choices(kinds, colonists)[0], 0
    return max_years
