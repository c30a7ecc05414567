"""From draws to a study's numbers and verdicts, with draws that the test dictates."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy import stats

from lotterylib import census
from lotterylib.census import _inference
from lotterylib.census._dependence import DependenceTest
from tests.census.censuses import random_posterior, unsampled

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
GIVEN = {
    "adults": RNG.integers(50, 90, (20, 2)),
    "recruits": RNG.integers(1, 90, (20, 2)),
    "lives": {"a": 0.2, "b": 0.4},
}
PARAMETERS = ["mean of a", "mean of b", "variance of a", "variance of b", "autocorrelation"]
NORMAL = stats.norm.ppf(np.linspace(0, 1, 1003)[1:-1, None])


class Fit:
    """`census.fit`, with stand-ins that note what they are given and what they return."""

    def __init__(self, rates=(0.1, 0.2) + NORMAL / 100, p_value=0.5, unmixed=(), **options):
        self.runs = []
        self.unmixed = unmixed
        self.added = np.random.default_rng(1).gamma(2, size=(500, 2)) * [1, -1]
        self.steps = {
            "sample": mock.Mock(side_effect=self.sample),
            "invasion_rates": mock.Mock(
                side_effect=lambda *_: rates + len(self.runs) * 1e-9
            ),
            "from_variation": mock.Mock(return_value=self.added),
            "turning_points": mock.Mock(return_value=np.array([[-1, 2], [-3, np.inf]])),
            "dependence_test": mock.Mock(
                side_effect=lambda *given: DependenceTest(
                    given[3], p_value, True, (0, len(self.runs))
                )
            ),
        }
        with mock.patch.multiple(_inference, **self.steps):
            self.study = census.fit(**GIVEN | options)

    def sample(self, years, recruits, parents, shares, alpha, draws, rng):
        first_draw = rng.random()
        rng = np.random.default_rng(len(self.runs))
        count = 6 if alpha is None else 5
        posterior = replace(
            random_posterior(2, 10, rng),
            mixed=len(self.runs) not in self.unmixed,
            r_hat=rng.uniform(1, 1.01, count),
            effective_size=rng.uniform(400, 900, count),
        )
        self.runs.append((alpha, first_draw, posterior))
        return posterior

    def given_to(self, step):
        return self.steps[step].call_args.args


def test_each_number_comes_from_the_right_run():
    rates = np.random.default_rng(2).gamma(9, size=(1001, 2))
    fit = Fit(rates, frequency_dependence=1.5, draws=700)
    study = fit.study
    (no_alpha, _, unknown), (alpha, _, supposed) = fit.runs
    assert (no_alpha, alpha) == (None, 1.5)
    evidence = unsampled(**GIVEN).evidence
    for call in fit.steps["sample"].call_args_list:
        expected = evidence.years, *evidence.weighted(), evidence.shares
        assert all(map(np.array_equal, call.args, expected)) and call.args[5] == 700

    ends = np.sort(rates, axis=0)[[25, 500, 975]]
    assert np.allclose([study.low, study.rates, study.high], ends)
    assert np.allclose(study.mean, sum(supposed.mean) / 10)
    assert study.autocorrelation == pytest.approx(sum(supposed.autocorrelation) / 10)
    assert np.array_equal(study.covariance, supposed.covariance)
    assert np.array_equal(study.log_ratios, supposed.log_ratios)
    assert study.turning_points.tolist() == [[0.5, 3.5], [-1.5, np.inf]]
    _, posterior, _, shares, doubt, spans, _ = fit.given_to("turning_points")
    assert posterior is supposed and doubt == 0.01 and spans == (150, 200)
    assert shares == pytest.approx(sum(evidence.shares) / 20)
    assert "differs from 1.5" in study.dependence_test

    added = study.from_variation
    ends = np.percentile(fit.added, [2.5, 50, 97.5], axis=0)
    assert np.allclose([added.low, added.value, added.high], ends)
    assert added.standard_error == pytest.approx(
        np.sqrt(np.cov(fit.added.T, ddof=0).diagonal())
    )
    assert np.array_equal(fit.given_to("from_variation")[1].mean, unknown.mean[::2])

    assert list(study.r_hat) == list(study.effective_size) == [*PARAMETERS, "α"]
    worst = np.maximum(unknown.r_hat, [*supposed.r_hat, 0])
    assert list(study.r_hat.values()) == worst.tolist()
    worst = np.minimum(unknown.effective_size, [*supposed.effective_size, np.inf])
    assert list(study.effective_size.values()) == worst.tolist()


def test_without_adults_there_is_one_run_and_the_species_are_evenly_matched():
    fit = Fit(adults=None)
    ((_, _, unknown),) = fit.runs
    assert not fit.given_to("from_variation")[1].mean.any()
    assert np.array_equal(fit.study.covariance, unknown.covariance)
    assert list(fit.study.r_hat.values()) == unknown.r_hat.tolist()
    assert fit.study.verdicts is None and fit.study.dependence_test == ""


def test_intervals_reach_zero_if_the_years_may_all_be_alike():
    steady = Fit(recruits=GIVEN["adults"])
    low, high = np.percentile(steady.added, [2.5, 97.5], axis=0)
    added = steady.study.from_variation
    assert np.allclose([added.low, added.high], [[0, low[1]], [high[0], 0]])
    assert "cannot tell whether the years differ" in " ".join(steady.study.notes)
    assert "whether the years differ" not in " ".join(Fit().study.notes)


@pytest.mark.parametrize(
    ("zero_at", "verdicts"),
    [([0.0095, 0.0105], [1, 0]), ([0.9895, 0.9905], [0, -1]), ([0.01, 0.99], [0, 0])],
)
def test_a_verdict_needs_more_than_99_chances_in_100(zero_at, verdicts):
    rates = np.arange(1001.0)[:, None] - 1000 * np.array(zero_at)
    assert _inference._Supposition(None, rates, None).verdicts.tolist() == verdicts
    assert Fit((0.1, -0.1) + NORMAL / 100).study.verdicts.tolist() == [1, -1]


@pytest.mark.parametrize("unit", [0.001, -100])
@pytest.mark.parametrize("margin", [-0.46, -0.44, 0.44, 0.46])
def test_a_close_verdict_is_left_to_the_default_seed(margin, unit):
    # One end of the second species' rates is this share of its reach from zero.
    reach = -np.percentile(NORMAL, 1)
    rates = unit * (NORMAL + [9, reach * (1 + margin)])
    fit = Fit(rates, seed=5)
    seeds = [5, 5, 0] if abs(margin) < 0.45 else [5, 5]
    assert [draw for _, draw, _ in fit.runs] == [
        np.random.default_rng(s).random() for s in seeds
    ]
    # The numbers stay those of the user's seed.
    assert fit.study.rates == pytest.approx(
        np.median(rates, axis=0) + 2e-9, abs=1e-12, rel=0
    )
    assert np.array_equal(fit.study.log_ratios, fit.runs[1][2].log_ratios)
    assert fit.given_to("turning_points")[1] is fit.runs[-1][2]
    assert fit.study.dependence_test.endswith(f"in {len(seeds)}00%.")


@pytest.mark.parametrize(
    ("p_value", "seed", "runs"),
    [(0.2, 5, 2), (0.199, 5, 3), (0.199, 0, 2), (0.199, np.random.default_rng(0), 3)],
)
def test_a_close_test_of_alpha_is_left_to_the_default_seed(p_value, seed, runs):
    assert len(Fit(p_value=p_value, seed=seed).runs) == runs


def test_a_rejected_alpha_and_an_unsettled_sampler_are_warnings():
    usual = Fit().study.warnings
    assert usual == unsampled(**GIVEN).warnings
    study = Fit(p_value=0.01).study
    assert study.warnings == (*usual, study.dependence_test)
    for run in 0, 1:
        assert (
            Fit(unmixed=[run]).study.warnings[-1].startswith("The sampler has not settled")
        )


def test_a_request_too_large_is_refused_before_any_sampling():
    # Fifty chains each hold about ten matrices for every year.
    tables = np.ones((2, 21, 100))
    with pytest.raises(ValueError, match=r"years × species² is 1.05e\+08 numbers"):
        census.fit(*tables, 1)
    with pytest.raises(ValueError, match="for 600 draws.*Use fewer draws"):
        census.fit(**GIVEN | {"lives": 1e-7}, recruit_age=2, draws=600)
    with pytest.raises(ValueError, match="seed must be"):
        census.fit(**GIVEN, seed=-1)
