"""Good and bad years: how to draw them, and what to expect of the next.

Births are multiplied by a factor ξ. The memory, of shape (cells, replicates), is the last
ln ξ less its mean. It stays 0 when years are independent.
"""

from dataclasses import dataclass

import numpy as np

from ..._shared.checks import Array
from ..._shared.years import correlate
from .gain import Curves, evaluate, lift, lognormal_gain
from .projection import ByCell

# This keeps five years' growth within floating point.
_EXTREME = 120


@dataclass(frozen=True)
class Lognormal(ByCell):
    """Years whose ln ξ is a stationary Gaussian AR(1) series."""

    mean: Array
    variance: Array
    autocorrelation: Array

    @property
    def remembers(self) -> bool:
        return bool(self.autocorrelation.any())

    @property
    def surprise(self) -> Array:
        """The variance of ln ξ given the year before."""
        return self.variance * (1 - self.autocorrelation**2)

    @property
    def span(self) -> Array:
        """About how many years a good or bad spell lasts."""
        return 1 / (1 - np.abs(self.autocorrelation))

    def first_memory(self, rng: np.random.Generator, replicates: int) -> Array:
        sd = np.sqrt(self.variance) * (self.autocorrelation != 0)
        return np.outer(sd, rng.standard_normal(replicates))

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Random numbers by year and replicate, which all cells share."""
        return rng.standard_normal(shape)

    def factors(self, shocks: Array, memory: Array) -> tuple[Array, Array]:
        """ξ by year, cell and replicate, and the memory after the last year."""
        logs = np.sqrt(self.variance)[:, None] * shocks[:, None]
        if self.remembers:
            correlate(logs, self.autocorrelation[:, None], last=memory)
            memory = logs[-1].copy()
        logs += self.mean[:, None]
        logs.clip(-_EXTREME, _EXTREME, out=logs)
        return np.exp(logs, out=logs), memory

    def forecast(self, memory: Array) -> Array:
        """The steady ln ξ from which `gain` measures the coming year's luck."""
        steady = self.mean + lift(self.surprise)
        return steady[:, None] + self.autocorrelation[:, None] * memory

    def gain(self, odds: Array) -> Array:
        """The curves of `gain.py` along a new first axis, for `odds` with cells first."""
        columns = 3 if self.remembers else 2
        surprise = self.surprise
        # Neighbouring cells with one variance share their curves.
        starts = np.flatnonzero(np.diff(surprise, prepend=-1))
        found = []
        for start, alike in zip(starts, np.split(odds, starts[1:]), strict=True):
            curves = lognormal_gain(float(surprise[start]), columns)
            found.append(np.moveaxis(evaluate(curves, alike), -1, 0))
        return np.concatenate(found, axis=1)


@dataclass(frozen=True)
class Observed(ByCell):
    """Independent years drawn from a list, for one cell."""

    choices: Array  # of ξ, with shape (1, years)
    curves: Curves
    remembers = False
    span = np.ones(1)

    def first_memory(self, rng: np.random.Generator, replicates: int) -> Array:
        return np.zeros((1, replicates))

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.choice(self.choices[0], shape)

    def factors(self, shocks: Array, memory: Array) -> tuple[Array, Array]:
        return shocks[:, None], memory

    def forecast(self, memory: Array) -> Array:
        return memory

    def gain(self, odds: Array) -> Array:
        return np.moveaxis(evaluate(self.curves, odds), -1, 0)


Years = Lognormal | Observed
