"""An estimate is made, compared, converted and printed as its docstring says."""

import copy
from operator import eq, ge, gt, le, lt, ne

import numpy as np
import pytest
from scipy import stats

from lotterylib import Estimate
from lotterylib.census import Interval

TWO = Estimate(np.array([1.0, 2]), np.array([0.1, 0]))


@pytest.mark.parametrize("shape", [(2,), (7,), (3, 2), (2, 3, 5)])
def test_replicates_give_their_mean_and_its_standard_error(shape):
    samples = np.random.default_rng(0).normal(size=shape)
    estimate = Estimate.from_replicates(samples)
    assert estimate.value == pytest.approx(np.average(samples, axis=-1))
    assert estimate.standard_error == pytest.approx(stats.sem(samples, axis=-1))
    with pytest.raises(ValueError, match="2 or more replicates; got 1"):
        Estimate.from_replicates(samples[..., :1])


def test_only_an_estimate_of_one_number_is_a_float():
    for shape in (), (1,), (1, 1):
        assert float(Estimate(np.full(shape, 0.25), np.ones(shape))) == 0.25
    for shape in (0,), (2,), (3, 1):
        with pytest.raises(TypeError, match="index it"):
            float(Estimate(np.ones(shape), np.ones(shape)))


def test_an_estimate_is_indexed_with_its_error_and_converts_to_its_value():
    assert vars(TWO[0]) == {"value": 1, "standard_error": 0.1}
    assert type(TWO[0].value) is float
    assert TWO[::-1].standard_error.tolist() == [0, 0.1]
    assert np.asarray(TWO).tolist() == [1, 2]
    assert np.array([TWO[0], TWO[1]]).dtype == float
    with pytest.raises(TypeError, match="cannot be indexed"):
        TWO[0][0]


@pytest.mark.parametrize("compare", [lt, le, gt, ge, eq, ne])
@pytest.mark.parametrize("value", [-1.0, 0.0, 2.0, np.array([-1.0, 0, 2])])
def test_an_estimate_compares_as_its_value_does(compare, value):
    estimate = Estimate(value, abs(value) / 2)
    for number in (0, np.float64(0), np.zeros(3)):
        assert np.array_equal(compare(estimate, number), compare(value, number))
        assert np.array_equal(compare(number, estimate), compare(number, value))
    if not np.ndim(value):
        assert compare(estimate, Estimate(0, 0)) == compare(value, 0)


def test_two_estimates_are_equal_only_with_equal_errors():
    values = np.array([1.0, 2])
    assert Estimate(values, values) == Estimate(values.copy(), values.copy())
    assert Estimate(values, values) != Estimate(values, 2 * values)
    assert Estimate(values, values) != np.zeros(3)
    assert len({Estimate(1, 1), 1, Estimate(1, 1), Estimate(1, 2)}) == 2


@pytest.mark.parametrize(
    "value, error, text",
    [
        (1234.4, 562.2, "1234 ± 562"),
        (1234.4, 56.2, "1234 ± 56"),
        (1234.44, 5.62, "1234.4 ± 5.6"),
        (-2, 1, "-2.0 ± 1.0"),
        (1 / 3, 0.562, "0.33 ± 0.56"),
        (0.0258123, 0.00004, "0.025812 ± 0.000040"),
        (1 / 3, 1.23e-9, "0.3333333333 ± 0.0000000012"),
        (1 / 3, 1.23e-10, "0.3333333333 ± 1.2e-10"),
        (1 / 3, 0, "0.333333 ± 0"),
        (1 / 3, np.inf, "0.333333 ± inf"),
        (1 / 3, np.nan, "0.333333 ± nan"),
    ],
)
def test_an_estimate_is_printed_to_the_second_figure_of_its_error(value, error, text):
    assert str(Estimate(value, error)) == text
    assert repr(Estimate(value, error)) == f"Estimate({text})"


def test_arrays_are_printed_in_rows_under_the_name():
    assert str(TWO) == f"{TWO}" == "[1.00 ± 0.10, 2 ± 0]"
    column = TWO[:, None]
    assert repr(column).splitlines() == [
        "Estimate([[1.00 ± 0.10],",
        "          [2 ± 0]])",
    ]


def test_a_format_applies_to_the_value_and_to_its_error():
    assert f"{TWO[0]:+.1f}" == "+1.0 ± 0.1"
    assert "2.0 ± 0.0" in f"{TWO:.1f}"


def test_two_estimates_are_equal_only_in_every_field_and_a_gap_equals_a_gap():
    values = np.array([1, np.nan])
    different = [
        Estimate(values, values),
        Estimate(values, values + 1),
        Estimate(values + 1, values),
        Estimate(values[None], values[None]),
        Estimate(1.0, 1.0),
        Interval(values, values, values, values),
        Interval(values, values, values, values + 1),
    ]
    for i, first in enumerate(different):
        for j, second in enumerate(copy.deepcopy(different)):
            assert (first == second) is (i == j)
