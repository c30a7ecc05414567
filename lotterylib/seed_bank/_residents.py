"""The residents' stationary state, in many independent replicates."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import log_softmax

from .._shared.checks import Array, Indices, Mask, UndefinedError
from .._shared.controls import controlled_mean
from .._shared.estimate import Estimate
from ._plants import Plants

REPLICATES = 256
_SHADOWS = 16
_BLOCK = 25  # years between checks
_LONGEST_BURN_IN = 20_000
_SETTLED = 1e-3  # in log density
_NEARLY = 0.03
_STILL = 1e-6  # a change in log density too small to be a trend
_SLOW = 2050  # years, after which survivors need only have nearly merged
_GONE = -100  # log density, relative to the one at which a species crowds itself
_SCARCE = -5  # log share of the community, below which a falling species is set aside
_SURE = 4  # standard errors
_ROUNDING = 1e-9
_TRIAL = 400  # years in which a species set aside may show that it can return


def all_residents(plants: Plants, invader: int, rng: np.random.Generator) -> Array:
    """Stationary log densities of all species but the invader, a row to a replicate."""
    others = np.arange(len(plants)) != invader
    return _settled(plants, others, rng, f"without species {invader}, ")


def surviving_residents(
    plants: Plants, candidates: Mask, rng: np.random.Generator
) -> Array:
    """Stationary log densities of the `candidates` that persist; -inf for the rest.

    Waiting for a slow loser to vanish could take a million years. So a species that is
    scarce and falling is set aside, and brought back if it can invade those that remain.
    """
    present = candidates
    patience = np.full(len(plants), float(_SCARCE))
    for _ in range(3 * len(plants)):
        log_seeds = _settled(plants, present, rng, "", patience)
        present = residents_of(log_seeds)
        absent = np.flatnonzero(candidates & ~present)
        if not absent.size:
            return log_seeds
        trial = growth_rates(plants, log_seeds, absent, _TRIAL, rng)
        room = np.array([rate.value - _SURE * rate.standard_error for rate in trial])
        if room.max() <= _ROUNDING:
            return log_seeds
        returning = absent[room.argmax()]
        present[returning] = True
        patience[returning] *= 3
    raise UndefinedError(
        "no set of species persists and keeps the others out: they replace each other in "
        f"turn, species {returning} among them"
    )


def residents_of(log_seeds: Array) -> Mask:
    """Which species are present in a stationary state."""
    return np.asarray(np.isfinite(log_seeds[0]))


def resident_seasons(
    plants: Plants, log_seeds: Array, years: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array, Array]]:
    """Blocks of years on from the stationary `log_seeds`: timing, ln g and ln F."""
    for first in range(0, years, _BLOCK):
        timings = rng.beta(*plants.timing, (min(_BLOCK, years - first), REPLICATES))
        yield timings, *_advance(plants, log_seeds, timings)


def growth_rates(
    plants: Plants,
    log_seeds: Array,
    invaders: Iterable[int],
    years: int,
    rng: np.random.Generator,
) -> list[Estimate]:
    """The mean growth of each of `invaders` while rare among the stationary `log_seeds`."""
    growth = np.zeros((REPLICATES, len(plants)))
    powers = np.zeros((4, REPLICATES))
    for timings, log_g, log_yield in resident_seasons(plants, log_seeds, years, rng):
        growth += plants._growth(log_g, log_yield).sum(0) / years
        powers += plants._timing_controls(timings).sum(1) / years
    # Residents' growth averages zero, so it too can stand in for the luck of a run.
    controls = np.vstack([powers, growth.T[residents_of(log_seeds)]])
    return [controlled_mean(growth[:, invader], controls) for invader in invaders]


def _advance(plants: Plants, log_seeds: Array, timings: Array) -> tuple[Array, Array]:
    """Move `log_seeds` on in place, and return each year's ln g and ln F."""
    germination = plants._log_germination(timings)
    yields = np.empty_like(germination)
    for year, log_g in enumerate(germination):
        yields[year] = plants._log_yield(log_g, log_seeds)
        log_seeds += plants._growth(log_g, yields[year])
    return germination, yields


def _settled(
    plants: Plants,
    present: Mask,
    rng: np.random.Generator,
    context: str,
    patience: Array | None = None,
) -> Array:
    """Run the species `present` until their start is forgotten.

    A few shadows start at other densities and live through the same years as the first
    replicates. They merge if the residents coexist. A declining species keeps its starting
    gap. It is an error, unless `patience` gives the log share at which each is set aside.
    """
    crowded = -np.log(np.diag(plants.competition))
    log_seeds = np.tile(crowded + np.log(plants.seed_yield), (REPLICATES + _SHADOWS, 1))
    log_seeds[REPLICATES:] += rng.normal(0, 2, (_SHADOWS, len(plants)))
    log_seeds[:, ~present] = -np.inf
    followed = np.arange(REPLICATES + _SHADOWS) % REPLICATES

    def run(years: int) -> None:
        for _ in range(years // _BLOCK):
            timings = rng.beta(*plants.timing, (_BLOCK, REPLICATES))
            _advance(plants, log_seeds, timings[:, followed])

    years = 0
    earlier = log_seeds.copy()
    next_look = _BLOCK
    while years < _LONGEST_BURN_IN:
        run(_BLOCK)
        years += _BLOCK
        # Each look back covers half the run so far, and so can see a slower fall.
        if patience is not None and years >= next_look:
            failing = _failing(log_seeds - crowded, earlier - crowded, patience)
            log_seeds[:, failing] = -np.inf
            earlier = log_seeds.copy()
            next_look = 2 * years
        residents = np.flatnonzero(residents_of(log_seeds))
        living = log_seeds[:, residents]
        apart = np.abs(living[REPLICATES:] - living[:_SHADOWS])
        gaps = apart.mean(0)
        lost = (living - crowded[residents] < _GONE).mean(0) > 0.25
        # In a large pool some survivor is often near exclusion. While it is very rare it
        # keeps its gap, but then it crowds nobody.
        slow = patience is not None and years >= _SLOW and not lost.any()
        nearly_merged = slow and (np.median(apart, 0) < _NEARLY).all()
        if (gaps < _SETTLED).all() or nearly_merged:
            # Runs can merge while all still rise or fall, so we watch for as long again.
            run(years)
            years *= 2
            change = Estimate.from_replicates((log_seeds[:, residents] - living).T)
            still = abs(change.value) < _SURE * change.standard_error + _STILL
            if slow or still.all():
                return log_seeds[:REPLICATES]
        if patience is None and lost.any():
            raise UndefinedError(
                f"the residents do not persist together: {context}species "
                f"{residents[lost.argmax()]} dies out, so there is no stationary state to "
                'invade. Pass among="survivors" to invade those that do persist'
            )
    advice = '. Pass among="survivors" to set slow losers aside' if patience is None else ""
    raise UndefinedError(
        "could not tell whether the residents persist together: after "
        f"{_LONGEST_BURN_IN:,} years species {residents[gaps.argmax()]} still depends on "
        "its starting density. It is neutral, or too near exclusion to tell, or the winner "
        f"is a matter of who starts ahead{advice}"
    )


def _failing(now: Array, earlier: Array, patience: Array) -> Indices:
    """The species that are surely falling, and scarce in most replicates.

    Densities are logs, relative to the one at which each species crowds itself.
    """
    residents = np.flatnonzero(residents_of(now))
    now = now[:REPLICATES, residents]
    change = Estimate.from_replicates((now - earlier[:REPLICATES, residents]).T)
    # The 1 of 1 + Σ αgN counts in the total, so that a lone species can be scarce too.
    shares = log_softmax(np.pad(now, ((0, 0), (0, 1))), axis=1)[:, :-1]
    scarce = (shares < patience[residents]).mean(0) > 0.75
    return residents[scarce & (change.value < -_SURE * change.standard_error)]
