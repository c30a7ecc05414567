"""The cost of an age-structured invasion rate, against a plain matrix loop.

Cost is time × squared standard error, which does not depend on how long a method runs.
"""

from functools import partial

import numpy as np

from lotterylib import Estimate
from lotterylib.age_structure import LifeHistory, _estimator, invasion_rate
from tests.plain import matrix_invasion_rate
from tests.schedules import TRIANGULAR, two_step

from .timing import timed

MEAN, VARIANCE = -0.2, 1.0  # the paper's σ² = 0.5
MORTALITY = {
    "Type I": two_step(0.02, 9),
    "Mild I": two_step(0.08, 9),
    "Type II": [1 / 9],
    "Type III": two_step(0.18, 13),
    "Steep III": two_step(0.21, 13),
}
FECUNDITY = {"flat": [1], "triangular": TRIANGULAR} | {
    f"rising, {start} to {end}": np.interp(np.arange(1, 16), [start, end], [0, 1])
    for start, end in [(1, 2), (1, 7), (5, 6), (5, 11), (7, 13)]
}


def from_cold(history: LifeHistory) -> Estimate:
    _estimator._gain.cache_clear()  # so that the set-up is paid for every time
    return invasion_rate(history, MEAN, VARIANCE)


def times_cheaper(history: LifeHistory) -> str:
    fast_time, fast = timed(partial(from_cold, history))
    slow_time, slow = timed(partial(matrix_invasion_rate, history, MEAN, VARIANCE), 2)
    if not fast.standard_error:
        return "exact"
    ratio = slow_time / fast_time * (slow.standard_error / fast.standard_error) ** 2
    return f"{float(f'{ratio:.2g}'):,.0f}"


def main() -> None:
    print(f"| Fecundity | {' | '.join(MORTALITY)} |\n|{'---|' * (len(MORTALITY) + 1)}")
    for name, fecundity in FECUNDITY.items():
        row = [times_cheaper(LifeHistory(d, fecundity)) for d in MORTALITY.values()]
        print(f"| {name} | {' | '.join(row)} |")

    print("\n| Age classes | Same lifetime | Lifetime in proportion |\n|---|---|---|")
    for classes in (15, 150, 1500):
        rising = np.linspace(0.5, 1.5, classes)
        lives = LifeHistory(rising / 9, rising), LifeHistory(3 * rising / classes, rising)
        same, longer = (timed(partial(from_cold, life), 2)[0] for life in lives)
        print(f"| {classes:,} | {same:.3f} s | {longer:.3f} s |")


if __name__ == "__main__":
    main()
