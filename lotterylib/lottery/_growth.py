"""How fast every species, present or not, grows among given residents.

Arrays are shaped (communities, species, replicates). Species i grows by the factor
1 − dᵢ + dᵢ exp(Xᵢ − C), where exp C is the mean of exp X weighted by the shares of deaths.

Two things remove most of the noise. Each species has a shadow that lives through the same
years, but for which C is a fixed linear mixture of the X. A shadow's long-run rate is known
by quadrature, so its departure from that rate measures the luck of a run. And the part of
an invader's X that no other species shares cannot affect C, so we average over it exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from .._shared.checks import Array, Indices
from ._guild import Guild
from ._invasion import invasion_rate
from ._mixing import MEMORIES, concentration, memory

_LONGEST_BLOCK = 20  # years between logarithms
_LARGEST_LOG = 300  # that a block's growth may reach, well short of overflow

# Twelve nodes integrate a year's log growth to about 1e-7 while the variance is at most 2.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)
_WIDEST = 2


class Plan(NamedTuple):
    """The size of a simulation."""

    replicates: int
    burn_in: int
    years: int


class Run(NamedTuple):
    """Averages over the years of each replicate."""

    growth: Array
    """Log growth per year, less `luck`."""
    luck: Array
    """The shadow's log growth less its expectation."""
    shares: Array
    """Of the year's deaths."""


def run(
    guild: Guild,
    shares: Array,
    invaders: Indices | None,
    plan: Plan,
    rng: np.random.Generator,
) -> Run:
    """Simulate a community for each row of `shares`, its expected shares of deaths.

    `invaders` names an absent species in each, whose growth is wanted most exactly.
    """
    deaths = guild.death_rates[:, None]
    reach = np.ptp(guild.mean) + 6 * np.sqrt(guild._contrasts.max())
    block = int(np.clip(_LARGEST_LOG // (1 + reach), 1, min(_LONGEST_BLOCK, plan.years)))
    log_shares = _start(guild, shares, plan.replicates, rng)
    offset = _offset(guild, shares, log_shares, rng)
    weather = guild._years(block, plan.replicates, rng)

    slowest = max(memory(guild, row) for row in shares)
    for _ in range(math.ceil(plan.burn_in / block)):
        log_ratios = _hurried(guild, next(weather), MEMORIES * slowest / plan.burn_in)
        step, _ = _advance(deaths, _normalised(log_shares), np.exp(log_ratios))
        log_shares += step

    blocks = math.ceil(plan.years / block)
    growth, shadow, held = np.zeros((3, *log_shares.shape))
    communities = np.arange(len(shares))
    for _ in range(blocks):
        log_ratios = next(weather)
        ratios = np.exp(log_ratios)
        now = _normalised(log_shares)
        held += now
        step, ease = _advance(deaths, now, ratios)
        log_shares += step
        shadow_ease = np.exp(-(shares @ log_ratios) - offset[:, None])
        shadow_step = _compound(deaths, ratios, shadow_ease)
        if invaders is not None and guild._private_variance[invaders].any():
            expected = _expected(guild, invaders, log_ratios, np.array([ease, shadow_ease]))
            step[communities, invaders] = expected[0]
            shadow_step[communities, invaders] = expected[1]
        growth += step
        shadow += shadow_step
    years = blocks * block
    luck = shadow / years - shadow_rates(guild, shares, offset)[..., None]
    return Run(growth / years - luck, luck, held / blocks)


def shadow_rates(guild: Guild, shares: Array, offset: Array) -> Array:
    """Each species' long-run rate if C were ``shares @ X + offset``."""
    to_each = shares @ guild._contrasts
    variance = to_each - (to_each * shares).sum(1, keepdims=True) / 2
    mean = guild.mean - (shares @ guild.mean + offset)[:, None]
    return invasion_rate(guild.death_rates, mean, np.maximum(variance, 0))


def _normalised(log_shares: Array) -> Array:
    shares = np.exp(log_shares - log_shares.max(1, keepdims=True))
    shares /= shares.sum(1, keepdims=True)
    return shares


def _hurried(guild: Guild, log_ratios: Array, wanted: float) -> Array:
    """Years of a burn-in, with means and covariances scaled up by at most `wanted`.

    While the years stay mild, this speeds up change and leaves the stationary state alone.
    """
    harshness = max(5 * guild._contrasts.max(), np.ptp(guild.mean) / 2, 1e-12)
    scale = min(wanted, 1 / harshness)
    if scale <= 1:
        return log_ratios
    mean = guild.mean[:, None]
    shocks = log_ratios - mean
    # What all species share has no effect, and could overflow when it is scaled up.
    shocks -= shocks.mean(1, keepdims=True)
    return (mean - mean.max()) * scale + shocks * np.sqrt(scale)


def _advance(deaths: Array, shares: Array, ratios: Array) -> tuple[Array, Array]:
    """Move `shares` through a block of years in place.

    Returns the log growth over the block, and each year's exp(−C).
    """
    total = np.ones(shares.shape)
    factor = np.empty(shares.shape)
    ease = np.empty((len(ratios), len(shares), shares.shape[2]))
    ones = np.ones(len(deaths))
    survival = np.broadcast_to(1 - deaths, ratios.shape[1:]).copy()
    for year, ratio in enumerate(ratios):
        ease[year] = (ones @ shares) / np.einsum("ckr,kr->cr", shares, ratio)
        np.einsum("kr,cr->ckr", deaths * ratio, ease[year], out=factor)
        factor += survival
        shares *= factor
        total *= factor
    return np.log(total), ease


def _compound(deaths: Array, ratios: Array, ease: Array) -> Array:
    """The log growth over a block of years in which exp(−C) is `ease`."""
    total = np.ones((ease.shape[1], *ratios.shape[1:]))
    factor = np.empty(total.shape)
    survival = np.broadcast_to(1 - deaths, ratios.shape[1:]).copy()
    for births, room in zip(deaths * ratios, ease, strict=True):
        np.einsum("kr,cr->ckr", births, room, out=factor)
        factor += survival
        total *= factor
    return np.log(total)


def _expected(guild: Guild, invaders: Indices, log_ratios: Array, ease: Array) -> Array:
    """The invaders' log growth over a block, averaged over what is private to their X.

    `ease` is shaped (cases, years, communities, replicates). Any private variance that is
    too wide for the nodes stays as it was drawn.
    """
    variance = guild._private_variance[invaders, None]
    averaged = np.minimum(variance, _WIDEST)
    left = np.sqrt(1 - _WIDEST / np.maximum(variance, _WIDEST))
    private = guild._private_weights[invaders] @ (log_ratios - guild.mean[:, None])
    deaths = guild.death_rates[invaders, None]
    recruits = deaths * np.exp(log_ratios[:, invaders] - (1 - left) * private) * ease
    growth = np.zeros(recruits[:, 0].shape)
    for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True):
        factors = recruits * np.exp(node * np.sqrt(averaged))
        factors += 1 - deaths
        growth += weight * np.log(factors.prod(1))
    return growth


def _start(guild: Guild, shares: Array, replicates: int, rng: np.random.Generator) -> Array:
    """Log shares from the diffusion's Dirichlet distribution, up to a constant.

    A species that barely persists spends most of its time far rarer than any burn-in
    could make it, so it has to start that way.
    """
    scale = np.array([concentration(guild, row) for row in shares])[..., None]
    alpha = np.repeat(shares[..., None] * scale, replicates, 2)
    common = rng.gamma(alpha + 1) / scale
    # A gamma variate with a tiny shape underflows, but its logarithm can be drawn.
    with np.errstate(divide="ignore"):
        return np.log(common) - rng.standard_exponential(alpha.shape) / alpha


def _offset(
    guild: Guild, shares: Array, log_shares: Array, rng: np.random.Generator
) -> Array:
    """Roughly how far C lies above the linear mixture. An error here adds no bias."""
    trial = next(guild._years(_LONGEST_BLOCK, log_shares.shape[2], rng))
    larvae = np.einsum("ckr,tkr->tcr", _normalised(log_shares), np.exp(trial))
    return (np.log(larvae) - shares @ trial).mean((0, 2))
