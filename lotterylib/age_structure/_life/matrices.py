"""The paths through a non-negative matrix, and its leading eigenvectors."""

import heapq

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._shared.checks import Array, Indices, Mask

_MOST_SETS = 2000


def within(matrix: Array, stages: Mask | Indices) -> Array:
    """The rows and columns of some stages, in a matrix or in each of a stack."""
    return np.ascontiguousarray(matrix[..., stages, :][..., stages])


def mean_matrix(matrix: Array) -> Array:
    """The mean over the years of a stack. One matrix is its own mean."""
    return matrix.mean(0) if matrix.ndim == 3 else matrix


def steps_from(matrix: Array | Mask, sources: Mask) -> Array:
    """The fewest steps from `sources` to each stage, or inf. Columns lead to rows."""
    steps = np.where(sources, 0, np.inf)
    while (new := matrix[:, np.isfinite(steps)].any(1) & np.isinf(steps)).any():
        steps[new] = steps[np.isfinite(steps)].max() + 1
    return steps


def longest_path(matrix: Array) -> float:
    """The most stages that one path can visit, or inf if a path can go on for ever."""
    reached: Mask = np.ones(len(matrix), bool)
    for steps in range(1, len(matrix) + 1):
        onward = matrix @ reached > 0
        if not onward.any():
            return steps
        if (onward == reached).all():
            break
        reached = onward
    return np.inf


def fatal_run(stack: Array, start: Mask) -> tuple[list[int], float]:
    """Some years of a stack that, in a row, leave nobody of the stages in `start`.

    The second result is a lower bound on the chance of such a run, or 0 if there is none.
    """
    # Follow the sets of stages that can be left, smallest first. A set that holds one
    # already followed is no easier to empty.
    waiting: list[tuple[int, float, list[int], Mask]] = [(0, 0.0, [], start)]
    followed = np.empty((0, len(start)), bool)
    while waiting:
        _, rarity, run, occupied = heapq.heappop(waiting)
        if not occupied.any():
            return run, float(np.exp(-rarity))
        if (followed <= occupied).all(1).any():
            continue
        followed = np.vstack([followed, occupied])
        if len(followed) > _MOST_SETS:
            raise ValueError(
                "the yearly matrices differ in so many zeros that we cannot tell whether "
                "some run of years leaves nobody; give the stages some survival every year"
            )
        outcomes = stack @ occupied > 0
        for year, left in enumerate(outcomes):
            as_bad = (outcomes <= left).all(1).mean()
            entry = (int(left.sum()), rarity - np.log(as_bad), [*run, year], left)
            heapq.heappush(waiting, entry)
    return [], 0.0


def loops(matrix: Array) -> list[Mask]:
    """The largest sets of stages within which each leads to every other."""
    count, labels = connected_components(matrix > 0, connection="strong")
    return [labels == label for label in range(count)]


def phases(matrix: Array) -> tuple[int, Mask]:
    """The period of an irreducible matrix, and the stages in step with the first."""
    steps = steps_from(matrix, np.arange(len(matrix)) == 0).astype(int)
    to, of = np.nonzero(matrix)
    period = int(np.gcd.reduce(steps[of] + 1 - steps[to]))
    return period, steps % period == 0


def radius(matrices: Array) -> Array:
    """The leading eigenvalue of each matrix."""
    return np.abs(np.linalg.eigvals(matrices)).max(-1)


def leading(matrices: Array) -> tuple[Array, Array, Array]:
    """The leading eigenvalue, and left and right eigenvectors, of each in a stack.

    Repeated squaring never subtracts, so even the smallest entries are accurate.
    """
    growth = radius(matrices)
    # Adding the identity keeps the eigenvectors, and stops a periodic matrix cycling.
    power = matrices / growth[:, None, None] + np.eye(matrices.shape[-1])
    moving = np.arange(len(power))
    for _ in range(64):
        before = power[moving]
        after = before @ before
        after /= after.max((1, 2), keepdims=True)
        power[moving] = after
        moving = moving[(np.abs(after - before) > 1e-9 * after + 1e-290).any((1, 2))]
        if not moving.size:
            break
    left = power.sum(1)
    right = power.sum(2)
    # The solver's eigenvalue loses digits if the entries span many decades.
    weight = np.einsum("ci,ci->c", left, right)
    grown = np.einsum("ci,cij,cj->c", left, matrices, right)
    np.divide(grown, weight, out=growth, where=weight > 1e-200)
    return growth, left / left.max(1, keepdims=True), right / right.sum(1, keepdims=True)
