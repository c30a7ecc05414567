"""Whether bad years end a population within a time that matters.

The chance of an unbroken fatal run is known exactly. But a life that breeds at few ages
can also lose its cohorts one by one, far sooner, and only a trial shows that.
"""

import numpy as np

from .projection import Flow

UNHEARD_OF = 1e-9  # a yearly chance
_POPULATIONS = 100
_STEPS = 3000


def ends_in_a_trial(flow: Flow, barren_share: float = 0) -> bool:
    """Whether any of some populations dies out. It follows only which stages are occupied.

    The seed is fixed, so that the user's does not decide whether a rate is finite.
    """
    rng = np.random.default_rng(0)
    is_fertile = rng.random((_STEPS, 1, 1, _POPULATIONS)) >= barren_share
    picks = rng.integers(flow.matrix_count, size=(_STEPS, 1, _POPULATIONS))
    occupied = np.repeat(flow.start[:, :, None] > 0, _POPULATIONS, axis=2)
    for factor, picked in zip(is_fertile, picks, strict=True):
        occupied = flow.advance(occupied.astype(float), factor, picked) > 0
    return not occupied.any(1).all()
