"""How long an age-structured estimate runs, and whether its standard error is honest."""

import tracemalloc
from functools import partial

import numpy as np
import pytest

from lotterylib import Estimate
from lotterylib.age_structure import (
    LifeCycle,
    LifeHistory,
    average_vital_rates,
    critical_variance,
    invasion_rate,
    observed_rate,
)
from lotterylib.age_structure._growth import controls, long_run
from tests.age_structure.schedules import (
    FROM_AGE_4,
    KINDS,
    NEARLY_SEMELPAROUS,
    SCHEDULES,
    TWO_KINDS,
    U,
    draws,
    random_cycle,
)
from tests.chance import agree

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CYCLE = LifeCycle(U, TWO_KINDS)


@pytest.mark.parametrize(
    "estimate",
    [
        lambda **k: invasion_rate(FROM_AGE_4, [-0.2, 0], [[0], [1]], **k),
        lambda **k: critical_variance(CYCLE, [-0.3, -0.1], **k),
        lambda **k: average_vital_rates(CYCLE, -0.2, 0.001, **k)[1],
        lambda **k: observed_rate(FROM_AGE_4, [-np.inf, 0, 2], **k),
    ],
)
def test_a_seed_repeats_and_a_tolerance_is_met(estimate):
    assert estimate(years=5) == estimate(years=5, seed=0) != estimate(years=5, seed=1)
    loose = estimate(tolerance=0.01, seed=1)
    tolerance = np.max(loose.standard_error) / 5
    tight = estimate(tolerance=tolerance, seed=2)
    assert tolerance / 3 < np.max(tight.standard_error) <= tolerance
    error = np.hypot(loose.standard_error, tight.standard_error)
    assert np.all(np.abs(loose.value - tight.value) <= 4 * error)


def test_a_seed_keeps_its_value():
    assert invasion_rate(FROM_AGE_4, -0.2, 1).value == pytest.approx(0.02661335, abs=1e-8)
    assert critical_variance(FROM_AGE_4, -0.2).value == pytest.approx(0.470647, abs=1e-6)


@pytest.mark.parametrize("life", [FROM_AGE_4, CYCLE])
def test_each_entry_of_a_grid_is_what_it_would_be_alone(life):
    grid = np.broadcast_arrays(
        np.linspace(-1, 0.5, 9)[:, None, None], [[2], [0], [0.1]], [0.5, 0]
    )
    rates = invasion_rate(life, *grid[:2], 7, grid[2], 3e-4)
    for i in [(0, 0, 0), (8, 0, 1), (4, 1, 0), (3, 2, 0), (7, 2, 1)]:
        alone = invasion_rate(life, grid[0][i], grid[1][i], 7, grid[2][i], 3e-4)
        assert rates.value[i] == pytest.approx(alone.value, rel=1e-10)
    assert invasion_rate(life, [], 1, tolerance=1e-4).value.shape == (0,)


def scores_are_standard(scores):
    """Whether the root mean square is within four of its standard errors of 1."""
    return abs(np.sqrt(np.mean(np.square(scores))) - 1) < 4 / np.sqrt(2 * len(scores))


def any_rate(rng):
    life = KINDS[rng.integers(4)](rng)
    phi = rng.choice([0, rng.uniform(-0.6, 0.6)])
    return partial(invasion_rate, life, rng.uniform(-0.5, 0.5), 1, autocorrelation=phi)


def any_boundary(rng):
    return partial(critical_variance, random_cycle(rng), rng.uniform(-0.3, -0.05))


def any_observed_rate(rng):
    return partial(observed_rate, random_cycle(rng), rng.normal(0, 2, 5))


def any_death_rate(rng):
    averages = partial(average_vital_rates, random_cycle(rng), rng.uniform(-0.5, 0.5), 1)
    return lambda **effort: averages(**effort)[0]


@pytest.mark.parametrize(
    "draw, pairs, effort",
    [
        (any_rate, 40, {"years": 20}),
        (any_rate, 25, {"tolerance": 1e-3}),
        (any_death_rate, 80, {"years": 10}),
        (any_observed_rate, 25, {"years": 10}),
        (any_boundary, 15, {"years": 10}),
    ],
)
def test_two_runs_differ_as_their_errors_say(draw, pairs, effort):
    rng = np.random.default_rng(0)
    scores = []
    for _ in range(pairs):
        estimate = draw(rng)
        first = estimate(seed=rng, **effort)
        # A life without structure is exact, but for rounding.
        if first.standard_error > 1e-12:
            second = estimate(seed=rng, **effort)
            error = np.hypot(first.standard_error, second.standard_error)
            scores.append((first.value - second.value) / error)
    assert len(scores) > pairs / 2
    assert scores_are_standard(scores)


@pytest.mark.parametrize(
    "life, mean, variance, phi",
    [
        (FROM_AGE_4, -0.2, 1, 0.8),
        (NEARLY_SEMELPAROUS, -0.2, 1, 0),
        # In steep decline the old outlast their young, and the start is slow to fade.
        (SCHEDULES["steep type III, early peak"], -1, 0.5, 0),
    ],
)
def test_burn_in_leaves_no_bias(life, mean, variance, phi):
    # Runs of 10 years magnify what burn-in leaves 60 times over the default length.
    truth = invasion_rate(life, mean, variance, 1000, phi, years=1000)
    runs = [invasion_rate(life, mean, variance, s, phi, years=10) for s in range(25)]
    assert agree(Estimate.from_replicates([run.value for run in runs]), truth)


@draws(KINDS, 3)
def test_every_control_averages_zero(life, rng, monkeypatch):
    # One that did not would be left out, or would bias the rate by too little to see.
    seen = []
    summarise = controls.Growth.summarise

    def spy(self, means):
        seen.append(means[0, 1:])
        return summarise(self, means)

    monkeypatch.setattr(controls.Growth, "summarise", spy)
    for variance, phi in (30, 0), (2, rng.uniform(-0.7, 0.7)):
        invasion_rate(life, rng.uniform(-0.5, 0.5), variance, rng, phi, years=200)
    for means in seen:
        assert agree(Estimate.from_replicates(means), Estimate(0, 1e-9))


@pytest.mark.parametrize("phi", [0.9, -0.95])
def test_a_loose_tolerance_still_runs_through_fifty_spells(phi):
    # A run of fewer would miss the rare ones, and understate its error.
    run = partial(invasion_rate, CYCLE, -0.2, 1, autocorrelation=phi, tolerance=1)
    spells = 50 / (1 - abs(phi))
    assert run(years=round(0.9 * spells)) != run() == run(years=round(1.5 * spells))


@pytest.mark.parametrize(
    "life, phi, error",
    [(NEARLY_SEMELPAROUS, 0, 3.3e-5), (FROM_AGE_4, 0, 3.7e-6), (FROM_AGE_4, 0.8, 1.6e-5)],
)
def test_controls_keep_the_errors_small(life, phi, error):
    # An error from 256 replicates varies by about 5% from seed to seed.
    assert invasion_rate(life, -0.2, 1, autocorrelation=phi).standard_error < 1.2 * error


def test_a_life_that_mixes_too_slowly_is_refused(monkeypatch):
    monkeypatch.setattr(long_run, "_LONGEST_BURN_IN", 1000)
    with pytest.raises(ValueError, match="not forgotten its start.* 1,000 years"):
        invasion_rate(LifeHistory([0, 0, 1], [0, 1e-9, 1]), 0, 1e-6)


@pytest.mark.parametrize(
    "estimate",
    [
        lambda years: invasion_rate(CYCLE, -0.2, 1, autocorrelation=0.5, years=years),
        lambda years: observed_rate(CYCLE, [-1, 1], years=years),
    ],
)
def test_memory_does_not_grow_with_years(estimate):
    def peak(years):
        tracemalloc.start()
        estimate(years)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(10)
    assert peak(1000) < 1.2 * peak(100)


def test_years_cap_a_tolerance_with_a_warning():
    run = partial(invasion_rate, FROM_AGE_4, -0.2, [0, 0.01], years=60)
    worst = run().standard_error[1]
    message = (
        f"years=60 left a standard error of {worst:.2g}, above the tolerance of 1e-12;"
    )
    with pytest.warns(UserWarning, match=message):
        assert run(tolerance=1e-12) == run()
    with pytest.warns(UserWarning, match="years=60 left"):
        run(tolerance=0.999 * worst)
    assert run(tolerance=worst) == run()


def test_years_cap_the_search_for_a_root_with_a_warning():
    with pytest.warns(UserWarning, match="years=50 .* above the tolerance of 1e-09"):
        capped = critical_variance(FROM_AGE_4, -0.2, tolerance=1e-9, years=50)
    assert agree(invasion_rate(FROM_AGE_4, -0.2, capped.value, 1, years=10), Estimate(0, 0))
