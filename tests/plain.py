"""The obvious, slow way to do what the library does quickly.

The tests use these as independent checks, and the benchmarks as baselines.
"""

import numpy as np

from lotterylib import Estimate


def matrix_growth(history, log_ratios):
    """Each year's log growth of a rare species, by one Lefkovitch matrix product a year."""
    survival = 1 - history.death_rates
    ageing = np.diag(survival[:-1], -1)
    ageing[-1, -1] += survival[-1]
    births = history.fecundity / history.lifetime
    matrix, ages = ageing.copy(), history.stationary_ages
    growth = np.empty(len(log_ratios))
    for year, ratio in enumerate(np.exp(log_ratios)):
        matrix[0] = ageing[0] + ratio * births
        ages = matrix @ ages
        total = ages.sum()
        growth[year] = total
        ages /= total
    return np.log(growth)


def matrix_invasion_rate(history, mean, variance, batches=100, seed=0):
    """The mean of `matrix_growth`, with the standard error of 1,000-year batches."""
    years = np.random.default_rng(seed).normal(
        mean, np.sqrt(variance), 1000 * (batches + 1)
    )
    return Estimate.from_replicates(
        matrix_growth(history, years).reshape(-1, 1000)[1:].mean(1)
    )
