"""The shares at which a linear model of the lottery comes to rest.

In mild years species i grows at dᵢ [μᵢ + κᵢ Var(Xᵢ − y·X) − K], where y holds the shares of
the deaths, κᵢ = (1 − dᵢ)/2, and K is the same for all. We linearise this in y. At rest each
species has either no growth, or no share and negative growth. The model only steers and
corrects the simulation, which supplies the growth to start from.
"""

import numpy as np

from .._shared.checks import Array, Mask
from ._guild import Guild

_ROUNDING = 1e-13
_TRACE = 1e-10  # of self-limitation, so that identical species can share a place
_NEWTON_STEPS = 4


def first_guess(guild: Guild, pool: Mask) -> Array:
    """The shares that the `pool` would hold in mild years."""
    kappa = guild._storage
    shares = pool / pool.sum()
    for _ in range(_NEWTON_STEPS):
        growth = guild.mean + kappa * np.diag(guild._departures(shares))
        shares = Balance(guild, kappa, shares, 0).rest(growth - growth.max(), shares, pool)
    return shares


class Balance:
    """The linear model about the shares `centre`, with `damping` as extra self-limitation.

    Growth is per death, and does not depend on the scale of y. Holding Σ y/κ fixed, rather
    than Σ y, makes the state of rest the one maximum of a concave quadratic.
    """

    def __init__(self, guild: Guild, kappa: Array, centre: Array, damping: float) -> None:
        own = (damping + _TRACE) * np.eye(len(guild))
        self.slopes = -2 * kappa[:, None] * (guild._departures(centre) + own)
        self.weights = 1 / kappa

    def settle(self, growth: Array, held: Array, present: Mask) -> tuple[Array, Array]:
        """Shares that stop those `present` growing, and the growth of all species there.

        `growth` was found at the shares `held`. Their columns are separate problems.
        """
        fitness = growth - self.slopes @ held
        known = np.concatenate([-fitness[present], [self.weights @ held]])
        solution = np.linalg.solve(self._system(present), known)
        shares = np.zeros(held.shape)
        shares[present] = solution[:-1]
        return shares, fitness + self.slopes @ shares + solution[-1]

    def self_limitation(self, present: Mask) -> Array:
        """For each species `present`, its growth when rare over its share at rest."""
        system = self._system(present)
        system[-1, :-1] = 1  # so large a change must hold Σ y itself fixed
        return -1 / np.diag(np.linalg.inv(system))[:-1]

    def rest(self, growth: Array, held: Array, pool: Mask) -> Array:
        """Shares that no other species of the `pool` can invade, by active sets."""
        present = held > 0
        shares = None
        tried = set()
        while True:
            target, rates = self.settle(growth, held, present)
            falling = present & (target <= 0)
            if not falling.any():
                shares = target
                rates[present | ~pool] = 0
                # Only rounding can bring us back to a set already tried.
                if rates.max() <= _ROUNDING or present.tobytes() in tried:
                    return shares / shares.sum()
                tried.add(present.tobytes())
                present[rates.argmax()] = True
            elif shares is None:
                present &= ~falling
            else:
                # Go only as far as the first loss, so that every step is uphill.
                room = shares[falling] / np.maximum((shares - target)[falling], 1e-300)
                shares = shares + room.min() * (target - shares)
                present[np.flatnonzero(falling)[room.argmin()]] = False

    def _system(self, present: Mask) -> Array:
        """The equations for the shares of those `present`, and for K."""
        size = present.sum() + 1
        system = np.zeros((size, size))
        system[:-1, :-1] = self.slopes[np.ix_(present, present)]
        system[:-1, -1] = 1
        system[-1, :-1] = self.weights[present]
        return system
