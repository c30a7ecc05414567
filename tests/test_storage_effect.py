"""The partition of an invasion rate, against plain sums, a jackknife and a quadrature."""

from contextlib import nullcontext

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from lotterylib import lottery, storage_effect
from tests.ranges import assert_refused, check_range


def lottery_growth(E, C):
    return np.log(0.75 + np.exp(E - C))


def log_births(rng, shape, autocorrelation=0):
    noise = rng.multivariate_normal([0, 0], [[0.64, 0.32], [0.32, 0.64]], shape)
    noise[1:] *= np.sqrt(1 - autocorrelation**2)
    return lfilter([1], [1, -autocorrelation], noise, axis=0) + np.array([0.7, 0.5])


def lottery_partition(E, apart):
    return storage_effect.partition(lottery_growth, E, E[..., 1:] - np.log(0.25), apart, 0)


def lottery_scores(runs):
    """Each term's errors in standard errors. The truth is by quadrature."""
    constant = lottery.invasion_rate(0.25, 0.2, 0)
    alone = np.subtract(*lottery.invasion_rate(0.25, [0.2, 0], 0.64)) - constant
    apart = np.subtract(*lottery.invasion_rate(0.25, [0.2, 0], 1.28))
    truth = {
        "rate": 0.117226,
        "constant": constant,
        "environment": alone,
        "competition": alone,
        "interaction": apart - 2 * alone - constant,
        "storage": 0.055121,
    }
    for name, value in truth.items():
        terms = [getattr(run, name) for run in runs]
        yield name, np.array([(t.value - value) / t.standard_error for t in terms])


@pytest.mark.parametrize("autocorrelation, shuffled", [(-0.5, False), (0.9, True)])
def test_one_series_has_honest_errors(autocorrelation, shuffled):
    # At 0.9, errors that took the years as independent would be about four times too small.
    rng = np.random.default_rng(0)
    runs = []
    for _ in range(100):
        E = log_births(rng, 4000, autocorrelation)
        apart = rng.permutation(E) if shuffled else log_births(rng, 4000, autocorrelation)
        runs.append(lottery_partition(E, apart))
    for name, scores in lottery_scores(runs):
        assert abs(scores.mean()) < 4 / np.sqrt(100), name
        assert np.mean(np.abs(scores) < 1.96) > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 100), name
        assert abs(scores.std() - 1) < 4 / np.sqrt(200), name


def test_one_series_gives_the_same_values_in_every_shape():
    E, apart = log_births(np.random.default_rng(0), (2, 600))
    flat = lottery_partition(E, apart)
    assert lottery_partition(E[:, None], apart[:, None]) == flat

    def by_columns(E, C):
        return np.column_stack([lottery_growth(E[:, j], C[:, 0]) for j in (0, 1)])

    assert storage_effect.partition(by_columns, E, E[:, 1] - np.log(0.25), apart, 0) == flat
    cut = lottery_partition(E.reshape(60, 10, 2), apart.reshape(60, 10, 2))
    for name, term in vars(flat).items():
        assert term.value == pytest.approx(getattr(cut, name).value, abs=1e-12)


@pytest.mark.parametrize(
    "years, autocorrelation, cause",
    [(99, 0, "100 or more years"), (300, 0.999, "of 300 years changes too slowly")],
)
def test_a_series_too_short_for_an_error_is_refused(years, autocorrelation, cause):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=cause):
        lottery_partition(log_births(rng, years, autocorrelation), log_births(rng, years))


def test_a_short_shift_of_years_that_come_in_runs_is_not_independent():
    E = log_births(np.random.default_rng(0), 20_000, 0.8)
    for shift in (1, 5):
        with pytest.raises(ValueError, match="independent has a correlation"):
            lottery_partition(E, np.roll(E, shift, axis=0))
    storage = lottery_partition(E, np.roll(E, 10_000, axis=0)).storage
    assert abs(storage.value - 0.055121) < 4 * storage.standard_error


def test_replicates_may_be_alike_by_chance_or_because_nothing_varies():
    E, apart = np.random.default_rng(0).integers(2, size=(2, 3, 500, 2))
    assert lottery_partition(E, apart).storage.standard_error > 0
    for shape in [(200, 4, 2), (200, 2)]:
        steady = np.broadcast_to([0.7, 0.5], shape)
        assert lottery_partition(steady, steady).rate.value == pytest.approx(
            np.log(0.75 + 0.25 * np.exp(0.2))
        )


@pytest.mark.parametrize("seed", range(12))
def test_every_term_and_its_error_match_a_jackknife(seed):
    rng = np.random.default_rng(seed)
    count = [3, 2, 4, 1, 3, 4][seed % 6]
    invader = rng.integers(count)
    survival = rng.random(count)
    E, apart, noise = rng.normal(rng.normal(size=count), 0.5, (3, 20, 100, count))
    C = E.mean(2, keepdims=True) if seed % 2 else E / 2 + noise
    weights = rng.random(count - 1) if seed % 3 else None
    contrast = np.full(count, -1 / max(count - 1, 1))
    if weights is not None:
        contrast[np.arange(count) != invader] = -weights
    contrast[invader] = 1

    def growth(E, C):
        return np.log(survival + np.exp(E - C))

    def terms(E, C, apart):
        def lead(e, c):
            return growth(e, c).mean((0, 1)) @ contrast

        e = E.mean((0, 1), keepdims=True)
        c = C.mean((0, 1), keepdims=True)
        alone = [lead(e, c), lead(E, c) - lead(e, c), lead(e, C) - lead(e, c)]
        together = [lead(apart, C) - sum(alone), lead(E, C) - lead(apart, C)]
        return [lead(E, C), *alone, *together]

    found = vars(storage_effect.partition(growth, E, C, apart, invader, weights)).values()
    assert [term.value for term in found] == pytest.approx(terms(E, C, apart), abs=1e-10)
    left_out = [terms(*(np.delete(x, k, 1) for x in (E, C, apart))) for k in range(100)]
    errors = np.std(left_out, axis=0) * np.sqrt(99)
    # The two ways of taking the error differ by terms of order one over the replicates,
    # and where it is zero by the error of a finite difference.
    assert [term.standard_error for term in found] == pytest.approx(errors, 0.02, 1e-5)


@pytest.mark.parametrize("steady", [True, False])
def test_a_blameless_species_does_not_hide_the_echo_of_another(steady):
    rng = np.random.default_rng(0)
    E = log_births(rng, 5000, 0.8)
    E[:, 0] = 0.7 if steady else rng.normal(size=5000)
    with pytest.raises(ValueError, match="correlation .* for species 1"):
        lottery_partition(E, np.roll(E, 1, axis=0))


def cosines(years):
    """Every cosine wave of unit length, from the slowest."""
    angles = np.pi * np.outer(np.arange(1, years), np.arange(years) + 0.5) / years
    return np.sqrt(2 / years) * np.cos(angles)


def error_of_series(values):
    power = (cosines(len(values)) @ values) ** 2
    independent_years = len(values) * min(values.var(ddof=1) / power[:16].mean(), 1)
    waves = min(int(independent_years / 4), 64)
    return np.sqrt(power[:waves].sum() / (waves - 2) / len(values))


@pytest.mark.parametrize("seed", range(12))
def test_every_term_of_one_series_has_the_error_of_its_yearly_influences(seed):
    rng = np.random.default_rng(seed)
    years = [100, 200, 400][seed % 3]
    phi = rng.uniform(-0.5, 0 if years < 400 else 0.6)
    E, C, apart = lfilter([1], [1, -phi], rng.normal(0, 0.5, (3, years, 2)), axis=1)
    shuffled = seed % 2
    if shuffled:
        apart = rng.permutation(E)

    def lead(e, c):
        return lottery_growth(e, c) @ [1, -1] + np.zeros(years)

    def recruits(e, c):
        """The mean slope of the lead in each E, and minus that in each C."""
        share = np.exp(e - c - lottery_growth(e, c))
        return np.atleast_2d(share).mean(0) * [1, -1]

    e = E.mean(0)
    c = C.mean(0)
    constant = lead(e, c) + (E - e - C + c) @ recruits(e, c)
    only_e = lead(E, c) - (C - c) @ recruits(E, c)
    only_c = lead(e, C) + (E - e) @ recruits(e, C)
    both = lead(apart, C) + shuffled * (lead(E, c) - lead(apart, c))
    influences = {
        "rate": lead(E, C),
        "constant": constant,
        "environment": only_e - constant,
        "competition": only_c - constant,
        "interaction": both - only_e - only_c + constant,
        "storage": lead(E, C) - both,
    }
    found = storage_effect.partition(lottery_growth, E, C, apart, 0)
    assert found.storage.value == pytest.approx(np.mean(lead(E, C) - lead(apart, C)))
    for name, values in influences.items():
        assert getattr(found, name).value == pytest.approx(values.mean())
        # The library's slopes are differences over a thousandth of the range.
        expected = pytest.approx(error_of_series(values), rel=0.01)
        assert getattr(found, name).standard_error == expected


def rate_of(series):
    """The rate of a lone species whose yearly growth is `series`."""
    steady = np.zeros((len(series), 1))
    return storage_effect.partition(np.add, steady, series, steady, 0).rate


def test_a_series_needs_32_independent_years():
    def series(independent_years):
        power = np.ones(199)
        power[16:] = (199 * independent_years / 200 - 16) / 183
        return np.sqrt(power) @ cosines(200)

    assert rate_of(series(32.1)).standard_error == pytest.approx(np.sqrt(8 / 6 / 200))
    assert_refused(lambda: rate_of(series(31.9)), "changes too slowly")


def test_a_drift_the_size_of_rounding_is_no_memory():
    drift = np.linspace(0, 1e-9, 100)
    assert rate_of(0.9 * drift).standard_error < 1e-10
    assert_refused(lambda: rate_of(1.1 * drift), "changes too slowly")


@pytest.mark.parametrize("unit", [0.01, 100])
@pytest.mark.parametrize(
    "years, correlation, refused",
    # Where the years are many the size decides. Where they are few the evidence does.
    [(8000, 0.099, False), (8000, 0.101, True), (8000, -0.5, True), (200, 0.2, False)],
)
def test_an_echo_is_refused_if_it_is_large_and_sure(years, correlation, refused, unit):
    first, noise = stats.zscore(np.random.default_rng(0).normal(size=(2, years)), axis=1)
    noise = stats.zscore(noise - first * (first @ noise) / years)
    second = correlation * first + np.sqrt(1 - correlation**2) * noise
    E, apart = unit * (1000 + np.array([first, 3 * second])[..., None])

    def call():
        return storage_effect.partition(np.subtract, E, 0 * E, apart, 0)

    if refused:
        assert_refused(call, f"correlation of {correlation:.2f} with environment")
    else:
        assert call().rate.value == pytest.approx(1000 * unit)


@pytest.mark.parametrize("errors, refused", [(5.9, False), (6.1, True)])
def test_an_echo_is_sure_at_six_standard_errors(errors, refused):
    rng = np.random.default_rng(0)
    signs = rng.permutation([-1.0, 1] * 100)
    noise = rng.normal(size=200)
    noise[signs > 0] -= noise[signs > 0].mean()
    noise[signs < 0] -= noise[signs < 0].mean()
    products = noise + errors * error_of_series(noise)
    E, apart = np.array([signs, signs * products])[..., None]
    with pytest.raises(ValueError, match="correlation") if refused else nullcontext():
        storage_effect.partition(np.subtract, E, 0 * E, apart, 0)


@pytest.mark.parametrize(
    "varying, level, step, changes, order, copies",
    [
        ("E", 0, 1, 30, [0, 1, 2, 1], "1 and 3"),
        ("E", 0, 1, 29, [0, 1, 2, 1], None),
        ("E", 0, 1, 1, [0, 0, 0], "0 and 1"),
        ("E", 0, 1, 0, [0, 0, 0], None),
        ("C", 0, 1, 30, [0, 0, 1], "0 and 1"),
        ("C", 0, 1, 29, [0, 0, 1], None),
        # Competition that creeps by a millionth, or by a part in 10,000, is steady.
        ("C", 0, 1.1e-6, 30, [0, 1, 1], "1 and 2"),
        ("C", 0, 0.9e-6, 30, [0, 1, 1], None),
        ("C", 100, 0.011, 30, [0, 1, 1], "1 and 2"),
        ("C", 100, 0.009, 30, [0, 1, 1], None),
    ],
)
def test_replicates_that_share_many_changes_are_copies(
    varying, level, step, changes, order, copies
):
    arrays = {"E": np.zeros((40, 3, 2)), "C": np.zeros((40, 3, 2))}
    arrays[varying][..., 0] = level + step * np.minimum(np.arange(40), changes)[:, None]
    arrays["E"][..., 1] = np.arange(3)
    E, C = (values[:, order] for values in arrays.values())
    refusal = pytest.raises(ValueError, match=f"replicates {copies} are copies")
    with refusal if copies else nullcontext():
        storage_effect.partition(np.subtract, E, C, E + 1, 0)


def split(shape=(3, 4, 2), **changes):
    E, C, apart = np.random.default_rng(0).normal(size=(3, *shape))
    usual = {"environment": E, "competition": C, "independent": apart, "invader": 0}
    return storage_effect.partition(**{"growth": np.subtract} | usual | changes)


ONE_VARIES = np.column_stack([np.ones(200), np.sin(np.arange(200))])


@pytest.mark.parametrize(
    "changes, text",
    [
        ({"competition": np.ones((4, 2))}, "got (3, 4, 2), (4, 2) and (3, 4, 2)"),
        ({"competition": np.ones(3)}, "got (3, 4, 2), (3,) and (3, 4, 2)"),
        ({"independent": np.ones((3, 4, 1))}, "got (3, 4, 2), (3, 4, 2) and (3, 4, 1)"),
        ({"shape": (200,)}, "must all have shape"),
        ({"shape": (2, 2, 2, 2)}, "must all have shape"),
        ({"shape": (0, 2, 2)}, "must all have shape"),
        ({"shape": (2, 200)}, "needs 100 or more years, on its first axis"),
        ({"weights": [1, 1]}, "each of the 1 residents; got shape (2,)"),
        ({"growth": lambda E, C: E * np.nan}, "the result of growth must be in"),
        ({"growth": lambda E, C: E[0]}, "each of the 2 species"),
        ({"shape": (200, 2), "growth": lambda E, C: E[:, :1]}, "each of the 2 species"),
        ({"shape": (200, 2), "growth": lambda E, C: E.mean(0)}, "each of the 200 years"),
        (
            {"shape": (200, 2), "environment": ONE_VARIES, "independent": ONE_VARIES},
            "copy of environment",
        ),
    ],
)
def test_bad_input_is_named(changes, text):
    assert_refused(lambda: split(**changes), text)


def test_the_invader_is_one_of_the_species():
    check_range(lambda i: split((3, 4, 3), invader=i), "invader", "[0, 2]", 1)
