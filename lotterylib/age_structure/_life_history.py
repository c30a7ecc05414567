"""Mortality and fecundity schedules, and their summaries."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, reals
from ._life_table import schedules_from_table


class LifeHistory:
    r"""The death rate and relative fecundity of an adult at each age.

    Parameters
    ----------
    death_rates : float or sequence
        The chance δₓ of dying between ages x and x + 1, from age 1.
    fecundity : float or sequence
        Offspring at each age from 1, in any units. In each schedule the last entry holds
        for all later ages, so the two may differ in length.

    Attributes
    ----------
    death_rates : ndarray
        Extended to the length of the longer schedule.
    fecundity : ndarray
        kₓ, of the same length, scaled to average 1 over a stationary population:
        equation 1 of Dewi and Chesson (2003).
    stationary_ages : ndarray
        The share of a stationary population at each age; the last entry includes all
        older adults.
    lifetime : float
        Expected years as an adult, :math:`1/\tilde\delta = \sum l_x`, where lₓ is
        survival from age 1 to age x.
    delta_m : float
        Equation 9, :math:`\sum x l_x (\delta_x - \tilde\delta)`. Positive when mortality
        rises with age.
    delta_f : float
        Equation 10, :math:`\tilde\delta \sum x l_x (k_x - 1)`. Positive when
        reproduction is delayed.
    generation_time : float
        The mean age of parents in a stationary population,
        :math:`\tilde\delta \sum x l_x k_x`.
    """

    def __init__(self, death_rates: ArrayLike, fecundity: ArrayLike) -> None:
        deaths = _schedule("death_rates", death_rates, "[0, 1]")
        births = _schedule("fecundity", fecundity, "[0, inf)")
        classes = max(deaths.size, births.size)
        deaths, births = extended(deaths, classes), extended(births, classes)
        if deaths[-1] == 0:
            raise ValueError(
                "the last of death_rates holds for ever, so it must be in (0, 1]; got 0"
            )

        # Years lived in each class, and the mean age there. The last is a geometric series.
        years = np.cumprod(np.append(1, 1 - deaths[:-1]))
        years[-1] /= deaths[-1]
        ages = np.arange(1.0, classes + 1)
        ages[-1] += 1 / deaths[-1] - 1
        if not years @ births > 0:
            raise ValueError(
                "fecundity must be above 0 at some age that adults reach; got none"
            )

        self.lifetime = float(years.sum())
        self.stationary_ages = years / self.lifetime
        self.death_rates = deaths
        self.fecundity = births / (self.stationary_ages @ births)
        mean_age = float(self.stationary_ages @ ages)
        self.generation_time = float(self.stationary_ages @ (ages * self.fecundity))
        self.delta_m = self.lifetime - mean_age
        self.delta_f = self.generation_time - mean_age
        for schedule in (self.death_rates, self.fecundity, self.stationary_ages):
            schedule.flags.writeable = False

    @classmethod
    def from_life_table(
        cls, age: ArrayLike, survivors: ArrayLike, fecundity: ArrayLike
    ) -> "LifeHistory":
        """The life history in three columns of a life table.

        Rows may come in any order. Nobody outlives the table, whether or not it closes
        with a zero. A row for age 0 is left out, since survival to age 1 is part of the
        lottery's birth rate. Barren old ages lengthen `lifetime` and alter the
        Δ-measures, but not `generation_time` or any invasion rate.

        Parameters
        ----------
        age : sequence
            Whole years, with none missing, from 0 or from 1.
        survivors : sequence
            The number or proportion alive at each age, lₓ.
        fecundity : sequence
            Offspring per survivor at each age, mₓ.
        """
        return cls(*schedules_from_table(age, survivors, fecundity))

    def __repr__(self) -> str:
        return (
            f"<LifeHistory: lifetime {self.lifetime:.4g}, generation time "
            f"{self.generation_time:.4g}>"
        )


def checked(name: str, history: LifeHistory) -> LifeHistory:
    if not isinstance(history, LifeHistory):
        raise ValueError(f"{name} must be a LifeHistory; got {history!r}")
    return history


def extended(schedule: Array, classes: int) -> Array:
    """Repeat the last entry to fill `classes` ages."""
    return np.pad(schedule, (0, classes - schedule.size), mode="edge")


def _schedule(name: str, values: ArrayLike, interval: str) -> Array:
    schedule = np.atleast_1d(reals(name, values, interval))
    if schedule.ndim > 1 or not schedule.size:
        raise ValueError(f"{name} must list one or more ages; got shape {schedule.shape}")
    return schedule
