"""The cost of an age-structured invasion rate, against a plain matrix loop.

Cost is time × squared standard error, which does not depend on how long a method runs.
"""

from functools import partial

import numpy as np

from lotterylib import Estimate
from lotterylib.age_structure import LifeHistory, _estimator, invasion_rate
from tests.plain import matrix_invasion_rate
from tests.schedules import SCHEDULES

from .timing import timed

MEAN, VARIANCE = -0.2, 1.0  # the paper's σ² = 0.5


def from_cold(history: LifeHistory) -> Estimate:
    _estimator._gain.cache_clear()  # so that the set-up is paid for every time
    return invasion_rate(history, MEAN, VARIANCE)


def main() -> None:
    print("| Schedule | Library | Plain loop | Times cheaper |\n|---|---|---|---|")
    for name, history in SCHEDULES.items():
        fast_time, fast = timed(partial(from_cold, history))
        slow_time, slow = timed(partial(matrix_invasion_rate, history, MEAN, VARIANCE))
        cost = fast_time * fast.standard_error**2
        slow_cost = slow_time * slow.standard_error**2
        ratio = f"{float(f'{slow_cost / cost:.2g}'):,.0f}" if cost else "exact"
        print(
            f"| {name} | ±{fast.standard_error:.1g} in {1000 * fast_time:.0f} ms | "
            f"±{slow.standard_error:.1g} in {slow_time:.1f} s | {ratio} |"
        )

    print("\n| Age classes | Same lifetime | Lifetime in proportion |\n|---|---|---|")
    for classes in (15, 150, 1500):
        rising = np.linspace(0.5, 1.5, classes)
        lives = LifeHistory(rising / 9, rising), LifeHistory(3 * rising / classes, rising)
        same, longer = (timed(partial(from_cold, life), 2)[0] for life in lives)
        print(f"| {classes:,} | {same:.3f} s | {longer:.3f} s |")


if __name__ == "__main__":
    main()
