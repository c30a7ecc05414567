"""The search for a critical variance, on rates that are known straight lines."""

from types import SimpleNamespace

import numpy as np
import pytest

from lotterylib import lottery
from lotterylib.age_structure._growth import boundary

LIFE = SimpleNamespace(step=2, generation_time=10)
INF = np.inf


def follow(search, root, noise=None, slope=0.1):
    """The variances asked for, the errors wanted of their rates, and the result.

    Without a `noise`, each rate is known just as well as was wanted.
    """
    requests = [next(search)]
    while True:
        variance, wanted = requests[-1]
        answer = (slope * (variance - root), wanted if noise is None else noise)
        try:
            requests.append(search.send(answer))
        except StopIteration as end:
            return *np.transpose(requests).tolist(), end.value


@pytest.mark.parametrize(
    "root, noise, tolerance, later, error",
    [
        # The last step is under a thousandth of the variance, and is 2% out.
        (2.0019, 0, INF, [], 0.0019 / 50),
        (2.0021, 0, INF, [2.0021], 0),
        # It is also under four tolerances, unless it is within four errors.
        (2.00039, 0, 1e-4, [], 0.00039 / 50),
        (2.00041, 0, 1e-4, [2.00041], 0),
        (2.019, 5e-4, INF, [], 5e-3),
        (2.021, 5e-4, INF, [2.021], 5e-3),
        # A slope serves for variances within 5%.
        (2 / 0.951, 0, INF, [2 / 0.951], 0),
        (2 / 0.949, 0, INF, [2 / 0.949, 2.1 / 0.949], 0),
        # No step changes the variance more than fourfold.
        (9, 0, INF, [8, 8.4, 9, 9.45], 0),
        (0.4, 0, INF, [0.5, 0.525, 0.4, 0.42], 0),
        # A slope is taken over a rise of ten errors.
        (2, 0.00099, INF, [], 0.0099),
        (2, 0.00101, INF, [2.4], 0.0101),
        (2, 0.0041, INF, [2.4, 3.6], 0.041),
        # An error above the tolerance is accepted once a better one has been asked for.
        (2, 5e-4, 0.0051, [], 5e-3),
        (2, 5e-4, 0.0049, [2], 5e-3),
        (2.115, 0.003, 1e-5, [2.4, 2.115, 2.115 * 1.05, 2.115 * 1.2, 2.115], 0.03),
    ],
)
def test_newtons_steps_from_a_guess_of_two(root, noise, tolerance, later, error):
    variances, _, found = follow(boundary._root(2, 0.3, tolerance), root, noise)
    assert variances == pytest.approx([2, 2.1, *later])
    assert found == pytest.approx((root, error))


@pytest.mark.parametrize("tolerance, rough", [(INF, 0.04), (0.01, 0.01), (1e-5, 0.004)])
def test_the_first_rates_are_rough(tolerance, rough):
    _, wanted, _ = follow(boundary._root(2, 0.3, tolerance), 3, 0)
    assert wanted[:2] == pytest.approx([0.3 * rough] * 2)


@pytest.mark.parametrize(
    "root, noise, is_close",
    [(2.039, 0, True), (2.041, 0, False), (2.079, 0.002, True), (2.081, 0.002, False)],
)
def test_the_tolerance_is_asked_for_within_two_percent_or_four_errors(
    root, noise, is_close
):
    variances, wanted, _ = follow(boundary._root(2, 0.3, 1e-5), root, noise)
    at_root = np.isclose(variances, root).argmax()
    assert wanted[at_root] == pytest.approx(0.1 * (1e-5 if is_close else 0.002 * root))


def test_a_root_is_sought_up_to_the_largest_variance_allowed():
    assert follow(boundary._root(300, 0.1, INF), 200.1, 0)[2] == (INF, 0)
    assert follow(boundary._root(300, 0.1, INF), 200, 0)[2] == (200, 0)


@pytest.mark.parametrize("slope", [0, -0.1])
def test_a_rate_that_does_not_rise_has_no_root(slope):
    for search in boundary._root(2, 0.3, INF), boundary._root_from_zero(LIFE, INF):
        with pytest.raises(ValueError, match="too little to find a root; raise years"):
            follow(search, 0, 1e-3, slope)


@pytest.mark.parametrize("time, death_rate", [(10, 0.2), (2.1, 2 / 2.1), (2, 0.99)])
def test_the_first_guess_is_the_root_of_a_life_without_ages(time, death_rate):
    root, slope = boundary._guess(SimpleNamespace(step=2, generation_time=time), -0.01)
    assert lottery.invasion_rate(death_rate, -0.01 * time, root) == pytest.approx(
        0, abs=1e-9
    )
    assert slope * root == pytest.approx(0.01)


def guess(rate):
    return lottery.critical_variance(0.2, 10 * rate)


NEAR = guess(-40 * 1e-4)


@pytest.mark.parametrize(
    "rate, slope, later, found",
    [
        # In errors of 1e-4: four above zero needs no variance, and twenty below is far.
        (4.1e-4, 0.1, [], (0, 0)),
        (3.9e-4, 0.1, [NEAR], (0, 1e-3)),
        (-19.9e-4, 0.1, [NEAR], (0.0199, 1e-3)),
        # The variance is trebled until the rate has risen by twenty errors.
        (0, 20.1e-4 / NEAR, [NEAR], (0, NEAR / 20.1)),
        (0, 19.9e-4 / NEAR, [NEAR, 3 * NEAR], (0, NEAR / 19.9)),
        (-1e-4, 1e-6, [*NEAR * 3 ** np.arange(7), 200], (100, 100)),
    ],
)
def test_a_root_near_zero_comes_from_a_straight_line(rate, slope, later, found):
    search = boundary._root_from_zero(LIFE, INF)
    variances, _, result = follow(search, -rate / slope, 1e-4, slope)
    assert variances == pytest.approx([0, *later])
    assert result == pytest.approx(found)


def test_a_root_far_from_zero_is_left_to_newton():
    variances, _, found = follow(boundary._root_from_zero(LIFE, INF), 0.0201, 1e-4)
    assert variances[:3] == pytest.approx(np.array([0, 1, 1.05]) * guess(-20.1e-4))
    assert found == pytest.approx((0.0201, 1e-3))


def test_near_zero_the_error_falls_tenfold_until_it_meets_the_tolerance():
    _, wanted, found = follow(boundary._root_from_zero(LIFE, 3e-4), 0)
    assert wanted[:6] == pytest.approx([1e-3, 1e-3, 1e-4, 1e-4, 3e-5, 3e-5])
    assert found == pytest.approx((0, 3e-4))
    # An error above what was wanted means that the years have run out.
    _, wanted, found = follow(boundary._root_from_zero(LIFE, 3e-4), 0, 5e-4)
    assert wanted == pytest.approx([1e-3, 1e-3, 5e-5, 5e-5])
    assert found == pytest.approx((0, 5e-3))
