"""What the models share, on seeded random input, against plain versions."""

import importlib
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from lotterylib import lottery
from lotterylib._shared import checks
from lotterylib._shared.controls import controlled_mean
from lotterylib._shared.warning import warn
from lotterylib._shared.years import correlate
from tests.ranges import assert_refused

SEEDS = range(10)


def intercept(samples, controls):
    """The value of a fitted plane where every control is zero."""
    design = np.c_[np.ones(len(samples)), controls.T]
    return np.linalg.lstsq(design, samples, rcond=None)[0][0]


def jackknife(samples, controls):
    """The intercept and its standard error, by refitting without each replicate."""
    count = len(samples)
    without = [
        intercept(np.delete(samples, i), np.delete(controls, i, axis=1))
        for i in range(count)
    ]
    pseudovalues = count * intercept(samples, controls) - (count - 1) * np.array(without)
    return pseudovalues.mean(), stats.sem(pseudovalues)


@pytest.mark.parametrize("shape", [(), (3,), (2, 3)])
@pytest.mark.parametrize("seed", range(4))
def test_a_controlled_mean_is_the_jackknifed_intercept_of_a_regression(seed, shape):
    rng = np.random.default_rng(seed)
    count = rng.integers(12, 30)
    controls = rng.normal(size=(*shape, 1 + seed, count))
    samples = np.exp(controls.mean(-2)) + rng.normal(0, 0.1, (*shape, count))
    units = 10.0 ** rng.integers(-9, 9, (1 + seed, 1))
    estimate = controlled_mean(samples, controls * units)
    values = np.asarray(estimate.value)
    errors = np.asarray(estimate.standard_error)
    assert values.shape == errors.shape == shape
    for index in np.ndindex(shape):
        expected = jackknife(samples[index], controls[index])
        assert (values[index], errors[index]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_controls_that_are_constant_repeated_or_off_centre_change_nothing(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(20, 200)
    good, other = rng.normal(size=(2, count))
    samples = good + other
    off_centre = stats.zscore(other) + rng.choice([-6.1, 6.1]) / np.sqrt(count)
    controls = np.array([good, 3 * good, off_centre, np.zeros(count), np.ones(count)])
    estimate = controlled_mean(samples, controls)
    alone = controlled_mean(samples, good[None])
    assert estimate.value == pytest.approx(alone.value)
    assert estimate.standard_error == pytest.approx(alone.standard_error)


def test_a_control_within_six_standard_errors_of_zero_is_used():
    samples, noise = np.random.default_rng(0).normal(size=(2, 25))
    controls = stats.zscore(noise)[None] + 5.9 / 5
    estimate = controlled_mean(samples, controls)
    assert estimate.value == pytest.approx(jackknife(samples, controls)[0])


@pytest.mark.parametrize("seed", SEEDS)
def test_correlated_years_have_the_covariance_of_an_autoregression(seed):
    rng = np.random.default_rng(seed)
    memory = rng.uniform(-0.99, 0.99)
    years = rng.integers(3, 12)
    # The series is linear in its shocks, so unit shocks give its covariance exactly.
    weights = correlate(np.eye(years), memory)
    assert weights @ weights.T == pytest.approx(linalg.toeplitz(memory ** np.arange(years)))


@pytest.mark.parametrize("seed", SEEDS)
def test_years_made_in_pieces_or_side_by_side_are_the_same(seed):
    rng = np.random.default_rng(seed)
    memories = np.array([0, *rng.uniform(-1, 1, 2)])
    shocks = rng.normal(size=(9, 3))
    apart = [correlate(shocks[:, [i]], memory) for i, memory in enumerate(memories)]
    cut = rng.integers(1, 9)
    early = correlate(shocks[:cut].copy(), memories)
    late = correlate(shocks[cut:].copy(), memories, last=early[-1])
    assert np.vstack([early, late]) == pytest.approx(np.hstack(apart))


@pytest.mark.parametrize("interval", ["(0, 1)", "[0, 1)", "(0, 1]", "[0, 1]"])
def test_the_first_entry_outside_an_interval_is_named(interval):
    rng = np.random.default_rng(0)
    inside = {0.5: True, 0: "[" in interval, 1: "]" in interval}
    for _ in range(40):
        shape = tuple(rng.integers(1, 4, rng.integers(3)))
        values = rng.choice([0.5] * 9 + [0, 1, -0.1, 1.1, np.nan, np.inf], shape)
        outside = [i for i in np.ndindex(shape) if not inside.get(values[i])]
        if not outside:
            assert np.array_equal(checks.reals("share", values, interval), values)
            continue
        with pytest.raises(checks.EntryError) as caught:
            checks.reals("share", values, interval)
        assert (caught.value.argument, caught.value.index) == ("share", outside[0])
        problem = f"share must be in {interval}; got {values[outside[0]]}"
        assert caught.value.problem == problem
        where = f" at index {list(outside[0])}" if shape else ""
        assert str(caught.value) == problem + where


def test_whole_numbers_include_both_their_limits():
    for value in np.arange(0, 7, 0.5):
        if value in (2, 3, 4, 5):
            assert checks.whole("years", value, least=2, most=5) == value
        else:
            with pytest.raises(ValueError, match="years must be"):
                checks.whole("years", value, least=2, most=5)


def test_an_entry_error_with_no_place_is_its_own_problem():
    assert checks.EntryError("too few").problem == "too few"


def labelled(labels):
    return pd.Series(1.0, index=list(labels))


@pytest.mark.parametrize(
    "call, text",
    [
        (lambda: checks.reals("x", ["1"]), "x must be numbers in (-inf, inf); got ['1']"),
        (lambda: checks.reals("x", 1j, "[0, 1]"), "x must be numbers in [0, 1]; got 1j"),
        (lambda: checks.reals("x", [1, [2]]), "x must be numbers"),
        (lambda: checks.real("x", [1]), "x must be one number in (-inf, inf); got [1]"),
        (lambda: checks.pair("x", [1, 2, 3]), "x must be two numbers"),
        (lambda: checks.whole("x", 0), "x must be in [1, inf); got 0"),
        (lambda: checks.whole("x", np.inf), "x must be in [1, inf); got inf"),
        (lambda: checks.whole("x", 2.5, 2), "a whole number, 2 or more; got 2.5"),
        (lambda: checks.together(a=np.ones(2), b=np.ones(3)), "got a (2,), b (3,)"),
        (lambda: checks.generator(0.5), "numpy.random.Generator; got 0.5"),
        (
            lambda: checks.storable("x", 10**8 + 1),
            "1e+08 numbers; the limit is 100,000,000",
        ),
        (lambda: checks.reals("x", np.ma.masked), "x has a masked value; leave"),
        (
            lambda: checks.reals("x", np.ma.masked_less([[1, 2, -1], [-1, 2, 3]], 0)),
            "x has a masked value at index [0, 2]; leave",
        ),
        (
            lambda: checks.same_labels(
                a=labelled("xy"), b=labelled("yx"), c=labelled("xy")
            ),
            "b must list the species in the same order as a, ['x', 'y']; got ['y', 'x']",
        ),
    ],
)
def test_a_refusal_names_the_argument_and_its_value(call, text):
    assert_refused(call, text)


def test_what_is_just_allowed_passes_unchanged():
    checks.storable("x", 10**8)
    checks.same_labels(a=labelled("xy"), b=labelled([0, 1]), c=labelled("xy"), d=[1, 2])
    assert checks.pair("x", [3, 4]) == (3, 4)
    assert checks.whole("x", 1) == 1


def test_a_warning_points_at_the_caller_however_deep_it_arose():
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn("look here")
        lottery.Community(death_rates=[0.1, 0.2], mean=1, covariance=1)
    assert [each.filename for each in caught] == [__file__] * 2


def test_a_module_that_moved_keeps_its_old_address():
    assert importlib.import_module("lotterylib._checks") is checks
