"""Whether Markov chains have run for long enough.

The measures are those of Vehtari and others (2021, Bayesian Analysis 16:667), on ranks
turned into normal scores. The chains are many and short, so R̂ compares groups of chains
that began at one point: the nested R̂ of Margossian and others (arXiv:2110.13017).
Draws are indexed by parameter, chain and step.
"""

import numpy as np
from scipy.special import ndtri

from .._shared.checks import Array

GROUPS = 5
HIGHEST_R_HAT = 1.01


def diagnose(draws: Array) -> tuple[Array, Array]:
    """Each parameter's R̂ and effective sample size.

    R̂ is the worse of those for its centre and its spread. The size is the least of those
    for its bulk and its two tails.
    """
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    bulk = _normal_scores(draws)
    folded = _normal_scores(np.abs(draws - middle))
    r_hat = np.maximum(_r_hat(bulk), _r_hat(folded))
    sizes = [_effective_size(each) for each in (bulk, draws <= low, draws >= high)]
    return r_hat, np.min(sizes, axis=0)


def _normal_scores(draws: Array) -> Array:
    """Replace draws by the normal quantiles of their ranks. Ties share a mean rank."""
    # SciPy's rankdata would load all of scipy.stats.
    scores = []
    for values in draws:
        _, which, ties = np.unique(values.ravel(), return_inverse=True, return_counts=True)
        ranks = ties.cumsum() - (ties - 1) / 2
        scores.append(ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[which])
    return np.reshape(scores, draws.shape)


def _r_hat(draws: Array) -> Array:
    groups = draws.reshape(len(draws), GROUPS, -1)
    between = groups.mean(2).var(1, ddof=1)
    within = groups.var(2, ddof=1).mean(1)
    return np.sqrt(1 + between / np.maximum(within, 1e-12))


def _effective_size(draws: Array) -> Array:
    """From the autocorrelations, summed in pairs until a pair is negative (Geyer)."""
    _, chains, steps = draws.shape
    centred = draws - draws.mean((1, 2), keepdims=True)
    power = (np.abs(np.fft.rfft(centred, 2 * steps)) ** 2).mean(1)
    covariance = np.fft.irfft(power)[:, : steps // 2 * 2]
    # A quantity that never varies, such as a tail that no draw reaches, has no error.
    correlation = (covariance + 1e-300) / (covariance[:, :1] + 1e-300)
    correlation[covariance[:, 0] == 0, 1:] = 0
    pairs = np.minimum.accumulate(correlation[:, ::2] + correlation[:, 1::2], axis=1)
    steps_for_one = 2 * np.maximum(pairs, 0).sum(1) - 1
    return chains * steps / np.maximum(steps_for_one, 1)
