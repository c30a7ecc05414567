"""The full two-species model."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from .._checks import Array, UndefinedError, real, reals, storable
from ._life_history import LifeHistory, checked, extended
from ._projection import grow_older


def trajectory(
    first: LifeHistory, second: LifeHistory, log_ratios: ArrayLike, start: float = 0.5
) -> Array:
    """The share of space held by each age of two species, through a given run of years.

    This is equation 2 of Dewi and Chesson (2003).

    Parameters
    ----------
    first, second : LifeHistory
    log_ratios : sequence
        ln ρ for each year, with the first species in the numerator.
    start : float
        The first species' share in year 0. Both start at their stationary age structure.

    Returns
    -------
    ndarray
        Of shape ``(years + 1, 2, age classes)``. The last class includes all older adults.
    """
    species = [checked("first", first), checked("second", second)]
    log_ratios, start = reals("log_ratios", log_ratios), real("start", start, "[0, 1]")
    if log_ratios.ndim != 1:
        raise ValueError(
            f"log_ratios must list one value a year; got shape {log_ratios.shape}"
        )
    classes = max(history.death_rates.size for history in species)
    storable("years × age classes", 2 * classes * (log_ratios.size + 1))
    species = [LifeHistory(extended(h.death_rates, classes), h.fecundity) for h in species]
    deaths = np.array([h.death_rates for h in species])
    births = np.array([h.fecundity / h.lifetime for h in species])

    shares = np.empty((log_ratios.size + 1, 2, classes))
    shares[0] = np.array([h.stationary_ages for h in species]) * [[start], [1 - start]]
    for year, log_ratio in enumerate(log_ratios):
        now, then = shares[year], shares[year + 1]
        grow_older(now.T, 1 - deaths.T, out=then.T)
        offspring = (births * now).sum(1)
        if not offspring.any():
            raise UndefinedError(
                f"no adult is of breeding age in year {year}, so the vacant sites cannot "
                "be filled"
            )
        with np.errstate(divide="ignore"):
            then[:, 0] += (deaths * now).sum() * softmax(np.log(offspring) + [log_ratio, 0])
    return shares
