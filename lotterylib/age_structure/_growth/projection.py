"""One step of many rare populations: an array of (cells, stages, replicates).

A cell is one entry of a grid of parameters. A step is given a factor on births for each
cell and replicate, and each replicate's pick among the life's yearly matrices.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..._shared.checks import Array, Indices, Mask

# Up to about here a matrix product is quicker than moving each age up by one.
_FEW_AGES = 40
TINY = 1e-280  # stands for 0 in a log

Picks = NDArray[np.int64]


@dataclass(frozen=True)
class ByCell:
    """Arrays whose first axis runs over cells."""

    def only(self, cells: Mask | Indices) -> Self:
        """The same for some of the cells."""
        chosen = {}
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                chosen[field.name] = value[cells]
        return replace(self, **chosen)


@dataclass(frozen=True)
class StageFlow(ByCell):
    """Survival and births among any stages, of which the newborn ones come first."""

    start: Array
    matrices: Array  # (cells, years, rows, stages): the rows of survival, then of births
    period: int = 1

    @property
    def matrix_count(self) -> int:
        return self.matrices.shape[1]

    def advance(self, population: Array, factors: Array, picks: Picks) -> Array:
        """The population after a step for each of `factors` and `picks`."""
        stages = population.shape[1]
        kinds = self.matrices.shape[2] - stages
        for factor, picked in zip(factors[:, :, None], picks, strict=True):
            both = self._product(population, picked)
            births = both[:, stages:]
            births *= factor
            both[:, :kinds] += births
            population = both[:, :stages]
        return population

    def back(self, weights: Array) -> tuple[Array, Array]:
        """The weight that each stage has next year as survivors, and as newborns.

        `weights` is (cells, k, stages), and each result (cells, years, k, stages).
        """
        survival, births = np.split(self.matrices, [self.start.shape[1]], axis=2)
        weights = weights[:, None]
        return weights @ survival, weights[..., : births.shape[2]] @ births

    def _product(self, population: Array, picked: Picks) -> Array:
        if self.matrix_count == 1:
            return self.matrices[:, 0] @ population
        both = np.empty((len(population), self.matrices.shape[2], picked.size))
        for year in np.unique(picked):
            alike = np.flatnonzero(picked == year)
            both[:, :, alike] = self.matrices[:, year] @ population[:, :, alike]
        return both


@dataclass(frozen=True)
class AgeFlow(ByCell):
    """The same for ages, in a time proportional to their number and not to its square."""

    start: Array
    births: Array
    survival: Array
    period = 1
    matrix_count = 1

    def advance(self, population: Array, factors: Array, picks: Picks) -> Array:
        buffers = np.empty((2, *population.shape))
        survival = self.survival.T[:, :, None]
        for year, factor in enumerate(factors):
            after = buffers[year % 2]
            grow_older(population.swapaxes(0, 1), survival, out=after.swapaxes(0, 1))
            after[:, 0] += factor * (self.births[:, None] @ population)[:, 0]
            population = after
        return population

    def back(self, weights: Array) -> tuple[Array, Array]:
        older = np.append(weights[..., 1:], weights[..., -1:], axis=-1)
        surviving = older * self.survival[:, None]
        newborn = weights[..., :1] * self.births[:, None]
        return surviving[:, None], newborn[:, None]


Flow = StageFlow | AgeFlow


def age_flow(start: Array, births: Array, survival: Array) -> Flow:
    """The flow for schedules of shape (cells, ages), whose last class is open."""
    cells, ages = start.shape
    if ages > _FEW_AGES:
        return AgeFlow(start, births, survival)
    matrix = np.empty((cells, ages + 1, ages))
    ageing = matrix[:, :-1].swapaxes(0, 1)
    grow_older(np.eye(ages)[:, None], survival.T[:, :, None], out=ageing)
    matrix[:, -1] = births
    return StageFlow(start, matrix[:, None])


def stage_flow(start: Array, survival: Array, births: Array, period: int = 1) -> Flow:
    """The flow for matrices of shape (cells, years, stages, stages)."""
    kinds = np.flatnonzero(births.any((0, 1, 3))).max(initial=0) + 1
    return StageFlow(start, np.append(survival, births[:, :, :kinds], axis=2), period)


def grow_older(population: Array, survival: Array, out: Array) -> None:
    """Move survivors up a class along the first axis, leaving `out` without recruits."""
    np.multiply(population[:-1], survival[:-1], out=out[1:])
    out[0] = 0
    out[-1] += survival[-1] * population[-1]
