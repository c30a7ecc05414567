"""Lives for the tests: some with independent reference values, and random ones."""

import numpy as np
import pytest

from lotterylib.age_structure import LifeCycle, LifeHistory


def two_step(early, change):
    reach = (1 - early) ** (change - 1)
    return [early] * (change - 1) + [reach / (9 - (1 - reach) / early)]


TRIANGULAR = np.interp(np.arange(1, 16), [1, 7, 15], [0, 1, 1 / 9])
SCHEDULES = {
    "type II": LifeHistory([1 / 9], [1]),
    "type I": LifeHistory(two_step(0.02, 9), [1]),
    "type III": LifeHistory(two_step(0.18, 13), [1]),
    "type II, early peak": LifeHistory([1 / 9], TRIANGULAR),
    "type II, delayed": LifeHistory([1 / 9], [0, 0, 0, 0, 0, 1]),
    "steep type III, early peak": LifeHistory(two_step(0.21, 13), TRIANGULAR),
}

FROM_AGE_4 = LifeHistory(0.2, [0, 0, 0, 1])
NEARLY_SEMELPAROUS = LifeHistory([0.5, 0.5, 0.5, 0.98, 1], [0, 0, 0.01, 1, 1])

# Three stages with stasis and shrinkage, and one or two kinds of offspring.
U = np.array([[0.2, 0, 0], [0.3, 0.6, 0.05], [0, 0.2, 0.9]])
ONE_KIND = np.array([[0, 1, 6], [0, 0, 0], [0, 0, 0]])
TWO_KINDS = np.array([[0, 1, 6], [0, 0, 0.5], [0, 0, 0]])


def chain(survival, births):
    """Matrices for a fixed sequence of stages, with `births` by (offspring, parent)."""
    F = np.zeros((len(survival) + 1,) * 2)
    for entry, value in births.items():
        F[entry] = value
    return np.diag(survival, -1), F


AWKWARD = {
    "annual with a seed bank": ([[0.5, 0], [0.2, 0]], [[0, 9], [0, 2]]),
    "period 2": chain([0.5] * 3, {(0, 1): 1, (0, 3): 6}),
    "period 2, without end": ([[0, 0.6], [0.9, 0]], [[0, 1], [0, 0]]),
    "period 2, with births in both phases": ([[0, 0.3], [0.5, 0]], [[0, 2], [0.4, 0]]),
    "period 5": chain([0.9] * 9, {(0, 4): 1, (0, 9): 2}),
    "nearly biennial": ([[0.02, 0], [0.5, 0.02]], [[0, 1], [0, 0]]),
}


def random_history(rng):
    """Early or late breeding, with gaps, and an open or a closed end."""
    ages = rng.choice([1, 2, 3, 4, 6, 9, 45])
    deaths = rng.uniform(0, 1, ages) ** 2 * min(1, 5 / ages)
    deaths[-1] = rng.choice([rng.uniform(0.05, 0.9), 1])
    births = rng.lognormal(0, 1, ages) * (rng.random(ages) < 0.6)
    births[-2:] += 0.5
    return LifeHistory(deaths, births * 10 ** rng.uniform(-6, 6))


def random_waves(rng):
    """Nearly all births are at one age."""
    age = rng.integers(3, 7)
    deaths = np.append(rng.uniform(0, 0.5, age), 1)
    births = np.zeros(age + 1)
    births[-3:] = rng.uniform(0.01, 0.03), 1, rng.uniform(0.01, 0.03)
    return LifeHistory(deaths, births)


def random_cycle(rng):
    """Stages that all lead to each other, with stasis, shrinkage and kinds of newborn."""
    stages = rng.integers(1, 7)
    shape = (stages, stages)
    U = rng.random(shape) * (rng.random(shape) < 0.3) + np.eye(stages, k=-1)
    U[-1, -1] += 0.5
    U *= rng.uniform(0.2, 0.98, stages) / U.sum(0)
    F = rng.lognormal(0, 1, shape) * (rng.random(shape) < 0.15)
    F[0, -1] += 1
    return LifeCycle(U, F * 10 ** rng.uniform(-6, 6))


def random_stack(rng):
    """One matrix a year. The first year may be barren, and the second have no deaths."""
    mean = random_cycle(rng)
    shape = (rng.integers(2, 7), *mean.U.shape)
    U = mean.U * rng.lognormal(0, 0.5, shape)
    U *= rng.uniform(0.1, 1, (shape[0], 1, shape[1])) / U.sum(1, keepdims=True)
    F = mean.F * rng.lognormal(0, 1, shape)
    if rng.random() < 0.5:
        F[0] = 0
    if rng.random() < 0.5:
        U[1] /= U[1].sum(0)
    return LifeCycle(U, F)


def random_years(rng):
    """A mean, variance and autocorrelation, from mild to the most that is allowed."""
    mean = rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(0.01), np.log(50)))
    variance = np.exp(rng.uniform(np.log(0.01), np.log(200)))
    autocorrelation = rng.choice([0, rng.uniform(-0.95, 0.95)])
    return mean, variance, autocorrelation


ONE_MATRIX = [random_history, random_waves, random_cycle]
KINDS = [*ONE_MATRIX, random_stack]


def has_structure(life):
    return life.death_rates.size > 1


def draws(kinds, count, wanted=lambda life: True):
    """Run a test on `count` seeded lives of each kind, with a generator for the rest."""
    cases = []
    for kind in kinds:
        for seed in range(count):
            rng = np.random.default_rng([seed, KINDS.index(kind)])
            life = kind(rng)
            if wanted(life):
                cases.append(pytest.param(life, rng, id=f"{kind.__name__}-{seed}"))
    return pytest.mark.parametrize("life, rng", cases)
