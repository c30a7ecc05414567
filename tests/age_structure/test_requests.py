"""The arguments of a simulation with ages or stages: ranges, limits and progress."""

import itertools
import pickle
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from lotterylib import age_structure
from lotterylib.age_structure import LifeCycle, LifeHistory, invasion_rate, trajectory
from lotterylib.age_structure._growth import progress
from tests.age_structure.schedules import FROM_AGE_4, TWO_KINDS, U
from tests.ranges import check_range

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CYCLE = LifeCycle(U, TWO_KINDS)
FLAT = LifeHistory(0.2, 1)
REQUESTS = {
    "invasion_rate": {"mean": -0.2, "variance": 1},
    "critical_variance": {"mean": -0.2},
    "average_vital_rates": {"mean": -0.2, "variance": 1},
    "observed_rate": {"log_ratios": [-1, 1]},
}


@pytest.mark.parametrize("name", REQUESTS)
def test_the_defaults_are_those_documented(name, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    run = partial(getattr(age_structure, name), FROM_AGE_4, **REQUESTS[name])
    defaults = {"seed": 0, "years": 600}
    if name != "observed_rate":
        defaults["autocorrelation"] = 0
    assert run() == run(**defaults)
    assert not capsys.readouterr().err


@pytest.mark.parametrize("name", list(REQUESTS)[:3])
def test_the_first_argument_has_two_names(name):
    function = pickle.loads(pickle.dumps(getattr(age_structure, name)))
    run = partial(function, years=5, **REQUESTS[name])
    assert run(history=CYCLE) == run(life=CYCLE)
    for twice in partial(run, CYCLE), partial(run, history=CYCLE):
        with pytest.raises(TypeError, match="got both"):
            twice(life=CYCLE)


@pytest.mark.parametrize(
    "name, interval, step",
    [
        ("mean", "[-50, 50]", 1e-9),
        ("variance", "[0, 200]", 1e-9),
        ("autocorrelation", "(-1, 1)", 1e-9),
        ("tolerance", "(0, inf)", 1e-9),
        ("years", "[1, 100000000]", 1),
    ],
)
def test_an_argument_is_accepted_on_its_range(name, interval, step):
    run = partial(invasion_rate, FLAT, mean=0, variance=1)
    check_range(lambda value: run(**{name: value}), name, interval, step)


def starts(simulate, reports=1):
    """Whether a request is accepted. It is stopped after so many `reports` of progress."""
    left = iter(range(reports - 1))
    try:
        simulate(progress=lambda _: next(left))
    except StopIteration:
        return True
    return False


def test_a_run_may_need_a_hundred_million_years_and_no_more():
    error = invasion_rate(CYCLE, -0.2, 1, years=50).standard_error
    limit = error * np.sqrt(50 / 10**8)
    with pytest.raises(ValueError, match=r"about 1e\+08 years, .* limit is 100,000,000$"):
        invasion_rate(CYCLE, -0.2, [1, 0.1], tolerance=0.99 * limit)
    assert starts(partial(invasion_rate, CYCLE, -0.2, 1, tolerance=1.01 * limit), reports=2)


def test_a_grid_is_limited_by_its_size_and_by_its_work():
    assert starts(partial(invasion_rate, CYCLE, np.zeros(100), 1, years=10**8))
    with pytest.raises(ValueError, match=r"years is 1.01e\+10; .* 10,000,000,000$"):
        invasion_rate(CYCLE, np.zeros(101), 1, years=10**8)
    column = np.zeros((1000, 1))
    with pytest.raises(ValueError, match="size × years"):
        invasion_rate(CYCLE, column, np.ones(10_000), years=1001)
    with pytest.raises(ValueError, match=r"the grid is 1e\+08 numbers"):
        invasion_rate(CYCLE, column, np.ones(10_001), years=1001)


def shares_done(simulate, *arguments, **options):
    seen = []
    simulate(CYCLE, *arguments, progress=seen.append, **options)
    return seen


def test_progress_is_the_share_of_cells_and_years_done():
    # Fifty years are done at a time, and independent years before the others.
    seen = shares_done(
        invasion_rate, 0, [0, 1, 1, 2, 1], 0, [0, 0.5, 0, 0.5, 0.5], years=100
    )
    assert seen == pytest.approx([1 / 8, 2 / 8, 5 / 8, 1, 1])
    # A search shows each round as a third of what is left.
    *rounds, last = shares_done(age_structure.critical_variance, -0.2, years=50)
    assert rounds == pytest.approx(1 - (2 / 3) ** np.arange(1, len(rounds) + 1))
    assert len(rounds) > 1 and last == 1


def test_progress_to_a_tolerance_goes_by_the_first_errors():
    errors = invasion_rate(CYCLE, 0, [0.01, 4], tolerance=1).standard_error
    seen = shares_done(invasion_rate, 0, [0.01, 4], tolerance=errors[1] / 1.999)
    # One cell is done after 50 years, and the other should need four times as many.
    assert seen[:2] == pytest.approx([0, 1 / 2 + 100 / 200 / 2], abs=1e-6)
    assert seen == sorted(seen) and seen[-1] == 1


def test_progress_is_printed_after_two_seconds_and_then_twice_a_second(capsys, monkeypatch):
    def printed(*times):
        clock = itertools.chain([100], 100 + np.array(times))
        now = SimpleNamespace(monotonic=lambda: next(clock))
        monkeypatch.setattr(progress, "time", now)
        invasion_rate(CYCLE, 0, 1, years=200, progress=True)
        return capsys.readouterr().err

    assert printed(0, 1, 1.5, 1.99) == ""
    # The clock is read again after each line.
    lines = printed(2, 2, 2.49, 2.5, 2.5, 2.9).split("\rSimulating: ")
    assert lines == ["", " 25%", " 75%", "100%\n"]


LONG = LifeHistory(np.full(10_000, 0.1), 1)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: LifeHistory([0.1, 1.2], 1), r"death_rates.*\[0, 1\].*1.2"),
        (lambda: LifeHistory([0.1, 0.1, 0], 1), "last of death_rates"),
        (lambda: LifeHistory([], 1), "death_rates must list"),
        (lambda: LifeHistory([[0.1, 0.2], [0.3, 0.4]], 1), "death_rates must list"),
        (lambda: LifeHistory(0.1, [1, np.nan]), "fecundity.*nan"),
        (lambda: LifeHistory([1, 0.5], [0, 1]), "age that adults reach"),
        (lambda: trajectory(LONG, LONG, np.zeros(5000)), r"× age classes is 1e\+08"),
        (lambda: trajectory(LONG, LifeCycle([[0]], [[1]]), [0]), r"species is 4e\+08"),
        (lambda: trajectory(FLAT, FLAT, [[0]]), "one value a year"),
        (lambda: trajectory(FLAT, 0.1, [0]), "second must be a LifeHistory"),
        (lambda: trajectory(FLAT, FLAT, [0], start=1.1), r"start .*\[0, 1\]"),
        (lambda: invasion_rate(0.1, 0, 1), "history must be a LifeHistory"),
        (lambda: invasion_rate(FLAT, 0, 1, progress="yes"), "progress must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
