"""The rules that one species of fish lives by."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from inspect import signature

import numpy as np

from .._shared.checks import Array, real, reals, whole
from ._stock_recruit import FAMILIES, Curve

EXTINCT = 2  # adults, or fewer


@dataclass(frozen=True)
class Species:
    """One species of fish. A fish settles at age 0.

    Parameters
    ----------
    death_rate : float
        The yearly chance of death d, in (0, 1], at any age.
    fecundity : float
        Only its ratio to other species' matters.
    maturity : int
        The age from which a fish is an adult.
    max_age : float, optional
        No fish grows older than this. The default is Sale's 3/d; ``math.inf`` is no limit.
    stock_recruit : callable, optional
        Colonists per unit of fecundity, given one whole number of adults. The default is
        linear. With no adults there are no colonists, whatever the function says.

    Examples
    --------
    >>> Species(death_rate=0.25, maturity=2).oldest
    12
    """

    death_rate: float
    fecundity: float = 1
    maturity: int = 0
    max_age: float | None = None
    stock_recruit: Curve | None = None

    def __post_init__(self) -> None:
        self._keep("death_rate", real("death_rate", self.death_rate, "(0, 1]"))
        self._keep("fecundity", real("fecundity", self.fecundity, "(0, inf)"))
        if self.max_age is not None:
            real("max_age", self.max_age, "[0, inf]")
        self._keep("maturity", whole("maturity", self.maturity, 0, self.oldest))
        if self.stock_recruit is None:
            return
        if not callable(self.stock_recruit):
            raise ValueError(
                f"stock_recruit must be a function or None; got {self.stock_recruit!r}"
            )
        if self.stock_recruit in FAMILIES:
            name = self.stock_recruit.__name__
            raise ValueError(
                f"stock_recruit must be a curve; got {name}, which makes one. Call it, as "
                f"in {name}({', '.join(signature(self.stock_recruit).parameters)})"
            )

    def _keep(self, name: str, value: float) -> None:
        object.__setattr__(self, name, value)

    @property
    def oldest(self) -> float:
        """The greatest whole age a fish can reach."""
        if self.death_rate == 1:
            return 0
        limit = 3 / self.death_rate if self.max_age is None else self.max_age
        # The nudge keeps a limit such as 3 / 0.075 from rounding down a whole year.
        return limit if math.isinf(limit) else math.floor(limit + 1e-9)


def community(species: Sequence[Species]) -> list[Species]:
    members = list(species) if isinstance(species, Iterable) else []
    if not members or not all(isinstance(fish, Species) for fish in members):
        raise ValueError(f"species must be a list of one or more Species; got {species!r}")
    return members


def founding_chances(species: Sequence[Species]) -> Array:
    fecundity = np.array([fish.fecundity for fish in species])
    relative = fecundity / fecundity.max()  # whose sum cannot overflow
    return relative / relative.sum()


def colonist_table(species: Sequence[Species], sites: int) -> Array:
    """Each species' colonists, for every number of adults from 0 to `sites`."""
    table = np.tile(np.arange(sites + 1.0), (len(species), 1))
    for i, fish in enumerate(species):
        if fish.stock_recruit is not None:
            curve = [0, *map(fish.stock_recruit, range(1, sites + 1))]
            table[i] = reals(f"stock_recruit of species {i}", curve, "[0, inf)")
    return table * founding_chances(species)[:, None]
