"""Barren years and yearly matrices that, in a run, leave nobody who can breed."""

import itertools

import numpy as np
import pytest
from scipy.linalg import block_diag

from lotterylib import Estimate, UndefinedError, age_structure
from lotterylib.age_structure import LifeCycle, LifeHistory, invasion_rate, observed_rate
from lotterylib.age_structure._growth.stages import cycles_of
from lotterylib.age_structure._life import matrices
from tests.age_structure import plain
from tests.age_structure.plain import projected_rate
from tests.age_structure.schedules import chain
from tests.chance import agree

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def breeds_at(*ages):
    return LifeHistory([0.3] * (max(ages) - 1) + [1], np.bincount(ages)[1:])


@pytest.mark.parametrize(
    "ages, run",
    [
        ([1], "one barren breeding season, which has chance 0.25"),
        ([3], "one barren breeding season, which has chance 0.25"),
        ([1, 2], "2 barren breeding seasons in a row, which has chance 0.062"),
        ([2, 3], "3 barren breeding seasons in a row, which has chance 0.016"),
        ([8, 16], "2 barren breeding seasons in a row, which has chance 0.062"),
        ([4, 6], "3 barren breeding seasons in a row, which has chance 0.016"),
    ],
)
def test_barren_years_end_a_life_that_has_a_last_age(ages, run):
    history = breeds_at(*ages)
    for life in (history, LifeCycle(*plain.matrices(history))):
        with pytest.warns(UserWarning, match=f"age {ages[-1]}, .* with {run}. So .* -inf"):
            assert observed_rate(life, [0, 1, -np.inf, 2]) == Estimate(-np.inf, 0)


def test_a_run_of_barren_years_is_left_out_if_rarer_than_one_in_a_billion():
    seen = [0, 1, -np.inf, 2]
    with pytest.warns(UserWarning, match="14 barren .* 3.7e-09. So .* -inf"):
        assert observed_rate(breeds_at(*range(1, 15)), seen).value == -np.inf
    life = breeds_at(*range(1, 16))
    with pytest.warns(UserWarning, match="15 barren .* 9.3e-10. .* leaves it out"):
        rate = observed_rate(life, seen, years=50)
    years = np.random.default_rng(6).choice(seen, (600, 100))
    assert agree(rate, projected_rate(*plain.matrices(life), years))
    with pytest.warns(UserWarning, match="30 barren .* 1.2e-09. So .* -inf"):
        observed_rate(breeds_at(1, 30), [-np.inf] * 63 + [0] * 62)


def test_of_separate_cycles_the_last_to_die_out_is_named():
    once = chain([0.5] * 4, {(0, 4): 1})
    twice = chain([0.5], {(0, 0): 1, (0, 1): 1})
    life = LifeCycle(*map(block_diag, once, twice))
    with pytest.warns(UserWarning, match="after age 5, .* with 2 barren"):
        observed_rate(life, [0, -np.inf])
    lasting = LifeCycle(*map(block_diag, twice, [0.5, 0.1]))
    assert observed_rate(lasting, [-np.inf]).value == pytest.approx(np.log(0.5))


@pytest.mark.parametrize("seed", range(12))
def test_a_run_of_matrices_that_leaves_nobody_is_always_found(seed):
    rng = np.random.default_rng(seed)
    stack = rng.uniform(0.1, 0.3, (2, 3, 3)) * (rng.random((2, 3, 3)) < 0.2)
    stack[rng.integers(2, size=3), [1, 2, 0], [0, 1, 2]] = 0.3
    life = LifeCycle(np.tril(stack), np.triu(stack, 1))
    # Three stages form only seven sets that are not empty, so no run needs more years.
    runs = itertools.product(stack, repeat=7)
    if all(np.linalg.multi_dot(run).any() for run in runs):
        assert np.isfinite(invasion_rate(life, 0, 1, years=5).value)
        return
    with pytest.warns(UserWarning, match="leave nobody.*-inf"):
        assert invasion_rate(life, 0, 1) == Estimate(-np.inf, 0)
    with pytest.warns(UserWarning), pytest.raises(UndefinedError, match="leaves nobody"):
        age_structure.critical_variance(life, 1)


@pytest.mark.parametrize("seed", range(25))
def test_the_run_that_is_named_is_fatal_and_no_rarer_than_is_said(seed):
    rng = np.random.default_rng(seed)
    stack = 1.0 * (rng.random((3, 4, 4)) < 0.3)
    stack[0] = np.tril(stack[0], -1)
    run, chance = matrices.fatal_run(stack, np.ones(4, bool))

    def is_fatal(years):
        left = np.ones(4)
        for year in years:
            left = stack[year] @ left
        return not left.any()

    assert is_fatal(run) and not is_fatal(run[:-1])
    fatal = [is_fatal(years) for years in itertools.product(range(3), repeat=len(run))]
    assert 3.0 ** -len(run) - 1e-12 <= chance <= np.mean(fatal) + 1e-12


def with_barren_years(ages, fertility):
    U, F = plain.matrices(breeds_at(*range(1, ages + 1)))
    return LifeCycle(U, np.multiply.outer(fertility, F))


def test_a_fatal_run_counts_every_matrix_that_is_as_bad():
    with pytest.warns(UserWarning, match=r"matrices \[1, 1, 1\] .* at least 0.064. So"):
        invasion_rate(with_barren_years(3, [1, 0, 2, 0, 3]), 0, 1)


def test_a_fatal_run_that_is_unheard_of_is_left_out():
    with pytest.warns(UserWarning, match=r"at least 2.6e-09. So .* -inf"):
        assert invasion_rate(with_barren_years(18, [0, 1, 1]), 0, 0).value == -np.inf
    life = with_barren_years(19, [0, 1, 1])
    with pytest.warns(UserWarning, match=r"at least 8.6e-10.*leaves it out"):
        rate = invasion_rate(life, 0, 0, years=50)
    years = np.random.default_rng(0).choice([-np.inf, *np.log([1.5, 1.5])], (500, 100))
    assert agree(rate, projected_rate(life.U[1], life.F[1], years))


def test_a_run_that_is_left_out_cannot_end_the_population_if_it_comes():
    # Nobody survives the first year, and nobody is born in the second.
    U, F = chain([0.5], {(0, 0): 1, (0, 1): 1})
    (cycle,) = cycles_of(LifeCycle([0 * U, U], [F, 0 * F]))
    assert cycle.fatal_years
    for stack, entries in (cycle.U, U), (cycle.F, F):
        assert ((stack > 0) == (entries > 0)).all()
        assert stack.min(0).max() < 1e-16


def test_one_cycle_that_lasts_is_enough():
    doomed = with_barren_years(2, [0, 1])
    U = [block_diag(each, 0.5) for each in doomed.U]
    F = [block_diag(each, doomed.net_reproduction / 4) for each in doomed.F]
    life = LifeCycle(U, F)
    assert invasion_rate(life, 0, 0).value == pytest.approx(np.log(0.75))
    needed = age_structure.critical_variance(life, 0)
    assert invasion_rate(life, 0, needed.value).value == pytest.approx(0, abs=1e-9)


def test_a_search_for_a_fatal_run_that_is_too_long_is_refused(monkeypatch):
    # Three sets are followed: all ages, the older two, and the oldest.
    life = with_barren_years(3, [0, 1])
    monkeypatch.setattr(matrices, "_MOST_SETS", 3)
    with pytest.warns(UserWarning, match="leave nobody"):
        invasion_rate(life, 0, 1)
    monkeypatch.setattr(matrices, "_MOST_SETS", 2)
    with pytest.raises(ValueError, match="cannot tell whether some run"):
        invasion_rate(life, 0, 1)


def share_that_ends(ages, barren_share, years):
    """Of 200 populations, from a plain list of the years in which each had births."""
    rng = np.random.default_rng(1)
    births = [np.ones(200, bool)] * max(ages)
    for _ in range(years):
        has_parents = np.any([births[-age] for age in ages], axis=0)
        births.append(has_parents & (rng.random(200) >= barren_share))
    return 1 - np.any(births[-max(ages) :], axis=0).mean()


@pytest.mark.parametrize(
    "ages, barren, ends",
    [
        ((29, 30), 5, True),
        ((19, 20), 3, True),
        ((19, 20), 1, False),
        ((44, 45), 5, True),
        (range(20, 31), 5, False),
    ],
)
def test_scattered_barren_years_end_a_life_that_breeds_at_few_ages(ages, barren, ends):
    assert (barren / 10) ** max(ages) < 1e-9
    ended = share_that_ends(ages, barren / 10, 3000)
    assert ended > 0.1 if ends else ended == 0

    history = breeds_at(*ages)
    U, F = plain.matrices(history)
    seen = np.where(np.arange(10) < barren, -np.inf, 0)
    said = "a cohort at a time. So .* -inf" if ends else "leaves it out"
    for call in (
        lambda: observed_rate(history, seen, years=5),
        lambda: observed_rate(LifeCycle(U, F), seen, years=5),
        lambda: invasion_rate(
            LifeCycle(U, np.multiply.outer(np.exp(seen), F)), 0, 0, years=5
        ),
    ):
        with pytest.warns(UserWarning, match=said):
            assert (call().value == -np.inf) == ends
