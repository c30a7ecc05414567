"""Random years for any model, and whether two simulations agree."""

import numpy as np
from scipy.signal import lfilter


def agree(first, second):
    """Whether two independent estimates lie within four standard errors."""
    error = np.hypot(first.standard_error, second.standard_error)
    return bool(np.all(np.abs(first.value - second.value) < 4 * error))


def lognormal_years(mean, variance, autocorrelation, shape, seed):
    """ln ρ as a stationary AR(1) series along the first axis."""
    shocks = np.random.default_rng(seed).normal(0, np.sqrt(variance), shape)
    shocks[1:] *= np.sqrt(1 - autocorrelation**2)
    return mean + lfilter([1], [1, -autocorrelation], shocks, axis=0)
