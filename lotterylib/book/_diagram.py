"""Life cycles, drawn as boxes and arrows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.patches import FancyArrowPatch

from .._shared.checks import Array
from ._figures import COLOURS, panels

_BEND = 0.3
_T = np.linspace(0, 1, 201)[:, None]
_HEAD: dict[str, Any] = {
    "arrowstyle": "-|>",
    "mutation_scale": 13,
    "color": COLOURS[-1],
    "shrinkA": 0,
    "shrinkB": 0,
}
# In inches, which are also the axis's units.
_LOOP = 0.17
_EXIT = 0.3
_MARGIN = 0.65
_GAP = 0.02


def life_cycle(
    stages: Mapping[str, tuple[float, float]],
    flows: Sequence[tuple[Any, ...]],
    *,
    height: float = 2.6,
) -> tuple[Any, Any]:
    """Draw a life cycle, and return the figure and its axis.

    Parameters
    ----------
    stages : mapping
        From each box's label to its position. Positions are stretched to fill the figure.
    flows : sequence of tuples
        Each is ``(origin, destination, label)``. A stage may lead to itself, or to None
        for a loss. An optional fourth entry is an arrow's bend (0 is straight; the default,
        0.3, bows to the left of its travel), or a loop's or loss's direction in degrees.
    height : float
        In inches.

    Examples
    --------
    >>> figure, axis = life_cycle(
    ...     stages={"seeds": (0, 0), "plants": (1, 0)},
    ...     flows=[("seeds", "plants", "germinate"), ("plants", "seeds", "set seed")],
    ... )
    >>> [text.get_text() for text in axis.texts]
    ['seeds', 'plants', 'germinate', 'set seed']
    """
    figure, axis = panels(height=height)
    figure.set_layout_engine("none")
    size = figure.get_size_inches()
    axis.set(position=(0, 0, 1, 1), xlim=(0, size[0]), ylim=(0, size[1]))
    axis.axis("off")

    given = np.array(list(stages.values()), float)
    span = np.ptp(given, axis=0)
    fraction = np.divide(given - given.min(0), span, out=0 * given + 0.5, where=span > 0)
    margin = np.array([_MARGIN, _MARGIN + 0.25])
    if len(stages) < 4:
        margin[0] += 0.2
    centres = dict(zip(stages, margin + fraction * (size - 2 * margin), strict=True))
    style = {"boxstyle": "round,pad=0.45", "fc": "#E3F0F8", "ec": COLOURS[0]}
    boxes: dict[str, Any] = {
        name: axis.text(*centre, name, ha="center", va="center", bbox=style, zorder=3)
        for name, centre in centres.items()
    }
    figure.draw_without_rendering()

    halves = {
        name: box.get_bbox_patch().get_window_extent().size / figure.dpi / 2 + _GAP
        for name, box in boxes.items()
    }

    for origin, destination, label, *shape in flows:
        if destination in (origin, None):
            usual_direction = 90 if destination else -90
            angle = np.radians(shape[0] if shape else usual_direction)
            outward = np.array([np.cos(angle), np.sin(angle)])
            edge = centres[origin] + outward / np.max(np.abs(outward) / halves[origin])
            path = _loop(edge, outward) if destination else edge + _EXIT * _T * outward
        else:
            path, outward = _arc(centres[origin], centres[destination], *shape)
        label_at = path[-1] if destination is None else path[len(path) // 2]
        for name in {origin, destination} - {None}:
            path = path[np.any(np.abs(path - centres[name]) >= halves[name], axis=1)]
        _arrow(axis, path)
        axis.text(
            *(label_at + 0.05 * outward),
            label,
            ha=("right", "center", "left")[round(outward[0]) + 1],
            va=("top", "center", "bottom")[round(outward[1]) + 1],
        )
    return figure, axis


def _arc(start: Array, end: Array, bend: float = _BEND) -> tuple[Array, Array]:
    """A parabola between two points, and the direction in which it bows."""
    left = np.array([start[1] - end[1], end[0] - start[0]])
    path = start + _T * (end - start) + 2 * _T * (1 - _T) * bend * left
    return path, left / np.hypot(*left) * (-1 if bend < 0 else 1)


def _loop(edge: Array, outward: Array) -> Array:
    turn = 2 * np.pi * _T
    side = np.array([-outward[1], outward[0]])
    return edge + _LOOP * ((0.7 - np.cos(turn)) * outward + np.sin(turn) * side)


def _arrow(axis: Any, path: Array) -> None:
    back = np.flatnonzero(np.hypot(*(path - path[-1]).T) > 0.07)
    neck = back[-1] if back.size else 0
    axis.plot(*path[: neck + 1].T, color=COLOURS[-1], ls="-", lw=1.1)
    if neck:
        axis.add_patch(FancyArrowPatch(path[neck], path[-1], **_HEAD))
