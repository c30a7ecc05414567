"""Years that resemble the ones before.

Every model draws its years here. Some also rely on their being AR(1), in their algebra:
`lottery._mixing`, the estimators in `age_structure._growth`, and the census's sampler.
"""

import numpy as np

from .checks import Array


def correlate(
    shocks: Array, autocorrelation: float | Array, last: Array | None = None
) -> Array:
    """Turn independent zero-mean `shocks` into an AR(1) series of the same variance.

    Years run along the first axis, and are changed in place. `autocorrelation` broadcasts
    against one year. The series follows on from the year `last`; without one it is
    stationary from its first year.
    """
    if np.any(autocorrelation):
        fresh = np.sqrt(1 - autocorrelation**2)
        for year in shocks:
            if last is not None:
                year *= fresh
                year += autocorrelation * last
            last = year
    return shocks
