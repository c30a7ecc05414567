"""The growth rate of a rare age-structured population, with little sampling error.

Count the population by its reproductive value in a steady environment, where it grows by
λ. A year with birth factor ξ then multiplies it by λ(1 - w + wξ), where w, the share of
that value about to pass to newborns, is known before ξ is drawn. That is the unstructured
lottery with death rate w, so ξ is integrated out exactly and only w is simulated.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline
from scipy.special import expit

from .. import lottery
from .._estimate import Estimate, controlled_mean
from ._projection import REPLICATES, age_distributions
from ._renewal import Renewal

_TINY = 1e-280


def growth_rate(
    life: Renewal, mean: float, variance: float, years: int, stream: int
) -> Estimate:
    if life.log_maternity.size == 1:
        return Estimate(
            lottery.invasion_rate(life.tail_death, mean, variance) / life.period, 0.0
        )
    # Any steady environment gives an unbiased count. The mean year gives the least noise,
    # until the variance is so large that few years come near their mean.
    lift = min(variance / 2, 1)
    steady_rate, log_parents, log_tail_handed = life.steady(mean + lift)
    if variance == 0:
        return Estimate(steady_rate / life.period, 0.0)

    # Each class hands a share of its value to newborns, and keeps the rest.
    log_remaining = np.logaddexp.accumulate(log_parents[::-1])[::-1]
    handed, kept = (
        np.exp(log_parents - log_remaining),
        np.exp(np.diff(log_remaining, append=0)),
    )
    handed[-1], kept[-1] = np.exp(log_tail_handed), -np.expm1(log_tail_handed)
    log_stay = np.append(log_remaining[:-1], log_remaining[-1] - log_tail_handed)
    log_waiting = np.logaddexp.accumulate(log_stay[::-1])[::-1]
    # Mean steps until a class's value is handed on, capped so that its square is finite.
    wait = np.exp(np.minimum(log_waiting - log_remaining, 200))

    gain = _gain(lift, variance)
    weights = np.array([handed, kept, wait - 1])
    totals, samples = np.zeros((2, REPLICATES)), 0
    start = np.exp(log_stay - log_waiting[0])
    for values in age_distributions(handed, kept, start, -lift, variance, years, stream):
        newborn, surviving, waiting = np.maximum(weights @ values, _TINY)
        odds = np.clip(np.log(newborn / surviving), gain.x[0], gain.x[-1])
        growth, newborn_next = gain(odds).T
        # The mean wait has no trend, so its expected change is a zero-mean control.
        control = (
            (1 - newborn_next) * waiting / surviving + newborn_next * wait[0] - waiting - 1
        )
        totals += growth, control
        samples += 1
    extra = controlled_mean(totals[0] / samples, totals[1:] / samples)
    return Estimate(
        (steady_rate + extra.value) / life.period, extra.standard_error / life.period
    )


@lru_cache(maxsize=16)
def _gain(lift: float, variance: float) -> PPoly:
    """E ln(1 - w + wξ) and the newborns' expected share after the year, by logit w."""
    scale = max(3, np.sqrt(variance))
    reach = min(35 + variance, 600)
    odds = scale * np.sinh(np.linspace(0, np.arcsinh(reach / scale), 60))
    # The two halves mirror each other, which spares computing 1 - w near 0.
    low, high = lottery.invasion_rate(expit(-odds), [[-lift], [lift]], variance)
    odds, gain = np.append(-odds[:0:-1], odds), np.append(low[:0:-1], high - lift)
    slope = make_interp_spline(odds, gain, k=7)(odds, nu=1)
    both = make_interp_spline(odds, np.column_stack([gain, slope + expit(odds)]), k=7)
    taylor = [both(odds[:-1], nu=n) / math.factorial(n) for n in range(7, -1, -1)]
    return PPoly(np.array(taylor), odds)
