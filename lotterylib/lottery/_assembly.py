"""Which species of a pool persist, and how fast an invader grows among them.

Waiting for losers to vanish takes for ever near exclusion. Instead a linear model proposes
the residents and their shares, a simulation measures every species' growth there, and the
model, corrected by that growth, proposes again, until the proposal stands. A run in which
residents were still growing or shrinking is repeated with a longer burn-in.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._shared.checks import Array, Indices, Mask, UndefinedError
from .._shared.estimate import Estimate
from ._balance import first_guess
from ._comparison import Comparison
from ._growth import Plan, Run, run, shadow_rates
from ._guild import Guild
from ._mixing import MEMORIES, memory

_ROUNDS = 16
_STRICT_ROUNDS = 12  # after these, only a change of residents is cause for another
_PILOT = 32  # replicates
_SHORTEST_BURN_IN = 100
_LONGER = 4  # times the last burn-in, when that was too short
_MOST_PATIENCE = _LONGER**2
_AT_ONCE = 2**16  # shares, so that the working arrays stay in the processor's cache


class Outcome(NamedTuple):
    """What became of one pool, as its last `Comparison` found."""

    shares: Array
    doubtful: Mask
    rate: Estimate | None
    """The invader's, if there is one."""


def assemble(
    guild: Guild,
    pools: Mask,
    invaders: Indices | None,
    replicates: int,
    years: int,
    rng: np.random.Generator,
) -> list[Outcome]:
    """The outcome for each row of `pools`, which marks the species that start."""
    pools = _without_hopeless(guild, pools)
    shares = np.array([first_guess(guild, pool) for pool in pools])
    patience = np.ones(len(pools), int)
    accepted: dict[int, Outcome] = {}

    def trials(replicates: int, years: int) -> Iterator[tuple[int, Comparison]]:
        """Run each pool that is still in doubt, and correct its shares."""
        pending = np.setdiff1d(np.arange(len(pools)), list(accepted))
        batches = math.ceil(pending.size * len(guild) * replicates / _AT_ONCE)
        for rows in np.array_split(pending, min(batches, pending.size)):
            burn_in = patience[rows].max() * _burn_in(guild, shares[rows], years)
            chosen = None if invaders is None else invaders[rows]
            plan = Plan(replicates, burn_in, years)
            runs = _measure(guild, shares[rows], chosen, plan, rng)
            for row, measured in zip(rows, runs, strict=True):
                comparison = Comparison(guild, pools[row], shares[row], plan, measured)
                shares[row] = comparison.shares
                yield row, comparison

    for _ in trials(_PILOT, math.ceil(years / 4)):
        pass  # a short run, only to correct the first guess
    for round_ in range(1, _ROUNDS):
        strict = round_ <= _STRICT_ROUNDS
        for row, found in trials(replicates, years):
            if not found.same_residents or (strict and not found.same_shares):
                continue
            rate = None
            if invaders is not None:
                rate, burnt_in = found.rate(invaders[row])
                if strict and not burnt_in and patience[row] < _MOST_PATIENCE:
                    patience[row] *= _LONGER
                    continue
            accepted[row] = Outcome(found.shares, found.doubtful, rate)
        if len(accepted) == len(pools):
            return [accepted[row] for row in sorted(accepted)]
    unsettled = min(set(range(len(pools))) - set(accepted))
    raise UndefinedError(
        f"could not tell which of species {np.flatnonzero(pools[unsettled]).tolist()} "
        f"persist: {_ROUNDS} trials each overturned the one before. They may replace one "
        "another in a cycle; look at simulate(), or raise years"
    )


def _without_hopeless(guild: Guild, pools: Mask) -> Mask:
    """Drop the species that are known to be lost, with no need to simulate."""
    # A better species may leave another no storage effect at all.
    ousts = guild._adrift & (guild.mean[:, None] > guild.mean)
    pools = pools & ~(pools @ ousts)
    # A species that no other can invade has the pool to itself. Only the best can be one.
    best = np.where(pools, guild.mean, -np.inf).argmax(1)
    for species in np.unique(best):
        alone = np.arange(len(guild)) == species
        rates = shadow_rates(guild, alone[None].astype(float), np.zeros(1))[0]
        challengers = pools & ~alone & (rates >= 0)
        pools[(best == species) & ~challengers.any(1)] = alone
    return pools


def _burn_in(guild: Guild, shares: Array, years: int) -> int:
    """The years to discard at first, before averaging over `years`."""
    slowest = max(memory(guild, row) for row in shares)
    return int(max(min(MEMORIES * slowest, years / 2), _SHORTEST_BURN_IN))


def _measure(
    guild: Guild,
    shares: Array,
    invaders: Indices | None,
    plan: Plan,
    rng: np.random.Generator,
) -> list[Run]:
    """A run for each row of `shares`. Against one resident, growth is known exactly."""
    measured = np.zeros((len(Run._fields), *shares.shape, plan.replicates))
    alone = (shares > 0).sum(1) == 1
    if alone.any():
        lone = shares[alone]
        growth = shadow_rates(guild, lone, np.zeros(len(lone)))
        measured[:, alone] = np.array([growth, np.zeros(lone.shape), lone])[..., None]
    if not alone.all():
        chosen = None if invaders is None else invaders[~alone]
        measured[:, ~alone] = run(guild, shares[~alone], chosen, plan, rng)
    return [Run(*fields) for fields in measured.swapaxes(0, 1)]
