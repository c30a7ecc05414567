"""Both consumer-resource models, on random parameters, against their equations."""

from dataclasses import replace
from inspect import signature

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lotterylib import UndefinedError
from lotterylib.stage_structure import ModelI, ModelII
from tests.ranges import assert_refused, check_range

FEEDING = {"r": 0.5, "a_n": 0.2, "a_m": 0.2}
FIG7 = ModelI(**FEEDING, K=250, R_n=100, R_m=100, n=2, b_n=1, b_m=1, d_n=0.1, d_m=0.1)
FIG8 = replace(FIG7, R_n=50, n=3)
FIG3 = ModelII(
    **FEEDING, K=500, R_n=200, R_m=200, m=1.5, f=1.5, d_n=1.1, d_m=1.1, c_n=1, c_m=1
)


def random_model(rng):
    def near(value):
        return value * np.exp(rng.normal())

    feeding = {"r": near(0.5), "K": near(300), "R_n": near(100), "R_m": near(100)}
    feeding |= {"a_n": near(0.2) * (rng.random() < 0.9), "a_m": near(0.2)}
    if rng.random() < 0.5:
        rates = {"b_n": near(1), "b_m": near(1), "d_n": near(0.1), "d_m": near(0.1)}
        return ModelI(**feeding, **rates, n=near(3), mu=rng.random())
    rates = {"m": near(0.3), "f": near(0.5), "c_n": near(0.5), "c_m": near(0.5)}
    d_n = rates["m"] + rates["c_n"] + near(0.05)
    return ModelII(**feeding, **rates, d_n=d_n, d_m=rates["c_m"] + near(0.05))


def plain_derivative(p, state):
    R, N, M = state
    s_n = R / (p.R_n + R)
    s_m = R / (p.R_m + R)
    dR = p.r * R * (1 - R / p.K) - p.a_n * s_n * N - p.a_m * s_m * M
    if isinstance(p, ModelI):
        dN = p.n * p.b_m * s_m * M - (p.b_n * s_n + p.d_n) * N
        dM = p.b_n * s_n * N - (p.mu * p.b_m * s_m + p.d_m) * M
    else:
        dN = p.f * M - (p.d_n - p.c_n * s_n) * N
        dM = p.m * N - (p.d_m - p.c_m * s_m) * M
    return np.array([dR, dN, dM])


def plain_jacobian(model, state):
    """By complex steps, which have no cancellation."""
    columns = [plain_derivative(model, state + 1e-20j * axis) for axis in np.eye(3)]
    return np.transpose(columns).imag / 1e-20


def consumer_growth(model, R):
    return np.linalg.eigvals(plain_jacobian(model, np.array([R, 0, 0]))[1:, 1:]).real.max()


def is_stable(model):
    return np.linalg.eigvals(plain_jacobian(model, model.equilibrium())).real.max() < 0


@pytest.mark.parametrize("seed", range(60))
def test_rates_equilibria_and_stability(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    state = rng.exponential(100, 3)
    assert model.derivative(state) == pytest.approx(plain_derivative(model, state))
    assert model.jacobian(state) == pytest.approx(plain_jacobian(model, state))
    assert model.can_invade() == (consumer_growth(model, model.K) > 0)

    if consumer_growth(model, 0) > 0 or consumer_growth(model, 1e15) < 0:
        if model.can_invade():
            cause = f"grow at rate {consumer_growth(model, 0):.3g} with no resource at all"
        else:
            cause = (
                f"resource, consumers change at rate {consumer_growth(model, 1e15):.3g};"
            )
        for method in model.equilibrium, model.hopf_capacity:
            assert_refused(method, cause, UndefinedError)
        return
    level = replace(model, K=1e15).equilibrium()[0]
    if model.can_invade():
        rest = model.equilibrium()
        assert (rest > 0).all()
        assert plain_derivative(model, rest) / rest == pytest.approx(0, abs=1e-9)
        assert model.jacobian() == pytest.approx(plain_jacobian(model, rest))
    else:
        cause = f"R = {level:.6g} to break even, which is not below K = {model.K:g}"
        assert_refused(model.equilibrium, cause, UndefinedError)

    try:
        hopf = model.hopf_capacity()
        assert not is_stable(replace(model, K=1.0001 * hopf))
    except UndefinedError as error:
        assert str(error).endswith(f"stable at every K above {level:.6g}")
        hopf = 1e6 * level
    for capacity in np.geomspace(1.0001 * level, 0.9999 * hopf, 4):
        assert is_stable(replace(model, K=capacity))


@pytest.mark.parametrize("seed", range(15))
def test_trajectory(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    start = rng.exponential(100, 3) * (rng.random(3) < 0.8)
    times = np.sort(rng.uniform(-5, 10, rng.integers(2, 6)))
    assert_trajectory(model, start, times)


def assert_trajectory(model, start, times):
    plain = solve_ivp(
        lambda t, y: plain_derivative(model, y),
        (times[0], times[-1]),
        start,
        "DOP853",
        times,
        rtol=1e-10,
        atol=1e-100,
    )
    np.testing.assert_allclose(model.trajectory(start, times), plain.y, rtol=1e-6)


def test_a_trajectory_keeps_its_digits_when_the_resource_crashes():
    assert_trajectory(FIG8, (250, 50, 100), np.linspace(0, 150, 31))
    assert (replace(FIG8, K=2000).trajectory((250, 50, 100), np.arange(500)) > 0).all()


def test_what_is_absent_stays_absent_however_long():
    assert FIG7.trajectory((10, 0, 0), [0, 1e4])[:, -1] == pytest.approx([FIG7.K, 0, 0])
    assert FIG7.trajectory((0, 4, 1), [0, 1e4])[:, -1] == pytest.approx([0, 0, 0])


@pytest.mark.parametrize(
    "model, equilibrium, hopf",
    [
        (replace(FIG7, K=150), (31.82549, 152.09371, 107.54650), 163.65098),
        (FIG7, (31.82549, 168.47781, 119.13180), 163.65098),
        (FIG8, (11.62145, 97.27455, 89.87791), 91.42480),
        (replace(FIG3, m=0.5, f=0.5), (300, 250, 250), 800),
    ],
)
def test_reference_equilibria(model, equilibrium, hopf):
    assert model.equilibrium() == pytest.approx(equilibrium, abs=5e-6)
    assert model.hopf_capacity() == pytest.approx(hopf, abs=5e-6)


@pytest.mark.parametrize(
    "model, names, interval",
    [
        (FIG7, "r K R_n R_m n b_n b_m d_n d_m", "(0, inf)"),
        (FIG7, "mu", "[0, 1]"),
        (FIG3, "m f d_n d_m", "(0, inf)"),
        (FIG3, "a_n a_m c_n c_m", "[0, inf)"),
    ],
)
def test_ranges(model, names, interval):
    for name in names.split():
        check_range(lambda x, name=name: replace(model, **{name: x}), name, interval)


@pytest.mark.parametrize("model", [FIG7, FIG3])
def test_parameters_are_named_and_one_stage_must_feed(model):
    # So many numbers could be confused, so none can be given by position.
    parameters = signature(type(model)).parameters.values()
    assert all(each.kind == each.KEYWORD_ONLY for each in parameters)
    assert replace(model, a_n=0).derivative([model.K, 1, 0])[0] == 0
    assert_refused(lambda: replace(model, a_n=0, a_m=0), "one of a_n and a_m")


@pytest.mark.parametrize(
    "call, cause",
    [
        (FIG3.equilibrium, "grow at rate 0.4 with no resource at all"),
        (replace(FIG3, m=1, f=1, d_n=1, d_m=1).equilibrium, "no resource at all"),
        (replace(FIG7, n=1.2).equilibrium, "unlimited resource"),
        (replace(FIG7, n=1.21).hopf_capacity, "unlimited resource"),
        (replace(FIG7, a_n=1, R_n=20, d_m=0.03, mu=0).hopf_capacity, "stable at every K"),
        (replace(FIG7, K=30).jacobian, "not below K = 30"),
        (lambda: replace(FIG7, K=FIG7.equilibrium()[0]).equilibrium(), "not below K"),
    ],
)
def test_what_does_not_exist_is_explained(call, cause):
    assert_refused(call, cause, UndefinedError)


def test_consumers_that_only_just_replace_themselves_need_a_huge_resource():
    # With equal stages and s = R/(100 + R), they break even where s √n = s + 0.1.
    model = replace(FIG7, n=(1.1 + 1e-9) ** 2, K=1e12)
    assert model.equilibrium()[0] == pytest.approx(1e10, rel=1e-5)


def test_consumers_that_exactly_break_even_cannot_invade():
    model = replace(FIG3, K=200, m=1, f=1, d_n=1.5, d_m=1.5)
    assert not model.can_invade()
    assert replace(model, K=200.001).can_invade()


@pytest.mark.parametrize("seed", range(5))
def test_the_units_of_time_and_density_change_nothing(seed):
    time, density = 10 ** np.random.default_rng(seed).uniform(-8, 8, 2)
    per_time = ["r", "a_n", "a_m", "b_n", "b_m", "d_n", "d_m"]
    model = replace(FIG8, **{name: time * getattr(FIG8, name) for name in per_time})
    model = replace(model, K=250 * density, R_n=50 * density, R_m=100 * density)
    assert model.equilibrium() / density == pytest.approx(FIG8.equilibrium())
    assert model.hopf_capacity() / density == pytest.approx(FIG8.hopf_capacity())


def test_growth_is_followed_up_to_e_to_the_300():
    # With no resource, equal stages grow at 1.5 − 1.1.
    last = FIG3.trajectory((0, 1, 1), [0, 749])[1, -1]
    assert np.log(last) == pytest.approx(0.4 * 749)
    message = "cannot integrate to time 751: the densities grow without bound"
    assert_refused(lambda: FIG3.trajectory((0, 1, 1), [0, 1, 2, 751]), message)


@pytest.mark.parametrize(
    "model, start, times, text",
    [
        (FIG7, (1, 2), [0, 1], "three densities (R, N, M); got shape (2,)"),
        (FIG7, (1, -2, 3), [0, 1], "start must be in [0, inf); got -2"),
        (FIG7, (1, 2, 3), [0, 1, 1, 2, 3, 4], "increasing values; got [0. 1. 1. 2. 3. 4.]"),
        (FIG7, (1, 2, 3), np.ones(7), "got [1. 1. 1. ... 1. 1. 1.]"),
        (FIG7, (1, 2, 3), [0], "two or more"),
        (FIG7, (1, 2, 3), [[0, 1]], "two or more"),
        (FIG7, np.arange(10), (1, 2, 3), "three densities"),  # the arguments swapped
        (FIG3, (1, 2, 3), [0, 5000], "without bound"),
        (FIG7, (1, 1e200, 3), [0, 1], "cannot integrate to time 1: Illegal input"),
    ],
)
def test_impossible_trajectories_are_refused(model, start, times, text):
    assert_refused(lambda: model.trajectory(start, times), text)


@pytest.mark.parametrize("seed", range(20))
def test_consumers_that_break_even_without_food_have_no_equilibrium_in_any_units(seed):
    rng = np.random.default_rng(seed)
    time = 10 ** rng.uniform(-8, 8)
    m, d_n, d_m = time * rng.uniform(0.1, 2, 3)
    rates = dict.fromkeys(["r", "a_n", "a_m", "c_n", "c_m"], time)
    model = ModelII(K=10, R_n=2, R_m=1, m=m, d_n=d_n, d_m=d_m, f=d_n * d_m / m, **rates)
    with pytest.raises(UndefinedError, match="with no resource at all"):
        model.equilibrium()
    assert 0 < replace(model, f=model.f * (1 - 1e-9)).equilibrium()[0] < 1e-6
