"""Random communities, and slow and obvious routes to their invasion rates."""

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import spsolve
from scipy.special import expit

from lotterylib import Estimate
from lotterylib.lottery import Community


def plain_shares(species, start, years, seed):
    """Shares of the sites by year, replicate and species, from each row of `start`."""
    rng = np.random.default_rng(seed)
    values, vectors = np.linalg.eigh(species.covariance)
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    deaths = species.death_rates
    phi = species.autocorrelation
    shares = [start]
    weather = 0
    for year in range(years):
        fresh = (root @ rng.standard_normal(start.T.shape)).T
        weather = phi * weather + fresh * (np.sqrt(1 - phi**2) if year else 1)
        now = shares[-1]
        larvae = now * deaths * np.exp(species.mean + weather)
        vacant = (now @ deaths)[:, None]
        shares.append(now * (1 - deaths) + vacant * larvae / larvae.sum(1, keepdims=True))
    return np.array(shares)


def plain_rate(species, invader, burn_in=2000, years=500, replicates=100):
    """The growth of an `invader` too rare to matter, and the residents' mean shares."""
    start = np.full((replicates, len(species)), 1 / (len(species) - 1))
    start[:, invader] = 0
    start = plain_shares(species, start, burn_in, 0)[-1]
    start[:, invader] = 1e-200
    shares = plain_shares(species, start, 50 + years, 1)[50:]
    growth = np.log(shares[-1, :, invader] / shares[0, :, invader]) / years
    return Estimate.from_replicates(growth), shares.mean((0, 1))


def third_species_rate(species, step=0.04):
    """The rate of species 2 among 0 and 1, in independent years, with no simulation.

    The residents' log odds are a Markov chain on a grid, and species 0 may be the rare one.
    The error falls as the square of the grid's step, so two grids are extrapolated.
    """
    coarse, fine = (_on_grid(species, h) for h in (step, step / 2))
    return (4 * fine - coarse) / 3


def _on_grid(species, step):
    deaths = species.death_rates
    means = species.mean
    depth = 25
    odds = np.arange(-depth, 15, step)[:, None]
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    weights /= weights.sum()
    # Everything is relative to species 1's births in the same year.
    contrasts = np.array([[1, -1, 0], [0, -1, 1]])
    (variance, shared), (_, own) = contrasts @ species.covariance @ contrasts.T
    gap = nodes * np.sqrt(variance)
    ratio = np.exp(means[0] - means[1] + gap)
    first = expit(odds + np.log(deaths[0] / deaths[1]))
    larvae = first * ratio + 1 - first
    after = odds + np.log(1 - deaths[0] + deaths[0] * ratio / larvae)
    after -= np.log(1 - deaths[1] + deaths[1] / larvae)

    size = len(odds)
    place = np.clip((after + depth) / step, 0, size - 1.000001)
    below = place.astype(int)
    chances = np.array([below + 1 - place, place - below]) * weights
    origin = np.broadcast_to(np.arange(size)[:, None], chances.shape)
    moves = chances.ravel(), (np.ravel([below, below + 1]), origin.ravel())
    balance = (sparse.eye_array(size) - sparse.coo_array(moves, (size, size))).tocsc()
    anchor = sparse.coo_array(([1.0], ([size - int(15 / step)],) * 2), (size, size))
    density = spsolve(balance + anchor, anchor.diagonal(), permc_spec="NATURAL")

    # A resident near exclusion spends most of its time below the grid, where nothing
    # changes but its depth. That time is whatever leaves the odds with no trend.
    trend = (after - odds) @ weights
    density[0] -= density @ trend / trend[0]

    apart = nodes * np.sqrt(max(own - shared**2 / variance, 0))
    third = means[2] - means[1] + gap * shared / variance
    leads = third - np.log(larvae)
    knots = np.linspace(leads.min() - 1, leads.max() + 1, 500)
    recruits = np.exp(knots[:, None] + apart)
    growth = CubicSpline(knots, np.log(1 - deaths[2] + deaths[2] * recruits) @ weights)
    return density @ (growth(leads) @ weights) / density.sum()


def random_community(rng, count, autocorrelation=0, deaths=(0.02, 1.4), scales=(0.1, 3)):
    """Annuals and perennials, whose years have a covariance of any rank."""

    def spread(ends, size=None):
        return np.exp(rng.uniform(*np.log(ends), size))

    scale = spread(scales)
    factors = rng.normal(size=(count, rng.integers(1, count + 3)))
    return Community(
        death_rates=np.minimum(spread(deaths, count), 1),
        mean=scale * spread((0.02, 0.3)) * rng.normal(size=count),
        covariance=scale * factors @ factors.T / factors.shape[1],
        autocorrelation=autocorrelation,
    )
