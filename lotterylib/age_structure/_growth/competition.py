"""The full two-species model."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from ..._shared.checks import Array, UndefinedError, real, reals, storable
from .._life.either import Life, at_replacement, checked, refuse_stack
from .._life.history import LifeHistory, extended
from .projection import grow_older

# From this year's shares and the space that each species wins, fill in next year's.
Step = Callable[[Array, Array, Array], None]


def trajectory(
    first: Life, second: Life, log_ratios: ArrayLike, start: float = 0.5
) -> Array:
    """The share of space held by each class of two species, through a run of years.

    This is equation 2 of Dewi and Chesson (2003).

    Parameters
    ----------
    first, second : LifeHistory or LifeCycle
    log_ratios : sequence
        ln ρ for each year, with the first species in the numerator.
    start : float
        The first species' share in year 0. Both start at their stationary age structure.

    Returns
    -------
    ndarray
        Of shape ``(years + 1, 2, classes)``. The last age class includes all older adults.
        A `LifeCycle` keeps its own stages, followed by zeros if the other life has more.
        Each of its individuals holds one site.

    Examples
    --------
    >>> early = LifeHistory(death_rates=0.2, fecundity=1)
    >>> late = LifeHistory(death_rates=0.2, fecundity=[0, 1])
    >>> shares = trajectory(first=early, second=late, log_ratios=[1, 1, -1], start=0.5)
    >>> shares[:, 0].sum(axis=1).round(3).tolist()
    [0.5, 0.546, 0.587, 0.534]
    """
    species = [checked("first", first), checked("second", second)]
    for life in species:
        refuse_stack(life, "trajectory")
    log_ratios = reals("log_ratios", log_ratios)
    start = real("start", start, "[0, 1]")
    if log_ratios.ndim != 1:
        raise ValueError(
            f"log_ratios must list one value a year; got shape {log_ratios.shape}"
        )
    classes = max(life.death_rates.size for life in species)
    storable("years × age classes", 2 * classes * (log_ratios.size + 1))
    stationary, deaths, births, step = _both(species, classes)

    shares = np.empty((log_ratios.size + 1, 2, classes))
    shares[0] = stationary * [[start], [1 - start]]
    for year, log_ratio in enumerate(log_ratios):
        now = shares[year]
        offspring = (births * now).sum(1)
        if not offspring.any():
            raise UndefinedError(
                f"no adult is of breeding age in year {year}, so the vacant sites cannot "
                "be filled"
            )
        with np.errstate(divide="ignore"):
            won = (deaths * now).sum() * softmax(np.log(offspring) + [log_ratio, 0])
        step(now, won, shares[year + 1])
    return shares


def _both(species: list[Life], classes: int) -> tuple[Array, Array, Array, Step]:
    """The stationary shares, deaths and births of two species, and their yearly step."""
    histories = [
        LifeHistory(extended(life.death_rates, classes), life.fecundity)
        for life in species
        if isinstance(life, LifeHistory)
    ]
    if len(histories) == 2:
        deaths = np.array([life.death_rates for life in histories])

        def age(now: Array, won: Array, out: Array) -> None:
            grow_older(now.T, 1 - deaths.T, out=out.T)
            out[:, 0] += won

        births = np.array([life.fecundity / life.lifetime for life in histories])
        return np.array([life.stationary_ages for life in histories]), deaths, births, age

    storable("two matrices for each species", 4 * classes**2)
    stationary = np.zeros((2, classes))
    U = np.zeros((2, classes, classes))
    F = np.zeros((2, classes, classes))
    for i, life in enumerate(species):
        if isinstance(life, LifeHistory):
            life = histories[0]
        own = slice(life.death_rates.size)
        U[i, own, own], F[i, own, own], stationary[i, own] = at_replacement(life)

    def project(now: Array, won: Array, out: Array) -> None:
        young = (F @ now[:, :, None])[..., 0]
        total = young.sum(1, keepdims=True)
        np.divide(young, total, out=young, where=total > 0)
        out[:] = (U @ now[:, :, None])[..., 0] + won[:, None] * young

    return stationary, np.maximum(1 - U.sum(1), 0), F.sum(1), project
