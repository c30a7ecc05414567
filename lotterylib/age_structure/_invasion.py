"""Whether, and how fast, a rare age-structured species recovers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import lottery
from .._checks import Array, Seed, UndefinedError, generator, plain, reals, together, whole
from .._estimate import Estimate
from ._estimator import growth_rate
from ._life_history import LifeHistory, checked
from ._projection import REPLICATES, age_distributions
from ._renewal import Renewal

# Wider ranges would overflow the projection.
_MOST_VARIANCE = 200
_MEANS, _VARIANCES = "[-50, 50]", f"[0, {_MOST_VARIANCE}]"


def invasion_rate(
    history: LifeHistory,
    mean: ArrayLike,
    variance: ArrayLike,
    seed: Seed = 0,
    *,
    years: int = 600,
) -> Estimate:
    """The long-run growth rate of a rare species, per year.

    This is the top Lyapunov exponent of equation 8 of Dewi and Chesson (2003); the
    resident's schedules play no part. Adults past their last fertile age are not counted,
    as they cannot found a recovery. The result is exact, with a standard error of 0,
    without variance, without age structure, and for a semelparous life.

    Parameters
    ----------
    history : LifeHistory
        The invader's.
    mean, variance : float or array
        Of ln ρ, in [-50, 50] and [0, 200]. They broadcast. All entries share one run of
        years, so their errors are correlated.
    years : int
        The length of each of 256 replicates, after a burn-in that lasts until the age
        structure has forgotten its start.
    """
    life, years, stream = (
        Renewal.of(checked("history", history)),
        whole("years", years),
        _stream(seed),
    )
    return _each(
        lambda m, v: growth_rate(life, m, v, years, stream), *_environment(mean, variance)
    )


def critical_variance(
    history: LifeHistory, mean: ArrayLike, seed: Seed = 0, *, years: int = 600
) -> Estimate:
    """The variance of ln ρ at which `invasion_rate` is zero, or 0 where ``mean >= 0``.

    Raises
    ------
    UndefinedError
        For a semelparous species with ``mean <= 0``, which no variance helps.
    """
    life, years, stream = (
        Renewal.of(checked("history", history)),
        whole("years", years),
        _stream(seed),
    )

    def solve(mean: float) -> Estimate:
        unstructured = life.log_maternity.size == 1
        if unstructured and life.tail_death == 1 and mean <= 0:
            raise UndefinedError(
                "no variance is enough: a semelparous species, breeding only at age "
                f"{life.period}, grows at mean / {life.period} whatever the variance, "
                f"and mean is {mean}"
            )
        if mean >= 0:
            return Estimate(0.0, 0.0)
        if unstructured:
            return Estimate(lottery.critical_variance(life.tail_death, mean), 0.0)
        guess = lottery.critical_variance(
            min(life.period / history.generation_time, 0.99), mean
        )
        return _root(lambda v: growth_rate(life, mean, v, years, stream), guess)

    return _each(solve, reals("mean", mean, _MEANS))


def average_vital_rates(
    history: LifeHistory,
    mean: ArrayLike,
    variance: ArrayLike,
    seed: Seed = 0,
    *,
    years: int = 600,
) -> tuple[Estimate, Estimate]:
    """A rare species' death rate and fecundity, averaged over its adults and over time.

    These are the means of equations 21 and 25 of Dewi and Chesson (2003). The arguments
    are those of `invasion_rate`.
    """
    schedules = np.array([checked("history", history).death_rates, history.fecundity])
    births, survival = history.fecundity / history.lifetime, 1 - history.death_rates
    years, stream = whole("years", years), _stream(seed)
    mean, variance = _environment(mean, variance)
    averages = np.zeros((*mean.shape, 2, REPLICATES))
    for i in np.ndindex(mean.shape):
        run = age_distributions(
            births,
            survival,
            history.stationary_ages,
            float(mean[i]),
            float(variance[i]),
            years,
            stream,
        )
        for count, ages in enumerate(run, 1):
            averages[i] += (schedules @ ages - averages[i]) / count
    estimates = Estimate.from_replicates(averages)
    return estimates[..., 0], estimates[..., 1]


def _root(rate: Callable[[float], Estimate], variance: float) -> Estimate:
    """Newton's method on a noisy function."""
    slope, sloped_at = 0.0, np.inf
    for _ in range(40):
        variance = min(variance, _MOST_VARIANCE)
        here = rate(variance)
        if variance == _MOST_VARIANCE and here.value < 0:
            raise ValueError(
                f"the critical variance is above the limit of {_MOST_VARIANCE}"
            )
        if abs(sloped_at / variance - 1) > 0.05:
            slope, sloped_at = _slope(rate, variance, here), variance
        if slope <= 0:
            break
        step, error = -here.value / slope, here.standard_error / slope
        # Steps within the noise would only hop about the root, so one is the last.
        if abs(step) < max(1e-3 * variance, 4 * error):
            return Estimate(variance + step, error)
        variance = float(np.clip(variance + step, variance / 4, variance * 4))
    raise ValueError(
        "variance affects this life history too little to find a root; raise years"
    )


def _slope(rate: Callable[[float], Estimate], variance: float, here: Estimate) -> float:
    """Over the narrowest span whose rise stands clear of the sampling error.

    Two variances share their years but not their burn-in, so in a life that mixes slowly
    their errors do not cancel.
    """
    for span in (0.05, 0.2, 0.8):
        rise = rate((1 + span) * variance).value - here.value
        if rise > 10 * here.standard_error:
            break
    return rise / (span * variance)


def _environment(mean: ArrayLike, variance: ArrayLike) -> tuple[Array, ...]:
    return together(
        mean=reals("mean", mean, _MEANS), variance=reals("variance", variance, _VARIANCES)
    )


def _stream(seed: Seed) -> int:
    return int(generator(seed).integers(2**63))


def _each(estimate: Callable[..., Estimate], *arrays: Array) -> Estimate:
    value, error = np.empty(arrays[0].shape), np.empty(arrays[0].shape)
    for i in np.ndindex(value.shape):
        one = estimate(*(float(array[i]) for array in arrays))
        value[i], error[i] = one.value, one.standard_error
    return Estimate(plain(value), plain(error))
