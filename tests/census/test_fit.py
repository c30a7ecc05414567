"""Whole fits of a census: what they find in simulated reefs whose truth is known."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.census import TWO
from lotterylib import UndefinedError, age_structure, census, lottery
from lotterylib.age_structure import LifeHistory
from lotterylib.census import _posterior
from tests.census.censuses import unsampled

NICHES = replace(TWO, plots=1, recruits=100, years=20, variance=0.2, dependence=2)
TABLES = NICHES.record(np.random.default_rng(0))
GIVEN = TABLES | {"lives": {"goby": 0.2, "blenny": 0.3}}


def words(study):
    return " ".join(str(study).split())


@pytest.fixture(scope="module")
def as_lottery():
    return census.fit(**GIVEN)


@pytest.fixture(scope="module")
def as_it_is():
    return census.fit(**GIVEN, frequency_dependence=2)


def test_rates_need_the_true_alpha_and_what_variation_adds_does_not(as_lottery, as_it_is):
    means = np.array([1.9, 2.1])
    truth = lottery.invasion_rate(TWO.death_rates, means, 0.4)
    gain = truth - lottery.invasion_rate(TWO.death_rates, means, 0)
    assert np.all(as_lottery.high < truth / 2)
    assert np.all((as_it_is.low < truth) & (truth < as_it_is.high))
    added = as_lottery.from_variation
    assert np.all((added.low > 0) & (added.low < gain) & (gain < added.high))
    assert added == as_it_is.from_variation


def test_every_parameter_has_settled(as_lottery):
    assert {"mean of blenny", "variance of blenny", "autocorrelation", "α"} < {
        *as_lottery.r_hat
    }
    assert max(as_lottery.r_hat.values()) < 1.01
    assert min(as_lottery.effective_size.values()) >= 400


def test_chains_that_stay_apart_are_reported(monkeypatch):
    monkeypatch.setattr(_posterior._Chains, "step", lambda chains: None)
    monkeypatch.setattr(_posterior, "_MOST_ROUNDS", 2)
    with pytest.warns(UserWarning, match="has not settled"):
        study = census.fit(recruits=np.tile([[9, 3], [2, 8]], (8, 1)), lives=0.2)
    assert study.r_hat["autocorrelation"] > 1.01


def test_a_real_fit_is_shown_and_pickled(as_lottery):
    assert not as_lottery.warnings
    for text in words(as_lottery), as_lottery._repr_html_():
        assert f"{as_lottery.low[1]:+.3f}" in text
        assert f"{as_lottery.turning_points[1, 1]:+z.1f}" in text
        assert "cannot tell whether α differs from 0" in text and "would detect" in text
    assert str(pickle.loads(pickle.dumps(as_lottery))) == str(as_lottery)


def test_a_verdict_at_its_turning_point_is_the_same_for_every_seed(as_lottery):
    edge = GIVEN | {"frequency_dependence": as_lottery.turning_points[0, 1]}
    first, second = (census.fit(**edge, seed=seed) for seed in (0, 1))
    # The 1% quantile is now at zero, so the 2.5% one is a tenth of the interval above it.
    assert first.low[0] / (first.high[0] - first.low[0]) == pytest.approx(0.1, abs=0.1)
    assert first.rates[0] != second.rates[0]
    assert np.array_equal(first.verdicts, second.verdicts)
    assert first.dependence_test == second.dependence_test


def test_schools_in_replicate_plots_are_not_taken_for_good_years():
    world = replace(TWO, variance=0, recruits=120, plots=10, dispersion=4, replicates=3)
    study = census.fit(**world.record(np.random.default_rng(1)), lives=TWO.death_rates)
    assert study.dispersion == pytest.approx(4, rel=4 * np.sqrt(2 / 58))
    assert np.all(study.from_variation.low == 0)
    assert "cannot tell whether the years differ" in words(study)


def test_an_index_of_recruits_seen_at_age_two():
    index = [[np.nan] * 2] * 2 + [[1.2, 3.3], [4.4, 2.0], [6.0, 0.9], [1.5, 2.8]]
    with pytest.warns(UserWarning, match="too short"):
        study = census.fit(
            np.tile([100, 50], (6, 1)),
            index,
            lives=0.5,
            years=range(2001, 2007),
            lag=1,
            recruit_age=2,
            adult_error=0,
            recruit_error=0.001,
        )
    assert study.years.tolist() == [2001, 2002, 2003, 2004]
    expected = np.log([1.2 / 3.3, 4.4 / 2.0, 6.0 / 0.9, 1.5 / 2.8]) - np.log(100 / 50)
    assert study.log_ratios @ [1, -1] == pytest.approx(expected, abs=0.002)


def test_crops_without_adults_give_only_what_variation_adds_in_any_units():
    rng = np.random.default_rng(2)
    crops = rng.lognormal(0, 0.5, (25, 2))
    study, rescaled = (
        census.fit(recruits=crops * units, lives=0.3, recruit_error=0.05)
        for units in (1, [1000, 0.01])
    )
    assert study.from_variation.high == pytest.approx(rescaled.from_variation.high)
    alpha = rng.normal(0, 2, 10_000)
    variance = np.log(crops[:, 0] / crops[:, 1]).var(ddof=1)
    gain = lottery.invasion_rate(0.3, alpha, variance) - lottery.invasion_rate(
        0.3, alpha, 0
    )
    # The fit also allows for the error of a variance from 25 years, which is 30%.
    assert study.from_variation.value == pytest.approx(np.median(gain), rel=0.3)
    with pytest.raises(UndefinedError, match="not defined without adults"):
        study.rates  # noqa: B018
    assert "no invasion rates" in words(pickle.loads(pickle.dumps(study)))


def test_a_species_that_never_recruits_declines_as_its_adults_die():
    with pytest.warns(UserWarning, match="goby never recruited|add up|lottery"):
        study = census.fit(**GIVEN | {"recruits": TABLES["recruits"] * [0, 1]})
    assert study.rates[0] == pytest.approx(np.log(0.8), abs=0.002)
    assert "goby would not recover" in words(study)


def test_a_stock_keeps_the_young_from_passing_for_parents():
    lives = [LifeHistory(0.2, [0, 0, 1]), LifeHistory(0.25, [0, 1, 2])]
    truth = np.random.default_rng(6).normal(0, 1, 40)
    fish = 1e7 * age_structure.trajectory(*lives, truth)
    cover = (fish * [life.fecundity for life in lives]).sum(2)[:-1] * [30, 0.2]
    tables = fish.sum(2)[:-1], fish[1:, :, 0].round()
    study = unsampled(*tables, lives, stock=cover)
    errors = np.log(study.evidence.recruits / study.evidence.parents) @ [1, -1] - truth
    # Rescaling leaves one error common to all years, far below the mean's standard error.
    assert errors.std() < 0.005 and abs(errors.mean()) < 0.5 / np.sqrt(40)
    assert not study.warnings
    by_heads = unsampled(*tables, lives).evidence
    assert (np.log(by_heads.recruits / by_heads.parents) @ [1, -1] - truth).std() > 0.1
