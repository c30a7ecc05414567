"""The growth rate of a rare structured population, with little sampling error.

Count the population by its reproductive value in a steady environment, where it grows by
λ. A year with birth factor ξ then multiplies it by λ(1 - w + wξ), where w, the share of
that value about to pass to newborns, is known before ξ is drawn. That is the unstructured
lottery with death rate w, so ξ is integrated out exactly and only w is simulated.
A life with one matrix a year is counted by the value in its mean matrix, and the coming
year is averaged over its matrices too.
"""

import numpy as np

from ... import lottery
from ..._shared.checks import Array
from .controls import Growth
from .extinction import barren_years_end
from .gain import lift, observed_gain
from .long_run import Effort, batches, long_run
from .renewal import Renewal
from .stages import Cycle
from .waves import cohorts
from .years import Lognormal, Observed, Years


def fastest_rate(
    cycles: list[Cycle],
    mean: Array,
    variance: Array,
    autocorrelation: Array,
    effort: Effort,
) -> Array:
    """The `growth_rate` of whichever cycle is fastest in each cell."""
    return _fastest(
        [growth_rate(cycle, mean, variance, autocorrelation, effort) for cycle in cycles]
    )


def growth_rate(
    life: Cycle, mean: Array, variance: Array, autocorrelation: Array, effort: Effort
) -> Array:
    """Yearly rates and their standard errors, as (2, cells)."""
    found = np.zeros((2, mean.size))
    mean = mean + life.handicap
    if isinstance(life, Renewal) and life.size == 1:
        found[0] = lottery.invasion_rate(life.tail_death, mean, variance)
        return found / life.step
    if life.ends:
        found[0] = -np.inf
        return found

    # Where births come only every few years, so do the years that matter.
    autocorrelation = autocorrelation ** round(life.step)
    steady = (variance == 0) & (life.matrix_count == 1)
    for cells, _ in batches([np.flatnonzero(steady)], life.size, effort):
        found[0, cells] = life.balanced(mean[cells])[0]

    # Cells with one variance share their quadrature, and so are kept together.
    order = np.lexsort((mean, autocorrelation, variance))
    order = order[~steady[order]]
    remembers = autocorrelation[order] != 0
    groups = [order[~remembers], order[remembers]]
    for cells, part in batches(groups, life.size * life.matrix_count, effort):
        shift = lift(variance[cells])
        years = Lognormal(-shift, variance[cells], autocorrelation[cells])
        found[:, cells] = _simulated(life, mean[cells] + shift, years, part)
    return found / life.step


def resampled_rate(cycles: list[Cycle], log_ratios: Array, effort: Effort) -> Array:
    """The fastest cycle's yearly rate and its error, with years drawn from `log_ratios`."""
    return _fastest(
        [_resampled(cycle, log_ratios, effort) / cycle.step for cycle in cycles]
    )


def _resampled(life: Cycle, log_ratios: Array, effort: Effort) -> Array:
    """The rate of one step and its standard error, as (2, 1)."""
    log_ratios = log_ratios + life.handicap
    fertile = log_ratios[np.isfinite(log_ratios)]
    exact = np.zeros((2, 1))
    if isinstance(life, Renewal) and life.size == 1:
        exact[0] = np.logaddexp(
            life.barren_rate, np.log(life.tail_death) + log_ratios
        ).mean()
    elif not fertile.size or barren_years_end(life, log_ratios):
        exact[0] = life.barren_rate
    elif (log_ratios == fertile[0]).all():
        exact[0] = life.balanced(fertile[:1])[0]
    else:
        mean_year = np.logaddexp.reduce(fertile) - np.log(log_ratios.size)
        steady = min(mean_year, fertile.mean() + 1)
        luck = log_ratios - steady
        if life.last_age < np.inf:
            # The fatal run is as good as impossible. A trace of births keeps it finite.
            luck[np.isinf(luck)] = -50
        years = Observed(np.exp(luck)[None], observed_gain(luck))
        return _simulated(life, np.array([steady]), years, effort)
    return exact


def _fastest(rates: list[Array]) -> Array:
    """For each cell, the highest of several cycles' rates, with its standard error."""
    stacked = np.array(rates)
    return np.take_along_axis(stacked, stacked[:, :1].argmax(0)[None], axis=0)[0]


def _simulated(life: Cycle, steady: Array, years: Years, effort: Effort) -> Array:
    rate, flow, wait = life.balanced(steady)
    growth = Growth.of(flow, wait, years, cohorts(life))
    found = long_run(flow, years, growth, effort)[..., 0]
    found[0] += rate
    return found
