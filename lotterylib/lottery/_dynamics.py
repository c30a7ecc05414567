"""The discrete lottery model, year by year."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from .._shared.checks import (
    Array,
    Seed,
    generator,
    pair,
    real,
    reals,
    storable,
    together,
    whole,
)
from .._shared.warning import warn
from .._shared.years import correlate


def trajectory(
    death_rates: tuple[ArrayLike, ArrayLike], log_ratios: ArrayLike, start: ArrayLike = 0.5
) -> Array:
    """Species 1's share of space through a given run of years.

    This is equation 1 of Hatfield and Chesson (1989).

    Parameters
    ----------
    death_rates : pair of float or array
        Each species' death rate, in (0, 1]; arrays give one for each year.
    log_ratios : array
        ln ρ, with years along the first axis. Further axes are separate runs.
    start : float or array
        Species 1's share in year 0.

    Returns
    -------
    ndarray
        Shaped like `log_ratios`, with one more row, for year 0.

    Examples
    --------
    >>> trajectory(death_rates=(0.2, 0.2), log_ratios=[1, 0, -1], start=0.5).round(3)
    array([0.5  , 0.546, 0.546, 0.498])
    """
    try:
        first, second = death_rates
    except (TypeError, ValueError):
        message = f"death_rates must be a pair in (0, 1]; got {death_rates}"
        raise ValueError(message) from None
    log_ratios = np.atleast_1d(reals("log_ratios", log_ratios))
    # Transposed, so that a plain list of death rates lines up with the years.
    by_year = together(
        log_ratios=log_ratios.T,
        first_death_rate=reals("death_rates", first, "(0, 1]").T,
        second_death_rate=reals("death_rates", second, "(0, 1]").T,
    )
    log_ratios, d1, d2 = (array.T for array in by_year)
    start = reals("start", start, "[0, 1]")
    x, _ = together(start=start, runs=np.empty(log_ratios.shape[1:]))
    # Both shares are carried, since 1 - x would round a rare species 2 to extinction.
    y = 1 - x
    shares = np.empty((len(log_ratios) + 1, *x.shape))
    shares[0] = x
    with np.errstate(divide="ignore"):
        for year, log_ratio in enumerate(log_ratios):
            freed1 = d1[year] * x
            freed2 = d2[year] * y
            odds = log_ratio + np.log(freed1) - np.log(freed2)
            freed = freed1 + freed2
            x = x - freed1 + freed * expit(odds)
            y = y - freed2 + freed * expit(-odds)
            shares[year + 1] = x / (x + y)
    return shares


def simulate(
    death_rates: ArrayLike,
    mean: float,
    variance: float,
    *,
    years: int,
    replicates: int = 1,
    start: ArrayLike = 0.5,
    seed: Seed = 0,
    autocorrelation: float = 0,
) -> Array:
    """A `trajectory` with constant death rates and normal ln ρ.

    With an `autocorrelation` φ in (−1, 1), ln ρ is a stationary AR(1) series: years t apart
    have correlation φ to the power t, and every year has the given `mean` and `variance`.

    Returns
    -------
    ndarray
        Species 1's share, of shape ``(years + 1, replicates)``. With one replicate and
        several starts, each start has a column, and all live through the same years.

    Examples
    --------
    >>> simulate(death_rates=(0.2, 0.2), mean=0, variance=1, years=50).shape
    (51, 1)
    """
    deaths = pair("death_rates", death_rates, "(0, 1]")
    mean = real("mean", mean)
    variance = real("variance", variance, "[0, inf)")
    years = whole("years", years)
    replicates = whole("replicates", replicates)
    storable("years × replicates", years * replicates)
    autocorrelation = real("autocorrelation", autocorrelation, "(-1, 1)")
    start = reals("start", start, "[0, 1]")
    if replicates == 1 and start.shape == (2,) and np.isclose(start.sum(), 1):
        # `Community.simulate` takes a share for each species.
        warn(
            f"start is species 1's share alone, so {start.tolist()} gives two runs of that "
            f"species. For one run from these shares, pass start={start[0]}"
        )
    shocks = generator(seed).normal(0, np.sqrt(variance), (years, replicates))
    return trajectory(deaths, mean + correlate(shocks, autocorrelation), start)
