"""From the evidence to what variation adds, and to invasion rates and their verdicts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._shared.checks import Array, Seed, generator, storable
from ._counts import Counts
from ._dependence import DependenceTest, dependence_test
from ._noise import Observations, years_differ
from ._posterior import CHAINS, Posterior, parameter_names, sample
from ._rates import DOUBT, from_variation, horizon, invasion_rates, turning_points
from ._remarks import Remark
from ._study import Interval

_QUANTILES = [0.025, 0.5, 0.975]
_DEFAULT_SEED = 0


@dataclass(frozen=True)
class _Supposition:
    """What follows from one α."""

    posterior: Posterior
    rates: Array  # by draw and species
    test: DependenceTest

    @property
    def verdicts(self) -> Array:
        least, most = np.quantile(self.rates, [DOUBT, 1 - DOUBT], axis=0)
        return (least > 0).astype(int) - (most < 0)

    @property
    def is_close(self) -> bool:
        """Could other random draws give another verdict, or another result of the test?"""
        least, middle, most = np.quantile(self.rates, [DOUBT, 0.5, 1 - DOUBT], axis=0)
        # From 400 draws, such a quantile has an error of 8% of its distance to the middle.
        close = [np.abs(end) < 0.45 * np.abs(end - middle) for end in (least, most)]
        return bool(np.any(close)) or self.test.p_value < 0.2


def infer(
    counts: Counts, evidence: Observations, supposed: float, draws: int, seed: Seed
) -> tuple[dict[str, Any], list[Remark]]:
    """The fields of a `Study` that rest on random draws, and any remarks on them."""
    storable("years × species²", CHAINS * evidence.recruits.size * len(counts.species) * 10)
    spans = horizon(counts.lives, len(evidence.years), draws)
    recruits, parents = evidence.weighted()
    years = evidence.years
    shares = evidence.shares

    def suppose(seed: Seed) -> _Supposition:
        rng = generator(seed)
        posterior = sample(years, recruits, parents, shares, supposed, draws, rng)
        rates = invasion_rates(counts.lives, posterior, spans, rng)
        test = dependence_test(counts, evidence, posterior, supposed, rng)
        return _Supposition(posterior, rates, test)

    rng = generator(seed)
    unknown = sample(years, recruits, parents, shares, None, draws, rng)
    added = _variation(counts, unknown, spans, rng)
    remarks = []
    if not years_differ(evidence):
        # The prior gives exactly steady years no weight, so no quantile would reach 0.
        added = replace(added, low=np.minimum(added.low, 0), high=np.maximum(added.high, 0))
        words = (
            "These counts cannot tell whether the years differ at all, so the intervals "
            "for what variation adds include 0."
        )
        remarks.append(Remark(words))

    fields: dict[str, Any] = dict.fromkeys(["rates", "low", "high", "mean"])
    posterior = unknown
    if counts.has_adults:
        run = suppose(seed)
        posterior = run.posterior
        low, rates, high = np.quantile(run.rates, _QUANTILES, axis=0)
        # The numbers come from the user's seed, but a close verdict from the default one.
        if run.is_close and not (isinstance(seed, int) and seed == _DEFAULT_SEED):
            run = suppose(_DEFAULT_SEED)
        changes = turning_points(
            counts.lives, run.posterior, run.rates, shares.mean(0), DOUBT, spans, rng
        )
        fields = {
            "rates": rates,
            "low": low,
            "high": high,
            "mean": posterior.mean.mean(0),
            "verdicts": run.verdicts,
            "turning_points": supposed + changes,
            "dependence_test": str(run.test),
        }
        if run.test.rejected:
            remarks.append(Remark(str(run.test), is_warning=True))
    if not (posterior.mixed and unknown.mixed):
        words = "The sampler has not settled. Raise draws, and compare two seeds."
        remarks.append(Remark(words, is_warning=True))

    names = parameter_names(counts.species)
    fields |= {
        "from_variation": added,
        "covariance": posterior.covariance,
        "autocorrelation": float(posterior.autocorrelation.mean()),
        "log_ratios": posterior.log_ratios,
        "r_hat": _worst(max, names, unknown.r_hat, posterior.r_hat),
        "effective_size": _worst(
            min, names, unknown.effective_size, posterior.effective_size
        ),
    }
    return fields, remarks


def _variation(
    counts: Counts, posterior: Posterior, spans: tuple[int, int], rng: np.random.Generator
) -> Interval:
    # Each draw is projected twice, in variable and in steady years, so half are used.
    posterior = posterior.take(np.arange(0, len(posterior.mean), 2))
    if not counts.has_adults:
        posterior = replace(posterior, mean=np.zeros(posterior.mean.shape))
    added = from_variation(counts.lives, posterior, spans, rng)
    low, value, high = np.quantile(added, _QUANTILES, axis=0)
    return Interval(value, added.std(0), low, high)


def _worst(
    worse: Callable[[float, float], float],
    names: list[str],
    unknown: Array,
    supposed: Array,
) -> dict[str, float]:
    """Each parameter's figure in the worse run. One with α supposed has none for α."""
    figures = dict(zip(names, unknown.tolist(), strict=True))
    for name, figure in zip(names, supposed.tolist(), strict=False):
        figures[name] = worse(figures[name], figure)
    return figures
