"""A test of the α that the rates suppose, against simulations of the fitted community.

Recruits per adult seem to fall with a species' share even in a true lottery. A share is
high just after good years, which ordinary years then follow; and a count of adults that
is too high by chance makes recruits per adult too low. So the slope is judged against
simulated censuses, and not against zero.
"""

from dataclasses import dataclass

import numpy as np

from .._shared.checks import Array, Mask
from .._shared.years import correlate
from ._counts import Counts, proportions
from ._noise import Observations
from ._posterior import Posterior

_LEVEL = 0.05
# The changes in α for which the power is found, and the censuses simulated for each.
_ALTERNATIVES = (2, -1.5)
_TRIALS = 200
_NULL_TRIALS = 1000
_LONGEST_GAP = 100  # years simulated; after that a longer gap is much the same


@dataclass(frozen=True)
class DependenceTest:
    supposed: float
    p_value: float
    higher: bool  # whether the counts point to a larger α
    power: tuple[float, ...]  # against each of the alternatives

    @property
    def rejected(self) -> bool:
        return self.p_value < _LEVEL

    def __str__(self) -> str:
        alternatives = [self.supposed + change for change in _ALTERNATIVES]
        power = (
            f"The test would detect α = {alternatives[0]:.3g} in {self.power[0]:.0%} of "
            f"studies like this one, and α = {alternatives[1]:.3g} in {self.power[1]:.0%}."
        )
        evidence = f"p = {self.p_value:.2g}, against simulations of the fitted community"
        if not self.rejected:
            return (
                f"These counts cannot tell whether α differs from {self.supposed:g} "
                f"({evidence}). {power}"
            )
        side = "above" if self.higher else "below"
        error = "low" if self.higher else "high"
        return (
            f"The counts point to frequency dependence, with α {side} {self.supposed:g} "
            f"({evidence}). If so, the rates are too {error}; what variation adds allows "
            f"for it. {power}"
        )


def dependence_test(
    counts: Counts,
    evidence: Observations,
    posterior: Posterior,
    supposed: float,
    rng: np.random.Generator,
) -> DependenceTest:
    """The adults may be a sample of the parents, or all of them. Both are simulated.

    The counts must be unusual under both for α to be rejected.
    """
    if np.ptp(evidence.shares, axis=0).max() < 1e-6:
        # Shares that never change cannot show what a change would do.
        return DependenceTest(supposed, p_value=1, higher=False, power=(0, 0))
    change = np.repeat([0, *_ALTERNATIVES], [_NULL_TRIALS] + [_TRIALS] * len(_ALTERNATIVES))
    trial = np.arange(change.size)
    closed = trial % 2 == 0
    drawn = posterior.take(trial % len(posterior.mean))
    simulated = _slope(*_simulate(counts, evidence, drawn, change, closed, rng))
    observed = _slope(
        evidence.recruits[None], evidence.parents[None], evidence.shares[None]
    )

    nulls = [np.sort(simulated[(change == 0) & kind]) for kind in (closed, ~closed)]

    def tails(slopes: Array) -> Array:
        """The chance of a slope as low, and of one as high, under the kinder null."""
        lower = [np.searchsorted(null, slopes + 1e-9) for null in nulls]
        higher = [null.size - np.searchsorted(null, slopes - 1e-9) for null in nulls]
        return (np.max([lower, higher], axis=1) + 1) / (_NULL_TRIALS // 2 + 1)

    lower, higher = tails(observed)[:, 0]
    detected = 2 * tails(simulated).min(0) < _LEVEL
    return DependenceTest(
        supposed,
        p_value=min(2 * lower, 2 * higher, 1),
        higher=bool(lower < higher),
        power=tuple(float(detected[change == each].mean()) for each in _ALTERNATIVES),
    )


def _slope(recruits: Array, parents: Array, shares: Array) -> Array:
    """For each census, the correlation of recruits per parent with the share of adults.

    Arrays are by census, year and species.
    """
    usable = parents > 0
    recruits = recruits * usable

    def share_out(weights: Array, axis: int) -> Array:
        return proportions(weights, axis) * recruits.sum(axis, keepdims=True)

    def centred(table: Array) -> Array:
        for axis in 1, 2:
            size = np.maximum(usable.sum(axis, keepdims=True), 1)
            table = table - (table * usable).sum(axis, keepdims=True) / size
        return table * usable

    steady = share_out(share_out(share_out(parents, 2), 1), 2)
    success = centred(np.log((recruits + 0.5) / (steady + 0.5)))
    shares = centred(shares)
    size = np.sqrt((success**2).sum((1, 2)) * (shares**2).sum((1, 2)))
    # Shares that vary only by rounding say nothing.
    return (success * shares).sum((1, 2)) / (size + 1e-6)


def _simulate(
    counts: Counts,
    evidence: Observations,
    drawn: Posterior,
    change: Array,
    closed: Mask,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Recruits, parents and shares, in censuses with the same years and sizes of count.

    In a `closed` census the recruits counted are all that there are. Each species has one
    death rate here, whatever its life.
    """
    deaths = counts.death_rates
    dependence = (drawn.dependence + change)[:, None]
    mean = drawn.mean + change[:, None] * evidence.shares.mean(0)

    # A little is added, so that a species absent from the first count can still appear.
    shares = np.tile(evidence.shares[0] + 0.001, (change.size, 1))
    state = rng.standard_normal((change.size, drawn.root.shape[-1]))
    gaps = np.diff(evidence.years, append=evidence.years[-1] + 1)
    censuses = []
    for row, gap in enumerate(np.minimum(gaps, _LONGEST_GAP).astype(int)):
        for year in range(gap):
            shock = rng.standard_normal((1, *state.shape))
            (state,) = correlate(shock, drawn.autocorrelation[:, None], last=state)
            ratios = mean + np.einsum("dij,dj->di", drawn.root, state) - dependence * shares
            won = proportions(deaths * shares * np.exp(np.clip(ratios, -100, 100)))
            if year == 0:
                search = evidence.search[row]
                total = evidence.recruits[row].sum()
                counted = rng.poisson(total * proportions(won * search))
                recruits = _misread(counted, evidence.recruit_variance[row], rng)
                adults = _misread(shares, evidence.adult_variance[row], rng)
                if counts.adults_are_a_sample:
                    adults = np.where(closed[:, None], shares, adults)
                censuses.append((recruits, deaths * adults * search, proportions(adults)))
                if search.all():
                    settled = closed & counted.any(1)
                    won[settled] = proportions(counted[settled] / search)
            shares = (1 - deaths) * shares + (shares @ deaths)[:, None] * won
    recruits, parents, shares = np.transpose(censuses, (1, 2, 0, 3))
    return recruits, parents, shares


def _misread(values: Array, variance: Array, rng: np.random.Generator) -> Array:
    """With errors that are unbiased, and have this variance in their logarithm."""
    if not variance.any():
        return values
    errors = np.sqrt(variance) * rng.standard_normal(values.shape) - variance / 2
    return values * np.exp(errors)
