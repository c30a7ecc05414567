"""Each comparison beside a plain version, on random values near the edge of passing."""

import re
from statistics import NormalDist

import numpy as np
import pytest
import sympy as sp

from lotterylib import Estimate
from lotterylib.book import agrees, below, close, identical, increasing, within

each_shape = pytest.mark.parametrize("shape", [(), (1,), (4,), (2, 3), (40,)], ids=str)
# The share of its allowance that the hardest entry uses: just inside, and just outside.
each_side = pytest.mark.parametrize("used", [0.999, 1.001])


class Draw:
    """Two independent estimates' errors, and gaps of which one entry's is the widest."""

    def __init__(self, shape):
        self.rng = np.random.default_rng([len(shape), *shape])
        self.values = self.rng.normal(0, 10, shape)
        self.errors = self.rng.uniform(0.01, 0.1, (2, *shape))
        self.hardest = self.rng.integers(self.values.size)
        # Chance exceeds it, on either side and in any entry, once in 10,000 times.
        self.width = NormalDist().inv_cdf(1 - 1e-4 / 2 / self.values.size)
        self.allowance = self.width * np.sqrt(self.errors[0] ** 2 + self.errors[1] ** 2)

    def shares(self, hardest, others=(0, 0.8)):
        shares = self.rng.uniform(*others, self.values.size)
        shares[self.hardest] = hardest
        return shares.reshape(self.values.shape)

    def signs(self):
        return self.rng.choice([-1, 1], self.values.shape)

    def estimates(self, gaps):
        ours = Estimate(self.values, self.errors[0])
        return ours, Estimate(self.values + gaps, self.errors[1])

    def check_report(self, evidence, gaps):
        """It shows the hardest entry, to a hundredth at worst, and counts the others."""
        ours = self.values.flat[self.hardest]
        theirs = ours + np.ravel(gaps)[self.hardest]
        assert numbers(evidence.computed)[0] == pytest.approx(ours, abs=0.005)
        assert numbers(evidence.expected)[0] == pytest.approx(theirs, abs=0.005)
        size = self.values.size
        assert numbers(evidence.computed)[1:] == ([size] if size > 1 else [])
        assert (f"In the hardest of {size} cases" in evidence.sentence) == (size > 1)
        for text in (evidence.computed, evidence.expected):
            assert numbers(text)[0] in numbers(evidence.sentence)


def numbers(text):
    return [float(n) for n in re.findall(r"-?\d+(?:\.\d+)?", text.replace("−", "-"))]


@each_shape
@each_side
def test_close(shape, used):
    draw = Draw(shape)
    tolerances = draw.errors[0]
    gaps = draw.signs() * draw.shares(used) * tolerances
    evidence = close(draw.values, draw.values + gaps, within=tolerances, why="a reason")
    assert evidence.holds == (used < 1) == ("They agree" in evidence.sentence)
    draw.check_report(evidence, gaps)
    shown = numbers(evidence.tolerance)
    assert shown == pytest.approx([np.ravel(tolerances)[draw.hardest]], rel=0.05)


@each_shape
@each_side
@pytest.mark.parametrize("slack", [0, 0.1])
def test_agrees(shape, used, slack):
    draw = Draw(shape)
    gaps = draw.signs() * draw.shares(used) * (draw.allowance + slack)
    evidence = agrees(*draw.estimates(gaps), slack=slack, why="a bias" if slack else "")
    assert evidence.holds == (used < 1)
    draw.check_report(evidence, gaps)
    assert f"{draw.width:.1f} standard errors" in evidence.tolerance


@each_shape
@pytest.mark.parametrize(
    "beyond_the_bound, holds, undecided",
    [
        (-1.001, True, False),
        (-0.999, False, True),
        (0.999, False, True),
        (1.001, False, False),
    ],
)
def test_within(shape, beyond_the_bound, holds, undecided):
    draw = Draw(shape)
    bound = 0.9
    edge = bound + beyond_the_bound * draw.allowance
    gaps = draw.signs() * draw.shares(1, others=(0, 0)) * edge
    evidence = within(*draw.estimates(gaps), bound=bound, why="a reason")
    assert (evidence.holds, evidence.undecided) == (holds, undecided)
    assert ("They agree" in evidence.sentence) == holds
    assert ("They differ" in evidence.sentence) == (not holds and not undecided)
    draw.check_report(evidence, gaps)
    allowance = np.ravel(draw.allowance)[draw.hardest]
    assert numbers(evidence.tolerance) == pytest.approx([bound, allowance], rel=0.05)


@each_shape
@pytest.mark.parametrize(
    "apart, relation", [(1.001, "is"), (0.999, "is not clearly"), (-2, "is not")]
)
def test_below_and_increasing(shape, apart, relation):
    draw = Draw(shape)
    gaps = draw.shares(apart, others=(1.2, 3)) * draw.allowance
    estimates = draw.estimates(gaps)
    evidence = below(*estimates)
    assert evidence.holds == increasing(estimates).holds == (apart > 1)
    assert f", {relation} below" in evidence.sentence
    draw.check_report(evidence, gaps)
    expected = [round(draw.width, 1), round(apart * draw.width)]
    assert numbers(evidence.tolerance) == expected


def test_a_tolerance_includes_its_edge_and_an_inequality_does_not():
    assert close(1.5, 1, within=0.5, why="a half").holds
    assert close(1, 1, within=0, why="exact").holds
    assert within(1.5, 1, bound=0.5, why="a half").holds
    assert not below(1, 1).holds


@pytest.mark.parametrize("seed", range(5))
def test_identical_tells_a_rearrangement_from_a_change(seed):
    x, y = sp.symbols("x y", positive=True)
    a, b, c = map(int, np.random.default_rng(seed).integers(2, 9, 3))
    product = (a * x + y) * (x - b) / (c + y)
    assert identical(sp.Matrix([product, x]), [sp.expand(product), x]).holds
    assert not identical([product, x], [sp.expand(product), y]).holds
    # This differs everywhere but at the point where it is first tried.
    assert not identical(product + x - sp.Rational(2, 11), product).holds
    assert not identical([], []).holds


def test_an_infinite_rate_agrees_only_with_itself():
    for compare in (close, within):
        assert compare([-np.inf, 1], [-np.inf, 1], 0.1, "a reason").holds
        assert not compare(-np.inf, np.inf, 0.1, "a reason").holds
        assert not compare(-np.inf, -1e300, 0.1, "a reason").holds


@pytest.mark.parametrize("tolerances", [[1, 2, 3], [[1], [3]], [[1, 2, 3], [4, 5, 6]]])
def test_a_tolerance_is_broadcast_over_a_table(tolerances):
    gaps = 0.99 * np.broadcast_to(tolerances, (2, 3))
    for values, holds in [(gaps, True), (gaps[::-1, ::-1], False)]:
        assert agrees(values, 0, slack=tolerances, why="a reason").holds == holds
        assert within(values, 0, bound=tolerances, why="a reason").holds == holds
