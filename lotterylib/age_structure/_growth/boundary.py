"""The variance at which a noisy invasion rate crosses zero."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ... import lottery
from ..._shared.checks import Array, UndefinedError
from .estimator import growth_rate
from .long_run import Effort
from .renewal import Renewal
from .stages import Cycle

MOST_VARIANCE = 200
_CLEAR = 20  # standard errors; a difference this large is known to a twentieth
_TOO_FLAT = "variance affects this life history too little to find a root; raise years"

# A search asks for the rate at a variance, to within a standard error, and is sent the
# rate and its error. So searches for a whole grid can share each simulation.
Request = tuple[float, float]
Result = tuple[float, float]
Search = Generator[Request, Result, Result]


def boundary(
    cycles: list[Cycle], mean: Array, autocorrelation: Array, effort: Effort
) -> Array:
    """The least variance at which any cycle recovers, and its error, as (2, cells)."""
    best = np.array([np.full(mean.size, np.inf), np.zeros(mean.size)])
    for cycle in cycles:
        found = _boundary(cycle, mean, autocorrelation, effort)
        best = np.where(found[0] < best[0], found, best)
    hopeless = np.isinf(best[0])
    if hopeless.any():
        raise _no_root(cycles, float(mean[hopeless][0]))
    return best


def _no_root(cycles: list[Cycle], mean: float) -> ValueError:
    lasting = [cycle for cycle in cycles if not cycle.ends]
    if not lasting:
        return UndefinedError(
            "no variance is enough: some run of the yearly matrices leaves nobody who can "
            "breed, so the invasion rate is -inf"
        )
    if all(cycle.semelparous for cycle in lasting):
        age = max(lasting, key=lambda cycle: cycle.handicap).generation_time
        return UndefinedError(
            f"no variance is enough: a semelparous species, breeding only at age {age:g}, "
            f"grows at the same rate whatever the variance, and mean is {mean}"
        )
    return ValueError(
        f"the critical variance is above the limit of {MOST_VARIANCE}, at mean {mean}"
    )


def _boundary(life: Cycle, mean: Array, autocorrelation: Array, effort: Effort) -> Array:
    found = np.zeros((2, mean.size))
    lead = mean + life.handicap
    if life.semelparous or life.ends:
        steady, _ = growth_rate(life, mean, 0 * mean, autocorrelation, effort)
        found[0, steady <= 0] = np.inf
        return found
    if isinstance(life, Renewal) and life.size == 1:
        found[0] = lottery.critical_variance(life.tail_death, lead)
        return found

    # The rate is convex in the years' ln ρ, so variance never lowers it, in any order.
    tolerance = np.full(mean.size, np.inf) if effort.tolerance is None else effort.tolerance
    searches = {}
    for i in range(mean.size):
        if life.matrix_count > 1:
            searches[i] = _root_from_zero(life, tolerance[i])
        elif lead[i] < 0:
            guess, slope = _guess(life, lead[i] / life.generation_time)
            searches[i] = _root(guess, slope, tolerance[i])
    requests = {i: next(search) for i, search in searches.items()}
    done = 0.0
    while requests:
        cells = np.array(list(requests))
        variance, wanted = np.transpose(list(requests.values()))
        # The number of rounds is not known, so each is shown as a third of what is left.
        part = effort.part(cells, done, (1 - done) / 3)
        done += (1 - done) / 3
        if effort.tolerance is not None:
            part = replace(part, tolerance=wanted)
        rates = growth_rate(life, mean[cells], variance, autocorrelation[cells], part)
        for i, (rate, error) in zip(cells, rates.T, strict=True):
            try:
                requests[i] = searches[i].send((rate, error))
            except StopIteration as end:
                found[:, i] = end.value
                del requests[i]
    return found


def _guess(life: Cycle, steady_rate: float) -> tuple[float, float]:
    """The root and slope for a species without ages that has this rate with no variance."""
    death_rate = min(life.step / life.generation_time, 0.99)
    root = lottery.critical_variance(death_rate, steady_rate * life.generation_time)
    return root, -steady_rate / root


def _root_from_zero(life: Cycle, tolerance: float) -> Search:
    """The search when even the rate with no variance has a sampling error."""
    wanted = 1e-3
    for _ in range(40):
        rate, noise = yield 0, wanted
        if rate >= 4 * noise:
            return 0, 0
        if rate < -_CLEAR * noise:
            return (yield from _root(*_guess(life, rate), tolerance))

        # The root is too near 0 for Newton's steps, and the rate is straight that near.
        variance, _ = _guess(life, -2 * _CLEAR * noise)
        while True:
            variance = min(variance, MOST_VARIANCE)
            higher, _ = yield variance, wanted
            if higher - rate > _CLEAR * noise or variance == MOST_VARIANCE:
                break
            variance *= 3
        slope = (higher - rate) / variance
        if slope <= 0:
            break
        # Noise above what was wanted means that the years have run out.
        if noise <= tolerance * slope or noise > wanted:
            return max(-rate / slope, 0), noise / slope
        wanted = max(tolerance * slope, noise / 10)
    raise ValueError(_TOO_FLAT)


def _root(variance: float, slope: float, tolerance: float) -> Search:
    """Newton's method on a noisy function, from guesses at its root and slope."""
    sloped_at = np.inf
    close = False
    for _ in range(40):
        variance = min(variance, MOST_VARIANCE)
        # Rough rates are enough to come near the root and to find the slope there.
        rough = float(np.clip(tolerance, 0.002 * variance, 0.02 * variance))
        wanted = min(tolerance, rough) if close else rough
        rate, noise = yield variance, wanted * slope
        if variance == MOST_VARIANCE and rate < 0:
            return np.inf, 0
        if abs(sloped_at / variance - 1) > 0.05:
            slope = yield from _slope(variance, rate, noise, rough * slope)
            sloped_at = variance
            close = False
        if slope <= 0:
            break
        step = -rate / slope
        error = noise / slope
        # Steps within the noise would only hop about the root, so one is the last.
        small = abs(step) < max(min(1e-3 * variance, 4 * tolerance), 4 * error)
        if small and (error <= tolerance or close):
            # However exact the rate, the slope of this last step is a few percent out.
            return variance + step, max(error, abs(step) / 50)
        close = abs(step) < max(0.02 * variance, 4 * error)
        variance = float(np.clip(variance + step, variance / 4, variance * 4))
    raise ValueError(_TOO_FLAT)


def _slope(
    variance: float, rate: float, noise: float, wanted: float
) -> Generator[Request, Result, float]:
    """Over the narrowest span whose rise stands clear of the sampling error.

    Two variances share their years but not their burn-in, so in a life that mixes slowly
    their errors do not cancel.
    """
    for span in (0.05, 0.2, 0.8):
        higher, _ = yield (1 + span) * variance, wanted
        if higher - rate > 10 * noise:
            break
    return (higher - rate) / (span * variance)
