import numpy as np
import pytest

from lotterylib import lottery, storage_effect


def lottery_partition(seed, shape):
    rng = np.random.default_rng(seed)
    E, apart = rng.multivariate_normal(
        [0.7, 0.5], [[0.64, 0.32], [0.32, 0.64]], (2, *shape)
    )
    return storage_effect.partition(
        lambda E, C: np.log(0.75 + np.exp(E - C)), E, E[..., 1:] - np.log(0.25), apart, 0
    )


def test_every_lottery_term_is_unbiased_and_has_an_honest_error():
    constant = lottery.invasion_rate(0.25, 0.2, 0)
    alone = np.subtract(*lottery.invasion_rate(0.25, [0.2, 0], 0.64)) - constant
    truth = {
        "rate": 0.117226,
        "constant": constant,
        "environment": alone,
        "competition": alone,
        "storage": 0.055121,
    }
    runs = [lottery_partition(seed, (50, 100)) for seed in range(200)]
    for name, value in truth.items():
        scores = np.array(
            [
                (getattr(run, name).value - value) / getattr(run, name).standard_error
                for run in runs
            ]
        )
        assert abs(scores.mean()) < 4 / np.sqrt(200), name
        assert abs(scores.std() - 1) < 4 / np.sqrt(400), name


def test_additive_growth_has_no_storage_or_interaction_to_speak_of():
    E = np.random.default_rng(0).normal(size=(30, 5, 3))
    split = storage_effect.partition(
        lambda E, C: E - C, E, E**2, E[::-1], 1, weights=[0.2, 0.8]
    )
    assert [split.storage.value, split.interaction.value] == pytest.approx(
        [0, 0], abs=1e-10
    )
    assert split.rate.value == pytest.approx((E - E**2).mean((0, 1)) @ [-0.2, 1, -0.8])


def test_bad_input_is_named():
    E = np.ones((3, 4, 2))
    with pytest.raises(ValueError, match="years, replicates, species"):
        storage_effect.partition(np.subtract, E, E[0], E, 0)
    with pytest.raises(ValueError, match="result of growth"):
        storage_effect.partition(lambda E, C: E * np.nan, E, E, E, 0)
