"""The state of the Markov chains, and the priors and likelihood that it is drawn from.

Only differences between species' ln(births/deaths) show in who wins the vacancies, so the
k species are described by k - 1 orthonormal contrasts. Chains run along the last axis of
an array (but the first of a matrix), so that they share the cost of each call to NumPy.
"""

import numpy as np
from scipy.linalg import helmert

from .._shared.checks import Array
from ._convergence import GROUPS

ALL_YEARS = slice(None)

# The priors treat all species alike. The standard deviation of any contrast is half-t,
# which leaves room for steady years; an inverse Wishart of fixed scale would not.
_SD_SCALE = 1.5
_SD_FREEDOM = 4
SCALE_RATE = 1 / (_SD_FREEDOM * _SD_SCALE**2)
MEAN_SPREADS = np.geomspace(0.02, 5, 25)
# Equally likely, and so an arcsine law. A short series understates its autocorrelation,
# and a prior with less weight near 1 makes intervals too narrow when years come in runs.
AUTOCORRELATIONS = np.sin(np.linspace(-1, 1, 39) * np.arcsin(0.97))
DEPENDENCE_SD = 2  # of the normal prior on α, where α is left unknown


class State:
    """Where each of `count` chains stands. `path` is indexed by contrast, year and chain.

    It holds X - α × the change in shares, which is all that the likelihood depends on.
    `value` and `slope` are each year's log likelihood there, and its gradient.
    """

    def __init__(
        self,
        years: Array,
        recruits: Array,
        parents: Array,
        changes: Array,
        dependence: float | None,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        self.rng = rng
        self.count = count
        self.basis = helmert(recruits.shape[1])
        self.size = len(self.basis)
        self.freedom = _SD_FREEDOM + self.size - 1  # of the covariance's prior
        self.total = recruits.sum(1)[:, None]
        self.won = (self.basis @ recruits.T)[..., None]
        self.parents = (parents / parents.sum(1, keepdims=True)).T[..., None]
        self.changes = (self.basis @ changes.T)[..., None]
        # Each year's correlation with the last one counted, at every autocorrelation.
        self.links = np.zeros((len(years) + 1, AUTOCORRELATIONS.size))
        self.links[1:-1] = AUTOCORRELATIONS ** np.diff(years)[:, None]

        # The groups of chains start far apart, and the chains of a group at one point.
        group = np.arange(count) * GROUPS // count
        self.scale = rng.uniform(0.1, 4, GROUPS)[group]  # of the covariance's prior
        self.choice = rng.integers(AUTOCORRELATIONS.size, size=GROUPS)[group]  # an index
        self.pooling = np.full(count, MEAN_SPREADS[-1] ** -2)  # the means' precision
        self.precision_root = np.tile(np.eye(self.size), (count, 1, 1))
        self.unknown_dependence = dependence is None
        if dependence is None:
            self.dependence = rng.normal(0, DEPENDENCE_SD, GROUPS)[group]
        else:
            self.dependence = np.full(count, float(dependence))
        # The halves only keep the starting point finite; the likelihood never sees them.
        expected = self.total * self.parents[..., 0].T
        level = (recruits.sum(0) + 0.5) / (expected.sum(0) + 0.5)
        start = np.log(level * (recruits + 0.5) / (level * expected + 0.5))
        self.path = np.repeat((self.basis @ start.T)[..., None], count, axis=-1)
        self.mean = self.path.mean(1) + rng.normal(0, 0.5, (self.size, GROUPS))[:, group]
        self.value, self.slope = self._likelihood(self.path)
        self.tune()

    @property
    def autocorrelation(self) -> Array:
        return AUTOCORRELATIONS[self.choice]

    @property
    def centre(self) -> Array:
        """The path that steady years would give."""
        return self.mean[:, None] - self.dependence * self.changes

    def parameters(self) -> tuple[Array, Array, Array, Array]:
        """Each chain's mean, root of the covariance, autocorrelation and α."""
        root = self.basis.T @ np.linalg.inv(self.precision_root).mT
        return self.mean.T @ self.basis, root, self.autocorrelation, self.dependence

    @property
    def precision(self) -> Array:
        return self.precision_root @ self.precision_root.mT

    def tune(self) -> None:
        """Match the proposals to each year's curvature of the likelihood."""
        chances = self._chances(self.path, ALL_YEARS)[0].mean(-1)
        centred = self.basis[..., None] - (self.basis @ chances)[:, None]
        root = centred * np.sqrt(chances * self.total.T)
        self.curvature_root = root
        self.curvature = np.einsum("ikt,jkt->ijt", root, root)
        self.information, self.axes = np.linalg.eigh(self.curvature.sum(-1))

    def _chances(self, path: Array, rows: slice) -> tuple[Array, Array]:
        """Each species' chance of a vacancy, and the sum of the weights behind them."""
        weights = self.parents[:, rows] * np.exp(_times(self.basis.T, path))
        total_weight = weights.sum(0)
        return weights / total_weight, total_weight

    def _likelihood(self, path: Array, rows: slice = ALL_YEARS) -> tuple[Array, Array]:
        """Each year's multinomial log likelihood, and its gradient."""
        chances, total_weight = self._chances(path, rows)
        won = self.won[:, rows]
        value = (won * path).sum(0) - self.total[rows] * np.log(total_weight)
        slope = won - self.total[rows] * _times(self.basis, chances)
        return value, slope

    def _shocks(self, series: Array) -> Array:
        """What is new in each year of a series, beyond what the last year foretold."""
        link = self.links[:-1, self.choice]
        return (series - link * previous(series)) / np.sqrt(1 - link**2)


def previous(series: Array) -> Array:
    """The year before each; the first year's is never used."""
    return np.concatenate([series[:, :1], series[:, :-1]], axis=1)


def _times(matrix: Array, vectors: Array) -> Array:
    return matrix.dot(vectors.reshape(len(vectors), -1)).reshape(-1, *vectors.shape[1:])
