"""Communities of annual plants, and their years by a plain loop."""

import numpy as np

from lotterylib.seed_bank import Community


def random_community(rng, count, overlap=0.5):
    """Species crowd others at most `overlap` times as much as they crowd themselves."""
    crowding = np.maximum(np.eye(count), rng.uniform(0, overlap, (count, count)))
    return Community(
        survival=rng.uniform(-0.2, 0.9, count).clip(0),
        seed_yield=rng.uniform(20, 40, count),
        competition=crowding * 10 ** rng.uniform(-6, 6, count),
        max_germination=rng.uniform(0.2, 0.6, count),
        optimum=rng.uniform(0.2, 0.8, count),
        narrowness=rng.uniform(0, 4, count),
        timing=rng.uniform(2, 20, 2),
    )


def plain_years(plants, timings, seeds):
    """Each year's seeds before the season, germination, yield and factor of growth."""
    years = []
    for timing in timings:
        miss = np.subtract.outer(timing, plants.optimum)
        g = plants.max_germination * np.exp(-plants.narrowness * miss**2)
        F = plants.seed_yield / (1 + np.inner(g * seeds, plants.competition))
        factor = plants.survival * (1 - g) + g * F
        years.append(np.broadcast_arrays(seeds, g, F, factor))
        seeds = seeds * factor
    return np.swapaxes(years, 0, 1)


def steady(seed_yield, competition):
    """With no seed bank and no variation, equilibria solve α N = λ - 1."""
    return Community(
        survival=0,
        seed_yield=seed_yield,
        competition=competition,
        max_germination=1,
        optimum=0.5,
        narrowness=0,
        timing=(10, 10),
    )
