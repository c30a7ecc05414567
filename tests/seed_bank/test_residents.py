"""Who persists in a seed bank, and how long the burn-in lasts.

The rules are tried from both sides on made-up densities, and then on real communities.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize

from lotterylib import Estimate, UndefinedError
from lotterylib.seed_bank import _residents
from tests.ranges import assert_refused
from tests.seed_bank.plain import plain_years, random_community, steady

# Each crowds itself at a log density of 2.
PAIR = steady((10, 10), np.exp(-2) * np.eye(2))
SIGNS = np.resize([1, -1], 256) * np.sqrt(255)  # mean 0 and standard error 1


@pytest.mark.parametrize("years", [1, 25, 60])
def test_seasons_go_on_from_the_stationary_state_as_a_plain_loop_does(years):
    rng = np.random.default_rng(years)
    plants = random_community(rng, 3)
    seeds = rng.exponential(size=(256, 3)) / np.diag(plants.competition)
    blocks = _residents.resident_seasons(
        plants, np.log(seeds), years, np.random.default_rng(0)
    )
    timing, log_g, log_F = map(np.concatenate, zip(*blocks, strict=True))
    assert (timing == np.random.default_rng(0).beta(*plants.timing, (years, 256))).all()
    _, g, F, _ = plain_years(plants, timing, seeds)
    np.testing.assert_allclose(np.exp([log_g, log_F]), [g, F])


@pytest.fixture
def burn_in(monkeypatch):
    """The years that a burn-in takes, if species 1 follows a script and 0 sits still.

    `level` gives its log density by year, relative to the one at which it crowds itself,
    and `gap` how far above that its shadows are.
    """

    def run(level=lambda year: 0, gap=lambda year: 0, patience=None):
        run.years = 0

        def advance(plants, log_seeds, timings):
            run.years += len(timings)
            log_seeds[:, 0] = 2
            if np.isfinite(log_seeds[0, 1]):
                log_seeds[:256, 1] = 2 + level(run.years)
                log_seeds[256:, 1] = log_seeds[:16, 1] + gap(run.years)

        monkeypatch.setattr(_residents, "_advance", advance)
        rng = SimpleNamespace(normal=lambda *_: 0, beta=lambda p, q, shape: np.zeros(shape))
        if patience is not None:
            patience = np.full(2, patience)
        run.left = _residents._settled(PAIR, np.ones(2, bool), rng, "", patience)
        return run.years

    return run


def test_shadows_merge_at_a_thousandth_and_are_watched_for_as_long_again(burn_in):
    assert burn_in(gap=lambda year: 0.00101 if year < 100 else -0.00099) == 200
    assert burn_in.left.shape == (256, 2)


@pytest.mark.parametrize(
    "change, years",
    [(0.9e-6, 50), (-1.1e-6, 150), (3.8 + SIGNS, 50), (4.1 + SIGNS, 150)],
)
def test_a_clear_trend_after_merging_prolongs_the_burn_in(change, years, burn_in):
    assert burn_in(level=lambda year: change * (year > 25)) == years


@pytest.mark.parametrize(
    "sunk, depth, lost", [(69, -100.5, True), (68, -100.5, False), (256, -99.5, False)]
)
def test_a_resident_is_lost_when_a_quarter_of_its_runs_sink_to_e_to_the_minus_100(
    sunk, depth, lost, burn_in
):
    # With the shadows, which follow the first replicates, there are 272 runs.
    levels = np.where(np.arange(256) >= 256 - sunk, depth, 0)

    def call():
        return burn_in(lambda year: levels, lambda year: year < 50)

    if lost:
        assert_refused(call, "species 1 dies out", UndefinedError)
    else:
        assert call() == 100


@pytest.mark.parametrize(
    "gaps, level, patience, years",
    [
        (0.029, 0, -5, 2 * 2050),
        (np.append([9] * 7, [0] * 9), 0, -5, 2 * 2050),
        (0.031, 0, -5, 2 * 2100),
        (0.029, -101, -1000, 2 * 2100),  # it has all but died out
        (0.029, 0, None, 2 * 2100),  # all the residents are to persist
    ],
)
def test_slow_survivors_need_only_nearly_merge(gaps, level, patience, years, burn_in):
    assert burn_in(lambda year: level, lambda year: gaps * (year < 2100), patience) == years


def test_slow_survivors_may_still_drift(burn_in):
    assert burn_in(lambda year: year / 1000, lambda year: 0.01, patience=-5) == 2 * 2050


def test_the_burn_in_gives_up_after_20000_years(burn_in):
    with pytest.raises(
        UndefinedError, match="20,000 years species 1 still.*set slow losers"
    ):
        burn_in(gap=lambda year: 1)
    assert burn_in.years == 20_000


def test_a_loser_is_looked_for_each_time_the_years_have_doubled(burn_in):
    # It is scarce from year 125, and is set aside at the look in year 200.
    assert burn_in(lambda year: -year / 25, lambda year: 1, patience=-5) == 2 * 200
    assert (burn_in.left[:, 1] == -np.inf).all()


@pytest.mark.parametrize(
    "scarce, share, errors, failing",
    [
        (193, -5.01, 4.1, [2]),
        (192, -5.01, 4.1, []),
        (256, -4.99, 4.1, []),
        (256, -5.01, 3.9, []),
    ],
)
def test_a_species_fails_if_it_surely_falls_and_is_scarce_in_three_runs_of_four(
    scarce, share, errors, failing
):
    # Species 0 is absent. Species 1 and the 1 of 1 + Σ αgN make a total of 3.
    now = np.tile([-np.inf, np.log(2), 0], (256, 1))
    now[:scarce, 2] = np.log(3 / np.expm1(-share))
    earlier = now + 0.01 * (errors + SIGNS[:, None])
    assert _residents._failing(now, earlier, np.array([0, -5, -5])).tolist() == failing


@pytest.fixture
def search(monkeypatch):
    """Survivors among four, if only species 0 stays and the others have these rates."""

    def run(*rates):
        def settled(plants, present, rng, context, patience):
            run.trials.append((present.tolist(), patience.tolist()))
            return np.array([[0, -np.inf, -np.inf, -np.inf]])

        def growth_rates(plants, log_seeds, absent, years, rng):
            assert (absent.tolist(), years) == ([2, 3], 400)
            return rates

        run.trials = []
        monkeypatch.setattr(_residents, "_settled", settled)
        monkeypatch.setattr(_residents, "growth_rates", growth_rates)
        return steady([10] * 4, 1).residents(1)

    return run


@pytest.mark.parametrize("rate", [Estimate(0.39, 0.1), Estimate(0.9e-9, 0)])
def test_a_species_within_four_errors_or_rounding_of_zero_stays_out(rate, search):
    assert search(Estimate(-1, 0), rate) == (0,)
    assert search.trials == [([True, False, True, True], [-5] * 4)]


@pytest.mark.parametrize("rate", [Estimate(0.41, 0.1), Estimate(1.1e-9, 0)])
def test_a_species_that_can_invade_returns_and_is_then_given_longer(rate, search):
    text = "they replace each other in turn, species 3 among them"
    assert_refused(lambda: search(Estimate(-1, 0), rate), text, UndefinedError)
    assert search.trials[1] == ([True, False, False, True], [-5, -5, -5, -15])
    assert len(search.trials) == 3 * 4


def test_the_burn_in_outlasts_a_resident_that_is_still_rising():
    # Its seeds pile up for centuries, at the same pace from any start.
    plants = replace(
        steady((36, 1650), [[1, 1], [0, 1]]), survival=(0, 0.994), max_germination=0.01
    )
    seedlings = 1650 * 0.01 / (1 - 0.994 * 0.99) - 1
    expected = np.log(0.01 * 36 / (1 + seedlings))
    assert plants.invasion_rate(0, years=25).value == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_in_steady_years_no_other_species_can_invade_the_survivors(seed):
    rng = np.random.default_rng(seed)
    factors = rng.random((5, 5))
    competition = factors @ factors.T + np.eye(5)  # so that there is one state of rest
    surplus = rng.uniform(1, 4, 5)
    root = np.linalg.cholesky(competition)
    seeds, _ = optimize.nnls(root.T, np.linalg.solve(root, surplus))
    plants = steady(1 + surplus, competition * 10 ** rng.uniform(-6, 6))
    assert plants.survivors() == tuple(np.flatnonzero(seeds))


def test_a_scarce_survivor_is_brought_back():
    # Species 1 falls to 0.1% of the community and stays there.
    plants = steady((1001, 501.75), [[1, 0.5], [0.5, 1]])
    assert plants.survivors() == (0, 1)
    assert replace(plants, seed_yield=(1001, 500.25)).survivors() == (0,)


def test_species_that_replace_each_other_in_turn_have_no_survivors():
    cycle = steady(10, [[1, 3, 0.5], [0.5, 1, 3], [3, 0.5, 1]])
    assert_refused(cycle.survivors, "replace each other", UndefinedError)


def test_slow_survivors_are_accepted_but_a_neutral_pair_among_others_is_not(monkeypatch):
    monkeypatch.setattr(_residents, "_LONGEST_BURN_IN", 2200)
    assert steady(10, [[1, 0.994], [0.994, 1]]).survivors() == (0, 1)
    competition = np.eye(5)
    competition[:2, :2] = 1
    with pytest.raises(UndefinedError, match="neutral"):
        steady(10, competition).survivors()


@pytest.mark.parametrize(
    "yields, among, cause",
    [
        ((50, 50, 20), "all", "without species 0, species 2 dies out.*survivors"),
        ((50, 1, 50), "all", "without species 0, species 1 dies out.*survivors"),
        ((50, 50, 50), "all", "neutral.*set slow losers aside$"),
        ((50, 50, 50), "survivors", "neutral.*who starts ahead$"),
    ],
)
def test_residents_that_do_not_persist_are_reported(yields, among, cause, monkeypatch):
    monkeypatch.setattr(_residents, "_LONGEST_BURN_IN", 1000)
    plants = replace(steady(yields, 0.05), survival=0.5, max_germination=0.3, narrowness=5)
    with pytest.raises(UndefinedError, match=cause):
        plants.invasion_rate(0, among=among)
