"""The residents' stationary state, in many independent replicates."""

from collections.abc import Iterator

import numpy as np

from .._checks import Array, UndefinedError
from ._plants import Plants

REPLICATES = 256
_SHADOWS = 16
_BLOCK = 25  # years between checks
_LONGEST_BURN_IN = 20_000
_SETTLED = 1e-3  # in log density
_GONE = -100  # log density, relative to the one at which a species crowds itself


def resident_seasons(
    plants: Plants, invader: int, years: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array, Array]]:
    """Blocks of stationary years without the invader: timing, ln g and ln F."""
    log_seeds = _settled(plants, invader, rng)
    for first in range(0, years, _BLOCK):
        timings = rng.beta(*plants.timing, (min(_BLOCK, years - first), REPLICATES))
        yield timings, *_advance(plants, log_seeds, timings)


def _advance(plants: Plants, log_seeds: Array, timings: Array) -> tuple[Array, Array]:
    """Move `log_seeds` on in place, and return each year's ln g and ln F."""
    germination = plants._log_germination(timings)
    yields = np.empty_like(germination)
    for year, log_g in enumerate(germination):
        yields[year] = plants._log_yield(log_g, log_seeds)
        log_seeds += plants._growth(log_g, yields[year])
    return germination, yields


def _settled(plants: Plants, invader: int, rng: np.random.Generator) -> Array:
    """Run the residents until their start is forgotten.

    A few shadows start at other densities and live through the same years as their twins.
    They merge if the residents coexist. A declining species keeps its starting gap.
    """
    residents = np.delete(np.arange(len(plants)), invader)
    crowded = -np.log(np.diag(plants.competition))
    log_seeds = np.tile(crowded + np.log(plants.seed_yield), (REPLICATES + _SHADOWS, 1))
    log_seeds[REPLICATES:] += rng.normal(0, 2, (_SHADOWS, len(plants)))
    log_seeds[:, invader] = -np.inf
    twins = np.arange(REPLICATES + _SHADOWS) % REPLICATES
    for block in range(_LONGEST_BURN_IN // _BLOCK):
        _advance(
            plants, log_seeds, rng.beta(*plants.timing, (_BLOCK, REPLICATES))[:, twins]
        )
        present = log_seeds[:, residents]
        gaps = np.abs(present[REPLICATES:] - present[:_SHADOWS]).mean(0)
        if (gaps < _SETTLED).all():
            # As long again squares what is left of the start.
            log_seeds = log_seeds[:REPLICATES]
            for _ in range(block + 1):
                _advance(plants, log_seeds, rng.beta(*plants.timing, (_BLOCK, REPLICATES)))
            return log_seeds
        lost = (present - crowded[residents] < _GONE).mean(0) > 0.25
        if lost.any():
            raise UndefinedError(
                f"the residents do not persist together: without species {invader}, "
                f"species {residents[lost.argmax()]} dies out, so there is no stationary "
                "state to invade"
            )
    raise UndefinedError(
        "could not tell whether the residents persist together: after "
        f"{_LONGEST_BURN_IN:,} years species {residents[gaps.argmax()]} still depends on "
        "its starting density. It is neutral, or too near exclusion to tell"
    )
