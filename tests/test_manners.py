"""The library's objects behave as Python's and SciPy's do."""

import pickle
from dataclasses import FrozenInstanceError, fields

import numpy as np
import pytest
from scipy import stats

from lotterylib import Estimate, lottery, reef, stage_structure
from tests.seed_bank.plain import steady

MASKED = np.ma.masked_values([0.1, 0.3, -999, 0.2], -999)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Estimate.from_replicates(MASKED),
        lambda: Estimate.from_replicates([MASKED, MASKED]),
        lambda: Estimate(MASKED, MASKED),
        lambda: lottery.invasion_rate(0.2, MASKED, 1),
        lambda: lottery.invasion_rate(0.2, [0.1, np.ma.masked], 1),
        lambda: lottery.trajectory((0.2, 0.2), MASKED),
        lambda: reef.Species(np.ma.masked),
    ],
)
def test_a_masked_value_is_refused(call):
    with pytest.raises(ValueError, match="masked value"):
        call()


def test_a_mask_that_hides_nothing_is_harmless():
    assert Estimate.from_replicates(np.ma.array([1.0, 3.0], mask=False)).value == 2


@pytest.mark.parametrize(
    "curve", [reef.linear(), reef.constant(), reef.beverton_holt(5), reef.ricker(9)]
)
def test_a_species_pickles_with_its_curve(curve):
    fish = reef.Species(0.2, stock_recruit=curve)
    copy = pickle.loads(pickle.dumps(fish))
    assert copy == fish and copy.stock_recruit(7) == curve(7)


@pytest.mark.parametrize(
    "method, arguments",
    [
        *[(name, ([0, 1e-9, 0.3, 0.99, 1],)) for name in ("sf", "ppf", "isf")],
        *[(name, ([1e-9, 0.3, 0.99],)) for name in ("logpdf", "logcdf", "logsf")],
        *[(name, ()) for name in ("median", "std", "support", "stats", "expect")],
        ("interval", (0.9,)),
        ("moment", (3,)),
        ("stats", ("mvsk",)),
    ],
)
def test_with_one_death_rate_the_density_is_scipys_beta(method, arguments):
    ours = lottery.stationary_distribution((0.2, 0.2), 0.05, 0.4)
    theirs = stats.beta(*ours.exponents)
    expected = getattr(theirs, method)(*arguments)
    assert getattr(ours, method)(*arguments) == pytest.approx(expected, rel=1e-6)


ONES = np.ones(2)
FEEDING = dict.fromkeys(["r", "K", "a_n", "a_m", "R_n", "R_m", "d_n", "d_m"], 1)


def plants():
    return steady((3, 3), np.eye(2))


BY_VALUE = [
    lambda: Estimate(ONES, ONES),
    lambda: lottery.Community(0.1, ONES, 1).invasion_rates(),
    lambda: reef.Species(0.2),
    lambda: reef.power(2),
    lambda: reef.beverton_holt(5),
    lambda: reef.ricker(9),
    lambda: plants().approximation(0, years=2),
    lambda: stage_structure.ModelI(**FEEDING, n=2, b_n=1, b_m=1),
    lambda: stage_structure.ModelII(**FEEDING, m=1, f=1, c_n=1, c_m=1),
    lambda: plants().partition(0, years=2),
]
BY_IDENTITY = [
    lambda: lottery.Community(0.1, ONES, 1),
    lambda: reef.history([reef.Species(0.2)], max_years=2),
    lambda: reef.persistence([reef.Species(0.2)], replicates=2, max_years=2),
    plants,
]


@pytest.mark.parametrize("make", BY_VALUE + BY_IDENTITY)
def test_an_object_is_immutable_pickles_and_compares_without_raising(make):
    thing = make()
    copy = pickle.loads(pickle.dumps(thing))
    assert repr(copy) == repr(thing)
    assert (copy == thing) is (make in BY_VALUE)
    with pytest.raises(FrozenInstanceError):
        setattr(thing, fields(thing)[0].name, 1)
