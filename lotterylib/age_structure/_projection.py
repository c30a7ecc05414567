"""Many copies of a rare age-structured population, projected through random years."""

from collections.abc import Iterator

import numpy as np

from .._checks import Array

REPLICATES = 256
_STRIDE = 5  # years between samples; neighbouring years say much the same
_SHADOWS = 8
_MIXED = 1e-3
_LONGEST_BURN_IN = 50_000


def grow_older(population: Array, survival: Array, out: Array) -> None:
    """Move survivors up a class along the first axis, leaving `out` without recruits."""
    np.multiply(population[:-1], survival[:-1], out=out[1:])
    out[0] = 0
    out[-1] += survival[-1] * population[-1]


def age_distributions(
    births: Array,
    survival: Array,
    start: Array,
    mean: float,
    variance: float,
    years: int,
    stream: int,
) -> Iterator[Array]:
    """Samples over `years` of the long-run age distribution, as (classes, replicates).

    Each year's `births` are multiplied by a lognormal factor. The same `stream` gives the
    same years whatever the other arguments, so neighbouring estimates err together.
    """
    early, late = np.random.default_rng(stream).spawn(2)
    sd = np.sqrt(variance)

    def advance(population: Array, shocks: Array) -> Array:
        spare = np.empty_like(population)
        # The clip keeps five years' growth within floating point.
        for factor in np.exp(np.clip(mean + sd * shocks, -120, 120)):
            grow_older(population, survival[:, None], out=spare)
            spare[0] += factor * (births @ population)
            population, spare = spare, population
        return population / population.sum(0)

    # Burn-in: a few shadows start as one cohort and live through the same years as their
    # twins. The start is forgotten when shadow and twin have the same age structure.
    population = np.tile(start[:, None], REPLICATES + _SHADOWS)
    population[:, REPLICATES:] = np.eye(start.size, 1)
    twins = np.arange(REPLICATES + _SHADOWS) % REPLICATES
    for _ in range(_LONGEST_BURN_IN // _STRIDE):
        population = advance(
            population, early.standard_normal((_STRIDE, REPLICATES))[:, twins]
        )
        if (
            np.abs(population[:, REPLICATES:] - population[:, :_SHADOWS]).sum()
            < _MIXED * _SHADOWS
        ):
            break
    else:
        raise ValueError(
            "the age structure has not forgotten its start after the limit of "
            f"{_LONGEST_BURN_IN:,} years, as happens when nearly all reproduction is at "
            "one age"
        )

    population = population[:, :REPLICATES].copy()
    for _ in range(-(-years // _STRIDE)):
        population = advance(population, late.standard_normal((_STRIDE, REPLICATES)))
        yield population
