"""Whether, and how fast, a rare structured species recovers."""

import math
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._shared.checks import (
    Array,
    Seed,
    generator,
    plain,
    real,
    reals,
    storable,
    together,
    whole,
)
from ..._shared.estimate import Estimate
from ..._shared.warning import warn
from .._life.either import Life, checked, refuse_stack
from .boundary import MOST_VARIANCE, boundary
from .estimator import fastest_rate, resampled_rate
from .extinction import warn_of_barren_years, warn_of_fatal_matrices
from .long_run import MOST_YEARS, Effort
from .progress import Progress, reporting
from .stages import cycles_of
from .vital_rates import vital_rates

# Wider ranges would overflow the projection.
_RANGES = {
    "mean": "[-50, 50]",
    "variance": f"[0, {MOST_VARIANCE}]",
    "autocorrelation": "(-1, 1)",
}
_YEARS = 600
_MOST_WORK = 10**10  # cells × years, which would take days

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _or_life(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let the first argument be called `life` as well as `history`."""

    @wraps(function)
    def either(*args: Any, **keywords: Any) -> _Result:
        if "life" in keywords:
            if args or "history" in keywords:
                raise TypeError("life and history are one argument; got both")
            keywords["history"] = keywords.pop("life")
        return function(*args, **keywords)

    return either


@_or_life
def invasion_rate(
    history: Life,
    mean: ArrayLike,
    variance: ArrayLike,
    seed: Seed = 0,
    autocorrelation: ArrayLike = 0,
    tolerance: float | None = None,
    *,
    years: int | None = None,
    progress: Progress = False,
) -> Estimate:
    r"""The long-run growth rate of a rare species, per year.

    This is the top Lyapunov exponent of equation 8 of Dewi and Chesson (2003); the
    resident's schedules play no part. Individuals that can never breed are not counted,
    as they cannot found a recovery. The result is exact, with a standard error of 0,
    without variance, without age structure, and for a semelparous life. The standard
    error is that of the random draws. It leaves out the error of tabulated curves, which
    was below 1e-6 in every case tested, and is usually far smaller.

    A `LifeCycle` with one matrix a year is always simulated. With ``mean`` equal to the
    log of its ``net_reproduction`` and no variance, the result is the usual stochastic
    growth rate of its matrices.

    Parameters
    ----------
    history : LifeHistory or LifeCycle
        The invader's. The keyword ``life`` means the same.
    mean, variance : float or array
        Of ln ρ, in [-50, 50] and [0, 200]. They broadcast. All entries are simulated
        together through one run of years, so their errors are correlated.
    autocorrelation : float or array
        φ in (-1, 1), which also broadcasts. With :math:`X = \ln\rho - \mu` and standard
        normal Z, :math:`X_{t+1} = \phi X_t + \sigma \sqrt{1 - \phi^2}\, Z_t`, so ln ρ has
        the given variance whatever φ is.
    tolerance : float, optional
        Stop each entry once its standard error is this small.
    years : int, optional
        The length of each of 256 replicates, after a burn-in that lasts until the age
        structure has forgotten its start; 600 by default. With a `tolerance`, which may
        use fewer replicates, it is the most, and a warning says if it was too few.
    progress : bool or function
        If true, work that lasts over two seconds shows how far it has come. A function
        is called from time to time with the share done.

    Warns
    -----
    UserWarning
        If some run of a life's yearly matrices leaves nobody who can breed. The rate is
        then ``-inf``, unless the run comes less than once in a billion years, and 100
        trial populations all last 3,000 years.

    Examples
    --------
    >>> from lotterylib.age_structure import LifeHistory
    >>> fish = LifeHistory(death_rates=0.2, fecundity=[0, 0, 0, 1])
    >>> rate = invasion_rate(life=fish, mean=-0.2, variance=1)
    >>> print(f"{rate.value:.3f}")
    0.027
    """
    cycles = cycles_of(history)
    grid = _grid(mean=mean, variance=variance, autocorrelation=autocorrelation)
    warn_of_fatal_matrices(cycles)
    return _estimate(partial(fastest_rate, cycles), grid, seed, tolerance, years, progress)


@_or_life
def critical_variance(
    history: Life,
    mean: ArrayLike,
    seed: Seed = 0,
    autocorrelation: ArrayLike = 0,
    tolerance: float | None = None,
    *,
    years: int | None = None,
    progress: Progress = False,
) -> Estimate:
    """The variance of ln ρ at which `invasion_rate` is zero, or 0 if none is needed.

    None is needed where ``mean >= 0``, unless the life has one matrix a year. Variation
    among those matrices slows its growth, so it may need some even then.

    The arguments are those of `invasion_rate`, but `tolerance` is the standard error
    wanted of the variance.

    Raises
    ------
    UndefinedError
        For a semelparous species with ``mean <= 0``, which no variance helps. Likewise if
        some run of a life's yearly matrices leaves nobody who can breed.

    Examples
    --------
    >>> from lotterylib.age_structure import LifeHistory
    >>> fish = LifeHistory(death_rates=0.2, fecundity=[0, 0, 0, 1])
    >>> needed = critical_variance(life=fish, mean=-0.2, tolerance=1e-3)
    >>> print(f"{needed.value:.2f}")
    0.47
    """
    cycles = cycles_of(history)
    grid = _grid(mean=mean, autocorrelation=autocorrelation)
    warn_of_fatal_matrices(cycles)
    return _estimate(partial(boundary, cycles), grid, seed, tolerance, years, progress)


@_or_life
def average_vital_rates(
    history: Life,
    mean: ArrayLike,
    variance: ArrayLike,
    seed: Seed = 0,
    autocorrelation: ArrayLike = 0,
    tolerance: float | None = None,
    *,
    years: int | None = None,
    progress: Progress = False,
) -> tuple[Estimate, Estimate]:
    """A rare species' death rate and fecundity, averaged over its adults and over time.

    These are the means of equations 21 and 25 of Dewi and Chesson (2003). For a
    `LifeCycle`, every stage counts. The arguments are those of `invasion_rate`, and the
    result is an `Estimate` of each, in that order.

    Examples
    --------
    >>> from lotterylib.age_structure import LifeHistory
    >>> fish = LifeHistory(death_rates=[0.5, 0.2], fecundity=[0, 1])
    >>> deaths, births = average_vital_rates(life=fish, mean=-0.2, variance=1)
    >>> print(f"{deaths.value:.2f}, {births.value:.1f}")
    0.28, 1.0
    """
    refuse_stack(history, "average_vital_rates")
    average = partial(vital_rates, checked("the life history", history))
    grid = _grid(mean=mean, variance=variance, autocorrelation=autocorrelation)
    both = _estimate(average, grid, seed, tolerance, years, progress)
    return both[..., 0], both[..., 1]


def observed_rate(
    life: Life,
    log_ratios: ArrayLike,
    seed: Seed = 0,
    *,
    tolerance: float | None = None,
    years: int | None = None,
    progress: Progress = False,
) -> Estimate:
    """The `invasion_rate` when each year is drawn at random from those observed.

    Years are drawn independently, so their order plays no part. The standard error is
    that of the simulation alone. It leaves out the luck of which years were observed,
    which is usually far larger: resample `log_ratios` to see it.

    Parameters
    ----------
    life : LifeHistory or LifeCycle
    log_ratios : sequence
        ln ρ in each observed year, in [-50, 50], or ``-inf`` for a year without births.
    seed, tolerance, years, progress
        As in `invasion_rate`.

    Warns
    -----
    UserWarning
        If some years are barren and the life has a last breeding age. Enough barren years
        in a row then leave no breeder, so the rate is ``-inf``. But if such a run comes
        less than once in a billion years, the rate is that of the years between.
        Scattered barren years can also end a life that breeds at few ages. So the rate is
        ``-inf`` too if any of 100 trial populations ends within 3,000 breeding seasons.

    Examples
    --------
    >>> from lotterylib.age_structure import LifeHistory
    >>> fish = LifeHistory(death_rates=0.2, fecundity=[0, 0, 0, 1])
    >>> rate = observed_rate(life=fish, log_ratios=[-np.inf, -1, 0, 0, 2])
    >>> print(f"{rate.value:.2f}")
    0.07
    """
    refuse_stack(life, "observed_rate")
    cycles = cycles_of(life)
    logs = reals("log_ratios", log_ratios, "[-inf, inf)")
    if logs.ndim != 1 or not logs.size:
        raise ValueError(f"log_ratios must list one value a year; got shape {logs.shape}")
    reals("log_ratios, unless -inf,", np.where(np.isinf(logs), 0, logs), _RANGES["mean"])
    rate = partial(resampled_rate, cycles, logs)
    found = _estimate(rate, (), seed, tolerance, years, progress)
    warn_of_barren_years(cycles, logs, float(found.value))
    return found


def _grid(**given: ArrayLike) -> tuple[Array, ...]:
    axes = {name: reals(name, values, _RANGES[name]) for name, values in given.items()}
    return together(**axes)


def _estimate(
    simulate: Callable[..., Array],
    grid: tuple[Array, ...],
    seed: Seed,
    tolerance: float | None,
    years: int | None,
    progress: Progress,
) -> Estimate:
    """Check the arguments that set the effort, and simulate the flattened grid."""
    shape = grid[0].shape if grid else ()
    cells = math.prod(shape)
    storable("the grid", 10 * cells)
    wanted = None
    if tolerance is not None:
        wanted = np.full(cells, real("tolerance", tolerance, "(0, inf)"))
    if years is not None:
        years = whole("years", years, most=MOST_YEARS)
    elif tolerance is None:
        years = _YEARS
    if years and cells * years > _MOST_WORK:
        raise ValueError(
            f"the grid's size × years is {cells * years:.3g}; the limit is {_MOST_WORK:,}"
        )
    stream = int(generator(seed).integers(2**63))
    with reporting(progress) as report:
        effort = Effort(stream, years, wanted, report)
        value, error = simulate(*(axis.ravel() for axis in grid), effort)
    if wanted is not None and (error.T > wanted).any():
        warn(
            f"years={years} left a standard error of {error.max():.2g}, above the "
            f"tolerance of {wanted[0]:g}; raise years, or leave it out"
        )
    shape += value.shape[1:]
    return Estimate(plain(value.reshape(shape)), plain(error.reshape(shape)))
