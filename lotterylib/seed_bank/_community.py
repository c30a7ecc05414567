"""Invasion analysis of the seed-bank model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import storage_effect
from .._checks import Array, Seed, generator, storable, whole
from .._estimate import Estimate, controlled_mean
from ._approximation import Approximation, approximate
from ._plants import Plants
from ._residents import REPLICATES, resident_seasons


class Seasons(NamedTuple):
    """Years at the residents' stationary state. Arrays begin ``(years, replicates)``."""

    timing: Array
    """The timing of each season."""
    log_germination: Array
    """ln g, with species on the last axis."""
    log_yield: Array
    """ln F, the seeds from one seedling, with species on the last axis."""


class Community(Plants):
    r"""Annual plants that compete as seedlings and wait as seeds.

    .. math::
        N_j' = s_j (1 - g_j) N_j + g_j F_j N_j, \quad
        F_j = \frac{\lambda_j}{1 + \sum_k \alpha_{jk} g_k N_k},

        g_j = G_j e^{-h_j (\tau_p - \tau_j)^2}

    Give one value for each species, or one number for all. Species count from 0.
    Communities are immutable; use ``dataclasses.replace`` to vary one, keeping the number
    of species.

    Parameters
    ----------
    survival : float or sequence
        s, the yearly survival of a dormant seed, in [0, 1).
    seed_yield : float or sequence
        λ, the seeds from a seedling with no neighbours.
    competition : float or matrix
        α. Row j is what species j feels.
    max_germination, optimum, narrowness : float or sequence
        G, τ and h of the germination curve.
    timing : pair of float
        The parameters (p, q) of the Beta distribution of each season's timing τₚ.
    """

    def invasion_rate(self, invader: int, seed: Seed = 0, *, years: int = 1000) -> Estimate:
        """The long-run growth rate of a rare `invader` among all the other species.

        It is averaged over `years` in each of 256 replicates, after a burn-in. The
        replicates are independent, so the standard error allows for autocorrelation.

        Raises
        ------
        UndefinedError
            If the residents do not persist together.
        """
        invader, growth, powers = (
            self._species(invader),
            np.zeros((REPLICATES, len(self))),
            np.zeros((4, REPLICATES)),
        )
        for timings, log_germination, log_yield in self._blocks(invader, years, seed):
            growth += self._growth(log_germination, log_yield).sum(0) / years
            powers += self._timing_controls(timings).sum(1) / years
        # Residents' growth averages zero, so it too can stand in for the luck of a run.
        return controlled_mean(
            growth[:, invader], np.vstack([powers, np.delete(growth.T, invader, 0)])
        )

    def seasons(self, invader: int, seed: Seed = 0, *, years: int = 1000) -> Seasons:
        """The years over which `invasion_rate` averages."""
        storable(
            "the working space for these years",
            10 * whole("years", years) * REPLICATES * len(self),
        )
        return Seasons(
            *map(
                np.concatenate,
                zip(*self._blocks(self._species(invader), years, seed), strict=True),
            )
        )

    def approximation(
        self, invader: int, seed: Seed = 0, *, years: int = 1000
    ) -> Approximation:
        """The small-variance partition of the invasion rate.

        Raises
        ------
        UndefinedError
            If in any simulated year F ≤ s, so that C = −ln(F − s) does not exist.
        """
        timings, E, log_yield = self.seasons(invader, seed, years=years)
        return approximate(
            self, int(invader), E, log_yield, self._timing_controls(timings).mean(1)
        )

    def partition(
        self, invader: int, seed: Seed = 0, *, years: int = 1000
    ) -> storage_effect.Partition:
        """The exact partition of the invasion rate, with E = ln g and C = −ln F.

        Residents are weighted as in `approximation`: by (1 − sᵢ)/(1 − sᵣ), then averaged.
        """
        rng, invader = generator(seed), self._species(invader)
        timings, E, log_yield = self.seasons(invader, rng, years=years)
        independent = self._log_germination(rng.beta(*self.timing, timings.shape))
        deaths = 1 - self.survival
        weights = deaths[invader] / np.delete(deaths, invader) / max(len(self) - 1, 1)
        return storage_effect.partition(
            lambda E, C: self._growth(E, -C), E, -log_yield, independent, invader, weights
        )

    def _species(self, invader: int) -> int:
        return whole("invader", invader, 0, len(self) - 1)

    def _blocks(
        self, invader: int, years: int, seed: Seed
    ) -> Iterator[tuple[Array, Array, Array]]:
        return resident_seasons(self, invader, whole("years", years), generator(seed))
