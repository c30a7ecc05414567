"""The seed-bank model's parameters and its yearly step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import poch

from .._shared.checks import (
    Array,
    Seed,
    generator,
    pair,
    reals,
    same_labels,
    storable,
    together,
    whole,
)

_INTERVALS = {
    "survival": "[0, 1)",
    "seed_yield": "(0, inf)",
    "max_germination": "(0, 1]",
    "optimum": "[0, 1]",
    "narrowness": "[0, inf)",
    "competition": "[0, inf)",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Plants:
    """What happens in one year. `Community` documents the parameters."""

    survival: Any
    seed_yield: Any
    competition: Any
    max_germination: Any
    optimum: Any
    narrowness: Any
    timing: tuple[float, float]

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in _INTERVALS}
        same_labels(**given)
        arrays = {name: reals(name, given[name], _INTERVALS[name]) for name in given}
        count = max(len(array) if array.ndim else 1 for array in arrays.values())
        for name, array in arrays.items():
            shape = (count, count) if name == "competition" else (count,)
            if array.shape not in ((), shape):
                raise ValueError(
                    f"{name} must be one number or have shape {shape}, to suit {count} "
                    f"species; got shape {array.shape}"
                )
            object.__setattr__(self, name, np.broadcast_to(array, shape))
        reals("the diagonal of competition", np.diag(self.competition), "(0, inf)")
        object.__setattr__(self, "timing", pair("timing", self.timing, "(0, inf)"))

    def __len__(self) -> int:
        return len(self.survival)

    def log_germination(self, timing: ArrayLike) -> Array:
        """ln g in seasons with the given `timing`, with species on a new last axis."""
        return self._log_germination(reals("timing", timing, "[0, 1]"))

    def log_germination_moments(self) -> tuple[Array, Array]:
        """Each species' mean and variance of ln g over the years, exactly."""
        p, q = self.timing
        total = p + q
        # Central moments of the timing, which keep their digits when it hardly varies.
        second = p * q / (total**2 * (total + 1))
        third = 2 * (q - p) * second / (total * (total + 2))
        fourth = 3 * (p * q * second / total**2 + (q - p) * third / total) / (total + 3)
        miss = p / total - self.optimum
        mean = np.log(self.max_germination) - self.narrowness * (second + miss**2)
        spread = fourth - second**2 + 4 * miss * third + 4 * miss**2 * second
        return mean, self.narrowness**2 * spread

    def growth(self, log_germination: ArrayLike, log_yield: ArrayLike) -> Array:
        """Each species' log growth, ln[s(1 - g) + gF], from ln g and ln F."""
        log_g, log_F, _ = together(
            log_germination=reals("log_germination", log_germination, "[-inf, 0]"),
            log_yield=reals("log_yield", log_yield, "[-inf, inf)"),
            species=self.survival,
        )
        return self._growth(log_g, log_F)

    def trajectory(self, timings: ArrayLike, start: ArrayLike = 1) -> Array:
        """Seeds before each season, through seasons with the given `timings`.

        `start` is one density or one for each species. The result has a row for year 0
        and for each season, and a column for each species.
        """
        germination = self.log_germination(timings)
        start = reals("start", start, "[0, inf)")
        if germination.ndim != 2 or start.shape not in ((), (len(self),)):
            raise ValueError(
                "timings must list one value a year, and start be one number or "
                f"{len(self)}; got shapes {germination.shape[:-1]} and {start.shape}"
            )
        log_seeds = np.empty((len(germination) + 1, len(self)))
        with np.errstate(divide="ignore"):
            log_seeds[0] = np.log(start)
        for year, log_g in enumerate(germination):
            log_yield = self._log_yield(log_g, log_seeds[year])
            log_seeds[year + 1] = log_seeds[year] + self._growth(log_g, log_yield)
        return np.exp(log_seeds)

    def simulate(self, years: int, start: ArrayLike = 1, seed: Seed = 0) -> Array:
        """A `trajectory` through random seasons."""
        years = whole("years", years)
        storable("years × species", years * len(self))
        return self.trajectory(generator(seed).beta(*self.timing, years), start)

    def _growth(self, log_germination: Array, log_yield: Array) -> Array:
        with np.errstate(divide="ignore"):
            dormant = np.log(self.survival * (1 - np.exp(log_germination)))
        return np.logaddexp(dormant, log_germination + log_yield)

    def _log_germination(self, timing: Array) -> Array:
        miss = timing[..., None] - self.optimum
        return np.log(self.max_germination) - self.narrowness * miss**2

    def _log_yield(self, log_germination: Array, log_seeds: Array) -> Array:
        seedlings = np.exp(log_germination + log_seeds)
        return np.log(self.seed_yield) - np.log1p(seedlings @ self.competition.T)

    def _timing_controls(self, timings: Array) -> Array:
        """The first four powers of the timing less their means, on a new first axis."""
        p, q = self.timing
        squares = timings * timings
        powers = timings, squares, squares * timings, squares * squares
        return np.array([x - poch(p, k) / poch(p + q, k) for k, x in enumerate(powers, 1)])
