"""How widely residents' shares swing, and how slowly they forget their start.

These are rough figures from the diffusion. They set where a run starts, the length of its
burn-in, and the allowance in its error for what it may have missed.
"""

import numpy as np

from .._shared.checks import Array
from ._balance import Balance
from ._guild import Guild

MEMORIES = 3  # that a burn-in should last
_SPORADIC = 0.2  # a Dirichlet parameter below which a resident is seldom common


def memory(guild: Guild, shares: Array) -> float:
    """Roughly the years that residents take to forget their shares."""
    present = shares > 0
    if present.sum() == 1:
        return 0.0
    apart = guild._contrasts[np.ix_(present, present)].sum(1) / (present.sum() - 1)
    benefit = (shares * (1 - guild.death_rates) / 2)[present] @ apart
    lifetime = shares @ (1 / guild.death_rates)
    pull = min(benefit * (shares @ shares), 1) / lifetime
    relaxation = 1 / max(float(pull), 1e-12)
    weather = 1 / (1 - abs(guild.autocorrelation))
    return max(relaxation + weather, _absence(guild, shares))


def _absence(guild: Guild, shares: Array) -> float:
    """Roughly the longest that a resident stays away between booms, if that matters.

    With one death rate it does not, since the replicates start near the stationary state.
    """
    present = shares > 0
    alpha = shares * concentration(guild, shares)
    sporadic = present & (alpha < _SPORADIC)
    if not sporadic.any() or not np.ptp(guild.death_rates[present]):
        return 0.0
    # Twice the time to climb from a log share of −1/α, at α/2 times the spread a year.
    pace = alpha**2 * _spread(guild, shares)
    return float(4 / max(pace[sporadic].min(), 1e-12))


def _spread(guild: Guild, shares: Array) -> Array:
    """The variance that each year adds, in the long run, to a rare species' log share."""
    others = np.maximum(1 - shares, 1e-9)
    contrast = np.diag(guild._departures(shares)) / others**2
    runs = (1 + guild.autocorrelation) / (1 - guild.autocorrelation)
    return np.maximum(guild.death_rates**2 * contrast * runs, 1e-100)


def concentration(guild: Guild, shares: Array | None = None) -> Array:
    """Each resident's Dirichlet parameter in mild years, per unit of its mean share.

    The parameter is twice its growth when rare, over the long-run variance of that growth.
    The mean shares are equal unless given, as the release's tests expect.
    """
    if shares is None:
        shares = np.full(len(guild), 1 / len(guild))
    present = shares > 0
    result = np.ones(len(guild))
    if present.sum() == 1:
        return result
    per_death = Balance(guild, guild._storage, shares, 0).self_limitation(present)
    ratio = (guild.death_rates / _spread(guild, shares))[present]
    result[present] = np.clip(2 * per_death * ratio, 0.2, 1e12)
    return result
