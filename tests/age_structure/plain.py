"""The obvious, slow way to do what the library does quickly.

The tests use these as independent checks, and the benchmarks as baselines.
"""

import numpy as np
from scipy.linalg import eig

from lotterylib import Estimate
from lotterylib.age_structure import LifeCycle
from tests.chance import lognormal_years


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


def matrix_invasion_rate(history, mean, variance, batches=100, seed=0, autocorrelation=0):
    """The mean of `matrix_growth`, with the standard error of 1,000-year batches."""
    years = lognormal_years(mean, variance, autocorrelation, 1000 * (batches + 1), seed)
    return Estimate.from_replicates(
        matrix_growth(history, years).reshape(-1, 1000)[1:].mean(1)
    )


def matrices(life):
    """A life's survival and births. Those of a life history make a Leslie matrix."""
    if isinstance(life, LifeCycle):
        return life.U, life.F
    survival = 1 - life.death_rates
    U = np.diag(survival[:-1], -1)
    U[-1, -1] += survival[-1]
    return U, np.outer(np.eye(len(U))[0], life.fecundity)


def net_reproduction(U, F):
    """R₀ of a pair of matrices."""
    return np.abs(np.linalg.eigvals(F @ np.linalg.inv(np.eye(len(U)) - U))).max()


def scaled_stacks(U, F):
    """U and F as stacks of one year or more, whose mean has R₀ = 1."""
    stages = np.shape(U)[-1]
    U = np.reshape(U, (-1, stages, stages))
    F = np.reshape(F, (-1, stages, stages))
    return U, F / net_reproduction(U.mean(0), F.mean(0))


def eigen(A):
    """The leading eigenvalue, and its left and right vectors, each with a sum of 1."""
    values, left, right = eig(A, left=True)
    top = values.real.argmax()
    worth = np.abs(left[:, top])
    stable = np.abs(right[:, top])
    return values[top].real, worth / worth.sum(), stable / stable.sum()


def steady_rate(A):
    """The log of the leading eigenvalue, from the size of a very high power."""
    rate = 0
    for doublings in range(45):
        size = A.sum()
        rate += np.log(size) / 2**doublings
        A = (A / size) @ (A / size)
    return rate


def projection(U, F, log_ratios, burn_in=200):
    """Each year's log growth and stage shares, for ln ρ by year and replicate.

    Every replicate starts from one individual in the first stage. If U and F are stacks,
    it draws one of their years at each step.
    """
    U, F = scaled_stacks(U, F)
    years, stages, _ = U.shape
    replicates = np.arange(log_ratios.shape[1])
    picks = np.random.default_rng(0).integers(years, size=log_ratios.shape)
    shares = [np.eye(stages, 1) * np.ones(replicates.size)]
    totals = []
    for ratio, picked in zip(np.exp(log_ratios), picks, strict=True):
        each_year = U @ shares[-1] + ratio * (F @ shares[-1])
        after = each_year[picked, :, replicates].T if years > 1 else each_year[0]
        totals.append(after.sum(0))
        shares.append(after / totals[-1])
    return np.log(totals[burn_in:]), np.array(shares[burn_in + 1 :])


def projected_rate(U, F, log_ratios, burn_in=200, mean=None):
    """The mean growth in `projection`.

    Given the true `mean` of ln ρ, each replicate is corrected for its own sample's mean.
    """
    growth, shares = projection(U, F, log_ratios, burn_in - 1)
    # A count of heads swings with each wave of births, and reproductive value does not.
    U, F = scaled_stacks(U, F)
    typical = np.exp(np.median(log_ratios))
    worth = eigen((U + typical * F).mean(0))[1] + 1e-200
    change = growth[1:].sum(0) + np.log((worth @ shares[-1]) / (worth @ shares[0]))
    rates = change / len(growth[1:])
    if mean is not None:
        luck = log_ratios[burn_in:].mean(0) - mean
        rates -= np.polyfit(luck, rates, 1)[0] * luck
    return Estimate.from_replicates(rates)


def two_species(first, second, log_ratios, start):
    """The shares of each stage, for two species given as (U, F, stationary stages)."""
    species = [first, second]
    shares = [[start * first[2], (1 - start) * second[2]]]
    for ratio in np.exp(log_ratios):
        survivors = []
        young = []
        for (U, F, _), now, luck in zip(species, shares[-1], (ratio, 1), strict=True):
            survivors.append(U @ now)
            young.append(luck * F @ now / net_reproduction(U, F))
        vacant = 1 - sum(each.sum() for each in survivors)
        chance = vacant / sum(each.sum() for each in young)
        shares.append([survivors[i] + chance * young[i] for i in (0, 1)])
    return shares
