"""Every kind of life in one form."""

from dataclasses import dataclass

import numpy as np

from .._shared.checks import Array, Mask, real
from ..age_structure import LifeCycle, LifeHistory
from ..age_structure._life.either import at_replacement, refuse_stack

GivenLife = float | LifeHistory | LifeCycle


@dataclass(frozen=True)
class ScaledLife:
    """A stage matrix whose births are scaled so that each adult just replaces itself."""

    survival: Array
    births: Array
    stages: Array  # the number in each, for every adult of a stationary population
    lifetime: float
    generation_time: float
    unseen: int = 0  # how many of the last stages are recruits not yet counted

    @classmethod
    def of(cls, species: str, life: GivenLife) -> "ScaledLife":
        if not isinstance(life, LifeHistory | LifeCycle):
            death_rate = real(f"lives: the death rate of {species}", life, "(0, 1]")
            life = LifeHistory(death_rates=death_rate, fecundity=1)
        refuse_stack(life, f"lives: the census fit of {species}")
        survival, births, stages = at_replacement(life)
        if isinstance(life, LifeCycle):
            lived = stages > 0
            survival = survival[np.ix_(lived, lived)]
            births = births[np.ix_(lived, lived)]
            stages = stages[lived]
        return cls(survival, births, stages, life.lifetime, life.generation_time)

    def first_seen_at(self, age: int) -> "ScaledLife":
        """The life with a stage for each year that a recruit waits unseen after its first.

        Deaths in those years are already allowed for, since only survivors are counted.
        """
        if age <= 1:
            return self
        seen = len(self.stages)
        newborn = np.flatnonzero(self.births.any(1))
        waiting = np.arange(seen, seen + (age - 1) * newborn.size)
        survival = np.pad(self.survival, (0, waiting.size))
        survival[np.r_[waiting[newborn.size :], newborn], waiting] = 1
        births = np.zeros(survival.shape)
        births[waiting[: newborn.size], :seen] = self.births[newborn]
        stages = np.r_[self.stages, np.tile((self.births @ self.stages)[newborn], age - 1)]
        generation_time = self.generation_time + age - 1
        return ScaledLife(
            survival, births, stages, self.lifetime, generation_time, waiting.size
        )

    @property
    def is_adult(self) -> Mask:
        return np.arange(self.stages.size) < self.stages.size - self.unseen

    @property
    def all_breed_alike(self) -> bool:
        return bool(np.allclose(self.births.sum(0)[self.is_adult] * self.lifetime, 1))

    @property
    def offspring_to_come(self) -> Array:
        """Expected over the rest of its life by an individual in each stage."""
        remaining = np.eye(len(self.stages)) - self.survival
        return np.linalg.solve(remaining.T, self.births.sum(0))


Life = ScaledLife  # the name that the release's tests import
