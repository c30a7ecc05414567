"""Each species' invasion rate in each of the communities that the counts allow."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from .. import lottery
from .._shared.checks import Array
from .._shared.years import correlate
from ._counts import proportions
from ._lives import ScaledLife
from ._posterior import Posterior

# In generations: long enough for a resident 10% behind to fall twentyfold.
_SETTLING = 30
_WATCHING = 40
# Watching ten times as long as the study lasted widens an interval by 5% at most.
_STUDY_LENGTHS = 10
_MOST_WORK = 3e10
_BLOCK = 60_000  # numbers projected at once, few enough to stay in the cache
# The changes in α at which verdicts are tried, and the draws followed to each.
_CHANGES = np.array([-4, -2, -1, -0.4, 0.4, 1, 2, 4])
_FOLLOWED = 200
FURTHEST_CHANGE = _CHANGES.max()
# A verdict allows less doubt than an interval, so that any seed's interval bears it out.
DOUBT = 0.01


def horizon(lives: Sequence[ScaledLife], study_years: int, draws: int) -> tuple[int, int]:
    """Years for the residents to settle, and years for which the invader is watched."""
    slowest = max(life.generation_time for life in lives)
    settling = round(_SETTLING * slowest)
    watching = round(max(_WATCHING * slowest, _STUDY_LENGTHS * study_years))
    stages = sum(life.stages.size for life in lives)
    work = (settling + watching) * (stages * len(lives) * draws + 10_000)
    if work > _MOST_WORK and not _has_formula(lives):
        raise ValueError(
            f"lives with {stages} stages in all and a generation of {slowest:.3g} years "
            f"need {work:.2g} steps for {draws} draws; the limit is {_MOST_WORK:.0e}. "
            "Use fewer draws, species or stages"
        )
    return settling, watching


def invasion_rates(
    lives: Sequence[ScaledLife],
    posterior: Posterior,
    spans: tuple[int, int],
    rng: np.random.Generator,
) -> Array:
    """By draw and species."""
    draws = len(posterior.mean)
    dependence = np.broadcast_to(posterior.dependence, draws)
    if _has_formula(lives):
        # The invader's share is 0 and the resident's is 1, so α adds to ln ρ.
        mean = posterior.mean - posterior.mean[:, ::-1] + dependence[:, None]
        spread = posterior.root[:, 0] - posterior.root[:, 1]
        variance = (spread**2).sum(1, keepdims=True)
        return lottery.invasion_rate([1 / life.lifetime for life in lives], mean, variance)
    size = draws * len(lives) * sum(life.stages.size for life in lives)
    blocks = np.array_split(np.arange(draws), min(math.ceil(size / _BLOCK), draws))
    rates = []
    for part in blocks:
        years = _years(posterior.take(part), spans, rng)
        rates.append(_project(lives, years, dependence[part], spans))
    return np.concatenate(rates)


def from_variation(
    lives: Sequence[ScaledLife],
    posterior: Posterior,
    spans: tuple[int, int],
    rng: np.random.Generator,
) -> Array:
    """Each rate, less the rate in the same community with every year at its mean."""
    steady = replace(posterior, root=0 * posterior.root)
    variable = invasion_rates(lives, posterior, spans, rng)
    return variable - invasion_rates(lives, steady, spans, rng)


def turning_points(
    lives: Sequence[ScaledLife],
    posterior: Posterior,
    rates: Array,
    usual_shares: Array,
    doubt: float,
    spans: tuple[int, int],
    rng: np.random.Generator,
) -> Array:
    """For each species, the changes in α that bring each verdict into force.

    Below the first it would not recover, and above the second it would. A change beyond
    those tried is infinite. In place of a new fit at each α, the means are moved so that
    recruitment at the usual shares stays as it was, and the rest is left alone.
    """
    change = _CHANGES.repeat(_FOLLOWED)
    followed = posterior.take(np.tile(np.arange(_FOLLOWED), _CHANGES.size))
    moved = replace(
        followed,
        mean=followed.mean + change[:, None] * usual_shares,
        dependence=followed.dependence + change,
    )
    tried = np.split(invasion_rates(lives, moved, spans, rng), _CHANGES.size)
    middle = _CHANGES.size // 2
    tried.insert(middle, rates)
    ends = np.array([np.quantile(each, [1 - doubt, doubt], axis=0) for each in tried])
    return np.apply_along_axis(_crossing, 0, ends, np.insert(_CHANGES, middle, 0)).T


def _crossing(rates: Array, changes: Array) -> float:
    """Where rates that rise with α pass through zero, taking the place nearest to 0."""
    if rates[changes == 0] > 0:
        below = np.flatnonzero((changes < 0) & (rates <= 0))
        if not below.size:
            return -np.inf
        pair = [below[-1], below[-1] + 1]
    else:
        above = np.flatnonzero((changes > 0) & (rates > 0))
        if not above.size:
            return np.inf
        pair = [above[0] - 1, above[0]]
    return float(np.interp(0, rates[pair], changes[pair]))


def _has_formula(lives: Sequence[ScaledLife]) -> bool:
    return len(lives) == 2 and all(life.stages.size == 1 for life in lives)


def _years(
    posterior: Posterior, spans: tuple[int, int], rng: np.random.Generator
) -> Iterator[Array]:
    """Each year's births per death, by species and draw."""
    mean = posterior.mean.T.copy()
    if not posterior.root.any():  # steady years need no draws
        yield from itertools.repeat(np.exp(np.clip(mean, -100, 100)), sum(spans))
        return
    root = posterior.root.transpose(1, 2, 0).copy()
    state = rng.standard_normal(root.shape[1:])
    for span in spans:
        # Shocks are drawn to sum to zero, which removes most of the simulation's error.
        total = np.zeros(state.shape)
        for left in range(span, 0, -1):
            shock = (1 - 1 / left) ** 0.5 * rng.standard_normal(state.shape) - total / left
            total += shock
            (state,) = correlate(shock[None], posterior.autocorrelation, last=state)
            yield np.exp(np.clip(mean + np.einsum("ijd,jd->id", root, state), -100, 100))


def _project(
    lives: Sequence[ScaledLife],
    years: Iterator[Array],
    dependence: Array,
    spans: tuple[int, int],
) -> Array:
    """Run the lottery once for each species, with that one too rare to affect the rest.

    Arrays are indexed by stage (of every species in turn), invader and draw.
    """
    settling, watching = spans
    count = len(lives)
    species = np.repeat(np.arange(count), [life.stages.size for life in lives])
    stages = np.arange(species.size)
    resident = (species[:, None] != np.arange(count)).astype(float)
    survival = sparse.block_diag([sparse.csr_array(x.survival) for x in lives], "csr")
    births = sparse.block_diag([sparse.csr_array(x.births) for x in lives], "csr")
    dying = resident * (1 - survival.sum(0))[:, None]
    # An invader is counted by its future offspring, since the barren found no recovery.
    future = np.concatenate([life.offspring_to_come for life in lives])
    worth = (1 - resident).T * future
    fertile = (future > 1e-12 * future.max())[:, None]
    is_adult = np.concatenate([life.is_adult for life in lives])
    adults_of = sparse.csr_array((1 - resident).T * is_adult)

    start = np.concatenate([life.stages for life in lives])
    shape = (species.size, count, dependence.size)
    numbers = np.broadcast_to(start[:, None, None], shape)
    growth = np.zeros(shape[1:])
    for year, ratios in enumerate(years):
        flat = numbers.reshape(species.size, -1)
        born = (births @ flat).reshape(shape)
        born *= ratios[species, None]
        if dependence.any():
            adults = (adults_of @ flat).reshape(count, count, -1)
            adults[np.diag_indices(count)] = 0
            born *= np.exp(-dependence * proportions(adults, axis=0))[species]
        vacancies = np.einsum("si,sid->id", dying, numbers)
        born *= vacancies / (np.einsum("si,sid->id", resident, born) + 1e-300)
        numbers = (survival @ flat).reshape(shape)
        numbers += born
        invaders = numbers[stages, species]
        size = worth @ invaders
        numbers[stages, species] = invaders * fertile / size[species]
        if year >= settling:
            growth += np.log(size)
    return growth.T / watching
