"""The reef as a Markov chain, for species whose age does not matter."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import scipy  # scipy.stats is slow to load, and this way loads only when used
from numpy.typing import NDArray
from scipy import fft, linalg

from .._shared.checks import Array, Indices, UndefinedError, real, whole
from ._species import EXTINCT, Species, colonist_table, community, founding_chances

_MOST_STATES = 8000  # the matrix then takes 512 MB
_MOST_TERMS = 3 * 10**8  # states × points of the generating function: about half a minute
_LONGEST = 1e10  # years; rounding of 1e-16 a year begins to show in longer times


def exact_mean_persistence(
    species: Sequence[Species], sites: int = 100, *, variance: float = 0
) -> float:
    """The mean of `persistence` on one full patch, without simulation.

    Parameters
    ----------
    species : sequence of Species
        Each needs ``maturity=0`` and ``max_age=math.inf``.
    sites : int
        The chain may have 8,000 states: three species on 133 sites, or two on 8,005.
    variance : float
        Of ln ρ; for two species only.

    Raises
    ------
    ValueError
        At once if the chain is too large, or afterwards if the time passes 1e10 years.

    Examples
    --------
    >>> fish = Species(death_rate=0.25, max_age=math.inf)
    >>> round(exact_mean_persistence(species=[fish] * 3, sites=30), 1)
    18.1
    """
    species = community(species)
    sites = whole("sites", sites)
    variance = real("variance", variance, "[0, 100]")
    for i, fish in enumerate(species):
        if fish.maturity or (math.isfinite(fish.oldest) and fish.death_rate < 1):
            raise ValueError(
                f"the chain has no ages, so species {i} needs maturity=0 and "
                f"max_age=math.inf; got maturity={fish.maturity} and "
                f"max_age={fish.max_age}"
            )
    if variance and len(species) != 2:
        raise ValueError(
            f"variance must be 0 unless there are two species; got {variance} for "
            f"{len(species)}"
        )
    spare = sites - len(species) * (EXTINCT + 1)
    if spare < 0:
        return 0.0
    if len(species) == 1:
        raise UndefinedError("a lone species refills every site, so it persists for ever")

    weights, factors = _environments(len(species), variance)
    size = math.comb(spare + len(species) - 1, spare)
    terms = size * (sites + 1) ** (len(species) - 1) * len(weights)
    if size > _MOST_STATES or terms > _MOST_TERMS:
        raise ValueError(
            f"{len(species)} species on {sites} sites need {size:,} states and {terms:,} "
            f"terms; the limits are {_MOST_STATES:,} states and {_MOST_TERMS:,} terms. "
            "Use persistence() instead"
        )

    states = _compositions(spare, len(species)) + EXTINCT + 1
    distinct, group = _lumped(states, species)
    colonists = colonist_table(species, sites)[np.arange(len(species)), distinct]
    if not colonists.any(1).all():
        raise ValueError(
            "stock_recruit must leave some colonists, since the chain has no empty "
            "sites; got none"
        )
    deaths = np.array([fish.death_rate for fish in species])
    length = fft.next_fast_len(sites + 1, real=True)
    moves = np.empty((len(distinct), len(distinct)))
    for row, (state, larvae) in enumerate(zip(distinct, colonists, strict=True)):
        chances = _next_year(state, deaths, larvae, weights, factors, length)
        moves[row] = -np.bincount(group, chances[tuple(states.T[:-1])])
    moves[np.diag_indices_from(moves)] += 1
    # The transpose is in Fortran's order, and so is factored without a copy.
    factored = linalg.lu_factor(moves.T, overwrite_a=True)
    waits = linalg.lu_solve(factored, np.ones(len(moves)), trans=1)
    if not 0 < waits.min() <= waits.max() < _LONGEST:
        raise ValueError(
            f"persistence is beyond the limit of {_LONGEST:.0e} years that the chain can "
            "resolve"
        )
    founded = scipy.stats.multinomial.pmf(states, sites, founding_chances(species))
    return float(founded @ waits[group])


def _environments(count: int, variance: float) -> tuple[Array, Array]:
    """Weights of the kinds of year, and each species' fecundity factor in them."""
    if not variance:
        return np.ones(1), np.ones((1, count))
    # An even grid suits the sharp turn in who wins, which Gauss–Hermite nodes straddle.
    sd = np.sqrt(variance)
    z = np.linspace(-6.5, 6.5, int(26 * max(1, sd)) + 1)
    weights = np.exp(-(z**2) / 2)
    return weights / weights.sum(), np.column_stack([np.exp(sd * z), np.ones(z.size)])


def _compositions(total: int, parts: int) -> Indices:
    """Every way to share `total` among `parts`."""
    cuts = np.array(list(itertools.combinations(range(total + parts - 1), parts - 1)))
    return np.diff(cuts, axis=1, prepend=-1, append=total + parts - 1) - 1


def _lumped(states: Indices, species: Sequence[Species]) -> tuple[Indices, Indices]:
    """Merge the states that differ only by a swap of identical species."""
    ordered = states.copy()
    for fish in species:
        alike = [i for i, other in enumerate(species) if other == fish]
        ordered[:, alike] = np.sort(ordered[:, alike], axis=1)
    distinct, group = np.unique(ordered, axis=0, return_inverse=True)
    return distinct, group.ravel()


def _next_year(
    state: Indices,
    deaths: Array,
    larvae: Array,
    weights: Array,
    factors: Array,
    length: int,
) -> Array:
    """The chance of each count of all but the last species, from the generating function.

    A site of species i contributes (1 - dᵢ) zᵢ + dᵢ Σ pⱼ zⱼ, where p is the share of
    colonists. The last z is 1, and the others run over the roots of unity.
    """
    roots = np.exp(-2j * np.pi * np.arange(length) / length)
    axes = [roots] * (state.size - 2) + [roots[: length // 2 + 1]]
    z = [*np.meshgrid(*axes, indexing="ij", sparse=True), np.ones(1)]
    shares = larvae * factors / (factors @ larvae)[:, None]
    settler = sum(
        p.reshape(-1, *[1] * len(axes)) * z_j for p, z_j in zip(shares.T, z, strict=True)
    )
    generating = math.prod(
        _power((1 - d) * z_i + d * settler, n)
        for d, z_i, n in zip(deaths, z, state, strict=True)
    )
    return fft.irfftn(np.tensordot(weights, generating, 1), [length] * len(axes))


def _power(base: NDArray[np.complex128], exponent: int) -> NDArray[np.complex128]:
    """By repeated squaring, which is several times faster than NumPy's complex power."""
    result = base.copy()
    for bit in f"{exponent:b}"[1:]:
        result *= result
        if bit == "1":
            result *= base
    return result
