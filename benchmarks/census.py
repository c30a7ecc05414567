"""How often `census.fit` covers the truth, how often it warns, and its speed.

Run as ``python -m benchmarks.census [word [studies]]`` for the censuses whose name holds
the word. Every census follows each site of a simulated reef. Some count the whole reef,
and the rest one plot of it.
"""

import sys
import time
import warnings
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lotterylib import census
from lotterylib._shared.checks import Array
from lotterylib._shared.years import correlate


@dataclass(frozen=True)
class World:
    """A reef, and the way in which it is counted."""

    death_rates: tuple[float, ...] = (0.2, 0.3)
    mean: tuple[float, ...] = (-0.1, 0)
    variance: float | tuple[float, ...] = 0.5
    autocorrelation: float = 0
    years: int = 30
    recruits: float = 12
    dispersion: int = 1  # larvae settle in schools of this size
    declared: float = 1  # the dispersion that the fit is told
    skewed: bool = False  # most years are poor, and a few very good
    plots: int = 50  # the reef's size over that of the plot counted
    seen: float = 1  # the chance that an adult on the plot is counted
    strangers: bool = False  # each species has a reef, and a supply of larvae, of its own
    dependence: float = 0  # α
    luck: float = 0  # the standard deviation of the log of the chance of finding recruits
    replicates: int = 1  # the parts of the plot whose recruits are recorded separately
    index_error: float = 0  # recruits and adults are known as indices with this error

    def log_ratios(self, years: int, runs: int, rng: np.random.Generator) -> Array:
        shape = (years, runs, len(self.mean))
        noise = rng.exponential(size=shape) - 1 if self.skewed else rng.normal(size=shape)
        correlate(noise, self.autocorrelation)
        return np.array(self.mean) + np.sqrt(self.variance) * noise

    def record(self, rng: np.random.Generator) -> dict[str, Any]:
        """Follow every site of a reef, and keep the tables of one fixed plot for `fit`.

        Larvae come from the whole reef, so the adults counted are a sample of the parents.
        """
        deaths = np.array(self.death_rates)
        count = deaths.size
        plot = round(self.recruits / deaths.mean())
        owners = rng.permutation(np.arange(plot * self.plots) % count)
        adults = np.zeros((self.years, count), dtype=int)
        dead = np.zeros(adults.shape)
        recruits = np.zeros((self.years, self.replicates, count))
        for year, (ratios,) in enumerate(np.exp(self.log_ratios(self.years, 1, rng))):
            adults[year] = np.bincount(owners[:plot], minlength=count)
            shares = np.bincount(owners, minlength=count) / owners.size
            larvae = shares * deaths * ratios * np.exp(-self.dependence * shares)
            vacant = np.flatnonzero(rng.random(owners.size) < deaths[owners])
            watched = vacant[vacant < plot]
            dead[year] = np.bincount(owners[watched], minlength=count)
            schools = rng.choice(count, vacant.size, p=larvae / larvae.sum())
            owners[vacant] = schools.repeat(self.dispersion)[: vacant.size]
            part = watched * self.replicates // plot
            np.add.at(recruits[year], (part, owners[watched]), 1)

        tables: dict[str, Any] = {
            "adults": rng.binomial(adults, self.seen) / self.seen,
            "recruits": recruits.sum(1),
        }
        if self.replicates > 1:
            tables["plot_recruits"] = recruits
        if self.luck:
            found = np.exp(-np.abs(rng.normal(2 * self.luck, self.luck, (self.years, 1))))
            tables["recruits"] = rng.binomial(recruits.sum(1).astype(int), found)
            tables["survivors"] = adults - dead
        if self.index_error:
            for name, error in ("adults", "adult_error"), ("recruits", "recruit_error"):
                tables[name] *= rng.lognormal(0, self.index_error, adults.shape) / 1000
                tables[error] = self.index_error
        return tables

    def stranger_counts(self, rng: np.random.Generator) -> tuple[Array, Array]:
        deaths = np.array(self.death_rates)
        ratios = np.exp(self.log_ratios(self.years, 1, rng)[:, 0])
        recruits = rng.poisson(self.recruits / deaths.size * ratios / ratios.mean(0))
        adults = [(self.recruits / deaths.size / deaths).round().astype(int)]
        for arrivals in recruits[:-1]:
            adults.append(rng.binomial(adults[-1], 1 - deaths) + arrivals)
        return np.array(adults, dtype=float), recruits.astype(float)

    def counts(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """A large lottery's exact adults, and a sample of their recruits."""
        deaths = np.array(self.death_rates)
        adults = np.empty((self.years + 1, deaths.size))
        recruits = np.empty((self.years, deaths.size))
        adults[0] = round(self.recruits / deaths.sum())
        for year, (ratios,) in enumerate(self.log_ratios(self.years, 1, rng)):
            dead = deaths * adults[year]
            chances = dead * np.exp(ratios) / (dead @ np.exp(ratios))
            settled = dead.sum() * chances
            recruits[year] = rng.poisson(settled)
            adults[year + 1] = adults[year] - dead + settled
        return adults[:-1], recruits

    def true_rates(self, rng: np.random.Generator, years: int = 4000) -> Array:
        """By a plain projection of the residents, a quarter of it to let them settle."""
        deaths = np.array(self.death_rates)
        runs = 100
        rare = np.eye(deaths.size)
        shares = np.tile((1 - rare) / (deaths.size - 1), (runs, 1, 1))
        total = np.zeros(deaths.size)
        for year, ratios in enumerate(np.exp(self.log_ratios(years, runs, rng))):
            births = (deaths * ratios)[:, None] * np.exp(-self.dependence * shares)
            places = (shares @ deaths) / (shares * births).sum(-1)
            growth = 1 - deaths + births * places[..., None]
            shares = shares * growth
            total += (year >= years // 4) * np.log((growth * rare).sum(-1)).mean(0)
        return (total / (years - years // 4)).round(12)  # so that zero is exact


TWO = World()
FOUR = World((0.1, 0.2, 0.2, 0.3), (-0.1, 0, 0.05, 0.1), (0.5, 1, 1.5, 1))
TEN = World((0.1,) * 10, tuple(np.linspace(-0.06, 0.06, 10)), 1, recruits=60)


def cases() -> dict[str, World]:
    found: dict[str, World] = {}
    for label, base in ("Two", TWO), ("Four", FOUR):
        reef = replace(base, plots=1, recruits=100)
        # Equal species are the hardest case: every true rate is exactly zero.
        alike: dict[str, Any] = {"mean": (0,) * len(base.mean), "variance": 0}
        worlds = {
            "reef, α = -1.5": replace(reef, dependence=-1.5, recruits=500),
            "reef, α = 0": reef,
            "reef, α = 1": replace(reef, dependence=1),
            "reef, α = 3": replace(reef, dependence=3),
            "reef, steady, α = 0": replace(reef, **alike),
            "reef, steady, α = 2": replace(reef, dependence=2, **alike),
            "reef, shared luck": replace(reef, luck=0.3),
            "plot, α = 0": base,
            "plot, steady": replace(base, **alike),
        }
        found |= {f"{label}, {name}": world for name, world in worlds.items()}
    reef = found["Two, reef, α = 0"]
    schools = replace(found["Two, plot, steady"], recruits=60, dispersion=3)
    return found | {
        "Two, reef, mild years, α = 2": replace(reef, dependence=2, variance=0.05),
        "Two, reef, wild years, α = -1.5": replace(
            reef, dependence=-1.5, variance=1.5, recruits=500, years=50
        ),
        "Two, reef, α = 6": replace(reef, dependence=6),
        "Two, reef, autocorrelation 0.8": replace(reef, autocorrelation=0.8),
        "Two, reef, skewed years": replace(reef, skewed=True),
        "Two, reef, indices": replace(reef, recruits=2000, index_error=0.3),
        "Two, plot, 15 years": replace(TWO, years=15),
        "Two, plot, 210 years": replace(TWO, death_rates=(0.2, 0.25), years=210),
        "Two, plot, steady, schools ignored": schools,
        "Two, plot, steady, schools in replicates": replace(schools, replicates=4),
        "Two strangers": replace(TWO, strangers=True),
        "Ten, plot": TEN,
        "Ten, plot, steady": replace(TEN, variance=0),
    }


def fitted(world: World, rng: np.random.Generator) -> census.Study:
    """One study, told the true α."""
    tables: dict[str, Any]
    if world.strangers:
        tables = dict(zip(["adults", "recruits"], world.stranger_counts(rng), strict=True))
    else:
        tables = world.record(rng)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return census.fit(
            **tables,
            lives=world.death_rates,
            dispersion=world.declared,
            frequency_dependence=world.dependence,
        )


def stream(name: str, study: int) -> np.random.Generator:
    """Each study has its own, so that a longer run begins with a shorter one."""
    return np.random.default_rng([zlib.crc32(name.encode()), study])


def row(world: World, studies: list[census.Study]) -> str:
    rng = np.random.default_rng(0)
    rates = world.true_rates(rng)
    gains = rates - replace(world, variance=0).true_rates(rng)
    added = [each.from_variation for each in studies if each.from_variation is not None]
    low = np.array([each.low for each in added])
    high = np.array([each.high for each in added])
    gain_covered = (low <= gains) & (gains <= high)
    rate_covered = np.array(
        [(each.low <= rates) & (rates <= each.high) for each in studies]
    )
    cells = [
        f"{len(studies)}",
        f"{gain_covered.mean():.0%} ({gain_covered.mean(0).min():.0%})",
        f"{np.median(high - low):.3f}",
        f"{(low > 0).any(1).mean():.0%}",
        f"{rate_covered.mean():.0%} ({rate_covered.mean(0).min():.0%})",
        f"{np.mean([bool(each.warnings) for each in studies]):.0%}",
    ]
    return " | ".join(cells)


def main(word: str = "", studies: str = "") -> None:
    print(
        "| Census | Studies | Gain covered (worst species) | Its width | Any gain shown "
        "| Rate covered (worst species) | Warned | CPU a fit |\n" + "|---" * 8 + "|"
    )
    for name, world in cases().items():
        if word in name:
            count = int(studies or {2: 40, 4: 12, 10: 1}[len(world.mean)])
            start = time.process_time()
            results = [fitted(world, stream(name, i)) for i in range(count)]
            seconds = (time.process_time() - start) / count
            print(f"| {name} | {row(world, results)} | {seconds:.1f} s |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
