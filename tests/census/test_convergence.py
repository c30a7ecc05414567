"""R̂ and the effective sample size, against their definitions and known series."""

import numpy as np
import pytest
from scipy import signal, stats

from lotterylib.census._convergence import diagnose


def autoregressive(memory, rng, steps=200):
    """One parameter's 50 chains. Each step is worth (1 - φ)/(1 + φ) draws."""
    return signal.lfilter([1], [1, -memory], rng.normal(size=(50, 200 + steps)))[:, 200:]


def scores(draws):
    ranks = stats.rankdata(draws).reshape(draws.shape)
    return stats.norm.ppf((ranks - 3 / 8) / (ranks.size + 1 / 4))


def plain_r_hat(draws):
    # The F ratio is the variance between groups over that within, times a group's size.
    groups = [chains.ravel() for chains in np.split(draws, 5)]
    return np.sqrt(1 + stats.f_oneway(*groups).statistic / groups[0].size)


def plain_size(draws):
    draws = draws - draws.mean()
    steps = draws.shape[1]
    products = [np.sum(draws[:, lag:] * draws[:, : steps - lag]) for lag in range(steps)]
    steps_for_one = -1
    least = np.inf
    for lag in range(0, steps - 1, 2):
        least = min(least, (products[lag] + products[lag + 1]) / products[0])
        if least < 0:
            break
        steps_for_one += 2 * least
    return draws.size / max(steps_for_one, 1)


@pytest.mark.parametrize("steps", [7, 30, 45])
def test_both_follow_their_definitions(steps):
    rng = np.random.default_rng(steps)
    draws = np.array([autoregressive(m, rng, steps) for m in rng.uniform(-0.9, 0.99, 12)])
    draws[0, :10] += 1
    draws[1, :10] *= 3
    draws[2] = draws[2].round()  # ties, as among the autocorrelations
    # Chains that keep to one tail, so that it is the least well known.
    draws[3:5] = rng.normal(size=draws[3:5].shape)
    draws[3, :2] -= 9
    draws[4, :2] += 9
    for each, r_hat, size in zip(draws, *diagnose(draws), strict=True):
        folded = np.abs(each - np.median(each))
        assert r_hat == pytest.approx(max(map(plain_r_hat, [scores(each), scores(folded)])))
        tails = each <= np.percentile(each, 5), each >= np.percentile(each, 95)
        assert size == pytest.approx(min(map(plain_size, [scores(each), *tails])))


@pytest.mark.parametrize("memory", [0, 0.5, 0.8])
def test_the_effective_size_is_that_of_an_autoregression(memory):
    r_hat, size = diagnose(autoregressive(memory, np.random.default_rng(0))[None])
    assert r_hat < 1.01
    # The estimate has an error of up to 8%, and the least of three is reported.
    assert size == pytest.approx(10_000 * (1 - memory) / (1 + memory), rel=0.25)


def test_chains_that_never_move_are_settled_only_if_they_agree():
    apart = np.arange(5.0).repeat(300).reshape(50, 30)
    r_hat, size = diagnose(np.array([np.zeros((50, 30)), apart]))
    assert (r_hat[0], size[0]) == (1, 1500)
    assert r_hat[1] > 1000 and size[1] == pytest.approx(50)
