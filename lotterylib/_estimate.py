"""A simulated quantity and its uncertainty."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Array, plain, reals


@dataclass(frozen=True)
class Estimate:
    """A simulated number, or an array of them, with its standard error.

    In a format string, ``f"{estimate:.2f}"`` gives both, as in ``0.25 ± 0.01``.

    Attributes
    ----------
    value : float or ndarray
    standard_error : float or ndarray
        Of the same shape. Indexing an estimate indexes both.
    """

    value: Any
    standard_error: Any

    @classmethod
    def from_replicates(cls, samples: ArrayLike) -> "Estimate":
        """The mean of independent replicates, which run along the last axis."""
        samples = np.atleast_1d(reals("samples", samples))
        count = samples.shape[-1]
        if count < 2:
            raise ValueError(f"samples must hold 2 or more replicates; got {count}")
        return cls(plain(samples.mean(-1)), plain(samples.std(-1, ddof=1) / np.sqrt(count)))

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        show = np.vectorize(f"{{:{spec}}} ± {{:{spec.lstrip('+')}}}".format)
        return str(show(self.value, self.standard_error))

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(plain(self.value[index]), plain(self.standard_error[index]))


def controlled_mean(samples: Array, controls: Array) -> Estimate:
    """The mean of replicate `samples`, less the noise explained by zero-mean `controls`.

    Each row of `controls` has one value for each replicate.
    """
    spread, offset = controls.std(1), controls.mean(1)
    # A control that rounding dominates is not seen to average zero, and must be left out.
    usable = (np.abs(offset) < 6 * spread / np.sqrt(samples.size)) & np.isfinite(spread)
    scaled = controls[usable] / spread[usable, None]
    centred = scaled - scaled.mean(1, keepdims=True)
    slopes = np.linalg.lstsq(centred.T, samples - samples.mean(), rcond=1e-8)[0]
    residual = Estimate.from_replicates(samples - slopes @ scaled)
    # Each fitted slope costs a degree of freedom, and adds about as much error again.
    return Estimate(
        residual.value,
        residual.standard_error * samples.size / (samples.size - slopes.size),
    )
