"""The life histories for which we hold independent reference values."""

import numpy as np

from lotterylib.age_structure import LifeHistory


def two_step(early, change):
    reach = (1 - early) ** (change - 1)
    return [early] * (change - 1) + [reach / (9 - (1 - reach) / early)]


TRIANGULAR = np.interp(np.arange(1, 16), [1, 7, 15], [0, 1, 1 / 9])
SCHEDULES = {
    "type II": LifeHistory([1 / 9], [1]),
    "type I": LifeHistory(two_step(0.02, 9), [1]),
    "type III": LifeHistory(two_step(0.18, 13), [1]),
    "type II, early peak": LifeHistory([1 / 9], TRIANGULAR),
    "type II, delayed": LifeHistory([1 / 9], [0, 0, 0, 0, 0, 1]),
    "steep type III, early peak": LifeHistory(two_step(0.21, 13), TRIANGULAR),
}
