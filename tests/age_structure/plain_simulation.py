"""The simulation of a rare structured species, done plainly on the same random draws.

The library follows reproductive value, and has formulas and splines for what to expect of
the coming year. Here whole matrices multiply numbers of individuals, and an expectation is
a sum over every possible year. A population is an array of (..., replicates, stages).
"""

import itertools
import math

import numpy as np

from lotterylib import Estimate
from lotterylib._shared.controls import controlled_mean
from tests.age_structure import plain


class NormalYears:
    """ln ρ is an AR(1) series. A year's luck is its ln ρ less the mean."""

    def __init__(self, mean, variance, phi):
        self.mean = mean
        self.sd = np.sqrt(variance)
        self.phi = phi
        self.steady = mean + min(variance / 2, 1)

    def first(self, rng, replicates):
        return self.sd * rng.standard_normal(replicates)

    def draw(self, rng, shape):
        return rng.standard_normal(shape)

    def after(self, luck, draw):
        return self.phi * luck + self.sd * np.sqrt(1 - self.phi**2) * draw

    def possible(self):
        """Draws and their chances. The trapezoid rule is good to about exp(-25) here."""
        draws = np.arange(-7.5, 7.6, 0.75 / max(self.sd, 1))
        density = np.exp(-(draws**2) / 2)
        return draws, density / density.sum()


class ListedYears:
    """ln ρ is drawn from a list."""

    mean = 0
    phi = 0

    def __init__(self, log_ratios):
        self.logs = np.array(log_ratios)
        fertile = self.logs[self.logs > -np.inf]
        self.steady = min(np.log(np.exp(self.logs).mean()), fertile.mean() + 1)

    def first(self, rng, replicates):
        return np.zeros(replicates)

    def draw(self, rng, shape):
        return rng.choice(self.logs, shape)

    def after(self, luck, draw):
        return draw + np.zeros_like(luck)

    def possible(self):
        return self.logs, np.full(self.logs.size, 1 / self.logs.size)


class Run:
    """Many copies of a population that is counted by `worth`, and starts at `start`."""

    def __init__(self, U, F, climate, worth, start):
        self.U = U
        self.F = F
        self.climate = climate
        self.worth = worth
        self.start = start / (start @ worth)

    def live(self, population, luck, draws, picks):
        for draw, pick in zip(draws, picks, strict=True):
            luck = self.climate.after(luck, draw)
            each = np.arange(len(population))
            survivors = (population @ self.U.mT)[pick, each]
            newborns = (population @ self.F.mT)[pick, each]
            population = survivors + np.exp(self.climate.mean + luck)[:, None] * newborns
            population /= (population @ self.worth)[:, None]
        return population, luck

    def burn_in(self, replicates, early, first):
        """Until eight copies cannot be told from shadows that began as newborns."""
        copies = min(replicates + 8, 256)
        twins = [*range(copies), *range(8)]
        newborns = 1e-12 * self.start
        newborns[0] = 1 / self.worth[0]
        population = np.array([self.start] * copies + [newborns] * 8)
        luck = self.climate.first(first, copies)[twins]
        while True:
            draws = self.climate.draw(early, (5, copies))[:, twins]
            picks = early.integers(len(self.U), size=(5, copies))[:, twins]
            population, luck = self.live(population, luck, draws, picks)
            if np.mean(abs(population[:8] - population[-8:]) @ self.worth) < 1e-3:
                return population[:copies][-replicates:], luck[:copies][-replicates:]

    def estimates(self, measure, seed, replicates, years, gap, period):
        """After each block of samples, the years so far and each replicate's means."""
        stream = np.random.default_rng(seed).integers(2**63)
        early, late, first = np.random.default_rng(stream).spawn(3)
        population, luck = self.burn_in(replicates, early, first)
        # Every phase of a periodic life is seen equally often.
        gap = next(n for n in itertools.count(gap) if math.gcd(n, period) == 1)
        block = next(n for n in itertools.count(10) if n % period == 0)
        samples = next(n for n in itertools.count(0, period) if n * gap >= years)
        seen = []
        while len(seen) < samples:
            shape = (min(block, samples - len(seen)), gap, replicates)
            draws = self.climate.draw(late, shape)
            picks = late.integers(len(self.U), size=shape)
            for between in zip(draws, picks, strict=True):
                population, luck = self.live(population, luck, *between)
                seen.append(measure(population, luck))
            yield len(seen) * gap, np.mean(seen, axis=0)

    def until(self, summarise, measure, seed, years, tolerance=None, gap=5, period=1):
        """The estimate at the first look that meets the tolerance, or else at the end."""
        replicates = 64 if tolerance and tolerance >= 2e-5 else 256
        spell = 1 / (1 - abs(self.climate.phi))
        looked = 0
        for so_far, means in self.estimates(measure, seed, replicates, years, gap, period):
            if tolerance and so_far >= 1.3 * looked:
                looked = so_far
                error = np.max(summarise(means).standard_error)
                if error <= tolerance and so_far >= 50 * spell:
                    break
        return summarise(means)


def newborns_first(life):
    """A life's stacks of U and F, and the order of their stages."""
    U, F = plain.scaled_stacks(*plain.matrices(life))
    order = np.argsort(-F.sum((0, 2)), kind="stable")
    return U[:, order][..., order], F[:, order][..., order], order


def vital_rates(life, climate, seed, **effort):
    """The mean death rate and fecundity, as one estimate."""
    U, F, order = newborns_first(life)
    schedules = np.array([life.death_rates, life.fecundity])[:, order]
    run = Run(U, F, climate, np.ones(order.size), plain.eigen((U + F)[0])[2])
    return run.until(Estimate.from_replicates, lambda n, _: schedules @ n.T, seed, **effort)


def growth_rate(life, climate, seed, **effort):
    """The mean of the coming year's expected growth, with control variates.

    Each control is the expected change in some function of the population and its luck.
    """
    U, F, _ = newborns_first(life)
    steady = Steady(U.mean(0), F.mean(0), climate.steady)
    period, in_step = steady.phases()
    cohorts = Steady(U.mean(0), F.mean(0), 0).cohorts()
    functions = state_functions(steady, climate, cohorts, len(U))
    draws, chances = climate.possible()

    def measure(population, luck):
        next_luck = climate.after(luck, draws[:, None])
        ratios = np.exp(climate.mean + next_luck)[..., None]
        # The axes are yearly matrices, draws, replicates and stages.
        coming = (population @ U.mT)[:, None] + ratios * (population @ F.mT)[:, None]
        now = functions(population, luck)
        then = functions(coming, next_luck + np.zeros(coming.shape[:-1]))
        return np.array([chances @ each.mean(0) for each in then]) - now

    def summarise(means):
        return controlled_mean(means[0], means[1:])

    run = Run(U, F, climate, steady.worth, steady.stable * in_step)
    gap = max(5, cohorts + 1)
    return run.until(summarise, measure, seed, gap=gap, period=period, **effort)


class Steady:
    """A life in years that all have one ln ρ, with its growth divided out."""

    def __init__(self, U, F, log_ratio):
        births = np.exp(log_ratio) * F
        growth, self.worth, self.stable = plain.eigen(U + births)
        self.U = U / growth
        self.F = births / growth

    def births(self, years):
        """The worth of the births that each stage leads to in each coming year."""
        found = [self.worth @ self.F]
        while len(found) < years:
            found.append(found[-1] @ (self.U + self.F))
        return np.array(found)

    def phases(self):
        """The period, and the stages that the first can be in after whole periods."""
        steps = range(1, 4 * len(self.U) + 1)
        paths = self.U + self.F > 0
        reached = list(itertools.accumulate([paths.T[0], *steps], lambda n, _: paths @ n))
        period = math.gcd(*[step for step in steps if reached[step - 1][0]])
        return period, np.any(reached[period - 1 :: period], axis=0)

    def cohorts(self):
        """The years in a generation if the third still has deep troughs, and else 0."""
        years = round(self.worth @ self.stable / (self.worth @ self.F @ self.stable))
        if not 2 <= years <= min(30, 2 * len(self.U)) or self.phases()[0] > 1:
            return 0
        third = self.births(3 * years)[-years:, 0]
        return years if 10 * third.min() < third.mean() else 0


def state_functions(steady, climate, cohorts, matrix_count):
    """The log of the population's worth, then the functions that give the controls."""
    worth = steady.worth
    stages = worth.size
    wait = worth @ np.linalg.inv(np.eye(stages) - steady.U)
    soon = climate.phi ** np.arange(30) @ steady.births(30)
    descendants = steady.births(6 * cohorts)[5 * cohorts :]
    descendants += 1e-4 * worth * (descendants / worth).max(1, keepdims=True)
    born_apart = matrix_count == 1 and not steady.U[0].any() and not steady.F[1:].any()

    def functions(population, luck):
        total = population @ worth
        averages = [population @ wait / total]
        if climate.phi:
            averages.append(population @ soon / total)
        found = [np.log(total), *averages]
        if climate.phi:
            found += [luck, luck**2, *(luck * each for each in averages)]
        if cohorts:
            found.append(np.log(population @ descendants.T).mean(-1) - np.log(total))
        if cohorts and born_apart and isinstance(climate, NormalYears):
            found += moments(np.log(population * worth)[..., :cohorts])
        return found

    return functions


def moments(logs):
    """Powers of the centred `logs`, and products of the first and the last two."""
    logs = np.moveaxis(logs - logs.mean(-1, keepdims=True), -1, 0)
    ends = [logs[0], *logs[1:][-2:]]
    products = [x * y for x, y in itertools.combinations_with_replacement(ends, 2)]
    squares = logs * logs
    powers = [squares, squares * logs, squares * squares]
    return ends + products + [power.sum(0) for power in powers]
